import assert from 'node:assert/strict';
import { test } from 'node:test';
import { tableFromIPC } from 'apache-arrow';
import { vectorColumn } from '../../../lib/core/columns/column.js';
import { fromArrowTable } from '../../../lib/io/arrow/from-arrow.js';
import { getNumber } from '../../../lib/io/parquet/thrift.js';
import { loadParquetWasm } from '../../../lib/io/parquet/wasm.js';
import { loadSink } from '../../../lib/io/sinks/index.js';
import { openPiece, ROW_GROUP } from '../../../lib/io/sinks/parquet/row-group.js';
import { batchOf, sample, valuesOf } from '../arrow/sample.js';
import { fileOf } from './write.js';

const sink = await loadSink('parquet');
const wasm = await loadParquetWasm();
const readBack = (file) => tableFromIPC(wasm.readParquet(file).intoIPCStream());

test('joins many shards into one file, in order, with every type', async () => {
  const { schema, batch } = sample();
  const shards = Array.from({ length: 40 }, (_, shard) => (shard % 9 ? [{ ...batch, length: shard % 4 }] : []));
  const back = fromArrowTable(readBack(await fileOf(sink, schema, shards)));
  assert.deepEqual(back.schema, schema);
  for (const { name } of schema)
    assert.deepEqual(valuesOf(back, name), valuesOf({ schema, batches: shards.flat() }, name));
});

test('a file of no rows has its columns', async () => {
  const { schema } = sample();
  const table = readBack(await fileOf(sink, schema, [[], [batchOf(0)]]));
  assert.equal(table.numRows, 0);
  assert.deepEqual(
    table.schema.fields.map(({ name }) => name),
    schema.map(({ name }) => name),
  );
});

test('bounds a row group in bytes, even within one batch', () => {
  const encoder = sink.encoder([{ name: 'v', type: 'vector' }]);
  encoder.add(batchOf(50, vectorColumn(100_000, [])));
  assert.deepEqual(
    encoder.finish().map((piece) => getNumber(openPiece(piece, 0).group, ROW_GROUP.rows)),
    [42, 8],
  );
});

test('passes a piece on before it asks for the next', async () => {
  const { schema, batch } = sample();
  let asked = 0;
  async function* pieces() {
    const encoder = sink.encoder(schema);
    encoder.add(batch);
    const [piece] = encoder.finish();
    for (asked = 1; asked <= 3; asked++) yield piece;
  }
  const seen = [];
  for await (const _ of sink.join(schema, pieces())) seen.push(asked);
  assert.deepEqual(seen.slice(0, 4), [0, 1, 2, 3]);
});

test('both formats refuse a schema that they cannot hold, before any row', async () => {
  for (const each of [sink, await loadSink('csv')]) {
    assert.throws(() => each.join([], []), { code: 'COLUMN_NOT_FOUND' });
    assert.throws(() => each.encoder([{ name: 'm', type: 'unreadable', problem: '' }]), { code: 'COLUMN_UNREADABLE' });
  }
});
