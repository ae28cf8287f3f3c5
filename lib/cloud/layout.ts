/** Chooses how many shards a task takes, and which kind of Map runs the tasks. The model is the same either way. */

/** An inline Map runs no more than this at once. */
export const INLINE_CONCURRENCY = 40;
/** The tasks of an inline round travel in the execution's state, and each takes room in its history. */
export const MAX_INLINE_TASKS = 200;

const SECONDS_PER_ROW = 1e-6;
/** Powers of two, so that a block is a subtree of the merge. */
const SPANS = [1, 2, 4, 8, 16];
/** So few shards each get a task, whose partial a later run can then reuse whatever files are added. */
const FEW_SHARDS = 8;
/** Far within a function's 15 minutes, since a pass may be much slower than the one before it. */
const MAX_BLOCK_SECONDS = 120;
/** What is assumed beside the work itself: to start a Map Run, to run a task, to hand one out, and to merge in a round. */
const SECONDS = { mapRun: 6, task: 0.25, dispatch: 0.005, mergingRound: 1 };

export interface Workload {
  readonly shards: number;
  /** Of one shard on one core. */
  readonly shardSeconds: number;
  /** Of one function. */
  readonly cores: number;
  /** How many functions may run at once. */
  readonly concurrency: number;
  /** The most tasks that an inline Map may take. */
  readonly inlineTasks: number;
  readonly fanIn: number;
}

export interface Layout {
  /** The shards of one task. */
  readonly span: number;
  readonly inline: boolean;
}

/** The layout that should end first. */
export function layOut(work: Workload): Layout {
  const layouts = spansFor(work).flatMap((span) => [
    ...(Math.ceil(work.shards / span) <= work.inlineTasks ? [{ span, inline: true }] : []),
    { span, inline: false },
  ]);
  return layouts.reduce((best, other) => (secondsOf(other, work) < secondsOf(best, work) ? other : best));
}

/** What the largest shard takes on one core, until a pass has been timed. */
export function guessShardSeconds(shards: readonly { readonly rows: number }[]): number {
  return SECONDS_PER_ROW * shards.reduce((most, { rows }) => Math.max(most, rows), 0);
}

/** A Lambda function has one core's worth of time for each 1,769 MB. */
export function coresOf(memoryGb: number): number {
  return Math.max(1, Math.ceil((memoryGb * 1024) / 1769));
}

function spansFor({ shards, shardSeconds, cores }: Workload): number[] {
  if (shards <= FEW_SHARDS) return [1];
  // A shorter block would leave a core idle that is paid for.
  const [shortest, ...longer] = SPANS.filter((span) => 2 * span > cores);
  return [shortest, ...longer.filter((span) => shardSeconds * Math.ceil(span / cores) <= MAX_BLOCK_SECONDS)];
}

function secondsOf({ span, inline }: Layout, { shards, shardSeconds, cores, concurrency, fanIn }: Workload): number {
  const tasks = Math.ceil(shards / span);
  const waves = Math.ceil(tasks / (inline ? Math.min(concurrency, INLINE_CONCURRENCY) : concurrency));
  const mapping = waves * (SECONDS.task + shardSeconds * Math.ceil(span / cores)) + tasks * SECONDS.dispatch;
  return mapping + (inline ? 0 : SECONDS.mapRun) + (tasks > fanIn ? SECONDS.mergingRound : 0);
}
