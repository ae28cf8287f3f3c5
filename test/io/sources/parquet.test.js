import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { isUserError } from '../../../lib/core/errors.js';
import { isIgnored } from '../../../lib/io/sources/listing.js';
import { parquet } from '../../../lib/io/sources/parquet.js';
import { localStore } from '../../../lib/io/storage/local.js';
import { startFakeS3 } from '../../support/fake-s3.js';
import { batchesOf, bytesOf, fixture, folderWith, resolve, spell, valuesOf } from './parquet-support.js';

const tiny = bytesOf('differ/1.parquet');
const keysOf = ({ shards }) => shards.flatMap(({ pieces }) => pieces.map(({ key }) => key));

async function drain(batches) {
  for await (const _ of batches);
}

// This one comes first, while nothing is loaded.
test('parquet-wasm is loaded only for a column that needs it', async () => {
  const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((path) => /parquet_wasm/.test(path));
  const snapshot = await resolve(fixture('noise.parquet'));
  await drain(batchesOf(snapshot, []));
  await drain(batchesOf(snapshot, ['a']));
  assert.equal(isLoaded(), false);
  await drain(batchesOf(await resolve(fixture('long.parquet')), ['id']));
  assert.equal(isLoaded(), true);
});

test('markers, hidden and temporary files are ignored', () => {
  const ignored = [
    '_SUCCESS',
    '.a.crc',
    '_temporary/0/a',
    'a/.b/c',
    'a/',
    'a_$folder$',
    'a.parquet._COPYING_',
    'a.tmp',
  ];
  assert.deepEqual(ignored.filter(isIgnored), ignored);
  assert.deepEqual(['a', 'a_b/c.parquet', '_day=1/a', 'tmp/a.temperature'].filter(isIgnored), []);
});

test("a streaming query's folder is read with a warning", async () => {
  const { warnings } = await resolve(folderWith({ a: tiny, '_spark_metadata/0': 'v1' }));
  assert.match(warnings.join(), /_spark_metadata is not read.*may count twice/);
  assert.equal((await resolve(folderWith({ a: tiny, _metadata: 'x' }))).warnings, undefined);
});

test('text that is read as Parquet is pointed to its own reader', async () => {
  await assert.rejects(resolve(folderWith({ 'a.csv': 'a,b\n1,2\n' })), {
    message: /not a Parquet file. Read it with read.csv/,
  });
});

test('files are sorted bytewise, and keyed below the root', async () => {
  const keys = ['B', 'a b+%é.parquet', 'a/z/part', 'ab/part', '\uff21', '😀'];
  const folder = folderWith({ ...Object.fromEntries(keys.map((key) => [key, tiny])), _SUCCESS: 'x', empty: '' });
  assert.deepEqual(keysOf(await resolve(folder)), keys);
  assert.deepEqual(keysOf(await resolve(join(folder, 'a/z/part'))), ['part']);
  const list = ['ab', 'a/z/part', 'a'].map((name) => join(folder, name));
  assert.deepEqual(keysOf(await resolve(...list)), ['a/z/part', 'ab/part']);
});

test('a large file is cut at row groups, and each row keeps its position', async () => {
  const snapshot = await resolve(fixture('groups.parquet'));
  const outline = snapshot.shards.map(({ rows, pieces: [{ groups, start }] }) => [rows, start, ...groups]);
  assert.deepEqual(outline, [
    [600_000, 0, 0, 2],
    [600_000, 600_000, 2, 4],
    [100_000, 1_200_000, 4, 5],
  ]);
  for await (const { length, origin, columns } of batchesOf(snapshot, ['id'])) {
    assert.deepEqual([columns[0].values[0], columns[0].values[length - 1]], [origin.start, origin.start + length - 1]);
  }
});

test('small files are bundled, by rows and by number', async () => {
  const copies = (count, bytes) =>
    folderWith(Object.fromEntries(Array.from({ length: count }, (_, at) => [at, bytes])));
  const sizesOf = ({ shards }) => shards.map(({ pieces }) => pieces.length);
  const many = await resolve(copies(450, tiny));
  assert.deepEqual(sizesOf(many), [200, 200, 50]);
  assert.equal((await valuesOf(many, 'n')).length, 450);
  assert.deepEqual(sizesOf(await resolve(copies(6, bytesOf('long.parquet')))), [4, 2]);
});

test('S3 gives the same shards and values as the disk', async (t) => {
  const s3 = await startFakeS3();
  t.after(() => s3.close());
  Object.assign(process.env, s3.env, { AWS_EC2_METADATA_DISABLED: 'true' });
  const files = { 'a b+é': tiny, 'sub/c': bytesOf('differ/2.parquet'), _SUCCESS: '' };
  for (const [key, bytes] of Object.entries({ ...files, 'sub/': '' })) s3.put('bucket', `data/${key}`, bytes);
  s3.put('bucket', 'data2/other', tiny);
  const [remote, local] = [await resolve('s3://bucket/data'), await resolve(folderWith(files))];
  const placeless = ({ shards }) => JSON.stringify(shards, (key, value) => (key === 'entry' ? value.size : value));
  assert.equal(placeless(remote), placeless(local));
  assert.deepEqual(await valuesOf(remote, 'n'), [1, 2 ** 40]);
});

