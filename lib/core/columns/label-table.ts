import { grown } from './scratch.js';

/** Distinct labels in the order in which they first came, and how often each did. */
export interface LabelCounts {
  /** All the labels' UTF-16 code units, end to end. */
  readonly units: Uint16Array;
  /** Where each label ends in `units`. */
  readonly ends: Int32Array;
  /** Kept so that neither a merge nor a larger table works them out again. */
  readonly hashes: Int32Array;
  readonly counts: Float64Array;
}

const FIRST_HASH = 0x811c9dc5 | 0;
const nextHash = (hash: number, unit: number): number => Math.imul(hash ^ unit, 0x01000193);
const lastHash = (hash: number): number => Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d);

/** What a table keeps of the label in `hashes`. */
export function hashOfLabel(label: string): number {
  let hash = FIRST_HASH;
  for (let at = 0; at < label.length; at++) hash = nextHash(hash, label.charCodeAt(at));
  return lastHash(hash);
}

/** A hash table of labels in typed arrays. As strings in a `Map` they would take several times the memory, all of it on the heap. */
export class LabelTable {
  size = 0;
  counts: Float64Array = new Float64Array(16);
  private units: Uint16Array = new Uint16Array(256);
  private ends: Int32Array = new Int32Array(16);
  private hashes: Int32Array = new Int32Array(16);
  /** Open addressing, at most half full: a label's place plus one, or 0. */
  private buckets = new Int32Array(32);

  /** The least that the labels take in a saved model: their characters, and two quotes and a comma for each. */
  get savedBytes(): number {
    return this.startOf(this.size) + 3 * this.size;
  }

  /** The place of the label, or of a stretch of it, which is new if that text is. */
  placeOf(label: string, start = 0, end = label.length): number {
    const from = this.reserve(end - start);
    const { units } = this;
    let hash = FIRST_HASH;
    let to = from;
    for (let at = start; at < end; at++) {
      const unit = label.charCodeAt(at);
      units[to++] = unit;
      hash = nextHash(hash, unit);
    }
    return this.settle(from, to, lastHash(hash));
  }

  /** The place of one of another table's labels. */
  placeOfEntry({ units, ends, hashes }: LabelCounts, label: number): number {
    const start = label === 0 ? 0 : ends[label - 1];
    const length = ends[label] - start;
    const from = this.reserve(length);
    for (let at = 0; at < length; at++) this.units[from + at] = units[start + at];
    return this.settle(from, from + length, hashes[label]);
  }

  /** A string of its own. A slice would keep alive all of the text that it was cut from. */
  labelAt(place: number): string {
    return textOf(this.units.subarray(this.startOf(place), this.ends[place]));
  }

  finish(): LabelCounts {
    const cut = <T extends Uint16Array | Int32Array | Float64Array>(array: T, length: number): T =>
      (length > 0.9 * array.length ? array.subarray(0, length) : array.slice(0, length)) as T;
    const { units, ends, hashes, counts, size } = this;
    return {
      units: cut(units, this.startOf(size)),
      ends: cut(ends, size),
      hashes: cut(hashes, size),
      counts: cut(counts, size),
    };
  }

  private startOf(place: number): number {
    return place === 0 ? 0 : this.ends[place - 1];
  }

  /** Makes room after the last label for one that may turn out to be new. */
  private reserve(length: number): number {
    const from = this.startOf(this.size);
    if (from + length > this.units.length) this.units = grown(this.units, 2 * (from + length));
    return from;
  }

  /** The place of the label at these units. If it is new they stay, as the next label. */
  private settle(from: number, to: number, hash: number): number {
    const { buckets, hashes } = this;
    const mask = buckets.length - 1;
    let bucket = hash >>> Math.clz32(mask);
    for (; buckets[bucket] !== 0; bucket = (bucket + 1) & mask) {
      const place = buckets[bucket] - 1;
      if (hashes[place] === hash && this.isAt(place, from, to)) return place;
    }
    this.ends[this.size] = to;
    hashes[this.size] = hash;
    buckets[bucket] = ++this.size;
    if (this.size === hashes.length) {
      this.ends = grown(this.ends, 4 * this.size);
      this.hashes = grown(hashes, 4 * this.size);
      this.counts = grown(this.counts, 4 * this.size);
      this.rehash();
    }
    return this.size - 1;
  }

  private isAt(place: number, from: number, to: number): boolean {
    const start = this.startOf(place);
    let left = to - from;
    if (this.ends[place] - start !== left) return false;
    while (left > 0 && this.units[start + left - 1] === this.units[from + left - 1]) left--;
    return left === 0;
  }

  private rehash(): void {
    const buckets = new Int32Array(2 * this.hashes.length);
    const mask = buckets.length - 1;
    for (let place = 0; place < this.size; place++) {
      let bucket = this.hashes[place] >>> Math.clz32(mask);
      while (buckets[bucket] !== 0) bucket = (bucket + 1) & mask;
      buckets[bucket] = place + 1;
    }
    this.buckets = buckets;
  }
}

/** Not by a TextDecoder, which would replace a lone surrogate, and so could make two labels one. */
function textOf(units: Uint16Array): string {
  if (units.length <= 4096) return Reflect.apply(String.fromCharCode, null, units);
  const pieces: string[] = [];
  for (let at = 0; at < units.length; at += 4096) pieces.push(textOf(units.subarray(at, at + 4096)));
  return pieces.join('');
}

export function labelsOf({ units, ends }: Pick<LabelCounts, 'units' | 'ends'>): string[] {
  const text = textOf(units);
  const labels = new Array<string>(ends.length);
  for (let place = 0; place < ends.length; place++)
    labels[place] = text.slice(place === 0 ? 0 : ends[place - 1], ends[place]);
  return labels;
}
