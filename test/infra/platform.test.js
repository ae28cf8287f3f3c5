// The construct among what an account already has: buckets, keys, topics, networks and other accounts.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Duration, Stack } from 'aws-cdk-lib';
import { Annotations, Match } from 'aws-cdk-lib/assertions';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { SqsQueue } from 'aws-cdk-lib/aws-events-targets';
import { ArnPrincipal, Role } from 'aws-cdk-lib/aws-iam';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { SnsDestination } from 'aws-cdk-lib/aws-s3-notifications';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { TrainingPipeline } from '../../infra/index.js';
import { FLIGHTS, flatten, jobFile, newApp, resourcesOf, synth, templateOf } from './synth.js';

const [OURS, THEIRS] = ['111111111111', '222222222222'];
const NOTIFICATIONS = 'Custom::S3BucketNotifications';
const other = jobFile({ ...JSON.parse(readFileSync(FLIGHTS, 'utf8')), name: 'other' });
const propertiesOf = (template, type) => resourcesOf(template, type).map(({ Properties }) => Properties);
const statementsOf = (template, type, field = 'PolicyDocument') =>
  propertiesOf(template, type).flatMap((one) => one[field].Statement);

function inAccount(props, then = () => {}) {
  const stack = new Stack(newApp(), 'Test', { env: { account: OURS, region: 'us-east-1' } });
  then(new TrainingPipeline(stack, 'Pipeline', { job: FLIGHTS, ...props(stack) }), stack);
  const found = Annotations.fromStack(stack).findWarning('*', Match.stringLikeRegexp('shardfit:'));
  return { template: templateOf(stack), warnings: found.map(({ entry }) => entry.data).join() };
}

test("events are added to the notifications of an app's bucket, and replace none", () => {
  const template = synth((stack) => ({ dataBucket: new Bucket(stack, 'Data') }));
  const data = resourcesOf(template, 'AWS::S3::Bucket').find(({ id }) => id.startsWith('Data'));
  assert.equal(data.Properties?.NotificationConfiguration, undefined);
  assert.deepEqual(
    propertiesOf(template, NOTIFICATIONS).map((one) => [one.BucketName, one.Managed, one.NotificationConfiguration]),
    [[`<${data.id}>`, false, { EventBridgeConfiguration: {} }]],
  );
});

test('notifications that the app declares keep the events on, and are written first', () => {
  const template = synth(
    (stack) => ({ dataBucket: new Bucket(stack, 'Data') }),
    ({ dataBucket }, stack) => dataBucket.addObjectCreatedNotification(new SnsDestination(new Topic(stack, 'T'))),
  );
  const [theirs, ours] = [true, false].map((managed) =>
    resourcesOf(template, NOTIFICATIONS).find(({ Properties }) => Properties.Managed === managed),
  );
  assert.deepEqual(Object.keys(theirs.Properties.NotificationConfiguration).sort(), [
    'EventBridgeConfiguration',
    'TopicConfigurations',
  ]);
  assert.ok(ours.DependsOn.includes(theirs.id));
});

test('two imports of one bucket take turns, and those of two buckets do not', () => {
  for (const name of ['theirs', 'another']) {
    const template = synth(
      (stack) => ({ dataBucket: Bucket.fromBucketName(stack, 'A', 'theirs') }),
      (_, stack) =>
        new TrainingPipeline(stack, 'Second', { job: other, dataBucket: Bucket.fromBucketName(stack, 'B', name) }),
    );
    const [first, second] = resourcesOf(template, NOTIFICATIONS);
    assert.deepEqual(
      [first.DependsOn.includes(second.id), second.DependsOn.includes(first.id)],
      [false, name === 'theirs'],
    );
  }
});

test("another account's bucket is refused unless its notifications are left alone, and another region's is warned of", () => {
  const bucket = (stack, where) => Bucket.fromBucketAttributes(stack, 'B', { bucketName: 'theirs', ...where });
  const foreign = (stack) => ({ dataBucket: bucket(stack, { account: THEIRS }) });
  assert.throws(() => inAccount(foreign), /account 222222222222.*manageBucketNotifications: false/);
  const { template, warnings } = inAccount((stack) => ({ ...foreign(stack), manageBucketNotifications: false }));
  assert.deepEqual([resourcesOf(template, NOTIFICATIONS), warnings], [[], '']);
  const far = { region: 'eu-west-1' };
  assert.match(
    inAccount((stack) => ({ dataBucket: bucket(stack, far) })).warnings,
    /eu-west-1.*no upload will start a run/,
  );
  assert.throws(() => inAccount((stack) => ({ modelBucket: bucket(stack, far) })), /own account and region/);
});

