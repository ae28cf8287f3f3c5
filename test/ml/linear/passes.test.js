// Past the row sample's size, a fit gets a warm start and then takes real passes. At an unpenalised optimum with the
// family's canonical link, the residuals are orthogonal to every feature: that is checked here from the rows.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  GeneralizedLinearRegression,
  LinearRegression,
  LogisticRegression,
  OneHotEncoder,
  Pipeline,
  range,
  VectorAssembler,
} from '../../../lib/index.js';
import { assertNear, assertWarnings } from '../cases/support.js';

const ROWS = 150_000;
const base = range(ROWS).withColumn('x', 'rand(1) * 2 - 1').withColumn('z', 'rand(2) + id / 100000');

function fit(data, learner) {
  return new Pipeline({ stages: [new VectorAssembler({ inputCols: ['x', 'z'], outputCol: 'features' }), learner] }).fit(
    data,
  );
}

async function assertOptimal(model, data, output, residuals, allowed) {
  const rows = await model.transform(data).select(['x', 'z', 'label', output]).collect();
  for (const residual of residuals) {
    for (const feature of [() => 1, (row) => row.x, (row) => row.z])
      assertNear(rows.reduce((total, row) => total + residual(row) * feature(row), 0) / ROWS, 0, allowed);
  }
}

for (const [name, rare] of [
  ['the last', 3],
  ['the third', 2],
]) {
  test(`multinomial, where ${name} class is too rare for the sample`, async () => {
    const common = [0, 1, 2, 3].filter((k) => k !== rare).slice(0, rare === 2 ? 2 : 3);
    const label = `CASE WHEN id IN (70001, 110003) THEN ${rare} WHEN x + rand(3) * 3 < 1 THEN ${common[0]}
      WHEN z + rand(4) * 3 < 3 THEN ${common[1]} ELSE ${common.at(-1)} END`;
    const data = base.withColumn('label', label);
    const model = await fit(data, new LogisticRegression({ tol: 1e-12 }));
    assert.equal(model.stages[1].numClasses, common.length + 1);
    assertWarnings(model);
    const residuals = [rare, ...common].map((k) => (row) => row.probability[k] - Number(row.label === k));
    await assertOptimal(model, data, 'probability', residuals, 1e-9);
  });
}

test('poisson with an offset', async () => {
  const data = base
    .withColumn('exposure', 'rand(5) * 3')
    .withColumn('label', 'floor(exp(exposure + x / 2 - z / 4) * 2 * rand(3) + rand(4))');
  const model = await fit(data, new GeneralizedLinearRegression({ family: 'poisson', offsetCol: 'exposure' }));
  assertWarnings(model);
  assert.ok(model.summary.passes <= 4, `${model.summary.passes} passes`);
  assertNear(model.stages[1].coefficients[0], 0.5, 0.02);
  await assertOptimal(model, data, 'prediction', [(row) => row.prediction - row.label], 1e-8);
});

test('on many times the sample, its correction of the first step saves a pass', async () => {
  // Without the correction, the second step gains too much to be the last.
  const names = Array.from({ length: 3 }, (_, at) => `c${at}`);
  const data = names
    .reduce(
      (table, name, at) => table.withColumn(name, `CAST(floor(pow(rand(${at}), 2) * 30) AS INT)`),
      range(1_100_000),
    )
    .withColumn('label', 'CAST(rand(9) < 1 / (1 + exp(2 - sin(c0) - cos(c1) - c2 / 30)) AS INT)');
  const vectors = names.map((name) => `${name}_vector`);
  const model = await new Pipeline({
    stages: [
      new OneHotEncoder({ inputCols: names, outputCols: vectors }),
      new VectorAssembler({ inputCols: vectors, outputCol: 'features' }),
      new LogisticRegression(),
    ],
  }).fit(data);
  assertWarnings(model);
  assert.equal(model.summary.passes, 3);
  assertNear(model.stages[2].coefficients[0] - model.stages[2].coefficients[1], -Math.sin(1), 0.03);
});

test('least squares takes one pass, even about a large mean that drifts', async () => {
  const data = base.withColumn('label', '1000000 + 3 * x - 2 * z + rand(3)');
  const model = await fit(data, new LinearRegression());
  assert.equal(model.summary.passes, 1);
  await assertOptimal(model, data, 'prediction', [(row) => row.prediction - row.label], 1e-8);
  // Both x and the noise are uniform, with variances 1/3 and 1/12.
  assertNear(model.stages[1].coefficientTable[0].standardError * Math.sqrt(ROWS), 0.5, 0.005);
});
