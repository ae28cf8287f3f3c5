import type { Column, NumberColumn, TextColumn } from '../../core/columns/column.js';
import { kindOf } from '../../core/columns/kinds.js';
import { summarise } from '../../core/columns/row-kernels.js';
import type { Field } from '../../core/columns/schema.js';
import { scratch } from '../../core/columns/scratch.js';
import { mergeSpreads } from '../../core/spread.js';
import type { Scalar } from '../../core/sql/ast.js';
import { wideAt } from '../../core/sql/decimals.js';
import { formatValue } from '../../core/sql/format.js';
import type { Aggregate } from './aggregate.js';

type Levels = readonly (readonly [string, number])[] | null;

/** What a column looked like. NaN, and numbers too large to square, count as missing. */
export interface ColumnProfile {
  readonly name: string;
  readonly type: string;
  readonly rows: number;
  readonly missing: number;
  /** For numbers, booleans and dates, once there is a value. `squares` is Σ (x − mean)². */
  readonly moments?: { readonly mean: number; readonly squares: number; readonly min: number; readonly max: number };
  /** For text and other categories: each level's rows, by level. `null` once there are more than `MOST_LEVELS`. */
  readonly levels?: Levels;
}

export const MOST_LEVELS = 1000;
/** Longer text is told apart by its start alone, so that a run's record stays small. */
const MOST_CHARACTERS = 200;
const LARGEST = 1e140;

/** Its argument names the columns that are categories though they are not text. */
export const profile: Aggregate<readonly string[] | undefined, ColumnProfile[]> = {
  start(categories, fields) {
    const profiles = fields.map(({ name, type }): ColumnProfile => ({ name, type, rows: 0, missing: 0 }));
    const coded = new Set(categories);
    const counters = fields.map((field) => counterFor(field, coded.has(field.name)));
    return {
      add(columns, { length }) {
        for (const [at, column] of columns.entries()) {
          profiles[at] = mergeProfiles(profiles[at], { rows: length, ...contentsOf(column, length) });
          counters[at]?.add(column, length);
        }
      },
      finish: () =>
        profiles.map((column, at) => (counters[at] ? { ...column, levels: counters[at].finish() } : column)),
    };
  },
  merge: (earlier, later) => earlier.map((column, at) => mergeProfiles(column, later[at])),
};

function counterFor(field: Field, isCategory: boolean): TextCounter | NumberCounter | null {
  switch (kindOf(field)) {
    case 'number':
      return isCategory ? new NumberCounter(field) : null;
    case 'text':
      return new TextCounter();
    case 'vector':
    case 'list':
      return null;
  }
}

function hasNumber({ values, valid }: NumberColumn, row: number): boolean {
  return Math.abs(values[row]) < LARGEST && (valid === null || valid[row] === 1);
}

type Contents = Pick<ColumnProfile, 'missing' | 'moments'>;

function contentsOf(column: Column, length: number): Contents {
  switch (column.kind) {
    case 'number':
      return numberContents(column, length);
    case 'text':
      return { missing: countNegative(column.codes, length) };
    case 'list':
    case 'vector':
      return { missing: column.valid?.subarray(0, length).reduce((missing, flag) => missing - flag, length) ?? 0 };
  }
}

function countNegative(codes: Int32Array, length: number): number {
  let count = 0;
  for (let row = 0; row < length; row++) count += codes[row] >>> 31;
  return count;
}

const presentSpace = scratch(Float64Array);

function numberContents(column: NumberColumn, length: number): Contents {
  const whole = column.valid === null && length > 0 ? summarise(column.values, length) : undefined;
  if (whole && !Number.isNaN(whole.mean) && Math.max(-whole.min, whole.max) < LARGEST)
    return { missing: 0, moments: whole };
  const present = presentSpace(length);
  let count = 0;
  for (let row = 0; row < length; row++) if (hasNumber(column, row)) present[count++] = column.values[row];
  return { missing: length - count, ...(count > 0 && { moments: summarise(present, count) }) };
}

function mergeProfiles(a: ColumnProfile, b: Omit<ColumnProfile, 'name' | 'type'>): ColumnProfile {
  const merged = {
    ...a,
    rows: a.rows + b.rows,
    missing: a.missing + b.missing,
    ...(a.levels !== undefined && { levels: a.levels && b.levels ? sorted([...a.levels, ...b.levels]) : null }),
  };
  const [x, y] = [a.moments, b.moments];
  if (!x || !y) return y ? { ...merged, moments: y } : merged;
  const { mean, squares } = mergeSpreads({ ...x, weight: a.rows - a.missing }, { ...y, weight: b.rows - b.missing });
  return { ...merged, moments: { mean, squares, min: Math.min(x.min, y.min), max: Math.max(x.max, y.max) } };
}

function sorted(entries: Iterable<readonly [string, number]>): Levels {
  const counts = new Map<string, number>();
  for (const [level, rows] of entries) counts.set(level, (counts.get(level) ?? 0) + rows);
  return counts.size > MOST_LEVELS ? null : [...counts].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** Counts by code, and turns codes into levels only when the dictionary changes. */
class TextCounter {
  private levels: Levels = [];
  private dictionary: readonly string[] = [];
  private counts = new Float64Array(1);

  add(column: Column, length: number): void {
    const { codes, dictionary } = column as TextColumn;
    if (dictionary !== this.dictionary && this.finish()) {
      this.dictionary = dictionary;
      this.counts = new Float64Array(dictionary.length + 1);
    }
    const { counts } = this;
    if (this.levels) for (let row = 0; row < length; row++) counts[codes[row] + 1]++;
  }

  finish(): Levels {
    const met = this.dictionary.flatMap((level, code) =>
      this.counts[code + 1] > 0 ? [[level.slice(0, MOST_CHARACTERS), this.counts[code + 1]] as const] : [],
    );
    this.levels &&= sorted([...this.levels, ...met]);
    this.dictionary = [];
    return this.levels;
  }
}

class NumberCounter {
  private readonly counts = new Map<Scalar, number>();

  constructor(private readonly field: Field) {}

  add(column: Column, length: number): void {
    const { counts } = this;
    const numbers = column as NumberColumn;
    for (let row = 0; row < length && counts.size <= MOST_LEVELS; row++) {
      if (!hasNumber(numbers, row)) continue;
      const level = wideAt(numbers, row);
      counts.set(level, (counts.get(level) ?? 0) + 1);
    }
  }

  finish(): Levels {
    if (this.counts.size > MOST_LEVELS) return null;
    const { field } = this;
    // A whole number is one level as an int and as a double.
    const isWorded = field.type === 'boolean' || field.type === 'date' || field.type === 'timestamp';
    const spell = (value: Scalar): string =>
      isWorded || typeof value === 'string' ? formatValue(value, field) : `${value}`;
    return sorted([...this.counts].map(([value, rows]) => [spell(value), rows]));
  }
}
