/** What the choices are made from: counts of all rows, and a sample of the training rows. No held-out label is kept. */

import type { Column, NumberColumn } from '../../core/columns/column.js';
import { HASH_RANGE, hashOfRows } from '../../core/columns/random.js';
import { type Field, isNumeric } from '../../core/columns/schema.js';
import { copyRange, copyRows, inBatches } from '../../core/columns/take.js';
import { DataError } from '../../core/errors.js';
import { quoteName } from '../../core/sql/index.js';
import { quote } from '../../core/wording.js';
import { countTap, type PassResult, type PassStep, partialOf, type Tap, tap } from '../../engine/passes/pass.js';
import { ENGINE_AGGREGATES } from '../../engine/passes/prepared-pass.js';
import { runPass } from '../../engine/run-pass.js';
import { resolveSource, type Snapshot } from '../../io/sources/index.js';
import { isMissing, labelAt, numberKey } from '../../ml/categories/label-index.js';
import { spellLabels } from '../../ml/categories/sorted-labels.js';
import { StringIndexer } from '../../ml/estimators.js';
import { request } from '../../pipeline/aggregates/aggregate.js';
import { type RowSample, tableOf } from '../../pipeline/aggregates/sample.js';
import { MAX_MODEL_BYTES } from '../../pipeline/contract/cap.js';
import type { RunOptions } from '../../pipeline/contract/fitting.js';
import { resolveParams } from '../../pipeline/contract/params.js';
import { DAY } from '../job/clock.js';
import { type JobColumn, SPLIT_KEYS } from '../job/job.js';
import { stepsTo } from '../job/row-steps.js';
import { surveyTimes } from '../job/timeline.js';

const MAX_SAMPLE_ROWS = 50_000;
const MIN_SAMPLE_ROWS = 1000;
const MAX_SAMPLE_CELLS = 2_000_000;
/** How many times the sample's rows a trial may hold. */
const LARGER = 10;

export const SPLIT = resolveParams('The split', SPLIT_KEYS);

export interface Sampled {
  readonly field: Field;
  /** True for text, and for keys that have too many digits for their doubles to tell them apart. */
  readonly isNominal: boolean;
  /** NaN for a gap or an infinity. A nominal column is numbered by its distinct values. */
  readonly values: Float64Array;
  /** Those that are not gaps, ascending, and how many differ. */
  readonly present: Float64Array;
  readonly levels: number;
  /** The values that a nominal column's numbers stand for. */
  readonly texts: readonly string[];
  /** For dates and timestamps: each row's days since 1970, and the expression for its time. */
  readonly time?: { readonly days: Float64Array; readonly sql: string; readonly isDate: boolean };
  /** A row's value as a StringIndexer names it. */
  textAt(row: number): string;
}

/** The columns to profile. */
export interface Roles {
  readonly label: Field;
  readonly fields: readonly Field[];
  readonly time?: Field;
  /** If some of them are not the data's own: how those are made. */
  readonly columns?: readonly JobColumn[];
}

export interface Profile {
  readonly rows: number;
  readonly unlabelledRows: number;
  readonly trainingRows: number;
  readonly label: Sampled;
  readonly columns: readonly Sampled[];
  /** The column by which the latest rows are held out, if any. */
  readonly time?: Sampled;
  /** At most about this many training rows, as data of their own. More than the sample's take a pass. */
  dataset(most: number): Promise<Snapshot>;
  /** The rows of each class among all training rows. It takes a pass if the sample is not all of them. */
  countClasses(): Promise<Map<string, number>>;
}

/** The condition that a column has a usable value. NaN is greater than every number, so it fails too. */
export function hasValue({ name, type }: Field): string {
  const floating = type === 'double' || type === 'float';
  return floating ? `abs(${quoteName(name)}) < double('inf')` : `${quoteName(name)} IS NOT NULL`;
}

