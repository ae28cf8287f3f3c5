import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { contentOf } from '../../../lib/api/dataset/pipeline-model.js';
import { score } from '../../../lib/cloud/score.js';
import * as sf from '../../../lib/index.js';
import { requireInputs } from '../../../lib/ml/model/as-trained.js';
import { formatModel } from '../../../lib/ml/model/format.js';
import { loadModel } from '../../../lib/runtime.js';
import { workspace } from '../../jobs/job/support.js';

const { path } = workspace();
const textOf = (model) => formatModel(contentOf(model));
const fit = (stages, data) => new sf.Pipeline({ stages }).fit(data);
const column = async (data, name) => (await data.collect()).map((row) => row[name]);
const reopened = async (file) => {
  writeFileSync(path('model.json'), JSON.stringify(file));
  return sf.PipelineModel.load(path('model.json'));
};

/** Two values in each type, made of a column `n` of 0 and 1. Those of one family mean the same. */
const DAY = "date_add(DATE '2024-03-01', int(n))";
const TYPES = {
  int: ['number', 'int(n)'],
  long: ['number', 'bigint(n)'],
  float: ['number', 'float(n)'],
  double: ['number', 'double(n)'],
  decimal: ['number', 'CAST(n AS DECIMAL(5,2))'],
  'wide decimal': ['number', 'CAST(n AS DECIMAL(38,0))'],
  boolean: ['number', 'n = 1'],
  digits: ['number', 'string(n)'],
  date: ['day', DAY],
  timestamp: ['day', `CAST(${DAY} AS TIMESTAMP)`],
  'date text': ['day', `string(${DAY})`],
};
const NUMBERS = ['int', 'long', 'float', 'double', 'decimal', 'wide decimal'];
const isText = (type) => type === 'digits' || type === 'date text';
const typed = (rows, type) => rows.withColumn('k', TYPES[type][1]).drop('n');

const io = (inputCol, outputCol) => ({ inputCol, outputCol });
const assemble = (name, outputCol = 'features') => new sf.VectorAssembler({ inputCols: [name], outputCol });
const index = new sf.StringIndexer({ ...io('k', 'i'), handleInvalid: 'keep' });
const linear = new sf.LinearRegression({ regParam: 0.01 });
const hash = (options) =>
  new sf.FeatureHasher({ inputCols: ['k'], outputCol: 'features', numFeatures: 251, ...options });
const spell = new sf.DerivedColumn({ outputCol: 'text', expression: "concat('#', k)" });

/** Each has the types that it can be fitted on, and its stages. */
const PIPELINES = {
  StringIndexer: [Object.keys(TYPES), [index, new sf.OneHotEncoder(io('i', 'features')), linear]],
  'FeatureHasher of categories': [Object.keys(TYPES), [hash({ categoricalCols: ['k'] }), linear]],
  FeatureHasher: [
    ['int', 'double', 'boolean'],
    [hash(), linear],
  ],
  DerivedColumn: [
    Object.keys(TYPES),
    [spell, new sf.FeatureHasher({ inputCols: ['text'], outputCol: 'features', numFeatures: 251 }), linear],
  ],
  SQLTransformer: [
    Object.keys(TYPES),
    [
      new sf.SQLTransformer({ statement: "SELECT *, concat('#', k, ' and so on') AS text FROM __THIS__" }),
      new sf.Tokenizer(io('text', 'words')),
      new sf.CountVectorizer(io('words', 'features')),
      linear,
    ],
  ],
  RFormula: [
    [...NUMBERS, 'boolean'],
    [new sf.RFormula({ formula: 'label ~ k' }), linear],
  ],
  Imputer: [NUMBERS, [new sf.Imputer({ ...io('k', 'f'), missingValue: 1 }), assemble('f'), linear]],
  'Imputer of nulls': [NUMBERS, [new sf.Imputer(io('k', 'f')), assemble('f'), linear], true],
  'stages on numbers': [
    [...NUMBERS, 'boolean'],
    [
      new sf.Binarizer({ ...io('k', 'a'), threshold: 0.5 }),
      new sf.Bucketizer({ ...io('k', 'b'), splits: [-1, 0.5, 2, 3] }),
      new sf.QuantileDiscretizer(io('k', 'c')),
      new sf.OneHotEncoder(io('k', 'd')),
      new sf.TargetEncoder({ ...io('k', 'e'), targetType: 'continuous' }),
      new sf.Interaction({ inputCols: ['k', 'a'], outputCol: 'f' }),
      new sf.IndexToString({ ...io('k', 'word'), labels: ['no', 'yes'] }),
      new sf.StringIndexer(io('word', 'g')),
      new sf.VectorAssembler({ inputCols: [...'abcdefgk'], outputCol: 'v' }),
      new sf.StandardScaler(io('v', 'w')),
      new sf.MinMaxScaler(io('w', 'x')),
      new sf.MaxAbsScaler(io('x', 'y')),
      new sf.RobustScaler(io('y', 'z')),
      new sf.PolynomialExpansion(io('z', 'features')),
      linear,
    ],
  ],
  ...Object.fromEntries(
    [
      new sf.LogisticRegression({ regParam: 0.01 }),
      new sf.GeneralizedLinearRegression({ family: 'poisson', offsetCol: 'k' }),
      new sf.LinearSVC({ regParam: 0.01 }),
      new sf.NaiveBayes({ modelType: 'gaussian' }),
      new sf.OneVsRest({ classifier: new sf.LogisticRegression({ regParam: 0.01 }) }),
      new sf.KMeans(),
      new sf.DecisionTreeClassifier(),
      new sf.DecisionTreeRegressor(),
      new sf.RandomForestClassifier({ numTrees: 2 }),
      new sf.RandomForestRegressor({ numTrees: 2 }),
      new sf.GBTClassifier({ maxIter: 2 }),
      new sf.GBTRegressor({ maxIter: 2 }),
      new sf.BoostedTreesClassifier({ maxIter: 2 }),
      new sf.BoostedTreesRegressor({ maxIter: 2 }),
    ].map((learner) => [
      learner.type,
      [
        ['long', 'double'],
        [assemble('k'), learner],
      ],
    ]),
  ),
};

