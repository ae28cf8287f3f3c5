import { setTimeout as sleep } from 'node:timers/promises';
import type { InvokeCommandOutput } from '@aws-sdk/client-lambda';
import { EngineError } from '../core/errors.js';
import { printable } from '../core/wording.js';
import { quietSdk } from '../io/storage/s3-connection.js';
import { isTransient, statusOf } from '../io/storage/s3-errors.js';
import { explainAwsError } from './aws.js';
import { NOT_READY, OUT_OF_TIME_OR_MEMORY, RAISE_MEMORY } from './function-errors.js';
import type { TaskReply } from './map.js';
import type { MapTask } from './workspace.js';

export type Invoke = (task: MapTask, stop: AbortSignal) => Promise<TaskReply>;

const ATTEMPTS = 5;
/** A call that is throttled, or whose function is not ready, has run nothing. So it may wait long. */
const REFUSED_ATTEMPTS = 200;
const MAX_BACKOFF = 40;
/** A function is silent until it ends, which may take its whole 15 minutes. */
const SILENCE_MS = 16 * 60_000;

export async function invoker(functionName: string, sockets: number, backoffMs = 250): Promise<Invoke> {
  quietSdk();
  const { LambdaClient, InvokeCommand } = await import('@aws-sdk/client-lambda');
  const agent = { maxSockets: sockets, keepAlive: true };
  const client = new LambdaClient({
    maxAttempts: 1,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: SILENCE_MS, httpAgent: agent, httpsAgent: agent },
  });

  return async (task, abortSignal) => {
    const command = new InvokeCommand({ FunctionName: functionName, Payload: JSON.stringify(task) });
    for (let [failures, refusals] = [0, 0]; ; ) {
      let reply: InvokeCommandOutput | undefined;
      try {
        reply = await client.send(command, { abortSignal });
      } catch (error) {
        const isRefused = statusOf(error) === 429 || NOT_READY.includes((error as Error).name);
        const waits = isRefused ? ++refusals < REFUSED_ATTEMPTS : isTransient(error) && ++failures < ATTEMPTS;
        if (!waits) throw explainAwsError(error, `invoke ${functionName}`, 'lambda:InvokeFunction');
      }
      // A function that fails still answers 200. Tasks are safe to repeat, so it is simply called again.
      const text = reply?.Payload?.transformToString() ?? '';
      if (reply && !reply.FunctionError) return JSON.parse(text);
      const isTooSmall = [...OUT_OF_TIME_OR_MEMORY, 'Task timed out'].some((sign) => text.includes(sign));
      if (reply && ++failures >= (isTooSmall ? 2 : ATTEMPTS)) {
        const advice = isTooSmall ? ` ${RAISE_MEMORY}` : '';
        throw new EngineError(
          'FUNCTION_FAILED',
          `The function ${functionName} failed ${failures} times. Last it said: ${printable(reasonIn(text))}${advice}`,
        );
      }
      const longest = backoffMs * Math.min(MAX_BACKOFF, 2 ** (failures + refusals - 1));
      await sleep(longest * (0.5 + Math.random() / 2), undefined, { signal: abortSignal });
    }
  };
}

function reasonIn(payload: string): string {
  try {
    return String(JSON.parse(payload).errorMessage ?? payload);
  } catch {
    return payload;
  }
}
