// The laws that let any engine shard the data as it likes. A new aggregate joins with one line in EXAMPLES.

import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { takeRows } from '../../lib/api/dataset/actions.js';
import { planOf } from '../../lib/api/dataset/dataset.js';
import { concatBatches } from '../../lib/core/columns/concat.js';
import { labelsOf } from '../../lib/core/columns/label-table.js';
import { copyRange } from '../../lib/core/columns/take.js';
import { rowAt } from '../../lib/core/columns/values.js';
import { BUILT_IN_EVALUATORS } from '../../lib/engine/passes/catalogue.js';
import { fromWire, toWire } from '../../lib/engine/passes/wire.js';
import { HashingTF, Pipeline, VectorAssembler } from '../../lib/index.js';
import { encoding } from '../../lib/io/sinks/encode.js';
import { diagnostics } from '../../lib/ml/evaluation/diagnostics.js';
import { BUILT_IN_STAGES } from '../../lib/ml/stages.js';
import { layOutBins } from '../../lib/ml/trees/bin-layout.js';
import { equalRowEdges } from '../../lib/ml/trees/edges.js';
import { storeTree } from '../../lib/ml/trees/stored-forest.js';
import { profile } from '../../lib/pipeline/aggregates/column-profile.js';
import { MergeTree } from '../../lib/pipeline/aggregates/merge-tree.js';
import * as rowAggregates from '../../lib/pipeline/aggregates/row-aggregates.js';
import { sample, tableOf } from '../../lib/pipeline/aggregates/sample.js';
import { designPipeline, designTable } from '../support/design.js';
import { seeded } from '../support/random.js';

const data = designTable(3000)
  .withColumn('cat', "CASE WHEN rand(5) < 0.1 THEN 'é' ELSE concat('c', CAST(rand(3) * 6 AS INT)) END")
  .withColumn('gappy', 'CASE WHEN rand(6) < 0.8 THEN cat END')
  .withColumn('weight', 'floor(rand(7) * 4) / 2')
  .withColumn('score', 'round(x1 + x2, 1)')
  .withColumn('share', 'x1 / 10')
  .withColumn('small', 'CAST(x1 AS INT)')
  .withColumn('words', "split(concat_ws(' ', cat, gappy, small, repeat('a ', small)), ' ')");
const features = await new Pipeline({ stages: designPipeline().stages.slice(0, -1) }).fit(data);
const pair = new VectorAssembler({ inputCols: ['x2', 'share'], outputCol: 'pair' });
const counts = new HashingTF({ inputCol: 'words', outputCol: 'counts', numFeatures: 8 });
const { schema, batches } = await takeRows(
  planOf(counts.transform(pair.transform(features.transform(data)))),
  Infinity,
  {},
);
const [table] = batches;

const examples = ['features', 'label', 'weight'];
const point = Float64Array.from({ length: 9 }, (_, j) => Math.sin(j) / 4);
const centre = Float64Array.from({ length: 8 }, (_, j) => j / 3);
const asRows = (parts, fields) =>
  parts.flatMap((part) => Array.from({ length: part.length }, (_, row) => rowAt(fields, part.columns, row)));

const layout = layOutBins(
  schema.find(({ name }) => name === 'features'),
  [
    {
      ...table,
      columns: [table.columns[schema.findIndex(({ name }) => name === 'features')]],
      weights: new Float64Array(table.length).fill(1),
    },
  ],
  { maxBins: 300, edges: equalRowEdges, oneHotIsCategory: false, scale: 1 },
);
const stump = storeTree({
  split: { slot: 0, rule: 0, threshold: 4 },
  gain: 1,
  left: { values: [-2], weight: 1 },
  right: { values: [1], weight: 1 },
});
const sampling = { seed: 1, pass: 1, rate: 1, maxRows: 400, validationRate: 0.5 };
/** Each row, whichever chunk holds it. */
const unchunked = (chunks) =>
  chunks.flatMap(({ rows, bytes, entries, ends, labels, weights, priorities, margins }) =>
    Array.from({ length: rows }, (_, row) => [
      [
        ...bytes.subarray(row * layout.width, (row + 1) * layout.width),
        ...entries.subarray(ends[row - 1] ?? 0, ends[row]),
      ],
      [labels, weights, priorities, margins].map((list) => list?.[row]),
    ]),
  );

