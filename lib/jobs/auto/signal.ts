/** How much of the label's variance a column explains in the sample. Classes count as one indicator each. */
import { dot } from '../../ml/numerics/design.js';
import { presentIn, tally } from './data-sample.js';

interface Explained {
  readonly share: number;
  /** The coefficients that it took, for each indicator. */
  readonly terms: number;
}

export const NOTHING: Explained = { share: 0, terms: 0 };

/** A smaller share of the variance is not worth a wider model, however many rows vouch for it. */
const LEAST_GAIN = 0.001;

export function meanOf(values: Float64Array): number {
  let mean = 0;
  for (let row = 0; row < values.length; row++) mean += values[row] / values.length;
  return mean;
}

export function spreadOf(values: Float64Array): number {
  const mean = meanOf(values);
  let squares = 0;
  for (let row = 0; row < values.length; row++) squares += (values[row] - mean) * (values[row] - mean);
  return Math.sqrt(squares / values.length);
}

/** The third moment, in standard deviations. It is above 0 where the long tail is to the right. */
export function skewOf(values: Float64Array): number {
  const [mean, spread] = [meanOf(values), spreadOf(values)];
  let cubes = 0;
  for (let row = 0; row < values.length; row++) {
    const distance = (values[row] - mean) / spread;
    cubes += distance * distance * distance;
  }
  return cubes / values.length || 0;
}

export function withMeanInGaps(values: Float64Array): Float64Array {
  const present = presentIn(values);
  if (present.length === values.length) return present;
  const mean = meanOf(present);
  return values.map((value) => (Number.isNaN(value) ? mean : value));
}

/** Less the mean, with 0 for a gap, and of length 1 unless it is constant. */
export function unit(values: Float64Array): Float64Array {
  const centred = withMeanInGaps(values);
  const [mean, length] = [meanOf(centred), spreadOf(centred) * Math.sqrt(values.length)];
  // Rounding can leave a constant a little way from its own mean.
  const isConstant = !(length > 0) || centred.every((value) => value === centred[0]);
  for (let row = 0; row < centred.length; row++) centred[row] = isConstant ? 0 : (centred[row] - mean) / length;
  return centred;
}

export class Signal {
  readonly rows: number;
  /** Each row adds its amount to one indicator: a class's, or the only one of a quantity. */
  readonly #slots: Int32Array;
  readonly #amounts: Float64Array;
  readonly #width: number;
  readonly #sums: Float64Array;
  readonly #baseline: number;
  readonly #total: number;

  constructor(label: Float64Array, isQuantity: boolean) {
    const classes = new Map([...tally(isQuantity ? [0] : label).keys()].map((value, slot) => [value, slot]));
    this.rows = label.length;
    this.#width = classes.size;
    this.#slots = Int32Array.from(label, (value) => classes.get(value) ?? 0);
    this.#amounts = isQuantity ? unit(label) : label.map(() => 1);
    this.#sums = new Float64Array(this.#width);
    for (const [row, slot] of this.#slots.entries()) this.#sums[slot] += this.#amounts[row];
    this.#baseline = dot(this.#sums, this.#sums) / this.rows;
    this.#total = this.#amounts.reduce((sum, amount) => sum + amount * amount, 0) - this.#baseline;
  }

  byLine(values: Float64Array): Explained {
    const [x, sums] = [unit(values), new Float64Array(this.#width)];
    for (let row = 0; row < x.length; row++) sums[this.#slots[row]] += this.#amounts[row] * x[row];
    return { share: dot(sums, sums) / this.#total || 0, terms: 1 };
  }

  /** By a mean for each distinct value. Gaps are one more. */
  byGroups(values: Float64Array): Explained {
    const codes = new Map<number, number>();
    const groups = new Int32Array(values.length);
    for (let row = 0; row < values.length; row++)
      groups[row] = codes.get(values[row]) ?? codes.set(values[row], codes.size).size - 1;
    return this.#byCodes(groups, codes.size);
  }

  #byCodes(groups: Int32Array, count: number): Explained {
    const width = this.#width;
    const [rows, sums] = [new Int32Array(count), new Float64Array(count * width)];
    for (let row = 0; row < groups.length; row++) {
      rows[groups[row]]++;
      sums[groups[row] * width + this.#slots[row]] += this.#amounts[row];
    }
    let [between, terms] = [-this.#baseline, -1];
    for (let group = 0; group < count; group++) {
      if (rows[group] === 0) continue;
      for (let cell = group * width; cell < (group + 1) * width; cell++) between += sums[cell] ** 2 / rows[group];
      terms++;
    }
    return { share: between / this.#total || 0, terms };
  }

  /** By whether a row is one of these. */
  byMembers(rows: readonly number[]): Explained {
    const sums = new Float64Array(this.#width);
    for (const row of rows) sums[this.#slots[row]] += this.#amounts[row];
    const share = rows.length / this.rows;
    const squares = sums.reduce((total, sum, slot) => total + (sum - share * this.#sums[slot]) ** 2, 0);
    return { share: squares / (rows.length * (1 - share)) / this.#total || 0, terms: 1 };
  }

  /** Whether `richer` gains clearly more over `plain` than its extra terms would by chance. */
  prefers(richer: Explained, plain: Explained): boolean {
    return this.#gains(richer, plain, (extra) => 2 * extra + 4);
  }

  /** A weaker test, for very many terms: whether the gain is four standard deviations above chance. */
  isBeyondChance(richer: Explained, plain: Explained): boolean {
    return this.#gains(richer, plain, (extra) => extra + 4 * Math.sqrt(2 * extra));
  }

  /** The share less what its terms would explain by chance. */
  netShare(explained: Explained): number {
    return explained.share - explained.terms * this.#noise(explained);
  }

  /** `least` gives the gain that is needed, in what one term gains by chance. */
  #gains(richer: Explained, plain: Explained, least: (extraTerms: number) => number): boolean {
    const gain = richer.share - plain.share;
    return gain > LEAST_GAIN && gain > this.#noise(richer) * least(Math.max(1, richer.terms - plain.terms));
  }

  #noise({ share, terms }: Explained): number {
    return Math.max(0, 1 - share) / Math.max(1, this.rows - terms - 1);
  }

  /** By a mean for each of the ranges that meet at `edges`. */
  byRanges(values: Float64Array, edges: readonly number[]): Explained {
    const groups = new Int32Array(values.length);
    for (let row = 0; row < values.length; row++) while (edges[groups[row]] <= values[row]) groups[row]++;
    return this.#byCodes(groups, edges.length + 1);
  }
}
