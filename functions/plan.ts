import { GetAccountSettingsCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { planRun } from '../lib/cloud/run-steps.js';
import type { Start } from '../lib/cloud/statuses.js';
import { recordError } from '../lib/core/errors.js';
import { lambdaHost } from './host.js';
import { log, logged } from './log.js';

const client = new LambdaClient({ maxAttempts: 1, requestHandler: { connectionTimeout: 1000, socketTimeout: 1000 } });

/** A run does without the answer: its tasks are then throttled, and wait. */
async function accountConcurrency(): Promise<number | undefined> {
  try {
    const { AccountLimit } = await client.send(new GetAccountSettingsCommand());
    return AccountLimit?.UnreservedConcurrentExecutions || undefined;
  } catch (error) {
    log('WARN', "the account's concurrency is not known", { error: recordError(error) });
    return undefined;
  }
}

export const handler = logged('plan', (start: Start) => planRun(start, { ...lambdaHost(), accountConcurrency }));
