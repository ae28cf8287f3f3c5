/** The entry point of a worker thread: one map step or file task for each message. */
import { parentPort, workerData } from 'node:worker_threads';
import { recordError } from '../../core/errors.js';
import { everyStep, type Pass, type PassResult } from '../passes/pass.js';
import { type PreparedPass, preparePass } from '../passes/prepared-pass.js';
import { ReplayCache } from '../passes/replay.js';
import { expand, type WorkerReply, type WorkerTask } from './messages.js';

let last: Pass | undefined;
let prepared: Promise<PreparedPass>;
const replay = new ReplayCache(workerData);

/** A sink's pieces are large, and each has a buffer to itself, so they are moved and not copied. */
function piecesIn({ steps }: Pass, { partials }: PassResult): ArrayBuffer[] {
  const pieces = everyStep(steps).flatMap((step) =>
    step.op === 'tap' && !step.owner && step.aggregate === 'encode' ? (partials[step.name] as Uint8Array[]) : [],
  );
  return pieces.map(({ buffer }) => buffer as ArrayBuffer);
}

parentPort?.on('message', async ({ pass, shard, file }: WorkerTask) => {
  try {
    if (file) {
      const { performFileTask } = await import('../../io/text/file-tasks.js');
      parentPort?.postMessage({ result: await performFileTask(file.task, file.path) } satisfies WorkerReply);
      return;
    }
    if (pass) {
      last = expand(pass, last);
      prepared = preparePass(last, replay);
    }
    const result = await (await prepared).map(shard);
    parentPort?.postMessage({ result } satisfies WorkerReply, piecesIn(last as Pass, result));
  } catch (error) {
    parentPort?.postMessage({ error: recordError(error) } satisfies WorkerReply);
  }
});
