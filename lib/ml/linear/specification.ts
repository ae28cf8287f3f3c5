/**
 * Every linear model minimises
 *
 *   Σ w·loss / Σ w  +  l1 Σ |sⱼβⱼ|  +  ½ l2 Σ (sⱼβⱼ)²,
 *
 * where sⱼ is the feature's standard deviation, or 1 with `standardization` off. A `Specification` is what a stage says of its
 * own model, and `prepare` makes a solver's problem of it.
 */

import { type Field, slotName } from '../../core/columns/schema.js';
import { DataError } from '../../core/errors.js';
import { quote } from '../../core/wording.js';
import type { LabelDomain } from '../learning/labels.js';
import { noRows, type Roles } from '../learning/training-rows.js';
import { indicesWhere, sum } from '../numerics/design.js';
import { hasFarOutlier } from '../numerics/moments.js';
import type { Problem, SolverState } from '../numerics/problem.js';
import type { Curvature } from '../numerics/simd-design.js';
import { needsPositiveMargin } from './links.js';
import { type LossSpec, outputsOf } from './losses.js';
import { type PureLevel, pureLevels, pureNumbers } from './separation.js';
import type { TrainingStatistics } from './training-statistics.js';

export interface Specification {
  readonly features: Field;
  /** Features, label, and then those that `roles` places. */
  readonly inputs: readonly string[];
  readonly roles: Roles;
  readonly domain: LabelDomain;
  readonly regParam: number;
  readonly fitIntercept: boolean;
  readonly maxIter: number;
  readonly tol: number;
  /** How many steps of L-BFGS count as one iteration. By default 1. */
  readonly stepsPerIteration?: number;
  /** What depends on the data. It raises a `DataError` if there is nothing to fit. */
  target(statistics: TrainingStatistics): Target;
  /** Set if the loss is squared error, which one pass can solve. */
  readonly isLeastSquares?: boolean;
  /** Set for the fit on a sample of the data that gives the warm start. */
  readonly isWarmStart?: boolean;
  /** Set when scans are free, so that a converged fit takes one more step, for its standard errors. */
  readonly polishes?: boolean;
}

export interface Target {
  readonly loss: LossSpec;
  /** For each margin, where the model that knows no feature has it. */
  readonly intercepts: readonly number[];
  /** The classes that have no rows. Their margins stay as they are. */
  readonly absent?: readonly number[];
  /** That model's mean loss, if it is known. A worse start is thrown away. */
  readonly plainLoss?: number;
  /** Where the coefficients start, if not at 0. */
  readonly coefficients?: Float64Array;
  /** Each feature's standard deviation, by the convention that Spark uses for this model. */
  readonly deviations: Float64Array;
  readonly standardization: boolean;
  readonly l1: number;
  readonly l2: number;
  /** Set if `l2` is for each unit of the rows' mean curvature, as in Spark's IRLS. */
  readonly l2FollowsCurvature?: boolean;
  /** Set if the loss's scale is to be estimated, for the standard errors. */
  readonly hasDispersion?: boolean;
  /** If given, a Newton step on this loss finds a second start. */
  readonly startLoss?: LossSpec;
  /** The mean label, if labels of 0 can draw the optimum to the edge of the family's range. */
  readonly edgeScale?: number;
  readonly warnings?: readonly string[];
}

export interface Solving {
  readonly phase: 'solve';
  readonly target: Omit<Target, 'deviations' | 'coefficients'>;
  readonly problem: Problem;
  readonly solver: SolverState;
  readonly centre: Float64Array;
  readonly curvature: Curvature;
  readonly rows: number;
  readonly weight: number;
  /** Each feature's standard deviation, and 0 for the intercept. */
  readonly scale: Float64Array;
  /** 1 for a feature that lies between 0 and 1. */
  readonly isIndicator: Uint8Array;
  /** The slots of the other features that vary, and are not 0 in over a quarter of the rows. */
  readonly numeric: readonly number[];
  readonly pure: readonly PureLevel[];
  /** The directions, within one margin's variables, in which the loss is flat. */
  readonly nullSpace?: readonly Float64Array[];
  /** While the second start is on trial: the fit as it would go on from the first. */
  readonly fallback?: Solving;
  /** Set once the fit steps by the observed curvature, and `done` when it has converged so. */
  readonly observed?: 'stepping' | 'done';
  /** Set once a trial has put a mean outside the family's range. */
  readonly metEdge?: boolean;
  /** While the fit follows a barrier: the label that stands in for 0. */
  readonly barrier?: { readonly stage: number; readonly label: number };
  /** For a hinge: the optimum at the width before this one. */
  readonly wider?: { readonly point: Float64Array; readonly centre: Float64Array; readonly width: number };
  /** The iterations that followed a tail or a barrier, which `maxIter` makes allowance for. */
  readonly extraSteps?: number;
  /** How often the check of optimality has sent the fit on. */
  readonly retries?: number;
  /** If the fit ended without passing that check, the slots that failed. The intercept's is the last. */
  readonly unmet?: readonly number[];
  /** The slots whose coefficients have no finite best value. */
  readonly unbounded: readonly number[];
  readonly polished?: boolean;
  readonly objectiveHistory?: readonly number[];
}

/** Past this many variables, or this many that a row touches, a Hessian costs more than the passes it saves. */
export const NEWTON_VARIABLES = 1200;
export const NEWTON_ENTRIES = 300;
/** A wide model has many features of a few rows each, in which any row is an outlier. It looks for none in those. */
const COMMON_ROWS = 100;

export function isPenalised({ regParam, isWarmStart }: Specification): boolean {
  return regParam > 0 || isWarmStart === true;
}

