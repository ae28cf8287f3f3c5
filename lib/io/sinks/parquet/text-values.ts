import { grown, scratch } from '../../../core/columns/scratch.js';
import { Bytes } from './bytes.js';
import { MAX_DICTIONARY_BYTES } from './encoder.js';
import { lowerBound, upperBound } from './text-bounds.js';
import type { Bound, Dictionary, Values } from './values.js';

const LENGTH_BYTES = 4;
/** A loop copies a text of up to this length sooner than a call into Node does. */
const SHORT = 32;

/** Text, as entries in Parquet's plain encoding. Equal values share an entry until the dictionary is full. */
export class TextValues implements Values {
  count = 0;
  readonly #entries = new Bytes();
  /** Entry k is the bytes from `starts[k]` up to `starts[k + 1]`: its length, and then its UTF-8. */
  #starts: Int32Array = new Int32Array(16);
  #size = 0;
  /** Each value's entry. */
  #codes: Int32Array = new Int32Array(0);
  readonly #entryOfText = new Map<string, number>();
  /** How many values and entries there were when the dictionary filled up. Each later value has an entry to itself. */
  #full: { count: number; size: number } | undefined;
  #source: readonly string[] | undefined;
  /** For each code of the batch's own dictionary, its entry plus one, or 0 until it is met. */
  readonly #entryOfCode = scratch(Int32Array);
  #plainBytes: number | undefined;

  /** Nulls are left out. */
  add(codes: Int32Array, dictionary: readonly string[]): void {
    if (this.count + codes.length > this.#codes.length) this.#codes = grown(this.#codes, 2 * this.count + codes.length);
    for (let row = this.#full ? 0 : this.#addShared(codes, dictionary); row < codes.length; row++) {
      if (codes[row] >= 0) this.#codes[this.count++] = this.#addEntry(dictionary[codes[row]]);
    }
    this.#plainBytes = undefined;
  }

  /** Gives the row at which the dictionary filled up, or else the number of rows. */
  #addShared(codes: Int32Array, dictionary: readonly string[]): number {
    const entryOfCode = this.#entryOfCode(dictionary.length);
    if (dictionary !== this.#source) entryOfCode.fill(0, 0, dictionary.length);
    this.#source = dictionary;
    const own = this.#codes;
    let { count } = this;
    let row = 0;
    for (; row < codes.length; row++) {
      const code = codes[row];
      if (code < 0) continue;
      if (entryOfCode[code] === 0) entryOfCode[code] = 1 + this.#sharedEntry(dictionary[code]);
      if (entryOfCode[code] === 0) break;
      own[count++] = entryOfCode[code] - 1;
    }
    this.count = count;
    if (row < codes.length) this.#full = { count, size: this.#size };
    return row;
  }

  /** -1 if the text is new and the dictionary is full. */
  #sharedEntry(text: string): number {
    const known = this.#entryOfText.get(text);
    if (known !== undefined) return known;
    if (this.#entries.length >= MAX_DICTIONARY_BYTES) return -1;
    this.#entryOfText.set(text, this.#size);
    return this.#addEntry(text);
  }

  #addEntry(text: string): number {
    const start = this.#entries.length + LENGTH_BYTES;
    const buffer = this.#entries.reserve(LENGTH_BYTES + (text.length > SHORT ? Buffer.byteLength(text) : 3 * SHORT));
    let length = 0;
    if (text.length <= SHORT) {
      for (; length < text.length && text.charCodeAt(length) < 128; length++)
        buffer[start + length] = text.charCodeAt(length);
    }
    if (length < text.length) length = buffer.write(text, start);
    buffer.writeUInt32LE(length, start - LENGTH_BYTES);
    this.#entries.length = start + length;
    if (this.#size + 1 === this.#starts.length) this.#starts = grown(this.#starts, 2 * this.#starts.length);
    this.#starts[this.#size + 1] = start + length;
    return this.#size++;
  }

  get plainBytes(): number {
    this.#plainBytes ??= bytesOf(this.#codes.subarray(0, this.count), this.#starts);
    return this.#plainBytes;
  }

  /** Of the UTF-8 alone. */
  get textBytes(): number {
    return this.plainBytes - LENGTH_BYTES * this.count;
  }

  writePlain(from: number, to: number, out: Bytes): void {
    const codes = this.#codes;
    for (let first = from, next = from + 1; first < to; first = next++) {
      while (next < to && codes[next] === codes[next - 1] + 1) next++;
      out.add(this.#entries.view(this.#starts[codes[first]], this.#starts[codes[next - 1] + 1]));
    }
  }

  dictionary(): Dictionary {
    return {
      size: this.#full?.size ?? this.#size,
      codes: this.#codes.subarray(0, this.#full?.count ?? this.count),
      entries: (size) => this.#entries.view(0, this.#starts[size]),
    };
  }

  bounds(): [Bound, Bound] | undefined {
    if (this.#size === 0) return undefined;
    const [bytes, starts] = [this.#entries.view(), this.#starts];
    let least = 0;
    let greatest = 0;
    for (let entry = 1; entry < this.#size; entry++) {
      if (isBefore(bytes, starts, entry, least)) least = entry;
      else if (isBefore(bytes, starts, greatest, entry)) greatest = entry;
    }
    const textAt = (entry: number): Buffer => bytes.subarray(starts[entry] + LENGTH_BYTES, starts[entry + 1]);
    return [lowerBound(textAt(least)), upperBound(textAt(greatest))];
  }

  clear(): void {
    this.count = 0;
    this.#size = 0;
    this.#entries.clear();
    this.#entryOfText.clear();
    this.#full = undefined;
    this.#source = undefined;
    this.#plainBytes = undefined;
  }
}

function bytesOf(entries: Int32Array, starts: Int32Array): number {
  let bytes = 0;
  for (let at = 0; at < entries.length; at++) bytes += starts[entries[at] + 1] - starts[entries[at]];
  return bytes;
}

function isBefore(bytes: Uint8Array, starts: Int32Array, entry: number, other: number): boolean {
  const end = starts[entry + 1];
  const otherEnd = starts[other + 1];
  let a = starts[entry] + LENGTH_BYTES;
  let b = starts[other] + LENGTH_BYTES;
  for (; a < end && b < otherEnd; a++, b++) if (bytes[a] !== bytes[b]) return bytes[a] < bytes[b];
  return b < otherEnd;
}
