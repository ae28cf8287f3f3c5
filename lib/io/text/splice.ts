/** Makes a Parquet file of the row groups of some copies of text, as they are, which saves encoding them again. */
import { MAGIC } from '../parquet/footer.js';
import type { Range } from '../parquet/ranges.js';
import {
  getNumber,
  getStruct,
  getStructs,
  readThrift,
  requireCount,
  ThriftReader,
  type ThriftStruct,
  thrift,
  writeThrift,
} from '../parquet/thrift.js';
import { countRows } from '../sources/listing.js';
import type { ParquetPiece } from '../sources/parquet-read.js';
import { type Entry, storeFor } from '../storage/index.js';
import { rangeOf } from './file-text.js';
import { GROUP_ROWS } from './grouped-batch.js';

// Field ids, from parquet.thrift.
const FILE = { rows: 3, rowGroups: 4 };
const ROW_GROUP = { columns: 1, offset: 5 };
const CHUNK = { offset: 2, meta: 3 };
const META = { size: 7, dataPage: 9, dictionaryPage: 11 };

const LENGTH_BYTES = 4;

/** Many small files would make as many small row groups, which are slow to read. */
export function isWorthSplicing(pieces: readonly ParquetPiece[]): boolean {
  return pieces.length > 0 && countRows(pieces) >= GROUP_ROWS * (pieces.length - 1);
}

/** The file's bytes, in runs that each serve until the next is asked for. */
export async function* splice(pieces: readonly ParquetPiece[], outline: ThriftStruct): AsyncGenerator<Uint8Array> {
  const all: ThriftStruct[] = [];
  let written = MAGIC.length;
  yield Buffer.from(MAGIC);
  for (const { entry, groupsAt, groups } of pieces) {
    const reader = new ThriftReader(await storeFor(entry.path).readRange(entry, ...groupsAt));
    for (let at = groups[0]; at < groups[1]; at++) {
      const group = reader.struct();
      const [from, to] = extentOf(group);
      yield* rangeOf(entry, from, to);
      move(group, written - from);
      all.push(group);
      written += to - from;
    }
  }
  const rowGroups = all.map((value) => ({ type: 'struct', value }) as const);
  const footer = writeThrift(
    new Map(outline)
      .set(FILE.rows, thrift.i64(countRows(pieces)))
      .set(FILE.rowGroups, thrift.list('struct', rowGroups)),
  );
  const tail = Buffer.alloc(LENGTH_BYTES + MAGIC.length);
  tail.write(MAGIC, tail.writeUInt32LE(footer.length));
  yield footer;
  yield tail;
}

/** A copy's footer, without its row groups. */
export async function outlineOf(entry: Entry): Promise<ThriftStruct> {
  const store = storeFor(entry.path);
  const end = entry.size - MAGIC.length - LENGTH_BYTES;
  const length = Buffer.from(await store.readRange(entry, end, entry.size)).readUInt32LE();
  return readThrift(await store.readRange(entry, end - length, end)).set(FILE.rowGroups, thrift.list('struct', []));
}

function extentOf(group: ThriftStruct): Range {
  const metas = getStructs(group, ROW_GROUP.columns).map((chunk) => getStruct(chunk, CHUNK.meta));
  const startOf = (meta: ThriftStruct | undefined): number =>
    getNumber(meta, META.dictionaryPage) ?? requireCount(meta, META.dataPage, "a column's offset");
  const last = metas.at(-1);
  return [startOf(metas[0]), startOf(last) + requireCount(last, META.size, "a column's size")];
}

/** Pages hold no offsets, so only the footer changes when they move. */
function move(group: ThriftStruct, by: number): void {
  const shift = (struct: ThriftStruct | undefined, id: number): void => {
    const offset = getNumber(struct, id);
    // 0 stands for no offset.
    if (offset) struct?.set(id, thrift.i64(offset + by));
  };
  shift(group, ROW_GROUP.offset);
  for (const chunk of getStructs(group, ROW_GROUP.columns)) {
    shift(chunk, CHUNK.offset);
    for (const id of [META.dataPage, META.dictionaryPage]) shift(getStruct(chunk, CHUNK.meta), id);
  }
}
