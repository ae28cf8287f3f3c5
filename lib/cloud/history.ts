import type { DescribeExecutionOutput, ExecutionListItem } from '@aws-sdk/client-sfn';
import { quote } from '../core/wording.js';
import { inOrder } from '../engine/in-order.js';
import { explainAwsError, stepFunctions } from './aws.js';
import { parseObject } from './json.js';
import type { RunSummary } from './run-summary.js';
import type { Deployment } from './site.js';

/** One execution of a pipeline's state machine. */
export interface PastRun extends Partial<RunSummary> {
  readonly pipeline: string;
  readonly execution: string;
  /** `running`, `published`, `held back`, `superseded`, `unchanged`, `no data`, `failed`, `timed out` or `aborted`. */
  readonly state: string;
  readonly trigger: string;
  readonly startedAt: string;
  readonly model?: string;
  readonly message?: string;
  readonly error?: { readonly code: string; readonly message: string };
}

const MAX_PAGE = 1000;
const DESCRIBED_AT_ONCE = 4;

/** The latest `limit` runs of all these pipelines, newest first. */
export async function recentRuns(
  deployments: readonly Deployment[],
  limit: number,
  signal?: AbortSignal,
): Promise<PastRun[]> {
  const { sdk, client } = await stepFunctions();

  const listed: (ExecutionListItem & { pipeline: string })[] = [];
  for (const { name, stateMachine } of deployments) {
    const end = listed.length + limit;
    let nextToken: string | undefined;
    do {
      const request = { stateMachineArn: stateMachine, maxResults: Math.min(MAX_PAGE, limit), nextToken };
      const page = await client.send(new sdk.ListExecutionsCommand(request)).catch((error) => {
        throw explainAwsError(error, `list the runs of ${quote(name)}`, 'states:ListExecutions');
      });
      listed.push(...(page.executions ?? []).map((execution) => ({ ...execution, pipeline: name })));
      nextToken = page.nextToken;
    } while (nextToken && listed.length < end);
  }

  const latest = listed.sort((a, b) => Number(b.startDate) - Number(a.startDate)).slice(0, limit);
  const describe = async ({ executionArn, pipeline }: (typeof latest)[0], abortSignal: AbortSignal): Promise<PastRun> =>
    pastRunOf(
      pipeline,
      await client.send(new sdk.DescribeExecutionCommand({ executionArn }), { abortSignal }).catch((error) => {
        throw explainAwsError(error, `describe a run of ${quote(pipeline)}`, 'states:DescribeExecution');
      }),
    );
  const runs: PastRun[] = [];
  for await (const run of inOrder(latest, DESCRIBED_AT_ONCE, describe, signal)) runs.push(run);
  return runs;
}

export function pastRunOf(pipeline: string, execution: Partial<DescribeExecutionOutput>): PastRun {
  const { name = '', startDate = new Date(0), stopDate, error, cause, output } = execution;
  // A description is only eventually consistent, and may tell of success before it has the output.
  const status = execution.status === 'SUCCEEDED' && !output ? 'RUNNING' : (execution.status ?? '');
  const { trigger } = parseObject(execution.input);
  const { status: outcome, notice: _, ...summary } = parseObject(output);
  // What a function throws arrives as JSON, with its stack.
  const { errorMessage = cause ?? '' } = parseObject(cause);
  return {
    pipeline,
    execution: name,
    state: typeof outcome === 'string' ? outcome : status.toLowerCase().replaceAll('_', ' '),
    trigger: typeof trigger === 'string' ? trigger : 'manual',
    startedAt: startDate.toISOString(),
    ...summary,
    ...(stopDate && { seconds: (stopDate.getTime() - startDate.getTime()) / 1000 }),
    ...((error || cause) && { error: { code: error ?? status, message: String(errorMessage) } }),
  };
}
