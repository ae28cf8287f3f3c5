// Slips that a newcomer makes, each of which must get an answer that leads somewhere.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { workspace } from '../jobs/job/support.js';
import { commandIn } from './support.js';

const { folder, put } = workspace();
const shardfit = commandIn(folder);
const table = (labelAt) =>
  ['x,left', ...Array.from({ length: 60 }, (_, at) => `${at % 10},${labelAt(at)}`), ''].join('\n');
const truth = (at) => ((at % 10) + (at % 7) > 7 ? 'yes' : 'no');
put('rows.csv', table(truth));
assert.equal((await shardfit('fit --data rows.csv --label left --registry ml --out model.json')).status, 0);

async function refused(line, message) {
  const { status, stderr } = await shardfit(line);
  assert.equal(status, 2, stderr);
  assert.match(stderr, message);
}

test('labels that the model has never seen are named as a cause', async () => {
  put(
    'dotted.csv',
    table((at) => `${truth(at)}.`),
  );
  await refused('evaluate model.json --data dotted.csv', /every row, 60 in all.*"left" other than "no", "yes"/);
});

test('a class that looks like a missing value gets a hint', async () => {
  put(
    'gaps.csv',
    table((at) => (at % 9 === 0 ? 'NA' : truth(at))),
  );
  const { stdout, stderr } = await shardfit('fit --data gaps.csv --label left --out gaps.json');
  assert.match(stdout + stderr, /--null-value\s+NA/);
});

test('evaluate derives a label from its own text, and leaves out the rows for which that gives null', async () => {
  put(
    'prices.csv',
    table((at) => (at === 7 ? 'ask' : `$${at}`)),
  );
  await shardfit('fit --data prices.csv --label left --out prices.json');
  const { stdout } = await shardfit('evaluate prices.json --data prices.csv --label left --json');
  const { rows, unlabelledRows } = JSON.parse(stdout);
  assert.deepEqual([rows, unlabelledRows], [59, 1]);
});

test('--drop lets scored rows be scored again', async () => {
  await shardfit('predict model.json --data rows.csv --out scored.parquet');
  const drops = ['rawPrediction', 'probability', 'prediction', 'predictedIndex'].map((name) => `--drop ${name}`);
  const again = await shardfit(`predict model.json --data scored.parquet ${drops.join(' ')}`);
  assert.equal(again.stdout, (await shardfit('predict model.json --data rows.csv')).stdout, again.stderr);
});

test("a registry's current.json stands for its model", async () => {
  const [pointed, direct] = await Promise.all(
    ['ml/models/rows/current.json', 'model.json'].map((model) => shardfit(`predict ${model} --data rows.csv`)),
  );
  assert.deepEqual([pointed.status, pointed.stdout], [0, direct.stdout]);
});

test('arguments in the wrong place', async () => {
  await refused('fit rows.csv --label left', /looks like data.*--data/);
  await refused('predict --model model.json', /'--model'\. The model is the first argument/);
  await refused('import-spark spark --out same.json --job same.json', /two files/);
  await refused('report model.json', /--data.*\[INVALID_PARAM\]\n$/);
});
