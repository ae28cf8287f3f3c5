/**
 * The steps that Step Functions calls: plan, then reduce after each round of map tasks, then publish. Each gives a
 * small `Status` that says what comes next; the job's state stays in S3. Each is safe to run twice.
 *
 * A user's error comes back as the status `failed`. Only what a retry may cure is thrown.
 */

import { BUILD } from '../core/build-name.js';
import { FileError, isUserError } from '../core/errors.js';
import { printable } from '../core/wording.js';
import { Paused } from '../engine/fit/long-steps.js';
import { begun } from '../engine/in-order.js';
import { toWire } from '../engine/passes/wire.js';
import type { Snapshot } from '../io/sources/index.js';
import { advanceJob, finishJob, nextJobPass, startJob } from '../jobs/job/job-state.js';
import { loadJob } from '../jobs/job/parse.js';
import { filteringSteps } from '../jobs/job/row-steps.js';
import { fingerprintOf, type RunRecord, stampOf } from '../jobs/job/run-record.js';
import { newVersion, Registry } from '../jobs/registry/registry.js';
import { type RunFacts, storeVersion } from '../jobs/registry/store-version.js';
import { checkpointsIn } from './checkpoints.js';
import { advanceConversion, CONVERTING } from './conversion.js';
import { eventsOfInlineRound } from './events-budget.js';
import { coresOf, guessShardSeconds, layOut } from './layout.js';
import { type Converting, inlineTasks, launch, type Opening, type RunState, stateName } from './run-state.js';
import { noticeOf, summaryOf } from './run-summary.js';
import { type Host, workFolder } from './site.js';
import type { Ended, Failed, Fitted, Mapped, Start, Status } from './statuses.js';
import { addUsage, estimateDollars, NO_USAGE, stopwatch } from './usage.js';
import { requireSameBuild, Workspace } from './workspace.js';

const MAX_CAUSE_LENGTH = 8000;
const MAX_DOING_LENGTH = 200;

export function planRun({ execution, input, retries }: Start, host: Host): Promise<Status> {
  return reportingUserErrors(async () => {
    const spent = stopwatch(host);
    const { site } = host;
    const registry = registryOf(host);
    const listedAt = host.now();
    // Side by side, and awaited in the order in which their faults are best told.
    const [listing, lastRun, gating] = [begun(host.listData()), begun(registry.lastRun()), begun(registry.gating())];
    const accountConcurrency = host.accountConcurrency?.();
    const job = { ...(await loadJob(site.job)), name: site.name, data: [site.data] };
    const files = await listing.catch(async (error) => {
      if (!(isNoData(error) && input?.trigger === 'schedule') || (await lastRun)) throw error;
    });
    if (!files) return { status: 'no data', message: `There is no data in ${printable(site.data)} yet.` };

    const data = stampOf(files);
    const last = await lastRun;
    if (last?.fingerprint === fingerprintOf(job, data) && input?.force !== true) {
      const message = `Neither the data nor the job has changed since version ${last.version}, so nothing was fitted.`;
      return { status: 'unchanged', version: (await registry.current())?.version, message };
    }

    // Each attempt at planning has a folder of its own, so two that see different files cannot mix them.
    const workspace = workspaceOf(host, newVersion(listedAt));
    const opened = await host.openData(files, { ...job.read, steps: filteringSteps(job) });
    const opening: Opening = {
      execution,
      trigger: typeof input?.trigger === 'string' ? input.trigger.slice(0, 80) : 'manual',
      startedAt: listedAt.toISOString(),
      data: 'shards' in opened ? stampOf(files, opened) : data,
      usage: addUsage(NO_USAGE, { gbSeconds: spent() * host.memoryGb, retries }),
      rounds: 0,
      concurrency: Math.min(site.maxConcurrency, (await accountConcurrency) ?? Infinity),
      inlineEvents: 0,
      isInline: true,
      doing: '',
      start: { job, gating: await gating },
    };
    return 'shards' in opened
      ? beginJob(host, workspace, opening, opened)
      : convert(host, workspace, { ...opening, text: opened });
  });
}

/** Launches what the conversion still needs or, if it needs nothing, the job. */
async function convert(host: Host, workspace: Workspace, { text, ...before }: Converting): Promise<Status> {
  const next = await advanceConversion(text, host, workspace, new Date(before.startedAt));
  const state = { ...before, usage: addUsage(before.usage, next.usage) };
  return 'snapshot' in next
    ? beginJob(host, workspace, state, next.snapshot)
    : launch(host, workspace, { ...state, text, doing: next.doing }, next.round, next.tasks);
}

async function beginJob(
  host: Host,
  workspace: Workspace,
  { start, ...bookkeeping }: Opening,
  snapshot: Snapshot,
): Promise<Status> {
  const { shards, notes } = snapshot;
  const job = await startJob(start.job, snapshot, undefined, start.gating);
  workspace.putShards(shards, host.fanIn);
  const shardSeconds = guessShardSeconds(shards);
  return carryOn(host, workspace, { ...bookkeeping, job, shards: shards.length, notes, shardSeconds });
}

