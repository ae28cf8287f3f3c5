/**
 * Distinct labels and their counts, in alphabetical order and front-coded. Each is stored as the number of bytes that it
 * shares with the one before, the number of its other bytes, those bytes, and its count. The numbers are varints.
 *
 * So labels take about as much memory as they will in the saved model, or less, and two lists merge in one reading of
 * each, with no hash table.
 */
import { sharedBytes, sortByteStrings } from './byte-sort.js';
import { readUtf8 } from './utf8.js';

export interface SortedLabels {
  readonly bytes: Uint8Array;
  readonly size: number;
  /** Of the labels in full. */
  readonly textBytes: number;
}

export const NO_LABELS: SortedLabels = { bytes: new Uint8Array(0), size: 0, textBytes: 0 };

/** The least that the labels take in a saved model: their text, and two quotes and a comma for each. */
export function savedBytes({ size, textBytes }: Omit<SortedLabels, 'bytes'>): number {
  return textBytes + 3 * size;
}

/** Two lengths and a count. */
const MAX_NUMBER_BYTES = 5 + 5 + 8;

class Writer {
  private readonly bytes: Uint8Array;
  private at = 0;
  private size = 0;
  private textBytes = 0;

  constructor(mostBytes: number) {
    this.bytes = new Uint8Array(mostBytes);
  }

  /** A label of `shared` bytes of the last one, and then `text` from `from` up to `to`. */
  add(shared: number, text: Uint8Array, from: number, to: number, count: number): void {
    const { bytes } = this;
    let at = writeVarint(to - from, bytes, writeVarint(shared, bytes, this.at));
    for (let byte = from; byte < to; byte++) bytes[at++] = text[byte];
    this.at = writeVarint(count, bytes, at);
    this.size++;
    this.textBytes += shared + to - from;
  }

  finish(): SortedLabels {
    const { bytes, at, size, textBytes } = this;
    // A view would take its whole buffer along to another thread.
    return { bytes: at > 0.9 * bytes.length ? bytes.subarray(0, at) : bytes.slice(0, at), size, textBytes };
  }
}

/** Gives the end. */
function writeVarint(value: number, bytes: Uint8Array, from: number): number {
  let at = from;
  let rest = value;
  for (; rest > 127; rest = Math.floor(rest / 128)) bytes[at++] = (rest % 128) + 128;
  bytes[at] = rest;
  return at + 1;
}

/** Stands at one label, which is `shared` bytes of an earlier one and then the bytes from `from` up to `to`. */
class Reader {
  /** -1 after the last label. */
  shared = 0;
  from = 0;
  to = 0;
  count = 0;
  private at = 0;

  constructor(readonly bytes: Uint8Array) {
    this.next();
  }

  next(): void {
    if (this.at === this.bytes.length) {
      this.shared = -1;
      return;
    }
    this.shared = this.number();
    const length = this.number();
    this.from = this.at;
    this.at += length;
    this.to = this.at;
    this.count = this.number();
  }

  private number(): number {
    let byte = this.bytes[this.at++];
    if (byte < 128) return byte;
    let value = byte & 127;
    for (let weight = 128; byte > 127; weight *= 128) {
      byte = this.bytes[this.at++];
      value += (byte & 127) * weight;
    }
    return value;
  }
}

/** Label k is the UTF-8 from `starts[k]` up to `starts[k + 1]`. The counts of equal ones are added. */
export function sortLabels(text: Uint8Array, starts: Int32Array, counts: Float64Array): SortedLabels {
  const { order, shared } = sortByteStrings(text, starts);
  const out = new Writer(starts[order.length] + MAX_NUMBER_BYTES * order.length);
  for (let rank = 0, next = 1; rank < order.length; rank = next++) {
    let count = counts[order[rank]];
    // A later label that is all shared can only be equal.
    for (; next < order.length && shared[next] === starts[order[next] + 1] - starts[order[next]]; next++)
      count += counts[order[next]];
    out.add(shared[rank], text, starts[order[rank]] + shared[rank], starts[order[rank] + 1], count);
  }
  return out.finish();
}

/**
 * Each reader's `shared` is kept as what its label shares with the last one written. The label that shares more comes
 * first, so bytes are compared only on a tie, and no label is ever spelt out.
 */
export function mergeLabels(first: SortedLabels, second: SortedLabels): SortedLabels {
  if (first.size === 0 || second.size === 0) return first.size === 0 ? second : first;
  const out = new Writer(first.bytes.length + second.bytes.length);
  const [a, b] = [new Reader(first.bytes), new Reader(second.bytes)];
  while (a.shared >= 0 || b.shared >= 0) {
    let least = a.shared > b.shared ? a : b;
    if (a.shared === b.shared) {
      const more = sharedBytes(a.bytes, a.from, a.to, b.bytes, b.from, b.to);
      const nextOfA = a.from + more < a.to ? a.bytes[a.from + more] : -1;
      const nextOfB = b.from + more < b.to ? b.bytes[b.from + more] : -1;
      least = nextOfA < nextOfB ? a : b;
      const other = least === a ? b : a;
      if (nextOfA === nextOfB) {
        least.count += other.count;
        other.next();
      } else {
        other.shared += more;
        other.from += more;
      }
    }
    out.add(least.shared, least.bytes, least.from, least.to, least.count);
    least.next();
  }
  return out.finish();
}

/** The labels in alphabetical order, and the count of each. */
export function spellLabels({ bytes, size, textBytes }: SortedLabels): { labels: string[]; counts: Float64Array } {
  const [text, starts, counts] = [new Uint8Array(textBytes), new Int32Array(size + 1), new Float64Array(size)];
  const reader = new Reader(bytes);
  for (let label = 0, last = 0, at = 0; label < size; label++, reader.next()) {
    for (let byte = last; byte < last + reader.shared; byte++) text[at++] = text[byte];
    for (let byte = reader.from; byte < reader.to; byte++) text[at++] = bytes[byte];
    last = starts[label];
    starts[label + 1] = at;
    counts[label] = reader.count;
  }
  return { labels: readUtf8(text, starts), counts };
}
