/** File tasks on this machine, where threads share out the files, and the work on each large one. */
import { partsOf } from '../csv/blocks.js';
import { type FileSurvey, joinSurveys } from '../csv/survey.js';
import { isS3Path, joinPath } from '../storage/index.js';
import { type FileTask, type FileWorker, joinCopy, performFileTask } from './file-tasks.js';

/** The arguments of `performFileTask`. */
export interface PlacedTask {
  readonly task: FileTask;
  readonly path: string;
}

export interface TaskRunner {
  readonly threads: number;
  /** Performs the tasks on other threads, and gives their results in order. */
  run(tasks: readonly PlacedTask[], signal?: AbortSignal): AsyncIterable<unknown>;
}

/** Less than this is read in the time that threads would take to start. */
const THREADED_BYTES = 2 ** 22;
/** Each share of a survey cuts all of the rows into cells, so more of them would gain little. */
const MOST_SURVEY_SHARES = 4;

/** Copies are written to `folder`. */
export function localWorker(folder: string, runner?: TaskRunner, signal?: AbortSignal): FileWorker {
  return async function* <Result>(tasks: readonly FileTask[]) {
    const isLarge = tasks.reduce((sum, { entry }) => sum + entry.size, 0) >= THREADED_BYTES;
    const threadsEach = isLarge && runner ? Math.floor(runner.threads / tasks.length) : 1;
    const shares = tasks.map((task) => sharesOf(task, threadsEach));
    const pathOf = (at: number): string => joinPath(folder, `${at}.parquet`);
    const placed = shares.flatMap((own, at) => own.map((task) => ({ task, path: pathOf(at) })));
    const all = runner && isLarge && placed.length > 1 ? runner.run(placed, signal) : inThisThread(placed, signal);
    const results = all[Symbol.asyncIterator]();
    async function* next<Share>(count: number): AsyncGenerator<Share> {
      for (let at = 0; at < count; at++) yield (await results.next()).value as Share;
    }
    try {
      for (const [at, task] of tasks.entries()) {
        const { length } = shares[at];
        if (length === 1) yield* next<Result>(1);
        else if (task.op !== 'copy csv') yield (await joinSurveys(next<FileSurvey>(length))) as Result;
        else yield (await joinCopy(pathOf(at), task, flattened(next<Uint8Array[]>(length)))) as Result;
      }
    } finally {
      await results.return?.();
    }
  };
}

/**
 * A copy is shared out by rows. A survey is shared out by columns, because what a cell shows depends on the cells above
 * it, and because only a reading from the top can tell a line break in quotes from the end of a row.
 */
function sharesOf(task: FileTask, threads: number): FileTask[] {
  if (task.op === 'copy csv' && task.cuts.length > 0) {
    return partsOf(task).map((part) => ({ ...task, op: 'encode csv', cuts: [], part }));
  }
  // Each share reads the whole file, which from S3 would cost more than it saves.
  if (task.op !== 'survey' || task.format !== 'csv' || threads < 2 || isS3Path(task.entry.path)) return [task];
  const of = Math.min(threads, MOST_SURVEY_SHARES);
  return Array.from({ length: of }, (_, index) => ({ ...task, share: { index, of } }));
}

async function* flattened<Item>(lists: AsyncIterable<Item[]>): AsyncGenerator<Item> {
  for await (const list of lists) yield* list;
}

async function* inThisThread(tasks: readonly PlacedTask[], signal?: AbortSignal): AsyncGenerator<unknown> {
  for (const { task, path } of tasks) yield await performFileTask(task, path, signal);
}
