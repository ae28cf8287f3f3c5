import { resolve } from 'node:path';
import { Annotations, CfnOutput, Duration, Lazy, Stack } from 'aws-cdk-lib';
import { type Alarm, Metric, type MetricOptions } from 'aws-cdk-lib/aws-cloudwatch';
import { SecurityGroup } from 'aws-cdk-lib/aws-ec2';
import { type OnEventOptions, Rule } from 'aws-cdk-lib/aws-events';
import type { Grant, IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IFunction, Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { LogGroup } from 'aws-cdk-lib/aws-logs';
import { Bucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import { Asset } from 'aws-cdk-lib/aws-s3-assets';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { StateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { METRIC_NAMESPACE } from '../functions/log.js';
import { MODEL_CHANGED } from '../lib/cloud/model-watch.js';
import { DEPLOYMENT_OUTPUT, type Deployment, type Site } from '../lib/cloud/site.js';
import { BUILD } from '../lib/core/build-name.js';
import { quote } from '../lib/core/wording.js';
import { loadStackJob } from '../lib/jobs/job/parse.js';
import { allow, allowRead, allowWrite, differ, share } from './access.js';
import { sendEvents } from './bucket-events.js';
import { adoptBucket, ownBucket } from './buckets.js';
import { letLogsUse, ownLogGroup, ownQueue, ownTopic } from './encrypted.js';
import type { Surroundings } from './handler.js';
import { monitor, type PipelineMetric } from './monitoring.js';
import { plainOutput } from './outputs.js';
import { folderPrefix, refuse, type Settings, settingsOf, type TrainingPipelineProps } from './props.js';
import { Scoring } from './scoring.js';
import { addStateMachine, executionsArn } from './state-machine.js';
import { addSteps } from './steps.js';
import { Trigger } from './trigger.js';

export interface PipelineFunctions {
  readonly plan: LambdaFunction;
  readonly map: LambdaFunction;
  readonly reduce: LambdaFunction;
  readonly publish: LambdaFunction;
  readonly trigger: LambdaFunction;
  /** Tells the trigger of a deploy. */
  readonly deployed: LambdaFunction;
  /** With the prop `scoring`. */
  readonly score?: LambdaFunction;
}

/** Fits a job on the files under a prefix, whenever they change and on a schedule, and keeps the models. */
export class TrainingPipeline extends Construct {
  /** The job's name, which is that of its folders under `models/` and `runs/`. */
  readonly name: string;
  /** Holds `models/` and `runs/`. The pipeline's own outlives the stack. */
  readonly modelBucket: IBucket;
  readonly dataBucket: IBucket;
  readonly dataPrefix: string;
  readonly stateMachine: StateMachine;
  readonly mapFunction: IFunction;
  readonly functions: PipelineFunctions;
  readonly topic: ITopic;
  /** Holds the events that the trigger could not handle. */
  readonly deadLetterQueue: IQueue;
  /** Holds the notices that the topic did not take. */
  readonly lostNoticeQueue: IQueue;
  /** The logs of all the functions. */
  readonly logGroup: LogGroup;
  readonly alarms: readonly Alarm[];
  /** With the prop `scoring`. */
  readonly scoringFunction: IFunction | undefined;
  /** With the prop `scoringUrl`. */
  readonly scoringUrl: string | undefined;
  private readonly scoring: Scoring | undefined;
  private readonly readable: string[] = [];

  constructor(scope: Construct, id: string, props: TrainingPipelineProps) {
    super(scope, id);
    const settings = settingsOf(props);
    const { encryptionKey } = settings;
    const { name } = loadStackJob(settings.job);
    this.name = name;
    this.requireOwnName();
    const modelBucket = settings.modelBucket
      ? adoptBucket(this, settings.modelBucket, name)
      : ownBucket(this, encryptionKey);
    this.modelBucket = modelBucket;
    this.dataBucket = settings.dataBucket ?? modelBucket;
    this.dataPrefix = settings.dataPrefix;
    if (settings.manageBucketNotifications) {
      sendEvents(this, 'modelBucket', modelBucket);
      sendEvents(this, 'dataBucket', this.dataBucket);
    }
    const topic = settings.notificationTopic ?? ownTopic(this, encryptionKey);
    if (settings.notificationEmail) topic.addSubscription(new EmailSubscription(settings.notificationEmail));
    this.topic = topic;
    const lostNotices = ownQueue(this, 'LostNoticeQueue', encryptionKey, { retentionPeriod: Duration.days(14) });
    this.lostNoticeQueue = lostNotices;
    if (encryptionKey) letLogsUse(encryptionKey, this);
    this.logGroup = ownLogGroup(this, 'Logs', settings);

    const job = new Asset(this, 'Job', { path: resolve(settings.job) });
    const around = this.surroundings(job, settings);
    const steps = addSteps(this, around, this, job, settings.memorySize);
    this.mapFunction = steps.map;
    const stateMachine = addStateMachine(this, { name, steps, modelBucket, topic, lostNotices }, settings);
    this.stateMachine = stateMachine;
    const trigger = new Trigger(this, 'Trigger', { around, storage: this, settings, stateMachine });
    this.deadLetterQueue = trigger.deadLetters;
    this.alarms = monitor(this, settings.staleAfter);
    this.scoring = settings.scoring ? new Scoring(this, 'Scoring', { ...settings, around, modelBucket }) : undefined;
    this.scoringFunction = this.scoring?.function;
    this.scoringUrl = this.scoring?.url;
    const score = this.scoring && { score: this.scoring.function };
    this.functions = { ...steps, trigger: trigger.function, deployed: trigger.deployed, ...score };
    this.addOutputs(around.site);
  }

  /** `modelBucket`, unless that is imported. */
  get bucket(): Bucket {
    if (this.modelBucket instanceof Bucket) return this.modelBucket;
    return refuse('an imported modelBucket is not a Bucket. Use the property modelBucket in place of bucket.');
  }

  /** Lets the map function read more data, for `lambda({ stack })`. The pipeline's own runs do not use it. */
  addReadableData(bucket: IBucket, prefix = ''): void {
    allowRead(this.mapFunction, bucket, `${folderPrefix(prefix)}*`);
    this.readable.push(`${bucket.s3UrlForObject()}/${folderPrefix(prefix)}`);
  }

  /** A rule on the event that tells of each change of the model in use, whether a run or a person made it. */
  onModelChanged(id: string, { target, ...options }: OnEventOptions = {}): Rule {
    const { source, detailType } = MODEL_CHANGED;
    const rule = new Rule(this, id, options);
    rule.addEventPattern({
      source: [source],
      detailType: [detailType],
      resources: [this.stateMachine.stateMachineArn],
    });
    rule.addTarget(target);
    return rule;
  }

  /** Lets `grantee`, of any account, load the models, their records and `current.json`. */
  grantReadModels(grantee: IGrantable): Grant {
    if (!(this.modelBucket instanceof Bucket)) {
      this.warnIfForeign(
        grantee,
        "an imported modelBucket's policy cannot be changed from here. Name it in that policy.",
      );
    }
    return share(grantee, this.modelBucket, `models/${this.name}/*`);
  }

  /** Lets `grantee` add and delete training files. */
  grantWriteData(grantee: IGrantable): Grant {
    return this.dataBucket.grantWrite(grantee, `${this.dataPrefix}*`);
  }

  /** Lets `grantee` start a run, as with `shardfit run`. Its `--wait` takes `grantReadRuns` too. */
  grantStartRun(grantee: IGrantable): Grant {
    this.grantFind(grantee);
    return this.stateMachine.grantStartExecution(grantee);
  }

  /** Lets `grantee` use `shardfit models` and `shardfit promote`. */
  grantPromote(grantee: IGrantable): Grant {
    this.grantFind(grantee);
    this.grantReadModels(grantee);
    return allowWrite(grantee, this.modelBucket, `models/${this.name}/current.json`);
  }

  /** Lets `grantee` use `shardfit runs` and `shardfit models`, and find the model in use with `--stack`. */
  grantReadRuns(grantee: IGrantable): Grant {
    this.grantFind(grantee);
    this.grantReadModels(grantee);
    allow(grantee, ['states:DescribeExecution', 'states:GetExecutionHistory'], executionsArn(this.stateMachine, ':*'));
    return allow(grantee, ['states:ListExecutions'], this.stateMachine.stateMachineArn);
  }

  /** Lets `grantee` use `lambda({ stack })`, and `--stack` on the commands that read the pipeline's data. */
  grantFit(grantee: IGrantable): Grant {
    this.grantFind(grantee);
    this.grantReadModels(grantee);
    allowRead(grantee, this.dataBucket, `${this.dataPrefix}*`);
    allowWrite(grantee, this.modelBucket, `runs/${this.name}/*`);
    return allow(grantee, ['lambda:InvokeFunction'], this.mapFunction.functionArn);
  }

  /** Lets `grantee`, of any account, call the scoring function, and its URL if it has one. */
  grantScore(grantee: IGrantable): Grant {
    return this.scoring?.grant(grantee) ?? refuse('grantScore needs the prop scoring: true.');
  }

  /** By default, the average over five minutes. */
  metric(metricName: PipelineMetric, options?: MetricOptions): Metric {
    const dimensionsMap = { Pipeline: this.name };
    return new Metric({ namespace: METRIC_NAMESPACE, metricName, dimensionsMap, ...options }).attachTo(this);
  }

  /** By default, the sum over five minutes. */
  metricFailedRuns(options?: MetricOptions): Metric {
    return this.stateMachine.metricFailed(options);
  }

  private requireOwnName(): void {
    const stack = Stack.of(this);
    const hasSameName = (other: Construct): boolean =>
      other !== this && other instanceof TrainingPipeline && other.name === this.name && Stack.of(other) === stack;
    const clashing = stack.node.findAll().find(hasSameName);
    if (!clashing) return;
    refuse(
      `${clashing.node.path} and ${this.node.path} are both named ${quote(this.name)}. Give one job another "name".`,
    );
  }

  private surroundings(job: Asset, settings: Settings): Surroundings {
    const { vpc, maxInlineTasks, maxConcurrency } = settings;
    const place = this.modelBucket.s3UrlForObject();
    const data = `${this.dataBucket.s3UrlForObject()}/${this.dataPrefix}`;
    const site: Site = { name: this.name, place, data, job: job.s3ObjectUrl, maxInlineTasks, maxConcurrency };
    // Functions that share a group also share their network interfaces.
    const securityGroups = vpc && (settings.securityGroups ?? [new SecurityGroup(this, 'SecurityGroup', { vpc })]);
    return { ...settings, securityGroups, site, logGroup: this.logGroup };
  }

  private addOutputs({ name, place, data }: Site): void {
    const stateMachine = this.stateMachine.stateMachineArn;
    const mapFunction = this.mapFunction.functionName;
    const deployment: Deployment = { name, place, data, build: BUILD, mapFunction, stateMachine };
    const value = Lazy.string({
      produce: () => Stack.of(this).toJsonString({ ...deployment, readable: this.readable }),
    });
    new CfnOutput(this, 'Deployment', { description: DEPLOYMENT_OUTPUT, value });
    plainOutput(this, 'Data', 'Where the training data goes', data);
    plainOutput(this, 'Model', 'The pointer to the model in use', `${place}/models/${name}/current.json`);
    plainOutput(this, 'StateMachine', 'The state machine of the runs', stateMachine);
    if (this.scoringFunction) plainOutput(this, 'ScoringFunction', 'Scores rows', this.scoringFunction.functionName);
    if (this.scoringUrl) plainOutput(this, 'ScoringUrl', 'Scores rows, over HTTPS', this.scoringUrl);
  }

  private grantFind(grantee: IGrantable): void {
    this.warnIfForeign(grantee, 'CloudFormation and Step Functions serve only their own. Let it assume a role here.');
    allow(grantee, ['cloudformation:DescribeStacks'], Stack.of(this).stackId);
  }

  private warnIfForeign({ grantPrincipal: { principalAccount } }: IGrantable, why: string): void {
    if (!differ(principalAccount, Stack.of(this).account)) return;
    Annotations.of(this).addWarningV2(
      'shardfit:otherAccount',
      `A grantee is of the account ${principalAccount}, and ${why}`,
    );
  }
}
