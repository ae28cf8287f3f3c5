import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PipelineModel, range } from '../../../lib/index.js';
import { node } from '../../cli/support.js';
import { workspace } from '../job/support.js';
import { assemble, fitted, plain, sectionOf } from './support.js';

const space = workspace();
const PLANS = { '<b>asic': 0, plus: 3, family: -6 };
const stepAt = (age) => (age < 30 ? 5 : age < 60 ? 9 : 2);
// Every age meets every plan equally often, so each column's true effect is its own term less that term's mean.
await range(3600)
  .withColumn('age', '20 + id % 60')
  .withColumn('kind', 'floor(id / 60) % 3')
  .withColumn('plan', "CASE kind WHEN 0 THEN '<b>asic' WHEN 1 THEN 'plus' ELSE 'family' END")
  .withColumn('idle', 'floor(id / 180)')
  .withColumn('label', 'if(age < 30, 5, if(age < 60, 9, 2)) + CASE kind WHEN 0 THEN 0 WHEN 1 THEN 3 ELSE -6 END')
  .write.parquet(space.path('data.parquet'));

const fit = (name, learner, keys) =>
  fitted(space, name, {
    data: 'data.parquet',
    stages: [
      { type: 'StringIndexer', inputCol: 'plan', outputCol: 'plan_idx' },
      assemble('age', 'plan_idx', 'idle'),
      learner,
    ],
    ...keys,
  });
const modelPath = ({ file }) => file.replace('report.html', 'model.json');
const exact = await fit('exact', { type: 'BoostedTreesRegressor', maxIter: 40, stepSize: 0.5 }, { split: { test: 0 } });

test("a number's effect is its own term, less that term's mean", async () => {
  const dependence = (await PipelineModel.load(modelPath(exact))).stages.at(-1).asPredictor().dependence();
  const ages = [20, 29, 30, 59, 60, 79];
  const mean = (10 * 5 + 30 * 9 + 20 * 2) / 60;
  const [effects] = dependence.effects({ from: 0, to: 1 }, ages.length, (point) => ages[point]);
  for (const [at, age] of ages.entries()) assert.ok(Math.abs(effects[at] - (stepAt(age) - mean)) < 1e-4, `${age}`);
});

test("the page draws a number's effect, lists a category's, and leaves out a column that no tree uses", () => {
  const effects = sectionOf(exact.page, 'effects');
  assert.equal(effects.match(/<svg/g).length, 1);
  for (const [plan, term] of Object.entries(PLANS))
    assert.equal(Number(new RegExp(`${plan} (\\S+)`).exec(plain(effects))[1]), term + 1, plan);
  assert.doesNotMatch(effects, /<b>asic|idle/);
  assert.match(plain(sectionOf(exact.page, 'importance')), /plan .* age /);
});

test('a column that matters by being missing says so', async () => {
  const { page } = await fitted(space, 'gaps', {
    data: 'data.parquet',
    columns: { spend: 'if(kind = 0, NULL, idle)', gone: 'if(kind = 0, 3, 0)' },
    split: { test: 0 },
    stages: [
      { ...assemble('spend'), handleInvalid: 'keep' },
      { type: 'BoostedTreesRegressor', labelCol: 'gone', maxIter: 1, stepSize: 1, regParam: 0 },
    ],
  });
  assert.match(plain(sectionOf(page, 'effects')), /effect of a missing value is \+2(\.0+)?\./);
});

test('the learning curve has the validation loss if there is one, and otherwise says how to get it', async () => {
  assert.match(plain(exact.page), /keeps all 40 rounds, at a training loss of .* Set earlyStoppingRounds/);
  const stopped = await fit(
    'stopped',
    { type: 'BoostedTreesRegressor', labelCol: 'noisy', maxIter: 500, earlyStoppingRounds: 7 },
    { columns: { noisy: 'label + 5 * randn(1)' } },
  );
  const kept = (await PipelineModel.load(modelPath(stopped))).stages.at(-1).getNumTrees;
  assert.ok(plain(stopped.page).includes(`keeps the first ${kept} of ${kept + 7} rounds, at a validation loss`));
});

test("inspect prints a small tree by its columns' names and levels", async () => {
  const lone = await fit('lone', { type: 'DecisionTreeRegressor', maxDepth: 2, maxBins: 64 }, { split: { test: 0 } });
  const { stdout } = await node(['dist/cli.js', 'inspect', modelPath(lone)]);
  assert.match(stdout, /plan .*family/);
  assert.match(stdout, /age .*59\.5/);
});
