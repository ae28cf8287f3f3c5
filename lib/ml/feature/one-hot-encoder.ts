import { locate, type Rows } from '../../core/columns/batch.js';
import { isNull, type NumberColumn, vectorColumn } from '../../core/columns/column.js';
import { ReusedColumn } from '../../core/columns/reused.js';
import { toCodes } from '../../core/columns/row-kernels.js';
import { type Field, levelAt, lookUpField, type Schema, type Segment } from '../../core/columns/schema.js';
import { DataError, ParamError, SchemaError } from '../../core/errors.js';
import { plural, quote } from '../../core/wording.js';
import { type Aggregate, request } from '../../pipeline/aggregates/aggregate.js';
import { modelTooLarge } from '../../pipeline/contract/cap.js';
import type { FitContext, FitStep } from '../../pipeline/contract/fitting.js';
import { param } from '../../pipeline/contract/params.js';
import { Estimator, Model } from '../../pipeline/contract/stage.js';
import { columnPairParams, columnPairs, newColumn, numericField } from '../../pipeline/contract/stage-columns.js';
import type { Kernel, Operation } from '../../pipeline/flow/operation.js';
import { countUnseenIndex } from '../categories/label-index.js';

const params = {
  ...columnPairParams,
  dropLast: param.withDefault(param.flag('Whether the last category is all zeros, as the reference level.'), true),
  handleInvalid: param.withDefault(
    param.choice('For an index not seen in training: raise an error, or keep it as one more category.', [
      'error',
      'keep',
    ]),
    'error',
  ),
};

const MAX_CATEGORIES = 2 ** 24;

const fitted = {
  categorySizes: param.list(param.integer('How many categories each column has.', { min: 0, max: MAX_CATEGORIES })),
};

/** The largest index in each column, or -1. */
const largestIndex: Aggregate<undefined, number[]> = {
  start(_, fields) {
    const largest = fields.map(() => -1);
    return {
      add(columns, rows) {
        for (const [at, column] of (columns as NumberColumn[]).entries()) {
          for (let row = 0; row < rows.length; row++) {
            if (isNull(column, row)) continue;
            const value = column.values[row];
            if (!Number.isInteger(value) || value < 0) throw badIndex(fields[at], column, rows, row, INDEX_IT);
            if (value > largest[at]) largest[at] = value;
          }
        }
      },
      finish: () => largest,
    };
  },
  merge: (earlier, later) => earlier.map((value, at) => Math.max(value, later[at])),
};

const INDEX_IT = 'Put a StringIndexer before the OneHotEncoder.';

const aggregates = { largestIndex };

type Results = { largest: number[] };

/** Turns a column of category indices into vectors with at most one 1. */
export class OneHotEncoder extends Estimator<typeof params, OneHotEncoderModel, null, Results> {
  static override readonly type = 'OneHotEncoder';
  static override readonly params = params;
  static override readonly aggregates = aggregates;

  readonly #pairs = columnPairs(this);

  outline(schema: Schema): Operation[] {
    return this.#pairs.map(({ input, output }) => ({
      inputs: [numericField(schema, input, INDEX_IT).name],
      output: { name: newColumn(schema, output), type: 'vector' },
    }));
  }

  start(context: FitContext): FitStep<OneHotEncoderModel, null, Results> {
    // An indexer's output says how many levels it has, so the usual pipeline needs no pass here.
    const inputs = this.#fields(context).flatMap((field) => (field.levels ? [] : [field.name]));
    if (inputs.length === 0) return this.advance(null, { largest: [] }, context);
    return { state: null, requests: { largest: request(aggregates, 'largestIndex', inputs) } };
  }

  advance(_: null, { largest }: Results, context: FitContext): FitStep<OneHotEncoderModel, null, Results> {
    const fields = this.#fields(context);
    let scanned = 0;
    const categorySizes = fields.map(({ name, levels }) => {
      const size = levels ? levels.labels.length : largest[scanned++] + 1;
      if (size <= MAX_CATEGORIES) return size;
      throw modelTooLarge(context.budget.cap, name, `column ${quote(name)} has the index ${size - 1}`);
    });
    const warnings = fields
      .filter((_field, at) => categorySizes[at] <= 1)
      .map(
        ({ name, levels }) => `Column ${quote(levels?.of ?? name)} has only one level, so it tells the model nothing.`,
      );
    return { model: new OneHotEncoderModel(this.params, { categorySizes }), warnings };
  }

  #fields({ schema }: FitContext): Field[] {
    return this.#pairs.map(({ input }) => numericField(schema, input));
  }
}

