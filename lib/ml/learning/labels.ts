import { locate, type Rows } from '../../core/columns/batch.js';
import { isNull, type NumberColumn } from '../../core/columns/column.js';
import { toCodes } from '../../core/columns/row-kernels.js';
import type { Field } from '../../core/columns/schema.js';
import { scratch } from '../../core/columns/scratch.js';
import { DataError } from '../../core/errors.js';
import { quoteName } from '../../core/sql/index.js';
import { formatCount, listNames, quote } from '../../core/wording.js';
import { UNKNOWN } from '../categories/label-index.js';

export const MAX_CLASSES = 4096;

/** The values that a label may take. */
const DOMAINS = {
  'two classes': { min: 0, max: 1, whole: true, wanted: '0 or 1' },
  classes: {
    min: 0,
    max: MAX_CLASSES - 1,
    whole: true,
    wanted: `a class: 0, 1, 2 and so on, below ${formatCount(MAX_CLASSES)}`,
  },
  real: { min: -Number.MAX_VALUE, max: Number.MAX_VALUE, whole: false, wanted: 'a finite number' },
  'not negative': { min: 0, max: Number.MAX_VALUE, whole: false, wanted: 'at least 0 for this model' },
  positive: { min: Number.MIN_VALUE, max: Number.MAX_VALUE, whole: false, wanted: 'above 0 for this model' },
  share: { min: 0, max: 1, whole: false, wanted: 'from 0 to 1 for this model' },
};

export type LabelDomain = keyof typeof DOMAINS;

const classSpace = scratch(Int32Array);

/** The first row outside the domain, or -1. */
function firstOutside({ values, valid }: NumberColumn, length: number, domain: LabelDomain): number {
  const { min, max, whole } = DOMAINS[domain];
  if (whole && valid === null && toCodes(values, length, max + 1, max + 1, classSpace(length))) return -1;
  for (let row = 0; row < length; row++) {
    const value = values[row];
    if (!(value >= min && value <= max) || (whole && (value | 0) !== value) || (valid !== null && valid[row] === 0))
      return row;
  }
  return -1;
}

export function checkLabels(column: NumberColumn, field: Field, rows: Rows, domain: LabelDomain): Float64Array {
  const row = firstOutside(column, rows.length, domain);
  if (row < 0) return column.values;
  const value = isNull(column, row) ? null : column.values[row];
  if (value !== null && field.levels && DOMAINS[domain].whole) throw extraClass(field, value, locate(rows, row));
  const fault = `The label column ${quote(field.name)} is ${value}${locate(rows, row)}, but must be ${DOMAINS[domain].wanted}.`;
  throw new DataError('INVALID_LABEL', fault, { advice: cure(quoteName(field.name), value, domain) });
}

/** For a label that an indexer made. Its index would mean nothing to the reader, so the values are named. */
export function extraClass({ name, levels }: Field, index: number, place: string): DataError {
  const { of = name, labels = [] } = levels ?? {};
  const isUnseen = labels[index] === UNKNOWN;
  const value = isUnseen ? 'is missing or new' : `is ${quote(labels[index] ?? String(index))}`;
  const known = labels.filter((label) => label !== UNKNOWN);
  const classes =
    known.length > 2 ? `${formatCount(known.length)} values, ${listNames(known)}` : `the classes ${listNames(known)}`;
  const limit = index < MAX_CLASSES ? 'two classes' : `${formatCount(MAX_CLASSES)} classes`;
  const fault = `The label column ${quote(of)} ${value}${place}. It has ${classes}, and only ${limit} are allowed here.`;
  return new DataError('INVALID_LABEL', fault, {
    advice: 'If some values mean the same, spell them alike. Otherwise filter such rows out.',
  });
}

export function checkOffsets(column: NumberColumn, field: Field, rows: Rows): Float64Array {
  const row = firstOutside(column, rows.length, 'real');
  if (row < 0) return column.values;
  const fault = `The offset column ${quote(field.name)} is ${isNull(column, row) ? null : column.values[row]}${locate(rows, row)}.`;
  throw new DataError('INVALID_VALUE', fault, {
    advice: 'Offsets must be finite: fill such values, or filter their rows out.',
  });
}

function cure(name: string, value: number | null, domain: LabelDomain): string {
  if (value === null) return `Leave such rows out with the filter ${name} IS NOT NULL.`;
  if (Number.isNaN(value)) return `Leave such rows out with the filter NOT isnan(${name}).`;
  if (!DOMAINS[domain].whole)
    return domain === 'real' ? 'Filter such rows out.' : 'Filter such rows out, or choose another family or lossType.';
  const derive = `Derive a label of two classes, such as CASE WHEN ${name} ${value < 0 ? '> 0' : `>= ${value}`} THEN 1 ELSE 0 END.`;
  return domain === 'classes' && value > 0 ? `${derive} For a quantity, use LinearRegression.` : derive;
}