test("another account's role is named in the policies of the bucket and of the scoring function", () => {
  const arn = `arn:aws:iam::${THEIRS}:role/api`;
  for (const grantee of [() => new ArnPrincipal(arn), (stack) => Role.fromRoleArn(stack, 'Api', arn)]) {
    const { template } = inAccount(
      () => ({ scoring: true, scoringUrl: true }),
      (pipeline, stack) => {
        const api = grantee(stack);
        pipeline.grantReadModels(api);
        pipeline.grantScore(api);
      },
    );
    const theirs = statementsOf(template, 'AWS::S3::BucketPolicy').filter(({ Principal }) => Principal.AWS === arn);
    assert.deepEqual(
      theirs.map(({ Action, Resource }) => `${Action} ${Resource.replace(/<.*>/, '')}`),
      ['s3:ListBucket ', 's3:GetObject /models/flights/*'],
    );
    const permitted = propertiesOf(template, 'AWS::Lambda::Permission').filter(({ Principal }) => Principal === arn);
    assert.ok(
      permitted.some(
        ({ Action, InvokedViaFunctionUrl }) => Action === 'lambda:InvokeFunction' && !InvokedViaFunctionUrl,
      ),
    );
    assert.ok(permitted.some(({ Action }) => Action === 'lambda:InvokeFunctionUrl'));
  }
  const { warnings } = inAccount(
    () => ({}),
    (pipeline, stack) => pipeline.grantReadRuns(Role.fromRoleArn(stack, 'Api', arn)),
  );
  assert.match(warnings, /account 222222222222.*assume a role/);
});

test("the state machine may use an imported topic's key, for that topic alone", () => {
  const arn = `arn:aws:sns:us-east-1:${OURS}:ops`;
  const template = synth((stack) => ({ notificationTopic: Topic.fromTopicArn(stack, 'Ops', arn) }));
  const ofKeys = statementsOf(template, 'AWS::IAM::Policy').filter(({ Action }) => Action.includes('kms:Decrypt'));
  assert.deepEqual(
    ofKeys.map(({ Condition }) => Condition.StringEquals),
    [{ 'kms:ViaService': 'sns.us-east-1.amazonaws.com', 'kms:EncryptionContext:aws:sns:topicArn': arn }],
  );
});

test('a key encrypts all that the pipeline makes, and the services that write there may use it', () => {
  const { template } = inAccount((stack) => ({ encryptionKey: new Key(stack, 'Key') }));
  const [{ id }] = resourcesOf(template, 'AWS::KMS::Key');
  for (const type of ['S3::Bucket', 'SQS::Queue', 'SNS::Topic', 'Logs::LogGroup']) {
    const made = propertiesOf(template, `AWS::${type}`);
    assert.ok(made.length > 0 && made.every((one) => JSON.stringify(one).includes(`<${id}.Arn>`)), type);
  }
  const services = statementsOf(template, 'AWS::KMS::Key', 'KeyPolicy').flatMap(
    ({ Principal }) => Principal.Service ?? [],
  );
  assert.deepEqual([...new Set(services)].sort(), [
    'cloudwatch.amazonaws.com',
    'events.amazonaws.com',
    'logs.us-east-1.amazonaws.com',
  ]);
  const forRules = statementsOf(template, 'AWS::SQS::QueuePolicy').filter(({ Effect }) => Effect === 'Allow');
  assert.deepEqual(
    forRules.map(({ Condition }) => Condition),
    Array(2).fill({ StringEquals: { 'aws:SourceAccount': OURS } }),
  );
});

