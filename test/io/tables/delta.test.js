import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, rmSync, truncateSync } from 'node:fs';
import { test } from 'node:test';
import { range, read } from '../../../lib/index.js';
import { SHARD_ROWS } from '../../../lib/io/sources/source.js';
import { snapshotOf } from '../../../lib/jobs/job/job-loop.js';
import { deltaTable, idsOf, plain, put, unpack, written } from './support.js';

const ids = (...some) => some.map((id) => ({ id }));
const withCheckpoint = [0, 1, 2, 3]
  .map((seed) => written(`delta-${seed}`))
  .find(({ files }) => files.some(([key]) => key.includes('.checkpoint.')));
const logOf = (root, version, ending = 'json') => `${root}/_delta_log/${String(version).padStart(20, '0')}.${ending}`;

test('only committed files count, once each, in the order in which they were added', async () => {
  const { root, add, commit } = deltaTable({ id: 'long' });
  assert.deepEqual(
    [await read.delta(root).collect(), (await snapshotOf([root])).schema],
    [[], [{ name: 'id', type: 'long' }]],
  );
  const [first, second, third] = [await add(ids(3)), await add(ids(2)), await add(ids(1)), await add(ids(99))];
  commit(third, second, first);
  commit({ add: { ...first.add, path: `file://${encodeURI(root)}/${first.add.path}` } });
  commit({ remove: second.add });
  put(`${root}/_delta_log/_staged_commits/00000000000000000004.json`, JSON.stringify({ remove: first.add }));
  assert.deepEqual(await idsOf(read.delta(root)), [3, 1]);
  assert.deepEqual(await idsOf(read.delta(root, { version: 2 })), [3, 2, 1]);
  await assert.rejects(read.delta(root, { version: 4 }).count(), /no version 4\. Its latest is 3/);
  rmSync(`${root}/${second.add.path}`);
  await assert.rejects(read.delta(root, { version: 2 }).count(), {
    code: 'PATH_NOT_FOUND',
    message: /part-1.*vacuumed/,
  });
  truncateSync(logOf(root, 3), 20);
  await assert.rejects(read.delta(root).count(), { code: 'INVALID_FILE', message: /0003\.json: it is damaged/ });
  rmSync(logOf(root, 1));
  await assert.rejects(read.delta(root).count(), /commit 1 is missing/);
});

test('a checkpoint stands for the commits before it, and one that is incomplete or damaged is passed over', async () => {
  const { files, versions } = withCheckpoint;
  const root = unpack(files);
  const rowsOf = async (folder) => plain(await read.delta(folder).collect());
  const checkpoints = readdirSync(`${root}/_delta_log`).filter((name) => name.includes('.checkpoint.'));
  const [latest, covered] = [versions.at(-1).options.version, Number.parseInt(checkpoints.at(-1), 10)];

  const cleaned = unpack(files);
  for (let version = 0; version <= covered; version++) rmSync(logOf(cleaned, version));
  cpSync(`${root}/_delta_log/${checkpoints[0]}`, logOf(cleaned, latest, 'checkpoint.0000000001.0000000002.parquet'));
  assert.deepEqual(await rowsOf(cleaned), versions.at(-1).rows);
  await assert.rejects(read.delta(cleaned, { version: 0 }).count(), /no longer has version 0/);

  truncateSync(logOf(root, covered, 'checkpoint.parquet'), 900);
  assert.deepEqual(await rowsOf(root), versions.at(-1).rows);
});

