import { locate } from '../../core/columns/batch.js';
import { type Column, numberColumn } from '../../core/columns/column.js';
import { isScalar } from '../../core/columns/kinds.js';
import { ReusedColumn } from '../../core/columns/reused.js';
import { type Field, findField, type Schema } from '../../core/columns/schema.js';
import { DataError, ParamError } from '../../core/errors.js';
import { printsLike, quote } from '../../core/wording.js';
import { request } from '../../pipeline/aggregates/aggregate.js';
import { abridge } from '../../pipeline/contract/display.js';
import type { FitContext, FitStep } from '../../pipeline/contract/fitting.js';
import { param } from '../../pipeline/contract/params.js';
import { Estimator, Model } from '../../pipeline/contract/stage.js';
import { columnPairParams, columnPairs, newColumn, wrongType } from '../../pipeline/contract/stage-columns.js';
import type { Kernel, KernelRows, Operation } from '../../pipeline/flow/operation.js';
import { type Rarity, rarityOf, type UnseenTally } from '../../pipeline/flow/unseen.js';
import { labelCounts } from '../categories/label-counts.js';
import { isMissing, LabelIndex, labelAt, UNKNOWN } from '../categories/label-index.js';
import { type SortedLabels, spellLabels } from '../categories/sorted-labels.js';

const params = {
  ...columnPairParams,
  stringOrderType: param.withDefault(
    param.choice(
      'The order in which labels get their indices. Labels that are equally frequent go in alphabetical order.',
      ['frequencyDesc', 'frequencyAsc', 'alphabetDesc', 'alphabetAsc'],
    ),
    'frequencyDesc',
  ),
  handleInvalid: param.withDefault(
    param.choice('For null, NaN or an unseen label: raise an error, skip the row, or keep it under one more index.', [
      'error',
      'skip',
      'keep',
    ]),
    'error',
  ),
};

const fitted = { labelsArray: param.list(param.list(param.text('The labels of each column, by index.'), 0)) };

const aggregates = { labelCounts };

type Results = { counts: SortedLabels[] };

/** Gives each distinct value of a column an index, from 0. */
export class StringIndexer extends Estimator<typeof params, StringIndexerModel, null, Results> {
  static override readonly type = 'StringIndexer';
  static override readonly params = params;
  static override readonly aggregates = aggregates;

  readonly #pairs = columnPairs(this);

  outline(schema: Schema): Operation[] {
    return this.#pairs.flatMap(({ input, output }): Operation[] => {
      const inputs = [categoryField(schema, input).name];
      const index: Operation = { inputs, output: { name: newColumn(schema, output), type: 'double' } };
      // No training row has an unseen label, so the rows that `skip` will drop are known already: null and NaN.
      return this.params.handleInvalid === 'skip'
        ? [index, { inputs, dropsRows: true, kernel: () => dropMissing }]
        : [index];
    });
  }

  start({ schema, budget }: FitContext): FitStep<StringIndexerModel, null, Results> {
    const inputs = this.#pairs.map(({ input }) => findField(schema, input).name);
    return {
      state: null,
      requests: { counts: request(aggregates, 'labelCounts', inputs, { budget, columns: inputs }) },
    };
  }

  advance(_: null, { counts }: Results): FitStep<StringIndexerModel, null, Results> {
    const columns = counts.map(spellLabels);
    const labelsArray = columns.map((column) => this.#order(column.labels, column.counts));
    const warnings = this.#pairs
      .filter((_pair, at) => labelsArray[at].length === 0)
      .map(({ input }) => `Column ${quote(input)} holds only missing values, so it has no labels.`);
    const model = new StringIndexerModel(this.params, { labelsArray });
    model.rarity = columns.map((column) => rarityOf(column.counts));
    return { model, warnings };
  }

  /** `labels` are in alphabetical order, which those that are equally frequent keep. */
  #order(labels: string[], counts: Float64Array): string[] {
    const { stringOrderType } = this.params;
    const sign = stringOrderType.endsWith('Asc') ? 1 : -1;
    if (stringOrderType.startsWith('alphabet')) return sign > 0 ? labels : labels.reverse();
    const byCount = new Map<number, string[]>();
    for (let at = 0; at < labels.length; at++) {
      const alike = byCount.get(counts[at]);
      if (alike) alike.push(labels[at]);
      else byCount.set(counts[at], [labels[at]]);
    }
    const ordered: string[] = [];
    for (const [, alike] of [...byCount].sort(([a], [b]) => sign * (a - b)))
      for (const label of alike) ordered.push(label);
    return ordered;
  }
}

export class StringIndexerModel extends Model<typeof params, typeof fitted> {
  static override readonly type = 'StringIndexerModel';
  static override readonly params = params;
  static override readonly fitted = fitted;

