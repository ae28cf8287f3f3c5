import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { beforeEach, test } from 'node:test';
import { invoker } from '../../lib/cloud/invoke.js';
import { lambdaRunner } from '../../lib/cloud/lambda.js';
import { mapTask } from '../../lib/cloud/map.js';
import { startRun } from '../../lib/cloud/start.js';
import { BUILD } from '../../lib/core/build-name.js';
import { fromRows, lambda, Pipeline, range, read, StringIndexer } from '../../lib/index.js';
import { storeFor } from '../../lib/io/storage/index.js';
import { runJob } from '../../lib/jobs/job/job-loop.js';
import { loadJob } from '../../lib/jobs/job/parse.js';
import { node } from '../cli/support.js';
import { churn } from '../jobs/job/support.js';
import { crash, refusal, reply, useFakeAws } from './fake-aws.js';
import { parquetOf, scratch, useFakeS3 } from './support.js';

const s3 = await useFakeS3(['bucket', 'other']);
const aws = await useFakeAws();
const site = { name: 'churn', place: 's3://bucket', data: 's3://bucket/data/' };
const deployment = { ...site, build: BUILD, mapFunction: 'Map', stateMachine: 'arn:churn' };
const host = { site, store: storeFor(site.place), memoryGb: 2, now: () => new Date() };
const work = async (task) => reply(await mapTask(task, host));
const engine = lambda({ stack: 'Shardfit' });
const impatient = () =>
  lambdaRunner(4, async () => ({ deployment, store: host.store, invoke: await invoker('Map', 4, 1), fanIn: 2 }));
const shardfit = (line) =>
  node(['--import', resolve('test/support/register.js'), resolve('lib/cli/main.ts'), ...line.split(' ')], '.');

s3.put('bucket', 'data/a.parquet', await parquetOf(500, 0));
s3.put('other', 'a.parquet', await parquetOf(500, 0));
const jobFile = scratch.put('churn.json', churn());
const job = { ...(await loadJob(jobFile)), data: [site.data] };
const expected = (await runJob(job)).text;

beforeEach(() => {
  aws.stacks = { Shardfit: [deployment] };
  aws.invoke = work;
  s3.fault = undefined;
  for (const key of s3.keys('bucket')) if (key.startsWith('runs/')) s3.delete('bucket', key);
});

