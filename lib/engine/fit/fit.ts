/**
 * A pipeline's fit, as a state machine over passes. `startFit` is the plan step and `advanceFit` the reduce step; the
 * map step is in passes/prepared-pass.ts. An engine is a loop around the three, and `FitState` is all that it carries.
 *
 * Every estimator whose inputs are ready takes part in each pass, so stages that do not depend on each other share it.
 */

import { namesakes, type Schema } from '../../core/columns/schema.js';
import { DataError, inContext } from '../../core/errors.js';
import { referencedColumns } from '../../core/sql/index.js';
import { countRows } from '../../io/sources/listing.js';
import { applyStage, asStage, isEstimator, type PipelineStage } from '../../ml/model/chain.js';
import { bindModel, byteLength, formatModel, type ModelContent, stageBytes } from '../../ml/model/format.js';
import { lastPredictor } from '../../ml/model/last-predictor.js';
import { construct, refOf, type StageRecord, titleOf } from '../../ml/model/stage-records.js';
import { type Requests, resultsOf } from '../../pipeline/aggregates/aggregate.js';
import type { RowSample } from '../../pipeline/aggregates/sample.js';
import type { FitContext, FitStep } from '../../pipeline/contract/fitting.js';
import type { Predictor } from '../../pipeline/contract/predictor.js';
import { ROW_TIME } from '../../pipeline/contract/row-time.js';
import type { Estimator, Transformer } from '../../pipeline/contract/stage.js';
import { Flow, type FlowNode, isRunnable, prune } from '../../pipeline/flow/flow.js';
import { classOf, loadModules, restore, toRecord } from '../passes/catalogue.js';
import {
  countTap,
  digestOf,
  type Pass,
  type PassResult,
  partialOf,
  type Tap,
  tap,
  withReplay,
} from '../passes/pass.js';
import { type Step, schemaAfter, stagesOf } from '../passes/plan.js';
import { addSkips, describeSkip, type Skip, skipsOf, totalSkipped } from '../passes/skips.js';
import { enforceCap, overCap } from './enforce-cap.js';
import { KnownResults } from './known-results.js';
import { type ReduceOptions, runLongStep } from './long-steps.js';
import { sampleFor, sampleTap } from './sample.js';

export interface FitState {
  /** The source's columns, and the dataset's steps from them to the training rows. */
  readonly source: Schema;
  readonly steps: readonly Step[];
  /** The training columns that the stages read. */
  readonly inputs: Schema;
  readonly stages: readonly StageFit[];
  readonly cap: number;
  /** As in `FitContext`. */
  readonly alongside?: number;
  /** Asked for in the first pass if an estimator wants it, and then kept until the last such is done with it. */
  readonly sampling?: Tap<RowSample>;
  readonly sample?: RowSample;
  readonly passes: number;
  readonly rows: number;
  /** The steps are those of the dataset, and then the stages. */
  readonly skipped: readonly Skip[];
}

interface StageFit {
  /** The estimator, until its model takes its place. */
  readonly stage: StageRecord;
  /** Present from an estimator's start until its model. */
  readonly progress?: { readonly state: unknown; readonly requests: Requests; readonly keepsSample?: boolean };
  /** A model's saved size. */
  readonly bytes: number;
  /** The model that replaces `stage` once every stage is fitted, if that is one for the training rows alone. */
  readonly final?: StageRecord;
  readonly objectiveHistory?: readonly number[];
  readonly warnings: readonly string[];
}

export interface FitPlan {
  /** The source's columns, and how many rows a pass may meet. */
  readonly snapshot: { readonly schema: Schema; readonly shards: readonly { readonly rows: number }[] };
  readonly steps: readonly Step[];
  readonly stages: readonly StageRecord[];
  readonly cap: number;
  /** As in `FitContext`. */
  readonly alongside?: number;
}

const ROWS = countTap('rows');

/** Checks the whole pipeline against the schema. It reads no row. */
export async function startFit(
  { snapshot, steps, stages, cap, alongside }: FitPlan,
  signal?: AbortSignal,
): Promise<FitState> {
  await loadModules([...steps.flatMap(stagesOf), ...stages]);
  const pipeline = stages.map(restore<PipelineStage>);
  const inputs = columnsRead(schemaAfter(snapshot.schema, steps), pipeline);
  const samples = pipeline.some((stage) => isEstimator(stage) && stage.usesSample);
  const state: FitState = {
    source: snapshot.schema,
    steps,
    inputs,
    stages: stages.map((stage) => ({ stage, bytes: 0, warnings: [] })),
    cap,
    alongside,
    sampling: samples ? sampleTap(inputs, countRows(snapshot.shards)) : undefined,
    passes: 0,
    rows: 0,
    skipped: [],
  };
  return move(state, {}, { signal });
}

