// Deploys the built package with the real CDK, and uses it as its users do. Each test goes on from the one before.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { CloudFormationClient, CreateStackCommand, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { GetExecutionHistoryCommand, ListExecutionsCommand, SFNClient } from '@aws-sdk/client-sfn';
import { ReceiveMessageCommand, SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { Duration } from 'aws-cdk-lib';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket as CdkBucket } from 'aws-cdk-lib/aws-s3';
import { ShardfitStack } from '../../infra/stack.js';
import { SHARD_ROWS } from '../../lib/io/sources/source.js';
import { cdk, givenEndpoint, until, useEmulator } from '../../scripts/emulator.js';
import { NO_PYTHON, pythonTool } from '../../scripts/python-tools.js';
import { FLIGHTS, jobFile, newApp, synth, templateOf } from '../infra/synth.js';
import { written } from '../io/tables/support.js';

const run = promisify(execFile);
const STACK = `Test${Date.now()}`;
const NAMES = ['inline', 'distributed'];
const FILES = 3;
const PLANS = "concat('plan ', CAST(id % 3 AS STRING))";
const SAVED = resolve('test/fixtures/saved/0.1.0');
const JOB = {
  maxModelBytes: 20_000,
  stages: [
    { type: 'StringIndexer', inputCol: 'plan', outputCol: 'plan_idx' },
    { type: 'OneHotEncoder', inputCols: ['plan_idx'], outputCols: ['plan_ohe'] },
    { type: 'VectorAssembler', inputCols: ['x', 'plan_ohe'], outputCol: 'features' },
    { type: 'LogisticRegression', regParam: 0.01 },
  ],
};
const TREES = {
  stages: [
    JOB.stages[0],
    { type: 'VectorAssembler', inputCols: ['x', 'plan_idx'], outputCol: 'features' },
    { type: 'BoostedTreesClassifier', maxIter: 60, earlyStoppingRounds: 5 },
  ],
  tuning: { type: 'TrainValidationSplit', grid: { 'BoostedTreesClassifier.numLeaves': [2, 8] } },
  gate: { threshold: 0.7 },
};