test('columns are matched by name and widened, and an empty file has no say', async () => {
  const snapshot = await resolve(fixture('differ'));
  assert.deepEqual(snapshot.schema.slice(0, 4), [
    { name: 'n', type: 'long' },
    { name: 'x', type: 'double' },
    { name: 't', type: 'string' },
    { name: 'd', type: 'decimal', precision: 6, scale: 3 },
  ]);
  const values = await Promise.all(['n', 'x', 't', 'd'].map((name) => valuesOf(snapshot, name)));
  assert.deepEqual(values, [
    [1, 2 ** 40],
    [2 ** 53, 0.5],
    [null, 'b'],
    [123.4, 0.125],
  ]);
  for (const [name, message] of [
    ['mixed', /string in .*1.parquet but long in .*2.parquet/],
    ['early', /is in .*1.parquet but not in .*2.parquet/],
    ['late', /is in .*2.parquet but not in .*1.parquet/],
  ]) {
    await assert.rejects(valuesOf(snapshot, name), { code: 'COLUMN_UNREADABLE', message });
  }
  const empty = await resolve(fixture('differ/0-empty.parquet'));
  assert.deepEqual(empty, { schema: [{ name: 'other', type: 'string' }], shards: [] });
});

test('only the used columns are fetched, and neighbours in one request', async (t) => {
  const snapshot = await resolve(fixture('noise.parquet'));
  const { mock } = t.mock.method(localStore, 'readRange');
  const columnBytes = 4500 * 8;
  for (const [names, requests] of [
    [[], 0],
    [['b'], 2],
    [['b', 'a'], 2],
    [['a', 'c'], 3],
  ]) {
    mock.resetCalls();
    const meter = { bytesRead: 0 };
    await drain(batchesOf(snapshot, names, meter));
    assert.equal(mock.callCount(), requests);
    assert.equal(
      meter.bytesRead,
      mock.calls.reduce((sum, { arguments: [, from, to] }) => sum + to - from, 0),
    );
    assert.equal(Math.round((meter.bytesRead / columnBytes) * 10), names.length * 10);
  }
});

test('a read that fails, even ahead of its turn, is raised as it is', async (t) => {
  const snapshot = await resolve(fixture('groups.parquet'));
  const { mock } = t.mock.method(localStore, 'readRange');
  const failure = new Error('disk on fire');
  for (const call of [0, 1, 2]) {
    mock.resetCalls();
    mock.mockImplementationOnce(() => Promise.reject(failure), call);
    await assert.rejects(drain(batchesOf(snapshot, ['id'])), failure);
  }
});

test('a file replaced after the snapshot is not read', async () => {
  const folder = folderWith({ a: tiny });
  const snapshot = await resolve(folder);
  writeFileSync(join(folder, 'a'), bytesOf('differ/2.parquet'));
  await assert.rejects(valuesOf(snapshot, 'n'), { code: 'FILE_CHANGED' });
});

test('resolving can be cancelled', async () => {
  const source = { kind: 'parquet', paths: [fixture('differ')] };
  await assert.rejects(parquet.resolve(source, AbortSignal.abort()), { code: 'CANCELLED' });
});

test('a bad path or file is named, with the reason', async () => {
  await assert.rejects(resolve(join(folderWith({}), 'gone')), { code: 'PATH_NOT_FOUND', message: /gone/ });
  await assert.rejects(resolve(folderWith({})), { code: 'NO_DATA_FILES' });
  await assert.rejects(resolve(folderWith({ _SUCCESS: '' })), { code: 'NO_DATA_FILES', message: /1 file/ });
  await assert.rejects(resolve(join(folderWith({ bad: '' }), 'bad')), { code: 'INVALID_FILE', message: /is empty/ });
  for (const [bad, message] of [
    [tiny.subarray(0, -1), /bad: .*truncated/],
    [bytesOf('noise.parquet').subarray(0, 90_000), /bad: .*truncated/],
    ['a,b\n1,2\n', /bad: it is not a Parquet file/],
    ['PARE....PARE', /bad: it is encrypted/],
    [Buffer.concat([tiny.subarray(0, 4), tiny.subarray(-100)]), /bad: its footer is longer than the file/],
  ]) {
    await assert.rejects(resolve(folderWith({ a: tiny, bad })), { name: 'FileError', code: 'INVALID_FILE', message });
  }
});

test('a page that fails its checksum is refused', async () => {
  const bad = bytesOf('noise.parquet');
  bad[1000] ^= 1;
  const snapshot = await resolve(folderWith({ bad }));
  await assert.rejects(valuesOf(snapshot, 'a'), { code: 'INVALID_FILE', message: /"a" of .*bad: .*checksum/ });
  assert.equal((await valuesOf(snapshot, 'b')).length, 4500);
});

test('damage anywhere gives only our own errors, and leaves the reader working', async () => {
  const sound = await resolve(fixture('types.parquet'));
  const before = await valuesOf(sound, 'text', spell);
  const files = ['types.parquet', 'types-plain.parquet', 'spark-vectors.parquet', 'odd.parquet', 'int96.parquet'].map(
    bytesOf,
  );
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  let refused = 0;
  const survives = async (file, bytes) => {
    const bad = Buffer.from(file);
    for (const [at, byte] of bytes) bad[at % bad.length] = byte;
    try {
      const snapshot = await resolve(folderWith({ bad }));
      await drain(
        batchesOf(
          snapshot,
          snapshot.schema.flatMap(({ name, problem }) => (problem ? [] : [name])),
        ),
      );
    } catch (error) {
      if (!isUserError(error) || !error.message.includes('bad')) throw error;
      refused++;
    }
  };
  await fc.assert(fc.asyncProperty(fc.constantFrom(...files), fc.noBias(changes), survives), { seed: 1, numRuns: 200 });
  assert.ok(refused > 50);
  assert.deepEqual(await valuesOf(sound, 'text', spell), before);
});
