/** A piece of a Parquet file is one row group: its pages, its `RowGroup` in Thrift, and that struct's length. */
import {
  getNumber,
  getStruct,
  getStructs,
  readThrift,
  requireCount,
  type ThriftStruct,
  type ThriftValue,
  thrift,
  writeThrift,
} from '../../parquet/thrift.js';
import { Bytes } from './bytes.js';
import type { ColumnWriter } from './column-writers.js';

// Field ids, from parquet.thrift.
export const FILE = { schema: 2, rows: 3, rowGroups: 4, metadata: 5, writer: 6 };
export const ROW_GROUP = { columns: 1, expandedSize: 2, rows: 3, offset: 5, size: 6 };
const CHUNK = { offset: 2, meta: 3 };
const META = { expandedSize: 6, size: 7, dataPage: 9, dictionaryPage: 11 };
const ELEMENT = { children: 5 };

const LENGTH_BYTES = 4;
const MAGIC_BYTES = 4;

const pages = new Bytes();

/** The columns that have no writer are taken, in order, from `others`, which is a Parquet file of one row group. */
export function buildPiece(
  rows: number,
  writers: readonly (ColumnWriter | undefined)[],
  others: Uint8Array | undefined,
): Uint8Array {
  pages.clear();
  const copyColumn = others && columnCopier(others);
  const metas = writers.flatMap((writer) => (writer ? [writer.flush(pages)] : (copyColumn?.(pages) ?? [])));
  const chunkOf = (value: ThriftStruct): ThriftValue =>
    thrift.struct({ [CHUNK.offset]: thrift.i64(0), [CHUNK.meta]: { type: 'struct', value } });
  const expandedSize = metas.reduce((sum, meta) => sum + requireCount(meta, META.expandedSize, "a column's size"), 0);
  const group = writeThrift(
    thrift.struct({
      [ROW_GROUP.columns]: thrift.list('struct', metas.map(chunkOf)),
      [ROW_GROUP.expandedSize]: thrift.i64(expandedSize),
      [ROW_GROUP.rows]: thrift.i64(rows),
      [ROW_GROUP.size]: thrift.i64(pages.length),
    }).value,
  );
  pages.add(group);
  pages.add(Uint32Array.of(group.length));
  return new Uint8Array(pages.view());
}

/** The row group's offsets are those that it has in a file where its pages begin at `start`. */
export function openPiece(piece: Uint8Array, start: number): { pages: Uint8Array; group: ThriftStruct } {
  const { before, struct: group } = lastStructOf(piece);
  group.set(ROW_GROUP.offset, thrift.i64(start));
  for (const meta of metasOf(group)) move(meta, start);
  return { pages: before, group };
}

/** Undoes `openPiece`. */
export function closePiece(pages: Uint8Array, group: ThriftStruct, start: number): Uint8Array {
  for (const meta of metasOf(group)) move(meta, -start);
  const described = writeThrift(group);
  return Buffer.concat([pages, described, new Uint8Array(Uint32Array.of(described.length).buffer)]);
}

export function footerOf(file: Uint8Array): ThriftStruct {
  return lastStructOf(file.subarray(0, -MAGIC_BYTES)).struct;
}

/** Each leaf's `ColumnMetaData`. */
export function metasOf(group: ThriftStruct): ThriftStruct[] {
  return getStructs(group, ROW_GROUP.columns).map((chunk) => getStruct(chunk, CHUNK.meta) as ThriftStruct);
}

function lastStructOf(bytes: Uint8Array): { before: Uint8Array; struct: ThriftStruct } {
  const end = bytes.length - LENGTH_BYTES;
  const start = end - new DataView(bytes.buffer, bytes.byteOffset).getUint32(end, true);
  return { before: bytes.subarray(0, start), struct: readThrift(bytes.subarray(start, end)) };
}

/** Pages hold no offsets, so only the footer changes when they move. */
function move(meta: ThriftStruct, by: number): void {
  for (const id of [META.dataPage, META.dictionaryPage]) {
    const offset = getNumber(meta, id);
    if (offset !== undefined) meta.set(id, thrift.i64(offset + by));
  }
}

/** Each call adds the pages of the file's next column to `out`, and describes its leaves there. */
function columnCopier(file: Uint8Array): (out: Bytes) => ThriftStruct[] {
  const footer = footerOf(file);
  const elements = getStructs(footer, FILE.schema);
  const metas = metasOf(getStructs(footer, FILE.rowGroups)[0]);
  let [element, leaf] = [1, 0];
  return (out) => {
    const first = leaf;
    for (let left = 1; left > 0; left--) {
      const children = getNumber(elements[element++], ELEMENT.children) ?? 0;
      left += children;
      if (children === 0) leaf++;
    }
    const own = metas.slice(first, leaf);
    for (const meta of own) {
      const start = getNumber(meta, META.dictionaryPage) ?? requireCount(meta, META.dataPage, "a column's offset");
      move(meta, out.length - start);
      out.add(file.subarray(start, start + requireCount(meta, META.size, "a column's size")));
    }
    return own;
  };
}
