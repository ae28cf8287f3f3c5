/** File tasks on this machine, where threads share out the files, and the parts of each large one. */
import { partsOf } from '../csv/blocks.js';
import { joinPath } from '../storage/index.js';
import { type FileTask, type FileWorker, joinCopy, performFileTask } from './file-tasks.js';

/** The arguments of `performFileTask`. */
export interface PlacedTask {
  readonly task: FileTask;
  readonly path: string;
}

/** Performs tasks on other threads, and gives their results in order. */
export type TaskRunner = (tasks: readonly PlacedTask[], signal?: AbortSignal) => AsyncIterable<unknown>;

/** Less than this is read in the time that threads would take to start. */
const THREADED_BYTES = 2 ** 22;

/** Copies are written to `folder`. */
export function localWorker(folder: string, threads?: TaskRunner, signal?: AbortSignal): FileWorker {
  return async function* <Result>(tasks: readonly FileTask[]) {
    const placed = tasks.map((task, at) => ({ task, path: joinPath(folder, `${at}.parquet`) }));
    const shares = placed.map(sharesOf);
    const bytes = tasks.reduce((sum, { entry }) => sum + entry.size, 0);
    const isShared = bytes >= THREADED_BYTES && (shares.length > 1 || shares[0].length > 1);
    const results = (threads && isShared ? threads : inThisThread)(shares.flat(), signal)[Symbol.asyncIterator]();
    async function* piecesOf(parts: number): AsyncGenerator<Uint8Array> {
      for (let part = 0; part < parts; part++) yield* (await results.next()).value as Uint8Array[];
    }
    try {
      for (const [at, { task, path }] of placed.entries()) {
        const { length } = shares[at];
        const isJoined = task.op === 'copy csv' && length > 1;
        yield (isJoined ? await joinCopy(path, task, piecesOf(length)) : (await results.next()).value) as Result;
      }
    } finally {
      await results.return?.();
    }
  };
}

function sharesOf({ task, path }: PlacedTask): PlacedTask[] {
  if (task.op !== 'copy csv' || task.cuts.length === 0) return [{ task, path }];
  return partsOf(task).map((part) => ({ task: { ...task, op: 'encode csv', cuts: [], part }, path }));
}

async function* inThisThread(tasks: readonly PlacedTask[], signal?: AbortSignal): AsyncGenerator<unknown> {
  for (const { task, path } of tasks) yield await performFileTask(task, path, signal);
}
