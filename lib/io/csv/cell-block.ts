/** Some rows as bytes in a kernel's memory, from which a column is read without a string for each cell. */
import { isAscii } from 'node:buffer';
import { BATCH_ROWS } from '../../core/columns/column.js';
import { AT, BLOCK_CELLS, BLOCK_TEXT_BYTES, type ColumnAt, type CsvKernel, SCAN } from './kernel.js';
import type { CsvRecord } from './records.js';

/** A column's cells as numbers or moments. The arrays serve until the next column's are asked for. */
export interface Scalars {
  readonly shapes: Int32Array;
  /** A number, correctly rounded, or a moment's microseconds since 1970. */
  readonly values: Float64Array;
  /** Where the cell is a whole number. */
  readonly wholes: BigInt64Array;
}

/** A column's distinct cells. It serves until the next column's are asked for. */
export interface Distinct {
  /** For each row, with -1 for an empty cell. */
  readonly codes: Int32Array;
  readonly count: number;
}

/** Every cell that has a shape is such a word, and such a word fits the place that is kept for it. */
const SHORT_ASCII = /^[ -~]{1,64}$/;

export class CellBlock {
  readonly #kernel: CsvKernel;
  /** Row by row, each cell's text runs from its bound to the next. */
  readonly #bounds: Int32Array;
  readonly #lines: Int32Array;
  readonly #spans: Int32Array;
  readonly #codes: Int32Array;
  readonly #scalars: Scalars;
  #firstLine = 1;
  /** All of the text, if it is ASCII. Cutting a string costs far less than decoding a cell. */
  #ascii: string | false | undefined;

  constructor(
    kernel: CsvKernel,
    readonly columns: number,
  ) {
    const { buffer } = kernel.bytes;
    this.#kernel = kernel;
    this.#bounds = new Int32Array(buffer, AT.bounds);
    this.#lines = new Int32Array(buffer, AT.lines, BATCH_ROWS);
    this.#spans = new Int32Array(buffer, AT.spans, 2 * BATCH_ROWS);
    this.#codes = new Int32Array(buffer, AT.codes, BATCH_ROWS);
    this.#scalars = {
      shapes: new Int32Array(buffer, AT.shapes, BATCH_ROWS),
      values: new Float64Array(buffer, AT.values, BATCH_ROWS),
      wholes: new BigInt64Array(buffer, AT.wholes, BATCH_ROWS),
    };
    const { scan } = kernel;
    scan[SCAN.mostRows] = Math.min(BATCH_ROWS, 2 ** Math.floor(Math.log2(BLOCK_CELLS / columns)));
    scan[SCAN.textLimit] = AT.text + BLOCK_TEXT_BYTES;
    scan[SCAN.bounds] = AT.bounds;
    scan[SCAN.lines] = AT.lines;
    scan[SCAN.columns] = columns;
    scan[SCAN.rows] = scan[SCAN.line] = 0;
    this.#bounds[0] = AT.text;
  }

  get length(): number {
    return this.#kernel.scan[SCAN.rows];
  }

  get textBytes(): number {
    return this.#bounds[this.length * this.columns] - AT.text;
  }

  get isFull(): boolean {
    return this.length === this.#kernel.scan[SCAN.mostRows] || this.textBytes >= BLOCK_TEXT_BYTES;
  }

  /** The line on which the next row starts. */
  get nextLine(): number {
    return this.#firstLine + this.#kernel.scan[SCAN.line];
  }

  set nextLine(line: number) {
    this.#kernel.scan[SCAN.line] = line - this.#firstLine;
  }

  clear(): void {
    const { scan } = this.#kernel;
    this.#firstLine = this.nextLine;
    scan[SCAN.rows] = scan[SCAN.line] = 0;
    this.#ascii = undefined;
  }

  append({ cells, line }: CsvRecord): void {
    const { bytes, scan } = this.#kernel;
    let at = this.length * this.columns;
    let end = this.#bounds[at];
    const text = cells.join('');
    const isNarrow = bytes.write(text, end) === text.length;
    for (let column = 0; column < this.columns; column++) {
      end += isNarrow ? cells[column].length : Buffer.byteLength(cells[column]);
      this.#bounds[++at] = end;
    }
    this.nextLine = line;
    this.#lines[scan[SCAN.rows]++] = scan[SCAN.line];
  }

  lineOf(row: number): number {
    return this.#firstLine + this.#lines[row];
  }

  cell(row: number, column: number): string {
    const at = row * this.columns + column;
    return this.#kernel.bytes.toString('utf8', this.#bounds[at], this.#bounds[at + 1]);
  }

  /** A cell that is one of `nullValues` has no shape. */
  scalars(column: number, nullValues: readonly string[] = []): Scalars {
    const kernel = this.#kernel;
    const at = this.#columnAt(column);
    kernel.readScalars(...at, AT.shapes, AT.values, AT.wholes, AT.powers);
    for (const word of nullValues) {
      if (SHORT_ASCII.test(word)) kernel.unshapeWord(...at, AT.shapes, AT.word, kernel.bytes.write(word, AT.word));
    }
    return this.#scalars;
  }

  distinct(column: number): Distinct {
    const count = this.#kernel.codeCells(...this.#columnAt(column), AT.codes, AT.spans, AT.slots);
    return { codes: this.#codes, count };
  }

  /** The texts of the distinct cells that were last asked for, by their codes. */
  textsOf({ count }: Distinct): string[] {
    const { bytes } = this.#kernel;
    const spans = this.#spans;
    if (this.#ascii === undefined && count > this.length / 4) {
      const text = bytes.subarray(AT.text, AT.text + this.textBytes);
      this.#ascii = isAscii(text) && text.toString('latin1');
    }
    const ascii = this.#ascii;
    const texts: string[] = [];
    for (let code = 0; code < count; code++) {
      const from = spans[2 * code];
      const to = spans[2 * code + 1];
      texts.push(ascii ? ascii.slice(from - AT.text, to - AT.text) : bytes.toString('utf8', from, to));
    }
    return texts;
  }

  #columnAt(column: number): ColumnAt {
    return [AT.bounds + 4 * column, 4 * this.columns, this.length];
  }
}
