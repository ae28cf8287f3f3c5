import { randomInt } from 'node:crypto';
import type { Table } from 'apache-arrow';
import { type DataType, vectorSize } from '../../core/columns/schema.js';
import { type Row, rowAt } from '../../core/columns/values.js';
import { ParamError } from '../../core/errors.js';
import { checkSyntax, needsSeed } from '../../core/sql/index.js';
import { runFit } from '../../engine/fit/fit-loop.js';
import { checkRunOptions } from '../../engine/fit/run-options.js';
import { classOf, toRecord } from '../../engine/passes/catalogue.js';
import type { Plan, Step } from '../../engine/passes/plan.js';
import type { EncodeArgs } from '../../io/sinks/encode.js';
import { absolutePath, storeFor } from '../../io/storage/index.js';
import { type UnseenLevels, unseenWarnings } from '../../ml/categories/unseen-levels.js';
import { TRAINED_ON } from '../../ml/model/format.js';
import { construct, recordOf, titleOf } from '../../ml/model/stage-records.js';
import type { FitOptions, RunOptions } from '../../pipeline/contract/fitting.js';
import { checkArgument, param, resolveParams } from '../../pipeline/contract/params.js';
import {
  type Estimator,
  EVALUATE,
  type Evaluator,
  FIT,
  type StageHost,
  TRANSFORM,
  type Transformer,
} from '../../pipeline/contract/stage.js';
import { countRows, countUnseen, encodeRows, evaluateRows, type RowCounts, resolvePlan, takeRows } from './actions.js';
import { extendPlan } from './extend-plan.js';
import { objectCeiling } from './heap-limits.js';
import { formatTable } from './table-text.js';

export interface ColumnInfo {
  readonly name: string;
  readonly type: DataType;
  /** A vector's length. */
  readonly size?: number;
  /** Why an `unreadable` column is so. */
  readonly problem?: string;
}

export interface SplitOptions {
  /** @default chosen at random when the split is made */
  readonly seed?: number;
  /** A key column. Rows with the same key land on the same side. By default a row's file and position decide. */
  readonly by?: string;
}

export interface CsvWriteOptions extends RunOptions {
  /** Puts `'` before text that a spreadsheet would run as a formula. @default true */
  readonly escapeFormulas?: boolean;
}

/** Each writes one file, which appears whole or not at all, and replaces any that was there. */
interface DatasetWriter {
  parquet(path: string | URL, options?: RunOptions): Promise<RowCounts>;
  csv(path: string | URL, options?: CsvWriteOptions): Promise<RowCounts>;
}

const SPLIT_OPTIONS = { seed: param.optional(param.integer('')), by: param.optional(param.column('')) };
const ROW_COUNT = param.integer('', { min: 0 });

/** A dataset's plan, for the library's own use. */
export let planOf: (dataset: Dataset) => Plan;

/** A lazy, immutable table. Steps return a new dataset and read nothing; actions read the data. */
export class Dataset implements StageHost {
  readonly #plan: Plan;

  static {
    planOf = (dataset) => {
      if (dataset instanceof Dataset) return dataset.#plan;
      throw new ParamError(
        'INVALID_PARAM',
        'Expected a Dataset, as made by read.parquet, range, fromRows or fromArrow.',
      );
    };
  }

  /** Use `read`, `range`, `fromRows` or `fromArrow`. */
  constructor(plan: Plan) {
    this.#plan = plan;
  }

  /** Adds or replaces a column, given in Spark SQL. */
  withColumn(name: string, expression: string): Dataset {
    checkArgument('withColumn', 'name', param.column(''), name);
    return withStep(this, { op: 'withColumn', name, ...sql('withColumn', expression) });
  }

  /** Keeps the rows for which a Spark SQL condition is true. */
  filter(condition: string): Dataset {
    return withStep(this, { op: 'filter', ...sql('filter', condition) });
  }

  select(...names: (string | readonly string[])[]): Dataset {
    return withStep(this, {
      op: 'select',
      names: checkArgument('select', 'names', param.list(param.text('')), names.flat()),
    });
  }

  drop(...names: (string | readonly string[])[]): Dataset {
    return withStep(this, {
      op: 'drop',
      names: checkArgument('drop', 'names', param.list(param.text(''), 0), names.flat()),
    });
  }

  /** Parts that never overlap and lose no row, in proportion to `weights`. They do not depend on the engine. */
  randomSplit<const Weights extends readonly number[]>(
    weights: Weights,
    options?: SplitOptions,
  ): { -readonly [K in keyof Weights]: Dataset } {
    checkArgument('randomSplit', 'weights', param.list(param.number('', { min: 0 })), weights);
    const { seed = randomInt(2 ** 47), by } = resolveParams('randomSplit', SPLIT_OPTIONS, options);
    const bounds = weights.reduce((sums, weight, at) => sums.concat(sums[at] + weight), [0]);
    const total = bounds[weights.length];
    if (total === 0) throw new ParamError('INVALID_PARAM', 'randomSplit needs a weight above 0.');
    const parts = weights.map((_, at) =>
      withStep(this, { op: 'split', seed, by, from: bounds[at] / total, to: bounds[at + 1] / total }),
    );
    return parts as { [K in keyof Weights]: Dataset };
  }

