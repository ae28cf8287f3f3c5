/**
 * The loops that check, sum, choose and move rows. WebAssembly runs them a few times faster than JavaScript, even with the copies
 * in and out, so a batch goes through kernels/rows.ts. A few rows, or too many for its memory, take the plain loop.
 */
import { instantiate, WASM_PAGE_BYTES } from '../wasm.js';
import { BATCH_ROWS } from './column.js';
import { ROWS_BASE64 } from './rows.generated.js';

interface Kernels {
  pick(rows: number, width: number, table: number, indices: number, out: number): void;
  hash(rows: number, offsets: number, start: number, first: number, second: number, out: number): void;
  between(rows: number, numbers: number, from: number, to: number, out: number): void;
  flagged(rows: number, flags: number, out: number): number;
  toCodes(rows: number, values: number, limit: number, size: number, out: number): number;
  allFinite(rows: number, values: number): number;
  summarise(rows: number, values: number, out: number): void;
}

interface RowKernels {
  readonly kernels: Kernels;
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly doubles: Float64Array;
}

const LEAST_ROWS = 256;
const MAX_TABLE_ENTRIES = 2 * BATCH_ROWS;
// Addresses. Each array has room for the kernels to overrun it.
const PLACES = 64;
const INPUT = PLACES + 16 * 16;
const OUTPUT = INPUT + 4 * BATCH_ROWS + 64;
const TABLE = OUTPUT + 8 * BATCH_ROWS + 64;
const PAGES = Math.ceil((TABLE + 8 * MAX_TABLE_ENTRIES) / WASM_PAGE_BYTES);

let wasm: RowKernels | undefined;

function kernelsFor(rows: number): RowKernels | undefined {
  if (rows < LEAST_ROWS || rows > BATCH_ROWS) return undefined;
  if (wasm) return wasm;
  const { kernels, buffer } = instantiate<Kernels>(ROWS_BASE64, PAGES);
  wasm = { kernels, bytes: new Uint8Array(buffer), words: new Int32Array(buffer), doubles: new Float64Array(buffer) };
  for (let bits = 0; bits < 16; bits++) {
    wasm.words.set(
      [0, 1, 2, 3].filter((place) => (bits >> place) & 1),
      PLACES / 4 + 4 * bits,
    );
  }
  return wasm;
}

function putIndices({ words }: RowKernels, indices: Int32Array, rows: number): void {
  words.set(indices.subarray(0, rows), INPUT / 4);
  words.fill(0, INPUT / 4 + rows, INPUT / 4 + rows + 3);
}

/** `out[row] = table[indices[row] + shift]`. */
export function pickDoubles(
  table: Float64Array,
  indices: Int32Array,
  rows: number,
  out: Float64Array,
  shift = 0,
): void {
  const wasm = table.length <= MAX_TABLE_ENTRIES && kernelsFor(rows);
  if (!wasm) {
    for (let row = 0; row < rows; row++) out[row] = table[indices[row] + shift];
    return;
  }
  putIndices(wasm, indices, rows);
  wasm.doubles.set(table, TABLE / 8);
  wasm.kernels.pick(rows, 8, TABLE + 8 * shift, INPUT, OUTPUT);
  out.set(wasm.doubles.subarray(OUTPUT / 8, OUTPUT / 8 + rows));
}

/** As `pickDoubles`. Each kind of array has a loop of its own, so that it is compiled for that kind alone. */
export function pickWords(table: Int32Array, indices: Int32Array, rows: number, out: Int32Array, shift = 0): void {
  const wasm = table.length <= MAX_TABLE_ENTRIES && kernelsFor(rows);
  if (!wasm) {
    for (let row = 0; row < rows; row++) out[row] = table[indices[row] + shift];
    return;
  }
  putIndices(wasm, indices, rows);
  wasm.words.set(table, TABLE / 4);
  wasm.kernels.pick(rows, 4, TABLE + 4 * shift, INPUT, OUTPUT);
  out.set(wasm.words.subarray(OUTPUT / 4, OUTPUT / 4 + rows));
}

