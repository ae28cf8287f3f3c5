import type { NumberArray, Scratch } from './columns/scratch.js';

/**
 * A fresh buffer costs a page fault for every 4 KB. Worse, every few megabytes of them set off a full collection, which
 * also discards the compiled code of the closures that the last shard used. So large arrays of short life are borrowed.
 */
const LEAST_BYTES = 2 ** 16;
const MOST_BYTES = 2 ** 25;
/** Enough for a large row group. Otherwise its buffers would still await the collector while the next one is read. */
const MAX_SPARE_BYTES = 2 ** 28;

const lent = new WeakSet<ArrayBufferLike>();
/** The oldest first. */
const spare: ArrayBufferLike[] = [];

/** Room for `length` bytes, which holds anything. It need not be given back. */
export function borrowBytes(length: number): Uint8Array {
  if (length < LEAST_BYTES || length > MOST_BYTES) return new Uint8Array(length);
  const found = spare.findLastIndex(({ byteLength }) => byteLength >= length && byteLength <= 2 * length);
  // The same column of the next file is a little longer or shorter.
  const buffer = found < 0 ? new ArrayBuffer(length + (length >> 4)) : spare.splice(found, 1)[0];
  lent.add(buffer);
  return new Uint8Array(buffer, 0, length);
}

/** Says that no view of the buffer behind `bytes` will be used again. One that was not borrowed is left alone. */
export function giveBack({ buffer }: ArrayBufferView): void {
  if (!lent.delete(buffer)) return;
  spare.push(buffer);
  let held = spare.reduce((sum, { byteLength }) => sum + byteLength, 0);
  while (held > MAX_SPARE_BYTES) held -= (spare.shift() as ArrayBufferLike).byteLength;
}

interface ArrayType<T> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Arrays that are borrowed one by one, and given back together. Each holds anything at first. */
export class Loans {
  readonly #held: Uint8Array[] = [];

  array<T>(type: ArrayType<T>, length: number): T {
    const bytes = borrowBytes(length * type.BYTES_PER_ELEMENT);
    this.#held.push(bytes);
    return new type(bytes.buffer, 0, length);
  }

  /** As `scratch`. */
  scratch<T extends NumberArray>(type: ArrayType<T>): Scratch<T> {
    let array = this.array(type, 0);
    return (length) => {
      if (array.length < length) array = this.array(type, Math.max(length, 2 * array.length));
      return array;
    };
  }

  giveBack(): void {
    for (const bytes of this.#held.splice(0)) giveBack(bytes);
  }
}

/** Runs `work`, whose result must hold none of the arrays that it borrows. */
export function withLoans<T>(work: (loans: Loans) => T): T {
  const loans = new Loans();
  const result = work(loans);
  loans.giveBack();
  return result;
}
