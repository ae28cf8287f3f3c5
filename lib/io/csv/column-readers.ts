/** A block's cells as a typed column. The survey has seen every value, so none fails here. */
import { type Column, type NumberColumn, numberColumn, textColumn } from '../../core/columns/column.js';
import type { Field } from '../../core/columns/schema.js';
import { scratch } from '../../core/columns/scratch.js';
import { type StoredValue, storedColumn } from '../../core/columns/stored.js';
import { MICROS_PER_DAY } from '../../core/columns/values.js';
import { narrow, unscaled, type Whole } from '../../core/sql/numbers.js';
import type { CellBlock } from './cell-block.js';
import type { CsvOptions } from './options.js';
import { EMPTY, isMoment, isNumberWith } from './shapes.js';
import { type CsvColumn, nullTest } from './type-inference.js';
import { type Moment, parseBoolean, parseMoment, plainNumber } from './values.js';

/** The column is borrowed until the next block is read. */
export type ColumnReader = (block: CellBlock) => Column;

const SECONDS_PER_DAY = 86_400;

/** `place` is the column's position in the file, or -1 if the file lacks it. */
export function columnReader(field: Field, from: CsvColumn, place: number, options: CsvOptions): ColumnReader {
  const isCarrier = field.name !== from.field.name;
  if (place < 0 || (!isCarrier && ['null', 'unreadable'].includes(from.field.type))) return nullReader(field);
  if (isCarrier) return distinctReader(field, place, carrierParser(field, from, options));
  if (field.type !== 'string') return numberReader(from, place, options);
  const isNull = nullTest(options, true);
  return distinctReader(field, place, (cell) => (isNull(cell) ? null : cell));
}

function nullReader(field: Field): ColumnReader {
  return ({ length }) =>
    field.type === 'string'
      ? codedColumn(field, new Int32Array(length).fill(-1), [])
      : numberColumn(new Float64Array(length), new Uint8Array(length));
}

function codedColumn({ stored }: Field, codes: Int32Array, values: readonly StoredValue[]): Column {
  return stored ? storedColumn(codes, values) : textColumn(codes, values as string[]);
}

/** Parses each distinct cell of a block once. */
function distinctReader(field: Field, place: number, parse: (cell: string) => StoredValue): ColumnReader {
  const codeSpace = scratch(Int32Array);
  return (block) => {
    const { length } = block;
    const codes = codeSpace(length);
    const distinct = block.distinct(place);
    const values: StoredValue[] = [];
    const recoded = block.textsOf(distinct).map((cell) => {
      const value = parse(cell);
      return value === null ? -1 : values.push(value) - 1;
    });
    codes.set(distinct.codes.subarray(0, length));
    if (values.length < distinct.count) {
      for (let row = 0; row < length; row++) if (codes[row] >= 0) codes[row] = recoded[codes[row]];
    }
    return codedColumn(field, codes, values);
  };
}

/** Takes the kernel's value where the cell has a shape that suits the column, and otherwise parses its text. */
function numberReader(from: CsvColumn, place: number, options: CsvOptions): ColumnReader {
  const { decimal } = from;
  const { type } = from.field;
  const isNumber = type === 'int' || type === 'long' || type === 'double';
  const unit = type === 'date' ? MICROS_PER_DAY : 1;
  const isNull = nullTest(options, false);
  const parse = numberParser(from);
  const [valueSpace, validSpace] = [scratch(Float64Array), scratch(Uint8Array)];
  return (block): NumberColumn => {
    const { length } = block;
    const [values, valid] = [valueSpace(length), validSpace(length)];
    const { shapes, values: scalars, wholes } = block.scalars(place, options.nullValues);
    let codes: Int32Array | undefined;
    const parsed: (Whole | null)[] = [];
    let exact: BigInt64Array | null = null;
    let hasNulls = false;
    valid.fill(1);
    for (let row = 0; row < length; row++) {
      const shape = shapes[row];
      if (isNumber ? isNumberWith(shape, decimal) : isMoment(shape)) {
        values[row] = unit === 1 ? scalars[row] : scalars[row] / unit;
        if (type !== 'long' || Math.abs(scalars[row]) <= Number.MAX_SAFE_INTEGER) continue;
        exact ??= new BigInt64Array(length);
        exact[row] = wholes[row];
        continue;
      }
      let value: Whole | null = null;
      if (shape !== EMPTY) {
        codes ??= block.distinct(place).codes;
        if (parsed[codes[row]] === undefined) {
          const text = block.cell(row, place).trim();
          parsed[codes[row]] = isNull(text) ? null : parse(text);
        }
        value = parsed[codes[row]];
      }
      values[row] = Number(value);
      if (value === null) [valid[row], hasNulls] = [0, true];
      else if (typeof value === 'bigint') {
        exact ??= new BigInt64Array(length);
        exact[row] = value;
      }
    }
    for (let row = 0; exact && row < length; row++) {
      if (Number.isSafeInteger(values[row])) exact[row] = BigInt(values[row]);
    }
    return numberColumn(values, hasNulls ? valid : null, exact);
  };
}

function numberParser({ field: { type }, decimal, dateOrder }: CsvColumn): (text: string) => Whole {
  const momentOf = (text: string): Moment => parseMoment(text, dateOrder) as Moment;
  switch (type) {
    case 'boolean':
      return (text) => Number(parseBoolean(text, true));
    case 'long':
      return (text) => narrow(BigInt(plainNumber(text, decimal) as string));
    case 'date':
      return (text) => momentOf(text).seconds / SECONDS_PER_DAY;
    case 'timestamp':
      return (text) => {
        const { seconds, micros } = momentOf(text);
        return narrow(BigInt(seconds) * 1_000_000n + BigInt(micros));
      };
    default:
      return (text) => Number(plainNumber(text, decimal));
  }
}

function carrierParser(
  { stored, asTyped }: Field,
  from: CsvColumn,
  options: CsvOptions,
): (cell: string) => StoredValue {
  // Where there is nothing but words for null, they may be all that the column has to say.
  if (asTyped || from.field.type === 'null') return (cell) => cell || null;
  const isNull = nullTest(options, false);
  return (cell) => {
    const text = cell.trim();
    if (isNull(text)) return null;
    if (!stored) return cell;
    if (stored.kind === 'decimal') return unscaled(plainNumber(text, from.decimal) as string, stored.scale);
    const { seconds, micros, nanos } = parseMoment(text, from.dateOrder) as Moment;
    return BigInt(seconds) * 1_000_000_000n + BigInt(micros * 1000 + nanos);
  };
}
