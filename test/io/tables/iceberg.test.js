import assert from 'node:assert/strict';
import { readFileSync, renameSync, rmSync, statSync, truncateSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { read } from '../../../lib/index.js';
import { snapshotOf } from '../../../lib/jobs/job/job-loop.js';
import { icebergTable, idsOf, LOCATION, put, unpack, written } from './support.js';

const ids = (...some) => some.map((id) => ({ id }));
const positions = (file, ...some) => ({
  content: 1,
  rows: some.map((pos) => ({ file_path: `${LOCATION}/data/${file}`, pos })),
});
const equalities = (...some) => ({ content: 2, equality_ids: [1], rows: ids(...some) });
const left = async (...files) => (await idsOf(read.iceberg(await icebergTable(files)))).sort();

test('a delete by position applies from its own commit back, and one by value only to earlier ones', async () => {
  const data = { rows: ids(1, 2, 3), sequence: 5 };
  for (const [sequence, byPosition, byValue] of [
    [4, [1, 2, 3], [1, 2, 3]],
    [5, [1, 3], [1, 2, 3]],
    [6, [1, 3], [1, 3]],
  ]) {
    assert.deepEqual(await left(data, { ...positions(0, 1), sequence }), byPosition);
    assert.deepEqual(await left(data, { ...equalities(2), sequence }), byValue);
  }
  // An update: the row that is written with the delete stays, until a later one.
  const updated = [data, { ...equalities(2), sequence: 6 }, { rows: ids(2), sequence: 6 }];
  assert.deepEqual(await left(...updated), [1, 2, 3]);
  assert.deepEqual(await left(...updated, { ...equalities(2), sequence: 7 }), [1, 3]);
  assert.deepEqual(
    await left(data, { rows: ids(4), sequence: 5, status: 2 }, { ...equalities(1), sequence: 6, status: 2 }),
    [1, 2, 3],
  );
});

test('a delete by value keeps to its partition, unless it has none, and may go by a column that the files lack', async () => {
  const data = [1, 2].map((part) => ({ rows: ids(7, 7 + part), part, sequence: 1 }));
  assert.deepEqual(await left(...data, { ...equalities(7, 9), part: 1, sequence: 2 }), [7, 8, 9]);
  assert.deepEqual(await left(...data, { ...equalities(7), sequence: 2 }), [8, 9]);
  assert.deepEqual(
    await left(...data, { content: 2, equality_ids: [1, 2], rows: [{ id: 7, part: 2 }], sequence: 2 }),
    [7, 8, 9],
  );
});

test("deletes still apply after the precision of a partition's decimal has been raised", async () => {
  // Avro holds -1.50 in 4 bytes as a decimal(9, 2), and in 8 as a decimal(18, 2).
  const [narrow, wide] = ['ffffff6a', 'ffffffffffffff6a'].map((hex) => Buffer.from(hex, 'hex'));
  const fields = [
    { id: 1, name: 'id', type: 'long' },
    { id: 2, name: 'part', type: 'decimal(18, 2)' },
  ];
  const deletes = [positions(0, 0), equalities(2)].map((file) => ({ ...file, part: wide, sequence: 2 }));
  const root = await icebergTable([{ rows: ids(1, 2, 3), part: narrow, sequence: 1 }, ...deletes], {
    schemas: [{ 'schema-id': 0, fields }],
  });
  assert.deepEqual(await read.iceberg(root).collect(), [{ id: 3, part: -1.5 }]);
});

test("a partition's field may be named in any script, as Java and pyiceberg leave it", async () => {
  const root = await icebergTable([{ rows: ids(1), part: 7, sequence: 1 }]);
  const manifest = readFileSync(`${root}/metadata/0.avro`);
  manifest.write('"öß"', manifest.indexOf('"part"'));
  put(`${root}/metadata/0.avro`, manifest);
  assert.deepEqual(await read.iceberg(root).collect(), [{ id: 1, part: 7 }]);
});

test('a file that partitions or bounds rule out is never opened', async () => {
  const root = await icebergTable([1, 2].map((part) => ({ rows: ids(part), part, sequence: 1 })));
  rmSync(`${root}/data/0`);
  assert.deepEqual(await read.iceberg(root).filter('part = 2').collect(), [{ id: 2, part: 2 }]);
  const { files, versions } = written('iceberg-0');
  const bare = read.iceberg(unpack(files.filter(([key]) => key.startsWith('metadata/'))));
  assert.equal(await bare.filter(`id > ${versions.at(-1).rows.at(-1).id + 100} OR at < '2023-01-01'`).count(), 0);
  await assert.rejects(bare.count(), /not there/);
});

test('the current metadata file is the hinted one or else the newest, and doubt is refused', async () => {
  const root = await icebergTable([{ rows: ids(1), sequence: 1 }]);
  const at = (name) => `${root}/metadata/${name}`;
  const full = readFileSync(at('v1.metadata.json'), 'utf8');
  const empty = JSON.stringify({ ...JSON.parse(full), 'current-snapshot-id': -1, 'table-uuid': 'other' });
  const found = async () => {
    const { notes, table } = await snapshotOf([root]);
    return `${table.files} ${notes.slice(1)}`;
  };
  put(at('version-hint.text'), '1\n');
  assert.equal(await found(), '1 ');
  put(at('v2.gz.metadata.json'), gzipSync(empty));
  assert.match(await found(), /^0 Its hint is behind/);

  renameSync(at('v1.metadata.json'), at('00009-a.metadata.json'));
  renameSync(at('v2.gz.metadata.json'), at('00010-b.gz.metadata.json'));
  await assert.rejects(found(), /version-hint\.text: it names "1"/);
  put(at('version-hint.text'), '00009-a');
  assert.equal(await found(), '1 ');
  rmSync(at('version-hint.text'));
  assert.match(await found(), /^0 No hint.*newest is taken: 00010-b/);
  put(at('00009-c.metadata.json'), empty);
  await assert.rejects(found(), /are of different tables/);
  put(at('00010-d.metadata.json'), full);
  await assert.rejects(found(), /00010-b.*00010-d.*at most one was committed/);
  assert.equal(await read.iceberg(at('00010-d.metadata.json')).count(), 1);
});

test('what we lack, and what would double or lose rows, is refused by name', async () => {
  const data = { rows: ids(1), sequence: 1 };
  for (const [files, metadata, message] of [
    [[data], { 'format-version': 3 }, /format version 3/],
    [[{ ...data, file_format: 'ORC' }], {}, /format "ORC"/],
    [[data], { properties: {} }, /no field ids/],
    [[data, { ...data, file_path: `${LOCATION}/data/0` }], {}, /lists a file twice/],
    [[{ ...data, file_size_in_bytes: 99 }], {}, /log says 99/],
    [[data, { ...positions(0, 1), sequence: 2 }], {}, /deletes a row of it that it does not have/],
    [[data, { ...equalities(1), equality_ids: [2], sequence: 2 }], {}, /lacks a column that its deletes go by/],
  ])
    await assert.rejects(read.iceberg(await icebergTable(files, metadata)).collect(), {
      code: 'INVALID_FILE',
      message,
    });

  const root = await icebergTable([data]);
  assert.equal(await read.iceberg(root, { snapshotId: 1n }).count(), 1);
  await assert.rejects(read.iceberg(root, { snapshotId: '22222' }).count(), /no snapshot 22222/);
  assert.throws(() => read.iceberg(root, { snapshotId: 2 ** 60 }), /would lose its digits/);
  truncateSync(`${root}/metadata/list.avro`, statSync(`${root}/metadata/list.avro`).size - 20);
  await assert.rejects(read.iceberg(root).count(), /list\.avro.*cut short/);
});