/** The pass that the fit needs next, and what it is for, or nothing once it is done. */
export function nextPass(fit: FitState): { pass: Pass; task: string } | undefined {
  if (fit.passes > 0 && fit.stages.every(({ stage }) => !isEstimator(restore(stage)))) return undefined;
  const steps: (Step | Tap)[] = [...fit.steps, ROWS];
  if (fit.sampling) steps.push(fit.sampling);

  const flow = new Flow(fit.inputs);
  for (const [index, { stage, progress }] of fit.stages.entries()) {
    const title = titleOf(stage, index, fit.stages.length);
    for (const [name, request] of Object.entries(progress?.requests ?? {}))
      steps.push(tap(tapName(index, name), request, { owner: refOf(stage), title }));
    steps.push({ op: 'stage', stage, title });
    applyStage(flow, restore(stage), title);
  }
  // Rows are dropped only on the way to a tap. This one lets the stages after the last estimator count theirs too.
  if (isReady(flow, [])) steps.push(countTap('rows kept'));

  const served = new Set(fit.stages.flatMap(({ stage, progress }) => (progress ? [stage.type] : [])));
  return { pass: withReplay({ schema: fit.source, steps }), task: [...served].join(', ') || 'reading' };
}

/** Takes the merged result of `nextPass`. */
export async function advanceFit(fit: FitState, result: PassResult, options: ReduceOptions = {}): Promise<FitState> {
  await loadModules(fit.stages.map(({ stage }) => stage));
  const rows = partialOf(result, ROWS);
  if (rows === 0 && fit.stages.some(({ stage }) => isEstimator(restore(stage)))) {
    throw new DataError('NO_ROWS', 'There are no rows to fit on. Check the data, the filter and the split.');
  }
  const sample = fit.sampling ? partialOf(result, fit.sampling) : fit.sample;
  const skipped = recounted(fit.skipped, result.skipped);
  return move({ ...fit, sampling: undefined, sample, passes: fit.passes + 1, rows, skipped }, result.partials, options);
}

/** The last stage that predicts, as far as it is fitted. */
export function predictorOfFit({ inputs, stages }: FitState): Predictor | undefined {
  return lastPredictor(
    inputs,
    stages.map(({ stage }) => restore<PipelineStage>(stage)),
  )?.predictor;
}

interface FitOutcome extends ModelContent {
  readonly skippedRows: number;
  readonly objectiveHistory?: readonly number[];
  readonly warnings: readonly string[];
}

export function finishFit({ inputs, stages, skipped, cap }: FitState): FitOutcome {
  const model = bindModel(
    inputs.filter(({ name }) => name !== ROW_TIME),
    stages.map(({ stage }) => stage),
    classOf,
  );
  enforceCap(model, cap);
  const skips = skipped.map((skip) => `${describeSkip(skip, 'training row')}.`);
  const { objectiveHistory } = stages.findLast((stage) => stage.objectiveHistory) ?? {};
  return {
    ...model,
    objectiveHistory,
    skippedRows: totalSkipped(skipped),
    warnings: [...skips, ...stages.flatMap((stage) => stage.warnings)],
  };
}

/** Goes down the pipeline once: hands each running estimator its results, and starts each that has become ready. */
async function move(fit: FitState, partials: PassResult['partials'], options: ReduceOptions): Promise<FitState> {
  const flow = new Flow(fit.inputs);
  const stages = [...fit.stages];
  const stepOf = new Map<FlowNode, number>();
  let { skipped } = fit;
  let sampleWanted = false;
  const knownResults = new KnownResults();

  for (const [index, { stage: record, progress }] of fit.stages.entries()) {
    const title = titleOf(record, index, stages.length);
    const stage = restore<PipelineStage>(record);
    let known: FitStep<Transformer, unknown>['known'];
    if (isEstimator(stage)) {
      const left = stages.reduce((bytes, other) => bytes - other.bytes, fit.cap);
      const context: FitContext = { schema: flow.schema, budget: { cap: fit.cap, left }, alongside: fit.alongside };
      const take = (step: EstimatorStep): Promise<StageFit> =>
        takeStep({ ...fit, stages }, index, step, context, options);
      const sampleHere = (): ReturnType<typeof sampleFor> | undefined =>
        fit.sample && sampleFor(fit.sample, fit.rows, flow, record, options.signal);
      if (progress) {
        const results = resultsOf<unknown>(progress.requests, (name) => partials[tapName(index, name)]);
        const sample = progress.keepsSample ? sampleHere() : undefined;
        stages[index] = await take(async (given) => {
          const step = await (sample && stage.advanceWithSample
            ? stage.advanceWithSample(progress.state, results, given, sample)
            : stage.advance(progress.state, results, given));
          known = step.known;
          return step;
        });
      } else if (isReady(flow, stage.trainingInputs(flow.schema)) && (fit.sample || !stage.usesSample)) {
        const sample = stage.usesSample ? sampleHere() : undefined;
        if (sample?.whole) skipped = recounted(skipped, skipsOf(sample.skipped, stepOf));
        stages[index] = await take(async (given) => {
          const step = await stage.start({ ...given, sample });
          const answered = 'requests' in step && knownResults.answers(classOf(record), step.requests, flow);
          return answered ? stage.advance(step.state, answered.results, given) : step;
        });
      } else sampleWanted ||= stage.usesSample;
      // Each fit of a search would carry a sample of its own from step to step, and scan it in turn.
      sampleWanted ||= stages[index].progress?.keepsSample === true && fit.alongside === undefined;

      if (stages[index].bytes > left) {
        const models = stages.map(({ stage, bytes }) =>
          bytes > 0 ? (construct(classOf(stage), stage, context) as Transformer) : undefined,
        );
        throw overCap(models, fit.cap - left + stages[index].bytes, fit.cap);
      }
    }
    const nodes = flow.added(() => applyStage(flow, restore(stages[index].stage), title));
    for (const node of nodes) stepOf.set(node, fit.steps.length + index);
    knownResults.pass(nodes, known);
  }
  const isDone = !stages.some(({ stage }) => isEstimator(restore(stage)));
  return {
    ...fit,
    stages: isDone ? stages.map(({ final, ...own }) => ({ ...own, stage: final ?? own.stage })) : stages,
    skipped,
    sample: sampleWanted ? fit.sample : undefined,
  };
}

