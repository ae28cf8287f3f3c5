/** Calls kernels/encoder.ts, a slice at a time, so that its memory is small and never grows. */

import { scratch } from '../../../core/columns/scratch.js';
import { instantiate, WASM_PAGE_BYTES } from '../../../core/wasm.js';
import type { Bytes } from './bytes.js';
import { ENCODER_BASE64 } from './encoder.generated.js';

interface Kernels {
  snap(from: number, to: number, out: number): number;
  pack(from: number, to: number, bits: number, out: number): number;
  clearDictionary(slots: number, bits: number): void;
  dictionarySize(): number;
  code(
    from: number,
    count: number,
    width: number,
    slots: number,
    bits: number,
    dictionary: number,
    most: number,
    out: number,
  ): number;
}

/** A column that outgrows this is not categorical, and hashing more of it is wasted. */
export const MAX_DICTIONARY_BYTES = 2 ** 18;

const SNAPPY_BLOCK_BYTES = 2 ** 16;
const SLICE_VALUES = 2 ** 14;

// Addresses. The kernels' own table lies below the first, and each part has room for them to overrun it.
const INPUT = WASM_PAGE_BYTES;
const OUTPUT = INPUT + 8 * SLICE_VALUES + WASM_PAGE_BYTES;
const DICTIONARY = OUTPUT + 8 * SLICE_VALUES;
const SLOTS = DICTIONARY + MAX_DICTIONARY_BYTES;
const PAGES = (SLOTS + 4 * MAX_DICTIONARY_BYTES) / WASM_PAGE_BYTES;

let encoder: { kernels: Kernels; bytes: Uint8Array; words: Int32Array } | undefined;

function loadEncoder(): NonNullable<typeof encoder> {
  if (encoder) return encoder;
  const { kernels, buffer } = instantiate<Kernels>(ENCODER_BASE64, PAGES);
  encoder = { kernels, bytes: new Uint8Array(buffer), words: new Int32Array(buffer) };
  return encoder;
}

/** Adds `page` to `out`, compressed by Snappy. */
export function compress(page: Uint8Array, out: Bytes): void {
  const { kernels, bytes } = loadEncoder();
  out.addVarint(page.length);
  for (let from = 0; from < page.length; from += SNAPPY_BLOCK_BYTES) {
    const block = page.subarray(from, from + SNAPPY_BLOCK_BYTES);
    bytes.set(block, INPUT);
    out.add(bytes.subarray(OUTPUT, kernels.snap(INPUT, INPUT + block.length, OUTPUT)));
  }
}

/** Adds levels or codes to `out`, as repeats and bit-packed runs. */
export function pack(numbers: Uint8Array | Int32Array, bits: number, out: Bytes): void {
  const { kernels, bytes, words } = loadEncoder();
  for (let from = 0; from < numbers.length; from += SLICE_VALUES) {
    const slice = numbers.subarray(from, from + SLICE_VALUES);
    words.set(slice, INPUT / 4);
    out.add(bytes.subarray(OUTPUT, kernels.pack(INPUT, INPUT + 4 * slice.length, bits, OUTPUT)));
  }
}

const codeSpace = scratch(Int32Array);

/**
 * The distinct values in the order in which they come, and each value's place among them, for as many values as it
 * takes to fill the dictionary. Both are good until the next call.
 */
export function codeValues(values: Uint8Array, width: 4 | 8): { entries: Uint8Array; codes: Int32Array } {
  const { kernels, bytes, words } = loadEncoder();
  const count = values.length / width;
  const most = Math.min(count, MAX_DICTIONARY_BYTES / width);
  // The table is at most a quarter full.
  const bits = Math.ceil(Math.log2(4 * Math.max(1, most)));
  const codes = codeSpace(count);
  kernels.clearDictionary(SLOTS, bits);
  let coded = 0;
  for (let from = 0; from < count && coded === from; from += SLICE_VALUES) {
    const slice = values.subarray(width * from, width * (from + SLICE_VALUES));
    bytes.set(slice, INPUT);
    const done = kernels.code(INPUT, slice.length / width, width, SLOTS, bits, DICTIONARY, most, OUTPUT);
    codes.set(words.subarray(OUTPUT / 4, OUTPUT / 4 + done), from);
    coded += done;
  }
  const entries = bytes.subarray(DICTIONARY, DICTIONARY + width * kernels.dictionarySize());
  return { entries, codes: codes.subarray(0, coded) };
}
