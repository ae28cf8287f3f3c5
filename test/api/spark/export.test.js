// Spark itself opens these exports in test/reference/spark_models.py. Here they must come back whole.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  DerivedColumn,
  exportSpark,
  fromRows,
  importSpark,
  OneHotEncoder,
  Pipeline,
  StringIndexer,
  VectorAssembler,
} from '../../../lib/index.js';
import { scratchFolder } from '../../support/design.js';
import { startFakeS3 } from '../../support/fake-s3.js';
import { Probe } from '../../support/own-stages.js';
import { pipelines } from './pipelines.js';
import { assertWithin, fitHere, scoresOf } from './support.js';

const folder = scratchFolder();

for (const [name, { stages, outputs }] of Object.entries(pipelines).filter(([, { outputs }]) => outputs)) {
  test(`the ${name} model scores the same after the round trip`, async () => {
    const model = await fitHere(stages);
    await exportSpark(model, join(folder, name));
    assertWithin(
      await scoresOf((await importSpark(join(folder, name))).model, outputs),
      await scoresOf(model, outputs),
      name,
    );
  });
}

test('a double is spelt as one, as Spark requires, and a folder in use is left alone', async () => {
  const stages = join(folder, 'casts/stages');
  assert.match(
    readFileSync(join(stages, readdirSync(stages).sort().at(-1), 'metadata/part-00000'), 'utf8'),
    /"regParam":1\.0,.*"maxIter":100,/,
  );
  await assert.rejects(exportSpark(await fitHere(pipelines.glm.stages), join(folder, 'casts')), {
    code: 'CANNOT_WRITE',
  });
});

test('both ways work on S3', async (t) => {
  const s3 = await startFakeS3();
  t.after(() => s3.close());
  Object.assign(process.env, s3.env);

  const model = await fitHere(pipelines.glm.stages);
  await exportSpark(model, 's3://bucket/model');
  assert.deepEqual((await importSpark('s3://bucket/model')).model.stages[1].coefficients, model.stages[1].coefficients);
});

test('all that Spark cannot express is refused by name, and nothing is written', async () => {
  const stages = [
    new DerivedColumn({ outputCol: 'x', expression: 'x * 2' }),
    new DerivedColumn({ outputCol: 'noise', expression: 'rand(1)' }),
    new StringIndexer({ inputCol: 'c', outputCol: 'i' }),
    new OneHotEncoder({ inputCol: 'i', outputCol: 'v' }),
    new Probe(),
    new VectorAssembler({ inputCols: ['a.b', 'x'], outputCol: 'features' }),
  ];
  const model = await new Pipeline({ stages }).fit(fromRows([{ x: 1, c: '', 'a.b': 2 }]));
  const message =
    /stage 1\) replaces.*stage 2\) draws.*stage 4\) reads "c".*empty text.*Probe \(stage 5\).*stage 6\) reads "a\.b"/;
  await assert.rejects(exportSpark(model, join(folder, 'refused')), { code: 'MODEL_UNSUPPORTED', message });
  assert.equal(existsSync(join(folder, 'refused')), false);
});

test("an Interaction's inputs are given the metadata and the distinct names that Spark's requires", async () => {
  const { stages } = (await importSpark(join(folder, 'products'))).model;
  assert.deepEqual(
    stages.slice(3).map(({ type, params }) => [type, params.inputCols ?? params.expression]),
    [
      ['VectorAssembler', ['scaled']],
      ['DerivedColumn', 'ci'],
      ['DerivedColumn', 'raw'],
      ['Interaction', ['scaled_factor4_1', 'ci', 'raw', 'ci_factor4_4', 'raw_factor4_5']],
    ],
  );
});

test('a product with a prediction is refused both ways, unless it is a category to both Spark and shardfit', async () => {
  const features = { type: 'VectorAssembler', inputCols: ['x', 'z'], outputCol: 'features' };
  const indexer = { type: 'StringIndexer', inputCol: 'kind', outputCol: 'k' };
  const tree = { type: 'DecisionTreeClassifier', maxDepth: 1 };
  const products = [
    { type: 'VectorAssembler', inputCols: ['prediction'], outputCol: 'held' },
    { type: 'Interaction', inputCols: ['held', 'z'], outputCol: 'crossed' },
  ];
  const refusal = { code: 'MODEL_UNSUPPORTED', message: /Interaction .* multiplies "prediction"/ };
  for (const predictor of [{ type: 'KMeans', k: 3 }, tree, { type: 'OneVsRest', labelCol: 'k', classifier: tree }]) {
    const model = await fitHere([indexer, features, predictor, products]);
    await assert.rejects(exportSpark(model, join(folder, 'refused')), refusal);
  }

  // Spark makes a slot for each of the three classes, even once the indexer no longer makes the label.
  const saved = join(folder, 'crossed');
  await exportSpark(await fitHere([indexer, features, { ...tree, labelCol: 'k' }, products]), saved);
  assert.equal((await importSpark(saved)).model.predict({ x: 1, z: 2 }).crossed.length, 3);
  const [file] = readdirSync(join(saved, 'stages')).map((stage) => join(saved, 'stages', stage, 'metadata/part-00000'));
  writeFileSync(file, readFileSync(file, 'utf8').replace('"outputCol":"k"', '"outputCol":"other"'));
  await assert.rejects(importSpark(saved), refusal);
});

test("an input's type is guessed from what an expression does with it", async () => {
  const data = fromRows([{ x: 1.5, at: new Date(0), plan: 'a', zip: '01' }]);
  const expression = "IF(abs(x) < double('inf') AND plan IN ('a') AND CAST(zip AS STRING) != '', month(at), 0)";
  await exportSpark(
    await new Pipeline({ stages: [new DerivedColumn({ outputCol: 'y', expression })] }).fit(data),
    join(folder, 'hints'),
  );
  const { model, warnings } = await importSpark(join(folder, 'hints'));
  const types = Object.fromEntries(model.inputs.map(({ name, type }) => [name, type]));
  assert.deepEqual([types, warnings.length], [{ x: 'double', plan: 'string', zip: 'string', at: 'timestamp' }, 1]);
});

test("the label's indexer does not skip, or Spark would need the label to score", async () => {
  await exportSpark(await fitHere(pipelines.decoded.stages), join(folder, 'skips'));
  const { model } = await importSpark(join(folder, 'skips'));
  assert.equal(model.stages.find(({ type }) => type === 'StringIndexerModel').params.handleInvalid, 'error');
});
