import type { Batch } from '../../core/columns/batch.js';
import type { FileFormat, Schema } from '../../core/columns/schema.js';
import type { TableShard } from '../tables/table.js';
import type { TaskRunner } from '../text/local-tasks.js';
import { type FilesSource, listData, openFiles } from './files.js';
import { type MemoryShard, type MemorySource, memory } from './memory.js';
import { type ParquetShard, type ParquetSource, parquet } from './parquet.js';
import type { RowFilter } from './pruning.js';
import { type RangeShard, type RangeSource, range } from './range.js';
import type { Meter, Narrowing, ShardKind, SnapshotOf, SourceKind } from './source.js';
import { table } from './table.js';

export type Shard = RangeShard | MemoryShard | ParquetShard | TableShard;
export type Snapshot = SnapshotOf<Shard>;

/** Data that has been resolved already, so that several actions read the very same files. */
interface PinnedSource {
  readonly kind: 'pinned';
  readonly snapshot: Snapshot;
}

export type Source = RangeSource | MemorySource | ParquetSource | FilesSource | PinnedSource;

/** No source is of the kind `table`: it is `files` that turn out to be one. */
const KINDS: {
  readonly [Kind in Shard['kind']]: Kind extends Source['kind'] ? SourceKind<Source, Shard> : ShardKind<Shard>;
} = { range, memory, parquet, table };

export async function resolveSource(
  source: Source,
  signal?: AbortSignal,
  steps?: Narrowing['steps'],
  threads?: TaskRunner,
): Promise<Snapshot> {
  if (source.kind === 'pinned') return source.snapshot;
  if (source.kind !== 'files')
    return KINDS[source.kind].resolve(source.kind === 'parquet' ? { ...source, steps } : source, signal);
  return openFiles(await listData(source.paths, source.options, signal), { ...source.options, steps }, signal, threads);
}

/** The source, for rows that will be written in this format. Only then do its columns have carriers. */
export function boundFor(source: Source, format: FileFormat): Source {
  if (source.kind === 'parquet') return { ...source, boundFor: format };
  return source.kind === 'files' ? { ...source, options: { ...source.options, boundFor: format } } : source;
}

export function readShard(shard: Shard, fields: Schema, meter: Meter): AsyncIterable<Batch> | Iterable<Batch> {
  return KINDS[shard.kind].read(shard, fields, meter);
}

/** The shard, with filters by which to skip files and row groups if it has any. */
export function withFilters(shard: Shard, filters: () => readonly RowFilter[]): Shard {
  return shard.kind === 'parquet' || shard.kind === 'table' ? { ...shard, filters: filters() } : shard;
}
