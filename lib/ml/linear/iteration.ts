/** The steps of one iteration of the solver, in the order in which `solve` takes them. */
import { allFinite } from '../../core/columns/row-kernels.js';
import { Cholesky } from '../numerics/cholesky.js';
import { addScaled } from '../numerics/design.js';
import { lbfgs } from '../numerics/lbfgs.js';
import { freeVariables, newton } from '../numerics/newton.js';
import { type Evaluation, isAccepted, objectiveOf, type SolverState, tolerance } from '../numerics/problem.js';
import { isDiverging } from '../numerics/tails.js';
import { marginBlock } from './collinearity.js';
import { isCanonical } from './deviance.js';
import type { ObjectiveSums } from './objective.js';
import { extrapolatePureLevels } from './separation.js';
import { freeMargins, isPenalised, isQuadratic, type Solving, type Specification } from './specification.js';

/** A fit that has every row right, and no penalty, could go on for ever. */
const SEPARATED_ITERATIONS = 22;
/**
 * One solve of the normal equations loses as many digits as its smallest pivot has zeros, and the residual as many as
 * its share of the label's spread. Below this, a second pass recovers them.
 */
const WELL_CONDITIONED = 1e-5;
/** IRLS is given up when a step near the optimum still expects this share of what the last one did. */
const SLOW_SCORING = 0.1;

/** A pass gives sums, and the penalty is weighed against the mean loss. */
export function meanOver(state: Solving, sums: ObjectiveSums): Evaluation {
  const mean = (values: Float64Array): Float64Array =>
    addScaled(new Float64Array(values.length), values, 1 / state.weight);
  const [gradient, border, curvature] = [sums.gradient, sums.border, sums.curvature].map(mean);
  const count = gradient.length;
  const diagonal = curvature.length === count ? curvature : gradient.map((_, j) => curvature[j * count + j]);
  // No step can be taken from a point whose derivatives overflow.
  const isUsable = !Number.isFinite(sums.loss) || (allFinite(gradient, count) && allFinite(diagonal, count));
  const loss = isUsable ? sums.loss / state.weight : Infinity;
  return { loss, gradient, curvature, diagonal, border, magnitudes: magnitudesOf(state, diagonal, border) };
}

function magnitudesOf({ centre, problem }: Solving, diagonal: Float64Array, border: Float64Array): Float64Array {
  const size = centre.length + 1;
  const magnitudes = new Float64Array(diagonal.length);
  for (let from = 0; from < diagonal.length; from += size) {
    const total = border[from + size - 1];
    for (let j = 0, at = from; j < size; j++, at++) {
      const level = j < centre.length ? centre[j] : 0;
      magnitudes[at] = Math.sqrt(Math.max(0, diagonal[at] + level * (2 * border[at] + level * total)));
    }
    for (const { slot } of problem.basis) magnitudes[from + slot] = Math.sqrt(Math.max(0, diagonal[from + slot]));
  }
  return magnitudes;
}

/** Spark's IRLS weighs the penalty against the working weights, so it is set anew at each point that is accepted. */
export function withCurrentPenalty(state: Solving, { loss }: Evaluation, { information }: ObjectiveSums): Solving {
  const { target, problem, solver, centre } = state;
  if (!target.l2FollowsCurvature || !isAccepted(solver, objectiveOf(problem, solver.point, loss))) return state;
  const strength = (target.l2 * information) / state.weight;
  const l2 = Float64Array.from(problem.free, (free, j) => (j < centre.length ? free * strength : 0));
  const changed = { ...problem, l2 };
  // The last point's objective moves by as much as this one's, so the step keeps its gain.
  const rise = objectiveOf(changed, solver.point, 0) - objectiveOf(problem, solver.point, 0);
  const search = solver.search && { ...solver.search, objective: solver.search.objective + rise };
  return { ...state, problem: changed, solver: { ...solver, search } };
}

/** Accepts the point that was evaluated and proposes the next, or else backtracks. */
export function takeStep(state: Solving, evaluation: Evaluation): Solving {
  const method = state.curvature === 'full' ? newton : lbfgs;
  const solver = method(state.problem, state.solver, evaluation);
  const isExtra = solver.iterations > state.solver.iterations && ((solver.stride?.length ?? 1) > 1 || !!state.barrier);
  const extraSteps = (state.extraSteps ?? 0) + Number(isExtra);
  return { ...state, solver, extraSteps, metEdge: state.metEdge || Number.isNaN(evaluation.loss) };
}

/**
 * IRLS steps by the expected curvature, which gives the standard errors too. For a row that the model fits badly that
 * can be nothing like the true one, and the steps then overshoot or crawl. The fit goes on by the observed curvature.
 */
export function chooseCurvature(before: Solving, state: Solving): Solving {
  const { target, solver, observed } = state;
  const [last, next] = [before.solver.search, solver.search];
  if (target.loss.kind !== 'glm' || isCanonical(target.loss.family, target.loss.link)) return state;
  if (observed || solver.converged || !last || !next || state.curvature === 'diagonal') return state;
  const isSlow = next.backtracks > 0 || (solver.iterations > 2 && next.expected > SLOW_SCORING * last.expected);
  return isSlow ? { ...state, observed: 'stepping' } : state;
}

