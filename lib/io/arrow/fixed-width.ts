/** Numbers in the widths that Arrow and Parquet give their types. */
import { locate } from '../../core/columns/batch.js';
import type { NumberColumn } from '../../core/columns/column.js';
import { typeName } from '../../core/columns/schema.js';
import { exactAt } from '../../core/columns/values.js';
import { DataError } from '../../core/errors.js';
import { fitsBits } from '../../core/sql/numbers.js';
import { quote } from '../../core/wording.js';
import type { Span } from './spans.js';

/** A copy, in which booleans and decimals stay doubles. Nulls are zeros, so that the bytes depend on the data alone. */
export function fixedWidthNumbers(column: NumberColumn, span: Span): ArrayBufferView {
  const { field, from, length } = span;
  const values = column.values.slice(from, from + length);
  const { valid } = column;
  if (valid) for (let row = 0; row < length; row++) if (valid[from + row] === 0) values[row] = 0;
  switch (field.type) {
    case 'int':
    case 'date': {
      const ints = new Int32Array(values);
      for (let row = 0; row < length; row++) if (ints[row] !== values[row]) throw outOfRange(column, span, row);
      return ints;
    }
    case 'long':
    case 'timestamp':
      return longBuffer(values, column, span);
    case 'float':
      return new Float32Array(values);
    default:
      return values;
  }
}

function outOfRange(column: NumberColumn, { field, batch, from }: Span, row: number): DataError {
  const fault = `Column ${quote(field.name)} holds ${exactAt(column, from + row)}${locate(batch, from + row)}`;
  const cure = 'Cast it to a string or a double first.';
  return new DataError('INVALID_VALUE', `${fault}, which a signed ${typeName(field)} cannot hold. ${cure}`);
}

function longBuffer(values: Float64Array, column: NumberColumn, span: Span): BigInt64Array {
  const longs = new BigInt64Array(values.length);
  // Writing the two halves makes no bigint for a row.
  const halves = new Int32Array(longs.buffer);
  for (let row = 0; row < values.length; row++) {
    if (Math.abs(values[row]) <= Number.MAX_SAFE_INTEGER) {
      halves[2 * row] = values[row];
      halves[2 * row + 1] = Math.floor(values[row] / 2 ** 32);
    } else {
      const value = exactAt(column, span.from + row);
      if (!fitsBits(value, 64)) throw outOfRange(column, span, row);
      longs[row] = BigInt(value);
    }
  }
  return longs;
}
