// The table and the pipelines that go between Spark and shardfit. A list among the stages is a nested pipeline.
import { seeded } from '../../support/random.js';

const random = seeded(9);
const pick = (...choices) => choices[Math.floor(random() * choices.length)];

export const types = {
  x: 'double',
  z: 'double',
  gappy: 'double',
  n: 'int',
  grade: 'double',
  sometimes: 'int',
  colour: 'string',
  flag: 'boolean',
  label: 'double',
  kind: 'string',
  amount: 'double',
  note: 'string',
};
export const LABELS = ['label', 'kind', 'amount'];

export const rows = Array.from({ length: 120 }, (_, at) => {
  const [x, z] = [4 * random() - 2, 100 * random()];
  const colour = pick('red', 'red', 'blue', 'grün');
  return {
    x,
    z,
    gappy: random() < 0.2 ? null : random(),
    n: pick(1, 2, 3, 10),
    grade: pick(1, 2.5, 3),
    sometimes: at % 5 === 0 ? null : at % 3,
    colour,
    flag: random() < 0.4,
    label: Number(x + (colour === 'red') + 4 * random() > 2.5),
    kind: ['low', 'mid', 'high'][Math.max(0, Math.min(2, Math.round(x / 2 + 2 * random())))],
    amount: Math.exp(x / 2) * (0.5 + random()),
  };
}).map((row) => {
  const word = () => (random() < 0.4 ? row.kind : pick('The', 'of', 'Große', '😀', 'a-b', 'rain', 'sun'));
  return { ...row, note: Array.from({ length: pick(2, 3, 6) }, word).join(' ') };
});

const stage = (type, params) => ({ type, ...params });
const pair = (type, inputCol, outputCol, params) => stage(type, { inputCol, outputCol, ...params });
const assemble = (outputCol, ...inputCols) => stage('VectorAssembler', { inputCols, outputCol });
const categories = [
  stage('StringIndexer', {
    inputCols: ['colour', 'n', 'grade'],
    outputCols: ['ci', 'ni', 'gi'],
    handleInvalid: 'keep',
  }),
  stage('OneHotEncoder', { inputCols: ['ci', 'ni', 'gi'], outputCols: ['cv', 'nv', 'gv'] }),
];
const mixed = [...categories, assemble('features', 'x', 'flag', 'ni', 'gi', 'cv')];
const indexed = (handleInvalid) => [
  assemble('raw', 'x', 'n', 'grade', 'flag'),
  pair('VectorIndexer', 'raw', 'features', { handleInvalid }),
];
const TINY = { maxIter: 3, numLeaves: 6, minInstancesPerNode: 5 };
const CLASSIFIED = ['rawPrediction', 'probability', 'prediction'];