/** Only the first Hessian shows collinearity: later, rows that are surely right weigh nothing in it. */
export function factorFirstHessian(before: Solving, { curvature }: Evaluation): Cholesky | undefined {
  const { problem, solver, scale } = before;
  if (solver.iterations > 0 || before.curvature !== 'full') return undefined;
  const [from, size] = [freeMargins(before)[0] ?? 0, scale.length];
  const variables = freeVariables({ free: problem.free.subarray(from, from + size) });
  return new Cholesky(marginBlock(curvature, problem.free.length, from, size), size, variables);
}

/** Without a penalty, collinear features have no single best coefficients, and a pure level has no finite one. */
export function handleDegeneracy(spec: Specification, state: Solving, factor: Cholesky | undefined): Solving {
  if (!factor || isPenalised(spec)) return state;
  const { solver, problem, centre, pure } = state;
  const point = extrapolatePureLevels(solver.point, pure, { ...problem, centre });
  return { ...state, nullSpace: factor.nullSpace(), solver: { ...solver, point } };
}

/** Overrules the method's own test of convergence where more is known of the loss. */
export function checkConvergence(
  spec: Specification,
  before: Solving,
  state: Solving,
  { loss }: Evaluation,
  factor: Cholesky | undefined,
): Solving {
  const { solver, target, curvature } = state;
  if (target.loss.kind === 'glm' && curvature === 'full' && hasStalled(before.solver, state))
    return withConverged(state, true);
  if (!isQuadratic(spec, state) || !factor) return state;
  // One step solves a quadratic, unless rounding took too many of its digits.
  const residualShare = 1 - (solver.search?.expected ?? 0) / 2 / loss;
  // Under a penalty there are no standard errors, and so no need of the residual's digits.
  const digitsKept =
    spec.regParam > 0 ? 1e4 * (solver.factor?.leastPivot ?? 1) : Math.min(factor.leastPivot, residualShare);
  const isExact = !(digitsKept < WELL_CONDITIONED);
  return withConverged(state, isExact);
}

/** Once the objective's changes are lost in rounding, steps wander about the answer, as near as it can be known. */
function hasStalled({ search: before, iterations }: SolverState, { solver, problem }: Solving): boolean {
  const { search: after, stride } = solver;
  if (!before || !after || solver.iterations === iterations) return false;
  const diverges = stride?.step.some((step, j) => isDiverging(problem, j, after.from[j], step));
  return !diverges && after.objective >= before.objective && after.expected >= before.expected;
}

export function isSeparated(spec: Specification, { target: { loss } }: Solving, sums: ObjectiveSums): boolean {
  // With an offset, every row can be right at a finite optimum.
  const hasClasses = loss.kind !== 'glm' || (loss.family === 'binomial' && spec.roles.offsetAt === undefined);
  return hasClasses && sums.mistakes === 0 && Number.isFinite(sums.loss) && !isPenalised(spec);
}

/** Separated classes have no optimum. The fit ends at the point that a pass showed to separate them, not at the next. */
export function stopIfFarEnough(before: Solving, state: Solving): Solving {
  const { converged, iterations, search } = state.solver;
  // A hinge's true loss is 0 already.
  const isSpent =
    state.target.loss.kind === 'hinge' || (!!search && search.objective <= tolerance(state.problem, search.objective));
  return converged || isSpent || iterations >= SEPARATED_ITERATIONS
    ? withConverged({ ...state, solver: before.solver }, true)
    : state;
}

/**
 * Standard errors come from the last Hessian, which must be the expected one. Where scans are free, one more is taken
 * at the answer itself.
 */
export function polishOnce(spec: Specification, state: Solving): Solving {
  const { solver, polished, curvature, observed, unmet, unbounded } = state;
  if (!solver.converged || curvature !== 'full' || unmet) return state;
  if (observed === 'stepping' && !isPenalised(spec)) return { ...withConverged(state, false), observed: 'done' };
  const isDue = spec.polishes && !polished && solver.iterations < spec.maxIter && unbounded.length === 0;
  return isDue ? { ...withConverged(state, false), polished: true } : state;
}

/** The history holds the accepted points, and not the trials that were rejected. */
export function recordObjective(before: Solving, state: Solving): Solving {
  const { search, iterations } = state.solver;
  const accepted = search && iterations > before.solver.iterations ? [search.objective] : [];
  return { ...state, objectiveHistory: [...(state.objectiveHistory ?? []), ...accepted] };
}

/** After a step on a quadratic, the squared residuals are known without a pass. */
export function sumsAfterStep(spec: Specification, state: Solving, sums: ObjectiveSums): ObjectiveSums {
  if (!isQuadratic(spec, state)) return sums;
  return { ...sums, pearson: sums.pearson - state.weight * (state.solver.search?.expected ?? 0) };
}

export function withConverged(state: Solving, converged: boolean): Solving {
  return { ...state, solver: { ...state.solver, converged } };
}
