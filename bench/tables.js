const names = (prefix, count) => Array.from({ length: count }, (_, at) => `${prefix}${at + 1}`);
const plain = { regParam: 0, handleInvalid: 'error', peers: ['spark', 'sklearn', 'glum'] };

/** What bench/tables.py writes, and how each table is fitted. */
export const TABLES = {
  narrow: { ...plain, rows: 50e6, numbers: names('x', 2), strings: ['cat'] },
  census: { ...plain, rows: 10e6, numbers: names('x', 6), strings: names('c', 8) },
  clicks: {
    rows: 2e6,
    numbers: names('x', 13),
    strings: names('c', 26),
    regParam: 0.001,
    handleInvalid: 'keep',
    peers: ['spark'],
  },
};

/** The peers' split. bench/split.py is the same in NumPy. */
export const TRAIN = 'pmod(hash(x1), 5) != 0';

export function jobFor({ numbers, strings, regParam, handleInvalid }) {
  const [indices, vectors] = ['idx', 'ohe'].map((suffix) => strings.map((name) => `${name}_${suffix}`));
  return {
    stages: [
      { type: 'StringIndexer', inputCols: strings, outputCols: indices, handleInvalid },
      { type: 'OneHotEncoder', inputCols: indices, outputCols: vectors },
      { type: 'VectorAssembler', inputCols: [...numbers, ...vectors], outputCol: 'features' },
      { type: 'LogisticRegression', regParam },
    ],
  };
}

/** The tables on which trees are timed. */
export const TREE_TABLES = {
  dense: { rows: 2e6, numbers: names('x', 28), strings: [], handleInvalid: 'error' },
  census: TABLES.census,
};

/** Trees take a category as its index. */
export function treeJobFor({ numbers, strings }, learner) {
  const indices = strings.map((name) => `${name}_idx`);
  const indexer = strings.length > 0 ? [{ type: 'StringIndexer', inputCols: strings, outputCols: indices }] : [];
  return {
    stages: [
      ...indexer,
      { type: 'VectorAssembler', inputCols: [...numbers, ...indices], outputCol: 'features' },
      learner,
    ],
  };
}
