import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { BATCH_ROWS, textColumn } from '../../../lib/core/columns/column.js';
import { labelCounts } from '../../../lib/ml/categories/label-counts.js';
import { spellLabels } from '../../../lib/ml/categories/sorted-labels.js';

const argsOf = (left) => ({ budget: { cap: left, left }, columns: ['id'] });
const ROOMY = argsOf(1e8);

function partialOf(labels, args = ROOMY) {
  const accumulator = labelCounts.start(args, [{ name: 'id', type: 'string' }]);
  for (let from = 0; from < labels.length; from += BATCH_ROWS) {
    const dictionary = labels.slice(from, from + BATCH_ROWS);
    accumulator.add([textColumn(Int32Array.from(dictionary.keys()), dictionary)], { length: dictionary.length });
  }
  return accumulator.finish();
}

function entriesOf([sorted]) {
  const { labels, counts } = spellLabels(sorted);
  return labels.map((label, at) => [label, counts[at]]);
}

/** The plain way: a map, sorted by code points. */
function plainly(labels) {
  const counts = new Map();
  for (const label of labels) counts.set(label, (counts.get(label) ?? 0) + 1);
  const keyOf = (label) => Array.from(label, (char) => char.codePointAt(0).toString(16).padStart(6, '0')).join('');
  return [...counts].sort(([a], [b]) => (keyOf(a) < keyOf(b) ? -1 : 1));
}

test('counts and orders any labels as a map and a sort do, however they are sharded', () => {
  const unit = fc.constantFrom('\0', 'a', 'b', 'é', '\ud83d', '\ude00', '😀', '\uffff', 'x'.repeat(130));
  const shard = fc.array(fc.string({ unit, maxLength: 4 }), { maxLength: 200, size: 'max' });
  const holds = (shards) => {
    const merged = shards.map((labels) => partialOf(labels)).reduce((a, b) => labelCounts.merge(a, b, ROOMY));
    assert.deepEqual(entriesOf(merged), plainly(shards.flat()));
  };
  fc.assert(fc.property(fc.array(shard, { minLength: 1, maxLength: 3 }), holds), { seed: 1, numRuns: 40 });
});

test('counts more labels than wait at once, and counts past 32 bits', () => {
  const [rows, distinct] = [300_000, 100_000];
  let partial = partialOf(Array.from({ length: rows }, (_, row) => String(1e5 + ((row * 7919) % distinct))));
  const { labels, counts } = spellLabels(partial[0]);
  assert.equal(labels.length, distinct);
  assert.ok(labels.every((label, at) => label === String(1e5 + at) && counts[at] === 3));

  partial = partialOf(['a']);
  for (let doubled = 0; doubled < 40; doubled++) partial = labelCounts.merge(partial, partial, ROOMY);
  assert.deepEqual(entriesOf(partial), [['a', 2 ** 40]]);
});

test('refuses labels only when they cannot fit, merged or not', () => {
  const [early, late] = [
    ['one', 'two', 'é', 'one'],
    ['two', 'six'],
  ];
  const bytes = Buffer.byteLength('"one","two","é","six",');
  const partials = [partialOf(early), partialOf(late)];
  const ways = [
    (args) => partialOf([...early, ...late], args),
    (args) => labelCounts.merge(...partials, args),
    (args) => labelCounts.checkUnmerged(partials, args),
  ];
  for (const way of ways) {
    way(argsOf(bytes));
    assert.throws(() => way(argsOf(bytes - 1)), { code: 'MODEL_TOO_LARGE', message: /"id" has at least 4 distinct/ });
  }
  assert.deepEqual(partials, [partialOf(early), partialOf(late)]);
});
