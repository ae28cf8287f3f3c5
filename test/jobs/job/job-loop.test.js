import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deserialize, serialize } from 'node:v8';
import { runPass } from '../../../lib/engine/run-pass.js';
import {
  BinaryClassificationEvaluator,
  LogisticRegression,
  OneHotEncoder,
  Pipeline,
  PipelineModel,
  read,
  StringIndexer,
  VectorAssembler,
} from '../../../lib/index.js';
import { runJob, snapshotOf } from '../../../lib/jobs/job/job-loop.js';
import { advanceJob, finishJob, nextJobPass, startJob } from '../../../lib/jobs/job/job-state.js';
import { parseJob } from '../../../lib/jobs/job/parse.js';
import { churn, customers, workspace } from './support.js';

const { path } = workspace();
await customers(2000).write.parquet(path('data.parquet'));
const data = read.parquet(path('data.parquet'));
const parse = (keys) => parseJob(JSON.stringify(churn(keys)), path('job.json'));
const run = async (keys, options) => runJob(await parse(keys), options);

test('a job equals the same program in the library, and its model takes raw rows', async () => {
  const columns = { unused: 'id + 1', half: 'x / 2', x: 'half + 1', label: "status = 'left'", w: '1 + id % 3' };
  const { content, report } = await run({ columns, filter: 'unused > 100', regression: { weightCol: 'w' } });

  const derived = Object.entries(columns).reduce((rows, [name, sql]) => rows.withColumn(name, sql), data);
  const [train, held] = derived.filter('unused > 100').randomSplit([0.8, 0.2], { seed: 42 });
  const classes = { StringIndexer, OneHotEncoder, VectorAssembler, LogisticRegression };
  const stages = churn({ regression: { weightCol: 'w' } }).stages.map(({ type, ...rest }) => new classes[type](rest));
  const expected = await new Pipeline({ stages }).fit(train);
  const evaluator = new BinaryClassificationEvaluator({ weightCol: 'w' });

  assert.deepEqual(report.rows, { train: await train.count(), test: await held.count() });
  assert.deepEqual(report.metrics, await evaluator.evaluateAll(expected.transform(held)));
  assert.equal(report.passes, expected.summary.passes);
  assert.deepEqual(
    content.stages.slice(0, -4).map(({ params }) => params.outputCol),
    ['half', 'x', 'label', 'w'],
  );
  const model = new PipelineModel(content);
  assert.deepEqual(model.predict({ x: 8, plan: 'pro' }), expected.predict({ x: 5, plan: 'pro' }));
});

test('the state and the passes survive being copied between calls', async () => {
  const copy = (value) => deserialize(serialize(value));
  const job = await parse();
  const snapshot = await snapshotOf(job.data);
  let state = copy(await startJob(copy(job), snapshot));
  for (let next = await nextJobPass(state); next; next = await nextJobPass(copy(state))) {
    state = copy(await advanceJob(state, await runPass({ ...copy(next), shards: snapshot.shards }, {})));
  }
  const [stepped, looped] = [await finishJob(state), await runJob(job)];
  assert.equal(stepped.text, looped.text);
  assert.deepEqual(stepped.report, looped.report);
});

test("an unseeded rand() follows the split's seed, and no two draw alike", async () => {
  const columns = { x: 'rand()', label: 'rand() > 0.5' };
  const seeded = (seed) => run({ columns, filter: 'rand() < 0.9', split: { test: 0, seed } });
  const { text, report } = await seeded(1);
  assert.equal((await seeded(1)).text, text);
  assert.notEqual((await seeded(2)).text, text);
  assert.ok(report.metrics.areaUnderROC < 0.6);
});

test('with no held-out rows, the metrics are marked as training metrics', async () => {
  const { report } = await run({ split: { test: 0 } });
  assert.deepEqual([report.metricsOn, report.rows], ['train', { train: 2000, test: 0 }]);
  assert.ok(report.metrics.areaUnderROC > 0.9);
});

test('an undefined metric leaves a model and a warning', async () => {
  const { report, content } = await run({ split: { test: 1e-9 } });
  assert.deepEqual(report.metrics, {});
  assert.match(report.warnings.join(), /held-out rows.*undefined/);
  assert.equal(content.stages.length, 5);
});

test('levels that only the held-out rows have are blamed on them, or counted', async () => {
  const keys = { columns: { plan: 'id % 20', label: "status = 'left'" }, split: { test: 0.4, by: 'plan' } };
  await assert.rejects(run(keys), { code: 'UNSEEN_LABEL', message: /^On the held-out rows, StringIndexer/ });
  const { report } = await run({ ...keys, indexer: { handleInvalid: 'skip' } });
  assert.ok(report.rows.test > 0);
  assert.deepEqual(report.skippedRows, { train: 0, test: report.rows.test });
  assert.match(report.warnings.join(), new RegExp(`held-out rows.*Skipped ${report.rows.test} rows`));
});

test('a misspelt column is found before any row is read, wherever it is', async () => {
  const options = { onProgress: () => assert.fail('A pass began.') };
  for (const [keys, message] of [
    [{ evaluator: { type: 'BinaryClassificationEvaluator', labelCol: 'lable' } }, /^Binary.*mean "label"/],
    [{ columns: { label: "staus = 'left'" } }, /^The job's column "label".*mean "status"/],
    [{ filter: 'xx > 0' }, /^The job's filter.*mean "x"/],
    [{ split: { by: 'plna' } }, /^The job's split.*mean "plan"/],
  ]) {
    await assert.rejects(run(keys, options), { code: 'COLUMN_NOT_FOUND', message });
  }
});

test("a named evaluator follows the predicting stage's columns", async () => {
  const { report } = await run({
    columns: { left: "status = 'left'" },
    regression: { labelCol: 'left', rawPredictionCol: 'margin' },
    evaluator: { type: 'BinaryClassificationEvaluator', metricName: 'areaUnderPR' },
  });
  assert.equal(report.metricName, 'areaUnderPR');
  assert.deepEqual(report.metrics, (await run()).report.metrics);
});

test('the cap counts the derived columns', async () => {
  const { modelBytes } = (await run()).report;
  assert.equal((await run({ maxModelBytes: modelBytes })).report.modelBytes, modelBytes);
  await assert.rejects(run({ maxModelBytes: modelBytes - 1 }), { code: 'MODEL_TOO_LARGE' });
});

test('a label among the features is warned of, even behind its indexer', async () => {
  const stages = [
    { type: 'StringIndexer', inputCol: 'status', outputCol: 'label' },
    { type: 'VectorAssembler', inputCols: ['x', 'label'], outputCol: 'features' },
    { type: 'DecisionTreeClassifier' },
  ];
  const { report } = await run({ columns: {}, stages });
  assert.match(report.warnings.join(), /The label "status" is among the features/);
});