type EstimatorStep = (context: FitContext) => ReturnType<Estimator['start']>;

/** Runs the `start` or the `advance` of the estimator at `index`. */
function takeStep(
  fit: FitState,
  index: number,
  step: EstimatorStep,
  context: FitContext,
  options: ReduceOptions,
): Promise<StageFit> {
  const { stage, warnings } = fit.stages[index];
  const title = titleOf(stage, index, fit.stages.length);
  const run = async (given: FitContext): Promise<StageFit> => {
    try {
      const made = await step(given);
      return settle(stage, made, [...warnings, ...(made.warnings ?? []).map((text) => `${title}: ${text}`)]);
    } catch (error) {
      throw inContext(title, error);
    }
  };
  if (!restore<Estimator>(stage).usesCompute) return run(context);
  // Within one run, the rows and the parameters so far tell this fit from those of the other folds and grid points.
  const key = digestOf([fit.steps, fit.stages.slice(0, index + 1).map((each) => each.stage.params), fit.passes]);
  return runLongStep(key, options, (compute) => run({ ...context, compute, reservedBytes: reservedBytes(fit) }));
}

/** A little more than what the model file takes besides the `bytes` of its fitted stages. */
function reservedBytes({ source, steps, inputs, stages }: FitState): number {
  const uncounted = stages.flatMap(({ stage, bytes }) => (bytes > 0 ? [] : restore<Transformer>(stage)));
  // A job's model takes in the derived columns that it needs, and the raw ones that they read.
  const derived = steps.flatMap((step) => (step.op === 'withColumn' ? step : []));
  const raw = new Set(derived.flatMap(({ expression }) => referencedColumns(expression)));
  const fields = [...inputs, ...[...raw].flatMap((name) => namesakes(source, name))];
  const indentation = stages.reduce((total, { bytes }) => total + Math.ceil(bytes / 8), 0);
  const expressions = derived.reduce((total, step) => total + byteLength(JSON.stringify(step)) + 128, 0);
  return byteLength(formatModel({ inputs: fields, stages: uncounted })) + indentation + expressions;
}

function tapName(stage: number, request: string): string {
  return `stage ${stage} ${request}`;
}

/** Every pass counts a step's rows afresh, if it runs that step at all. */
function recounted(earlier: readonly Skip[], later: readonly Skip[]): Skip[] {
  return addSkips([...earlier.filter(({ step }) => !later.some((skip) => skip.step === step)), ...later]);
}

function settle(stage: StageRecord, step: FitStep<Transformer, unknown>, warnings: readonly string[]): StageFit {
  if ('model' in step)
    return {
      stage: toRecord(step.inTraining ?? step.model),
      ...(step.inTraining && { final: toRecord(step.model) }),
      bytes: stageBytes(step.model),
      warnings,
      objectiveHistory: step.objectiveHistory,
    };
  const { state, requests, keepsSample } = step;
  return { stage, progress: { state, requests, keepsSample }, bytes: 0, warnings };
}

/** Whether these columns can be made, and every row dropped that will be, with the stages that are fitted so far. */
function isReady(flow: Flow, inputs: readonly string[]): boolean {
  return isRunnable(prune(flow.source, [...flow.nodes, flow.tapAt(inputs)]));
}

function columnsRead(schema: Schema, stages: readonly PipelineStage[]): Schema {
  const flow = new Flow(schema);
  const read = new Set<number>();
  for (const [index, stage] of stages.entries()) {
    const title = titleOf(stage, index, stages.length);
    const training = isEstimator(stage)
      ? asStage(title, () => flow.tapAt(stage.trainingInputs(flow.schema)).inputs)
      : [];
    for (const { id } of training) read.add(id);
    applyStage(flow, stage, title);
  }
  for (const node of flow.nodes) for (const { id } of node.inputs) read.add(id);
  return schema.filter((_, id) => read.has(id));
}
