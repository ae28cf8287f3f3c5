/**
 * The sums that a metric's standard error needs. A weighted mean's variance goes by the squares of the weights, which
 * no metric keeps. They ride beside an evaluator and must never fail a run that it accepts, so they pass over a row
 * that they cannot use.
 */
import { type Column, isNull, type NumberColumn, type VectorColumn } from '../../core/columns/column.js';
import { uniformOfText } from '../../core/columns/random.js';
import { vectorAt } from '../../core/columns/values.js';
import { mergeSpreads, type Spread } from '../../core/spread.js';
import type { Aggregate } from '../../pipeline/aggregates/aggregate.js';
import { MAX_CLASSES } from '../learning/labels.js';

/** Places among the inputs, of which the label is the first. */
export interface NoiseArgs {
  readonly predictionAt?: number;
  readonly probabilityAt?: number;
  readonly weightAt?: number;
  /** Probabilities are kept this far from 0. */
  readonly eps?: number;
}

/** All but `predicted` are over the rows that have this label. Here w is a row's weight and ℓ its log loss. */
export interface ClassSums {
  readonly label: number;
  rows: number;
  /** Σw, and Σw of the rows that are predicted as this class, and of those that are both. */
  actual: number;
  predicted: number;
  right: number;
  /** Σw², and Σw² of the rows that are predicted rightly. */
  squares: number;
  rightSquares: number;
  /** Σwℓ, Σw²ℓ and Σw²ℓ². */
  loss: number;
  lossBySquares: number;
  lossSquares: number;
}

const NO_ROWS = {
  rows: 0,
  actual: 0,
  predicted: 0,
  right: 0,
  squares: 0,
  rightSquares: 0,
  loss: 0,
  lossBySquares: 0,
  lossSquares: 0,
};

function sumsOf(classes: Map<number, ClassSums>, label: number): ClassSums {
  const known = classes.get(label);
  if (known) return known;
  const sums = { label: label + 0, ...NO_ROWS };
  classes.set(label, sums);
  return sums;
}

function byLabel(classes: Map<number, ClassSums>): ClassSums[] {
  return [...classes.values()].sort((a, b) => a.label - b.label);
}

function eachUsableRow(
  columns: readonly Column[],
  length: number,
  { predictionAt = 0, weightAt = -1 }: NoiseArgs,
  add: (label: number, prediction: number, weight: number, row: number) => void,
): void {
  const [labels, predictions, weights] = [0, predictionAt, weightAt].map((at) => (columns[at] as NumberColumn)?.values);
  const gappy = columns.filter((column) => column.kind === 'text' || column.valid !== null);
  for (let row = 0; row < length; row++) {
    const weight = weights ? weights[row] : 1;
    if (!(weight > 0 && Number.isFinite(weight + labels[row] + predictions[row]))) continue;
    if (gappy.length === 0 || !gappy.some((column) => isNull(column, row)))
      add(labels[row], predictions[row], weight, row);
  }
}

/** Without predictions the label is one of two classes, as the binary evaluator takes it. */
export const classSums: Aggregate<NoiseArgs, ClassSums[]> = {
  start(args) {
    const { predictionAt, probabilityAt = -1, eps = 1e-15 } = args;
    const classes = new Map<number, ClassSums>();
    const isClass = (value: number): boolean => classes.has(value) || classes.size < MAX_CLASSES;
    return {
      add(columns, { length }) {
        const shares = columns[probabilityAt] as VectorColumn | undefined;
        eachUsableRow(columns, length, args, (label, prediction, weight, row) => {
          if (!isClass(label) || !isClass(prediction)) return;
          const sums = sumsOf(classes, predictionAt === undefined ? Number(label > 0.5) : label);
          sums.rows++;
          sums.actual += weight;
          sums.squares += weight * weight;
          if (predictionAt === undefined) return;
          sumsOf(classes, prediction).predicted += weight;
          if (prediction === label) {
            sums.right += weight;
            sums.rightSquares += weight * weight;
          }
          if (!shares) return;
          const part = shares.dense[label];
          const share = part?.slot === label ? part.values[row] : (vectorAt(shares, row)[label] ?? 0);
          const loss = -weight * Math.log(Math.max(eps, share));
          sums.loss += loss;
          sums.lossBySquares += weight * loss;
          sums.lossSquares += loss * loss;
        });
      },
      finish: () => byLabel(classes),
    };
  },
  merge(earlier, later) {
    const classes = new Map<number, ClassSums>();
    for (const sums of [...earlier, ...later]) {
      for (const key of Object.keys(NO_ROWS) as (keyof typeof NO_ROWS)[]) sumsOf(classes, sums.label)[key] += sums[key];
    }
    return byLabel(classes);
  },
};

