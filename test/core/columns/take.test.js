import assert from 'node:assert/strict';
import { test } from 'node:test';
import { textColumn } from '../../../lib/core/columns/column.js';
import { copyRows } from '../../../lib/core/columns/take.js';
import { batchOf } from '../../io/arrow/sample.js';

test('a few rows keep only their own entries of a large dictionary', () => {
  const dictionary = Array.from({ length: 5000 }, (_, code) => `id ${code}`);
  const codes = Int32Array.of(7, -1, 4999, 3);
  const batch = batchOf(4, textColumn(codes, dictionary));
  const { columns } = copyRows(batch, Int32Array.of(2, 1, 0), 3);
  assert.deepEqual([...columns[0].codes.subarray(0, 3)], [0, -1, 1]);
  assert.deepEqual(columns[0].dictionary, ['id 4999', 'id 7']);
  assert.deepEqual([...codes], [7, -1, 4999, 3]);
});