export const pipelines = {
  // With so strong a lasso, Spark saves the coefficients sparse.
  binary: {
    stages: [
      categories,
      assemble('features', 'x', 'flag', 'cv', 'nv', 'gv'),
      stage('LogisticRegression', { regParam: 0.08, elasticNetParam: 1.0, threshold: 0.4 }),
    ],
    outputs: CLASSIFIED,
  },
  multinomial: {
    stages: [
      pair('StringIndexer', 'kind', 'k'),
      stage('Imputer', { inputCols: ['gappy'], outputCols: ['filled'], strategy: 'median' }),
      assemble('raw', 'x', 'z', 'filled'),
      pair('StandardScaler', 'raw', 'a', { withMean: true }),
      pair('MinMaxScaler', 'raw', 'b', { min: -1.0 }),
      pair('MaxAbsScaler', 'raw', 'c'),
      pair('RobustScaler', 'raw', 'd', { withCentering: true }),
      assemble('features', 'a', 'b', 'c', 'd'),
      stage('LogisticRegression', { labelCol: 'k', regParam: 0.05, elasticNetParam: 0.5 }),
      pair('IndexToString', 'prediction', 'named', { labels: ['first', 'second', 'third'] }),
    ],
    outputs: [...CLASSIFIED, 'named'],
  },
  linear: {
    stages: [
      stage('SQLTransformer', {
        statement: "SELECT *, (x + z) / 10 AS sum, IF(colour = 'red', 1, 0) `is red` -- two\nFROM __THIS__",
      }),
      pair('QuantileDiscretizer', 'z', 'zq', { numBuckets: 4 }),
      pair('Bucketizer', 'x', 'xb', { splits: ['-Infinity', -1.0, 0.5, 'Infinity'] }),
      pair('Binarizer', 'z', 'high', { threshold: 50.0 }),
      stage('FeatureHasher', {
        inputCols: ['colour', 'n', 'x', 'flag'],
        categoricalCols: ['n'],
        outputCol: 'hashed',
        numFeatures: 16,
      }),
      stage('Interaction', { inputCols: ['x', 'zq'], outputCol: 'crossed' }),
      assemble('pair', 'x', 'sum'),
      pair('PolynomialExpansion', 'pair', 'powers'),
      assemble('features', 'is red', 'xb', 'high', 'hashed', 'crossed', 'powers'),
      stage('LinearRegression', { labelCol: 'amount', regParam: 0.1 }),
    ],
    outputs: ['features', 'prediction'],
  },
  glm: {
    stages: [
      assemble('features', 'z', 'n'),
      stage('GeneralizedLinearRegression', {
        labelCol: 'amount',
        family: 'tweedie',
        variancePower: 1.5,
        linkPower: 0.0,
        offsetCol: 'x',
        linkPredictionCol: 'margin',
      }),
    ],
    outputs: ['prediction', 'margin'],
  },
  target: {
    since: 4,
    stages: [
      pair('StringIndexer', 'colour', 'ci'),
      stage('TargetEncoder', { inputCols: ['ci', 'n'], outputCols: ['ct', 'nt'], smoothing: 3.0 }),
      pair('TargetEncoder', 'sometimes', 'mean', { labelCol: 'amount', targetType: 'continuous' }),
      assemble('features', 'ct', 'nt', 'mean'),
      stage('GeneralizedLinearRegression', { labelCol: 'amount', family: 'gamma', link: 'log' }),
    ],
    outputs: ['features', 'prediction'],
  },
  // Only Spark is given the `sparkOnly` parameters. PySpark's default seeds are past 2^53.
  tree: {
    stages: [
      pair('StringIndexer', 'kind', 'k'),
      ...mixed,
      stage('DecisionTreeClassifier', { labelCol: 'k', impurity: 'entropy', sparkOnly: { leafCol: 'leaf' } }),
    ],
    outputs: CLASSIFIED,
  },
  regressionTree: {
    stages: [
      ...indexed('keep'),
      stage('DecisionTreeRegressor', { labelCol: 'amount', sparkOnly: { varianceCol: 'spread', maxBins: 100_000 } }),
    ],
    outputs: ['features', 'prediction'],
  },
  forest: {
    stages: [...indexed('error'), stage('RandomForestClassifier', { numTrees: 3, weightCol: 'amount' })],
    outputs: CLASSIFIED,
  },
  regressionForest: {
    stages: [
      assemble('features', 'x', 'z', 'n'),
      stage('RandomForestRegressor', { labelCol: 'amount', numTrees: 3, featureSubsetStrategy: '1.0' }),
    ],
    outputs: ['prediction'],
  },
  gbt: { stages: [...mixed, stage('GBTClassifier', { maxIter: 3, maxDepth: 3 })], outputs: CLASSIFIED },
  regressionGbt: {
    stages: [
      assemble('features', 'x', 'z', 'n'),
      stage('GBTRegressor', { labelCol: 'amount', maxIter: 12, maxDepth: 1, lossType: 'absolute', stepSize: 1 }),
    ],
    outputs: ['prediction'],
  },
  tuned: { tuned: true, stages: [assemble('features', 'x', 'z'), stage('LogisticRegression')], outputs: CLASSIFIED },
  words: {
    stages: [
      pair('StringIndexer', 'kind', 'k'),
      pair('Tokenizer', 'note', 'words'),
      pair('StopWordsRemover', 'words', 'kept'),
      pair('CountVectorizer', 'kept', 'counts', { minDF: 2 }),
      pair('IDF', 'counts', 'features'),
      stage('NaiveBayes', { labelCol: 'k', thresholds: [1, 3, 2] }),
    ],
    outputs: ['features', ...CLASSIFIED],
  },
  grams: {
    stages: [
      pair('RegexTokenizer', 'note', 'words', { pattern: '[ -]', toLowercase: false }),
      pair('StopWordsRemover', 'words', 'kept', { stopWords: [] }),
      pair('NGram', 'kept', 'pairs'),
      pair('HashingTF', 'pairs', 'counts', { numFeatures: 24, binary: true }),
      pair('Normalizer', 'counts', 'unit', { p: 'Infinity' }),
      assemble('features', 'x', 'unit'),
      stage('LinearSVC', { regParam: 0.1, threshold: 0.25 }),
    ],
    outputs: ['features', 'rawPrediction', 'prediction'],
  },
  gaussian: {
    stages: [
      stage('SQLTransformer', { statement: 'SELECT *, x * z AS xz FROM __THIS__ WHERE z >= 0' }),
      assemble('raw', 'x', 'z', 'xz', 'n', 'flag'),
      pair('VectorSlicer', 'raw', 'sliced', { indices: [4, 2], names: ['z', 'x'] }),
      pair('ElementwiseProduct', 'sliced', 'scaled', { scalingVec: [1, 0.1, 0.5, 2] }),
      stage('VarianceThresholdSelector', { featuresCol: 'scaled', outputCol: 'features', varianceThreshold: 0.3 }),
      stage('NaiveBayes', { modelType: 'gaussian' }),
    ],
    outputs: ['features', ...CLASSIFIED],
  },
  formula: {
    stages: [
      stage('RFormula', { formula: 'kind ~ x * colour + z + flag', handleInvalid: 'keep' }),
      stage('LogisticRegression', { regParam: 0.1, thresholds: [1, 2, 1, 1] }),
    ].map((each) => ({ ...each, labelCol: 'class' })),
    outputs: ['features', ...CLASSIFIED],
  },
  numericFormula: {
    stages: [stage('RFormula', { formula: 'amount ~ colour + n - 1' }), stage('LinearRegression')].map((each) => ({
      ...each,
      labelCol: 'target',
    })),
    outputs: ['features', 'prediction'],
  },
  oneVsRest: {
    stages: [
      pair('StringIndexer', 'kind', 'k'),
      ...mixed,
      stage('OneVsRest', { labelCol: 'k', classifier: stage('LinearSVC', { regParam: 0.1 }) }),
    ],
    outputs: ['rawPrediction', 'prediction'],
  },
  oneVsRestTrees: {
    stages: [
      pair('StringIndexer', 'kind', 'k'),
      assemble('features', 'x', 'z'),
      stage('OneVsRest', { labelCol: 'k', classifier: stage('GBTClassifier', { maxIter: 2, maxDepth: 2 }) }),
    ],
    outputs: ['rawPrediction', 'prediction'],
  },
  clusters: {
    stages: [
      ...categories,
      assemble('raw', 'x', 'n', 'cv'),
      pair('PCA', 'raw', 'features', { k: 3 }),
      stage('KMeans', { k: 4 }),
    ],
    outputs: ['features', 'prediction'],
  },
  directions: {
    stages: [assemble('features', 'x', 'n', 'grade'), stage('KMeans', { k: 3, distanceMeasure: 'cosine' })],
    outputs: ['prediction'],
  },
  lacking: {
    stages: [
      assemble('raw', 'x'),
      pair('DCT', 'raw', 'features'),
      stage('OneVsRest', { classifier: stage('FMClassifier', { maxIter: 1 }) }),
    ],
  },
  // What Spark would refuse as it stands.
  // As `fit --label` makes them: the prediction has the label's own values and type.
  decoded: {
    exportOnly: true,
    stages: [
      stage('DerivedColumn', { outputCol: 'finite', expression: "IF(abs(x) < double('inf'), x, 0D)" }),
      pair('StringIndexer', 'label', 'class', { handleInvalid: 'skip' }),
      assemble('features', 'finite'),
      stage('LogisticRegression', { labelCol: 'class', predictionCol: 'index' }),
      pair('IndexToString', 'index', 'prediction'),
      stage('DerivedColumn', { outputCol: 'prediction', expression: 'CAST(prediction AS DOUBLE)' }),
    ],
    outputs: CLASSIFIED,
  },
  // A GBT's raw prediction is half of a boosted model's.
  boosted: {
    exportOnly: true,
    stages: [...mixed, stage('BoostedTreesClassifier', TINY)],
    outputs: ['probability', 'prediction'],
  },
  boostedRegression: {
    exportOnly: true,
    stages: [...mixed, stage('BoostedTreesRegressor', { ...TINY, labelCol: 'amount', lossType: 'quantile' })],
    outputs: ['prediction'],
  },
  // Spark cannot train on NaN, or on a boolean label, but it can score with what was.
  gappyTree: {
    exportOnly: true,
    stages: [
      stage('Bucketizer', {
        inputCol: 'gappy',
        outputCol: 'band',
        splits: [0, 0.2, 0.4, 0.6, 1],
        handleInvalid: 'keep',
      }),
      stage('VectorAssembler', { inputCols: ['band', 'sometimes'], outputCol: 'features', handleInvalid: 'keep' }),
      stage('DecisionTreeClassifier', { labelCol: 'flag', pruneTree: false }),
    ],
    outputs: CLASSIFIED,
  },
  // Spark's Interaction takes neither a scaler's output nor one column twice.
  products: {
    exportOnly: true,
    stages: [
      pair('StringIndexer', 'colour', 'ci'),
      assemble('raw', 'x', 'z'),
      pair('StandardScaler', 'raw', 'scaled'),
      stage('Interaction', { inputCols: ['scaled', 'ci', 'raw', 'ci', 'raw'], outputCol: 'features' }),
    ],
    outputs: ['features'],
  },
  boostedWords: {
    exportOnly: true,
    stages: [
      pair('Tokenizer', 'note', 'words'),
      pair('CountVectorizer', 'words', 'counts'),
      pair('HashingTF', 'words', 'hashed', { numFeatures: 8 }),
      pair('IDF', 'hashed', 'weighted'),
      assemble('features', 'counts', 'weighted'),
      stage('BoostedTreesRegressor', { ...TINY, labelCol: 'amount' }),
    ],
    outputs: ['prediction'],
  },
  casts: {
    exportOnly: true,
    stages: [
      stage('DerivedColumn', { outputCol: 'big', expression: 'amount > 1' }),
      pair('StringIndexer', 'FLAG', 'fi'),
      pair('OneHotEncoder', 'fi', 'fv'),
      stage('Binarizer', { inputCols: ['n', 'x'], outputCols: ['many', 'up'], thresholds: [2, 0] }),
      assemble('features', 'fv', 'many', 'up'),
      stage('LogisticRegression', { labelCol: 'big', regParam: 1 }),
    ],
    outputs: CLASSIFIED,
  },
};