export function isQuadratic({ isLeastSquares }: Specification, { curvature }: Solving): boolean {
  return isLeastSquares === true && curvature === 'full';
}

/** Where the variables begin, for each margin that may move. */
export function freeMargins({ problem: { free }, scale: { length } }: Solving): number[] {
  const starts = Array.from({ length: free.length / length }, (_, k) => k * length);
  return starts.filter((at) => free.subarray(at, at + length).includes(1));
}

/** Sets the problem, and starts it from the model that knows no feature. */
export function prepare(spec: Specification, statistics: TrainingStatistics, given?: Curvature): Solving {
  const { moments, presence } = statistics;
  if (moments.rows === 0) throw noRows();
  const { deviations, coefficients, ...target } = spec.target(statistics);
  const { fitIntercept } = spec;
  const size = deviations.length;
  const outputs = outputsOf(target.loss);
  const scale = new Float64Array(size + 1);
  scale.set(deviations);
  requireFiniteSpread(spec, scale);

  const isNarrow = outputs * size <= NEWTON_VARIABLES && (outputs * sum(presence)) / moments.rows <= NEWTON_ENTRIES;
  const curvature = given ?? (isNarrow ? 'full' : 'diagonal');
  const isIndicator = new Uint8Array(size + 1);
  for (let j = 0; j < size; j++) isIndicator[j] = Number(moments.min[j] === 0 && moments.max[j] === 1);
  const rowsWith = (j: number): number => presence[2 * j] + presence[2 * j + 1];
  const numeric = indicesWhere(size, (j) => scale[j] > 0 && !isIndicator[j] && rowsWith(j) > moments.rows / 4);
  const centre = new Float64Array(size);
  // Newton's method needs a centre only to keep digits, and an indicator has none to lose.
  for (let j = 0; fitIntercept && j < size; j++)
    if (curvature === 'diagonal' || !isIndicator[j]) centre[j] = moments.mean[j];

  const count = outputs * (size + 1);
  const [l1, l2, variance, range, point] = Array.from({ length: 5 }, () => new Float64Array(count));
  const [free, indicator, mayHide] = Array.from({ length: 3 }, () => new Uint8Array(count));
  const sharpness = sharpnessOf(target.loss);
  const isClassifier = !('link' in target.loss);
  for (let k = 0, at = 0; k < outputs; k++, at++) {
    const isFree = !target.absent?.includes(k) || !fitIntercept;
    for (let j = 0; j < size; j++, at++) {
      if (scale[j] === 0 || !isFree) continue;
      const penalised = target.standardization ? scale[j] : 1;
      free[at] = 1;
      l1[at] = target.l1 * penalised;
      l2[at] = target.l2 * penalised ** 2;
      variance[at] = scale[j] ** 2 + (moments.mean[j] - centre[j]) ** 2;
      point[at] = coefficients?.[j] ?? 0;
      range[at] = sharpness * (Math.max(moments.max[j], centre[j]) - Math.min(moments.min[j], centre[j]));
      // A feature that only one class has is a level under another scale, or separates that class.
      const separates = isClassifier && presence[2 * j] * presence[2 * j + 1] === 0;
      // A warm start follows a tail only if the prior below puts an end to it.
      const isFollowed = sharpness > 0 && (isClassifier || !spec.isWarmStart);
      mayHide[at] = Number(
        isFollowed && !isIndicator[j] && !separates && (curvature === 'full' || rowsWith(j) >= COMMON_ROWS),
      );
      if (!isClassifier) continue;
      indicator[at] = isIndicator[j];
      // A weak prior keeps a level that is rare in the sample from starting the real fit far from its answer.
      if (spec.isWarmStart) l2[at] += (indicator[at] ? 0.25 : 1e-4 * scale[j] ** 2) / moments.rows;
    }
    free[at] = variance[at] = Number(fitIntercept && isFree);
    if (fitIntercept) point[at] = target.intercepts[k];
  }

  const suspectsTail = numeric.some((j) => hasFarOutlier(moments, j));
  const canSeparate = target.loss.kind === 'logistic' && !isPenalised(spec);
  const floor = isClassifier ? 0.01 : 1e-6 * (target.plainLoss ?? 0);
  return {
    phase: 'solve',
    target: curvature === 'full' ? target : { ...target, startLoss: undefined },
    problem: {
      l1,
      l2,
      variance,
      free,
      indicator,
      range,
      sharpness,
      marginSize: size + 1,
      mayHide,
      basis: [],
      floor,
      tol: spec.tol,
    },
    solver: { point, converged: false, iterations: 0, suspectsTail },
    pure: canSeparate ? pureLevels(spec.features, statistics, fitIntercept) : [],
    unbounded: canSeparate ? pureNumbers(statistics, isIndicator) : [],
    rows: moments.rows,
    weight: moments.weight,
    scale,
    isIndicator,
    numeric,
    centre,
    curvature,
  };
}

/**
 * How many times a row's loss can change its shape over one unit of margin. A logarithm or log-odds has 1. The tails of
 * probit and cloglog fall off faster, and a power of the mean has no natural unit at all.
 */
function sharpnessOf(loss: LossSpec): number {
  if (!('link' in loss)) return 1;
  return needsPositiveMargin(loss.link) ? 0 : loss.link === 0 || loss.link === 'logit' ? 1 : 50;
}

function requireFiniteSpread({ features }: Specification, scale: Float64Array): void {
  const slot = scale.findIndex((value) => !Number.isFinite(value));
  if (slot < 0) return;
  throw new DataError(
    'INVALID_VALUE',
    `The feature ${quote(slotName(features, slot))} is too large to square. Scale it down.`,
  );
}