test('a VPC and tracing reach every function', () => {
  let functions;
  const template = synth(
    (stack) => ({ vpc: new Vpc(stack, 'Vpc'), tracing: true, scoring: true }),
    (pipeline) => {
      ({ functions } = pipeline);
    },
  );
  assert.deepEqual(Object.keys(functions), ['plan', 'map', 'reduce', 'publish', 'trigger', 'deployed', 'score']);
  const [{ id }] = resourcesOf(template, 'AWS::EC2::SecurityGroup');
  assert.deepEqual(
    propertiesOf(template, 'AWS::Lambda::Function').map(({ VpcConfig, TracingConfig }) => [
      VpcConfig.SecurityGroupIds,
      TracingConfig.Mode,
    ]),
    Array(7).fill([[`<${id}.GroupId>`], 'Active']),
  );
  const networked = propertiesOf(template, 'AWS::IAM::Role').filter((role) => /VPCAccess/.test(role.ManagedPolicyArns));
  assert.equal(networked.length, 7);
  assert.equal(propertiesOf(template, 'AWS::StepFunctions::StateMachine')[0].TracingConfiguration.Enabled, true);
});

test("in a model bucket of the app's, only this pipeline's run files expire, and an imported one is warned of", () => {
  const { template, warnings } = inAccount((stack) => ({ modelBucket: new Bucket(stack, 'Models') }));
  assert.deepEqual(
    propertiesOf(template, 'AWS::S3::Bucket').map(({ LifecycleConfiguration }) => LifecycleConfiguration.Rules),
    [[{ Prefix: 'runs/flights/', ExpirationInDays: 30, Status: 'Enabled' }]],
  );
  assert.equal(warnings, '');
  const imported = inAccount(
    (stack) => ({ modelBucket: Bucket.fromBucketName(stack, 'Models', 'models') }),
    (pipeline) => assert.throws(() => pipeline.bucket, /Use the property modelBucket/),
  );
  assert.match(imported.warnings, /lifecycle rule that deletes runs\/flights\//);
  const both = (stack) => ({
    modelBucket: Bucket.fromBucketName(stack, 'A', 'one'),
    dataBucket: Bucket.fromBucketName(stack, 'B', 'one'),
    dataPrefix: '',
  });
  assert.throws(() => synth(both), /overlaps/);
});

test("a stale model raises an alarm, and a rule hears of this pipeline's changes", () => {
  const template = synth({ staleAfter: Duration.days(2) }, (pipeline, stack) =>
    pipeline.onModelChanged('Changed', { target: new SqsQueue(new Queue(stack, 'Changes')) }),
  );
  const stale = propertiesOf(template, 'AWS::CloudWatch::Alarm').find(
    ({ MetricName }) => MetricName === 'ModelAgeHours',
  );
  assert.equal(stale.Threshold, 48);
  const rules = propertiesOf(template, 'AWS::Events::Rule');
  assert.equal(rules.find((rule) => rule.ScheduleExpression === 'rate(1 hour)').Targets[0].Input, '{"check":true}');
  const [{ id }] = resourcesOf(template, 'AWS::StepFunctions::StateMachine');
  assert.deepEqual(rules.at(-1).EventPattern, {
    source: ['shardfit'],
    'detail-type': ['Model Changed'],
    resources: [`<${id}>`],
  });
});

test('outputs have plain names, which two pipelines never share', () => {
  const { Outputs } = synth({ scoring: true }, (_, stack) => new TrainingPipeline(stack, 'Pipe-line', { job: other }));
  assert.match(flatten(Outputs.ShardfitPipelineModel.Value), /^s3:\/\/<\w+>\/models\/flights\/current\.json$/);
  for (const name of ['Data', 'StateMachine', 'ScoringFunction']) assert.ok(Outputs[`ShardfitPipeline${name}`], name);
  assert.equal(Object.values(Outputs).filter(({ Description }) => /model in use/.test(Description)).length, 2);
});

for (const [release, dropped] of [
  // The rule on CloudFormation's own events held nothing. The event source's id is a hash of the stack's name.
  ['0.1.0', ['AWS::Events::Rule', 'AWS::Lambda::EventSourceMapping']],
  ['0.2.0', []],
]) {
  test(`what a stack of release ${release} holds is neither dropped nor renamed`, () => {
    const old = JSON.parse(readFileSync(`test/fixtures/saved/${release}/stack.template.json`, 'utf8'));
    const now = synth({ job: jobFile({ ...JSON.parse(readFileSync(FLIGHTS, 'utf8')), name: 'kept' }), scoring: true });
    const gone = Object.keys(old.Resources).filter((id) => old.Resources[id].Type !== now.Resources[id]?.Type);
    assert.deepEqual(gone.map((id) => old.Resources[id].Type).sort(), dropped);
    const bucketOf = (template) => resourcesOf(template, 'AWS::S3::Bucket');
    assert.deepEqual(bucketOf(now), bucketOf(old));
  });
}
