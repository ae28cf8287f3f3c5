import { locate, type Rows } from '../../core/columns/batch.js';
import { type Column, isNull, type NumberColumn } from '../../core/columns/column.js';
import { unexpectedKind } from '../../core/columns/kinds.js';
import { type Field, findField, type Schema, vectorSize } from '../../core/columns/schema.js';
import { vectorAt } from '../../core/columns/values.js';
import { DataError } from '../../core/errors.js';
import { Loans } from '../../core/spare-buffers.js';
import { quote } from '../../core/wording.js';
import type { Accumulator, Aggregate, Request } from '../../pipeline/aggregates/aggregate.js';
import { ignored, param } from '../../pipeline/contract/params.js';
import { Evaluator } from '../../pipeline/contract/stage.js';
import { numericField, wrongType } from '../../pipeline/contract/stage-columns.js';
import { extraClass } from '../learning/labels.js';
import { weightsOf } from '../learning/training-rows.js';
import { sum } from '../numerics/design.js';
import { areas, EXACT_SCORES, mergeRankings, type Ranking, rank } from './ranking.js';

const params = {
  rawPredictionCol: param.withDefault(
    param.column('The score: a number, or a vector with one for each class.'),
    'rawPrediction',
  ),
  labelCol: param.withDefault(param.column('The true class: 0 or 1, or a boolean.'), 'label'),
  weightCol: param.optional(param.column("Each row's weight. Without it every row weighs 1.")),
  metricName: param.withDefault(
    param.choice('The metric that evaluate gives.', ['areaUnderROC', 'areaUnderPR']),
    'areaUnderROC',
  ),
  numBins: ignored(param.integer("How coarse Spark's curves are. Here the areas are always as with 0.", { min: 0 })),
};

/** Its argument is how many distinct scores are kept apart. */
const ranking: Aggregate<number, Ranking> = {
  start: (exactScores, fields) => new Ranker(fields, exactScores),
  merge: mergeRankings,
};

/** The areas under the ROC and precision-recall curves. */
export class BinaryClassificationEvaluator extends Evaluator<typeof params, Ranking> {
  static override readonly type = 'BinaryClassificationEvaluator';
  static override readonly params = params;
  static override readonly aggregates = { ranking };

  get metricName(): string {
    return this.params.metricName;
  }

  get isLargerBetter(): boolean {
    return true;
  }

  /** @internal */
  override get isAboutOneClass(): boolean {
    return this.metricName === 'areaUnderPR';
  }

  request(schema: Schema, alongside = 1): Request {
    const { rawPredictionCol, labelCol, weightCol } = this.params;
    const score = findField(schema, rawPredictionCol);
    if (score.type !== 'vector') numericField(schema, rawPredictionCol);
    else if ((vectorSize(score) ?? 2) < 2) throw wrongType(score, 'a number, or a vector with a score for each class');
    const label = numericField(schema, labelCol, "Set labelCol to the output of the label's StringIndexer.");
    const weight = weightCol === undefined ? [] : [numericField(schema, weightCol).name];
    const exactScores = Math.min(EXACT_SCORES, Math.max(2 ** 16, Math.floor((4 * EXACT_SCORES) / alongside)));
    return { aggregate: 'ranking', inputs: [score.name, label.name, ...weight], args: exactScores };
  }

  metrics(partial: Ranking): Record<string, number> {
    const [positives, negatives] = [sum(partial.positives), sum(partial.negatives)];
    if (positives > 0 && negatives > 0) return areas(partial);
    const label = quote(this.params.labelCol);
    const why =
      positives + negatives === 0
        ? 'there are no rows to evaluate'
        : `every row has class ${positives > 0 ? 1 : 0} in column ${label}`;
    throw new DataError(
      'METRIC_UNDEFINED',
      `AUC is undefined, because ${why}. It compares rows of one class with rows of the other.`,
    );
  }
}

class Ranker implements Accumulator<Ranking> {
  private readonly loans = new Loans();
  private scores: Float64Array = new Float64Array(0);
  private signedWeights: Float64Array = new Float64Array(0);
  private held = 0;
  private ranking = rank(this.scores, this.signedWeights, 0);

  constructor(
    private readonly fields: readonly Field[],
    private readonly exactScores: number,
  ) {}

  add(columns: readonly Column[], rows: Rows): void {
    const { length } = rows;
    this.reserve(length);
    const { scores, signedWeights } = this;
    const given = scoresOf(columns[0], length);
    const labels = (columns[1] as NumberColumn).values;
    const weights = weightsOf(columns[2], this.fields[2], rows);
    let { held } = this;
    for (let row = 0; row < length; row++) {
      if (Number.isNaN(given[row]) || isNull(columns[0], row)) throw this.refuse(0, columns, given, rows, row);
      if (!(Math.abs(labels[row]) <= 1) || isNull(columns[1], row)) throw this.refuse(1, columns, labels, rows, row);
      if (weights[row] === 0) continue;
      // Adding 0 turns -0 into 0. As in Spark, a label above a half is positive: here, with no branch.
      scores[held] = given[row] + 0;
      signedWeights[held++] = weights[row] * (2 * Math.ceil((labels[row] - 0.5) / 2) - 1);
    }
    this.held = held;
    if (held >= this.exactScores) this.rankHeld();
  }

  finish(): Ranking {
    this.rankHeld();
    this.loans.giveBack();
    return this.ranking;
  }

  private rankHeld(): void {
    this.ranking = mergeRankings(this.ranking, rank(this.scores, this.signedWeights, this.held), this.exactScores);
    this.held = 0;
  }

  private reserve(more: number): void {
    if (this.held + more <= this.scores.length) return;
    [this.scores, this.signedWeights] = [this.scores, this.signedWeights].map((values) => {
      const grown = this.loans.array(Float64Array, 2 * (this.held + more));
      grown.set(values.subarray(0, this.held));
      return grown;
    });
  }

  private refuse(at: 0 | 1, columns: readonly Column[], values: Float64Array, rows: Rows, row: number): DataError {
    const value = isNull(columns[at], row) ? 'null' : values[row];
    const fault = `column ${quote(this.fields[at].name)} is ${value}${locate(rows, row)}`;
    if (at === 0) return new DataError('INVALID_VALUE', `The score ${fault}.`, { advice: 'Filter such rows out.' });
    if (value !== 'null' && this.fields[1].levels) return extraClass(this.fields[1], value, locate(rows, row));
    return new DataError(
      'INVALID_LABEL',
      `The label ${fault}, but must be 0 or 1. Filter such rows out, or derive such a label.`,
    );
  }
}

function scoresOf(column: Column, length: number): Float64Array {
  switch (column.kind) {
    case 'number':
      return column.values;
    case 'vector':
      return (
        column.dense.find((part) => part.slot === 1)?.values ??
        Float64Array.from({ length }, (_, row) => vectorAt(column, row)[1])
      );
    case 'text':
    case 'list':
      throw unexpectedKind(column.kind);
  }
}
