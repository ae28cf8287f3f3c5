import { availableParallelism, totalmem } from 'node:os';
import type { Engine } from '../../pipeline/contract/fitting.js';
import { param, resolveParams } from '../../pipeline/contract/params.js';
import { inOrder } from '../in-order.js';
import type { PassResult } from '../passes/pass.js';
import type { ShardRunner } from '../passes/prepared-pass.js';
import { WorkerPool } from './pool.js';

export interface ThreadsOptions {
  /** @default one for each core */
  readonly workers?: number;
  /**
   * How much the workers together may keep of decoded rows, between the many passes of a wide model.
   * @default a quarter of the memory, and at most 2 GB
   */
  readonly cacheBytes?: number;
}

const OPTIONS = {
  workers: param.optional(param.integer('', { min: 1, max: 1024 })),
  cacheBytes: param.optional(param.integer('', { min: 0 })),
};

const pools = new Map<string, WorkerPool>();

/** Runs map steps on this machine's cores. Its threads never keep a script from exiting. */
export function threads(options?: ThreadsOptions): Engine {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const { workers = availableParallelism(), cacheBytes = Math.min(2 ** 31, memory / 4) } = resolveParams(
    'threads',
    OPTIONS,
    options,
  );
  const key = `${workers} ${cacheBytes}`;
  const pool = pools.get(key) ?? new WorkerPool(workers, cacheBytes);
  pools.set(key, pool);
  const runner: ShardRunner = {
    name: 'threads',
    threads: workers,
    map: (pass, shards, signal) =>
      inOrder(shards, 2 * workers, (shard, stop) => pool.run<PassResult>({ pass, shard }, stop), signal),
    fileTasks: {
      threads: workers,
      run: (tasks, signal) => inOrder(tasks, 2 * workers, (file, stop) => pool.run({ file }, stop), signal),
    },
  };
  return runner;
}
