/**
 * The state machine, in the Amazon States Language. Each step answers with a `Status` (lib/cloud/statuses.ts), on which
 * `Next` branches. A user's error is such an answer, so it is never retried.
 */
import { NOT_READY, OUT_OF_TIME_OR_MEMORY, RAISE_MEMORY } from '../lib/cloud/function-errors.js';

interface Wiring {
  readonly name: string;
  /** The functions' ARNs. */
  readonly functions: Readonly<Record<'plan' | 'map' | 'reduce' | 'publish', string>>;
  readonly topicArn: string;
  /** The queue that keeps what the topic does not take. */
  readonly lostNoticesUrl: string;
  readonly partition: string;
  readonly stackName: string;
}

const RUN_TIMEOUT_SECONDS = 24 * 3600;
const BACKOFF = { IntervalSeconds: 1, BackoffRate: 2, MaxDelaySeconds: 60, JitterStrategy: 'FULL' };
const RETRY = [
  // A throttled call has run nothing. Other work in the account may hold its concurrency for a long time.
  { ErrorEquals: ['Lambda.TooManyRequestsException'], MaxAttempts: 1000, ...BACKOFF },
  // About ten minutes. Step Functions has been seen to report a function that is not ready under the general name.
  { ErrorEquals: [...NOT_READY, 'AWSLambdaException'].map((name) => `Lambda.${name}`), MaxAttempts: 25, ...BACKOFF },
  { ErrorEquals: OUT_OF_TIME_OR_MEMORY, MaxAttempts: 1, ...BACKOFF },
  { ErrorEquals: ['States.ALL'], MaxAttempts: 4, ...BACKOFF },
];
const CATCH = [{ ErrorEquals: ['States.ALL'], Next: 'Caught' }];
const TASK_FIELDS = ['build', 'run', 'pass', 'level', 'span', 'pageSize', 'index', 'key'];

/** Parameters that pass these fields of the input on, and say how often the state was tried before. */
function passing(...fields: string[]): object {
  return {
    ...Object.fromEntries(fields.map((name) => [`${name}.$`, `$.${name}`])),
    'retries.$': '$$.State.RetryCount',
  };
}

export function definitionOf({ name, functions, topicArn, lostNoticesUrl, partition, stackName }: Wiring): object {
  const step = (Resource: string): object => ({ Type: 'Task', Resource, Retry: RETRY, Catch: CATCH, Next: 'Next' });
  const when = (field: string, StringEquals: string, Next: string): object => ({
    Variable: `$.${field}`,
    StringEquals,
    Next,
  });
  // Results are in S3. All of a Map's outputs must fit in one payload, so each is just the count of its retries.
  const mapTask = {
    Type: 'Task',
    Resource: functions.map,
    Parameters: passing(...TASK_FIELDS),
    Retry: RETRY,
    OutputPath: '$.retries',
  };
  const round = (state: string, ProcessorConfig: object): object => ({
    Type: 'Map',
    ItemProcessor: { ProcessorConfig, StartAt: state, States: { [state]: { ...mapTask, End: true } } },
    MaxConcurrencyPath: '$.concurrency',
    ResultPath: '$.taskRetries',
    Catch: CATCH,
    Next: 'Reduce',
  });
  // The run's own outcome is the one to report, even if it could not be sent.
  const send = (service: string, Parameters: object, Next: string, ifLost: string): object => ({
    Type: 'Task',
    Resource: `arn:${partition}:states:::${service}`,
    Parameters,
    ResultPath: null,
    Retry: [{ ErrorEquals: ['States.ALL'], MaxAttempts: 3, ...BACKOFF }],
    Catch: [{ ErrorEquals: ['States.ALL'], ResultPath: null, Next: ifLost }],
    Next,
  });
  const notify = (state: string, subject: object, text: string, Next: string): object => ({
    [state]: send('sns:publish', { TopicArn: topicArn, ...subject, 'Message.$': text }, Next, `${state}Lost`),
    [`${state}Lost`]: send('sqs:sendMessage', { QueueUrl: lostNoticesUrl, 'MessageBody.$': text }, Next, Next),
  });
  const explained = (Cause: string): object => ({
    Type: 'Pass',
    Parameters: { 'Error.$': '$.Error', Cause },
    Next: 'Notify',
  });
  // A redrive would resume at the state that failed, which is always Failed.
  const again = `To run it again, use shardfit run --stack ${stackName} --pipeline ${name}. A redrive would only fail again.`;

  return {
    Comment: `Fits the shardfit pipeline ${name}.`,
    StartAt: 'Plan',
    TimeoutSeconds: RUN_TIMEOUT_SECONDS,
    States: {
      Plan: {
        ...step(functions.plan),
        Parameters: { 'execution.$': '$$.Execution.Name', 'input.$': '$', ...passing() },
      },
      Next: {
        Type: 'Choice',
        Choices: [
          when('status', 'inline', 'InlineRound'),
          when('status', 'distributed', 'DistributedRound'),
          when('status', 'fitted', 'Publish'),
          { Variable: '$.notice', IsPresent: true, Next: 'Warn' },
          ...['published', 'held back', 'unchanged', 'no data', 'superseded'].map((status) =>
            when('status', status, 'Done'),
          ),
        ],
        Default: 'Refused',
      },
      InlineRound: {
        ...round('InlineTask', { Mode: 'INLINE' }),
        ItemsPath: '$.tasks',
      },
      DistributedRound: {
        // An Express child has five minutes, which a throttled task may spend in waiting.
        ...round('DistributedTask', { Mode: 'DISTRIBUTED', ExecutionType: 'STANDARD' }),
        ItemReader: {
          Resource: `arn:${partition}:states:::s3:getObject`,
          ReaderConfig: { InputType: 'JSON' },
          Parameters: { 'Bucket.$': '$.items.bucket', 'Key.$': '$.items.key' },
        },
        Retry: [{ ErrorEquals: ['States.ItemReaderFailed'], MaxAttempts: 4, ...BACKOFF }],
      },
      Reduce: { ...step(functions.reduce), Parameters: passing('round', 'step', 'taskRetries') },
      Publish: step(functions.publish),
      ...notify('Warn', { 'Subject.$': '$.notice.subject' }, '$.notice.message', 'Done'),
      Done: { Type: 'Succeed' },

      Refused: { Type: 'Pass', InputPath: '$.error', Next: 'Notify' },
      // A caught error need not have a cause, and a path that selects nothing ends the run with no message at all.
      Caught: {
        Type: 'Choice',
        Choices: [
          ...OUT_OF_TIME_OR_MEMORY.map((error) => when('Error', error, 'OutOfTimeOrMemory')),
          when('Error', 'States.ExceedToleratedFailureThreshold', 'TaskFailed'),
          { Variable: '$.Cause', IsPresent: true, Next: 'Notify' },
        ],
        Default: 'Unexplained',
      },
      OutOfTimeOrMemory: explained(
        `A function ran out of time or memory, also when it was tried again. ${RAISE_MEMORY}`,
      ),
      TaskFailed: explained(
        `A task of a Distributed Map kept failing, and the logs of the functions say why. It may have run out of time or memory. ${RAISE_MEMORY}`,
      ),
      Unexplained: explained('No cause was given. See the logs of the functions.'),
      ...notify(
        'Notify',
        { Subject: `shardfit: a run of ${name} failed` },
        `States.Format('{}: {} (Execution {}) ${again}', $.Error, $.Cause, $$.Execution.Id)`,
        'Failed',
      ),
      Failed: { Type: 'Fail', ErrorPath: '$.Error', CausePath: '$.Cause' },
    },
  };
}
