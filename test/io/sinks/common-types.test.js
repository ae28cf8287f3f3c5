// Our own writer is held to parquet-wasm: to its reader for the values, and to its writer for the footer.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { tableFromIPC } from 'apache-arrow';
import fc from 'fast-check';
import { numberColumn, textColumn, vectorColumn } from '../../../lib/core/columns/column.js';
import { scratch } from '../../../lib/core/columns/scratch.js';
import { fromArrowTable } from '../../../lib/io/arrow/from-arrow.js';
import { CODEC, decompress, unpack } from '../../../lib/io/parquet/codecs.js';
import { getNumber, getStructs, getText } from '../../../lib/io/parquet/thrift.js';
import { loadParquetWasm } from '../../../lib/io/parquet/wasm.js';
import { loadSink } from '../../../lib/io/sinks/index.js';
import { Bytes } from '../../../lib/io/sinks/parquet/bytes.js';
import { compress, pack } from '../../../lib/io/sinks/parquet/encoder.js';
import { footerOf, metasOf } from '../../../lib/io/sinks/parquet/row-group.js';
import { lowerBound, upperBound } from '../../../lib/io/sinks/parquet/text-bounds.js';
import { loadThroughArrow } from '../../../lib/io/sinks/parquet/through-arrow.js';
import { seeded } from '../../support/random.js';
import { batchOf, valuesOf } from '../arrow/sample.js';
import { fileOf } from './write.js';

const sink = await loadSink('parquet', {}, false);
const [wasm, arrow] = [await loadParquetWasm(), await loadThroughArrow()];
const readBack = (file) => fromArrowTable(tableFromIPC(wasm.readParquet(file).intoIPCStream()));
const firstMetas = (file) => metasOf(getStructs(footerOf(new Uint8Array(file)), 4)[0]);

/** Columns whose row r is made from `draw(r)`, a number in [0, 1) or null. */
function columnsOf(rows, draw) {
  const draws = Array.from({ length: rows }, (_, row) => draw(row));
  const valid = draws.includes(null) ? Uint8Array.from(draws, (u) => Number(u !== null)) : null;
  const doubles = (of) => Float64Array.from(draws, (u) => (u === null ? 0.5 : of(u)));
  const numbers = (of) => numberColumn(doubles(of), valid);
  const codes = Int32Array.from(draws, (u, row) => (u === null ? -1 : row));
  const texts = (of) => textColumn(codes, draws.map(of));
  const dense = [0, 1].map((slot) => ({ slot, values: doubles((u) => u - slot) }));
  const makers = {
    boolean: () => numbers((u) => Number(u > 0.3)),
    int: () => numbers((u) => Math.floor((u - 0.5) * 2 ** 32)),
    long: () => numbers((u) => Math.floor((u - 0.5) * 2 ** 34)),
    float: () => numbers((u) => (u > 0.9 ? Number.NaN : Math.fround(-u))),
    double: () => numbers((u) => (u > 0.9 ? Number.NaN : u)),
    date: () => numbers((u) => Math.floor(u * 9000)),
    timestamp: () => numbers((u) => 1000 * Math.floor(u * 1e12)),
    string: () => texts((u) => (u > 0.9 ? `é😀${u}`.repeat(4) : u ? String(u) : '')),
    vector: () => vectorColumn(2, dense, [], null, valid),
  };
  return (types = Object.keys(makers)) => ({
    schema: types.map((type) => ({ name: `${type}é`, type })),
    batch: batchOf(rows, ...types.map((type) => makers[type]())),
  });
}

async function holdToWasm({ schema, batch }) {
  const writer = arrow.writer(schema);
  writer.add(batch, 0, batch.length);
  const [ours, theirs] = [await fileOf(sink, schema, [[batch]]), writer.flush()];
  const [back, expected] = [readBack(ours), readBack(theirs)];
  assert.deepEqual(back.schema, expected.schema);
  for (const { name } of schema) assert.deepEqual(valuesOf(back, name), valuesOf(expected, name), name);
  // The type, the path, the number of values, the statistics and the sizes.
  const facts = (file) => firstMetas(file).map((meta) => [1, 3, 5, 12, 16].map((id) => meta.get(id)));
  assert.deepEqual(facts(ours), facts(theirs));
  assert.ok(ours.length < 1.05 * theirs.length + 200);
  return firstMetas(ours);
}

