import type { RaggedPart, VectorColumn } from '../../core/columns/column.js';
import { summarise } from '../../core/columns/row-kernels.js';
import { joinedMean, squaresBetween } from '../../core/spread.js';
import { dot, sum } from './design.js';
import { areUnit } from './unit-weights.js';

/** Weighted statistics of each slot of a vector, over the rows whose weight is above 0. */
export interface Moments {
  rows: number;
  weight: number;
  weightSquares: number;
  readonly mean: Float64Array;
  /** Σ w·(x − mean)² */
  readonly squares: Float64Array;
  readonly min: Float64Array;
  readonly max: Float64Array;
}

function emptyMoments(size: number): Moments {
  const filled = (value: number): Float64Array => new Float64Array(size).fill(value);
  return {
    rows: 0,
    weight: 0,
    weightSquares: 0,
    mean: filled(0),
    squares: filled(0),
    min: filled(Infinity),
    max: filled(-Infinity),
  };
}

/** Spark's unbiased standard deviation. It is exactly 0 for a constant, whatever rounding did to the sums. */
export function deviations({ weight, weightSquares, squares, min, max }: Moments): Float64Array {
  const freedom = weight - weightSquares / weight;
  return squares.map((value, j) => (freedom > 0 && min[j] < max[j] ? Math.sqrt(value / freedom) : 0));
}

/** Whether one value of slot `j` lies so far out that it holds about half of the variance, or more. */
export function hasFarOutlier({ rows, weight, mean, squares, min, max }: Moments, j: number): boolean {
  const reach = Math.max(max[j] - mean[j], mean[j] - min[j]);
  // Among a few rows, the farthest always holds much of it.
  return rows >= 50 && min[j] < max[j] && reach ** 2 > (rows / 2) * (squares[j] / weight);
}

/** Joins a group of values to slot `j`, which so far holds `held` of weight. */
function join(into: Moments, j: number, held: number, weight: number, mean: number, squares: number): void {
  const gap = mean - into.mean[j];
  into.mean[j] = joinedMean(into.mean[j], mean, held, weight);
  into.squares[j] += squares + squaresBetween(gap, held, weight);
}

function widen(into: Moments, j: number, min: number, max: number): void {
  if (min < into.min[j]) into.min[j] = min;
  if (max > into.max[j]) into.max[j] = max;
}

export function mergeMoments(into: Moments, other: Moments): Moments {
  for (let j = 0; other.rows > 0 && j < into.mean.length; j++) {
    join(into, j, into.weight, other.weight, other.mean[j], other.squares[j]);
    widen(into, j, other.min[j], other.max[j]);
  }
  into.rows += other.rows;
  into.weight += other.weight;
  into.weightSquares += other.weightSquares;
  return into;
}

/** Gathers `Moments` from the values that are stored. The zeros that sparse parts leave out are joined at the end. */
export class MomentsBuilder {
  private readonly moments: Moments;
  private readonly storedWeight: Float64Array;
  private readonly storedRows: Float64Array;
  /** Rows and weight side by side for the values of one-hot parts, which are all 1. The first pair is for no slot. */
  private readonly ones: Float64Array;
  /** What `sumEntries` keeps of the ragged parts. */
  private entries: Float64Array | undefined;
  private shift: Float64Array | null = null;

  constructor(size: number) {
    this.moments = emptyMoments(size);
    this.storedWeight = new Float64Array(size);
    this.storedRows = new Float64Array(size);
    this.ones = new Float64Array(2 * size + 2);
  }

  add(x: VectorColumn, length: number, weights: Float64Array): void {
    const { moments } = this;
    const isUnit = areUnit(weights);
    const rows = isUnit ? length : countPositive(weights, length);
    if (rows === 0) return;
    const weight = isUnit ? length : sum(weights, length);
    moments.rows += rows;
    moments.weight += weight;
    moments.weightSquares += isUnit ? length : dot(weights, weights, length);
    this.shift = x.shift;

    for (const { slot, values } of x.dense) this.addDense(slot, values, length, weights, weight, rows);
    for (const { offset, codes, values } of x.sparse) {
      if (!values) countOnes(codes, offset, length, weights, this.ones);
      for (let row = 0; values && row < length; row++) {
        if (codes[row] < 0 || !(weights[row] > 0)) continue;
        this.store(offset + codes[row], 1, weights[row], values[row], 0, values[row], values[row]);
      }
    }
    for (const part of x.ragged) {
      this.entries ??= new Float64Array(ENTRY_FIELDS * x.size);
      sumEntries(part, length, weights, this.entries);
    }
  }