const LINE = {
  split: { test: 0 },
  stages: [
    { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features', handleInvalid: 'skip' },
    { type: 'LinearRegression', labelCol: 'id' },
  ],
};
const ICEBERG = written('iceberg-1');

const pair = (type, inputCol, outputCol, more) => ({ type, inputCol, outputCol, ...more });
const WORDS = [
  { type: 'SQLTransformer', statement: "SELECT *, concat(plan, ' x', x) AS text FROM __THIS__ WHERE x < 10" },
  pair('Tokenizer', 'text', 'words'),
  pair('CountVectorizer', 'words', 'counts'),
  pair('IDF', 'counts', 'weighted'),
];
const OTHERS = {
  classes: [
    ...WORDS,
    { type: 'RFormula', formula: 'plan ~ weighted + x', labelCol: 'class' },
    { type: 'OneVsRest', labelCol: 'class', classifier: { type: 'NaiveBayes' } },
  ],
  clusters: [...WORDS, pair('PCA', 'weighted', 'features', { k: 3 }), { type: 'KMeans', k: 3 }],
};

function skipWithoutPython(tool) {
  if (pythonTool(tool)) return false;
  assert.notEqual(process.env.CI, 'true', NO_PYTHON);
  console.error(`\n*** SKIPPED: the tests that use ${tool}. ${NO_PYTHON} ***\n`);
  return NO_PYTHON;
}

test('cfn-lint finds nothing in the templates', { skip: skipWithoutPython('cfn-lint') }, async () => {
  const templates = [
    templateOf(new ShardfitStack(newApp({ email: 'ops@example.com' }), 'Shardfit')),
    synth({ job: FLIGHTS, schedule: false, maxInlineTasks: 0, scoring: true, scoringUrl: true }),
    synth((stack) => ({
      dataBucket: new CdkBucket(stack, 'Data'),
      vpc: new Vpc(stack, 'Vpc'),
      encryptionKey: new Key(stack, 'Key'),
      staleAfter: Duration.days(7),
      tracing: true,
    })),
  ];
  // W3005: the CDK makes each function depend on its role, which a GetAtt already implies. It is harmless.
  const args = [...templates.map(jobFile), '--ignore-checks', 'W3005'];
  const { stdout } = await run(pythonTool('cfn-lint'), args).catch((error) =>
    assert.fail(error.stdout || error.message),
  );
  assert.equal(stdout.trim(), '');
});

describe('a deployed stack', { skip: !givenEndpoint() && skipWithoutPython('ministack') }, () => {
  const [home, folder] = [process.cwd(), mkdtempSync(join(tmpdir(), 'shardfit-stack-'))];
  const deployed = {};
  let library, outputs, s3, sqs, sfn, Bucket;

  const shardfit = async (...args) =>
    JSON.parse((await run(process.execPath, ['dist/cli.js', ...args, '--json'])).stdout);
  const upload = (Key, Body) => s3.send(new PutObjectCommand({ Bucket, Key, Body }));
  const bucketOf = (name) => deployed[name].place.slice('s3://'.length);
  const read = async (name, Key) =>
    (await s3.send(new GetObjectCommand({ Bucket: bucketOf(name), Key }))).Body.transformToString();
  const pointerOf = async (name) => JSON.parse(await read(name, `models/${name}/current.json`));
  const modelKeys = async (name) =>
    (await s3.send(new ListObjectsV2Command({ Bucket: bucketOf(name), Prefix: 'models/' }))).Contents.map(
      ({ Key }) => Key,
    );
  const executionsOf = async (name) =>
    (await sfn.send(new ListExecutionsCommand({ stateMachineArn: deployed[name].stateMachine }))).executions;

  /** Waits for `count` runs to end, and gives all that there are, newest first. */
  async function runsOf(name, count) {
    const ended = async () => (await executionsOf(name)).filter(({ status }) => status !== 'RUNNING').length >= count;
    await until(`run ${count} of ${name}`, ended, 120);
    return (await shardfit('runs', '--stack', STACK, '--pipeline', name)).runs;
  }

  /** Gives its outputs. */
  async function deploy(name) {
    const flags = ['--require-approval', 'never', '--outputs-file', 'outputs.json'];
    await cdk('deploy', name, '--app', 'node app.js', '-c', `stack=${STACK}`, ...flags);
    return JSON.parse(readFileSync('outputs.json', 'utf8'))[name];
  }

  async function parquet(rows, seed, plan = PLANS, slope = 1) {
    const path = join(folder, `${seed}.parquet`);
    await library
      .range(rows)
      .withColumn('x', `round(rand(${seed}) * 10)`)
      .withColumn('plan', plan)
      .withColumn('label', `CASE WHEN ${slope} * (x - 5) + 5 + id % 3 + rand(${seed + 100}) * 8 > 10 THEN 1 ELSE 0 END`)
      .drop('id')
      .write.parquet(path);
    return readFileSync(path);
  }

  before(async () => {
    await useEmulator();
    // A copy, so that a build during the tests cannot put the command and the functions out of step.
    for (const name of ['dist', 'package.json']) cpSync(name, join(folder, name), { recursive: true });
    cpSync('test/emulator/app.js', join(folder, 'app.js'));
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
    process.chdir(folder);
    for (const name of NAMES) writeFileSync(`${name}.json`, JSON.stringify(JOB));
    writeFileSync('trees.json', JSON.stringify(TREES));
    writeFileSync('kept.json', JSON.stringify(LINE));
    library = await import(pathToFileURL('dist/index.js').href);

    await cdk('bootstrap', 'aws://000000000000/us-east-1');
    outputs = await deploy(STACK);
    for (const [key, value] of Object.entries(outputs)) {
      if (key.includes('Deployment')) deployed[JSON.parse(value).name] = JSON.parse(value);
    }
    Bucket = bucketOf('inline');
    [s3, sfn] = [new S3Client({ forcePathStyle: true }), new SFNClient()];
    sqs = new SQSClient({ useQueueUrlAsEndpoint: false });
  });

  after(() => {
    process.chdir(home);
    rmSync(folder, { recursive: true, force: true });
  });

  test('a burst of uploads gives one run and a model', async () => {
    const files = [];
    for (let seed = 0; seed < FILES; seed++) files.push(await parquet(SHARD_ROWS, seed));
    await Promise.all(files.map((bytes, at) => upload(`data/part ${at}.parquet`, bytes)));
    for (const name of NAMES) {
      const runs = await runsOf(name, 1);
      assert.deepEqual(
        runs.map(({ state, trigger, error }) => [state, trigger, error]),
        [['published', 'upload', undefined]],
      );
      const [{ rows, shards, version, model }] = runs;
      assert.deepEqual([rows.train + rows.test, shards], [FILES * SHARD_ROWS, FILES]);
      assert.equal((await pointerOf(name)).version, version);
      const Key = `models/${name}/${version}/report.html`;
      const page = await s3.send(new GetObjectCommand({ Bucket: bucketOf(name), Key }));
      assert.match(`${page.ContentType} ${await page.Body.transformToString()}`, /^text\/html.* <!doctype html>/i);
      const loaded = await library.PipelineModel.load(model);
      assert.deepEqual(
        [0, 10].map((x) => loaded.predict({ x, plan: 'plan 1' }).prediction),
        [0, 1],
      );
    }
  });

  test('the scoring function answers with the current model, and a bad row on its own', async () => {
    const { version, key } = await pointerOf('inline');
    const model = await library.PipelineModel.load(`${deployed.inline.place}/${key}`);
    const row = { x: 7, plan: 'plan 1' };
    const request = {
      FunctionName: outputs.ShardfitInlineScoringFunction,
      Payload: JSON.stringify({ rows: [row, { x: 7 }] }),
    };
    const { FunctionError, Payload } = await new LambdaClient().send(new InvokeCommand(request));
    assert.equal(FunctionError, undefined, Payload.transformToString());
    const reply = JSON.parse(Payload.transformToString());
    assert.deepEqual([reply.version, reply.results[0]], [version, { output: model.predict(row) }]);
    assert.match(reply.results[1].error.message, /no field "plan"/);
  });

  test('each pipeline took its own kind of Map', async () => {
    for (const name of NAMES) {
      const [{ executionArn }] = await executionsOf(name);
      const { events } = await sfn.send(new GetExecutionHistoryCommand({ executionArn, maxResults: 1000 }));
      const entered = events.map((event) => event.stateEnteredEventDetails?.name);
      assert.deepEqual(
        ['InlineRound', 'DistributedRound'].map((state) => entered.includes(state)),
        NAMES.map((one) => one === name),
      );
    }
  });

  test('threads, fit --stack and both state machines save the same bytes', async () => {
    await shardfit('fit', 'inline.json', '--data', deployed.inline.data, '--out', 'threads.model.json');
    await shardfit('fit', 'inline.json', '--stack', STACK, '--out', 'stack.model.json');
    const expected = readFileSync('threads.model.json', 'utf8');
    assert.equal(readFileSync('stack.model.json', 'utf8'), expected);
    for (const name of NAMES) assert.equal(await read(name, (await pointerOf(name)).key), expected, name);
  });

  test('lambda() saves the same bytes as threads', async () => {
    const { Pipeline, read, lambda, threads } = library;
    const pipeline = new Pipeline({ stages: JOB.stages.map(({ type, ...params }) => new library[type](params)) });
    const data = read.parquet(deployed.inline.data).filter('x > 1');
    const saved = async (engine) => {
      await (await pipeline.fit(data, { engine })).save('library.model.json');
      return readFileSync('library.model.json', 'utf8');
    };
    assert.equal(await saved(lambda({ stack: STACK })), await saved(threads()));
  });

  test('boosted trees are tuned and grown in the reduce function, to the same bytes as on threads', async () => {
    const Body = await parquet(2 * SHARD_ROWS, 20);
    await s3.send(new PutObjectCommand({ Bucket: bucketOf('trees'), Key: 'data/all.parquet', Body }));
    const [{ state, error }] = await runsOf('trees', 1);
    assert.deepEqual([state, error], ['published', undefined]);
    await shardfit('fit', 'trees.json', '--data', deployed.trees.data, '--out', 'trees.model.json');
    assert.equal(await read('trees', (await pointerOf('trees')).key), readFileSync('trees.model.json', 'utf8'));
  });

  for (const [name, stages] of Object.entries(OTHERS)) {
    test(`the functions fit and judge ${name} of text as threads do`, async () => {
      writeFileSync('other.json', JSON.stringify({ stages }));
      const fit = async (...where) => {
        const { metrics } = await shardfit('fit', 'other.json', ...where, '--out', 'other.model.json');
        return [metrics, readFileSync('other.model.json', 'utf8')];
      };
      assert.deepEqual(await fit('--stack', STACK, '--pipeline', 'trees'), await fit('--data', deployed.trees.data));
    });
  }

  test('predict --stack scores on the functions as threads do', async () => {
    const predict = (...args) => run(process.execPath, ['dist/cli.js', 'predict', ...args]);
    const { stderr } = await predict('--stack', STACK, '--pipeline', 'trees', '--out', 'there.parquet');
    assert.doesNotMatch(stderr, /on this machine/);
    await predict('trees.model.json', '--data', deployed.trees.data, '--out', 'here.parquet');
    assert.ok(readFileSync('there.parquet').equals(readFileSync('here.parquet')));
  });

  test('a bad model is held back, a person overrules that and rolls back, and each change is an event', async () => {
    const ofTrees = ['--stack', STACK, '--pipeline', 'trees'];
    const { version: good } = await pointerOf('trees');
    const Body = await parquet(5000, 30, PLANS, 0);
    await s3.send(new PutObjectCommand({ Bucket: bucketOf('trees'), Key: 'data/all.parquet', Body }));
    const [{ state, version: bad }] = await runsOf('trees', 2);
    assert.deepEqual([state, (await pointerOf('trees')).version], ['held back', good]);

    const changes = [];
    const heard = (count) =>
      until(
        `event ${count}`,
        async () => {
          const { Messages = [] } = await sqs.send(
            new ReceiveMessageCommand({ QueueUrl: outputs.ChangeQueue, VisibilityTimeout: 600 }),
          );
          return changes.push(...Messages.map(({ Body }) => JSON.parse(Body).detail)) >= count;
        },
        60,
      );
    await heard(1);
    for (const wanted of [bad, 'previous']) {
      await shardfit('promote', wanted, ...ofTrees);
      await heard(changes.length + 1);
    }
    assert.deepEqual(
      changes.map(({ version, previous, byHand }) => [version, previous, byHand]),
      [
        [good, null, false],
        [bad, good, true],
        [good, bad, true],
      ],
    );
    const again = await shardfit('run', '--wait', ...ofTrees);
    assert.deepEqual([again.state, again.version], ['unchanged', good]);
  });

  test('markers, temporary files and our own writes start nothing', async () => {
    await Promise.all(['data/_SUCCESS', 'data/part.parquet.tmp', 'notes.txt'].map((key) => upload(key, 'text')));
    await sleep(6000);
    for (const name of NAMES) assert.equal((await executionsOf(name)).length, 1);
  });

  test('a scheduled run on unchanged data says so', async () => {
    const MessageBody = JSON.stringify({ scheduled: 'a tick' });
    await sqs.send(new SendMessageCommand({ QueueUrl: outputs.TriggerQueue, MessageBody }));
    const [latest, first] = await runsOf('inline', 2);
    assert.deepEqual([latest.state, latest.trigger, latest.version], ['unchanged', 'schedule', first.version]);
    assert.match(latest.message, /nothing was fitted/);
  });

  test('over the cap, a run fails naming stage and column, tells the topic, and leaves the models alone', async () => {
    const state = () => Promise.all(NAMES.flatMap((name) => [pointerOf(name), modelKeys(name)]));
    const earlier = await state();
    await upload('data/wide.parquet', await parquet(20_000, 9, "concat('customer ', CAST(id AS STRING))"));
    const failed = [(await runsOf('inline', 3))[0], (await runsOf('distributed', 2))[0]];
    const messages = [];
    await until(
      'both messages',
      async () => {
        const { Messages = [] } = await sqs.send(new ReceiveMessageCommand({ QueueUrl: outputs.FailureQueue }));
        messages.push(
          ...Messages.map(({ Body }) => JSON.parse(Body)).filter(({ Subject }) => /^shardfit/.test(Subject)),
        );
        return messages.length >= NAMES.length;
      },
      30,
    );
    for (const { pipeline, state, error } of failed) {
      assert.deepEqual([state, error.code], ['failed', 'MODEL_TOO_LARGE']);
      assert.match(error.message, /StringIndexer.*"plan"/s);
      const { Message } = messages.find(({ Subject }) => Subject.includes(pipeline));
      assert.ok(Message.includes(error.message), Message);
    }
    assert.deepEqual(await state(), earlier);
  });

  test('a deletion starts a run too', async () => {
    await s3.send(new DeleteObjectCommand({ Bucket, Key: 'data/wide.parquet' }));
    const [latest] = await runsOf('inline', 4);
    assert.deepEqual([latest.state, latest.trigger], ['unchanged', 'upload']);
  });

  test('a stack of release 0.1.0 updates in place, and keeps its bucket, its models and its pointer', async () => {
    const [StackName, cloudFormation] = [`${STACK}Kept`, new CloudFormationClient()];
    const TemplateBody = readFileSync(join(SAVED, 'stack.template.json'), 'utf8');
    // That release's functions are never called, so an empty archive stands for each.
    const Body = Buffer.concat([Buffer.from('PK\x05\x06'), Buffer.alloc(18)]);
    for (const [, Key] of TemplateBody.matchAll(/"S3Key":"(\w+\.zip)"/g))
      await s3.send(new PutObjectCommand({ Bucket: 'cdk-hnb659fds-assets-000000000000-us-east-1', Key, Body }));
    await cloudFormation.send(new CreateStackCommand({ StackName, TemplateBody, Capabilities: ['CAPABILITY_IAM'] }));
    const { Outputs } = await until(
      'the old stack',
      async () => {
        const { Stacks } = await cloudFormation.send(new DescribeStacksCommand({ StackName }));
        return Stacks.find(({ StackStatus }) => StackStatus === 'CREATE_COMPLETE');
      },
      60,
    );
    deployed.kept = JSON.parse(Outputs.find(({ OutputKey }) => OutputKey.includes('Deployment')).OutputValue);
    const put = (Key, Body) => s3.send(new PutObjectCommand({ Bucket: bucketOf('kept'), Key, Body }));
    const stored = readdirSync(join(SAVED, 'registry'), { recursive: true })
      .filter((name) => name.endsWith('.json'))
      .map((name) => [name.replaceAll('\\', '/'), readFileSync(join(SAVED, 'registry', name), 'utf8')]);
    await Promise.all(stored.map((file) => put(...file)));

    const after = await deploy(StackName);
    assert.deepEqual(
      [after.ShardfitPipelineData, after.ShardfitPipelineStateMachine],
      [deployed.kept.data, deployed.kept.stateMachine],
    );
    for (const { OutputKey } of Outputs) assert.ok(OutputKey in after, OutputKey);
    for (const [key, text] of stored) assert.equal(await read('kept', key), text);
    const { version } = await pointerOf('kept');
    const request = { FunctionName: after.ShardfitPipelineScoringFunction, Payload: '{"rows":[]}' };
    assert.equal(
      JSON.parse((await new LambdaClient().send(new InvokeCommand(request))).Payload.transformToString()).version,
      version,
    );
    assert.ok((await shardfit('models', '--stack', StackName)).versions.some((one) => one.version === version));
  });

  test('the updated stack converts JSON in its functions, and reads an Iceberg table', async () => {
    const object = (Key) => ({ Bucket: bucketOf('kept'), Key: `data/${Key}` });
    const rowsFitted = async () => {
      const { rows, error } = await shardfit('run', '--wait', '--force', '--stack', `${STACK}Kept`);
      return rows?.train ?? error;
    };
    const Body = gzipSync(Array.from({ length: 500 }, (_, id) => JSON.stringify({ id, x: Math.sin(id) })).join(''));
    await s3.send(new PutObjectCommand({ ...object('events'), Body }));
    assert.equal(await rowsFitted(), 500);
    await Promise.all(ICEBERG.files.map(([key, Body]) => s3.send(new PutObjectCommand({ ...object(key), Body }))));
    assert.equal(await rowsFitted(), ICEBERG.versions.at(-1).rows.length);
  });
});