/** By owner and name: the columns, the arguments and, where equal partials may be laid out differently, their meaning. */
const EXAMPLES = {
  'engine.count': [{ inputs: [] }],
  'engine.collect': [{ inputs: ['x1', 'gappy', 'features'], args: { limit: 1700 }, meaning: asRows }],
  'engine.sample': [
    {
      inputs: ['x1', 'gappy', 'features'],
      args: { level: 0, limit: 300 },
      meaning: (rows, fields) => [rows.level, asRows([tableOf(rows)], fields)],
    },
  ],
  'engine.encode': [
    { inputs: ['x1', 'gappy'], args: { format: 'csv' }, meaning: (pieces) => Buffer.concat(pieces).toString() },
  ],
  'RFormula.labelCounts': [
    { inputs: ['gappy', 'small'], args: { budget: { cap: 1e6, left: 1e6 }, columns: ['gappy', 'small'] } },
  ],
  'OneHotEncoder.largestIndex': [{ inputs: ['small', 'cat_idx'] }],
  'GeneralizedLinearRegression.statistics': ['classes', 'real'].map((domain) => ({
    inputs: examples,
    args: { domain, weightAt: 2 },
  })),
  'GeneralizedLinearRegression.objective': [
    { loss: { kind: 'logistic' }, curvature: 'full' },
    { loss: { kind: 'logistic' }, curvature: 'diagonal' },
    {
      loss: { kind: 'softmax', classes: 2 },
      curvature: 'full',
      point: Float64Array.from([...point, ...point.toReversed()]),
    },
    { loss: { kind: 'glm', family: 1.5, link: 0 }, curvature: 'full' },
    { loss: { kind: 'hinge', width: 0.1 }, curvature: 'full' },
  ].map((args) => ({ inputs: examples, args: { point, centre, weightAt: 2, ...args } })),
  'GeneralizedLinearRegression.leastSquares': [
    { inputs: ['features', 'score', 'weight', 'x2'], args: { weightAt: 2, offsetAt: 3 } },
  ],
  'BinaryClassificationEvaluator.ranking': [{ inputs: ['score', 'label', 'weight'], args: 2 ** 16 }],
  'MaxAbsScaler.vectorMoments': ['features', 'counts'].map((name) => ({ inputs: [name], args: { allowsNaN: false } })),
  'Imputer.sketches': [['features'], ['x1', 'small']].map((inputs) => ({ inputs, args: { relativeError: 0.001 } })),
  'Imputer.presentTotals': [{ inputs: ['x1', 'small'], args: { missingValue: 3 } }],
  'TargetEncoder.categoryTotals': [
    { inputs: ['small', 'x2'], args: { isBinary: false, budget: { cap: 1e6, left: 1e6 }, columns: ['small'] } },
  ],
  'BoostedTreesClassifier.binnedRows': [
    undefined,
    sampling,
    { ...sampling, model: { forest: stump, intercepts: [0.1], loss: { kind: 'logistic' }, floor: 0.05 } },
  ].map((sampling) => ({
    inputs: examples,
    args: { layout, domain: 'classes', weightAt: 2, holdOut: { share: 0.1, seed: 1 }, ...(sampling && { sampling }) },
    meaning: (rows) => ({ ...rows, training: unchunked(rows.training), validation: unchunked(rows.validation) }),
  })),
  'VectorIndexer.fewValues': [2, 5000].map((most) => ({ inputs: ['features'], args: { column: 'features', most } })),
  'CountVectorizer.termCounts': [1e6, 400].map((maxBytes) => ({
    inputs: ['words'],
    args: { from: 0, width: 2 ** 30, maxBytes },
    meaning: (terms) => [
      terms.width,
      terms.documents,
      labelsOf(terms)
        .map((term, at) => [term, terms.counts[at], terms.docFreq[at]])
        .sort(),
    ],
  })),
  'IDF.documentFrequencies': [{ inputs: ['counts'] }, { inputs: ['features'] }],
  'TermScorer.termLabels': [false, true].map((isQuantity) => ({
    inputs: ['counts', 'small'],
    args: { isQuantity, seed: 1 },
  })),
  'NaiveBayes.classMoments': [
    { inputs: ['features', 'small', 'weight'], args: { modelType: 'gaussian', weightAt: 2 } },
    { inputs: ['counts', 'small'], args: { modelType: 'multinomial' } },
  ],
  'OneVsRest.classRows': [{ inputs: ['features', 'small', 'weight'], args: { weightAt: 2 } }],
  'OneVsRest.oneClassOf': [
    {
      inputs: ['counts', 'small'],
      args: { positive: 3, type: 'LinearSVC', aggregate: 'statistics', args: { domain: 'two classes' } },
    },
  ],
  'KMeans.assignment': ['features', 'counts'].map((name) => ({
    inputs: [name, 'weight'],
    args: { centres: [centre, point.slice(1)], candidate: centre.toReversed(), isCosine: name === 'counts' },
  })),
  'PCA.covariance': [{ inputs: ['features'] }, { inputs: ['counts'] }],
  'ClusteringEvaluator.silhouette': [
    { isCosine: false },
    {
      isCosine: true,
      clusters: [centre, point.slice(1)].map((mean, id) => ({
        id,
        rows: 9,
        weight: 9,
        mean,
        squares: Float64Array.of(2),
      })),
    },
  ].map((args) => ({ inputs: ['features', 'label', 'weight'], args })),
  'ProjectionEvaluator.spreads': [{ inputs: ['features', 'pair'] }],
  'engine.profile': [{ inputs: ['x1', 'gappy', 'features', 'small'], args: ['small'] }],
  'engine.diagnostics': [
    { inputs: ['label', 'small', 'pair', 'pair', 'weight'], args: { kind: 'binary', threshold: 0.345, weightAt: 4 } },
    { inputs: ['small', 'cat_idx'], args: { kind: 'multiclass', classes: 8 } },
    { inputs: ['x1', 'score', 'weight'], args: { kind: 'regression', weightAt: 2 } },
  ],
  'RegressionEvaluator.errorMoments': [{ inputs: ['x1', 'score', 'weight'] }],
  'RegressionEvaluator.keySums': ['gappy', 'small'].map((key) => ({
    inputs: ['x1', key, 'weight'],
    args: { weightAt: 2 },
  })),
  'RegressionEvaluator.errorSums': [{ inputs: ['x1', 'score', 'weight'], args: { predictionAt: 1, weightAt: 2 } }],
  'MulticlassClassificationEvaluator.classSums': [
    { inputs: ['small', 'cat_idx', 'weight', 'cat_ohe'], args: { predictionAt: 1, weightAt: 2, probabilityAt: 3 } },
    { inputs: ['label'], args: {} },
  ],
  'MulticlassClassificationEvaluator.classTallies': [
    { inputs: ['small', 'cat_idx', 'weight', 'cat_ohe'], args: { eps: 1e-15, weightAt: 2, probabilityAt: 3 } },
  ],
};

