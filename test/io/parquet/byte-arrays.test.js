import assert from 'node:assert/strict';
import { test } from 'node:test';
import { codeByteArrays } from '../../../lib/io/parquet/byte-arrays.js';
import { textParser } from '../../../lib/io/parquet/dictionary.js';

test('codes a plain page rightly, whether or not its values repeat enough to be searched for', () => {
  for (const [distinct, entries] of [
    [100, 100],
    [2040, 2992],
  ]) {
    const texts = Array.from({ length: 3000 }, (_, row) => String(row % distinct).repeat(1 + (row % 5)));
    const page = Buffer.from(texts.map((text) => `${String.fromCharCode(text.length)}\0\0\0${text}`).join(''));
    const codes = new Int32Array(texts.length);
    const { bytes, bounds } = codeByteArrays(page, texts.length, codes);
    const parse = textParser(bytes);
    assert.deepEqual(
      Array.from(codes, (code) => parse(bounds[2 * code], bounds[2 * code + 1])),
      texts,
    );
    assert.equal(bounds.length / 2, entries);
  }
});