export async function profileData(
  snapshot: Snapshot,
  { label, fields, time, columns: derived = [] }: Roles,
  options: RunOptions,
): Promise<Profile> {
  const { schema, shards } = snapshot;
  const plan = { columns: derived, filter: { expression: hasValue(label) }, split: { ...SPLIT, time: time?.name } };
  const timeline = await surveyTimes(plan, snapshot, options);
  let number = timeline?.passes ?? 0;
  const run = (task: string, own: PassStep[]): Promise<PassResult> =>
    runPass({ pass: { schema, steps: own }, shards, number: ++number, task }, options);
  const counts = ['rows', 'labelled rows', 'training rows'].map(countTap);
  const steps = stepsTo('train', plan, timeline);
  const [labelled, training] = [steps.slice(0, derived.length + 1), steps.slice(derived.length + 1)];
  const all = [label, ...fields];
  const read = [...new Set([...all, ...(time ? [time] : [])])];
  const limit = Math.max(MIN_SAMPLE_ROWS, Math.min(MAX_SAMPLE_ROWS, Math.floor(MAX_SAMPLE_CELLS / all.length)));
  const inputs = read.map(({ name }) => name);
  const sampling = (most: number): Tap<RowSample> =>
    tap('sample', request(ENGINE_AGGREGATES, 'sample', inputs, { level: 0, limit: most }));
  const sample = sampling(limit);
  const result = await run('profiling', [counts[0], ...labelled, counts[1], ...training, counts[2], sample]);
  const [rows, labelledRows, trainingRows] = counts.map((count) => partialOf(result, count));
  const table = tableOf(partialOf(result, sample));
  if (trainingRows === 0) {
    const fault = labelledRows === 0 ? 'No row has' : 'No training row has';
    throw new DataError('NO_ROWS', `${fault} a value in the label column ${quote(label.name)}. Give labelled data.`);
  }
  const [target, ...columns] = all.map((field, at) => sampled(field, table.columns[at], table.length, at > 0));

  async function countClasses(): Promise<Map<string, number>> {
    if (table.length === trainingRows) return tally(Array.from(target.values, (_, row) => target.textAt(row)));
    const args = { budget: { cap: MAX_MODEL_BYTES, left: MAX_MODEL_BYTES }, columns: [label.name] };
    const owner = { type: StringIndexer.type };
    const labels = tap('labels', request(StringIndexer.aggregates, 'labelCounts', [label.name], args), { owner });
    const [classes] = partialOf(await run('counting classes', [...steps, labels]), labels);
    const { labels: names, counts } = spellLabels(classes);
    return new Map(names.map((name, at) => [name, counts[at]]));
  }
  async function dataset(most: number): Promise<Snapshot> {
    const more = sampling(Math.min(most, LARGER * limit));
    const isHeld = most <= 2 * table.length || table.length === trainingRows;
    const own = isHeld ? table : tableOf(partialOf(await run('sampling', [...steps, more]), more));
    const draws = hashOfRows('trial')(own);
    const kept = Int32Array.from(draws.subarray(0, own.length).keys()).filter(
      (row) => draws[row] < (HASH_RANGE * most) / own.length,
    );
    const batches = Array.from(inBatches(copyRows(own, kept, kept.length)), (batch) => copyRange(batch));
    return resolveSource({ kind: 'memory', schema: read, batches });
  }

  const unlabelledRows = rows - labelledRows;
  return {
    rows,
    unlabelledRows,
    trainingRows,
    label: target,
    columns,
    time: time && sampled(time, table.columns[read.indexOf(time)], table.length, false),
    dataset,
    countClasses,
  };
}

export function tally<T>(values: Iterable<T>): Map<T, number> {
  const counts = new Map<T, number>();
  for (const value of values) if (!Number.isNaN(value)) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

function sampled(field: Field, column: Column, length: number, isFeature: boolean): Sampled {
  const isNominal =
    column.kind === 'text' || (isFeature && isNumeric(field) && mergesKeys(column as NumberColumn, length));
  const textAt = (row: number): string => labelAt(column, field, row) as string;
  const codes = new Map<string, number>();
  const values = Float64Array.from({ length }, (_, row): number => {
    if (field.type === 'null' || isMissing(column, row)) return Number.NaN;
    if (!isNominal) {
      const value = (column as NumberColumn).values[row];
      return Number.isFinite(value) ? value : Number.NaN;
    }
    const text = textAt(row);
    if (!codes.has(text)) codes.set(text, codes.size);
    return codes.get(text) as number;
  });
  const present = presentIn(values).sort();
  let levels = 0;
  for (let at = 0; at < present.length; at++) levels += Number(at === 0 || present[at] !== present[at - 1]);
  return { field, isNominal, values, present, levels, texts: [...codes.keys()], textAt, time: timeOf(field, values) };
}

function timeOf({ name, type }: Field, values: Float64Array): Sampled['time'] {
  const sql = quoteName(name);
  if (type === 'date') return { days: values, sql, isDate: true };
  return type === 'timestamp' ? { days: values.map((micros) => micros / DAY), sql, isDate: false } : undefined;
}

export function presentIn(values: Float64Array): Float64Array {
  const present = new Float64Array(values.length);
  let count = 0;
  for (let row = 0; row < values.length; row++) if (!Number.isNaN(values[row])) present[count++] = values[row];
  return present.subarray(0, count);
}

/** A quantity past 2^53, such as a time in nanoseconds, may lose a few distinct values as doubles. Keys lose many. */
function mergesKeys(column: NumberColumn, length: number): boolean {
  if (!column.exact && !column.digits) return false;
  const rows = Array.from({ length }, (_, row) => row).filter((row) => !isMissing(column, row));
  const distinct = (keyAt: (row: number) => unknown): number => new Set(rows.map(keyAt)).size;
  return distinct((row) => column.values[row]) < 0.9 * distinct((row) => numberKey(column, row));
}

/** A table with fewer training rows should be fitted in a few seconds, so its work is held to a budget. */
export const SMALL_ROWS = 25_000;
