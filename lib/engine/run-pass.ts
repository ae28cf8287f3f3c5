/** Runs a pass on an engine, from the calling process. */

import { ParamError, throwIfCancelled } from '../core/errors.js';
import { describeValue } from '../core/wording.js';
import type { Shard } from '../io/sources/index.js';
import type { TaskRunner } from '../io/text/local-tasks.js';
import { MergeTree } from '../pipeline/aggregates/merge-tree.js';
import type { Engine, RunOptions } from '../pipeline/contract/fitting.js';
import type { ReduceOptions } from './fit/long-steps.js';
import type { Pass, PassResult } from './passes/pass.js';
import { preparePass, type ShardRunner } from './passes/prepared-pass.js';
import { threads } from './threads/threads.js';

export interface Scan {
  readonly pass: Pass;
  readonly shards: readonly Shard[];
  /** For progress reports. */
  readonly number: number;
  readonly task: string;
}

/** Each shard's result, in the shards' order. Stopping early cancels the rest. */
export async function* scanShards(scan: Scan, options: RunOptions): AsyncGenerator<PassResult> {
  const onShard = startProgress(scan, options);
  for await (const result of runnerOf(options.engine).map(scan.pass, scan.shards, options.signal)) {
    onShard();
    yield result;
  }
}

/** The merged result of all the shards. */
export async function runPass(scan: Scan, options: RunOptions): Promise<PassResult> {
  const runner = runnerOf(options.engine);
  if (runner.reduce) return runner.reduce(scan.pass, scan.shards, startProgress(scan, options), options.signal);
  const prepared = await preparePass(scan.pass);
  const tree = new MergeTree(prepared.merge);
  for await (const result of scanShards(scan, options)) {
    tree.add(result);
    prepared.checkUnmerged(tree.unmerged);
  }
  return tree.finish() ?? prepared.map(undefined);
}

/** For the reduce step that follows `scan`, in the calling process. */
export function reduceOptions(
  { shards, number, task }: Scan,
  { engine, onProgress, signal }: RunOptions,
): ReduceOptions {
  const rows = shards.reduce((total, shard) => total + shard.rows, 0);
  const scanned = { pass: number, task, shardsDone: shards.length, shards: shards.length, rowsDone: rows, rows };
  return { signal, threads: runnerOf(engine).threads, onTrees: (trees) => onProgress?.({ ...scanned, trees }) };
}

/** Reports the start of a pass, and gives the function to call as each shard ends. */
function startProgress({ shards, number, task }: Scan, { onProgress, signal }: RunOptions): () => void {
  const rows = shards.reduce((total, shard) => total + shard.rows, 0);
  let [shardsDone, rowsDone] = [0, 0];
  const report = (): void => {
    onProgress?.({ pass: number, task, shardsDone, shards: shards.length, rowsDone, rows });
    throwIfCancelled(signal);
  };
  report();
  return () => {
    rowsDone += shards[shardsDone++].rows;
    report();
  };
}

/** The threads on which text is converted: the engine's if it has any, and otherwise one for each core. */
export function fileThreads({ engine }: RunOptions): TaskRunner {
  return runnerOf(engine).fileTasks ?? (runnerOf().fileTasks as TaskRunner);
}

function runnerOf(engine: Engine = threads()): ShardRunner {
  if (typeof engine === 'object' && engine !== null && 'map' in engine) return engine as ShardRunner;
  throw new ParamError(
    'INVALID_PARAM',
    `The engine must be what threads() or lambda() returns, not ${describeValue(engine)}.`,
  );
}