/** Murmur3's finaliser: every bit of the input reaches every bit of the output. */
export function mix(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** Fills `hashes` with 30 bits of each position from `start` on. With `hasOffsets` it holds each row's offset at first. */
export function hashPositions(
  hashes: Int32Array,
  hasOffsets: boolean,
  start: number,
  first: number,
  second: number,
): void {
  const rows = hashes.length;
  const wasm = kernelsFor(rows);
  if (!wasm) {
    for (let row = 0; row < rows; row++) {
      const position = (start + (hasOffsets ? hashes[row] : row)) | 0;
      hashes[row] = mix((mix(position ^ first) + second) | 0) >>> 2;
    }
    return;
  }
  if (hasOffsets) wasm.words.set(hashes, INPUT / 4);
  wasm.kernels.hash(rows, hasOffsets ? INPUT : 0, start, first, second, OUTPUT);
  hashes.set(wasm.words.subarray(OUTPUT / 4, OUTPUT / 4 + rows));
}

/** Sets `flags` to 1 where a number is at least `from` and below `to`, and to 0 elsewhere. */
export function flagBetween(numbers: Int32Array, rows: number, from: number, to: number, flags: Uint8Array): void {
  const wasm = kernelsFor(rows);
  if (!wasm) {
    for (let row = 0; row < rows; row++) flags[row] = numbers[row] >= from && numbers[row] < to ? 1 : 0;
    return;
  }
  wasm.words.set(numbers.subarray(0, rows), INPUT / 4);
  wasm.kernels.between(rows, INPUT, from, to, OUTPUT);
  flags.set(wasm.bytes.subarray(OUTPUT, OUTPUT + rows));
}

/** Writes the rows whose flag is 1 to `indices`, and gives their number. Every other flag is 0. */
export function indicesOfFlags(flags: Uint8Array, rows: number, indices: Int32Array): number {
  const wasm = kernelsFor(rows);
  let count = 0;
  if (!wasm) {
    for (let row = 0; row < rows; row++) {
      indices[count] = row;
      count += flags[row];
    }
    return count;
  }
  wasm.bytes.set(flags.subarray(0, rows), INPUT);
  wasm.bytes.fill(0, INPUT + rows, INPUT + rows + 3);
  count = wasm.kernels.flagged(rows, INPUT, OUTPUT);
  indices.set(wasm.words.subarray(OUTPUT / 4, OUTPUT / 4 + count));
  return count;
}

function putDoubles({ doubles }: RowKernels, values: Float64Array, rows: number): void {
  doubles.set(values.subarray(0, rows), TABLE / 8);
  doubles.fill(0, TABLE / 8 + rows, TABLE / 8 + rows + 3);
}

/**
 * Says whether the values are all whole numbers from 0 up to `limit`. If so, `codes` holds them, with -1 for those
 * from `size` up.
 */
export function toCodes(values: Float64Array, rows: number, limit: number, size: number, codes: Int32Array): boolean {
  const wasm = kernelsFor(rows);
  if (!wasm) {
    for (let row = 0; row < rows; row++) {
      const code = values[row] | 0;
      if (code !== values[row] || code < 0 || code >= limit) return false;
      codes[row] = code < size ? code : -1;
    }
    return true;
  }
  putDoubles(wasm, values, rows);
  if (!wasm.kernels.toCodes(rows, TABLE, limit, size, OUTPUT)) return false;
  codes.set(wasm.words.subarray(OUTPUT / 4, OUTPUT / 4 + rows));
  return true;
}

export function allFinite(values: Float64Array, rows: number): boolean {
  const wasm = kernelsFor(rows);
  if (!wasm) {
    for (let row = 0; row < rows; row++) if (!Number.isFinite(values[row])) return false;
    return true;
  }
  putDoubles(wasm, values, rows);
  return wasm.kernels.allFinite(rows, TABLE) !== 0;
}

export interface Summary {
  /** Exactly the value, if there is only one, so that rounding gives a constant no spread. */
  readonly mean: number;
  /** Σ (x − mean)² */
  readonly squares: number;
  readonly min: number;
  readonly max: number;
}

/** Of one row or more. The mean is NaN if any value is. */
export function summarise(values: Float64Array, rows: number): Summary {
  const wasm = kernelsFor(rows);
  if (!wasm) {
    let [sum, squares, min, max] = [0, 0, Infinity, -Infinity];
    for (let row = 0; row < rows; row++) {
      sum += values[row];
      min = Math.min(min, values[row]);
      max = Math.max(max, values[row]);
    }
    const mean = min === max ? min : sum / rows;
    for (let row = 0; row < rows; row++) squares += (values[row] - mean) ** 2;
    return { mean, squares, min, max };
  }
  putDoubles(wasm, values, rows);
  wasm.kernels.summarise(rows, TABLE, OUTPUT);
  const [mean, squares, min, max] = wasm.doubles.subarray(OUTPUT / 8);
  return { mean, squares, min, max };
}
