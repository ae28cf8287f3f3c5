/**
 * The one solver behind every linear model, as a state machine.
 *
 * A fit on the row sample gives a warm start. The first pass then summarises the features and evaluates that
 * start at once, and each further pass is one step. Narrow least squares needs no start, and ends after that one pass.
 */

import { vectorSize } from '../../core/columns/schema.js';
import { DataError } from '../../core/errors.js';
import { type Request, request } from '../../pipeline/aggregates/aggregate.js';
import type { FitStep, Sample } from '../../pipeline/contract/fitting.js';
import { objectiveOf } from '../numerics/problem.js';
import { recentre } from './centring.js';
import { withLeastPenalty } from './class-shift.js';
import { narrowDirections, probeOf } from './collinearity.js';
import { isCorrectable, withCorrectedGradient } from './corrected-step.js';
import { followBarrier } from './edge.js';
import { leastSquaresStart } from './glm-start.js';
import {
  checkConvergence,
  chooseCurvature,
  factorFirstHessian,
  handleDegeneracy,
  isSeparated,
  meanOver,
  polishOnce,
  recordObjective,
  stopIfFarEnough,
  sumsAfterStep,
  takeStep,
  withConverged,
  withCurrentPenalty,
} from './iteration.js';
import { type LeastSquares, leastSquares, movedTo } from './least-squares.js';
import { outputsOf } from './losses.js';
import { moveFeatures, type ObjectiveArgs, type ObjectiveSums, objective } from './objective.js';
import { checkOptimality } from './optimality.js';
import { followSmoothing, withStageLimits } from './smoothing.js';
import { centredPoint, type Solution, solutionOf } from './solution.js';
import { isPenalised, NEWTON_VARIABLES, prepare, type Solving, type Specification } from './specification.js';
import { statistics, type TrainingStatistics } from './training-statistics.js';
import { warningsOf } from './warnings.js';

export const linearAggregates = { statistics, objective, leastSquares };

/** `ceiling` is a mean loss above which the warm start is thrown away. */
export type LinearState =
  Solving | { readonly phase: 'summarise'; readonly start?: ObjectiveArgs; readonly ceiling?: number };

/** A step's sums or, from the first pass, the data's statistics and what was asked for beside them. */
export type LinearResults =
  | { readonly sums: ObjectiveSums; readonly guess?: ObjectiveSums; readonly probed?: LeastSquares }
  | { readonly seen: TrainingStatistics; readonly sums?: ObjectiveSums }
  | { readonly seen: TrainingStatistics; readonly normalEquations: LeastSquares };

type Step = FitStep<Solution, LinearState, LinearResults>;

export async function startLinear(spec: Specification, sample: Sample | undefined): Promise<Step> {
  if (spec.isLeastSquares && (vectorSize(spec.features) as number) <= NEWTON_VARIABLES && spec.maxIter > 0) {
    const normalEquations = request(linearAggregates, 'leastSquares', spec.inputs, spec.roles);
    return { state: { phase: 'summarise' }, requests: { seen: statisticsRequest(spec), normalEquations } };
  }
  const requests = { seen: statisticsRequest(spec) };
  const cold: Step = { state: { phase: 'summarise' }, requests };
  if (!sample) return cold;
  const { seen } = await sample.scan(requests);
  if (sample.whole) return (await fitOnSample({ ...spec, polishes: true }, prepare(spec, seen), sample)).step;

  try {
    const warmStart = { ...spec, isWarmStart: true, tol: 1e-5, maxIter: Math.min(spec.maxIter, 25) };
    const prepared = prepare(warmStart, seen);
    const { curvature } = prepared;
    // A wide model gains too little from a sample, which has not seen most of its features.
    const { step, last = prepared } = curvature === 'full' ? await fitOnSample(warmStart, prepared, sample) : {};
    const { target, centre } = last;
    const point = step ? centredPoint(step.model, centre) : prepared.solver.point;
    const start = { ...spec.roles, loss: target.loss, point, centre, curvature };
    const ceiling = step?.objectiveHistory?.length ? 10 * step.objectiveHistory[0] : undefined;
    return {
      state: { phase: 'summarise', start, ceiling },
      requests: { ...requests, sums: objectiveRequest(spec, start) },
      keepsSample: isCorrectable(start, seen, sample),
    };
  } catch (error) {
    // What the sample lacks, such as a second class, the data may have.
    if (error instanceof DataError) return cold;
    throw error;
  }
}

