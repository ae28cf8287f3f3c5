import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { deflateRawSync, gunzipSync } from 'node:zlib';
import avsc from 'avsc';
import { fromRows } from '../../../lib/index.js';
import { workspace } from '../../jobs/job/support.js';

export const scratch = workspace();

export function put(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

/** A table that test/reference/tables.py made: its files, and its rows at each version. */
export function written(name, folder = 'test/fixtures/tables') {
  const { files, versions } = JSON.parse(gunzipSync(readFileSync(`${folder}/${name}.json.gz`)));
  return { versions, files: Object.entries(files).map(([key, text]) => [key, Buffer.from(text, 'base64')]) };
}

let folders = 0;
export function unpack(files) {
  const root = scratch.path(`table ${folders++}`);
  for (const [key, bytes] of files) put(`${root}/${key}`, bytes);
  return root;
}

export const plain = (rows) => JSON.parse(JSON.stringify(rows)).sort((a, b) => a.id - b.id);
export const idsOf = async (dataset) => (await dataset.select('id').collect()).map(({ id }) => id);

async function dataFile(root, name, rows) {
  mkdirSync(dirname(`${root}/${name}`), { recursive: true });
  await (Array.isArray(rows) ? fromRows(rows) : rows).write.parquet(`${root}/${name}`);
  return statSync(`${root}/${name}`).size;
}

/** Writes a Delta log by hand, for what no writer here makes. */
export function deltaTable(columns, { root = unpack([]), protocol = { minReaderVersion: 1 }, ...metaData } = {}) {
  let version = 0;
  let files = 0;
  const commit = (...actions) =>
    put(
      `${root}/_delta_log/${String(version++).padStart(20, '0')}.json`,
      actions.map((one) => `${JSON.stringify(one)}\n`).join(''),
    );
  const fields = Object.entries(columns).map(([name, type]) => ({ name, ...(type.type ? type : { type }) }));
  commit({ protocol }, { metaData: { schemaString: JSON.stringify({ type: 'struct', fields }), ...metaData } });
  async function add(rows, more) {
    const path = `part-${files++}.parquet`;
    return {
      add: { path, size: await dataFile(root, path, rows), modificationTime: files, partitionValues: {}, ...more },
    };
  }
  return { root, commit, add };
}

const orNull = (name, type) => ({ name, type: ['null', type], default: null });
const record = (name, fields) => ({ type: 'record', name, fields });
const ENTRY = record('entry', [
  { name: 'status', type: 'int', default: 1 },
  orNull('sequence_number', 'long'),
  {
    name: 'data_file',
    type: record('file', [
      { name: 'content', type: 'int', default: 0 },
      { name: 'file_path', type: 'string' },
      { name: 'file_format', type: 'string', default: 'PARQUET' },
      {
        name: 'partition',
        type: record('partition', [{ name: 'part', type: ['null', 'int', 'bytes'], default: null }]),
      },
      ...['record_count', 'file_size_in_bytes'].map((name) => ({ name, type: 'long' })),
      orNull('equality_ids', { type: 'array', items: 'int' }),
    ]),
  },
]);

function avro(schema, rows) {
  const [long, bytes, sync] = [avsc.Type.forSchema('long'), avsc.Type.forSchema('bytes'), Buffer.alloc(16, 7)];
  const meta = { 'avro.schema': Buffer.from(JSON.stringify(schema)), 'avro.codec': Buffer.from('deflate') };
  const type = avsc.Type.forSchema(schema);
  const data = deflateRawSync(Buffer.concat(rows.map((row) => type.toBuffer(row))));
  const head = avsc.Type.forSchema({ type: 'map', values: 'bytes' }).toBuffer(meta);
  return Buffer.concat([Buffer.from('Obj\x01'), head, sync, long.toBuffer(rows.length), bytes.toBuffer(data), sync]);
}

export const LOCATION = 's3a://elsewhere/table';

/**
 * An Iceberg table of the columns `id` and `part`, partitioned by the second. Each of `files` has its `rows` and its
 * `sequence`, and is named by its place in the list. One that has no `part` is of an unpartitioned spec.
 */
export async function icebergTable(files, metadata = {}) {
  const root = unpack([]);
  const manifests = [];
  for (const [at, { rows, sequence, part, status, ...more }] of files.entries()) {
    const size = await dataFile(root, `data/${at}`, rows);
    const file = {
      file_path: `${LOCATION}/data/${at}`,
      partition: { part },
      record_count: rows.length,
      file_size_in_bytes: size,
    };
    put(`${root}/metadata/${at}.avro`, avro(ENTRY, [{ status, data_file: { ...file, ...more } }]));
    manifests.push({
      manifest_path: `${LOCATION}/metadata/${at}.avro`,
      sequence_number: sequence,
      partition_spec_id: Number(part !== undefined),
    });
  }
  const types = { manifest_path: 'string', sequence_number: 'long', partition_spec_id: 'int' };
  put(
    `${root}/metadata/list.avro`,
    avro(
      record(
        'manifest',
        Object.entries(types).map(([name, type]) => ({ name, type })),
      ),
      manifests,
    ),
  );
  const fields = ['id', 'part'].map((name, at) => ({ id: at + 1, name, type: 'long' }));
  const text = JSON.stringify({
    'format-version': 2,
    location: LOCATION,
    schemas: [{ 'schema-id': 0, fields }],
    'current-schema-id': 0,
    'partition-specs': [[], [{ 'source-id': 2, transform: 'identity' }]].map((own, at) => ({
      'spec-id': at,
      fields: own,
    })),
    'current-snapshot-id': 1,
    snapshots: [{ 'snapshot-id': 1, 'manifest-list': `${LOCATION}/metadata/list.avro` }],
    properties: {
      'schema.name-mapping.default': JSON.stringify(fields.map(({ id, name }) => ({ 'field-id': id, names: [name] }))),
    },
    ...metadata,
  });
  put(`${root}/metadata/v1.metadata.json`, text);
  return root;
}