  /** For a caller that has counted a one-hot part itself: slot `j` was 1 in this many of the rows, each of weight 1. */
  addOnes(j: number, rows: number): void {
    this.ones[2 * j + 2] += rows;
    this.ones[2 * j + 3] += rows;
  }

  finish(): Moments {
    const { moments, storedRows, storedWeight, ones, shift } = this;
    for (let j = 0; j < storedRows.length; j++) {
      if (ones[2 * j + 2] > 0) this.store(j, ones[2 * j + 2], ones[2 * j + 3], 1, 0, 1, 1);
      if (this.entries?.[ENTRY_FIELDS * j]) this.storeEntries(j, this.entries, ENTRY_FIELDS * j);
      const zeros = moments.rows - storedRows[j];
      if (zeros > 0) this.store(j, zeros, Math.max(Number.MIN_VALUE, moments.weight - storedWeight[j]), 0, 0, 0, 0);
      if (shift) for (const values of [moments.mean, moments.min, moments.max]) values[j] += shift[j];
    }
    return moments;
  }

  private addDense(
    j: number,
    values: Float64Array,
    length: number,
    weights: Float64Array,
    weight: number,
    rows: number,
  ): void {
    if (areUnit(weights)) {
      const { mean, squares, min, max } = summarise(values, length);
      // A NaN has no place in an order, and the loop below passes over it.
      if (!Number.isNaN(mean)) {
        this.store(j, rows, weight, mean, squares, min, max);
        return;
      }
    }
    let mean = dot(values, weights, length) / weight;
    // A row of weight 0 may hold an infinity, such as the error of a prediction from a placeholder.
    if (Number.isNaN(mean))
      mean =
        dot(
          values.subarray(0, length).map((value, row) => (weights[row] > 0 ? value : 0)),
          weights,
        ) / weight;
    let squares = 0;
    let min = Infinity;
    let max = -Infinity;
    for (let row = 0; row < length; row++) {
      if (!(weights[row] > 0)) continue;
      const value = values[row];
      squares += weights[row] * (value - mean) * (value - mean);
      if (value < min) min = value;
      if (value > max) max = value;
    }
    this.store(j, rows, weight, mean, squares, min, max);
  }

  private storeEntries(j: number, sums: Float64Array, at: number): void {
    const gap = sums[at + 3] / sums[at + 1];
    this.store(
      j,
      sums[at],
      sums[at + 1],
      sums[at + 2] + gap,
      Math.max(0, sums[at + 4] - gap * sums[at + 3]),
      sums[at + 5],
      sums[at + 6],
    );
  }

  private store(
    j: number,
    rows: number,
    weight: number,
    mean: number,
    squares: number,
    min: number,
    max: number,
  ): void {
    join(this.moments, j, this.storedWeight[j], weight, mean, squares);
    widen(this.moments, j, min, max);
    this.storedWeight[j] += weight;
    this.storedRows[j] += rows;
  }
}

function countPositive(weights: Float64Array, length: number): number {
  let rows = 0;
  for (let row = 0; row < length; row++) if (weights[row] > 0) rows++;
  return rows;
}

/** One cache line for each slot. */
const ENTRY_FIELDS = 8;

/** Side by side for each slot: its rows, its weight, its first value, Σ w·d and Σ w·d² of the gaps d from that, and its least and greatest. */
function sumEntries(
  { offset, starts, indices, values }: RaggedPart,
  length: number,
  weights: Float64Array,
  sums: Float64Array,
): void {
  for (let row = 0; row < length; row++) {
    const weight = weights[row];
    for (let entry = starts[row], end = weight > 0 ? starts[row + 1] : 0; entry < end; entry++) {
      const at = ENTRY_FIELDS * (offset + indices[entry]);
      const value = values[entry];
      if (sums[at]++ === 0) sums[at + 2] = sums[at + 5] = sums[at + 6] = value;
      const gap = value - sums[at + 2];
      sums[at + 1] += weight;
      sums[at + 3] += weight * gap;
      sums[at + 4] += weight * gap * gap;
      if (value < sums[at + 5]) sums[at + 5] = value;
      if (value > sums[at + 6]) sums[at + 6] = value;
    }
  }
}

/** With no branch on the code, which could not be predicted. */
function countOnes(codes: Int32Array, offset: number, length: number, weights: Float64Array, ones: Float64Array): void {
  for (let row = 0; row < length; row++) {
    if (!(weights[row] > 0)) continue;
    const at = 2 * slotAfterNone(offset, codes[row]);
    ones[at]++;
    ones[at + 1] += weights[row];
  }
}

/** One more than a sparse part's slot, and 0 where it has none. */
export function slotAfterNone(offset: number, code: number): number {
  return (offset + code + 1) & ~(code >> 31);
}
