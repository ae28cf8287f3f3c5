import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  allFinite,
  flagBetween,
  hashPositions,
  indicesOfFlags,
  mix,
  pickDoubles,
  pickWords,
  summarise,
  toCodes,
} from '../../../lib/core/columns/row-kernels.js';

/** On both sides of each limit of the kernels, and at every remainder by four. */
const LENGTHS = [0, 1, 255, 256, 4097, 4096, 257, 1002, 4095];
const draws = (length, below) => Int32Array.from({ length }, (_, at) => (mix(at + length) >>> 0) % below);

test('picking gives the indexed entries, and writes no others', () => {
  for (const [type, pick] of [
    [Float64Array, pickDoubles],
    [Int32Array, pickWords],
  ]) {
    for (const entries of [3, 8192, 8193]) {
      const table = type.from({ length: entries }, (_, at) => mix(at) / 3);
      for (const rows of LENGTHS) {
        const shift = rows % 2;
        const indices = draws(rows, entries).map((index) => index - shift);
        const out = new type(rows + 1).fill(7);
        pick(table, indices, rows, out, shift);
        assert.deepEqual([...out], [...Array.from(indices, (index) => table[index + shift]), 7]);
      }
    }
  }
});

test("a position's hash is the same alone and in a batch", () => {
  const [start, first, second] = [2 ** 31 - 300, -123_456_789, 987_654_321];
  for (const rows of LENGTHS) {
    for (const hasOffsets of [false, true]) {
      const hashes = draws(rows, 2 ** 31);
      const alone = hashes.map((offset, row) => {
        const one = Int32Array.of(hasOffsets ? offset : row);
        hashPositions(one, true, start, first, second);
        return one[0];
      });
      hashPositions(hashes, hasOffsets, start, first, second);
      assert.deepEqual(hashes, alone);
    }
  }
});

test('a range holds its start and not its end', () => {
  for (const rows of LENGTHS) {
    const numbers = draws(rows, 6);
    const flags = new Uint8Array(rows);
    flagBetween(numbers, rows, 2, 4, flags);
    assert.deepEqual(
      flags,
      Uint8Array.from(numbers, (number) => [2, 3].includes(number)),
    );
  }
});

test('the flagged rows are listed in order', () => {
  for (const rows of LENGTHS) {
    const flags = Uint8Array.from([...draws(rows, 2), 1, 1, 1]);
    const indices = new Int32Array(rows);
    const count = indicesOfFlags(flags, rows, indices);
    assert.deepEqual(
      [...indices.subarray(0, count)],
      [...indices.keys()].filter((row) => flags[row]),
    );
  }
});

test('only whole numbers below the limit become codes', () => {
  for (const rows of LENGTHS) {
    const values = Float64Array.from([...draws(rows, 5), Number.NaN]).map(
      (value, row) => value || (row < rows ? -0 : value),
    );
    const codes = new Int32Array(rows);
    assert.ok(toCodes(values, rows, 5, 4, codes));
    assert.deepEqual(
      codes,
      draws(rows, 5).map((code) => (code === 4 ? -1 : code)),
    );
    for (const bad of rows > 0
      ? [5, -1, 0.5, 1 + 2 ** -52, 1e-300, -1e-300, 2 ** 32, 2 ** 60, -(2 ** 53), Number.NaN, Infinity, -Infinity]
      : []) {
      for (const row of [0, rows - 1])
        assert.ok(!toCodes(values.with(row, bad), rows, 5, 4, codes), `${bad} in row ${row} of ${rows}`);
    }
  }
});

test('a number that is not finite is found in any row, and not past the last', () => {
  for (const rows of LENGTHS) {
    const values = Float64Array.from([...draws(rows, 5), Number.NaN], (value) => (value - 2) * 8e307);
    assert.ok(allFinite(values, rows));
    for (const bad of rows > 0 ? [Number.NaN, Infinity, -Infinity] : []) {
      for (const row of [0, rows >> 1, rows - 1]) assert.ok(!allFinite(values.with(row, bad), rows));
    }
  }
});

test('a summary has the mean, the squares about it and both ends, and a constant has no spread', () => {
  for (const rows of LENGTHS.filter((length) => length > 2)) {
    // 1 to `rows`, about a large mean, with the greatest last.
    const values = Float64Array.from({ length: rows + 1 }, (_, row) => 1e9 + row + 1);
    const expected = { mean: 1e9 + (rows + 1) / 2, squares: (rows ** 3 - rows) / 12, min: 1e9 + 1, max: 1e9 + rows };
    assert.deepEqual(summarise(values, rows), expected);
    assert.deepEqual(summarise(values.subarray(0, rows).toReversed(), rows), expected);
    values.fill(0.1);
    assert.deepEqual(summarise(values, rows), { mean: 0.1, squares: 0, min: 0.1, max: 0.1 });
    for (const row of [0, 1, rows - 1]) assert.ok(Number.isNaN(summarise(values.with(row, Number.NaN), rows).mean));
  }
});
