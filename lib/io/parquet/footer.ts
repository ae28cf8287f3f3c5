import { FileError, inContext, LimitError } from '../../core/errors.js';
import { formatBytes, printable } from '../../core/wording.js';
import type { Range, ReadRange } from './ranges.js';
import {
  FormatError,
  getNumber,
  getStruct,
  requireCount,
  ThriftReader,
  type ThriftStruct,
  type ThriftType,
} from './thrift.js';

export const MAGIC = 'PAR1';
const ENCRYPTED_MAGIC = 'PARE';
/** The footer's length and the magic. */
const TRAILER_BYTES = 8;
/** Most footers fit in this, and so cost one request. */
const TAIL_BYTES = 2 ** 16;
const MAX_FOOTER_BYTES = 2 ** 28;

/** A footer's outline. Its parts are known by their place in the file, so that a shard fetches only its own. */
export interface Footer {
  readonly schemaAt: Range;
  /** Its list of keys and values, if it has one. */
  readonly metadataAt?: Range;
  readonly groups: readonly { readonly rows: number; readonly at: Range }[];
  slice(range: Range): Uint8Array;
}

/** One leaf column's pages in one row group. */
export interface Chunk {
  readonly at: Range;
  readonly codec: number;
  /** Nulls and empty lists count as one each. */
  readonly values: number;
  /** From the statistics, where there are any. */
  readonly nulls: number | undefined;
  readonly statistics?: ThriftStruct;
}

interface RowGroup {
  readonly rows: number;
  /** By the leaf's index. */
  readonly chunks: ReadonlyMap<number, Chunk>;
}

const TEXT_FILE = /\.(csv|tsv|jsonl?|ndjson)(\.gz|\.zst)?$/i;

/** What to throw for an error met while reading `path`. `part` narrows the place, as in `column "x" of `. */
export function explain(error: unknown, path: string, part = ''): unknown {
  if (!(error instanceof FormatError)) return part ? inContext(`In ${part}${printable(path)}`, error) : error;
  const cure = TEXT_FILE.test(path)
    ? 'Read it with read.csv or read.json, or convert it first.'
    : 'Replace the file or remove it.';
  const message = `Cannot read ${part}${printable(path)}: ${error.message}. ${cure}`;
  return new FileError('INVALID_FILE', message, { cause: error });
}

export async function readFooter(path: string, size: number, read: ReadRange): Promise<Footer> {
  if (size === 0) throw new FormatError('it is empty, and so not a Parquet file');
  const tailAt = Math.max(0, size - TAIL_BYTES);
  const tail = asBuffer(await read(tailAt, size));
  const magic = tail.subarray(-MAGIC.length).toString('latin1');
  if (magic === ENCRYPTED_MAGIC) throw new FormatError('it is encrypted');
  if (magic !== MAGIC || size < MAGIC.length + TRAILER_BYTES) {
    const head = asBuffer(tailAt === 0 ? tail : await read(0, MAGIC.length)).toString('latin1', 0, MAGIC.length);
    const cut = 'it starts as Parquet but has no footer, so it is truncated or still being written';
    throw new FormatError(head === MAGIC ? cut : 'it is not a Parquet file');
  }
  const length = tail.readUInt32LE(tail.length - TRAILER_BYTES);
  const end = size - TRAILER_BYTES;
  const start = end - length;
  if (start < MAGIC.length) throw new FormatError('its footer is longer than the file, so it is damaged');
  if (length > MAX_FOOTER_BYTES) {
    const sizes = `${formatBytes(length)}, over the limit of ${formatBytes(MAX_FOOTER_BYTES)}`;
    const cure = 'Write it as several files, or with larger row groups.';
    throw new LimitError('LIMIT_EXCEEDED', `The footer of ${printable(path)} is ${sizes}. ${cure}`);
  }
  return outline(start >= tailAt ? tail.subarray(start - tailAt, end - tailAt) : await read(start, end), start);
}

function outline(bytes: Uint8Array, start: number): Footer {
  const reader = new ThriftReader(bytes);
  const groups: { rows: number; at: Range }[] = [];
  let schemaAt: Range | undefined;
  let metadataAt: Range | undefined;
  const skipNested = (_: number, type: ThriftType): boolean => {
    if (type !== 'list' && type !== 'struct') return false;
    reader.skip(type);
    return true;
  };
  const file = reader.struct((id, type) => {
    if (type !== 'list') return false;
    const from = start + reader.at;
    if (id !== 4) reader.skip(type);
    if (id === 2) schemaAt = [from, start + reader.at];
    if (id === 5) metadataAt = [from, start + reader.at];
    for (let left = id === 4 ? reader.listHead().length : 0; left > 0; left--) {
      const groupAt = start + reader.at;
      const rows = requireCount(reader.struct(skipNested), 3, "a row group's number of rows");
      groups.push({ rows, at: [groupAt, start + reader.at] });
    }
    return true;
  });
  if (!schemaAt) throw new FormatError('its footer is damaged: it has no schema');
  const stated = requireCount(file, 3, 'its number of rows');
  // Some writers leave the total at 0.
  if (stated !== 0 && stated !== groups.reduce((rows, group) => rows + group.rows, 0)) {
    throw new FormatError('its footer is damaged: the row groups do not add up to its number of rows');
  }
  return { schemaAt, metadataAt, groups, slice: ([from, to]) => bytes.subarray(from - start, to - start) };
}

/** Parses consecutive row groups of a footer, keeping only the chunks of `leaves`. Those with no rows are left out. */
export function parseRowGroups(bytes: Uint8Array, leaves: ReadonlySet<number>, fileSize: number): RowGroup[] {
  const reader = new ThriftReader(bytes);
  const groups: RowGroup[] = [];
  while (reader.at < bytes.length) {
    const found = new Map<number, ThriftStruct>();
    const group = reader.struct((id, type) => {
      if (id !== 1 || type !== 'list') return false;
      for (let leaf = 0, { length } = reader.listHead(); leaf < length; leaf++) {
        if (leaves.has(leaf)) found.set(leaf, reader.struct());
        else reader.skip('struct');
      }
      return true;
    });
    const rows = requireCount(group, 3, "a row group's number of rows");
    if (rows === 0) continue;
    if (found.size < leaves.size) throw new FormatError('its footer is damaged: a row group lacks a column');
    groups.push({ rows, chunks: new Map([...found].map(([leaf, chunk]) => [leaf, parseChunk(chunk, fileSize)])) });
  }
  return groups;
}

function parseChunk(chunk: ThriftStruct, fileSize: number): Chunk {
  if (chunk.has(8)) throw new FormatError('a column that is used is encrypted');
  const meta = getStruct(chunk, 3);
  const data = requireCount(meta, 9, "a column's offset");
  // Some writers say 0 where there is no dictionary.
  const dictionary = getNumber(meta, 11) ?? 0;
  const from = dictionary > 0 && dictionary < data ? dictionary : data;
  const to = from + requireCount(meta, 7, "a column's size");
  if (from < MAGIC.length || to > fileSize) throw new FormatError('it is damaged: a column lies outside the file');
  return {
    at: [from, to],
    codec: requireCount(meta, 4, "a column's compression"),
    values: requireCount(meta, 5, "a column's number of values"),
    nulls: getNumber(getStruct(meta, 12), 3),
    statistics: getStruct(meta, 12),
  };
}

export function asBuffer({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}
