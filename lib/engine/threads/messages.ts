/** What passes between the pool and its workers. */
import type { ErrorRecord } from '../../core/errors.js';
import type { Shard } from '../../io/sources/index.js';
import type { PlacedTask } from '../../io/text/local-tasks.js';
import type { StageRecord } from '../../ml/model/stage-records.js';
import { everyStep, type Pass, type PassStep } from '../passes/pass.js';

export interface WorkerTask {
  /** Left out when it is the one that this worker last had. */
  readonly pass?: Pass;
  /** It has either a shard to map, or a task on a file of text. */
  readonly shard?: Shard;
  readonly file?: PlacedTask;
}

export type WorkerReply = { readonly result: unknown } | { readonly error: ErrorRecord };

/**
 * A fitted stage can hold a million labels, which a worker should neither copy nor index again in every pass. So a
 * stage that was in the worker's last pass is sent as its place there.
 */
export function abridge(pass: Pass, last: Pass | undefined): Pass {
  const places = new Map(stagesOf(last).map((stage, at) => [stage, at]));
  return withStages(pass, (stage) => (places.get(stage) as unknown as StageRecord) ?? stage);
}

export function expand(pass: Pass, last: Pass | undefined): Pass {
  const known = stagesOf(last);
  return withStages(pass, (stage) => (typeof stage === 'number' ? known[stage] : stage));
}

function stagesOf(pass: Pass | undefined): StageRecord[] {
  return everyStep(pass?.steps ?? []).flatMap((step) => (step.op === 'stage' ? step.stage : []));
}

function withStages(pass: Pass, change: (stage: StageRecord) => StageRecord): Pass {
  const changed = (step: PassStep): PassStep => {
    if (step.op === 'branch') return { ...step, steps: step.steps.map(changed) };
    return step.op === 'stage' ? { ...step, stage: change(step.stage) } : step;
  };
  return { ...pass, steps: pass.steps.map(changed) };
}