  /** The columns. For CSV it reads every row, to find the types. For Parquet it reads rows only to find a list's length. */
  async schema(options?: RunOptions): Promise<ColumnInfo[]> {
    const { schema } = await resolvePlan(this.#plan, checkRunOptions('schema', options));
    return schema.map((field) => ({
      name: field.name,
      type: field.type,
      ...(field.type === 'vector' && { size: vectorSize(field) }),
      ...(field.problem && { problem: field.problem }),
    }));
  }

  /** What was guessed or passed over in reading CSV, and the units of Parquet's durations, as sentences. */
  async describeSource(options?: RunOptions): Promise<string[]> {
    const { snapshot } = await resolvePlan(this.#plan, checkRunOptions('describeSource', options));
    return [...(snapshot.notes ?? [])];
  }

  async count(options?: RunOptions): Promise<number> {
    return countRows(this.#plan, checkRunOptions('count', options));
  }

  /** The columns in which the fitted stages that made this dataset meet values that training never saw. */
  async unseen(options?: RunOptions): Promise<UnseenLevels[]> {
    return countUnseen(this.#plan, checkRunOptions('unseen', options));
  }

  async head(n = 5, options?: RunOptions): Promise<Row[]> {
    return (await this.#rows(checkArgument('head', 'n', ROW_COUNT, n), checkRunOptions('head', options))).rows;
  }

  async collect(options?: RunOptions): Promise<Row[]> {
    return (await this.#rows(Number.POSITIVE_INFINITY, checkRunOptions('collect', options))).rows;
  }

  async toArrow(options?: RunOptions): Promise<Table> {
    const { schema, batches } = warned(
      await takeRows(this.#plan, Number.POSITIVE_INFINITY, checkRunOptions('toArrow', options)),
    );
    return (await import('../../io/arrow/to-arrow.js')).toArrowTable(schema, batches);
  }

  /** Prints the first rows, 20 by default, as a table. */
  show(options?: RunOptions): Promise<void>;
  show(n: number, options?: RunOptions): Promise<void>;
  async show(first?: number | RunOptions, second?: RunOptions): Promise<void> {
    const [n, options] =
      typeof first === 'number' ? [checkArgument('show', 'n', ROW_COUNT, first), second] : [20, first];
    const { schema, rows } = await this.#rows(n + 1, checkRunOptions('show', options));
    console.log(formatTable(schema, rows.slice(0, n)) + (rows.length > n ? '\n…' : ''));
  }

  get write(): DatasetWriter {
    const save = async (path: string | URL, args: EncodeArgs, options?: RunOptions): Promise<RowCounts> => {
      const target = absolutePath(path);
      return warned(
        await encodeRows(
          this.#plan,
          args,
          (bytes) => storeFor(target).write(target, bytes),
          checkRunOptions('write', options),
        ),
      );
    };
    return {
      parquet: (path, options) => save(path, { format: 'parquet' }, options),
      csv: (path, { escapeFormulas, ...options } = {}) =>
        save(path, { format: 'csv', options: { escapeFormulas } }, options),
    };
  }

  async #rows(limit: number, options: RunOptions): Promise<{ schema: ColumnInfo[]; rows: Row[] }> {
    const { schema, batches } = warned(await takeRows(this.#plan, limit, options, objectCeiling));
    const rows = batches.flatMap(({ length, columns }) =>
      Array.from({ length }, (_, row) => rowAt(schema, columns, row)),
    );
    return { schema: [...schema], rows };
  }

  [TRANSFORM](stage: Transformer): Dataset {
    return withStep(this, {
      op: 'stage',
      stage: toRecord(stage),
      title: titleOf(stage, 0, 1),
      inputs: TRAINED_ON.get(stage),
    });
  }

  async [FIT](estimator: Estimator, options?: FitOptions): Promise<Transformer> {
    const { inputs, stages, summary } = await runFit(this.#plan, [estimator], options);
    const record = recordOf(stages[0]);
    const model = construct(classOf(record), record, { schema: inputs, summary }) as Transformer;
    TRAINED_ON.set(model, inputs);
    return model;
  }

  async [EVALUATE](evaluator: Evaluator, options?: RunOptions): Promise<Record<string, number>> {
    return warned(await evaluateRows(this.#plan, evaluator, checkRunOptions('evaluate', options))).metrics();
  }
}

/** Rows and metrics have no place for a warning, so it goes where Node's own do. */
function warned<Result extends Pick<RowCounts, 'unseen'>>(result: Result): Result {
  for (const warning of unseenWarnings(result.unseen ?? []))
    process.emitWarning(warning, { type: 'ShardfitWarning', code: 'UNSEEN_LEVELS' });
  return result;
}

export function withStep(dataset: Dataset, step: Step): Dataset {
  return new Dataset(extendPlan(planOf(dataset), step));
}

/** An unseeded `rand()` takes its seed here, so that every pass sees the same rows. */
function sql(method: string, expression: string): { expression: string; seed: number } {
  checkSyntax(checkArgument(method, 'the expression', param.text(''), expression));
  return { expression, seed: needsSeed(expression) ? randomInt(2 ** 47) : 0 };
}
