/** A radix sort of strings of bytes, from their first byte on. */

/** So few are sorted sooner by insertion. */
const FEW = 12;
/** The end of a string, which comes before every byte, and the 256 bytes. */
const KEYS = 257;

export interface ByteOrder {
  /** The numbers of the strings, in ascending order. */
  readonly order: Int32Array;
  /** How many bytes each of those shares with the one before it. */
  readonly shared: Int32Array;
}

/** String k is `text` from `starts[k]` up to `starts[k + 1]`. */
export function sortByteStrings(text: Uint8Array, starts: Int32Array): ByteOrder {
  const sorter = new Sorter(text, starts);
  sorter.run();
  return sorter;
}

/** Its methods take a range of `order`, whose strings all share `depth` bytes. */
class Sorter implements ByteOrder {
  readonly order: Int32Array;
  readonly shared: Int32Array;
  private readonly moved: Int32Array;
  private readonly keys: Uint16Array;
  private readonly places = new Int32Array(KEYS);
  /** The ranges that are left, as three numbers each. Recursion would overflow on long strings. */
  private readonly pending: number[];

  constructor(
    private readonly text: Uint8Array,
    private readonly starts: Int32Array,
  ) {
    const count = starts.length - 1;
    this.order = new Int32Array(count);
    for (let at = 0; at < count; at++) this.order[at] = at;
    this.shared = new Int32Array(count);
    this.moved = new Int32Array(count);
    this.keys = new Uint16Array(count);
    this.pending = [0, count, 0];
  }

  run(): void {
    const { pending } = this;
    while (pending.length > 0) {
      const depth = pending.pop() as number;
      const to = pending.pop() as number;
      const from = pending.pop() as number;
      if (to - from <= FEW) this.insert(from, to, depth);
      else this.split(from, to, this.alikeUpTo(from, to, depth));
    }
  }

  /** Ids and paths often start alike, and this spares a split for each such byte. */
  private alikeUpTo(from: number, to: number, depth: number): number {
    const { text, starts, order } = this;
    const first = starts[order[from]] + depth;
    let more = starts[order[from] + 1] - first;
    for (let at = to - 1; at > from && more > 0; at--)
      more = sharedBytes(text, first, first + more, text, starts[order[at]] + depth, starts[order[at] + 1]);
    return depth + more;
  }

  private split(from: number, to: number, depth: number): void {
    const { text, starts, order, shared, moved, keys, places } = this;
    let least = KEYS;
    let greatest = 0;
    for (let at = from; at < to; at++) {
      const string = order[at];
      const byte = starts[string] + depth;
      const key = byte < starts[string + 1] ? text[byte] + 1 : 0;
      moved[at] = string;
      keys[at] = key;
      places[key]++;
      if (key < least) least = key;
      if (key > greatest) greatest = key;
    }
    shared.fill(depth, from + 1, to);
    for (let key = least, place = from; key <= greatest; key++) {
      const size = places[key];
      places[key] = place;
      if (size > 1 && key > 0) this.pending.push(place, place + size, depth + 1);
      place += size;
    }
    for (let at = from; at < to; at++) order[places[keys[at]]++] = moved[at];
    for (let key = least; key <= greatest; key++) places[key] = 0;
  }

  private insert(from: number, to: number, depth: number): void {
    const { order, shared } = this;
    for (let next = from + 1; next < to; next++) {
      const string = order[next];
      let at = next;
      for (; at > from && this.isBefore(string, order[at - 1], depth); at--) order[at] = order[at - 1];
      order[at] = string;
    }
    for (let at = from + 1; at < to; at++) shared[at] = this.sharedBy(order[at - 1], order[at], depth);
  }

  private isBefore(string: number, other: number, depth: number): boolean {
    const { text, starts } = this;
    const shared = this.sharedBy(string, other, depth);
    const a = starts[string] + shared;
    const b = starts[other] + shared;
    return b < starts[other + 1] && (a === starts[string + 1] || text[a] < text[b]);
  }

  private sharedBy(string: number, other: number, depth: number): number {
    const { text, starts } = this;
    return (
      depth +
      sharedBytes(text, starts[string] + depth, starts[string + 1], text, starts[other] + depth, starts[other + 1])
    );
  }
}

/** How many bytes two strings share at their start. */
export function sharedBytes(
  a: Uint8Array,
  aFrom: number,
  aTo: number,
  b: Uint8Array,
  bFrom: number,
  bTo: number,
): number {
  const most = Math.min(aTo - aFrom, bTo - bFrom);
  let shared = 0;
  while (shared < most && a[aFrom + shared] === b[bFrom + shared]) shared++;
  return shared;
}