const training = sf.fromRows(Array.from({ length: 100 }, (_, at) => ({ n: +(at < 60), label: +(at < 50 || at > 95) })));
const namesColumn = (error) => error instanceof sf.ShardfitError && error.message.includes('"k"');

for (const [name, [trainedTypes, stages, hasNulls]] of Object.entries(PIPELINES)) {
  test(`${name}: every pair of types gives the answer of training's type, or is refused by column`, async () => {
    const fresh = sf.fromRows([{ n: 0 }, { n: 1 }, ...(hasNulls ? [{ n: null }] : [])]);
    for (const trained of trainedTypes) {
      const model = await fit(stages, typed(training, trained));
      const scorer = loadModel(textOf(model));
      const outputs = (rows) => rows.map(({ prediction, probability }) => [prediction, probability]);
      const right = outputs(await model.transform(typed(fresh, trained)).collect());
      if (name !== 'Imputer') assert.notDeepEqual(right[0], right[1], `${trained} tells the values apart`);

      for (const given of Object.keys(TYPES)) {
        const pair = `fitted on ${trained}, given ${given}`;
        const rows = await typed(fresh, given).collect();
        const batch = model.transform(typed(fresh, given));
        const isAlike = TYPES[trained][0] === TYPES[given][0];
        const isUnspelt =
          isText(trained) &&
          name !== 'StringIndexer' &&
          ['float', 'double', 'decimal', 'boolean', 'timestamp'].includes(given);
        if (isUnspelt || (!isAlike && !isText(trained))) await assert.rejects(batch.collect(), namesColumn, pair);
        else if (isAlike) {
          const scored = await batch.collect();
          assert.deepEqual(outputs(scored), right, pair);
          assert.deepEqual(
            scored.map(({ k }) => ({ k })),
            rows,
            `${pair}: the column comes out as it went in`,
          );
        } else {
          if (name === 'StringIndexer') assert.equal((await batch.unseen())[0].rows, 2, pair);
          continue;
        }

        for (const [at, row] of rows.entries()) {
          // In JSON a Date is text, which is another value to a column of text.
          const json = row.k instanceof Date && isText(trained) ? row : JSON.parse(JSON.stringify(row));
          const reply = await score({ row: json }, async () => ({ version: 'v', scorer }));
          if (reply.error) {
            assert.notEqual(given, trained, pair);
            assert.match(reply.error.message, /"k"/, pair);
            for (const each of [model, scorer]) assert.throws(() => each.predict(row), namesColumn, pair);
          } else {
            assert.ok(isAlike || row.k === null, pair);
            const answers = [reply.output, model.predict(row), scorer.predict(row)];
            assert.deepEqual(outputs(answers), [right[at], right[at], right[at]], pair);
          }
        }
      }
    }
  });
}