export function reduceRound({ round, step, retries = 0, taskRetries = [] }: Mapped, host: Host): Promise<Status> {
  return reportingUserErrors(async () => {
    requireUnchangedBuild(round.build);
    const spent = stopwatch(host);
    const workspace = workspaceOf(host, round.run);
    if (round.pass !== CONVERTING) workspace.prefetch(round);
    const before = await workspace.read<RunState | Converting>(stateName(step, round));
    const ofTasks = taskRetries.reduce((sum, count) => sum + count, 0);
    const state = {
      ...before,
      usage: addUsage(before.usage, { retries: retries + ofTasks }),
      inlineEvents: before.inlineEvents + (before.isInline ? eventsOfInlineRound(taskRetries.length, ofTasks) : 0),
    };
    if ('text' in state) return convert(host, workspace, state);
    const merging = await workspace.roundAfter(round);
    if (merging) return launch(host, workspace, state, merging, await workspace.tasksOf(merging));

    const checkpoints = checkpointsIn(workspace, host);
    const { result, usage, shards } = await workspace.gather(round);
    const job = await advanceJob(state.job, result, { checkpoints }).catch((error) => {
      if (!(error instanceof Paused)) throw error;
    });
    const used = addUsage(state.usage, { gbSeconds: spent() * host.memoryGb });
    // A round of no tasks brings a paused step back here, in a call with time of its own.
    if (!job) return launch(host, workspace, { ...state, usage: used }, round, []);
    const mapped = shards - usage.reusedShards;
    const shardSeconds = mapped > 0 ? usage.coreSeconds / mapped : state.shardSeconds;
    return carryOn(host, workspace, { ...state, job, shardSeconds, usage: addUsage(used, usage) });
  });
}

export function publishRun({ build, run }: Fitted, host: Host): Promise<Ended | Failed> {
  return reportingUserErrors(async () => {
    requireUnchangedBuild(build);
    const registry = registryOf(host);
    const record = await workspaceOf(host, run).read<RunRecord>('record');
    const publication = await registry.publish(record);
    const notice = noticeOf(record, publication);
    const model = registry.modelPath(record.version);
    return { status: publication.status, model, ...summaryOf(record, publication), ...(notice && { notice }) };
  });
}

/** Launches the job's next pass or, if it needs none, stores its version. */
async function carryOn(host: Host, workspace: Workspace, state: RunState): Promise<Status> {
  const next = await nextJobPass(state.job);
  if (next) {
    const { memoryGb, fanIn } = host;
    const { span, inline } = layOut({
      ...state,
      cores: coresOf(memoryGb),
      inlineTasks: inlineTasks(host, state),
      fanIn,
    });
    const round = await workspace.putPass(next.pass, new Date(state.startedAt), span);
    const doing = `Pass ${next.number}: ${next.task}`.slice(0, MAX_DOING_LENGTH);
    return launch(host, workspace, { ...state, doing }, round, await workspace.tasksOf(round), inline);
  }

  const outcome = await finishJob(state.job);
  const record = await storeVersion(registryOf(host), outcome, factsOf(host, workspace.run, state));
  workspace.put('record', toWire(record));
  await workspace.flush();
  return { status: 'fitted', build: BUILD, run: workspace.run };
}

function isNoData(error: unknown): boolean {
  return error instanceof FileError && (error.code === 'NO_DATA_FILES' || error.code === 'PATH_NOT_FOUND');
}

function factsOf(host: Host, version: string, state: RunState): RunFacts {
  const { execution, trigger, startedAt, data, shards, notes, usage, rounds } = state;
  const { tasks, retries, reusedShards, bytesRead, gbSeconds } = usage;
  const estimatedDollars = Number(estimateDollars(usage, rounds).toPrecision(2));
  const cloud = { execution, trigger, tasks, retries, gbSeconds: Number(gbSeconds.toFixed(3)), estimatedDollars };
  const { job } = state.job;
  return { version, startedAt, endedAt: host.now(), job, data, notes, shards, reusedShards, bytesRead, cloud };
}

function requireUnchangedBuild(build: string): void {
  requireSameBuild(
    build,
    (ours) => `The stack was updated from shardfit ${build} to ${ours} during this run. Start another run.`,
  );
}

async function reportingUserErrors<T>(step: () => Promise<T>): Promise<T | Failed> {
  try {
    return await step();
  } catch (error) {
    if (!isUserError(error)) throw error;
    return { status: 'failed', error: { Error: error.code, Cause: error.message.slice(0, MAX_CAUSE_LENGTH) } };
  }
}

function workspaceOf({ store, site }: Host, run: string): Workspace {
  return new Workspace(store, workFolder(site), run);
}

function registryOf({ store, site }: Host): Registry {
  return new Registry(site.place, site.name, store);
}