test('writes the values and statistics that parquet-wasm does', async () => {
  const random = seeded(1);
  const draws = [
    () => null,
    () => 0,
    () => 0.95,
    random,
    () => (random() < 0.2 ? null : random()),
    (row) => (row % 100 < 40 ? null : Math.floor(20 * random()) / 20),
  ];
  for (const draw of draws) for (const rows of [1, 333]) await holdToWasm(columnsOf(rows, draw)());
  await holdToWasm({ schema: [{ name: 'empty', type: 'vector' }], batch: batchOf(9, vectorColumn(0, [])) });
});

test('goes on in plain pages once a dictionary is full', async () => {
  const random = seeded(2);
  const draw = (row) => (row % 50 === 0 ? null : row < 17_000 ? (row % 7) / 8 : 0.9 * random());
  for (const meta of await holdToWasm(columnsOf(52_000, draw)(['double', 'string', 'vector']))) {
    const encodings = getStructs(meta, 13).map((count) => getNumber(count, 2));
    assert.deepEqual(encodings, [0, 8, 0]);
  }
});

test('the bytes depend on the values, and not on batches or their dictionaries', async () => {
  const draw = (row) => (row % 11 === 0 ? null : (row % 13) / 13);
  const { schema, batch } = columnsOf(300, draw)();
  const parts = [0, 100, 200].map((from) => columnsOf(100, (row) => draw(from + row))().batch);
  assert.deepEqual(await fileOf(sink, schema, [parts]), await fileOf(sink, schema, [[batch]]));
});

test('describes the columns as parquet-wasm does, to Parquet and to Arrow', async () => {
  const { schema } = columnsOf(0, () => 0)();
  const [ours, theirs] = [footerOf(new Uint8Array(await fileOf(sink, schema, []))), arrow.footer(schema)];
  for (const id of [1, 2, 3, 7]) assert.deepEqual(ours.get(id), theirs.get(id));
  const entries = (footer) =>
    getStructs(footer, 5).map((entry) => [
      getText(entry, 1),
      tableFromIPC(Buffer.from(getText(entry, 2), 'base64')).schema.fields,
    ]);
  assert.deepEqual(entries(ours), entries(theirs));
});

test('a long text has short bounds, which are UTF-8', () => {
  const unit = fc.constantFrom('a', '\x7f', 'é', '\ud7ff', '\ufeff', '\uffff', '\u{10ffff}');
  const holds = (text) => {
    const bytes = Buffer.from(text);
    for (const [bound, side] of [
      [lowerBound(bytes), -1],
      [upperBound(bytes), 1],
    ]) {
      assert.equal(Buffer.compare(bound.bytes, bytes), bound.isExact ? 0 : side);
      assert.deepEqual(Buffer.from(String(bound.bytes)), bound.bytes);
    }
  };
  fc.assert(fc.property(fc.string({ unit, minLength: 15, maxLength: 50 }), holds), { seed: 3 });
  holds('\u{10ffff}'.repeat(20));
});

test('the decoder undoes packing and Snappy', () => {
  const random = seeded(4);
  const below = (limit) => Math.floor(limit * random());
  for (let trial = 0; trial < 200; trial++) {
    const [bits, length] = [1 + (trial % 17), trial % 20 === 0 ? 40_000 : 1 + below(300)];
    const repeats = [0, 0.5, 0.9, 0.999][below(4)];
    const numbers = new Int32Array(length);
    for (let at = 0; at < length; at++) numbers[at] = at && random() < repeats ? numbers[at - 1] : below(2 ** bits);
    const [packed, compressed] = [new Bytes(), new Bytes()];
    pack(numbers, bits, packed);
    assert.deepEqual(unpack(packed.view(), bits, length, 2 ** bits), numbers);
    for (const page of [new Uint8Array(numbers.buffer), new Uint8Array(packed.view())]) {
      compress(page, compressed.clear());
      assert.deepEqual(decompress(CODEC.snappy, compressed.view(), page.length, scratch(Uint8Array)), page);
    }
  }
});
