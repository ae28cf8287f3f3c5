/**
 * Limited-memory BFGS, for models too wide for a Hessian. With an L1 penalty it is OWL-QN (Andrew and Gao, 2007): the
 * gradient becomes the steepest slope of the penalised objective, and no step takes a variable across 0.
 *
 * At first it is preconditioned by what the Hessian's diagonal would be if every row were equally uncertain, so that a
 * level with ten rows and one with a million converge at the same rate. The true diagonal is blended in later.
 * Used from the start it takes twice the passes, because a rare level's curvature changes many times over in a step.
 */

import { type Loans, withLoans } from '../../core/spare-buffers.js';
import { addScaled, dot } from './design.js';
import {
  backtrack,
  coordinateStep,
  type Evaluation,
  hasL1,
  isAccepted,
  objectiveOf,
  type Problem,
  roundingAt,
  type SolverState,
  smoothGradient,
  tolerance,
} from './problem.js';
import { halveStride, hasOvershot, isDiverging, isInTail, nextStride, strideFrom, unitStride } from './tails.js';

interface LbfgsState extends SolverState {
  /** The latest steps, each with the change in the gradient over it. */
  readonly history?: readonly Pair[];
  /** The smooth gradient at `search.from`. */
  readonly slope?: Float64Array;
  /** What the latest steps lowered the objective by. */
  readonly gains?: readonly number[];
}

interface Pair {
  readonly step: Float64Array;
  readonly change: Float64Array;
  readonly inner: number;
}

/** The history is carried from pass to pass, through S3 on a stack, so a wider model keeps a shorter one. */
const HISTORY_BYTES = 2 ** 26;
/** The fit stops when this many steps in a row have together gained less than the tolerance. */
const PATIENCE = 4;
/** The steps before the true diagonal is blended in. */
const STEPS_BEFORE_DIAGONAL = 10;

export function lbfgs(problem: Problem, state: LbfgsState, evaluation: Evaluation): LbfgsState {
  const { point, search } = state;
  const objective = objectiveOf(problem, point, evaluation.loss);
  if (!isAccepted(state, objective)) return halveStride(state) ?? backtrack(problem, state, objective);

  const { l1, l2 } = problem;
  const isLasso = hasL1(problem);
  const slope = withLoans((loans) => {
    const ridge = loans.array(Float64Array, point.length);
    for (let j = 0; j < point.length; j++) ridge[j] = point[j] * l2[j];
    return smoothGradient(problem, evaluation.gradient, ridge);
  });
  const history = remember(state, slope);
  const steepest = isLasso ? steepestSlope(l1, point, slope) : slope;
  const pairs = isLasso ? withoutHeld(history, l1, point, steepest) : history;
  const step = withLoans((loans) =>
    descend(steepest, pairs, preconditioner(problem, evaluation.curvature, state.iterations, loans)),
  );
  if (isLasso) stayInOrthant(l1, point, steepest, step);

  const expected = -dot(steepest, step);
  const gains = search ? [...(state.gains ?? []), search.objective - objective].slice(-PATIENCE) : [];
  const stalled =
    gains.length === PATIENCE && gains.reduce((a, b) => a + b) + expected <= tolerance(problem, objective);
  const converged = stalled || !steepest.some((value) => value !== 0);
  const accepted = { from: point, objective, rounding: roundingAt(point, objective, evaluation), backtracks: 0 };
  const next = { iterations: state.iterations + 1, history, slope, gains };

  // A tail gains too little to steer L-BFGS, so its variables take Newton steps of their own.
  const tail = converged || state.suspectsTail ? tailStep(problem, point, evaluation, objective) : undefined;
  if (tail && hasOvershot(state, tail.step)) return halveStride(state) as LbfgsState;
  if (tail?.isOpen) {
    const stride = nextStride(problem, state, tail.step, 0);
    const search = { ...accepted, expected: -dot(steepest, tail.step) };
    return { ...next, point: strideFrom(point, stride), converged: false, search, stride, suspectsTail: true };
  }
  // After the orthant projection the step may not be a descent direction. Without the history it always is.
  if (!converged && !(expected > 0) && history.length > 0) {
    return lbfgs(problem, { point, converged, iterations: state.iterations }, evaluation);
  }
  return {
    ...next,
    point: converged ? point : addScaled(step, point),
    converged,
    search: { ...accepted, expected },
    stride: converged && tail ? unitStride(tail.step) : undefined,
  };
}

/** Each diverging number's own Newton step. The tail is open while one of them has yet to be followed to its end. */
function tailStep(
  problem: Problem,
  point: Float64Array,
  evaluation: Evaluation,
  objective: number,
): { step: Float64Array; isOpen: boolean } {
  const { gradient, diagonal } = evaluation;
  const step = new Float64Array(point.length);
  let isOpen = false;
  for (let j = 0; j < point.length; j++) {
    if (!problem.mayHide[j]) continue;
    const own = coordinateStep(problem, j, point[j], gradient[j], diagonal[j]).step;
    if (isDiverging(problem, j, point[j], own)) step[j] = own;
    isOpen ||= isInTail(problem, j, point[j], own, evaluation, Math.max(objective, problem.floor));
  }
  return { step, isOpen };
}