const rowsOf = (values, types) =>
  sf.fromRows(
    values.map((k) => ({ k })),
    types && { types: { k: types } },
  );
const indexOf = async (values, type) => fit([index], rowsOf(values, type));

test('a value that would lose something is refused, with its column and its row', async () => {
  const noon = new Date('2024-03-01T12:00Z');
  const derive = (expression) => [new sf.DerivedColumn({ outputCol: 'd', expression })];
  for (const [stages, trained, given, why] of [
    [[index], rowsOf([noon], 'date'), [noon], /time of day/],
    [[index], rowsOf([noon], 'date'), ['2024'], /must be a date/],
    [[index], rowsOf([true]), [2], /true or false/],
    [[index], rowsOf([7]), ['007'], /leading zeros/],
    [[index], rowsOf([7]), ['seven'], /must be a number/],
    [[index], rowsOf([7]), [2 ** 60], /past 2\^53/],
    [[index], rowsOf([7]), [2n ** 70n], /must fit the type long/],
    [[index], rowsOf(['7', '07']), [7], /any of the levels "07", "7"/],
    [[index], rowsOf([1]).withColumn('k', 'CAST(k AS DECIMAL(5,2))'), [1.004], /must fit the type decimal\(5,2\)/],
    [derive('k div 2'), rowsOf([7]), [2.5], /whole number/],
    [derive('coalesce(k, 0)'), rowsOf([7], 'int'), [3e9], /must fit the type int/],
  ]) {
    const scored = (await fit(stages, trained)).transform(rowsOf(given));
    await assert.rejects(
      scored.collect(),
      { code: 'INVALID_VALUE', message: /^Column "k" is .* in row 1, but/ },
      String(why),
    );
    await assert.rejects(scored.collect(), { message: why });
  }
});

test('a column of integers takes fractions, in a file too, unless an expression needs them whole', async () => {
  const ratio = new sf.DerivedColumn({ outputCol: 'd', expression: 'IF(k IS NULL, 0D, double(k) + k / 2)' });
  const model = await fit([new sf.Imputer(io('k', 'f')), ratio], rowsOf([1, 2], 'int'));
  await model.transform(rowsOf([2.5, null])).write.parquet(path('fractions.parquet'));
  const expected = [
    { k: 2.5, f: 2.5, d: 3.75 },
    { k: null, f: 1, d: 0 },
  ];
  assert.deepEqual(await sf.read.parquet(path('fractions.parquet')).collect(), expected);
  for (const { k, ...outputs } of expected) assert.deepEqual(model.predict({ k }), outputs);
});

test("text that comes back as another type finds training's spelling", async () => {
  for (const [labels, given] of [
    [
      ['False', 'True'],
      [false, true],
    ],
    [
      ['No', 'Yes'],
      [false, true],
    ],
    [
      ['007', '08'],
      [7, 8],
    ],
    [
      ['1.50', '2'],
      [1.5, 2],
    ],
  ]) {
    assert.deepEqual(await column((await indexOf(labels)).transform(rowsOf(given)), 'i'), [0, 1], String(labels));
  }
});

test("CSV is read with a model's text as it was typed, and other drift is converted", async () => {
  writeFileSync(path('new.csv'), 'k,x\nTRUE,1\nFALSE,\n');
  const rows = [
    { k: 'TRUE', x: 1 },
    { k: 'FALSE', x: null },
  ];
  const model = await fit([new sf.Imputer(io('x', 'f')), hash()], sf.fromRows([{ k: 'a', x: 0.5 }]));
  const scored = await model.transform(sf.read.csv(path('new.csv'))).collect();
  assert.deepEqual(
    scored,
    rows.map((row) => ({ ...row, ...model.predict(row) })),
  );
});

test('a fitted stage on its own converts too', async () => {
  const imputer = new sf.Imputer(io('k', 'f'));
  const doubles = rowsOf([0.5, 1]);
  for (const model of [await imputer.fit(doubles), (await fit([imputer], doubles)).stages[0]])
    assert.deepEqual(await column(model.transform(rowsOf([null, 1])), 'f'), [0.75, 1]);
});

test('a guessed type is no reason to convert', async () => {
  const file = JSON.parse(textOf(await indexOf([new Date(0)], 'date')));
  const model = await reopened({ ...file, inputs: [{ name: 'k', type: 'double', guessed: true }] });
  assert.deepEqual(await column(model.transform(rowsOf([new Date(0)], 'date')), 'i'), [0]);
  assert.equal(model.predict({ k: new Date(0) }).i, 0);
});

