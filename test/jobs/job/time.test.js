import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { fromWire, toWire } from '../../../lib/engine/passes/wire.js';
import { runPass } from '../../../lib/engine/run-pass.js';
import { PipelineModel, RegressionEvaluator, range, read } from '../../../lib/index.js';
import { runJob, snapshotOf } from '../../../lib/jobs/job/job-loop.js';
import { advanceJob, finishJob, nextJobPass, startJob } from '../../../lib/jobs/job/job-state.js';
import { parseJob } from '../../../lib/jobs/job/parse.js';
import { Registry } from '../../../lib/jobs/registry/registry.js';
import { fitInto } from '../registry/support.js';
import { workspace } from './support.js';

const { folder, path } = workspace();
/** Twenty rows a day, from the day `from` of 2024, which is counted from 0. */
const days = (from, count, label = '3 * x + rand(2)') =>
  range(20 * count)
    .withColumn('n', `int(${from} + floor(id / 20))`)
    .withColumn('day', "date_add(DATE '2024-01-01', n)")
    .withColumn('x', `rand(${from + 100})`)
    .withColumn('label', label);
const write = async (name, rows, file = 'a.parquet') => rows.write.parquet(path(name, file)).then(() => path(name));
const ASSEMBLER = { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' };
const line = (data, keys) => ({
  data,
  split: { time: 'day' },
  stages: [ASSEMBLER, { type: 'LinearRegression' }],
  ...keys,
});
const jobOf = (keys) => parseJob(JSON.stringify(keys), 'job.json');
const run = async (keys) => runJob(await jobOf(keys));
const data = await write('data', days(0, 100));

test('the latest rows are held out, whatever type their time has', async () => {
  const { report, text } = await run(line(data));
  assert.deepEqual([report.rows, report.time.cutoff], [{ train: 1600, test: 400 }, '2024-03-21']);
  const early = await run(line(data, { split: { test: 0 }, filter: 'n < 80' }));
  assert.equal(text, early.text);

  for (const [when, cutoff] of [
    ['n', 80],
    ['n / 8', 10],
    ['string(day)', '2024-03-21 00:00:00'],
    ["day + INTERVAL '90' MINUTE", '2024-03-21 01:30:00'],
    ['bigint(n) * 100000000000000000', 8e18],
  ]) {
    const keys = { columns: { when }, filter: 'n < 92', split: { test: 12 / 92, time: 'when' } };
    const other = await run(line(await write('fewer', days(0, 92)), keys));
    assert.deepEqual([other.report.time.cutoff, other.text], [cutoff, text], when);
  }
});

test('the rows of one instant stay on one side, and those with no time are counted', async () => {
  const when = 'CASE WHEN n < 2 THEN NULL WHEN n < 70 THEN 1 WHEN n < 97 THEN 2 ELSE 3 END';
  const { report } = await run(line(data, { columns: { when }, split: { time: 'when' } }));
  assert.deepEqual([report.rows, report.time.cutoff], [{ train: 1360, test: 600 }, 2]);
  assert.deepEqual(report.warnings, ['Left out 40 rows without a time in "when".']);
});

test('what cannot be split by time is refused with the cause', async () => {
  const refused = (keys, message) => assert.rejects(run(line(data, keys)), { message });
  await refused({ filter: 'n = 5' }, /Every row has the time 2024-01-06 in "day"/);
  await refused({ split: { time: 'day', by: 'id' } }, /both "by" and "time"/);
  await refused({ split: { time: 'dya' } }, /The job's split.*"dya".*"day"/);
  await refused({ window: { column: 'n', days: 3 } }, /window.*must be a date or a timestamp/);
  await refused({ window: { column: 'day', days: 0 } }, /days/);
  await refused({ columns: { day: 'date(NULL)' } }, /No row has a time in "day"/);
  await refused({ columns: { day: "'soon'" } }, /soon/);
  const tuning = { type: 'CrossValidator', numFolds: 5, grid: { 'LinearRegression.regParam': [0, 1] } };
  await refused({ filter: 'n < 4', tuning }, /3 different times.*6 periods/);
});

test('each period has the metric of its own rows', async () => {
  const drifting = await write('drifting', days(0, 100, '3 * x + rand(2) + greatest(n - 80, 0)'));
  const { report, text } = await run(line(drifting));
  const { periods } = report.time;
  assert.deepEqual([periods.length, periods[0].from, periods.at(-1).to], [12, '2024-03-21', '2024-04-09']);
  assert.equal(
    periods.reduce((total, { rows }) => total + rows, 0),
    400,
  );
  writeFileSync(path('model.json'), text);
  const scored = (await PipelineModel.load(path('model.json'))).transform(read.parquet(drifting));
  for (const { from, to, value } of periods) {
    const wanted = await new RegressionEvaluator().evaluate(scored.filter(`day BETWEEN '${from}' AND '${to}'`));
    assert.ok(Math.abs(value - wanted) < 1e-9, from);
  }
});

test('a fold is fitted only on rows before its own, and the state survives storage', async () => {
  const stepped = await write('stepped', days(0, 100, 'double(n)'));
  const tuning = { type: 'CrossValidator', numFolds: 3, grid: { 'LinearRegression.regParam': [1e12] } };
  const job = await jobOf(line(stepped, { tuning, evaluator: { type: 'RegressionEvaluator', metricName: 'mae' } }));
  const snapshot = await snapshotOf(job.data);
  let state = await startJob(job, snapshot);
  for (let next = await nextJobPass(state); next; next = await nextJobPass(state))
    state = fromWire(toWire(await advanceJob(state, await runPass({ ...next, shards: snapshot.shards }, {}))));
  // Each fold predicts the mean of the 20, 40 or 60 days before it, for the next 20.
  assert.ok(Math.abs((await finishJob(state)).report.tuning.points[0].mean - (20 + 30 + 40) / 3) < 1e-6);
});

test('early stopping watches the latest training rows, and the model does not ask for their time', async () => {
  const turning = await write('turning', days(0, 100, 'if(n < 72, x, -x)'));
  const stages = [ASSEMBLER, { type: 'BoostedTreesRegressor', earlyStoppingRounds: 5 }];
  const [byTime, atRandom] = await Promise.all(
    [{ time: 'day' }, {}].map((split) => run(line(turning, { stages, split, filter: 'n < 100' }))),
  );
  const trees = ({ content }) => content.stages[1].getNumTrees;
  assert.ok(trees(byTime) === 1 && trees(atRandom) > 5, `${trees(byTime)} ${trees(atRandom)}`);
  assert.deepEqual(
    byTime.content.inputs.map(({ name }) => name),
    ['x', 'label'],
  );

  const formula = [{ type: 'RFormula', formula: 'label ~ . - id - n' }, stages[1]];
  const { content } = await run(line(turning, { stages: formula, columns: { t: 'n' }, split: { time: 't' } }));
  assert.ok(!JSON.stringify(content.stages[1].fitted).includes('time'));
});

test('a window counts back from the latest row that passes the filter', async () => {
  const window = { column: 'day', days: 30 };
  const { report } = await run(line(data, { window }));
  assert.deepEqual(report.window, { ...window, after: '2024-03-10', latest: '2024-04-09', rows: 600, of: 2000 });
  assert.deepEqual([report.rows, report.passes], [{ train: 480, test: 120 }, 2]);
  for (const last of [90, 40]) {
    const { report: own, text } = await run(line(data, { window, split: { test: 0 }, filter: `n + 0 < ${last}` }));
    const plain = await run(line(data, { split: { test: 0 }, filter: `n >= ${last - 30} AND n < ${last}` }));
    assert.deepEqual([own.window.rows, text], [600, plain.text]);
  }
});

test('a window does not read the partitions or the files that it leaves out', async () => {
  const layouts = {
    dates: [(n) => `dt=2024-01-${n}/a.parquet`, { column: 'dt' }],
    parts: [(n) => `y=2024/m=1/d=${n}/a.parquet`, { column: 'dt', columns: { dt: 'make_date(y, m, d)' } }],
    sorted: [(n) => `${n}.parquet`, { column: 'day' }],
  };
  for (const [name, [fileOf, { column, columns }]] of Object.entries(layouts)) {
    for (let n = 10; n < 20; n++) {
      const file = path(name, fileOf(n));
      await days(n - 1, 1).write.parquet(file);
      // The rows are ruined, and the footer is whole.
      const bytes = readFileSync(file);
      if (n < 15) writeFileSync(file, bytes.fill(0xff, 4, bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8)));
    }
    const keys = (count) =>
      line(path(name), { columns, filter: 'label > -1', window: { column, days: count }, split: { time: column } });
    assert.deepEqual((await run(keys(5))).report.rows, { train: 80, test: 20 }, name);
    await assert.rejects(run(keys(6)), { code: 'INVALID_FILE' }, name);
  }
});

test('the gate compares on rows that neither model has seen, as the cut-off moves either way', async () => {
  const registry = new Registry(folder, 'moving');
  const growing = await write('growing', days(100, 100));
  const first = await fitInto(registry, line(growing));
  await write('growing', days(200, 50), 'b.parquet');
  const on = await fitInto(registry, line(growing));
  assert.deepEqual([on.record.time.cutoff > first.record.time.cutoff, on.publication.promoted], [true, true]);
  assert.deepEqual(Object.keys(on.record.comparison), ['version', 'metrics']);
  assert.match(
    readFileSync(registry.modelPath(on.record.version).replace('model.json', 'report.html'), 'utf8'),
    /id="time"/,
  );

  // A backfill of bad rows moves the cut-off back into the current model's training rows.
  await write('growing', days(0, 100, '-3 * x'), 'c.parquet');
  const back = await fitInto(registry, line(growing));
  const { metrics, since } = back.record.comparison;
  assert.deepEqual([back.record.time.cutoff < since.cutoff, since.cutoff], [true, on.record.time.cutoff]);
  assert.ok(Math.abs(metrics.rmse - on.record.metrics.rmse) < 1e-12);
  assert.ok(
    !back.publication.promoted &&
      since.metrics.rmse > 2 * metrics.rmse &&
      since.metrics.rmse !== back.record.metrics.rmse,
  );

  const shuffled = await fitInto(registry, line(growing, { split: {} }));
  assert.match(shuffled.record.comparison.unfair, /the split has changed/);
});

test('a fold on which the metric is undefined is left out of the tuning, with a warning', async () => {
  const quiet = await write('quiet', days(0, 100, 'n NOT BETWEEN 40 AND 59 AND x + rand(2) > 1'));
  const tuning = { type: 'CrossValidator', numFolds: 3, grid: { 'LogisticRegression.regParam': [0, 1] } };
  const { report } = await run(line(quiet, { tuning, stages: [ASSEMBLER, { type: 'LogisticRegression' }] }));
  assert.match(report.warnings.join(), /^In fold 2 of 3: AUC is undefined.*goes by the other folds\.$/);
  assert.ok(report.tuning.points[0].mean > 0.75);
});
