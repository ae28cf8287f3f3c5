import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { encodeRows, matrixFrom, vectorFrom } from '../../../lib/api/spark/fitted-tables.js';
import { parseStatement } from '../../../lib/core/sql/statement.js';
import { fromRows, importSpark, PipelineModel } from '../../../lib/index.js';
import { scratchFolder } from '../../support/design.js';
import { LABELS, rows } from './pipelines.js';
import { assertWithin, scoresOf, table } from './support.js';

const FIXTURES = 'test/fixtures/spark-models';
const versions = readdirSync(FIXTURES).sort();
const newest = join(FIXTURES, versions.at(-1));
const folder = scratchFolder();
const shardfit = (...args) => spawnSync(process.execPath, ['dist/cli.js', ...args], { encoding: 'utf8' });

test('the fixtures are from two major versions', () =>
  assert.ok(new Set(versions.map((version) => version[0])).size >= 2));

for (const version of versions) {
  for (const [name, expected] of Object.entries(JSON.parse(readFileSync(join(FIXTURES, version, 'scores.json'))))) {
    test(`Spark ${version}'s ${name} model scores within 1e-9, by batch and by row, with its types guessed or given`, async () => {
      for (const data of [undefined, table]) {
        await (await importSpark(join(FIXTURES, version, name), { data })).model.save(join(folder, 'model.json'));
        const model = await PipelineModel.load(join(folder, 'model.json'));
        const count = Object.values(expected)[0].length;
        assertWithin(await scoresOf(model, Object.keys(expected), count), expected, name);
        for (const [at, row] of rows.slice(0, count).entries()) {
          const features = Object.fromEntries(Object.entries(row).filter(([key]) => !LABELS.includes(key)));
          for (const [column, value] of Object.entries(model.predict(features)))
            assertWithin(value, expected[column][at], `${name}.${column}`);
        }
      }
    });
  }
}

test('a numeric category finds its label, whether it was 1 or 1.0', async () => {
  const { model } = await importSpark(join(newest, 'binary'));
  const [indexer] = model.stages;
  const expected = { ni: indexer.labelsArray[1].indexOf('1'), gi: indexer.labelsArray[2].indexOf('1.0') };
  for (const type of ['int', 'double']) {
    const data = fromRows([{ colour: 'red', n: 1, grade: 1 }], { types: { n: type, grade: type } });
    assert.deepEqual(await indexer.transform(data).select('ni', 'gi').collect(), [expected]);
  }
  const row = { ...rows[0], n: 1, grade: 1 };
  assert.deepEqual(model.predict({ ...row, n: '1', grade: '1.0' }), model.predict(row));
});

test("a TargetEncoder's totals are not taken for a category", async () => {
  const { model } = await importSpark(join(newest, 'target'));
  assert.deepEqual(model.stages[2].fitted.categories, [[-1, 0, 1, 2]]);
});

test('a model with stages that we lack is refused with all of them, and nothing is written', () => {
  const [out, job] = [join(folder, 'no.json'), join(folder, 'no.job.json')];
  const { status, stderr } = shardfit('import-spark', join(newest, 'lacking'), '--out', out, '--job', job);
  assert.equal(status, 2);
  assert.match(stderr, /stage 2, DCT; stage 3, OneVsRestModel of FMClassificationModel/);
  assert.deepEqual([existsSync(out), existsSync(job)], [false, false]);
});

test('the command that retrains a model can be pasted into a shell', () => {
  const [out, job] = [join(folder, 'pasted.json'), join(folder, 'my $job.json')];
  const { stdout } = shardfit('import-spark', join(newest, 'linear'), '--out', out, '--job', job);
  assert.ok(stdout.includes(`shardfit fit '${job}' --data PATH`), stdout);
});

for (const name of ['binary', 'linear']) {
  test(`the job written for the ${name} model retrains it`, async () => {
    const [out, job, data] = ['model.json', 'job.json', 'rows.parquet'].map((file) => join(folder, file));
    await table.write.parquet(data);
    assert.equal(shardfit('import-spark', join(newest, name), '--out', out, '--job', job).status, 0);
    writeFileSync(job, JSON.stringify({ ...JSON.parse(readFileSync(job)), split: { test: 0 } }));
    const imported = await PipelineModel.load(out);
    const fit = shardfit('fit', job, '--data', data, '--out', out);
    assert.equal(fit.status, 0, fit.stderr);
    const [before, after] = [imported, await PipelineModel.load(out)].map((model) => model.stages.at(-1).coefficients);
    assert.equal(after.length, before.length);
    for (const [at, value] of before.entries()) assert.ok(Math.abs(after[at] - value) < 1e-3, `coefficient ${at}`);
  });
}

