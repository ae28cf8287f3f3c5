import { type CfnResource, CustomResource, Duration, Stack } from 'aws-cdk-lib';
import { EventBus, EventField, type EventPattern, Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { SqsQueue } from 'aws-cdk-lib/aws-events-targets';
import { Grant } from 'aws-cdk-lib/aws-iam';
import { type Function as LambdaFunction, RecursiveLoop } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { Queue } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { EVENTS_TARGET_QUEUE_SAME_ACCOUNT } from 'aws-cdk-lib/cx-api';
import { Construct } from 'constructs';
import { MODEL_CHANGED } from '../lib/cloud/model-watch.js';
import type { TriggerSettings } from '../lib/cloud/trigger.js';
import { allow, allowList, allowRead, allowWrite } from './access.js';
import { ownQueue } from './encrypted.js';
import { handler, type Surroundings } from './handler.js';
import type { Settings } from './props.js';
import type { Storage } from './steps.js';

interface TriggerProps {
  readonly around: Surroundings;
  readonly storage: Storage;
  readonly settings: Settings;
  readonly stateMachine: IStateMachine;
}

/** Uploads, deploys, the schedule and moves of the pointer all reach one function, which decides when a run starts. */
export class Trigger extends Construct {
  readonly function: LambdaFunction;
  readonly deployed: LambdaFunction;
  readonly deadLetters: Queue;

  constructor(scope: Construct, id: string, props: TriggerProps) {
    super(scope, id);
    // Without this flag, the CDK lets the rules of any account send to a queue that has a key.
    this.node.setContext(EVENTS_TARGET_QUEUE_SAME_ACCOUNT, true);
    const { around, settings, stateMachine } = props;
    const key = settings.encryptionKey;
    this.deadLetters = ownQueue(this, 'DeadLetters', key, { retentionPeriod: Duration.days(14) });
    const [uploads, timers] = ['Queue', 'Timers'].map((queue) =>
      ownQueue(this, queue, key, {
        // Not the six timeouts that Lambda advises: a throttled upload would wait half an hour, and a repeat is harmless.
        visibilityTimeout: Duration.minutes(6),
        // A throttled delivery counts as one, and a run may hold all of a new account's concurrency for hours.
        deadLetterQueue: { queue: this.deadLetters, maxReceiveCount: 40 },
      }),
    );

    this.function = handler(this, 'Trigger', around, {
      memorySize: 1024,
      timeout: Duration.minutes(5),
      // It waits by sending itself delayed messages. Lambda would take the 16th for a runaway loop, and drop it.
      recursiveLoop: RecursiveLoop.ALLOW,
    });
    const variable: TriggerSettings = {
      queueUrl: timers.queueUrl,
      stateMachine: stateMachine.stateMachineArn,
      quietSeconds: settings.quietPeriod.toSeconds(),
    };
    this.function.addEnvironment('SHARDFIT_TRIGGER', Stack.of(this).toJsonString(variable));
    // Uploads come in thousands, and a large batch takes a window. But any window may hold a message for 20 seconds.
    const inBulk = { batchSize: 1000, maxBatchingWindow: Duration.seconds(1) };
    this.function.addEventSource(new SqsEventSource(uploads, { ...inBulk, maxConcurrency: 2 }));
    this.function.addEventSource(new SqsEventSource(timers, { maxConcurrency: 2 }));
    allowSend(this.function, timers);
    this.grantTrigger(props);
    this.addRules(uploads, timers, props);

    this.deployed = handler(this, 'Deployed', around, { memorySize: 256, timeout: Duration.minutes(1) });
    allowSend(this.deployed, timers);
    const { job, data } = around.site;
    const deploy = new CustomResource(this, 'Deploy', {
      serviceToken: this.deployed.functionArn,
      // CloudFormation calls the function only if one of these has changed.
      properties: { QueueUrl: timers.queueUrl, Job: job, Data: data },
    });
    // By default a deploy waits an hour for an answer. The CDK's own prop for this makes each synth print a warning.
    (deploy.node.defaultChild as CfnResource).addPropertyOverride('ServiceTimeout', 600);
    deploy.node.addDependency(this.function, stateMachine, ...(around.vpc ? [around.vpc] : []));
  }

  private grantTrigger({ around, storage, stateMachine }: TriggerProps): void {
    const { name } = around.site;
    const { modelBucket, dataBucket, dataPrefix } = storage;
    allow(this.function, ['states:ListExecutions', 'states:StartExecution'], stateMachine.stateMachineArn);
    allowWrite(this.function, modelBucket, `runs/${name}/trigger.json`, `models/${name}/announced.json`);
    allowRead(this.function, modelBucket, `models/${name}/current.json`);
    if (dataBucket !== modelBucket) allowList(this.function, dataBucket, dataPrefix);
    // To tell which of an Iceberg table's metadata files is the current one.
    allow(this.function, ['s3:GetObject'], dataBucket.arnForObjects(`${dataPrefix}metadata/*`));
    dataBucket.encryptionKey?.grantDecrypt(this.function);
    Grant.addToPrincipal({
      grantee: this.function,
      actions: ['events:PutEvents'],
      resourceArns: [EventBus.fromEventBusName(this, 'Bus', 'default').eventBusArn],
      conditions: { StringEquals: { 'events:source': MODEL_CHANGED.source } },
    });
  }

  private addRules(uploads: Queue, timers: Queue, { around, storage, settings }: TriggerProps): void {
    const { modelBucket, dataBucket, dataPrefix } = storage;
    new Rule(this, 'Uploads', {
      eventPattern: objectEvents(['Object Created', 'Object Deleted'], dataBucket, dataPrefix),
      targets: [new SqsQueue(uploads)],
    });
    new Rule(this, 'Promotions', {
      eventPattern: objectEvents(['Object Created'], modelBucket, `models/${around.site.name}/current.json`),
      targets: [new SqsQueue(timers)],
    });
    const send = (rule: string, schedule: Schedule, message: object): Rule =>
      new Rule(this, rule, {
        schedule,
        targets: [new SqsQueue(timers, { message: RuleTargetInput.fromObject(message) })],
      });
    if (settings.schedule) send('Schedule', settings.schedule, { scheduled: EventField.eventId });
    if (settings.staleAfter) send('AgeChecks', Schedule.rate(Duration.hours(1)), { check: true });
  }
}

function objectEvents(detailType: string[], { bucketName }: IBucket, prefix: string): EventPattern {
  const detail = { bucket: { name: [bucketName] }, ...(prefix !== '' && { object: { key: [{ prefix }] } }) };
  return { source: ['aws.s3'], detailType, detail };
}

function allowSend(sender: LambdaFunction, queue: Queue): void {
  allow(sender, ['sqs:SendMessage'], queue.queueArn);
  queue.encryptionMasterKey?.grant(sender, 'kms:Decrypt', 'kms:GenerateDataKey');
}
