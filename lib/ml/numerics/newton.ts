/**
 * Newton's method:  x ← x − H⁻¹g,  or with an L1 penalty the minimum of the same quadratic model plus that penalty.
 *
 * Near the optimum the model's predicted gain is the distance from it, and one more step squares that distance. So
 * when the gain is within tolerance the step is taken on trust: no pass is spent to confirm it.
 */

import { fromBasis, roundingFloors, toBasis, withRidge } from './basis.js';
import { Cholesky } from './cholesky.js';
import { addScaled, dot, indicesWhere } from './design.js';
import { lassoStep } from './lasso-step.js';
import {
  backtrack,
  type Evaluation,
  hasL1,
  isAccepted,
  objectiveOf,
  type Problem,
  roundingAt,
  type SolverState,
  type Stride,
  smoothGradient,
  tolerance,
} from './problem.js';
import { halveStride, hasOvershot, isInSharedTail, isInTail, nextStride, strideFrom, unitStride } from './tails.js';

/** How far an indicator's coefficient may move in one step, and in a step that no pass will check. */
export const MAX_STEP = 4;
const MAX_TRUSTED_STEP = 1.5;
/** Features whose curvature comes from the same far rows leave a pivot below this. */
const SHARED_PIVOT = 1e-3;

export function newton(problem: Problem, state: SolverState, evaluation: Evaluation): SolverState {
  const { point } = state;
  const { basis, l1, l2, indicator } = problem;
  const objective = objectiveOf(problem, point, evaluation.loss);
  if (!isAccepted(state, objective)) return halveStride(state) ?? backtrack(problem, state, objective);

  const ridge = toBasis(
    basis,
    point.map((value, j) => value * l2[j]),
  );
  const slope = smoothGradient(problem, evaluation.gradient, ridge);
  const hessian = dampRareLevels(problem, slope, withRidge(basis, evaluation.curvature, l2));
  const { move, factor } = minimiseModel(problem, point, slope, hessian, evaluation.magnitudes);
  const step = fromBasis(basis, move);
  if (hasOvershot(state, step)) return halveStride(state) as SolverState;

  const unit = Math.max(objective, problem.floor);
  let expected = 0;
  let trusted = true;
  let inTail = false;
  for (let j = 0; j < point.length; j++) {
    expected -= slope[j] * move[j] + l1[j] * (Math.abs(point[j] + step[j]) - Math.abs(point[j]));
    if (indicator[j] && Math.abs(step[j]) > MAX_TRUSTED_STEP) trusted = false;
    inTail ||= isInTail(problem, j, point[j], step[j], evaluation, unit);
  }
  const gain = expected / 2;
  inTail ||= isInSharedTail(problem, step, evaluation, gain / unit) && sharesRows(problem, hessian, factor);
  const peakRank = Math.max(factor?.rank ?? 0, state.factor?.peakRank ?? 0);
  // Rank is lost as rows are separated, and that tail has no end to look for.
  const isSeparating = !!factor && factor.rank < peakRank && l2.every((weight) => weight === 0);
  const converged = (!inTail || isSeparating) && gain <= tolerance(problem, objective) / (trusted ? 1 : 1000);
  const stride = converged
    ? unitStride(step)
    : withOthersFollowing(problem, hessian, nextStride(problem, state, step, gain / unit));
  return {
    point: strideFrom(point, stride),
    converged,
    iterations: state.iterations + 1,
    search: { from: point, objective, expected, rounding: roundingAt(point, objective, evaluation), backtracks: 0 },
    stride,
    factor: factor && { rank: factor.rank, peakRank, leastPivot: factor.leastPivot },
  };
}

/** Whether some features get their curvature from the same few rows. A lasso's step leaves no factor to ask. */
function sharesRows({ basis, mayHide }: Problem, hessian: Float64Array, factor: Cholesky | undefined): boolean {
  if (factor) return basis.length > 0 || factor.leastPivot < SHARED_PIVOT;
  const numbers = freeVariables({ free: mayHide });
  return new Cholesky(hessian, mayHide.length, numbers, { cut: SHARED_PIVOT }).rank < numbers.length;
}

/** Lets the other variables, such as the intercept, keep up with a stride, so that it moves only the tail's rows. */
function withOthersFollowing({ basis, l1, marginSize }: Problem, hessian: Float64Array, stride: Stride): Stride {
  const { step, direction, variables } = stride;
  if (variables.length === 0 || basis.length > 0) return stride;
  // The same feature in another class would follow all the way, and undo the stride. So would a dependent variable.
  const slots = new Set(variables.map((j) => j % marginSize));
  const others = [...step.keys()].filter((j) => step[j] !== 0 && l1[j] === 0 && !slots.has(j % marginSize));
  const pull = step.map((_, j) => dot(direction, hessian.subarray(j * step.length)));
  const follow = new Cholesky(hessian, step.length, others).solve(pull);
  return { ...stride, direction: addScaled(direction.slice(), follow, -1) };
}

export function freeVariables({ free }: Pick<Problem, 'free'>): number[] {
  return indicesWhere(free.length, (j) => free[j] > 0);
}

/**
 * Where a rare level is predicted surely and wrongly, its curvature is near 0 and Newton's step is huge. Shortening
 * the whole step would cost passes, so that level's curvature is raised instead. Near the optimum this does nothing.
 */
function dampRareLevels(
  { l1, indicator, longestStep = MAX_STEP }: Problem,
  slope: Float64Array,
  hessian: Float64Array,
): Float64Array {
  const size = slope.length;
  for (let j = 0; j < size; j++) {
    const floor = indicator[j] ? (Math.abs(slope[j]) - l1[j]) / longestStep : 0;
    hessian[j * size + j] = Math.max(hessian[j * size + j], floor);
  }
  return hessian;
}

function minimiseModel(
  problem: Problem,
  point: Float64Array,
  slope: Float64Array,
  hessian: Float64Array,
  magnitudes: Float64Array,
): { move: Float64Array; factor?: Cholesky } {
  const variables = freeVariables(problem);
  if (hasL1(problem))
    return { move: addScaled(lassoStep(hessian, slope, problem.l1, point, variables, problem.lassoRidge), point, -1) };
  const factor = new Cholesky(hessian, point.length, variables, { floors: roundingFloors(problem.basis, magnitudes) });
  return { move: factor.solve(slope).map((value) => -value), factor };
}
