/** kernels/csv and its memory. */

import { BATCH_ROWS } from '../../core/columns/column.js';
import { instantiate, WASM_PAGE_BYTES } from '../../core/wasm.js';
import { CSV_BASE64 } from './kernel.generated.js';
import { MAX_CSV_FIELD, MAX_CSV_ROW } from './options.js';

/** The address of a column's first bound, the bytes from one row's to the next, and the number of rows. */
export type ColumnAt = [bounds: number, stride: number, rows: number];

interface Functions {
  splitRows(scan: number): number;
  codeCells(...args: [...ColumnAt, codes: number, spans: number, slots: number]): number;
  readScalars(...args: [...ColumnAt, shapes: number, values: number, wholes: number, powers: number]): void;
  unshapeWord(...args: [...ColumnAt, shapes: number, word: number, length: number]): void;
}

export interface CsvKernel extends Functions {
  readonly bytes: Buffer<ArrayBuffer>;
  /** What `splitRows` is told and tells, at the places in `SCAN`. */
  readonly scan: Int32Array;
}

const SCAN_FIELDS = [
  'at', // Where the next row starts.
  'to', // Where the input ends.
  'rowEnd', // Of an irregular row.
  'rows', // In the block.
  'line', // Of the next row, counted from the block's first line.
  'mostRows',
  'textLimit', // The block is full once its text reaches this address.
  'mostRowBytes',
  'bounds',
  'lines',
  'columns',
  'width', // As in a layout.
  'delimiter',
  'quote',
  'hasEscapes',
  'hasHiveNulls',
  'heading', // The header's first cell. A row that starts with it is irregular.
  'headingLength',
] as const;
type ScanField = (typeof SCAN_FIELDS)[number];
export const SCAN = Object.fromEntries(SCAN_FIELDS.map((name, at) => [name, at])) as Record<ScanField, number>;

export const BLOCK_CELLS = 2 ** 19;
export const BLOCK_TEXT_BYTES = 2 ** 24;
/** The longest row that the kernel takes. No row of so many bytes is over a limit in characters. */
export const SCANNED_ROW_BYTES = MAX_CSV_FIELD;
/** The input holds a piece, and what was left of a row before it. */
export const PIECE_BYTES = 2 ** 17;

const [LEAST_POWER, POWERS, POWER_BYTES] = [-96, 160, 32];
/** The kernels may overrun each region by less than this. */
const GAP_BYTES = 128;

const SIZES = {
  scan: 4 * SCAN_FIELDS.length,
  powers: POWERS * POWER_BYTES,
  shapes: 4 * BATCH_ROWS,
  values: 8 * BATCH_ROWS,
  wholes: 8 * BATCH_ROWS,
  codes: 4 * BATCH_ROWS,
  spans: 8 * BATCH_ROWS,
  slots: 8 * BATCH_ROWS,
  lines: 4 * BATCH_ROWS,
  word: 64,
  bounds: 4 * (BLOCK_CELLS + 2),
  heading: SCANNED_ROW_BYTES,
  input: SCANNED_ROW_BYTES + PIECE_BYTES,
  // The last row may be as long as the limit and a piece of text, with three bytes for each character.
  text: BLOCK_TEXT_BYTES + 4 * MAX_CSV_ROW,
};

let end = 0;
/** Where each region starts. */
export const AT = Object.fromEntries(
  Object.entries(SIZES).map(([name, size]) => {
    const start = end + GAP_BYTES;
    end = start + 8 * Math.ceil(size / 8);
    return [name, start];
  }),
) as Record<keyof typeof SIZES, number>;

let spare: CsvKernel | undefined;

/** A reading keeps its rows in the memory while it waits for more, so each has a kernel to itself. */
export function borrowKernel(): CsvKernel {
  const kernel = spare ?? newKernel();
  spare = undefined;
  return kernel;
}

export function giveBackKernel(kernel: CsvKernel): void {
  spare = kernel;
}

function newKernel(): CsvKernel {
  const { kernels, buffer } = instantiate<Functions>(CSV_BASE64, Math.ceil((end + GAP_BYTES) / WASM_PAGE_BYTES));
  const bytes = Buffer.from(buffer);
  for (let at = 0; at < POWERS; at++) writePower(bytes, AT.powers + at * POWER_BYTES, LEAST_POWER + at);
  return { ...kernels, bytes, scan: new Int32Array(buffer, AT.scan) };
}

/** A `Power` of kernels/csv/nearest-double.ts. */
function writePower(bytes: Buffer, at: number, power: number): void {
  const scale = 512n;
  const magnitude = 10n ** BigInt(Math.abs(power));
  const scaled = power < 0 ? (1n << scale) / magnitude : magnitude << scale;
  const below = BigInt(scaled.toString(2).length - 64);
  bytes.writeBigUInt64LE(scaled >> below, at);
  bytes.writeDoubleLE(Number(BigInt.asUintN(64, scaled >> (below - 64n))) / 2 ** 64, at + 8);
  bytes.writeDoubleLE(Number(magnitude), at + 16);
  bytes.writeInt32LE(Number(below - scale), at + 24);
}
