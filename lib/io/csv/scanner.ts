/**
 * Reads rows from UTF-8 without decoding it. The kernel takes the regular rows. Any other, such as a blank one or one
 * with padded quotes, goes through records.ts, which is also the statement of what the kernel must give.
 */
import { isUtf8 } from 'node:buffer';
import { CellBlock } from './cell-block.js';
import type { RowSieve } from './file.js';
import { AT, type CsvKernel, PIECE_BYTES, SCAN, SCANNED_ROW_BYTES } from './kernel.js';
import { HIVE_DELIMITER, type Layout } from './layout.js';
import { MAX_CSV_COLUMNS } from './options.js';
import { splitRecords } from './records.js';

/** The text is faulty, or has a very long row. Reading it as records tells which. */
export class CannotScan extends Error {}

const STOP = { blockFull: 0, inputUsed: 1, irregularRow: 2 };
const [LINE_FEED, RETURN] = [10, 13];

export function isScannable({ delimiter, quote, width }: Layout): boolean {
  return /^[^\0\n\r"\\\x80-\uffff]$/.test(delimiter) && delimiter !== quote && width <= MAX_CSV_COLUMNS;
}

export class Scanner {
  readonly block: CellBlock;
  readonly #kernel: CsvKernel;
  readonly #layout: Layout;
  readonly #sieve: RowSieve;
  #linesToSkip: number;
  /** How many bytes came before those in the kernel's input. */
  #passed = 0;

  constructor(kernel: CsvKernel, layout: Layout, sieve: RowSieve, skipLines: number) {
    this.block = new CellBlock(kernel, layout.names.length);
    this.#kernel = kernel;
    this.#layout = layout;
    this.#sieve = sieve;
    this.#linesToSkip = skipLines;
    const { scan } = kernel;
    scan[SCAN.at] = scan[SCAN.to] = AT.input;
    scan[SCAN.width] = layout.width;
    scan[SCAN.delimiter] = layout.delimiter.charCodeAt(0);
    scan[SCAN.quote] = layout.quote.charCodeAt(0);
    scan[SCAN.hasEscapes] = Number(layout.hasEscapes === true);
    scan[SCAN.hasHiveNulls] = Number(layout.delimiter === HIVE_DELIMITER);
    scan[SCAN.heading] = AT.heading;
    this.#followHeader();
  }

  /** How many bytes the rows so far have taken. */
  get offset(): number {
    return this.#passed + this.#kernel.scan[SCAN.at] - AT.input;
  }

  /** Yields the block each time that it fills. The bytes may end anywhere, and are not kept. */
  *push(bytes: Uint8Array): Generator<CellBlock> {
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
      this.#refill(bytes.subarray(at, at + PIECE_BYTES));
      while (this.#linesToSkip > 0 && this.#skipLine());
      while (this.#linesToSkip === 0) {
        const stop = this.#kernel.splitRows(AT.scan);
        if (stop === STOP.inputUsed) break;
        if (stop === STOP.irregularRow) this.#takeRecord(this.#kernel.scan[SCAN.rowEnd]);
        else {
          yield this.block;
          this.block.clear();
        }
      }
    }
  }

  /** Yields the last rows. */
  *end(): Generator<CellBlock> {
    if (this.#linesToSkip > 0) throw new CannotScan();
    this.#takeRecord(this.#kernel.scan[SCAN.to]);
    this.#refill(new Uint8Array());
    if (this.block.length > 0) yield this.block;
  }

  /** The bytes that were used are checked only now, since they end between characters. */
  #refill(piece: Uint8Array): void {
    const { bytes, scan } = this.#kernel;
    const [at, to] = [scan[SCAN.at], scan[SCAN.to]];
    const used = bytes.subarray(AT.input, at);
    if (to - at > SCANNED_ROW_BYTES || !isUtf8(used) || used.includes(0)) throw new CannotScan();
    this.#passed += used.length;
    bytes.copyWithin(AT.input, at, to);
    bytes.set(piece, AT.input + to - at);
    scan[SCAN.at] = AT.input;
    scan[SCAN.to] = AT.input + to - at + piece.length;
    bytes[scan[SCAN.to]] = LINE_FEED;
  }

  #skipLine(): boolean {
    const { bytes, scan } = this.#kernel;
    let at = scan[SCAN.at];
    while (bytes[at] !== LINE_FEED && bytes[at] !== RETURN) at++;
    if (bytes[at] === RETURN && bytes[at + 1] === LINE_FEED) at++;
    if (at >= scan[SCAN.to]) return false;
    scan[SCAN.at] = at + 1;
    this.#linesToSkip--;
    this.block.nextLine++;
    return true;
  }

  #takeRecord(end: number): void {
    const { bytes, scan } = this.#kernel;
    if (end - scan[SCAN.at] > SCANNED_ROW_BYTES) throw new CannotScan();
    const text = bytes.toString('utf8', scan[SCAN.at], end).replace(/\r\n?/g, '\n');
    const { records, line } = splitRecords(text, this.#layout, this.block.nextLine, true);
    const isFaulty = records.some(({ cells, isMalformed }) => isMalformed || cells.length > MAX_CSV_COLUMNS);
    if (isFaulty || records.length > 1) throw new CannotScan();
    const { awaitsHeader } = this.#sieve;
    for (const row of this.#sieve.rowsAmong(records)) this.block.append(row);
    if (awaitsHeader) this.#followHeader();
    this.block.nextLine = line;
    scan[SCAN.at] = end;
  }

  /** Until the header has been met, every row is too long for the kernel. */
  #followHeader(): void {
    const { bytes, scan } = this.#kernel;
    const { awaitsHeader, repeatable } = this.#sieve;
    scan[SCAN.mostRowBytes] = awaitsHeader ? 0 : SCANNED_ROW_BYTES;
    // The kernel sees Hive's null as an empty cell.
    const first = scan[SCAN.hasHiveNulls] && repeatable?.[0] === '\\N' ? '' : repeatable?.[0];
    scan[SCAN.headingLength] = first === undefined ? -1 : bytes.write(first, AT.heading, SCANNED_ROW_BYTES);
  }
}