/** Multiplies by a first guess at the inverse of the Hessian, and by `factor`. The next call reuses its result. */
type Preconditioner = (values: Float64Array, factor: number) => Float64Array;

function preconditioner(problem: Problem, curvature: Float64Array, iterations: number, loans: Loans): Preconditioner {
  const { l2, variance, free, narrow = [] } = problem;
  // The rows' mean curvature, weighted towards the features that vary most.
  let summed = 0;
  let spread = 0;
  for (let j = 0; j < free.length; j++) {
    const share = free[j] ? Math.min(1, variance[j]) : 0;
    summed += share > 0 ? (share * curvature[j]) / variance[j] : 0;
    spread += share;
  }
  const mean = summed / (spread || 1);
  const [diagonal, result] = [0, 1].map(() => loans.array(Float64Array, free.length));
  diagonal.set(l2);
  addScaled(diagonal, variance, mean);
  // The geometric mean of the two. The floor keeps a level whose rows are all certain from taking a huge step.
  for (let j = 0; iterations >= STEPS_BEFORE_DIAGONAL && j < free.length; j++)
    diagonal[j] = Math.sqrt(diagonal[j] * Math.max(curvature[j] + l2[j], 1e-4 * diagonal[j]));
  return (values, factor) => {
    divide(values, diagonal, factor, result);
    for (const direction of narrow) {
      for (let at = 0; at < values.length; at += direction.length) {
        const bend = direction.reduce((total, value, j) => total + l2[at + j] * value * value, mean);
        const share = (factor * dot(direction, values.subarray(at))) / bend;
        addScaled(result.subarray(at, at + direction.length), direction, share);
      }
    }
    return result;
  };
}

function remember({ point, search, history = [], slope: before }: LbfgsState, slope: Float64Array): readonly Pair[] {
  if (!search || !before) return history;
  const length = Math.max(4, Math.min(30, Math.floor(HISTORY_BYTES / (16 * point.length))));
  const pair = pairOf(addScaled(point.slice(), search.from, -1), addScaled(slope.slice(), before, -1));
  return [...history, ...pair].slice(-length);
}

/** Nothing, if the objective did not curve upwards over the step. */
function pairOf(step: Float64Array, change: Float64Array): Pair[] {
  const inner = dot(step, change);
  return inner > 0 ? [{ step, change, inner }] : [];
}

/** The two-loop recursion. */
function descend(steepest: Float64Array, history: readonly Pair[], precondition: Preconditioner): Float64Array {
  const direction = addScaled(new Float64Array(steepest.length), steepest, -1);
  const shares = history.toReversed().map(({ step, change, inner }) => {
    const share = dot(step, direction) / inner;
    addScaled(direction, change, -share);
    return share;
  });

  // The diagonal overshoots where features are correlated. The last step says by how much.
  const last = history.at(-1);
  const scale = last ? last.inner / dot(last.change, precondition(last.change, 1)) : 0.25;
  direction.set(precondition(direction, scale));

  for (const { step, change, inner } of history) {
    addScaled(direction, step, (shares.pop() as number) - dot(change, direction) / inner);
  }
  return direction;
}

/** A fixed variable has 0 in both. */
function divide(values: Float64Array, by: Float64Array, factor: number, out: Float64Array): void {
  for (let j = 0; j < values.length; j++) out[j] = by[j] > 0 ? (factor * values[j]) / by[j] : 0;
}

function steepestSlope(l1: Float64Array, point: Float64Array, slope: Float64Array): Float64Array {
  const steepest = new Float64Array(slope.length);
  for (let j = 0; j < slope.length; j++) {
    if (point[j] !== 0) steepest[j] = slope[j] + Math.sign(point[j]) * l1[j];
    else steepest[j] = Math.sign(slope[j]) * Math.max(0, Math.abs(slope[j]) - l1[j]);
  }
  return steepest;
}

/** The history as it would be without the variables that the L1 penalty holds at 0. */
function withoutHeld(history: readonly Pair[], l1: Float64Array, point: Float64Array, steepest: Float64Array): Pair[] {
  const masked = (values: Float64Array): Float64Array => {
    const kept = new Float64Array(values.length);
    for (let j = 0; j < kept.length; j++) if (l1[j] === 0 || point[j] !== 0 || steepest[j] !== 0) kept[j] = values[j];
    return kept;
  };
  return history.flatMap(({ step, change }) => pairOf(masked(step), masked(change)));
}

/** Shortens `step` to end at 0 wherever it would cross it, or leave it uphill. */
function stayInOrthant(l1: Float64Array, point: Float64Array, steepest: Float64Array, step: Float64Array): void {
  for (let j = 0; j < step.length; j++) {
    const side = Math.sign(point[j]) || -Math.sign(steepest[j]);
    if (l1[j] > 0 && Math.sign(point[j] + step[j]) !== side) step[j] = -point[j];
  }
}
