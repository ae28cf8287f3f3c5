/** A column's type and spelling, settled from all of its values. */

import type { Field, FileFormat } from '../../core/columns/schema.js';
import { formatCount, plural, printable, quote } from '../../core/wording.js';
import type { Scalars } from './cell-block.js';
import type { CsvFile } from './file.js';
import { type CsvOptions, type CsvType, optionName } from './options.js';
import { isNumberWith, UNSHAPED } from './shapes.js';
import { type Keeping, NumberSpelling, type Spelt } from './spelling.js';
import {
  type DateOrder,
  type DecimalMark,
  type Moment,
  parseBoolean,
  parseMoment,
  plainNumber,
  SHEET_ERROR,
  USUAL_NULL,
} from './values.js';

export interface CsvColumn {
  /** A column of text that nearly had another type says why not, in its `problem`. */
  readonly field: Field;
  readonly decimal: DecimalMark;
  readonly dateOrder: DateOrder;
  readonly note?: string;
  /** A note that a fit repeats among its warnings. */
  readonly warning?: string;
  /** Set if it is unreadable only because its values can be read in two ways. */
  readonly isAmbiguous?: boolean;
  /** For timestamps of which none states a zone. */
  readonly isZoneless?: boolean;
  /** For rows that are bound for Parquet, if the field's type would lose something. */
  readonly keeping?: Keeping;
}

/** What a column's values show of the decimal mark. */
export interface MarkEvidence {
  readonly mark: DecimalMark;
  /** `1,2` may be a list of two, and beside a plain `3` it looks like one. `1,05` and `1.234,5` are numbers. */
  readonly strength: 'sure' | 'pairs' | 'lists';
}

/** One way to read a column, and how it has fared. */
interface Reading {
  misses: number;
  firstMiss?: string;
}

const SMALL_WHOLE = /^-?(?:0|[1-9]\d{0,8})$/;
const PAIR = /^(?:0|[1-9]\d*),(?:0|[1-9]\d*)$/;
/** As far from 1970 as 64 bits of nanoseconds reach. */
const MAX_NANO_SECONDS = 9_223_372_035;
const WHOLE = /^[+-]?\d+$/;
/** With this many misses, and more misses than hits, a reading is not tried further. */
const HOPELESS = 100;

export function nullTest({ nullValues }: CsvOptions, isText: boolean): (text: string) => boolean {
  if (nullValues) return (text) => text === '' || nullValues.includes(text);
  return isText
    ? (text) => text === ''
    : (text) => text === '' || (text !== 'NaN' && USUAL_NULL.test(text)) || SHEET_ERROR.test(text);
}

/** What some values of a column have shown, as plain data. */
export interface Findings {
  readonly numbers: Record<DecimalMark, Reading>;
  readonly dates: Record<DateOrder, Reading>;
  readonly booleans: Reading;
  /** 0 for an int, 1 for a long, 2 for a double. */
  readonly widths: Record<DecimalMark, number>;
  count: number;
  hasTime: boolean;
  hasMarks: boolean;
  isDotted: boolean;
  /** The first value that two readings take differently. */
  twoNumbers?: { place: string; isPlain: boolean };
  twoDates?: string;
  /** The first that a number would not keep as it is written. */
  code?: string;
  hasSmallWholes: boolean;
  /** Whether every other value is two whole numbers around a comma, in a file that does not suggest decimal commas. */
  isPairs: boolean;
  hasZone: boolean;
  hasNanos: boolean;
  isBeyondNanos: boolean;
  nullWord?: string;
  errors?: { count: number; first: string };
  readonly spellings?: Record<DecimalMark, Spelt>;
}

const MARKS = ['.', ','] as const;

/** What a cell added to the counts, as bits: a miss for each of `readingsOf`, in its order, and then the flags below. */
export type Outcome = number;
const IS_SMALL = 32;
const IS_NULL = 64;
const IS_ERROR = 128;

function readingsOf({ numbers, dates, booleans }: Findings): Reading[] {
  return [numbers['.'], numbers[','], dates.dmy, dates.mdy, booleans];
}