  readonly #pairs = columnPairs(this);
  readonly #indexes = this.labelsArray.map((labels) => new LabelIndex(labels));
  readonly #levels = this.labelsArray.map((labels) =>
    this.params.handleInvalid === 'keep' ? [...labels, UNKNOWN] : labels,
  );

  /** @internal For each column. It is no fitted field: Spark has none like it, and no score depends on it. */
  declare rarity?: readonly Rarity[];

  get labelsArray(): readonly (readonly string[])[] {
    return this.fitted.labelsArray;
  }

  /** The labels of the only column. */
  get labels(): readonly string[] {
    if (this.labelsArray.length === 1) return this.labelsArray[0];
    throw new ParamError('INVALID_PARAM', 'This StringIndexerModel has several columns. Use labelsArray.');
  }

  operations(schema: Schema): Operation[] {
    if (this.labelsArray.length !== this.#pairs.length) {
      throw new ParamError('INVALID_PARAM', 'labelsArray must hold one list for each input column.');
    }
    return this.#pairs.map(({ input, output }, at) => {
      const field = categoryField(schema, input);
      const skips = this.params.handleInvalid === 'skip';
      return {
        inputs: [field.name],
        output: { name: newColumn(schema, output), type: 'double', levels: { of: input, labels: this.#levels[at] } },
        vocabulary: { column: field.name, levels: this.labelsArray[at].length, rarity: this.rarity?.[at], skips },
        dropsRows: skips,
        kernel: () => this.#kernel(field, this.#indexes[at]),
      };
    });
  }

  #kernel(field: Field, index: LabelIndex): Kernel {
    const { handleInvalid } = this.params;
    const lookUp = index.lookup(field);
    const buffer = new ReusedColumn((capacity) => numberColumn(new Float64Array(capacity)));
    const unknown = index.labels.length;
    return (inputs, rows) => {
      const output = buffer.take(rows.length);
      const indices = output.values;
      const missed = lookUp(inputs[0], rows.length, indices);
      if (missed && handleInvalid !== 'keep') {
        for (let row = 0; row < rows.length; row++) {
          if (indices[row] !== unknown) continue;
          if (handleInvalid === 'error' || !rows.canDrop) throw unseen(field, inputs[0], rows, row, index.labels);
          rows.keep()[row] = 0;
        }
      }
      if (missed && rows.tally) countUnseen(rows.tally, field, inputs[0], indices, rows.length, unknown);
      return output;
    };
  }

  override verify(): void {
    const at = this.labelsArray.findIndex((labels) => new Set(labels).size < labels.length);
    if (at >= 0) throw new ParamError('INVALID_PARAM', `Column ${quote(this.#pairs[at].input)} has a label twice.`);
  }

  override largestColumn(): string {
    const sizes = this.labelsArray.map((labels) => labels.reduce((size, label) => size + label.length + 3, 0));
    return this.#pairs[sizes.indexOf(Math.max(...sizes))].input;
  }

  override describe(): Record<string, unknown> {
    const columns = this.#pairs.map(({ input, output }, at) => {
      const labels = this.labelsArray[at];
      return { inputCol: input, outputCol: output, size: labels.length, labels: abridge(labels) };
    });
    return { ...(columns.length === 1 ? columns[0] : { columns }), handleInvalid: this.params.handleInvalid };
  }
}

function categoryField(schema: Schema, name: string): Field {
  const field = findField(schema, name);
  if (!isScalar(field)) throw wrongType(field, 'text, a number, a boolean or a date');
  return field;
}

const dropMissing: Kernel = ([column], rows) => {
  for (let row = 0; row < rows.length; row++) if (isMissing(column, row)) rows.keep()[row] = 0;
};

function countUnseen(
  tally: UnseenTally,
  field: Field,
  column: Column,
  indices: Float64Array,
  length: number,
  unknown: number,
): void {
  let row = 0;
  const spell = (): string => labelAt(column, field, row) as string;
  for (; row < length; row++) {
    if (indices[row] !== unknown) continue;
    if (isMissing(column, row)) tally.values--;
    else tally.add(spell);
  }
}

function unseen(field: Field, column: Column, rows: KernelRows, row: number, labels: readonly string[]): DataError {
  const label = labelAt(column, field, row);
  const place = locate(rows, row);
  const missing = isMissing(column, row);
  const fault = missing
    ? `is ${label}${place}`
    : `has the value ${quote(label as string)}${place}, which training never saw`;
  const keep = "Set handleInvalid to 'keep' to give such values an index of their own";
  const skip = rows.canDrop ? ", or to 'skip' to leave their rows out" : '';
  const code = missing ? 'INVALID_VALUE' : 'UNSEEN_LABEL';
  const alike = missing ? '' : printsLike(label as string, labels);
  return new DataError(code, `Column ${quote(field.name)} ${fault}.${alike}`, { advice: `${keep}${skip}.` });
}
