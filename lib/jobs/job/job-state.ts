import { enforceCap } from '../../engine/fit/enforce-cap.js';
import { type FitPlan, finishFit, predictorOfFit } from '../../engine/fit/fit.js';
import type { ReduceOptions } from '../../engine/fit/long-steps.js';
import {
  advanceTunedFit,
  nextTunedPass,
  stagesOfTunedFit,
  startTunedFit,
  type TunedFit,
} from '../../engine/fit/tuning.js';
import { loadModules, restore } from '../../engine/passes/catalogue.js';
import type { Pass, PassResult } from '../../engine/passes/pass.js';
import { passToRun, type Rescan, rescanAfter, wholeResult } from '../../engine/passes/rescan.js';
import type { Snapshot } from '../../io/sources/index.js';
import { countRows } from '../../io/sources/listing.js';
import type { UnseenLevels } from '../../ml/categories/unseen-levels.js';
import type { Diagnostics } from '../../ml/evaluation/diagnostics.js';
import { byteLength, type ModelContent } from '../../ml/model/format.js';
import type { ColumnProfile } from '../../pipeline/aggregates/column-profile.js';
import { MAX_MODEL_BYTES } from '../../pipeline/contract/cap.js';
import type { Evaluator } from '../../pipeline/contract/stage.js';
import { type Champion, meeting, openChampion, taskOfChampion, unlessUnfit } from './champion.js';
import { type Decline, declineWarning } from './decline.js';
import { type ColumnDrift, driftBetween, driftWarnings, type Observed } from './drift.js';
import { type Evaluation, evaluatedSide, evaluatorOf, type Gating, planEvaluation } from './evaluation.js';
import {
  type BaselineTest,
  baselineTest,
  type Comparison,
  isRepeat,
  judge,
  type ModelTask,
  metricWarnings,
  type Standing,
  taskOf,
  type Verdict,
} from './gate.js';
import { type TuningReport, tuningPlan, tuningReport } from './grid.js';
import type { Job } from './job.js';
import { labelInFeatures } from './label-in-features.js';
import { recordsOfTime, type TimeRecord, timeWarnings, type WindowRecord } from './over-time.js';
import { checkSteps, onRawRows, type Side, stepsTo, type Timeline } from './row-steps.js';
import { advanceSurvey, inTimeOrder, type Survey, startSurvey, surveyPass } from './timeline.js';

export interface JobState {
  readonly job: Job;
  /** Of the whole data: its rows, and what is doubtful in how it was read. */
  readonly data: { readonly rows: number; readonly warnings: readonly string[] };
  /** A job that goes by time has a survey until it has its timeline. Only then does its training really start. */
  readonly survey?: Survey;
  readonly timeline?: Timeline;
  readonly training: TunedFit;
  readonly gating?: Gating;
  /** Present between the two scans of an evaluation that takes two. */
  readonly rescan?: Rescan;
  /** Present once the job is done. */
  readonly evaluation?: Evaluation;
}

interface JobPass {
  readonly pass: Pass;
  /** Counts from 1. */
  readonly number: number;
  readonly task: string;
}

export interface JobReport {
  /** Those that a stage skipped included. */
  readonly rows: Readonly<Record<Side, number>>;
  readonly skippedRows: Readonly<Record<Side, number>>;
  /** The held-out rows' values that training never saw. Absent if there are none. */
  readonly unseen?: readonly UnseenLevels[];
  /** Empty if they are undefined on these rows. A warning then says why. */
  readonly metrics: Readonly<Record<string, number>>;
  /** The metric that the evaluator goes by. */
  readonly metricName?: string;
  readonly metricsOn: Side;
  readonly window?: WindowRecord;
  /** Present if rows are held out by time. */
  readonly time?: TimeRecord;
  /** The fit's. The evaluation takes one more, or two for a silhouette. */
  readonly passes: number;
  readonly modelBytes: number;
  readonly tuning?: TuningReport;
  /** The learner's objective at each step that it took. */
  readonly objectiveHistory?: readonly number[];
  /** These are present only for a model that goes to a registry, and from `previous` on, only once it has one in use. */
  readonly gate?: Verdict;
  readonly task?: ModelTask;
  readonly baseline?: BaselineTest;
  readonly profile?: readonly ColumnProfile[];
  /** The version that was in use when the run began. */
  readonly previous?: string;
  readonly comparison?: Comparison;
  readonly decline?: Decline;
  readonly drift?: readonly ColumnDrift[];
  readonly warnings: readonly string[];
}

