import { grown } from '../../core/columns/scratch.js';
import { type SortedLabels, sortLabels } from './sorted-labels.js';
import { writeUtf8 } from './utf8.js';

/** Their table then fits in a core's cache. */
const MOST_RECENT = 2 ** 15;

/**
 * Counts of labels that are waiting to be sorted. It remembers only where the recent labels are, so a rare one may be
 * there twice, which the sort puts right. A table of all of them would miss the cache for every id.
 */
export class LabelBuffer {
  size = 0;
  counts: Float64Array = new Float64Array(16);
  private text: Uint8Array = new Uint8Array(256);
  /** Label k is the text from `starts[k]` up to `starts[k + 1]`. */
  private starts: Int32Array = new Int32Array(17);
  /** Pairs of a hash and a place plus one, by the hash's top bits. A label takes its pair from any other. */
  private recent = new Int32Array(2 * 256);

  get textBytes(): number {
    return this.starts[this.size];
  }

  /** A place in `counts` for the label. */
  placeOf(label: string): number {
    const from = this.textBytes;
    if (from + 3 * label.length > this.text.length) this.text = grown(this.text, 2 * from + 3 * label.length);
    const { text, recent } = this;
    let hash = label.length;
    let bits = 0;
    // One loop hashes the label and copies it as ASCII, which most are.
    for (let at = 0; at < label.length; at++) {
      const unit = label.charCodeAt(at);
      text[from + at] = unit;
      bits |= unit;
      hash = Math.imul(hash ^ unit, 0x9e3779b1);
    }
    const to = bits < 0x80 ? from + label.length : writeUtf8(label, text, from);
    const pair = (hash >>> Math.clz32(recent.length - 1)) & ~1;
    if (recent[pair] === hash && this.isAt(recent[pair + 1] - 1, from, to)) return recent[pair + 1] - 1;
    this.starts[++this.size] = to;
    recent[pair] = hash;
    recent[pair + 1] = this.size;
    if (this.size === this.counts.length) this.grow();
    return this.size - 1;
  }

  /** Empties it. */
  drain(): SortedLabels {
    const sorted = sortLabels(this.text, this.starts.subarray(0, this.size + 1), this.counts);
    this.counts.fill(0, 0, this.size);
    this.recent.fill(0);
    this.size = 0;
    return sorted;
  }

  private isAt(place: number, from: number, to: number): boolean {
    const { text, starts } = this;
    if (place < 0 || starts[place + 1] - starts[place] !== to - from) return false;
    for (let at = from, other = starts[place]; at < to; at++, other++) if (text[at] !== text[other]) return false;
    return true;
  }

  private grow(): void {
    this.counts = grown(this.counts, 2 * this.size);
    this.starts = grown(this.starts, 2 * this.size + 1);
    const pairs = Math.min(MOST_RECENT, 16 * this.size);
    if (2 * pairs > this.recent.length) this.recent = new Int32Array(2 * pairs);
  }
}