const engines = { profile, diagnostics, encode: await encoding({ format: 'csv' }), ...rowAggregates, sample };
const OWNERS = [{ type: 'engine', aggregates: engines }, ...BUILT_IN_STAGES, ...BUILT_IN_EVALUATORS];

/** By `owner.name`, since a name is its owner's own. One that several owners share is under the first of them. */
function aggregatesOf(owners) {
  const keys = new Map();
  for (const { type, aggregates = {} } of owners) {
    for (const [name, aggregate] of Object.entries(aggregates)) {
      if (!keys.has(aggregate)) keys.set(aggregate, `${type}.${name}`);
    }
  }
  return Object.fromEntries([...keys].map(([aggregate, key]) => [key, aggregate]));
}

const aggregates = aggregatesOf(OWNERS);

test('every aggregate has an example', () => {
  assert.deepEqual(Object.keys(EXAMPLES).sort(), Object.keys(aggregates).sort());
});

test('an aggregate with the name of another needs an example of its own', () => {
  const namesake = { type: 'Namesake', aggregates: { count: { ...rowAggregates.count } } };
  assert.deepEqual(aggregatesOf([...OWNERS, namesake]), { ...aggregates, 'Namesake.count': namesake.aggregates.count });
});

function assertClose(actual, expected, path = 'partial') {
  if (typeof expected === 'number' && Number.isFinite(expected)) {
    assert.ok(
      Math.abs(actual - expected) <= 1e-9 * Math.max(1, Math.abs(expected)),
      `${path}: ${actual} is not ${expected}`,
    );
  } else if (typeof expected === 'object' && expected !== null) {
    assert.deepEqual(Object.keys(actual), Object.keys(expected), path);
    for (const key of Object.keys(expected)) assertClose(actual[key], expected[key], `${path}.${key}`);
  } else assert.equal(actual, expected, path);
}