export interface ErrorSums {
  readonly labels: Spread;
  readonly predictions: Spread;
  /** The squared errors, weighted by w and by w². */
  readonly errors: Spread;
  readonly errorsBySquares: Spread;
}

const NO_SPREAD: Spread = { weight: 0, mean: 0, squares: 0 };

export const errorSums: Aggregate<NoiseArgs, ErrorSums> = {
  start(args) {
    let [labels, predictions, errors, errorsBySquares] = [NO_SPREAD, NO_SPREAD, NO_SPREAD, NO_SPREAD];
    const plus = (spread: Spread, mean: number, weight: number): Spread =>
      mergeSpreads(spread, { weight, mean, squares: 0 });
    return {
      add: (columns, { length }) =>
        eachUsableRow(columns, length, args, (label, prediction, weight) => {
          labels = plus(labels, label, weight);
          predictions = plus(predictions, prediction, weight);
          errors = plus(errors, (label - prediction) ** 2, weight);
          errorsBySquares = plus(errorsBySquares, (label - prediction) ** 2, weight * weight);
        }),
      finish: () => ({ labels, predictions, errors, errorsBySquares }),
    };
  },
  merge: (a, b) => ({
    labels: mergeSpreads(a.labels, b.labels),
    predictions: mergeSpreads(a.predictions, b.predictions),
    errors: mergeSpreads(a.errors, b.errors),
    errorsBySquares: mergeSpreads(a.errorsBySquares, b.errorsBySquares),
  }),
};

/** The labels by their rows' key, which is the second input. Keys are hashed into buckets, so its size is fixed. */
export interface KeySums {
  /** For each bucket, Σw and Σwy. */
  readonly weights: Float64Array;
  readonly sums: Float64Array;
  /** Of the labels, weighted by w². */
  readonly labelsBySquares: Spread;
}

const BUCKETS = 2048;

export const keySums: Aggregate<NoiseArgs, KeySums> = {
  start(args) {
    const [weights, sums] = [0, 1].map(() => new Float64Array(BUCKETS));
    let labelsBySquares = NO_SPREAD;
    return {
      add(columns, { length }) {
        const keys = columns[1];
        eachUsableRow(columns, length, args, (label, _, weight, row) => {
          const key = keys.kind === 'text' ? keys.dictionary[keys.codes[row]] : (keys as NumberColumn).values[row];
          const bucket = Math.floor(BUCKETS * uniformOfText('noise', String(key)));
          weights[bucket] += weight;
          sums[bucket] += weight * label;
          labelsBySquares = mergeSpreads(labelsBySquares, { weight: weight * weight, mean: label, squares: 0 });
        });
      },
      finish: () => ({ weights, sums, labelsBySquares }),
    };
  },
  merge: (a, b) => ({
    weights: a.weights.map((weight, at) => weight + b.weights[at]),
    sums: a.sums.map((sum, at) => sum + b.sums[at]),
    labelsBySquares: mergeSpreads(a.labelsBySquares, b.labelsBySquares),
  }),
};
