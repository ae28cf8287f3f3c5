/** Makes a Parquet file of the row groups of some copies of text, as they are, which saves encoding them again. */

import type { Schema } from '../../core/columns/schema.js';
import { throwIfCancelled } from '../../core/errors.js';
import { requireCount, ThriftReader, type ThriftStruct } from '../parquet/thrift.js';
import { loadSink, needsArrow } from '../sinks/index.js';
import { closePiece, ROW_GROUP } from '../sinks/parquet/row-group.js';
import { countRows } from '../sources/listing.js';
import type { ParquetPiece } from '../sources/parquet-read.js';
import { type Entry, storeFor } from '../storage/index.js';
import { GROUP_ROWS } from './grouped-batch.js';

/** Many small files would make as many small row groups, which are slow to read. */
export function isWorthSplicing(runs: readonly ParquetPiece[]): boolean {
  return runs.length > 0 && countRows(runs) >= GROUP_ROWS * (runs.length - 1);
}

/** The file's bytes. Each copy must have just the columns of `schema`. */
export async function* splice(
  schema: Schema,
  runs: readonly ParquetPiece[],
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const sink = await loadSink('parquet', {}, needsArrow(schema));
  for await (const bytes of sink.join(schema, piecesOf(runs))) {
    throwIfCancelled(signal);
    yield bytes;
  }
}

async function* piecesOf(runs: readonly ParquetPiece[]): AsyncGenerator<Uint8Array> {
  for (const { entry, groupsAt, groups } of runs) {
    const reader = new ThriftReader(await storeFor(entry.path).readRange(entry, ...groupsAt));
    for (let at = groups[0]; at < groups[1]; at++) yield await pieceOf(entry, reader.struct());
  }
}

async function pieceOf(entry: Entry, group: ThriftStruct): Promise<Uint8Array> {
  const start = requireCount(group, ROW_GROUP.offset, "a row group's offset");
  const size = requireCount(group, ROW_GROUP.size, "a row group's size");
  return closePiece(await storeFor(entry.path).readRange(entry, start, start + size), group, start);
}
