/**
 * What the solvers minimise:  loss(x) + Σ ½ l2ⱼ xⱼ² + Σ l1ⱼ |xⱼ|.
 *
 * Each evaluation of the loss is a pass over the data. So a solver is a function from its state and one evaluation to
 * its next state, and all of these are plain data.
 */

import type { Basis } from './basis.js';
import { addScaled, sum } from './design.js';

export interface Problem {
  readonly l1: Float64Array;
  readonly l2: Float64Array;
  /** The mean square of each variable's feature, about its centre. */
  readonly variance: Float64Array;
  /** 1 for a variable that may move. The others keep their starting values. */
  readonly free: Uint8Array;
  /** 1 for the coefficient of a feature that lies between 0 and 1. */
  readonly indicator: Uint8Array;
  /** The range of each variable's feature, in units over which a row's loss changes its shape. 0 if there are none. */
  readonly range: Float64Array;
  /** How many of those units a margin of 1 is. */
  readonly sharpness: number;
  /** How many variables each margin has. */
  readonly marginSize: number;
  /** 1 for a feature in which a far outlier could hide the other rows. */
  readonly mayHide: Uint8Array;
  /** For Newton's method: what the evaluations' derivatives are by. */
  readonly basis: Basis;
  readonly lassoRidge?: number;
  /** How far Newton's method may move an indicator's coefficient in one step, if less than usual. */
  readonly longestStep?: number;
  /** For L-BFGS: the directions, within one margin, in which features all but cancel, each of mean square 1. */
  readonly narrow?: readonly Float64Array[];
  /** Stop when the objective can fall by no more than this share of itself. */
  readonly tol: number;
  /** An objective below this counts as this, so that a fit whose loss tends to 0 stops. */
  readonly floor: number;
}

export interface Evaluation {
  readonly loss: number;
  readonly gradient: Float64Array;
  /** The loss's Hessian or, for L-BFGS, only its diagonal. */
  readonly curvature: Float64Array;
  readonly diagonal: Float64Array;
  /** Each variable's entry in the Hessian's row for its own margin's intercept. */
  readonly border: Float64Array;
  /** The root of what the diagonal would be without centring, to which the features' rounding errors are in proportion. */
  readonly magnitudes: Float64Array;
}

/** The point to evaluate next or, once `converged`, the answer. */
export interface SolverState {
  readonly point: Float64Array;
  readonly converged: boolean;
  /** How many points have been accepted. */
  readonly iterations: number;
  /** The last accepted point, from which `point` is a trial. */
  readonly search?: LineSearch;
  readonly stride?: Stride;
  /** Set when far rows may have begun to drop out, so that L-BFGS looks for a tail at once. */
  readonly suspectsTail?: boolean;
  /** Of the Hessian that Newton's last step solved with. `peakRank` is the highest that any step's had. */
  readonly factor?: { readonly rank: number; readonly peakRank: number; readonly leastPivot: number };
}

/** The last Newton step, of which `variables` took `length` times their part by going on in `direction`. */
export interface Stride {
  readonly step: Float64Array;
  readonly length: number;
  readonly variables: readonly number[];
  readonly direction: Float64Array;
}

interface LineSearch {
  readonly from: Float64Array;
  readonly objective: number;
  /** What the objective would fall by, to first order, in going from `from` to the trial. */
  readonly expected: number;
  /** A rise in the objective that rounding could explain. */
  readonly rounding: number;
  readonly backtracks: number;
}

export function objectiveOf({ l1, l2 }: Problem, point: Float64Array, loss: number): number {
  let penalty = 0;
  for (let j = 0; j < point.length; j++) penalty += 0.5 * l2[j] * point[j] ** 2 + l1[j] * Math.abs(point[j]);
  return loss + penalty;
}

export function hasL1({ l1 }: Problem): boolean {
  return sum(l1) > 0;
}

/** The gradients of the loss and the L2 penalty together, with 0 at fixed variables. */
export function smoothGradient({ free }: Problem, gradient: Float64Array, ridge: Float64Array): Float64Array {
  const smooth = new Float64Array(free.length);
  for (let j = 0; j < free.length; j++) if (free[j]) smooth[j] = gradient[j] + ridge[j];
  return smooth;
}

