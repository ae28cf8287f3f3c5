/**
 * A ranking is the weight of each class at each distinct score, from the highest score down. It is exact up to
 * `EXACT_SCORES` distinct scores. Past that, neighbours are pooled by rank and not by value, so it does not matter how
 * the scores crowd: only the order within a pool is lost, and a pool holds a few millionths of either class.
 */
import { type Loans, withLoans } from '../../core/spare-buffers.js';
import { sum } from '../numerics/design.js';
import { ascendingOrder } from '../numerics/sort.js';

export interface Ranking {
  readonly scores: Float64Array;
  readonly positives: Float64Array;
  readonly negatives: Float64Array;
}

export const EXACT_SCORES = 2 ** 19;
/** Precision is a ratio of what lies above, so near the top a pool is also at most this share of that weight. */
const POOL_GROWTH = 2 ** -12;

function borrowedRanking(loans: Loans, length: number): Ranking {
  const [scores, positives, negatives] = [0, 1, 2].map(() => loans.array(Float64Array, length));
  return { scores, positives, negatives };
}

/** A copy of the first entries. It takes the memory of one of the `spent` rankings, unless much of that would be wasted. */
function copyOf(ranking: Ranking, length: number, spent: readonly Ranking[] = []): Ranking {
  const into = spent.find(({ scores }) => length <= scores.length && length > 0.9 * scores.length);
  const copy = (key: keyof Ranking): Float64Array => {
    const values = into?.[key].subarray(0, length) ?? new Float64Array(length);
    values.set(ranking[key].subarray(0, length));
    return values;
  };
  return { scores: copy('scores'), positives: copy('positives'), negatives: copy('negatives') };
}

/** `signedWeights` are above 0 for positive rows and below 0 for negative ones. */
export function rank(unsorted: Float64Array, signedWeights: Float64Array, length: number): Ranking {
  return withLoans((loans) => {
    const order = ascendingOrder(unsorted, length, loans.array(Uint32Array, length));
    const ranking = borrowedRanking(loans, length);
    putInReverse(order, unsorted, signedWeights, ranking);
    return copyOf(ranking, joinTies(ranking));
  });
}

/** In a loop of their own, so that the processor can wait for many of these scattered reads at once. */
function putInReverse(
  order: Uint32Array,
  unsorted: Float64Array,
  signedWeights: Float64Array,
  { scores, positives, negatives }: Ranking,
): void {
  const { length } = order;
  for (let at = 0; at < length; at++) {
    const row = order[length - 1 - at];
    const weight = signedWeights[row];
    const positive = (weight + Math.abs(weight)) / 2;
    scores[at] = unsorted[row];
    positives[at] = positive;
    negatives[at] = positive - weight;
  }
}

/** In place. Gives the number of distinct scores. */
function joinTies({ scores, positives, negatives }: Ranking): number {
  let last = -1;
  for (let at = 0; at < scores.length; at++) {
    if (last >= 0 && scores[at] === scores[last]) {
      positives[last] += positives[at];
      negatives[last] += negatives[at];
    } else if (++last < at) {
      scores[last] = scores[at];
      positives[last] = positives[at];
      negatives[last] = negatives[at];
    }
  }
  return last + 1;
}

/** It may reuse the memory of either. */
export function mergeRankings(a: Ranking, b: Ranking, exactScores = EXACT_SCORES): Ranking {
  if (a.scores.length === 0) return b;
  return withLoans((loans) => {
    const length = a.scores.length + b.scores.length;
    const [joined, merged] = [borrowedRanking(loans, length), borrowedRanking(loans, length)];
    for (const key of ['scores', 'positives', 'negatives'] as const) {
      joined[key].set(a[key]);
      joined[key].set(b[key], a.scores.length);
    }
    interleave(joined, a.scores.length, merged);
    const distinct = joinTies(merged);
    return copyOf(merged, distinct > exactScores ? pool(merged, distinct, 4 / exactScores) : distinct, [a, b]);
  });
}

/** Merges the ranking before `middle` with the one from there on. */
function interleave({ scores, positives, negatives }: Ranking, middle: number, into: Ranking): void {
  const { scores: toScores, positives: toPositives, negatives: toNegatives } = into;
  let i = 0;
  let j = middle;
  let at = 0;
  // By arithmetic, since a branch on whose score is higher would be mispredicted half of the time.
  for (; i < middle && j < scores.length; at++) {
    const isFirst = +(scores[i] >= scores[j]);
    const from = j + ((i - j) & -isFirst);
    toScores[at] = scores[from];
    toPositives[at] = positives[from];
    toNegatives[at] = negatives[from];
    i += isFirst;
    j += 1 - isFirst;
  }
  const rest = i < middle ? [i, middle] : [j];
  toScores.set(scores.subarray(...rest), at);
  toPositives.set(positives.subarray(...rest), at);
  toNegatives.set(negatives.subarray(...rest), at);
}

/** In place. Gives the number of pools. `cell` is about the most that one holds, as its share of the positives plus its share of the negatives. */
function pool({ scores, positives, negatives }: Ranking, length: number, cell: number): number {
  const perPositive = 1 / (sum(positives, length) || 1);
  const perNegative = 1 / (sum(negatives, length) || 1);
  // Pools are cells of a fixed grid, and a score goes to the cell that holds its middle. Filling each pool to a limit
  // would put the rarer class, whose rows have larger shares, at one end more often than at the other: a bias.
  let shareAbove = 0;
  let weightAbove = 0;
  let pools = 0;
  for (let from = 0, to = 0; from < length; from = to) {
    let positive = positives[from];
    let negative = negatives[from];
    const firstShare = positive * perPositive + negative * perNegative;
    const shareLeft = (Math.floor((shareAbove + firstShare / 2) / cell) + 1) * cell - shareAbove;
    const weightLeft = POOL_GROWTH * weightAbove;
    let share = firstShare;
    for (to = from + 1; to < length; to++) {
      const next = positives[to] * perPositive + negatives[to] * perNegative;
      if (share + next / 2 >= shareLeft || positive + negative + (positives[to] + negatives[to]) / 2 > weightLeft)
        break;
      share += next;
      positive += positives[to];
      negative += negatives[to];
    }

    // The pool stands at its middle score. A tie between two middles goes up and down in turn, to leave no bias.
    let middle = from;
    const half = share * (0.499 + 0.002 * (to & 1));
    for (
      let passed = firstShare;
      passed < half;
      passed += positives[middle] * perPositive + negatives[middle] * perNegative
    )
      middle++;
    scores[pools] = scores[middle];
    positives[pools] = positive;
    negatives[pools++] = negative;
    shareAbove += share;
    weightAbove += positive + negative;
  }
  return pools;
}

/** Both areas by the trapezoid rule. As in Spark, the precision-recall curve starts level with its first point. */
export function areas({ positives, negatives }: Ranking): { areaUnderROC: number; areaUnderPR: number } {
  let truePositives = 0;
  let falsePositives = 0;
  let roc = 0;
  let pr = 0;
  let before = positives[0] / (positives[0] + negatives[0]);
  for (let at = 0; at < positives.length; at++) {
    roc += negatives[at] * (truePositives + positives[at] / 2);
    truePositives += positives[at];
    falsePositives += negatives[at];
    const precision = truePositives / (truePositives + falsePositives);
    pr += (positives[at] * (before + precision)) / 2;
    before = precision;
  }
  return { areaUnderROC: roc / truePositives / falsePositives, areaUnderPR: pr / truePositives };
}
