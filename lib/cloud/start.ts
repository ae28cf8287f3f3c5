/** Starts a run by hand, and follows it. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { HistoryEvent } from '@aws-sdk/client-sfn';
import { EngineError } from '../core/errors.js';
import { quote } from '../core/wording.js';
import { newVersion } from '../jobs/registry/registry.js';
import { explainAwsError, stepFunctions } from './aws.js';
import { type PastRun, pastRunOf } from './history.js';
import { parseObject } from './json.js';
import type { Deployment } from './site.js';

export interface StartedRun {
  readonly run: PastRun;
  /** Waits for its end, and meanwhile tells each new thing that it does. */
  follow(onProgress: (doing: string) => void, signal: AbortSignal): Promise<PastRun>;
}

const POLL_MS = { first: 250, longest: 3000 };
const EVENTS_PER_PAGE = 200;
const DOING: Readonly<Record<string, string>> = { Plan: 'Listing the data', Publish: 'Publishing' };

export async function startRun({ name: pipeline, stateMachine }: Deployment, force: boolean): Promise<StartedRun> {
  const { sdk, client } = await stepFunctions();
  const failing =
    (verb: string, action: string) =>
    (error: unknown): never => {
      throw explainAwsError(error, `${verb} a run of ${quote(pipeline)}`, `states:${action}`);
    };
  // With a name, a request that is sent twice starts one run.
  const name = `manual-${newVersion(new Date())}`;
  const input = JSON.stringify({ trigger: 'manual', ...(force && { force }) });
  const { executionArn, startDate } = await client
    .send(new sdk.StartExecutionCommand({ stateMachineArn: stateMachine, name, input }))
    .catch(failing('start', 'StartExecution'));

  let seen = 0;
  /** The latest first. */
  async function newEvents(): Promise<HistoryEvent[]> {
    const events: HistoryEvent[] = [];
    let nextToken: string | undefined;
    do {
      const request = { executionArn, reverseOrder: true, maxResults: EVENTS_PER_PAGE, nextToken };
      const page = await client
        .send(new sdk.GetExecutionHistoryCommand(request))
        .catch(failing('follow', 'GetExecutionHistory'));
      const fresh = (page.events ?? []).filter(({ id = 0 }) => id > seen);
      events.push(...fresh);
      nextToken = fresh.length === page.events?.length ? page.nextToken : undefined;
    } while (nextToken);
    seen = events[0]?.id ?? seen;
    return events;
  }

  async function follow(onProgress: (doing: string) => void, signal: AbortSignal): Promise<PastRun> {
    let last: string | undefined;
    for (let wait = POLL_MS.first; ; wait = Math.min(POLL_MS.longest, 1.2 * wait)) {
      await sleep(wait, undefined, { signal }).catch(() => {
        throw new EngineError('CANCELLED', 'Stopped waiting. The run goes on, and shardfit runs will say how it ends.');
      });
      const execution = await client
        .send(new sdk.DescribeExecutionCommand({ executionArn }))
        .catch(failing('follow', 'DescribeExecution'));
      for (const doing of (await newEvents()).toReversed().flatMap(doingIn)) {
        if (doing !== last) onProgress(doing);
        last = doing;
      }
      const run = pastRunOf(pipeline, execution);
      if (run.state !== 'running') return run;
    }
  }

  return { run: pastRunOf(pipeline, { name, input, startDate, status: 'RUNNING' }), follow };
}

function doingIn({ stateEnteredEventDetails: entered }: HistoryEvent): string[] {
  const name = entered?.name ?? '';
  const doing = name.endsWith('Round') ? parseObject(entered?.input).doing : DOING[name];
  return typeof doing === 'string' ? [doing] : [];
}