/** Newton's step for variable `j` alone, of at most `longest`, from the loss's derivatives by it. */
export function coordinateStep(
  { l1, l2 }: Problem,
  j: number,
  at: number,
  first: number,
  second: number,
  longest = Infinity,
): { step: number; gain: number } {
  const slope = first + l2[j] * at;
  const bend = Math.max(second + l2[j], (Math.abs(slope) - l1[j]) / longest);
  if (!(bend > 0)) return { step: 0, gain: Math.abs(slope) > l1[j] ? Infinity : 0 };
  const side = Math.sign(bend * at - slope);
  const step = Math.abs(bend * at - slope) <= l1[j] ? -at : -(slope + side * l1[j]) / bend;
  return { step, gain: -step * (slope + (bend * step) / 2) - l1[j] * (Math.abs(at + step) - Math.abs(at)) };
}

/** The fall in the objective that counts as none. */
export function tolerance({ tol, floor }: Problem, objective: number): number {
  return Math.max(tol, 1e-20) * Math.max(objective, floor);
}

const SUFFICIENT = 1e-4;
const ROUNDING = 1e-13;
const MAX_BACKTRACKS = 50;
/** After this many, a step is taken to be too long by orders of magnitude, as it is where the loss has no curvature. */
const PATIENT_BACKTRACKS = 4;
/** A coefficient that gives the farthest row a margin past this has taken that row to where its loss is straight. */
const FAR_MARGIN = 50;

/** Whether variable `j`, at `value`, may have taken an outlier's margin far from the others'. */
export function isFar({ mayHide, range }: Problem, j: number, value: number): boolean {
  return mayHide[j] === 1 && Math.abs(value) * range[j] > FAR_MARGIN;
}

/** The objective's own rounding, and that of margins whose terms are large and cancel. */
export function roundingAt(point: Float64Array, objective: number, { magnitudes }: Evaluation): number {
  // Working out the mean from the margin rounds too.
  let terms = magnitudes[point.length - 1];
  for (let j = 0; j < point.length; j++) terms += Math.abs(point[j]) * magnitudes[j];
  const error = Number.EPSILON * terms;
  return ROUNDING * Math.abs(objective) + error * (Math.sqrt(Math.abs(objective)) + error);
}

/** Whether the trial lowered the objective enough (Armijo's rule). */
export function isAccepted({ search }: SolverState, objective: number): boolean {
  return !search || objective - search.objective <= search.rounding - SUFFICIENT * search.expected;
}

/** The state that tries a shorter step than a trial that was not accepted. */
export function backtrack<State extends SolverState>(problem: Problem, state: State, objective: number): State {
  const search = state.search as LineSearch;
  const { from, expected, backtracks } = search;
  if (backtracks === MAX_BACKTRACKS) return { ...state, point: from, converged: true };

  // The minimum of the parabola through both objectives and the first slope, within safe bounds. A trial outside the
  // loss's domain gives no parabola, and is often only just outside.
  const parabola = expected / (2 * (objective - search.objective + expected));
  const safe =
    Number.isNaN(objective) && backtracks < PATIENT_BACKTRACKS ? 0.5 : Math.min(0.5, Math.max(0.1, parabola || 0));
  const step = addScaled(state.point.slice(), from, -1);
  const kink = kinkOf(problem, from, step, !(objective - search.objective <= expected));
  const longest = backtracks < PATIENT_BACKTRACKS ? 1 : FAR_MARGIN / typicalChange(problem, step);
  const share = kink < 0 ? Math.min(safe, longest) : -from[kink] / step[kink];
  const point = addScaled(from.slice(), step, share);
  if (kink >= 0) point[kink] = 0;
  return { ...state, point, search: { ...search, expected: share * expected, backtracks: backtracks + 1 } };
}

/** About how far a step moves a row's margin, where margins have a unit. */
function typicalChange({ variance, range }: Problem, step: Float64Array): number {
  return Math.sqrt(step.reduce((total, value, j) => total + (range[j] > 0 ? variance[j] * value * value : 0), 0));
}

/**
 * A far row's loss turns sharply where its feature's coefficient changes sign, and shortening a step by halves would
 * only creep up on that corner. This gives the first variable to cross one, or -1.
 */
function kinkOf(problem: Problem, from: Float64Array, step: Float64Array, isSteep: boolean): number {
  let [first, least] = [-1, 1];
  for (let j = 0; isSteep && j < from.length; j++) {
    const share = -from[j] / step[j];
    if (isFar(problem, j, from[j]) && share > 0 && share < least) [first, least] = [j, share];
  }
  return first;
}
