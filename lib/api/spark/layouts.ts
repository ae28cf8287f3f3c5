/** How Spark stores each stage that shardfit has. A stage with nothing fitted needs only its package. */

import { NaiveBayesModel } from '../../ml/classification/naive-bayes.js';
import { KMeansModel } from '../../ml/clustering/k-means.js';
import { storeRow } from '../../ml/learning/stored-matrix.js';
import { BINARY_MODELS } from '../../ml/one-vs-rest/classifier-param.js';
import { VectorIndexerModel } from '../../ml/transformers.js';
import { columnPairs } from '../../pipeline/contract/stage-columns.js';
import { matrixFrom, storedByColumn, storedMatrix, storedVector, vectorFrom } from './fitted-tables.js';
import type { Layout, Loose } from './layout.js';
import { TEXT_LAYOUTS } from './text-layouts.js';
import { TREE_LAYOUTS } from './tree-layouts.js';

const feature = { package: 'feature' } as const;

/** One row of vectors as long as the input, in the order in which Spark's reader takes them. */
function vectors(...names: string[]): Layout {
  const each = <T>(value: (name: string) => T): Record<string, T> =>
    Object.fromEntries(names.map((name) => [name, value(name)]));
  return {
    ...feature,
    read: ([row]) => each((name) => vectorFrom(row[name])),
    write: (fitted) => ({ columns: each(() => 'vector'), rows: [each((name) => storedVector(fitted[name]))] }),
    inputSize: (fitted) => fitted[names[0]].length,
  };
}

const coefficientCount = (fitted: Loose): number => fitted.coefficientMatrix[0].length;

function readOneMargin([row]: readonly Loose[]): object {
  return { interceptVector: [row.intercept], coefficientMatrix: [vectorFrom(row.coefficients)] };
}

function regression(more: Readonly<Record<string, number>>): Layout {
  const extra = Object.fromEntries(Object.keys(more).map((name) => [name, 'double' as const]));
  return {
    package: 'regression',
    read: readOneMargin,
    write: ({ interceptVector, coefficientMatrix }) => ({
      columns: { intercept: 'double', coefficients: 'vector', ...extra },
      rows: [{ intercept: interceptVector[0], coefficients: storedVector(coefficientMatrix[0]), ...more }],
    }),
    inputSize: coefficientCount,
  };
}

const transposed = (rows: readonly number[][]): number[][] => rows[0].map((_, at) => rows.map((row) => row[at]));

const binaryLayout = ({ classifier }: Loose): Layout => LAYOUTS[BINARY_MODELS.get(classifier.type)?.type as string];

const inputsOf = (params: Loose): string[] => columnPairs({ type: 'The stage', params }).map(({ input }) => input);

/** Spark keeps the totals of all categories under this one. A continuous target's statistic is a mean, not a sum. */
const ALL_CATEGORIES = 2 ** 31 - 1;

