import { ParamError, throwIfCancelled } from '../../core/errors.js';
import { quote } from '../../core/wording.js';
import { fileThreads, reduceOptions, runPass } from '../../engine/run-pass.js';
import { resolveSource, type Snapshot } from '../../io/sources/index.js';
import type { ReadOptions } from '../../io/sources/read-options.js';
import type { TaskRunner } from '../../io/text/local-tasks.js';
import type { Engine, RunOptions } from '../../pipeline/contract/fitting.js';
import type { TableStep } from '../../pipeline/flow/table-steps.js';
import type { Gating } from './evaluation.js';
import type { Job } from './job.js';
import { advanceJob, finishJob, type JobOutcome, nextJobPass, startJob } from './job-state.js';
import { filteringSteps } from './row-steps.js';

interface JobOptions extends RunOptions {
  /** Runs the first pass, in place of `engine`. */
  readonly firstEngine?: Engine;
}

/** The loop that drives a job from the calling process. It saves nothing. `opened` is its data, if resolved already. */
export async function runJob(
  job: Job,
  options: JobOptions = {},
  opened?: Snapshot,
  gating?: Gating,
): Promise<JobOutcome & { readonly bytesRead: number }> {
  const { signal, firstEngine = options.engine } = options;
  requireData(job);
  const snapshot = opened ?? (await snapshotOf(job.data, signal, job.read, filteringSteps(job), fileThreads(options)));
  let state = await startJob(job, snapshot, signal, gating);
  let bytesRead = 0;
  for (let next = await nextJobPass(state); next; next = await nextJobPass(state)) {
    const engine = next.number === 1 ? firstEngine : options.engine;
    const scan = { ...next, shards: snapshot.shards };
    const result = await runPass(scan, { ...options, engine });
    bytesRead += result.bytesRead;
    state = await advanceJob(state, result, reduceOptions(scan, options));
  }
  throwIfCancelled(signal);
  return { ...(await finishJob(state)), bytesRead };
}

export function requireData({ name, data }: Pick<Job, 'name' | 'data'>): void {
  if (data.length > 0) return;
  throw new ParamError('INVALID_JOB', `The job ${quote(name)} names no data. Add "data" to it, or give --data.`);
}

/** The data at a job's absolute paths, as it stands now, less any partitions that `steps` rule out. */
export function snapshotOf(
  paths: readonly string[],
  signal?: AbortSignal,
  options: ReadOptions = {},
  steps?: readonly TableStep[],
  threads?: TaskRunner,
): Promise<Snapshot> {
  return resolveSource({ kind: 'files', paths, options }, signal, steps, threads);
}