for (const [name, list] of Object.entries(EXAMPLES)) {
  for (const [index, { inputs, args, meaning = (partial) => partial }] of list.entries()) {
    const aggregate = aggregates[name];
    const places = inputs.map((input) => schema.findIndex((field) => field.name === input));
    const fields = places.map((at) => schema[at]);
    const merge = (a, b) => aggregate.merge(a, b, args);
    const means = (partial) => meaning(partial, fields);

    /** The partial of the rows from the first bound to the last, added in a batch between each two. */
    const partialOf = (...bounds) => {
      const accumulator = aggregate.start(args, fields);
      for (let at = 1; at < bounds.length; at++) {
        const batch = copyRange(table, bounds[at - 1], bounds[at]);
        if (batch.length > 0)
          accumulator.add(
            places.map((place) => batch.columns[place]),
            batch,
          );
        // Columns are borrowed: their maker may overwrite them as soon as `add` returns.
        for (const column of batch.columns)
          for (const part of [column, ...(column.dense ?? []), ...(column.sparse ?? []), ...(column.ragged ?? [])]) {
            part.values?.fill(Number.NaN);
            part.codes?.fill(-1);
          }
      }
      return accumulator.finish();
    };
    const whole = () => partialOf(0, table.length);

    describe(`${name} ${index + 1}`, () => {
      test('the rows change the partial', () => assert.notDeepEqual(means(whole()), means(partialOf())));

      test('any sharding and batching gives one answer', () => {
        const random = seeded(1);
        for (const shards of [1, 2, 3, 7]) {
          const cuts = Array.from({ length: shards - 1 }, () => Math.floor(random() * table.length));
          const bounds = [0, ...cuts.sort((a, b) => a - b), table.length];
          const tree = new MergeTree(merge);
          for (let at = 1; at < bounds.length; at++)
            tree.add(partialOf(bounds[at - 1], (bounds[at - 1] + bounds[at]) >> 1, bounds[at]));
          assertClose(means(tree.finish()), means(whole()));
        }
      });

      test('merging is associative', () => {
        const parts = () => [partialOf(0, 1), partialOf(1, 900), partialOf(900, table.length)];
        const [[a, b, c], [d, e, f]] = [parts(), parts()];
        assertClose(means(merge(merge(a, b), c)), means(merge(d, merge(e, f))));
      });

      test('an empty shard changes nothing', () => {
        assert.deepEqual(means(merge(partialOf(), whole())), means(whole()));
        assert.deepEqual(means(merge(whole(), partialOf())), means(whole()));
        assert.deepEqual(means(merge(partialOf(), partialOf())), means(partialOf()));
      });

      test('arguments and partials survive the wire, bit for bit', () => {
        for (const send of [structuredClone, (value) => fromWire(toWire(value))]) {
          assert.deepEqual(send(args), args);
          const [direct, sent] = [(partial) => partial, send].map((via) =>
            merge(via(partialOf(0, 999)), via(partialOf(999, table.length))),
          );
          assert.deepEqual(means(sent), means(direct));
        }
      });
    });
  }
}

test('joined batches hold the same rows', () => {
  const parts = [copyRange(table, 0, 10), copyRange(table, 10, 10), copyRange(table, 10, 500)];
  assert.deepEqual(asRows([concatBatches(parts)], schema), asRows(parts, schema));
});
