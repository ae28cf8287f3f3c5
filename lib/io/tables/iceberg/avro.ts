/** Avro's container files. avsc decodes the records. Its own reader of files takes one that is cut short for whole. */
import { inflateRawSync } from 'node:zlib';
import avsc from 'avsc';
import { decompress as unzstd } from 'fzstd';
import { narrow } from '../../../core/sql/numbers.js';
import { CODEC, decompress, varintAt } from '../../parquet/codecs.js';

const { Type, types } = avsc;

/** avsc refuses a long past 2^53, as snapshot ids are. */
const LONG = types.LongType.__with({
  fromBuffer: (bytes: Buffer) => narrow(bytes.readBigInt64LE()),
  toBuffer: () => Buffer.alloc(8),
  fromJSON: Number,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === 'number' || typeof value === 'bigint',
  compare: (a: number, b: number) => Math.sign(a - b),
});
const typeOf = (schema: unknown): avsc.Type =>
  Type.forSchema(schema as avsc.Schema, {
    typeHook: (part) => (part === 'long' || (part as { type?: unknown }).type === 'long' ? LONG : undefined),
    wrapUnions: 'never',
  });

const SYNC = { name: 'sync', type: { type: 'fixed', name: 'Sync', size: 16 } };
const HEADER = typeOf({
  type: 'record',
  name: 'Header',
  fields: [{ name: 'meta', type: { type: 'map', values: 'bytes' } }, SYNC],
});
const BLOCK = typeOf({
  type: 'record',
  name: 'Block',
  fields: [{ name: 'count', type: 'long' }, { name: 'data', type: 'bytes' }, SYNC],
});
const MAGIC = 'Obj\x01';

const CODECS = new Map<string, (bytes: Buffer) => Uint8Array>([
  ['null', (bytes) => bytes],
  ['deflate', (bytes) => inflateRawSync(bytes)],
  ['zstandard', (bytes) => unzstd(bytes)],
  // A checksum follows the block.
  [
    'snappy',
    (bytes) => decompress(CODEC.snappy, bytes.subarray(0, -4), varintAt(bytes, 0)[0], (size) => new Uint8Array(size)),
  ],
]);

export interface AvroFile<Row> {
  readonly metadata: (key: string) => string | undefined;
  readonly rows: Iterable<Row>;
}

let compiled: { schema: string; type: avsc.Type } | undefined;

export function readAvro<Row>(bytes: Buffer): AvroFile<Row> {
  if (bytes.toString('latin1', 0, MAGIC.length) !== MAGIC) throw new RangeError('it is not an Avro file');
  const { value: header, offset: start } = decode<{ meta: Record<string, Buffer>; sync: Buffer }>(
    HEADER,
    bytes,
    MAGIC.length,
  );
  const metadata = (key: string): string | undefined => header.meta[key]?.toString();
  const [schema = '', codec = 'null'] = ['avro.schema', 'avro.codec'].map(metadata);
  const expand = CODECS.get(codec);
  if (!expand) throw new RangeError(`it is compressed with ${codec}, which shardfit lacks`);
  // A table's manifests mostly have one schema, and compiling it takes longer than reading one.
  if (compiled?.schema !== schema) compiled = { schema, type: typeOf(JSON.parse(schema, withAsciiNames)) };
  const { type } = compiled;

  const rows = function* (): Generator<Row> {
    for (let at = start; at < bytes.length; ) {
      const { value: block, offset } = decode<{ count: number; data: Buffer; sync: Buffer }>(BLOCK, bytes, at);
      if (!block.sync.equals(header.sync)) throw new RangeError('a block does not end in its marker');
      const { buffer, byteOffset, length } = expand(block.data);
      const data = Buffer.from(buffer, byteOffset, length);
      let inBlock = 0;
      for (let left = Math.min(block.count, length); left > 0; left--) {
        const row = decode<Row>(type, data, inBlock);
        inBlock = row.offset;
        yield row.value;
      }
      if (inBlock !== length) throw new RangeError('a block holds more than its records');
      at = offset;
    }
  };
  return { metadata, rows: rows() };
}

/** avsc takes only ASCII for a field's name, and a partition's field is named after a column, in any script. */
function withAsciiNames(key: string, value: unknown): unknown {
  if (key !== 'fields') return value;
  return (value as { name: string }[]).map((field) =>
    /^[a-z_]\w*$/i.test(field.name) ? field : { ...field, name: `_${Buffer.from(field.name).toString('hex')}` },
  );
}

function decode<T>(type: avsc.Type, bytes: Buffer, at: number): { value: T; offset: number } {
  const decoded = type.decode(bytes, at);
  if (decoded.offset < 0) throw new RangeError('it is cut short');
  return decoded;
}
