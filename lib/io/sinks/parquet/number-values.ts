import { Bytes } from './bytes.js';
import { codeValues } from './encoder.js';
import type { Bound, Dictionary, Values } from './values.js';

type NumberType = typeof Int32Array | typeof BigInt64Array | typeof Float32Array | typeof Float64Array;

const exactly = ({ buffer }: ArrayBufferView): Bound => ({ bytes: new Uint8Array(buffer), isExact: true });

/** Numbers of 32 or 64 bits. */
export class NumberValues implements Values {
  readonly #bytes = new Bytes();
  readonly #width: 4 | 8;

  constructor(private readonly type: NumberType) {
    this.#width = type.BYTES_PER_ELEMENT as 4 | 8;
  }

  get count(): number {
    return this.#bytes.length / this.#width;
  }

  get plainBytes(): number {
    return this.#bytes.length;
  }

  /** `numbers` is an array of this type. Those whose `valid` is 0 are left out. */
  add(numbers: ArrayBufferView, valid?: Uint8Array): void {
    const start = this.#bytes.length;
    this.#bytes.add(numbers);
    if (!valid) return;
    const words = new Int32Array(this.#bytes.view().buffer, start, numbers.byteLength / 4);
    const shift = this.#width >> 3;
    let kept = 0;
    for (let word = 0; word < words.length; word++) {
      words[kept] = words[word];
      kept += valid[word >> shift];
    }
    this.#bytes.length = start + 4 * kept;
  }

  writePlain(from: number, to: number, out: Bytes): void {
    out.add(this.#bytes.view(this.#width * from, this.#width * to));
  }

  dictionary(): Dictionary {
    const { entries, codes } = codeValues(this.#bytes.view(), this.#width);
    return { size: entries.length / this.#width, codes, entries: (size) => entries.subarray(0, this.#width * size) };
  }

  bounds(): [Bound, Bound] | undefined {
    const { type, count } = this;
    const buffer = this.#bytes.view().buffer as ArrayBuffer;
    if (count === 0) return undefined;
    if (type === BigInt64Array) return boundsOfLongs(new Int32Array(buffer, 0, 2 * count));
    const Numbers = type as Exclude<NumberType, typeof BigInt64Array>;
    const [least, greatest] = rangeOf(new Numbers(buffer, 0, count));
    // The two zeros compare as equal, so Parquet asks for the one that covers both.
    return least > greatest ? undefined : [exactly(Numbers.of(least || -0)), exactly(Numbers.of(greatest || 0))];
  }

  clear(): void {
    this.#bytes.clear();
  }
}

/** NaN is left out. */
function rangeOf(numbers: Int32Array | Float32Array | Float64Array): [number, number] {
  let least = Number.POSITIVE_INFINITY;
  let greatest = Number.NEGATIVE_INFINITY;
  for (let at = 0; at < numbers.length; at++) {
    const value = numbers[at];
    if (value < least) least = value;
    if (value > greatest) greatest = value;
  }
  return [least, greatest];
}

/** Comparing the two halves makes no bigint for a value. */
function boundsOfLongs(halves: Int32Array): [Bound, Bound] {
  const isBelow = (a: number, b: number): boolean =>
    halves[a + 1] === halves[b + 1] ? halves[a] >>> 0 < halves[b] >>> 0 : halves[a + 1] < halves[b + 1];
  let least = 0;
  let greatest = 0;
  for (let at = 2; at < halves.length; at += 2) {
    if (isBelow(at, least)) least = at;
    if (isBelow(greatest, at)) greatest = at;
  }
  return [exactly(halves.slice(least, least + 2)), exactly(halves.slice(greatest, greatest + 2))];
}

export class BooleanValues implements Values {
  readonly #flags = new Bytes();

  get count(): number {
    return this.#flags.length;
  }

  get plainBytes(): number {
    return Math.ceil(this.count / 8);
  }

  /** Those whose `valid` is 0 are left out. */
  add(numbers: Float64Array, valid?: Uint8Array): void {
    const flags = this.#flags.reserve(numbers.length);
    for (let row = 0; row < numbers.length; row++) {
      if (valid?.[row] !== 0) flags[this.#flags.length++] = Number(numbers[row] !== 0);
    }
  }

  writePlain(from: number, to: number, out: Bytes): void {
    const flags = this.#flags.view(from, to);
    const bits = new Uint8Array(Math.ceil(flags.length / 8));
    for (let at = 0; at < flags.length; at++) bits[at >> 3] |= flags[at] << (at & 7);
    out.add(bits);
  }

  dictionary(): undefined {
    return undefined;
  }

  bounds(): [Bound, Bound] | undefined {
    const flags = this.#flags.view();
    if (flags.length === 0) return undefined;
    return [exactly(Uint8Array.of(Number(!flags.includes(0)))), exactly(Uint8Array.of(Number(flags.includes(1))))];
  }

  clear(): void {
    this.#flags.clear();
  }
}