test('several shards, merged in a tree of functions, give the bytes that threads give, with progress', async () => {
  const large = range(1_100_000).withColumn('group', 'CAST(rand(1) * 5 AS INT)');
  const pipeline = new Pipeline({ stages: [new StringIndexer({ inputCol: 'group', outputCol: 'index' })] });
  const fit = async (options) => {
    await (await pipeline.fit(large, options)).save(scratch.path('large.json'));
    return readFileSync(scratch.path('large.json'), 'utf8');
  };
  const [levels, progress] = [new Set(), []];
  aws.invoke = (task) => levels.add(task.level) && work(task);
  const text = await fit({ engine: impatient(), onProgress: (now) => progress.push(now) });
  assert.equal(text, await fit());
  assert.match(text, /"labels/);
  assert.deepEqual([...levels], [0, 1]);
  const first = progress.filter(({ pass }) => pass === 1);
  assert.deepEqual(
    first.map(({ shardsDone }) => shardsDone),
    [0, 1, 2, 3],
  );
  assert.equal(first.at(-1).rowsDone, 1_100_000);
});

test('a function that is not ready, throttles, a 500 and a function that fails only slow it down', async () => {
  const faults = [
    ...Array(5).fill(refusal(502, 'ResourceNotReadyException')),
    ...Array(5).fill(refusal(429, 'TooManyRequestsException')),
    refusal(500, 'ServiceException'),
    crash('x'),
  ];
  aws.invoke = (task) => faults.shift() ?? work(task);
  assert.equal((await runJob(job, { engine: impatient() })).text, expected);
  assert.equal(faults.length, 0);
});

test('a function that always dies, or may not be invoked, is a clear error', async () => {
  for (const said of ['Task timed out after 900 seconds', 'Runtime.ExitError']) {
    aws.invoke = () => crash(said);
    await assert.rejects(runJob(job, { engine: impatient() }), {
      code: 'FUNCTION_FAILED',
      message: new RegExp(`2 times.*${said}.*memorySize`),
    });
  }
  aws.invoke = () => refusal(403, 'AccessDeniedException');
  await assert.rejects(runJob(job, { engine }), { code: 'STACK_UNREACHABLE', message: /lambda:InvokeFunction/ });
});

test("a user's error is the one that threads give, and is not retried", async () => {
  const bad = { ...job, columns: [{ name: 'label', expression: 'CAST(plan AS INT)' }] };
  const { code, message } = await runJob(bad).catch((error) => error);
  let calls = 0;
  aws.invoke = (task) => ++calls && work(task);
  await assert.rejects(runJob(bad, { engine }), { code, message });
  assert.deepEqual([code, calls], ['CAST_INVALID', 1]);
});

test('another version is refused, whether the stack or the function tells', async () => {
  const mismatch = { code: 'VERSION_MISMATCH', message: /runs shardfit 0\.0\.1, and this is source/ };
  aws.invoke = () => reply({ outcome: 'refused', build: '0.0.1' });
  await assert.rejects(runJob(job, { engine }), mismatch);
  aws.invoke = work;
  aws.stacks.Old = [{ ...deployment, build: '0.0.1' }];
  await assert.rejects(runJob(job, { engine: lambda({ stack: 'Old' }) }), mismatch);
});

test('what a stack cannot run is refused', async () => {
  const local = read.parquet(scratch.path('500-0.parquet'));
  await assert.rejects(local.collect({ engine }), { code: 'NOT_ON_STACK', message: /on this machine/ });
  const { MeanCenterer } = await import('../../examples/own-stage/mean-centerer.js');
  const stages = [new MeanCenterer({ inputCol: 'x', outputCol: 'centred' })];
  await assert.rejects(new Pipeline({ stages }).fit(read.parquet(site.data), { engine }), { code: 'NOT_ON_STACK' });
  await assert.rejects(runJob(job, { engine: lambda({ stack: 'None' }) }), { code: 'STACK_NOT_FOUND' });
  await assert.rejects(runJob(job, { engine: lambda({ stack: 'Shardfit', pipeline: 'chum' }) }), /mean "churn"/);
});

test('data that the function may not read says how to grant it', async () => {
  aws.invoke = (task) => {
    s3.fault = ({ bucket }) => (bucket === 'other' ? 403 : undefined);
    return work(task);
  };
  await assert.rejects(runJob({ ...job, data: ['s3://other/'] }, { engine }), {
    code: 'ACCESS_DENIED',
    message: /s3:\/\/other\/a\.parquet.*function Map.*addReadableData/,
  });
});

test('a function that may not write its own partials is not told to grant the data', async () => {
  aws.invoke = (task) => {
    s3.fault = ({ operation, key }) => (operation === 'PutObject' && key.includes('/partials/') ? 403 : undefined);
    return work(task);
  };
  await assert.rejects(range(7).collect({ engine }), {
    code: 'ACCESS_DENIED',
    path: /\/partials\//,
    message: /s3:PutObject\.$/,
  });
});

test('collect and write give what threads give, from every kind of source', async () => {
  const sources = [
    read.parquet(site.data),
    range(5),
    range(0),
    fromRows([
      { a: 'é', b: 1.5 },
      { a: null, b: -0 },
    ]),
  ];
  for (const data of sources) {
    assert.deepEqual(await data.collect({ engine }), await data.collect());
    for (const format of ['parquet', 'csv']) {
      await data.write[format](`s3://bucket/out/there.${format}`, { engine });
      await data.write[format](scratch.path(`here.${format}`));
      assert.deepEqual(s3.get('bucket', `out/there.${format}`), readFileSync(scratch.path(`here.${format}`)));
    }
  }
});

test("fit --stack falls back on the stack's data, and says so", async () => {
  const out = scratch.path('model.json');
  const fit = (flags) => shardfit(`fit ${jobFile} --out ${out} ${flags}`);
  for (const [flags, message] of [
    [`--stack Shardfit --data ${scratch.path('500-0.parquet')}`, /NOT_ON_STACK/],
    ['--pipeline churn', /needs --stack/],
  ]) {
    const { status, stderr } = await fit(flags);
    assert.match(stderr, message);
    assert.deepEqual([status, existsSync(out)], [2, false]);
  }
  aws.stacks.Shardfit.push({ ...deployment, name: 'another', data: 's3://bucket/none/' });
  const { status, stderr } = await fit('--stack Shardfit');
  assert.match(stderr, /fitted on the stack's: s3:\/\/bucket\/data\//);
  assert.deepEqual([status, readFileSync(out, 'utf8')], [0, expected]);
});

test('fit --stack --registry compares the models on the functions, and reuses the first pass', async () => {
  const fit = async () =>
    JSON.parse((await shardfit(`fit ${jobFile} --stack Shardfit --registry s3://other/ml --json`)).stdout);
  const first = await fit();
  let calls = 0;
  aws.invoke = (task) => ++calls && work(task);
  const { promoted, comparison, reusedShards, passes, version } = await fit();
  assert.deepEqual([promoted, comparison.metrics, reusedShards, calls], [true, first.metrics, 1, passes]);
  assert.equal(String(s3.get('other', `ml/models/churn/${version}/model.json`)), expected);
});

test('predict --stack fans out, and writes the bytes that threads write', async () => {
  const model = scratch.put('scoring.json', expected);
  const many = range(2 ** 19)
    .withColumn('x', 'id % 10')
    .withColumn('plan', "if(id % 3 = 0, 'pro', 'basic')");
  await many.write.parquet('s3://other/many/a.parquet');
  await many.filter('id < 12').write.parquet('s3://other/many/b.parquet');
  const tasks = [];
  aws.invoke = (task) => tasks.push(task.index) && work(task);
  const predict = (flags) => shardfit(`predict ${model} --data s3://other/many/ ${flags}`);
  const ungranted = await predict(`--stack Shardfit --out ${scratch.path('ungranted.parquet')}`);
  assert.match(ungranted.stderr, /scored on this machine.*addReadableData.*Wrote 524,300 rows/s);
  assert.deepEqual(tasks, []);
  aws.stacks.Shardfit = [{ ...deployment, readable: ['s3://other/many/'] }];
  const there = await predict('--stack Shardfit --out s3://bucket/out/scored.parquet');
  assert.match(there.stderr, /Wrote 524,300 rows/);
  assert.deepEqual(tasks.sort(), [0, 1]);
  await predict(`--out ${scratch.path('scored.parquet')}`);
  assert.ok(s3.get('bucket', 'out/scored.parquet').equals(readFileSync(scratch.path('scored.parquet'))));
  for (const key of s3.keys('other')) if (key.startsWith('many/')) s3.delete('other', key);
});

test('a run that is said to have succeeded is followed until its output is there', async () => {
  aws.ending = { status: 'SUCCEEDED', events: [] };
  const started = await startRun(deployment, false);
  aws.onCall = ({ action }) => {
    if (action === 'GetExecutionHistory') aws.executions[0].output = '{"status":"published"}';
  };
  const { state } = await started.follow(() => {});
  aws.onCall = undefined;
  assert.equal(state, 'published');
});

test('runs lists what each run did, and why one failed', async () => {
  const published = { status: 'published', version: 'v1', rows: { train: 1200, test: 300 }, metricName: 'auc' };
  aws.executions = [
    { status: 'RUNNING', input: '{"trigger":"schedule"}', stopDate: undefined },
    { status: 'FAILED', input: '7', error: 'NO_ROWS', cause: 'No \x1b[2Jrows.' },
    { status: 'FAILED', error: 'Sandbox.Timedout', cause: '{"errorMessage":"Timed out.","trace":[]}' },
    {
      status: 'SUCCEEDED',
      input: '{"trigger":"upload"}',
      output: JSON.stringify({ ...published, metrics: { auc: 0.91234 }, cloud: { estimatedDollars: 0.002 } }),
    },
    {
      status: 'SUCCEEDED',
      output: JSON.stringify({ status: 'held back', reason: 'Worse.', drift: ['Drift in x.'], driftedColumns: 3 }),
    },
    { status: 'TIMED_OUT' },
  ].map((one, at) => {
    const times = { startDate: 600 - 60 * at, stopDate: 612 - 60 * at };
    return { name: `e${at}`, executionArn: `e${at}`, stateMachineArn: 'arn:churn', ...times, ...one };
  });
  const { stdout } = await shardfit('runs --stack Shardfit --limit 5');
  assert.deepEqual(stdout.replace(/ {2,}/g, '|').trimEnd().split('\n'), [
    'Started (UTC)|State|Trigger|Time|Version|Rows|Metric|Cost',
    '1970-01-01 00:10:00|running|schedule',
    '1970-01-01 00:09:00|failed|manual|12.0 s',
    '|No \\u001b[2Jrows. [NO_ROWS]',
    '1970-01-01 00:08:00|failed|manual|12.0 s',
    '|Timed out. [Sandbox.Timedout]',
    '1970-01-01 00:07:00|published|upload|12.0 s|v1|1,200|auc 0.9123|$0.002',
    '1970-01-01 00:06:00|held back|manual|12.0 s',
    '|Worse.',
    '|Drift in x.',
    '|… drift in 2 more columns',
  ]);
  const { runs } = JSON.parse((await shardfit('runs --stack Shardfit --json')).stdout);
  assert.deepEqual(
    runs.map(({ state }) => state),
    ['running', 'failed', 'failed', 'published', 'held back', 'timed out'],
  );
});

test('runs says when a model went into use uncompared or useless, and when the one in use had declined', async () => {
  const outputs = [
    { compared: true, beatsBaseline: true, reason: 'Plain.' },
    { compared: false, reason: 'Not compared.' },
    { compared: true, beatsBaseline: false, reason: 'Useless.' },
    { compared: true, declined: 'Declined.', reason: 'Plain.' },
  ];
  aws.executions = outputs.map((output, at) => ({
    ...{
      name: `e${at}`,
      executionArn: `e${at}`,
      stateMachineArn: 'arn:churn',
      startDate: 600 - at,
      status: 'SUCCEEDED',
    },
    output: JSON.stringify({ status: 'published', ...output }),
  }));
  const { stdout } = await shardfit('runs --stack Shardfit');
  assert.deepEqual(stdout.match(/^ +.*/gm), ['  Not compared.', '  Useless.', '  Declined.']);
});