/** Gives the model, and the state at the fit's last scan. */
async function fitOnSample(
  spec: Specification,
  prepared: Solving,
  sample: Sample,
): Promise<{ step: Extract<Step, { model: Solution }>; last: Solving }> {
  let step = proceed(spec, prepared);
  let last = prepared;
  while (!('model' in step)) {
    last = step.state as Solving;
    step = advanceLinear(spec, step.state, await sample.scan<LinearResults>(step.requests));
  }
  return { step, last };
}

/** As `advanceLinear`, for the first step from the warm start, which the sample corrects. */
export async function advanceCorrected(
  spec: Specification,
  state: LinearState,
  results: LinearResults,
  sample: Sample,
): Promise<Step> {
  const plain = advanceLinear(spec, state, results);
  if (!('start' in state && state.start && 'sums' in results && results.sums && 'state' in plain)) return plain;
  const scan = (args: ObjectiveArgs): Promise<{ sums: ObjectiveSums }> =>
    sample.scan({ sums: objectiveRequest(spec, args) });
  const sums = await withCorrectedGradient(state.start, results.sums, plain.state as Solving, scan);
  const corrected = sums && advanceLinear(spec, state, { ...results, sums });
  // Only the data's own gradient may end a fit.
  return corrected && 'state' in corrected ? corrected : plain;
}

export function advanceLinear(spec: Specification, state: LinearState, results: LinearResults): Step {
  if (!('seen' in results)) {
    const { sums, guess, probed } = results;
    const given = state as Solving;
    if (guess) return trySecondStart(spec, given, sums, guess);
    const narrow = probed ? narrowDirections(given, probed, spec.fitIntercept) : given.problem.narrow;
    return solve(spec, { ...given, problem: { ...given.problem, narrow } }, sums);
  }
  if ('normalEquations' in results) return solveLeastSquares(spec, results.seen, results.normalEquations);
  const { seen, sums } = results;
  const fresh = prepare(spec, seen);
  const { start, ceiling } = state.phase === 'summarise' ? state : {};
  if (!start || !sums || spec.maxIter === 0 || !suits(fresh, start, sums, ceiling)) return proceed(spec, fresh);
  const { point, curvature } = start;
  // L-BFGS is slowed by a centre that is only the sample's. Its start has no coefficients, so the true one is free.
  const centre = curvature === 'diagonal' && fresh.curvature === curvature ? fresh.centre : start.centre;
  const moves = new Float64Array(centre.length + 1);
  for (let j = 0; j < centre.length; j++) moves[j] = start.centre[j] - centre[j];
  const moved = structuredClone(sums);
  for (let at = 0; centre !== start.centre && at < point.length; at += moves.length) {
    const part = (values: Float64Array): Float64Array => values.subarray(at, at + moves.length);
    moveFeatures(
      { gradient: part(moved.gradient), border: part(moved.border), curvature: part(moved.curvature) },
      moves,
    );
  }
  const target = { ...fresh.target, loss: start.loss, startLoss: undefined };
  return solve(spec, { ...fresh, target, centre, curvature, solver: { ...fresh.solver, point } }, moved);
}

/** The sample may have missed a class, or an outlier that makes the warm start worse than none. */
function suits(
  fresh: Solving,
  { loss, point }: ObjectiveArgs,
  sums: ObjectiveSums,
  ceiling = Number.MAX_VALUE / 2,
): boolean {
  const { target, problem } = fresh;
  if (outputsOf(loss) !== outputsOf(target.loss)) return false;
  // A penalty that follows the curvature has no strength yet.
  const mean = meanOver(fresh, sums).loss;
  return (target.l2FollowsCurvature ? mean : objectiveOf(problem, point, mean)) <= 1.05 * (target.plainLoss ?? ceiling);
}

/** Asks for the sums at the second start, and keeps the step from the first in case that was better. */
function trySecondStart(spec: Specification, given: Solving, sums: ObjectiveSums, guess: ObjectiveSums): Step {
  const first = { ...given, target: { ...given.target, startLoss: undefined } };
  const isValid = Number.isFinite(meanOver(first, sums).loss);
  const fallback = isValid ? withConverged(iterate(spec, first, sums).state, false) : undefined;
  return proceed(spec, { ...first, fallback, solver: { ...first.solver, point: leastSquaresStart(first, guess) } });
}

function solveLeastSquares(spec: Specification, seen: TrainingStatistics, partial: LeastSquares): Step {
  const state = prepare(spec, seen, 'full');
  const { sums } = movedTo(partial, state.centre, state.solver.point[state.centre.length]);
  return solve(spec, state, sums);
}

function statisticsRequest({ inputs, roles, domain }: Specification): Request<TrainingStatistics> {
  return request(linearAggregates, 'statistics', inputs, { ...roles, domain });
}

