/** A learner's aggregates read features, label, and perhaps a weight and an offset. */

import { locate, type Rows } from '../../core/columns/batch.js';
import { type Column, isNull, type NumberColumn, type VectorColumn } from '../../core/columns/column.js';
import { allFinite } from '../../core/columns/row-kernels.js';
import { type Field, slotName, vectorSize } from '../../core/columns/schema.js';
import { DataError, SchemaError } from '../../core/errors.js';
import { formatCount, plural, quote } from '../../core/wording.js';
import { unitWeights } from '../numerics/unit-weights.js';

/** Where the optional columns stand among an aggregate's inputs. */
export interface Roles {
  readonly weightAt?: number;
  readonly offsetAt?: number;
}

/** Each row's weight, once it is checked: 1 where there is no weight column. */
export function weightsOf(column: Column | undefined, field: Field | undefined, rows: Rows): Float64Array {
  if (!column || !field) return unitWeights(rows.length);
  const { values } = column as NumberColumn;
  for (let row = 0; row < rows.length; row++) {
    if (values[row] >= 0 && values[row] < Infinity && !isNull(column, row)) continue;
    const fault = `The weight column ${quote(field.name)} is ${isNull(column, row) ? 'null' : values[row]}${locate(rows, row)}.`;
    throw new DataError('INVALID_VALUE', fault, { advice: 'Weights must be finite and at least 0.' });
  }
  return values;
}

/** Refuses a null vector. */
export function checkVectors(x: VectorColumn, field: Field, rows: Rows): void {
  for (let row = 0; x.valid && row < rows.length; row++) {
    if (x.valid[row] === 0) {
      throw new DataError(
        'INVALID_VALUE',
        `Column ${quote(field.name)} is null${locate(rows, row)}. Filter such rows out.`,
      );
    }
  }
}

/** Refuses a null vector, and NaN or infinity by the feature's name. */
export function checkFeatures(x: VectorColumn, field: Field, rows: Rows): void {
  const { length } = rows;
  checkVectors(x, field, rows);
  const refuse = (slot: number, value: number, row: number): DataError => {
    const fault = `The feature ${quote(slotName(field, slot))} is ${value}${locate(rows, row)}.`;
    return new DataError(
      'INVALID_VALUE',
      `${fault} Features must be finite: fill such values, or filter their rows out.`,
    );
  };
  for (const { slot, values } of x.dense) {
    if (allFinite(values, length)) continue;
    for (let row = 0; row < length; row++) if (!Number.isFinite(values[row])) throw refuse(slot, values[row], row);
  }
  for (const { offset, codes, values } of x.sparse) {
    for (let row = 0; values && row < length; row++) {
      if (codes[row] >= 0 && !Number.isFinite(values[row])) throw refuse(offset + codes[row], values[row], row);
    }
  }
  for (const { offset, starts, indices, values } of x.ragged) {
    for (let at = 0; at < starts[length]; at++) {
      if (!Number.isFinite(values[at]))
        throw refuse(offset + indices[at], values[at], starts.findIndex((start) => start > at) - 1);
    }
  }
}

export function noRows(): DataError {
  return new DataError(
    'NO_ROWS',
    'There are no rows to fit on. Check the filter, the weights, and stages that skip rows.',
  );
}

/** Refuses features of another length than the model was fitted on. */
export function checkFeatureCount(features: Field, fitted: number): Field {
  const size = vectorSize(features) ?? fitted;
  if (size === fitted) return features;
  const counts = `${plural(size, 'feature')}, but the model was fitted on ${formatCount(fitted)}`;
  throw new SchemaError('COLUMN_TYPE', `Column ${quote(features.name)} has ${counts}.`);
}

export function tooLargeToSquare({ name }: Field, rows: Rows, row: number): DataError {
  return new DataError(
    'INVALID_VALUE',
    `Column ${quote(name)} has a value that is too large to square${locate(rows, row)}.`,
    {
      advice: 'Scale it down, or filter such rows out.',
    },
  );
}
