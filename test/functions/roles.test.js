// A pipeline with every prop that bears on permissions, and each command under the grant that the docs give for it.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { test } from 'node:test';
import { Duration } from 'aws-cdk-lib';
import { AccountRootPrincipal, Role } from 'aws-cdk-lib/aws-iam';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { node } from '../cli/support.js';
import { reply } from '../cloud/fake-aws.js';
import { parquetOf, scratch } from '../cloud/support.js';
import { synth } from '../infra/synth.js';
import { churn } from '../jobs/job/support.js';
import { deploy } from './deploy.js';

const keys = Object.fromEntries(
  ['theirs', 'models'].map((name) => [name, `arn:aws:kms:us-east-1:111111111111:key/${name}`]),
);
const imported = (stack, bucketName) =>
  Bucket.fromBucketAttributes(stack, bucketName, {
    bucketName,
    encryptionKey: keys[bucketName] && Key.fromKeyArn(stack, `${bucketName} key`, keys[bucketName]),
  });
const GRANTS = {
  Starter: ['grantStartRun'],
  Waiter: ['grantStartRun', 'grantReadRuns'],
  Reader: ['grantReadRuns'],
  Promoter: ['grantPromote'],
  Fitter: ['grantFit'],
};
const template = synth(
  (stack) => ({
    dataBucket: imported(stack, 'theirs'),
    dataPrefix: 'events',
    modelBucket: imported(stack, 'models'),
    encryptionKey: new Key(stack, 'Key'),
    requesterPays: true,
    scoring: true,
    staleAfter: Duration.days(7),
  }),
  (pipeline, stack) => {
    const more = imported(stack, 'more');
    pipeline.addReadableData(more, 'granted');
    for (const [id, grants] of Object.entries(GRANTS)) {
      const role = new Role(stack, id, { assumedBy: new AccountRootPrincipal() });
      for (const grant of grants) pipeline[grant](role);
      if (id === 'Fitter') more.grantRead(role);
    }
  },
);
const { s3, aws, site, sim, functions, logs, call, putJob, isAllowed, assertAllowed } = await deploy(template, {
  buckets: ['theirs', 'models', 'more'],
  keys,
});
const bytes = await parquetOf(300, 0);
s3.put('theirs', 'events/a.parquet', bytes);
for (const folder of ['granted', 'granted-not']) s3.put('more', `${folder}/a.parquet`, bytes);
putJob(churn());

let invoked = 0;
aws.invoke = async (task) => ++invoked && reply(await call('map', task));

async function as(role, line) {
  const args = ['--import', resolve('test/support/register.js'), resolve('lib/cli/main.ts'), ...line.split(' ')];
  process.env.AWS_ACCESS_KEY_ID = role;
  const running = node([...args, '--stack', 'Test'], '.');
  process.env.AWS_ACCESS_KEY_ID = 'test';
  const ended = await running;
  assertAllowed();
  return ended;
}

test('before the first model, a command that needs one says how to get it', async () => {
  const { status, stderr } = await as('Reader', 'inspect');
  assert.match(stderr, /no model in use yet.*shardfit run --wait/);
  assert.equal(status, 2);
});

test('every function stays within its role, and agrees to pay for the data', async () => {
  for (const force of [false, true]) {
    await sim.pass(1);
    const { output, cause } = await sim.run({ force });
    assert.equal(output?.status, 'published', cause);
  }
  const { version } = await sim.registry.current();
  assert.equal((await call('score', { rows: [{ x: 1, plan: 'pro' }] })).version, version);
  const messages = [{ deployed: true }, { check: true }];
  assert.equal(
    (await call('trigger', { Records: messages.map((one) => ({ body: JSON.stringify(one) })) })).upload,
    'settling',
  );
  const [{ Detail }] = aws.calls.find(({ action }) => action === 'PutEvents').Entries;
  assert.equal(JSON.parse(Detail).model, `s3://models/models/${site.name}/${version}/model.json`);
  assert.ok(logs.some((line) => 'ModelAgeHours' in line));

  const ofData = s3.calls.filter(({ bucket }) => bucket === 'theirs');
  assert.deepEqual([...new Set(ofData.map(({ headers }) => headers['x-amz-request-payer']))], ['requester']);
  assert.ok(isAllowed('machine', 'kms:Decrypt', keys.models));
  const key = `<${Object.keys(template.Resources).find((id) => id.startsWith('Key'))}.Arn>`;
  for (const sender of ['trigger', 'deployed', 'machine'])
    assert.ok(isAllowed(sender, 'kms:GenerateDataKey', key), sender);
  const viaLogs = { 'kms:ViaService': 'logs.<AWS::Region>.amazonaws.com' };
  for (const step of Object.keys(functions)) assert.ok(isAllowed(step, 'kms:GenerateDataKey', key, viaLogs), step);
  assert.ok(!isAllowed('score', 'kms:GenerateDataKey', key));
});

