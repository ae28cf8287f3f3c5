/** One CSV file as a table. */
import { formatCount, plural, printable, quote } from '../../core/wording.js';
import type { Entry } from '../storage/index.js';
import { invalidText, textOf } from '../text/file-text.js';
import { findLayout, HIVE_DELIMITER, type Layout, withoutLabel } from './layout.js';
import { type CsvOptions, MAX_CSV_ROW, optionName } from './options.js';
import { type CsvRecord, WHITESPACE } from './records.js';

export interface CsvFile {
  readonly entry: Entry;
  /** Absent where it is taken to be UTF-8. */
  readonly encoding?: string;
  readonly layout: Layout;
}

/** A file that has been read through, and found sound. */
export interface SurveyedFile extends CsvFile {
  /** Whether the scanner could read it. */
  readonly isScanned: boolean;
  readonly header?: readonly string[];
  /** The offsets at which its row groups meet, if it can be read from them. */
  readonly cuts: readonly number[];
}

/** What a reading of a file met. */
export interface Tally {
  blankRows: number;
  repeatedHeaders: number;
}

const SAMPLE_LINES = 1000;

export async function openCsv(entry: Entry, encoding: string | undefined, options: CsvOptions): Promise<CsvFile> {
  let sample = '';
  let lines = -(options.skipLines ?? 0);
  for await (const piece of textOf(entry, encoding)) {
    sample += piece;
    lines += piece.split('\n').length - 1;
    if (lines > SAMPLE_LINES || sample.length > MAX_CSV_ROW) break;
  }
  // The last line of a sample may be cut short. If it is the only one, reading it will find it too long.
  const isCut = lines > SAMPLE_LINES || sample.length > MAX_CSV_ROW;
  const end = isCut ? sample.lastIndexOf('\n') + 1 || SAMPLE_LINES : sample.length;
  return { entry, encoding, layout: findLayout(sample.slice(0, end), entry.path, options) };
}

/** Tells the rows of data from the header and from blank rows, and refuses a row of the wrong width. */
export class RowSieve {
  readonly tally: Tally = { blankRows: 0, repeatedHeaders: 0 };

  /** `header` is given to a reading that starts below it. */
  constructor(
    private readonly file: CsvFile,
    private readonly options: CsvOptions,
    public header?: readonly string[],
  ) {}

  get awaitsHeader(): boolean {
    return this.file.layout.header !== false && !this.header;
  }

  /** The header, if it is passed over where it recurs in files joined end to end. Among text alone, it might be data. */
  get repeatable(): readonly string[] | undefined {
    const { header, width } = this.file.layout;
    return header === true && width > 1 ? this.header : undefined;
  }

  /** Each has a field for every name. */
  rowsAmong(records: readonly CsvRecord[]): CsvRecord[] {
    const rows = records.filter((record) => this.#isData(record));
    return this.file.layout.delimiter === HIVE_DELIMITER ? rows.map(withHiveNulls) : rows;
  }

  #isData(record: CsvRecord): boolean {
    const { names, width, delimiter } = this.file.layout;
    const { cells, line } = record;
    if (cells.every((cell) => cell === '')) {
      // A lone null is written `""`, so that it differs from a blank line.
      const isRow = this.options.blankRows === 'keep' || (width === 1 && record.isQuoted);
      if (isRow && cells.length === width && !this.awaitsHeader) return true;
      this.tally.blankRows++;
      return false;
    }
    if (this.awaitsHeader) {
      this.header = delimiter === WHITESPACE ? withoutLabel(record, { cells: [...names] }).cells : cells;
      return false;
    }
    if (this.repeatable?.every((name, at) => name === cells[at])) {
      this.tally.repeatedHeaders++;
      return false;
    }
    if (cells.length === width ? !cells[names.length] : cells.length === names.length) return true;
    const found = `${plural(cells.length, 'field')} at line ${formatCount(line)}`;
    const row = quote(cells.join(delimiter === WHITESPACE ? ' ' : delimiter));
    const cure = `Mend the row, or check ${optionName('delimiter')} and ${optionName('skipLines')}.`;
    throw invalidText(
      this.file.entry.path,
      `has ${found}, where the table has ${plural(names.length, 'column')}: ${row}. ${cure}`,
    );
  }
}

function withHiveNulls(record: CsvRecord): CsvRecord {
  return { ...record, cells: record.cells.map((cell) => (cell === '\\N' ? '' : cell)) };
}

/** What was guessed of a file and what was passed over, in sentences. */
export function describeFile({ entry, encoding, layout }: CsvFile, tally: Tally, options: CsvOptions): string[] {
  const { delimiter, header, skipLines } = layout;
  const separator = delimiter === WHITESPACE ? WHITESPACE : quote(delimiter);
  const name = printable(entry.path);
  const notes = [
    `Read ${name} as CSV: ${encoding ?? 'utf-8'}, separated by ${separator}, with ${header ? 'a' : 'no'} header.`,
  ];
  if (!options.encoding && encoding === 'windows-1252') {
    notes.push(`It is not UTF-8. If windows-1252 is the wrong guess, set ${optionName('encoding')}.`);
  }
  if (header === 'assumed') {
    notes.push(`Its first row is taken for names, though all is text. If it is data, set ${optionName('header')}.`);
  }
  if (!header && !options.names) notes.push(`Its columns are _c0 and so on, unless ${optionName('names')} names them.`);
  if (skipLines > 0 && options.skipLines === undefined) {
    notes.push(
      `Passed over ${plural(skipLines, 'line')} above the table. To change that, set ${optionName('skipLines')}.`,
    );
  }
  if (tally.blankRows > 0) notes.push(`Passed over ${plural(tally.blankRows, 'blank row')}.`);
  if (tally.repeatedHeaders > 0) notes.push(`Passed over ${plural(tally.repeatedHeaders, 'repeat')} of the header.`);
  return notes;
}