export const LAYOUTS: Readonly<Record<string, Layout>> = {
  Binarizer: feature,
  Bucketizer: feature,
  FeatureHasher: feature,
  IndexToString: feature,
  Interaction: feature,
  PolynomialExpansion: feature,
  VectorAssembler: feature,
  MaxAbsScalerModel: vectors('maxAbs'),
  MinMaxScalerModel: vectors('originalMin', 'originalMax'),
  RobustScalerModel: vectors('range', 'median'),
  StandardScalerModel: vectors('std', 'mean'),
  LinearRegressionModel: regression({ scale: 1 }),
  GeneralizedLinearRegressionModel: regression({}),
  Normalizer: feature,
  SQLTransformer: feature,
  VectorSlicer: feature,
  ...TEXT_LAYOUTS,
  ...TREE_LAYOUTS,
  // These two hold other stages, so read-stage.ts and export.ts treat them apart.
  OneVsRestModel: {
    package: 'classification',
    inputSize: ({ models }, params) => binaryLayout(params).inputSize?.(models[0], params) as number,
  },
  RFormulaModel: feature,

  ElementwiseProduct: {
    ...feature,
    inputSize: (_, { scalingVec }) => scalingVec.length,
    readParams: (params) => ({ ...params, scalingVec: params.scalingVec && vectorFrom(params.scalingVec) }),
    writeParams: (params) => ({ ...params, scalingVec: { type: 1, values: params.scalingVec } }),
  },

  VarianceThresholdSelectorModel: {
    ...feature,
    read: ([{ selectedFeatures }]) => ({ selectedFeatures }),
    write: (fitted) => ({ columns: { selectedFeatures: ['integer'] }, rows: [fitted] }),
  },

  PCAModel: {
    ...feature,
    inputSize: ({ components }) => components[0].length,
    read: ([row]) => ({
      components: transposed(matrixFrom(row.pc)),
      explainedVariance: vectorFrom(row.explainedVariance),
    }),
    write: ({ components, explainedVariance }) => ({
      columns: { pc: 'matrix', explainedVariance: 'vector' },
      rows: [{ pc: storedByColumn(components), explainedVariance: storedVector(explainedVariance) }],
    }),
  },

  KMeansModel: {
    package: 'clustering',
    inputSize: ({ numFeatures }) => numFeatures,
    read(rows) {
      const centres = rows.toSorted((a, b) => a.clusterIdx - b.clusterIdx).map((row) => vectorFrom(row.clusterCenter));
      return { numFeatures: centres[0].length, clusterCenters: centres.map(storeRow) };
    },
    write: (fitted, params) => ({
      columns: { clusterIdx: 'integer', clusterCenter: 'vector' },
      rows: new KMeansModel(params, fitted as never).clusterCenters.map((centre, clusterIdx) => ({
        clusterIdx,
        clusterCenter: storedVector(centre),
      })),
    }),
  },

  LinearSVCModel: {
    package: 'classification',
    inputSize: coefficientCount,
    read: readOneMargin,
    write: ({ interceptVector, coefficientMatrix }) => ({
      columns: { coefficients: 'vector', intercept: 'double' },
      rows: [{ coefficients: storedVector(coefficientMatrix[0]), intercept: interceptVector[0] }],
    }),
  },

  NaiveBayesModel: {
    package: 'classification',
    inputSize: ({ numFeatures }) => numFeatures,
    read([row], { modelType }) {
      const theta = matrixFrom(row.theta);
      const sigma = modelType === 'gaussian' ? matrixFrom(row.sigma).map(storeRow) : undefined;
      return { numFeatures: theta[0].length, pi: vectorFrom(row.pi), theta: theta.map(storeRow), sigma };
    },
    write(fitted, params) {
      const { pi, theta, sigma } = new NaiveBayesModel(params, fitted as never);
      return {
        columns: { pi: 'vector', theta: 'matrix', sigma: 'matrix' },
        rows: [{ pi: storedVector(pi), theta: storedMatrix(theta), sigma: storedMatrix(sigma) }],
      };
    },
  },

  StringIndexerModel: {
    ...feature,
    // Before Spark 3 an indexer had one column.
    read: ([row]) => ({ labelsArray: row.labelsArray ?? [row.labels] }),
    write: (fitted) => ({ columns: { labelsArray: [['string']] }, rows: [fitted] }),
  },

  OneHotEncoderModel: {
    ...feature,
    read: ([{ categorySizes }]) => ({ categorySizes }),
    write: (fitted) => ({ columns: { categorySizes: ['integer'] }, rows: [fitted] }),
  },

  VectorIndexerModel: {
    ...feature,
    inputSize: (fitted) => fitted.sizes.length,
    read([{ numFeatures, categoryMaps }]) {
      const bySlot = new Map<number, [value: number, index: number][]>(categoryMaps);
      const lists = Array.from({ length: numFeatures }, (_, slot) =>
        (bySlot.get(slot) ?? []).toSorted((a, b) => a[1] - b[1]).map(([value]) => value + 0),
      );
      return { sizes: lists.map(({ length }) => length), values: lists.flat() };
    },
    write: (fitted, params) => ({
      columns: { numFeatures: 'integer', categoryMaps: { key: 'integer', value: { key: 'double', value: 'integer' } } },
      rows: [
        {
          numFeatures: fitted.sizes.length,
          categoryMaps: new VectorIndexerModel(params as never, fitted as never).categoryMaps,
        },
      ],
    }),
  },

  ImputerModel: {
    ...feature,
    read: ([row], params) => ({ surrogates: inputsOf(params).map((name) => row[name]) }),
    write: ({ surrogates }, params) => ({
      columns: Object.fromEntries(inputsOf(params).map((name) => [name, 'double'])),
      rows: [Object.fromEntries(inputsOf(params).map((name, at) => [name, surrogates[at]]))],
    }),
  },

  TargetEncoderModel: {
    ...feature,
    read(rows, { targetType }) {
      const columns = rows
        .toSorted((a, b) => a.index - b.index)
        .map(({ categories, counts, stats }) =>
          (categories as number[])
            .map((category, at) => [
              category,
              counts[at],
              targetType === 'continuous' ? stats[at] * counts[at] : stats[at],
            ])
            .filter(([category]) => category !== ALL_CATEGORIES)
            .sort((a, b) => a[0] - b[0]),
        );
      const [categories, counts, sums] = [0, 1, 2].map((at) =>
        columns.map((entries) => entries.map((entry) => entry[at])),
      );
      return { categories, counts, sums };
    },
    write(fitted, { targetType }) {
      const withTotal = (values: number[]): number[] => [...values, values.reduce((a, b) => a + b, 0)];
      const rows = (fitted.categories as number[][]).map((categories, index) => {
        const counts = withTotal(fitted.counts[index]);
        const stats = withTotal(fitted.sums[index]).map((sum, at) =>
          targetType === 'continuous' ? sum / counts[at] : sum,
        );
        return { index, categories: [...categories, ALL_CATEGORIES], counts, stats };
      });
      return { columns: { index: 'integer', categories: ['double'], counts: ['double'], stats: ['double'] }, rows };
    },
  },

  LogisticRegressionModel: {
    package: 'classification',
    inputSize: coefficientCount,
    read: ([row]) => ({
      interceptVector: vectorFrom(row.interceptVector),
      coefficientMatrix: matrixFrom(row.coefficientMatrix),
    }),
    write: ({ interceptVector, coefficientMatrix }) => ({
      columns: {
        numClasses: 'integer',
        numFeatures: 'integer',
        interceptVector: 'vector',
        coefficientMatrix: 'matrix',
        isMultinomial: 'boolean',
      },
      rows: [
        {
          numClasses: Math.max(2, interceptVector.length),
          numFeatures: coefficientMatrix[0].length,
          interceptVector: storedVector(interceptVector),
          coefficientMatrix: storedMatrix(coefficientMatrix),
          isMultinomial: interceptVector.length > 1,
        },
      ],
    }),
  },
};