test("--stack supplies the model, the data and the pipeline, within each grant's policy", async () => {
  const { version } = await sim.registry.current();
  const out = (name) => `--out ${scratch.path(name)}`;
  for (const [role, line, expected] of [
    ['Reader', 'models', version],
    ['Reader', 'inspect', '5. LogisticRegression'],
    ['Reader', `export-spark ${out('spark')}`, 'Wrote'],
    ['Fitter', 'evaluate', 'areaUnderROC'],
    ['Fitter', `report ${out('report.html')}`, 'Wrote the report on 300 rows'],
    ['Fitter', `fit --label status ${out('model.json')}`, 'held out'],
    ['Promoter', 'promote previous', `in place of ${version}`],
  ]) {
    const { status, stdout, stderr } = await as(role, line);
    assert.ok(status === 0 && (stdout + stderr).includes(expected), `${line}: ${stdout} ${stderr}`);
  }
});

test('predict uses the functions for just the data that they may read', async () => {
  const outputs = new Set();
  for (const [data, calls] of [
    ['', 1],
    [' --data s3://more/granted', 1],
    [' --data s3://more/granted-not', 0],
    [` --data ${scratch.path('300-0.parquet')}`, 0],
  ]) {
    invoked = 0;
    const { stderr } = await as('Fitter', `predict --out ${scratch.path('scored.csv')}${data}`);
    assert.match(stderr, /Wrote 300 rows/);
    assert.equal(invoked, calls, data);
    outputs.add(readFileSync(scratch.path('scored.csv'), 'utf8'));
  }
  assert.equal(outputs.size, 1);
});

test('run starts one, and with --wait tells its progress and its end', async () => {
  const started = JSON.parse((await as('Starter', 'run --force --json')).stdout);
  assert.deepEqual(
    [started.state, JSON.parse(aws.executions[0].input)],
    ['running', { trigger: 'manual', force: true }],
  );

  const entered = (name, input) => ({ stateEnteredEventDetails: { name, input: JSON.stringify(input) } });
  const round = (doing) => [entered('InlineRound', { doing }), ...Array(300).fill(entered('InlineTask', {}))];
  const events = [entered('Plan', {}), ...round('Pass 1: counting'), ...round('Pass 2: solving')];
  aws.ending = { events, status: 'SUCCEEDED', output: JSON.stringify(sim.executions[0].output) };
  const { status, stdout, stderr } = await as('Waiter', 'run --wait');
  assert.match(stderr, /^Started the run manual-.*\nListing the data\nPass 1: counting\nPass 2: solving\n$/);
  const listed = await as('Reader', 'runs --limit 1');
  assert.ok(status === 0 && stdout.startsWith(listed.stdout) && /published/.test(listed.stdout), stdout);

  aws.ending = { events: [], status: 'FAILED', error: 'NO_ROWS', cause: 'There are no rows.' };
  const failed = await as('Waiter', 'run --wait --json');
  assert.deepEqual([failed.status, JSON.parse(failed.stdout).error.code], [2, 'NO_ROWS']);
  assert.match(failed.stderr, /RUN_FAILED/);
});

test('the check denies what is not granted', async () => {
  await assert.rejects(as('Starter', 'models'), /Starter: s3:ListBucket/);
});
