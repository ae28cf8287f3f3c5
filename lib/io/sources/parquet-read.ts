import { type Batch, originAt } from '../../core/columns/batch.js';
import { BATCH_ROWS } from '../../core/columns/column.js';
import { isScalar } from '../../core/columns/kinds.js';
import type { Schema } from '../../core/columns/schema.js';
import { FileError } from '../../core/errors.js';
import type { Layout } from '../parquet/columns.js';
import { type Chunk, explain, parseRowGroups } from '../parquet/footer.js';
import { type Metadata, NO_METADATA, parseMetadata } from '../parquet/metadata.js';
import { ahead, fetchRanges, type Range, type ReadRange } from '../parquet/ranges.js';
import { type FileColumn, parseSchema } from '../parquet/schema.js';
import { shapeOf } from '../parquet/shapes.js';
import { type Bounds, boundsOf } from '../parquet/statistics.js';
import { storeFor } from '../storage/index.js';
import type { Entry } from '../storage/store.js';
import { boundsOfConstant } from './column-bounds.js';
import { partitionOf } from './partitions.js';
import type { RowFilter } from './pruning.js';
import { decodeGroups, type GroupPlan } from './row-groups.js';
import type { Meter } from './source.js';

/** Consecutive row groups of one file. */
export interface ParquetPiece {
  readonly entry: Entry;
  /** The path below the data's root. */
  readonly key: string;
  /** The position of its first row in the file. */
  readonly start: number;
  readonly rows: number;
  readonly groups: Range;
  /** Where the footer describes the schema and these row groups. The rest of it is not fetched again. */
  readonly schemaAt: Range;
  readonly groupsAt: Range;
  /** Where its keys and values are, if they change how a column is read. */
  readonly metadataAt?: Range;
  /** Why the footer cannot be read. Such a piece has no rows, and is an error unless a filter rules it out. */
  readonly damage?: string;
  /** The file that `entry` is a temporary copy of, if it was converted from another format. */
  readonly madeFrom?: string;
}

const FOOTERS_AHEAD = 8;

export function readPieces(
  pieces: readonly ParquetPiece[],
  fields: Schema,
  meter: Meter,
  filters: readonly RowFilter[] = [],
  heldBytes?: number,
): AsyncIterable<Batch> | Iterable<Batch> {
  const wanted = pieces.filter(({ key }) => !filters.some((filter) => filter.rulesOut(partitionOf(key))));
  for (const { damage } of wanted) if (damage) throw new FileError('INVALID_FILE', damage);
  return fields.length === 0
    ? countPieces(wanted)
    : decodeGroups(planGroups(wanted, fields, meter, filters), fields, heldBytes);
}

function* countPieces(pieces: readonly ParquetPiece[]): Generator<Batch> {
  for (const { entry, madeFrom, key, start, rows } of pieces) {
    const file = { path: madeFrom ?? entry.path, key };
    for (let done = 0; done < rows; done += BATCH_ROWS) {
      yield { length: Math.min(BATCH_ROWS, rows - done), origin: originAt(file, start + done), columns: [] };
    }
  }
}

async function* planGroups(
  pieces: readonly ParquetPiece[],
  fields: Schema,
  meter: Meter,
  filters: readonly RowFilter[],
): AsyncGenerator<GroupPlan> {
  for await (const plans of ahead(pieces, FOOTERS_AHEAD, (piece) => planPiece(piece, fields, meter, filters)))
    yield* plans;
}

async function planPiece(
  piece: ParquetPiece,
  fields: Schema,
  meter: Meter,
  filters: readonly RowFilter[],
): Promise<GroupPlan[]> {
  const { entry, madeFrom, key } = piece;
  const file = { path: madeFrom ?? entry.path, key };
  const partition = partitionOf(key);
  const read = meteredRead(entry, meter);
  const ranges = [piece.schemaAt, piece.groupsAt, ...(piece.metadataAt ? [piece.metadataAt] : [])];
  const [schemaBytes, groupBytes, metadataBytes] = await fetchRanges(read, ranges);
  try {
    const metadata = metadataBytes ? parseMetadata(metadataBytes) : NO_METADATA;
    const all = parseSchema(schemaBytes, metadata);
    const columns = new Map([
      ...all.map((column) => [column.name.normalize(), column] as const),
      ...all.map((column) => [column.name, column] as const),
    ]);
    const columnNamed = (name: string): FileColumn | undefined => columns.get(name) ?? columns.get(name.normalize());
    const { size } = entry;
    return planRowGroups(
      { file, size, read, partition, metadata, columnNamed, bytes: groupBytes, start: piece.start },
      fields,
      filters,
    );
  } catch (error) {
    throw explain(error, entry.path);
  }
}

export function meteredRead(entry: Entry, meter: Meter): ReadRange {
  return async (from, to) => {
    const bytes = await storeFor(entry.path).readRange(entry, from, to);
    meter.bytesRead += bytes.length;
    return bytes;
  };
}

/** Consecutive row groups of an open file. */
interface RowGroups extends Pick<GroupPlan, 'file' | 'read' | 'partition' | 'start'> {
  /** The file's. */
  readonly size: number;
  readonly metadata: Metadata;
  columnNamed(name: string): FileColumn | undefined;
  /** Their part of the footer. */
  readonly bytes: Uint8Array;
}

/** What to fetch of those that no filter rules out. */
export function planRowGroups(groups: RowGroups, fields: Schema, filters: readonly RowFilter[]): GroupPlan[] {
  const { file, read, partition, metadata, columnNamed } = groups;
  const layouts = fields.map(({ name, stored }): Layout => {
    const column = partition.has(name) ? undefined : columnNamed(name);
    if (!column || column.type === 'null') return { leaves: [] };
    const shape = stored && shapeOf(column, metadata);
    return { leaves: (shape ?? column).leaves, shape };
  });
  const indices = layouts.flatMap(({ leaves }) => leaves.map((leaf) => leaf.index));
  let end = groups.start;
  return parseRowGroups(groups.bytes, new Set(indices), groups.size).flatMap(({ rows, chunks }) => {
    end += rows;
    const chunkAt = (index: number): Chunk => chunks.get(index) as Chunk;
    const statistics = (name: string): Bounds | undefined => {
      const column = columnNamed(name);
      if (!column || column.type === 'null') return boundsOfConstant(null);
      return isScalar(column) && column.leaves.length > 0
        ? boundsOf(chunkAt(column.leaves[0].index), column.leaves[0])
        : undefined;
    };
    if (filters.some((filter) => filter.rulesOut(partition, statistics))) return [];
    return { file, partition, read, start: end - rows, rows, layouts, chunks };
  });
}