function objectiveRequest({ inputs }: Specification, args: ObjectiveArgs): Request<ObjectiveSums> {
  return { ...request(linearAggregates, 'objective', inputs, args), repeats: args.curvature === 'diagonal' };
}

/** From a pass's sums at the trial point to the next request, or to the model. */
function solve(spec: Specification, { fallback, ...given }: Solving, sums: ObjectiveSums): Step {
  // This pass was only for the standard errors.
  if (given.observed === 'done') return proceed(spec, withConverged(given, true), sums);
  if (fallback && !beats(given, sums, fallback)) return proceed(spec, fallback);
  const { state, separated } = iterate(spec, given, sums);
  return proceed(spec, state, sumsAfterStep(spec, state, sums), separated);
}

function beats(trial: Solving, sums: ObjectiveSums, { problem, solver }: Solving): boolean {
  return objectiveOf(problem, trial.solver.point, meanOver(trial, sums).loss) < (solver.search?.objective ?? Infinity);
}

function iterate(spec: Specification, given: Solving, sums: ObjectiveSums): { state: Solving; separated: boolean } {
  const evaluation = meanOver(given, sums);
  // A later point whose loss is not finite is backtracked from. The first has nowhere to go back to.
  if (!given.solver.search && !Number.isFinite(evaluation.loss)) throw noValidStart(spec, evaluation.loss);

  const before = withStageLimits(spec, withCurrentPenalty(given, evaluation, sums), sums);
  let state = withLeastPenalty(takeStep(before, evaluation));
  const factor = factorFirstHessian(before, evaluation);
  state = handleDegeneracy(spec, state, factor);
  state = checkConvergence(spec, before, state, evaluation, factor);
  if (isSeparated(spec, state, sums))
    return { state: recordObjective(before, stopIfFarEnough(before, state)), separated: true };

  state = recordObjective(before, chooseCurvature(before, state));
  if (state.solver.iterations > before.solver.iterations) state = recentre(state, evaluation);
  state = followSmoothing(spec, before, followBarrier(state, evaluation), sums);
  if (state.solver.converged && !spec.isWarmStart) state = checkOptimality(spec, state, evaluation);
  return { state: polishOnce(spec, state), separated: false };
}

function proceed(spec: Specification, state: Solving, sums?: ObjectiveSums, separated = false): Step {
  const { solver, curvature, extraSteps = 0 } = state;
  const steps = curvature === 'full' ? 1 : (spec.stepsPerIteration ?? 1);
  const allowed = steps * spec.maxIter + 2 * Math.min(extraSteps, spec.maxIter);
  // The start is the first point accepted, so `maxIter` steps are checked once one more than that have been.
  if (!solver.converged && spec.maxIter > 0 && (solver.iterations <= allowed || state.observed === 'done'))
    return { state, requests: stepRequests(spec, state) };
  const isLikelihood = state.target.loss.kind !== 'hinge' && !isPenalised(spec);
  const infers = solver.converged && curvature === 'full' && isLikelihood && !separated && !state.unmet;
  return {
    model: solutionOf(spec, state, infers ? sums : undefined),
    warnings: warningsOf(spec, state, separated),
    objectiveHistory: state.objectiveHistory,
  };
}

function stepRequests(spec: Specification, state: Solving): Extract<Step, { state: LinearState }>['requests'] {
  const { target, problem, solver, centre, curvature } = state;
  // L-BFGS gives no standard errors, so it has no use for the expected curvature.
  const isObserved = state.observed === 'stepping' || curvature === 'diagonal';
  const loss = target.loss.kind === 'glm' ? { ...target.loss, isObserved, zero: state.barrier?.label } : target.loss;
  const args = { ...spec.roles, loss, point: solver.point, centre, curvature, basis: problem.basis };
  const sums = objectiveRequest(spec, args);
  if (target.startLoss) return { sums, guess: objectiveRequest(spec, { ...args, loss: target.startLoss }) };
  const probe = curvature === 'diagonal' && !problem.narrow ? probeOf(state) : undefined;
  if (!probe) return { sums };
  const probed = request(linearAggregates, 'leastSquares', spec.inputs, { ...spec.roles, probe });
  return { sums, probed: { ...probed, repeats: true } };
}

function noValidStart({ fitIntercept }: Specification, loss: number): DataError {
  if (fitIntercept || loss === Infinity) {
    const cure = fitIntercept ? 'Scale them down.' : 'Scale them down, or set fitIntercept to true.';
    return new DataError('INVALID_VALUE', `The labels or offsets are so large that the loss overflows. ${cure}`);
  }
  const why = "The fit found no start at which every row's mean lies in its family's range.";
  return new DataError('INVALID_VALUE', `${why} Use the log link, or set fitIntercept to true.`);
}