const KEY = 1234567890123456789n;
const keys = (type) => rowsOf([`${KEY}`, `${KEY + 1n}`]).withColumn('k', `CAST(k AS ${type})`);

test('keys of 19 digits stay apart as labels, in collect and in predict', async () => {
  for (const [type, values] of [
    ['BIGINT', [KEY, KEY + 1n]],
    ['DECIMAL(38,0)', [KEY, KEY + 1n]],
    ['DECIMAL(38,1)', [`${KEY}.0`, `${KEY + 1n}.0`]],
  ]) {
    const model = await reopened(JSON.parse(textOf(await fit([index], keys(type)))));
    assert.deepEqual(model.stages[0].labels, values.map(String));
    assert.deepEqual(await column(keys(type), 'k'), values);
    assert.deepEqual(
      values.map((k) => model.predict({ k }).i),
      [0, 1],
    );
    for (const other of ['BIGINT', 'DECIMAL(20,0)', 'STRING'])
      assert.deepEqual(await column(model.transform(keys(other)), 'i'), [0, 1], `${type} as ${other}`);
    assert.throws(() => model.predict({ k: Number(KEY) }), { code: 'INVALID_ROW', message: /"k".*2\^53.*bigint/ });
  }
  assert.deepEqual(await column(rowsOf([1n, 10n ** 30n + 1n]), 'k'), [1, 10n ** 30n + 1n]);
  const quantity = await fit([assemble('k')], keys('BIGINT'));
  assert.deepEqual(quantity.predict({ k: 2 ** 60 }).features, [2 ** 60]);
});

test('a model that was fitted on the doubles of wide decimals goes on finding its labels', async () => {
  const { exactDecimals, ...file } = JSON.parse(textOf(await fit([index], keys('DECIMAL(38,0)'))));
  assert.equal(exactDecimals, true);
  file.stages[0].fitted.labelsArray = [['1234567890123456800']];
  const model = await reopened(file);
  assert.deepEqual(await column(model.transform(keys('DECIMAL(38,0)')), 'i'), [0, 0]);
  assert.equal(model.predict({ k: KEY }).i, 0);
  assert.ok(!('exactDecimals' in JSON.parse(textOf(model))));
});

test('a duration is scored in the unit of training', async () => {
  const waits = (name) =>
    sf.read.parquet(`test/fixtures/pass-through/${name}`).select('wait').filter('wait IS NOT NULL');
  const [nanos, micros] = [waits('mixed').filter('wait = 90000000000'), waits('mixed/a.parquet')];
  const stages = [assemble('wait'), new sf.StringIndexer(io('wait', 'i'))];
  for (const [trained, given, unit, count] of [
    [nanos, micros, 'ns', 9e10],
    [micros, nanos, 'us', 9e7],
  ]) {
    const model = await reopened(JSON.parse(textOf(await fit(stages, trained))));
    assert.equal(model.inputs[0].unit, unit);
    assert.deepEqual(await model.transform(given).head(1), [{ ...(await given.head(1))[0], features: [count], i: 0 }]);
  }
});

test('a missing input is not taken for a misspelling of another, and withColumn is explained', async () => {
  const assembler = new sf.VectorAssembler({ inputCols: ['MonthlyCharges', 'TotalCharges'], outputCol: 'v' });
  const model = await fit([assembler], sf.fromRows([{ MonthlyCharges: 1 }]).withColumn('TotalCharges', '2'));
  const told = ({ message }) => /"TotalCharges".*DerivedColumn/.test(message) && !/(as|mean) "Monthly/.test(message);
  assert.throws(() => model.predict({ MonthlyCharges: 1 }), told);
  await assert.rejects(model.transform(sf.fromRows([{ MonthlyCharges: 1 }])).collect(), told);
  assert.throws(() => model.predict({ MonthlyCharges: 1, TotalCharge: 1 }), /misspelt as "TotalCharge"/);
});

test('every absent column is named, and withColumn is not blamed if most are absent', () => {
  const inputs = ['age', 'plan', 'spend', 'town'].map((name) => ({ name, type: 'double' }));
  assert.throws(() => requireInputs(inputs.slice(2), inputs, inputs), /"age".*also lacks "plan"\. If withColumn/);
  assert.throws(() => requireInputs(inputs.slice(3), inputs, inputs), { message: /also lacks "plan", "spend"\.$/ });
});
