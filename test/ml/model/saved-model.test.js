import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { PipelineModel } from '../../../lib/index.js';
import { designPipeline, designTable, scratchFolder } from '../../support/design.js';

const folder = scratchFolder();
const path = join(folder, 'model.json');
const model = await designPipeline().fit(designTable(500));
await model.save(path);
const text = readFileSync(path, 'utf8');

test('a loaded model saves the same bytes, prints the same and scores as a batch does', async () => {
  const loaded = await PipelineModel.load(path);
  await loaded.save(join(folder, 'again.json'));
  assert.equal(readFileSync(join(folder, 'again.json'), 'utf8'), text);
  assert.equal(inspect(loaded.stages), inspect(model.stages));
  assert.match(inspect(loaded.stages), /'cat=[ab]': -?\d/);
  for (const { x1, x2, cat, prediction, probability, rawPrediction } of await model
    .transform(designTable(300).drop('label'))
    .collect()) {
    assert.deepEqual(loaded.predict({ x1, x2, cat }), { rawPrediction, probability, prediction });
  }
});

test('predict names a field that is missing or mistyped, and works on afterwards', () => {
  const good = { x1: 3, x2: 4, cat: 'a' };
  const expected = model.predict(good);
  assert.throws(() => model.predict({ x1: 3, x2: 4, cats: 'a' }), {
    code: 'INVALID_ROW',
    message: /no field "cat".*"cats"/,
  });
  assert.throws(() => model.predict({ ...good, x1: '3' }), { code: 'INVALID_ROW', message: /"x1" is "3".*a number/ });
  assert.throws(() => model.predict({ ...good, x2: null }), { code: 'INVALID_VALUE', message: /"x2" is null\./ });
  assert.throws(() => model.predict([3, 4, 'a']), { code: 'INVALID_ROW' });
  assert.deepEqual(model.predict({ X1: 3, x2: 4n, cat: 'a', extra: {} }), expected);
});

const edit = (change) => {
  const file = JSON.parse(text);
  change(file);
  return JSON.stringify(file);
};

const BAD_FILES = {
  "a file's name": ['out/model.json', 'MODEL_DAMAGED', /looks like a file's name/],
  'cut short': [text.slice(0, 200), 'MODEL_DAMAGED', /cut short/],
  empty: ['', 'MODEL_DAMAGED', /not valid JSON/],
  'other JSON': ['null', 'MODEL_DAMAGED', /lacks "format"/],
  binary: [Buffer.from([0xff, 0xfe, 0x80]), 'MODEL_DAMAGED', /UTF-8/],
  newer: [edit((file) => Object.assign(file, { version: 2 })), 'MODEL_TOO_NEW', /version 2.*Upgrade/],
  'a stage from the future': [
    edit((file) => Object.assign(file.stages[2], { type: 'Teleporter' })),
    'MODEL_TOO_NEW',
    /Teleporter/,
  ],
  'a lost coefficient': [
    edit((file) => file.stages[3].fitted.coefficientMatrix[0].pop()),
    'MODEL_DAMAGED',
    /3 features.*2 coefficients/,
  ],
  'text for a coefficient': [
    edit((file) => file.stages[3].fitted.coefficientMatrix[0].fill('x')),
    'MODEL_DAMAGED',
    /coefficientMatrix/,
  ],
  'a lost label': [edit((file) => file.stages[0].fitted.labelsArray[0].pop()), 'MODEL_DAMAGED', /1 label/],
  'a repeated label': [edit((file) => file.stages[0].fitted.labelsArray[0].fill('a')), 'MODEL_DAMAGED', /twice/],
  'a lost stage': [edit((file) => file.stages.shift()), 'MODEL_DAMAGED', /cat_idx/],
  'an estimator': [
    edit((file) => Object.assign(file.stages[0], { type: 'StringIndexer' })),
    'MODEL_DAMAGED',
    /not fitted/,
  ],
  'code to load': [
    edit((file) => Object.assign(file.stages[0], { module: 'file:///x.js' })),
    'MODEL_DAMAGED',
    /module/,
  ],
};

for (const [name, [content, code, message]] of Object.entries(BAD_FILES)) {
  test(`loading refuses a file: ${name}`, async () => {
    writeFileSync(join(folder, 'bad.json'), content);
    await assert.rejects(PipelineModel.load(join(folder, 'bad.json')), { code, message });
    await assert.rejects(PipelineModel.load(join(folder, 'bad.json')), { message: /bad\.json/ });
  });
}

test("a user's own estimator is fitted on workers, saved and loaded", () => {
  const output = execFileSync(process.execPath, [resolve('examples/own-stage/main.js')], {
    cwd: folder,
    encoding: 'utf8',
  });
  assert.match(output, / 2 +-999998\n/);
  assert.match(output, /mean: 1000000.*centred: 5/s);
  assert.doesNotMatch(readFileSync(join(folder, 'out/centerer.json'), 'utf8'), /file:/);
});
