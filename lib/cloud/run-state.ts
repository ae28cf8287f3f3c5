/** What a run keeps in S3 from one step to the next, and how a step stores it and launches a round. */
import { LimitError } from '../core/errors.js';
import { formatCount } from '../core/wording.js';
import { toWire } from '../engine/passes/wire.js';
import type { TextData } from '../io/sources/text.js';
import { splitS3Path } from '../io/storage/index.js';
import type { Gating } from '../jobs/job/evaluation.js';
import type { Job } from '../jobs/job/job.js';
import type { JobState } from '../jobs/job/job-state.js';
import type { DataStamp } from '../jobs/job/run-record.js';
import { inlineTasksLeft, MAX_ROUNDS } from './events-budget.js';
import { INLINE_CONCURRENCY } from './layout.js';
import type { Host } from './site.js';
import type { Mapping } from './statuses.js';
import type { Usage } from './usage.js';
import type { MapTask, Round, Workspace } from './workspace.js';

interface Bookkeeping {
  readonly execution: string;
  readonly trigger: string;
  readonly startedAt: string;
  readonly data: DataStamp;
  readonly usage: Usage;
  readonly rounds: number;
  readonly concurrency: number;
  /** The history that inline rounds have taken. */
  readonly inlineEvents: number;
  /** Of the round that is under way. */
  readonly isInline: boolean;
  readonly doing: string;
}

/** Until the data is cut into shards. */
export interface Opening extends Bookkeeping {
  readonly start: { readonly job: Job; readonly gating: Gating };
}

export interface Converting extends Opening {
  readonly text: TextData;
}

export interface RunState extends Bookkeeping {
  readonly job: JobState;
  readonly shards: number;
  /** What was guessed in reading the data. */
  readonly notes?: readonly string[];
  /** What one shard took on one core in the last pass, or at first a guess. */
  readonly shardSeconds: number;
}

/** Of two calls for one step, one may pause and the other finish. Each leaves the state that goes with its own round. */
export function stateName(step: number, round: Round): string {
  return `states/${roundName(step, round)}`;
}

function roundName(step: number, { pass, span }: Round): string {
  return `${step}-${pass}-${span}`;
}

/** The most tasks that the next round may run in an inline Map. */
export function inlineTasks({ site }: Host, { inlineEvents }: Bookkeeping): number {
  return Math.min(site.maxInlineTasks, inlineTasksLeft(inlineEvents));
}

export async function launch(
  host: Host,
  workspace: Workspace,
  state: RunState | Converting,
  round: Round,
  tasks: readonly MapTask[],
  isInline = tasks.length <= inlineTasks(host, state),
): Promise<Mapping> {
  if (state.rounds === MAX_ROUNDS) {
    const limit = `A run on a stack takes at most ${formatCount(MAX_ROUNDS)} rounds.`;
    throw new LimitError('LIMIT_EXCEEDED', `${limit} Lower maxIter, or raise tol or regParam.`);
  }
  const { concurrency, doing } = state;
  const step = state.rounds + 1;
  const list = `tasks/${roundName(step, round)}.json`;
  workspace.put(stateName(step, round), toWire({ ...state, rounds: step, isInline }));
  if (!isInline) workspace.put(list, Buffer.from(JSON.stringify(tasks)));
  await workspace.flush();
  return isInline
    ? { status: 'inline', round, step, doing, concurrency: Math.min(concurrency, INLINE_CONCURRENCY), tasks }
    : { status: 'distributed', round, step, doing, concurrency, items: splitS3Path(workspace.pathOf(list)) };
}