export interface JobOutcome {
  readonly content: ModelContent;
  /** The model file. */
  readonly text: string;
  readonly report: JobReport;
  /** What the plots of a version's page are drawn from. */
  readonly diagnostics?: Diagnostics;
}

/** Checks the whole job against the schema, the evaluator too. It reads no row. */
export async function startJob(job: Job, snapshot: Snapshot, signal?: AbortSignal, gating?: Gating): Promise<JobState> {
  checkSteps(job, snapshot.schema);
  await loadModules([...job.stages, ...(job.evaluator ? [job.evaluator] : [])]);
  const training = await startTraining(job, snapshot, undefined, signal);
  await planEvaluation(job, training.fit);
  const champion = gating?.champion && meeting(gating.champion, snapshot);
  const data = { rows: countRows(snapshot.shards), warnings: snapshot.warnings ?? [] };
  return { job, data, survey: await startSurvey(job, snapshot), training, gating: gating && { champion } };
}

function startTraining(
  job: Job,
  snapshot: FitPlan['snapshot'],
  timeline: Timeline | undefined,
  signal?: AbortSignal,
): Promise<TunedFit> {
  const { stages, maxModelBytes: cap = MAX_MODEL_BYTES } = job;
  const plan = job.tuning && tuningPlan(job.tuning, stages, job.evaluator);
  const tuning = plan && { ...plan, validation: inTimeOrder(plan.validation, timeline) };
  return startTunedFit({ snapshot, steps: stepsTo('train', job, timeline), stages, cap }, tuning, signal);
}

/** The pass that the job needs next, or nothing once it is done. */
export async function nextJobPass(state: JobState): Promise<JobPass | undefined> {
  if (state.evaluation) return undefined;
  await loadCode(state);
  const { job, survey, timeline, training, gating, rescan } = state;
  if (survey) return { pass: surveyPass(job, survey), task: 'reading times', number: survey.passes + 1 };
  const next = nextTunedPass(training) ?? {
    pass: passToRun((await planEvaluation(job, training.fit, gating, timeline)).pass, rescan),
    task: 'evaluating',
    number: training.fit.passes + (rescan ? 2 : 1),
  };
  return { ...next, number: next.number + (timeline?.passes ?? 0) };
}

/** Takes the merged result of `nextJobPass`. */
export async function advanceJob(state: JobState, result: PassResult, options?: ReduceOptions): Promise<JobState> {
  await loadCode(state);
  const { job, training, gating } = state;
  if (state.survey) {
    const { survey, timeline } = advanceSurvey(job, state.survey, result);
    if (!timeline) return { ...state, survey };
    const snapshot = { schema: state.survey.source, shards: [{ rows: timeline.rows }] };
    return { ...state, survey, timeline, training: await startTraining(job, snapshot, timeline, options?.signal) };
  }
  if (nextTunedPass(training)) return { ...state, training: await advanceTunedFit(training, result, options) };
  const { pass, read } = await planEvaluation(job, training.fit, gating, state.timeline);
  const rescan = state.rescan ? undefined : await rescanAfter(pass, result);
  return { ...state, rescan, evaluation: rescan ? undefined : await read(wholeResult(state.rescan, result)) };
}