export class Profile {
  readonly #seen: Findings = {
    numbers: { '.': { misses: 0 }, ',': { misses: 0 } },
    dates: { dmy: { misses: 0 }, mdy: { misses: 0 } },
    booleans: { misses: 0 },
    widths: { '.': 0, ',': 0 },
    count: 0,
    hasTime: false,
    hasMarks: false,
    isDotted: true,
    hasSmallWholes: false,
    isPairs: true,
    hasZone: false,
    hasNanos: false,
    isBeyondNanos: false,
  };
  readonly #readings = readingsOf(this.#seen);
  readonly #options: CsvOptions;
  readonly #isNull: (text: string) => boolean;
  readonly #declared: CsvType | undefined;
  readonly name: string;
  readonly #spellings: Record<DecimalMark, NumberSpelling> | undefined;

  constructor(name: string, options: CsvOptions & { readonly boundFor?: FileFormat }, declared?: CsvType) {
    if (options.boundFor === 'parquet' && !declared)
      this.#spellings = { '.': new NumberSpelling(), ',': new NumberSpelling() };
    this.name = name;
    this.#options = options;
    this.#declared = declared;
    this.#isNull = nullTest(options, false);
  }

  /** Whether it is text whatever else it holds, so that no more cells need be added. */
  get isText(): boolean {
    return this.#declared === 'string' || this.#readings.every(({ misses }) => misses === Infinity);
  }

  /** Whether cells of one shape have one outcome. As booleans, `1` and `2` do not. */
  get goesByShape(): boolean {
    return this.#declared !== 'boolean';
  }

  add(cell: string, line: number, file: CsvFile, shape: number): Outcome {
    const text = cell.trim();
    const place = (): string => `${quote(text)} at line ${formatCount(line)} of ${printable(file.entry.path)}`;
    if (this.#isNull(text)) {
      if (text !== '') this.#seen.nullWord ??= text;
      if (this.#options.nullValues || !SHEET_ERROR.test(text)) return IS_NULL;
      this.#seen.errors ??= { count: 0, first: place() };
      this.#seen.errors.count++;
      return IS_NULL | IS_ERROR;
    }
    const before = this.#readings.map(({ misses }) => misses);
    this.#seen.count++;
    const isSmall = SMALL_WHOLE.test(text);
    const { '.': point, ',': comma } = this.#seen.numbers;
    if (isSmall) {
      this.#seen.hasSmallWholes = true;
      if (point.misses === 0) this.#spellings?.['.'].add(text, place, shape);
      if (comma.misses === 0) this.#spellings?.[','].add(text, place, shape);
    } else if (this.#isOpen(point) || this.#isOpen(comma)) this.#addNumber(text, place, file, shape);
    if (this.#isOpen(this.#seen.booleans)) {
      this.#score(this.#seen.booleans, parseBoolean(text, this.#declared === 'boolean'), place);
    }
    if (this.#isOpen(this.#seen.dates.dmy) || this.#isOpen(this.#seen.dates.mdy)) this.#addDate(text, place);
    const missed = this.#readings.reduce((bits, { misses }, at) => bits | (Number(misses > before[at]) << at), 0);
    return isSmall ? missed | IS_SMALL : missed;
  }

  /** Does what `add` would for some cells that can show nothing new, since one like them had this outcome. */
  repeat(outcome: Outcome, times: number): void {
    const seen = this.#seen;
    if (outcome & IS_NULL) {
      if (outcome & IS_ERROR && seen.errors) seen.errors.count += times;
      return;
    }
    const { '.': point, ',': comma } = seen.numbers;
    const { dmy, mdy } = seen.dates;
    const mayClose =
      this.#mayClose(point.misses === Infinity ? comma : point, times) ||
      this.#mayClose(dmy.misses === Infinity ? mdy : dmy, times) ||
      this.#mayClose(seen.booleans, times);
    // Whether a reading closes depends on the counts at each cell, so near that point they go one by one.
    const step = mayClose ? 1 : times;
    for (let done = 0; done < times; done += step) {
      seen.count += step;
      if (!(outcome & IS_SMALL) && (this.#isOpen(point) || this.#isOpen(comma))) {
        point.misses += step * (outcome & 1);
        comma.misses += step * ((outcome >> 1) & 1);
      }
      if (this.#isOpen(dmy) || this.#isOpen(mdy)) {
        dmy.misses += step * ((outcome >> 2) & 1);
        mdy.misses += step * ((outcome >> 3) & 1);
      }
      if (this.#isOpen(seen.booleans)) seen.booleans.misses += step * ((outcome >> 4) & 1);
    }
  }

  #mayClose({ misses }: Reading, moreMisses: number): boolean {
    return misses !== Infinity && misses + moreMisses >= HOPELESS && misses + moreMisses > this.#seen.count / 2;
  }

  /** Flags the rows that may show something new of how numbers are spelt, even after another of their shape. */
  flagNewSpellings(scalars: Scalars, length: number, flags: Uint8Array): void {
    flags.fill(0, 0, length);
    for (const mark of MARKS) {
      if (this.#seen.numbers[mark].misses === 0) this.#spellings?.[mark].flagNew(scalars, length, mark, flags);
    }
  }

  findings(): Findings {
    const spellings = this.#spellings;
    return { ...this.#seen, spellings: spellings && { '.': spellings['.'].spelt(), ',': spellings[','].spelt() } };
  }

  /** Takes in what a later file showed. */
  absorb(later: Findings): void {
    const seen = this.#seen;
    const theirs = readingsOf(later);
    for (const [at, reading] of this.#readings.entries()) {
      reading.misses += theirs[at].misses;
      reading.firstMiss ??= theirs[at].firstMiss;
    }
    for (const mark of MARKS) {
      seen.widths[mark] = Math.max(seen.widths[mark], later.widths[mark]);
      if (later.spellings) this.#spellings?.[mark].absorb(later.spellings[mark]);
    }
    for (const key of ['hasTime', 'hasMarks', 'hasSmallWholes', 'hasZone', 'hasNanos', 'isBeyondNanos'] as const)
      seen[key] ||= later[key];
    for (const key of ['isDotted', 'isPairs'] as const) seen[key] &&= later[key];
    for (const key of ['twoDates', 'code', 'nullWord'] as const) seen[key] ??= later[key];
    if (!seen.twoNumbers || (seen.twoNumbers.isPlain && later.twoNumbers?.isPlain === false))
      seen.twoNumbers = later.twoNumbers;
    if (later.errors)
      seen.errors = {
        first: (seen.errors ?? later.errors).first,
        count: (seen.errors?.count ?? 0) + later.errors.count,
      };
    seen.count += later.count;
  }

  /** Once it is closed, a reading stays so: later values count against it unread. */
  #isOpen(reading: Reading): boolean {
    if (reading.misses >= HOPELESS && reading.misses > this.#seen.count / 2) reading.misses = Infinity;
    return reading.misses !== Infinity;
  }

  #score(reading: Reading, value: unknown, place: () => string): void {
    if (value !== undefined) return;
    reading.misses++;
    reading.firstMiss ??= place();
  }

  #addNumber(text: string, place: () => string, { layout }: CsvFile, shape: number): void {
    const point = plainNumber(text, '.');
    // Between commas, 1.234 is never a thousand.
    const isPointed = point === text && text.includes('.') && layout.delimiter === ',' && !this.#options.decimal;
    const comma = isPointed ? undefined : plainNumber(text, ',');
    this.#addReading('.', point, place, shape);
    this.#addReading(',', comma, place, shape);
    if (point && comma && point !== comma) {
      const isPlain = point === text && layout.delimiter !== ';';
      if (!this.#seen.twoNumbers || (this.#seen.twoNumbers.isPlain && !isPlain))
        this.#seen.twoNumbers = { place: place(), isPlain };
    }
    this.#seen.isPairs &&= layout.delimiter !== ';' && PAIR.test(text);
    this.#seen.hasMarks ||= text.includes(',') || point !== text;
  }

  #addReading(mark: DecimalMark, plain: string | undefined, place: () => string, shape: number): void {
    this.#score(this.#seen.numbers[mark], plain, place);
    if (plain === undefined) return;
    if (this.#seen.numbers[mark].misses === 0) {
      this.#spellings?.[mark].add(plain, place, isNumberWith(shape, mark) ? shape : UNSHAPED);
    }
    let width = 2;
    if (WHOLE.test(plain)) {
      const whole = BigInt(plain);
      width = BigInt.asIntN(32, whole) === whole ? 0 : BigInt.asIntN(64, whole) === whole ? 1 : 2;
      if (width === 2 || /^[+-]?0\d/.test(plain)) this.#seen.code ??= place();
    }
    this.#seen.widths[mark] = Math.max(this.#seen.widths[mark], width);
  }

  #addDate(text: string, place: () => string): void {
    const dmy = parseMoment(text, 'dmy');
    const mdy = /^\d{4}/.test(text) ? dmy : parseMoment(text, 'mdy');
    this.#score(this.#seen.dates.dmy, dmy, place);
    this.#score(this.#seen.dates.mdy, mdy, place);
    const moment = dmy ?? mdy;
    if (moment) this.#addMoment(moment);
    if (!dmy || !mdy || dmy.seconds === mdy.seconds) return;
    this.#seen.twoDates ??= place();
    this.#seen.isDotted &&= /^\d+\./.test(text);
  }

  #addMoment({ seconds, nanos, hasTime, hasZone }: Moment): void {
    this.#seen.hasTime ||= hasTime;
    this.#seen.hasZone ||= hasZone;
    this.#seen.hasNanos ||= nanos > 0;
    this.#seen.isBeyondNanos ||= Math.abs(seconds) > MAX_NANO_SECONDS;
  }

  get isEmpty(): boolean {
    return this.#seen.count === 0 && !this.#declared;
  }

  /** The decimal mark, if this column's values allow only one. */
  get evidence(): MarkEvidence | undefined {
    const possible = MARKS.filter((mark) => this.#seen.numbers[mark].misses === 0);
    const [mark] = possible;
    if (possible.length !== 1 || this.#seen.widths[mark] !== 2) return undefined;
    return { mark, strength: !this.#seen.isPairs ? 'sure' : this.#seen.hasSmallWholes ? 'lists' : 'pairs' };
  }

  /** Whether every value has a point that may be a decimal one. Counts with their thousands marked seldom all do. */
  get isAllPointed(): boolean {
    const { '.': point, ',': comma } = this.#seen.numbers;
    return this.#seen.twoNumbers?.isPlain === true && !this.#seen.hasSmallWholes && point.misses + comma.misses === 0;
  }

  /** `table` is the evidence on the decimal mark that the columns agree on. `hasPoints` says that it is the point. */
  settle(table: MarkEvidence | undefined, hasPoints: boolean): CsvColumn {
    const column = this.#settle(table, hasPoints);
    const keeping = this.#spellings && this.#keeping(column);
    const isZoneless = column.field.type === 'timestamp' && !this.#seen.hasZone;
    const errors = ['string', 'unreadable'].includes(column.field.type) ? undefined : this.#seen.errors;
    const warning =
      errors &&
      `Column ${quote(this.name)} has a spreadsheet's error in ${plural(errors.count, 'cell')}, such as ${errors.first}. Each is read as a missing value.`;
    return { ...column, isZoneless, keeping, warning };
  }

  #keeping({ field: { type }, decimal, isAmbiguous }: CsvColumn): Keeping | undefined {
    if (isAmbiguous) return {};
    if (type === 'null') return this.#seen.nullWord && !this.#options.nullValues ? {} : undefined;
    if (type === 'timestamp' && this.#seen.hasNanos) {
      return { as: this.#seen.isBeyondNanos ? undefined : { kind: 'timestamp', unit: 'ns', utc: this.#seen.hasZone } };
    }
    const isNumber = type === 'int' || type === 'long' || type === 'double';
    return isNumber ? this.#spellings?.[decimal].keeping(type === 'double') : undefined;
  }

  #settle(table: MarkEvidence | undefined, hasPoints: boolean): CsvColumn {
    const isDoubted = table !== undefined && table.strength !== 'sure' && this.isAllPointed;
    const tableMark = isDoubted ? undefined : table?.mark;
    const options = this.#options;
    const declared = this.#declared;
    const marks = this.#seen.numbers;
    const dates = this.#seen.dates;
    const lead = marks['.'].misses - marks[','].misses;
    const decimal = options.decimal ?? (lead > 0 ? ',' : lead < 0 ? '.' : (tableMark ?? '.'));
    const dateOrder = options.dateOrder ?? (dates.mdy.misses < dates.dmy.misses ? 'mdy' : 'dmy');
    const column = (type: Field['type'], problem?: string, note?: string): CsvColumn => ({
      field: { name: this.name, type, ...(problem && { problem }) },
      decimal,
      dateOrder,
      note: note && `Column ${quote(this.name)} ${note}`,
    });
    const ambiguous = (problem: string): CsvColumn => ({ ...column('unreadable', problem), isAmbiguous: true });
    if (declared === 'string') return column('string');
    if (this.#seen.count === 0) return column(declared ?? 'null');

    const kinds = [
      { noun: 'a number', reading: marks[decimal], types: ['int', 'long', 'double'] },
      { noun: 'true or false', reading: this.#seen.booleans, types: ['boolean'] },
      { noun: 'a date', reading: dates[dateOrder], types: ['date', 'timestamp'] },
    ];
    const { noun, reading, types } = kinds
      .filter((kind) => !declared || kind.types.includes(declared))
      .reduce((best, next) => (next.reading.misses < best.reading.misses ? next : best));
    if (reading.misses > 0) {
      const stray = `${reading.firstMiss} is not ${noun}. Mend it, or list it in ${optionName('nullValues')}.`;
      if (declared) return column('unreadable', stray);
      if (reading.misses > this.#seen.count / 2) return column('string');
      const note = reading.misses <= Math.max(1, this.#seen.count / 20) ? `is text, because ${stray}` : undefined;
      return column('string', `It is text because ${stray}`, note);
    }
    if (types[0] === 'boolean') return column('boolean');

    if (types[0] === 'date') {
      if (!options.dateOrder && this.#seen.twoDates && dates.dmy.misses === dates.mdy.misses && !this.#seen.isDotted) {
        const cure = `Set ${optionName('dateOrder')} to dmy or mdy.`;
        return ambiguous(`${this.#seen.twoDates} may have the day or the month first. ${cure}`);
      }
      if (declared === 'date' && this.#seen.hasTime)
        return column('unreadable', 'It holds times of day. Make it a timestamp.');
      const isGuess = !options.dateOrder && (this.#seen.twoDates || dates.dmy.misses !== dates.mdy.misses);
      const note = isGuess ? `has the ${dateOrder === 'dmy' ? 'day' : 'month'} first.` : undefined;
      return column(declared ?? (this.#seen.hasTime ? 'timestamp' : 'date'), undefined, note);
    }

    if (hasPoints && this.evidence?.strength === 'lists' && !declared && !options.decimal) {
      const why = `its commas seem to separate lists, as other columns have decimal points. To read numbers, give its type in ${optionName('types')}.`;
      return column('string', `It is text because ${why}`, `is text, because ${why}`);
    }
    if (this.#seen.code && !declared) {
      const cure = `To read numbers, give its type in ${optionName('types')}.`;
      return column('string', `It is text because a number would not keep the digits of ${this.#seen.code}. ${cure}`);
    }
    const isOpen = isDoubted ? table.strength === 'pairs' : !this.#seen.twoNumbers?.isPlain;
    if (!options.decimal && !tableMark && lead === 0 && this.#seen.twoNumbers && isOpen) {
      const doubt = `${this.#seen.twoNumbers.place} may have a decimal mark or a thousands separator.`;
      return ambiguous(`${doubt} Set ${optionName('decimal')} to "." or ",".`);
    }
    const needed = types[this.#seen.widths[decimal]] as CsvType;
    if (declared && types.indexOf(declared) < this.#seen.widths[decimal]) {
      return column(
        'unreadable',
        `Its values do not all fit ${declared}. Make it ${needed} in ${optionName('types')}.`,
      );
    }
    const isGuess =
      !options.decimal && (this.#seen.hasMarks || isDoubted || (decimal === ',' && this.#seen.twoNumbers));
    return column(
      declared ?? needed,
      undefined,
      isGuess ? `is read with "${decimal}" as the decimal mark.` : undefined,
    );
  }
}