/** A saved stage, written by hand as Spark 2.4's writers lay it out. */
async function oldStage(root, name, className, paramMap, data) {
  const store = (path, bytes) => cpSync(writeTemporary(bytes), join(root, name, path));
  store(
    'metadata/part-00000',
    JSON.stringify({
      class: `org.apache.spark.ml.${className}`,
      sparkVersion: '2.4.8',
      uid: name,
      paramMap,
      defaultParamMap: {},
    }),
  );
  if (data) store('data/part-00000.parquet', await encodeRows(...data));
}

function writeTemporary(bytes) {
  writeFileSync(join(folder, 'temporary'), bytes);
  return join(folder, 'temporary');
}

test("Spark 2.4's indexer, with labels, and its encoder, with no fit", async () => {
  const root = join(folder, 'old');
  await oldStage(root, '.', 'PipelineModel', { stageUids: ['a', 'b'] });
  await oldStage(root, 'stages/0_a', 'feature.StringIndexerModel', { inputCol: 'c', outputCol: 'i' }, [
    { labels: ['string'] },
    [{ labels: ['x', 'y', 'z'] }],
  ]);
  await oldStage(root, 'stages/1_b', 'feature.OneHotEncoder', { inputCol: 'i', outputCol: 'v', dropLast: true });
  assert.deepEqual((await importSpark(root)).model.predict({ c: 'y' }), { i: 1, v: [0, 1] });
});

test('a folder that is not a whole model gets a clear error', async () => {
  await assert.rejects(importSpark(folder), { code: 'PATH_NOT_FOUND', message: /metadata/ });
  const copy = join(folder, 'broken');
  cpSync(join(newest, 'glm'), copy, { recursive: true });
  const data = join(copy, 'stages', readdirSync(join(copy, 'stages')).sort()[1], 'data');
  writeFileSync(join(data, readdirSync(data)[0]), 'PAR1');
  await assert.rejects(importSpark(copy), { code: 'MODEL_DAMAGED' });
  rmSync(data, { recursive: true });
  await assert.rejects(importSpark(copy), { code: 'PATH_NOT_FOUND' });
});

test('sparse and transposed vectors and matrices', () => {
  assert.deepEqual(vectorFrom({ type: 0, size: 3, indices: [2], values: [7] }), [0, 0, 7]);
  const shape = { numRows: 2, numCols: 3 };
  const stored = [
    { type: 1, values: [1, 0, 0, 3, 2, 0], isTransposed: false },
    { type: 1, values: [1, 0, 2, 0, 3, 0], isTransposed: true },
    { type: 0, colPtrs: [0, 1, 2, 3], rowIndices: [0, 1, 0], values: [1, 3, 2], isTransposed: false },
    { type: 0, colPtrs: [0, 2, 3], rowIndices: [0, 2, 1], values: [1, 2, 3], isTransposed: true },
  ];
  for (const matrix of stored)
    assert.deepEqual(matrixFrom({ ...shape, ...matrix }), [
      [1, 0, 2],
      [0, 3, 0],
    ]);
});

test('only a statement that adds columns and drops rows is taken', () => {
  const text = "select *, concat(a, ', from') as `b``c`, extract(year from d) y from __THIS__ where a > 0;";
  const columns = [
    { outputCol: 'b`c', expression: "concat(a, ', from')" },
    { outputCol: 'y', expression: 'extract(year from d)' },
  ];
  assert.deepEqual(parseStatement(text), { columns, where: 'a > 0' });
  const others = [
    'SELECT a AS b FROM __THIS__',
    'SELECT * FROM __THIS__ GROUP BY a',
    'SELECT *, a FROM __THIS__',
    'SELECT DISTINCT * FROM __THIS__',
    'SELECT * FROM other',
    '',
  ];
  for (const statement of others) assert.equal(parseStatement(statement), undefined, statement);
});