/** The model, if with its derived columns it is still within the cap, and the report. */
export async function finishJob(state: JobState): Promise<JobOutcome> {
  const { job, data, timeline, training, gating, evaluation } = state;
  if (!evaluation) throw new Error('finishJob was called while the job still needs a pass.');
  await loadCode(state);
  const { fit, outcome } = training;
  const { skippedRows, warnings, objectiveHistory, ...fitted } = finishFit(fit);
  const content = onRawRows(fitted, job.columns, fit.source);
  const text = enforceCap(content, fit.cap);

  const { metrics, profile, skill, comparison, decline } = evaluation;
  const record = evaluatorOf(job, fit);
  const evaluator = record && restore<Evaluator>(record);
  const champion = gating?.champion;
  const isOnTraining = evaluatedSide(job) === 'train';
  const baseline = skill && baselineTest(skill, isOnTraining ? valuesFitted(content) : 0);
  const standing: Standing = {
    metric: evaluator && {
      name: evaluator.metricName,
      isLargerBetter: evaluator.isLargerBetter,
      value: metrics[evaluator.metricName],
    },
    task: taskOf(predictorOfFit(fit)),
    isOnTraining,
    baseline,
    current: champion && { version: champion.version, task: await taskOfChampion(champion, job) },
    comparison,
    isRepeat: isRepeat(metrics, comparison, champion?.record?.metrics),
  };
  const drift = champion && profile && (await driftSince(champion, job, { profile, stages: content.stages }));
  const unfair =
    comparison && 'unfair' in comparison
      ? [`The model was not compared with version ${comparison.version}, because ${comparison.unfair}.`]
      : [];
  const report: JobReport = {
    rows: { train: fit.rows, test: evaluation.rows },
    skippedRows: { train: skippedRows, test: evaluation.skippedRows },
    ...(evaluation.unseen && { unseen: evaluation.unseen }),
    metrics,
    ...(evaluator && { metricName: evaluator.metricName }),
    metricsOn: evaluatedSide(job),
    ...(timeline && recordsOfTime(job, timeline, data.rows, evaluation.periods)),
    passes: fit.passes + (timeline?.passes ?? 0),
    modelBytes: byteLength(text),
    ...(job.tuning && outcome && { tuning: tuningReport(job.tuning, job.stages, outcome) }),
    warnings: [
      ...(decline ? [declineWarning(decline)] : []),
      ...metricWarnings(predictorOfFit(fit), baseline),
      ...labelInFeatures(fitted),
      ...(job.warnings ?? []),
      ...data.warnings,
      ...(timeline ? timeWarnings(timeline) : []),
      ...(outcome?.warnings ?? []),
      ...warnings,
      ...evaluation.warnings,
      ...unfair,
      ...(drift && champion ? driftWarnings(drift, champion.version) : []),
    ],
    ...(gating && {
      gate: judge(job.gate ?? {}, standing),
      task: standing.task,
      baseline,
      previous: champion?.version,
      comparison,
      decline,
      drift,
      objectiveHistory,
      profile,
    }),
  };
  return { content, text, report, diagnostics: evaluation.diagnostics };
}

/** How many values were fitted to the labels. It is known only of a linear model that alone reads them. */
function valuesFitted({ stages }: ModelContent): number | undefined {
  const [learner, ...others] = stages.filter((stage) => stage.predicts || 'labelCol' in stage.params);
  const coefficients = others.length === 0 ? learner?.asPredictor()?.coefficients : undefined;
  return coefficients?.coefficientMatrix.reduce((count, row) => count + row.filter((value) => value !== 0).length, 0);
}

async function driftSince(champion: Champion, job: Job, now: Observed): Promise<ColumnDrift[] | undefined> {
  if (!champion.profile) return undefined;
  const isWide = [...champion.profile, ...now.profile].some(({ levels }) => levels === null);
  const model = isWide ? await unlessUnfit(() => openChampion(champion, job)) : undefined;
  return driftBetween({ profile: champion.profile, stages: model && 'stages' in model ? model.stages : [] }, now);
}

function loadCode({ job: { stages, evaluator, tuning }, training }: JobState): Promise<void> {
  const evaluators = [evaluator, tuning?.evaluator].filter((record) => record !== undefined);
  return loadModules([...stages, ...stagesOfTunedFit(training), ...evaluators]);
}