test('a checkpoint in JSON holds actions, and names sidecars', async () => {
  const { files, versions } = withCheckpoint;
  const [key, bytes] = files.findLast(([name]) => name.includes('.checkpoint.'));
  const covered = Number(/\d{20}/.exec(key));
  const isLater = (name) => Number(/\d{20}/.exec(name)) > covered;
  const root = unpack(files.filter(([name]) => !name.startsWith('_delta_log') || isLater(name)));
  put(`${root}/_delta_log/_sidecars/a b.parquet`, bytes);
  const heads = files
    .filter(([name]) => /\d\.json$/.test(name) && !isLater(name))
    .flatMap(([, text]) =>
      String(text)
        .split('\n')
        .filter((line) => /^{"(protocol|metaData)"/.test(line)),
    );
  const sidecar = JSON.stringify({ sidecar: { path: 'a%20b.parquet', sizeInBytes: bytes.length } });
  put(logOf(root, covered, 'checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json'), [...heads, sidecar].join('\n'));
  assert.deepEqual(plain(await read.delta(root).collect()), versions.at(-1).rows);
});

test("a mapped column goes by its physical name, so a new column of an old one's name is null", async () => {
  const mapped = (type, name) => ({ type, metadata: { 'delta.columnMapping.physicalName': name } });
  const { root, add, commit } = deltaTable(
    { id: mapped('long', 'c1'), old: mapped('string', 'c2'), on: mapped('boolean', 'c3'), small: mapped('byte', 'c4') },
    {
      protocol: { minReaderVersion: 2 },
      partitionColumns: ['on', 'small'],
      configuration: { 'delta.columnMapping.mode': 'name' },
    },
  );
  commit(await add([{ c1: 1, id: 7, old: 'dropped' }], { partitionValues: { c3: 'true', c4: '-5' } }));
  const rows = [{ id: 1, old: null, on: true, small: -5 }];
  assert.deepEqual(await read.delta(root).collect(), rows);
  await read.delta(root).write.parquet(`${root}.parquet`);
  assert.deepEqual(await read.parquet(`${root}.parquet`).collect(), rows);
  commit(await add([{ c1: 2 }], { partitionValues: { c3: 'maybe' } }));
  await assert.rejects(read.delta(root).count(), /"maybe" of "on" is no boolean/);
});

test('a column that is mapped by id goes by that in the files, and by its physical name in the log', async () => {
  const mapped = (type, id, physicalName) => ({
    type,
    metadata: { 'delta.columnMapping.id': id, 'delta.columnMapping.physicalName': physicalName },
  });
  // The file has the columns a, b and c with the ids 1, 2 and 3, and in c the fields d and e with 4 and 5.
  const { root, commit } = deltaTable(
    {
      id: mapped('long', 2, 'a'),
      added: mapped('long', 6, 'b'),
      home: mapped({ type: 'struct', fields: [{ name: 'floor', ...mapped('long', 5, 'd') }] }, 3, 'c3'),
      part: mapped('integer', 7, 'c7'),
    },
    {
      protocol: { minReaderVersion: 2 },
      partitionColumns: ['part'],
      configuration: { 'delta.columnMapping.mode': 'id' },
    },
  );
  const bytes = readFileSync('test/fixtures/field-ids.parquet');
  put(`${root}/kept`, bytes);
  const add = (path, id) => {
    const stats = JSON.stringify({ numRecords: 1, minValues: { a: id }, maxValues: { a: id } });
    return { add: { path, size: bytes.length, modificationTime: 0, partitionValues: { c7: '9' }, stats } };
  };
  commit(add('kept', 20), add('ruled-out', 10));
  assert.deepEqual(await read.delta(root).filter('id = 20').collect(), [
    { id: 20, added: null, 'home.floor': 50, part: 9 },
  ]);
});

test('what we lack is refused by name', async () => {
  for (const [options, message] of [
    [{ protocol: { minReaderVersion: 4 } }, /reader version 4/],
    [
      { protocol: { minReaderVersion: 3, readerFeatures: ['deletionVectors', 'catalogManaged'] } },
      /reader feature "catalogManaged"/,
    ],
    [{ format: { provider: 'orc' } }, /format "orc"/],
  ])
    await assert.rejects(read.delta(deltaTable({ id: 'long' }, options).root).count(), {
      code: 'INVALID_FILE',
      message,
    });

  const { root, add, commit } = deltaTable({ id: 'long', v: 'variant', at: 'timestamp_ntz' });
  commit(await add(range(1).withColumn('at', "DATE '2024-01-01'")));
  assert.deepEqual(await idsOf(read.delta(root)), [0]);
  await assert.rejects(read.delta(root).select('v').collect(), /type variant/);
  await assert.rejects(
    read.delta(root).select('at').collect(),
    /"at" is of the type date, and the table's is timestamp/,
  );
  await assert.rejects(read.parquet(root).count(), /Delta Lake table.*read\.delta/);
  await assert.rejects(read.iceberg(root).count(), /Expected one table of Iceberg/);
  commit(await add(ids(1), { path: 'abfss://box@account/a.parquet' }));
  await assert.rejects(read.delta(root).count(), /abfss: addresses/);
});

test('a file that the log rules out is never opened, and bounds that were cut short rule out too little', async () => {
  const { root, add, commit } = deltaTable(
    { id: 'long', name: 'string', at: 'timestamp', x: 'float', part: 'integer' },
    { partitionColumns: ['part'] },
  );
  const bounds = { id: 5, name: 'abc', at: '2024-01-01T00:00:00.000Z', x: 0.7 };
  const stats = (values) => JSON.stringify({ numRecords: 1, minValues: values, maxValues: values });
  const row = range(1)
    .withColumn('id', 'id + 5')
    .withColumn('name', "'abcdef'")
    .withColumn('at', "TIMESTAMP '2024-01-01 00:00:00.000900'")
    .withColumn('x', 'CAST(0.7 AS FLOAT)');
  const gone = (path, more) => ({ add: { path, size: 100, modificationTime: 0, ...more } });
  commit(
    await add(row, { stats: stats(bounds), partitionValues: { part: '1' } }),
    gone('by-partition', { stats: stats(bounds), partitionValues: { part: '2' } }),
    gone('by-statistics', { stats: stats({ id: 9 }), partitionValues: { part: '1' } }),
  );
  const wanted = read.delta(root).filter('part = 1 AND id < 8');
  assert.deepEqual(await idsOf(wanted.filter("name > 'abcd' AND at > '2024-01-01 00:00:00.0005' AND x < 0.7D")), [5]);
  await assert.rejects(read.delta(root).filter('part = 1').count(), /by-statistics/);
});

test('a greatest text that Delta 3.2 cut short at an emoji does not rule its own row out', async () => {
  const { root, add, commit } = deltaTable({ name: 'string' });
  // It keeps 32 units of UTF-16, so the second emoji is cut in half.
  const [whole, half] = ['a'.repeat(32), 'b'.repeat(31)];
  for (const [prefix, greatest] of [
    [whole, `${whole}\ufffd`],
    [half, `${half}?\ufffd`],
  ]) {
    const stats = JSON.stringify({ numRecords: 1, minValues: { name: prefix }, maxValues: { name: greatest } });
    commit(await add([{ name: `${prefix}🌼 and more` }], { stats }));
    assert.equal(await read.delta(root).filter(`name = '${prefix}🌼 and more'`).count(), 1, greatest);
  }
});

test('a large file is shared out by its row groups, and a deletion vector applies in each', async () => {
  const { root, add, commit } = deltaTable({ id: 'long' });
  const rows = 3 * SHARD_ROWS + 5;
  const { runs } = JSON.parse(readFileSync('test/fixtures/bitmaps.json', 'utf8'));
  const deletionVector = {
    storageType: 'i',
    pathOrInlineDv: runs.z85,
    sizeInBytes: runs.size,
    cardinality: runs.count,
  };
  commit(await add(range(rows), { deletionVector }));
  const { shards } = await snapshotOf([root]);
  assert.deepEqual(
    [shards.flatMap(({ files }) => files).length, shards.reduce((sum, shard) => sum + shard.rows, 0)],
    [3, rows - runs.count],
  );
  const left = await idsOf(read.delta(root));
  assert.deepEqual(
    [left.length, left.reduce((sum, id) => sum + id, 0)],
    [rows - runs.count, (rows * (rows - 1)) / 2 - runs.sum],
  );
});
