/**
 * Sums keep their digits about the mean of the rows that count, and a row counts by its curvature. At the start all
 * rows do, so one outlier can drag the centre far from the rest. Once the fit is sure of that row, the centre moves back.
 */
import { dot } from '../numerics/design.js';
import type { Evaluation } from '../numerics/problem.js';
import { freeMargins, type Solving } from './specification.js';

/** A centre moves when its distance from the mean, squared, is this many variances. */
const OFF_CENTRE = 100;
/** From here on, the sums have lost too many digits to end a fit on. */
const FAR_OFF_CENTRE = 1e5;
/** L-BFGS forgets its history when it takes a new scale, so it waits until a variance is off by this factor. */
const OFF_SCALE = 30;

/** Moves the centre, and for L-BFGS the scale, of the features for which they no longer suit the curvature. */
export function recentre(state: Solving, evaluation: Evaluation): Solving {
  const { problem, solver, centre, numeric, curvature } = state;
  const size = centre.length + 1;
  const margins = freeMargins(state);
  const hasIntercept = problem.free[margins[0] + size - 1] === 1;
  const changed: { j: number; move: number; spread: number }[] = [];
  let [changes, isFarOff] = [false, false];
  for (const j of curvature === 'full' ? centre.keys() : numeric) {
    if (state.isIndicator[j] || state.scale[j] === 0 || problem.basis.some(({ slot }) => slot === j)) continue;
    // A far row may count for some classes only. The narrowest class has the most digits to lose.
    const groups = curvature === 'full' ? margins.map((at) => [at]) : [margins];
    const { mean, square } = groups
      .map((group) => weightedByCurvature(evaluation, j, size, group))
      .reduce((a, b) => (b.square - b.mean ** 2 < a.square - a.mean ** 2 ? b : a));
    const move = hasIntercept ? mean : 0;
    const spread = Math.max(square - move * move, Number.EPSILON * square);
    const ratio = spread / problem.variance[margins[0] + j];
    const isOffScale = curvature === 'diagonal' && (ratio > OFF_SCALE || ratio < 1 / OFF_SCALE);
    if (!(spread > 0) || !(move * move > OFF_CENTRE * spread || isOffScale)) continue;
    // The centre is a double, and the intercept must move by just what it does.
    const exact = centre[j] + move - centre[j];
    changed.push({ j, move: exact, spread });
    changes ||= exact !== 0 || isOffScale;
    isFarOff ||= isOffScale || (exact !== 0 && move * move > FAR_OFF_CENTRE * spread);
  }
  if (!changes || (solver.converged && !isFarOff)) return state;

  const moves = new Float64Array(size);
  const variance = problem.variance.slice();
  for (const { j, move, spread } of changed) {
    moves[j] = move;
    for (let at = j; at < variance.length; at += size) variance[at] = problem.free[at] * spread;
  }
  const moved = (point: Float64Array): Float64Array => {
    const copy = point.slice();
    for (let at = 0; at < copy.length; at += size) copy[at + size - 1] += dot(moves, point.subarray(at));
    return copy;
  };
  const { point, iterations, search, stride, factor } = solver;
  return {
    ...state,
    centre: centre.map((value, j) => value + moves[j]),
    problem: { ...problem, variance, basis: [] },
    nullSpace: state.nullSpace?.map(moved),
    solver: {
      point: moved(point),
      converged: false,
      iterations,
      factor,
      search: search && { ...search, from: moved(search.from), expected: solver.converged ? 0 : search.expected },
      stride: stride && { ...stride, step: moved(stride.step), direction: moved(stride.direction) },
      suspectsTail: true,
    },
  };
}

/** The mean and mean square of feature `j` about its centre, over the margins that begin at `margins`. */
function weightedByCurvature(
  { border, diagonal }: Evaluation,
  j: number,
  size: number,
  margins: readonly number[],
): { mean: number; square: number } {
  let [weight, total, squares] = [0, 0, 0];
  for (const at of margins) {
    weight += border[at + size - 1];
    total += border[at + j];
    squares += diagonal[at + j];
  }
  return { mean: total / weight, square: squares / weight };
}