export class OneHotEncoderModel extends Model<typeof params, typeof fitted> {
  static override readonly type = 'OneHotEncoderModel';
  static override readonly params = params;
  static override readonly fitted = fitted;

  readonly #pairs = columnPairs(this);

  get categorySizes(): readonly number[] {
    return this.fitted.categorySizes;
  }

  operations(schema: Schema): Operation[] {
    if (this.categorySizes.length !== this.#pairs.length) {
      throw new ParamError('INVALID_PARAM', 'categorySizes must hold one size for each input column.');
    }
    return this.#pairs.map(({ input, output }, at) => {
      const field = numericField(schema, input, INDEX_IT);
      const levels = field.levels?.labels.length ?? this.categorySizes[at];
      if (levels !== this.categorySizes[at]) {
        const counts = `${plural(levels, 'label')}, but the encoder was fitted on ${this.categorySizes[at]}`;
        throw new SchemaError(
          'COLUMN_TYPE',
          `Column ${quote(field.name)} indexes ${counts}. Fit both stages together.`,
        );
      }
      const segment = this.#segment(at, field);
      return {
        inputs: [field.name],
        output: { name: newColumn(schema, output), type: 'vector', segments: [segment] },
        // An indexer counts its own.
        vocabulary: field.levels ? undefined : { column: field.name, levels },
        kernel: () => this.#kernel(field, this.categorySizes[at], segment.size),
      };
    });
  }

  #size(at: number): number {
    const { handleInvalid, dropLast } = this.params;
    return Math.max(0, this.categorySizes[at] + Number(handleInvalid === 'keep') - Number(dropLast));
  }

  #segment(at: number, field: Field | undefined): Segment {
    const categories = this.categorySizes[at];
    const { of: name = this.#pairs[at].input, labels } = field?.levels ?? {};
    return { name, size: this.#size(at), ...(labels?.length === categories ? { labels } : { categories }) };
  }

  #kernel(field: Field, categories: number, size: number): Kernel {
    const keeps = this.params.handleInvalid === 'keep';
    const cure = `Training saw indices below ${categories}. Set handleInvalid to 'keep' to accept others.`;
    const buffer = new ReusedColumn((capacity) =>
      vectorColumn(size, [], [{ offset: 0, codes: new Int32Array(capacity), values: null }]),
    );
    return (inputs, rows) => {
      const column = inputs[0] as NumberColumn;
      const { values, valid } = column;
      const { length } = rows;
      const output = buffer.take(length);
      const { codes } = output.sparse[0];
      if (valid === null && toCodes(values, length, categories, size, codes)) return output;
      for (let row = 0; row < length; row++) {
        let code = values[row] | 0;
        if (code !== values[row] || code < 0 || code >= categories || (valid !== null && valid[row] === 0)) {
          if (!keeps) throw badIndex(field, column, rows, row, cure);
          code = categories;
          if (rows.tally) countUnseenIndex(rows.tally, column, row);
        }
        // -1 from `size` up, without a branch: the reference level may be half of the rows.
        codes[row] = code | ((size - 1 - code) >> 31);
      }
      return output;
    };
  }

  override describe(): Record<string, unknown> {
    const columns = this.#pairs.map(({ input, output }, at) => {
      const size = this.#size(at);
      const reference =
        this.params.dropLast && this.categorySizes[at] + Number(this.params.handleInvalid === 'keep') > 0
          ? levelAt(this.#segment(at, lookUpField(this.schema, input)), size)
          : undefined;
      return { inputCol: input, outputCol: output, size, ...(reference !== undefined && { reference }) };
    });
    return { ...(columns.length === 1 ? columns[0] : { columns }), handleInvalid: this.params.handleInvalid };
  }
}

function badIndex(field: Field, column: NumberColumn, rows: Rows, row: number, cure: string): DataError {
  const value = isNull(column, row) ? 'null' : column.values[row];
  const fault = `Column ${quote(field.name)} is ${value}${locate(rows, row)}, which is not a category's index.`;
  return new DataError('INVALID_VALUE', fault, { advice: cure });
}
