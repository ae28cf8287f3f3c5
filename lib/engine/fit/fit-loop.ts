import { throwIfCancelled } from '../../core/errors.js';
import { resolveSource } from '../../io/sources/index.js';
import type { PipelineStage } from '../../ml/model/chain.js';
import type { ModelContent } from '../../ml/model/format.js';
import { MAX_MODEL_BYTES } from '../../pipeline/contract/cap.js';
import type { FitOptions, FitSummary } from '../../pipeline/contract/fitting.js';
import { toRecord } from '../passes/catalogue.js';
import type { Plan } from '../passes/plan.js';
import { fileThreads, reduceOptions, runPass } from '../run-pass.js';
import { finishFit } from './fit.js';
import { checkFitOptions } from './run-options.js';
import { advanceTunedFit, nextTunedPass, startTunedFit, type TuningOutcome, type TuningPlan } from './tuning.js';

/** The loop that drives a fit from the calling process. */
export async function runFit(
  { source, steps }: Plan,
  stages: readonly PipelineStage[],
  options: FitOptions = {},
  tuning?: TuningPlan,
): Promise<ModelContent & { readonly summary: FitSummary; readonly outcome?: TuningOutcome }> {
  const began = performance.now();
  const { maxModelBytes: cap = MAX_MODEL_BYTES, signal } = checkFitOptions(options);
  const records = stages.map(toRecord);
  const snapshot = await resolveSource(source, signal, steps, fileThreads(options));
  const { shards } = snapshot;

  let training = await startTunedFit({ snapshot, steps, stages: records, cap }, tuning, signal);
  for (let next = nextTunedPass(training); next; next = nextTunedPass(training)) {
    const scan = { ...next, shards };
    training = await advanceTunedFit(training, await runPass(scan, options), reduceOptions(scan, options));
  }
  const { fit, outcome } = training;
  throwIfCancelled(signal);

  const { skippedRows, warnings: own, inputs, stages: fitted } = finishFit(fit);
  const warnings = [...(outcome?.warnings ?? []), ...own];
  const seconds = (performance.now() - began) / 1000;
  return {
    inputs,
    stages: fitted,
    outcome,
    summary: { rows: fit.rows, skippedRows, passes: fit.passes, shards: shards.length, seconds, warnings },
  };
}
