import type { Batch } from '../../core/columns/batch.js';
import type { FileFormat, Schema } from '../../core/columns/schema.js';
import type { TableVersion } from '../tables/version.js';

/** What every kind of shard states. A shard is plain JSON or typed arrays, and is all that a map step needs. */
export interface ShardBase {
  readonly kind: string;
  /** Before any filter. Of a table's shards only the sum is right, and it includes the rows that Iceberg's delete files remove. */
  readonly rows: number;
}

/** The data as it stood at one moment. A fit resolves its source once, and reads only this. */
export interface SnapshotOf<Shard extends ShardBase> {
  readonly schema: Schema;
  /** In the data's order, and chosen from the data alone: never from the number of workers. */
  readonly shards: readonly Shard[];
  /** What was guessed or passed over in reading it, as sentences. */
  readonly notes?: readonly string[];
  /** Those notes that a job repeats among its warnings. */
  readonly warnings?: readonly string[];
  /** Set if the shards are of Parquet that was made here, with just the schema's columns in each file. */
  readonly isPlainCopy?: boolean;
  /** If the data is a table: the version that was read, and the size of its data files. */
  readonly table?: TableVersion & { readonly files: number; readonly bytes: number };
}

export interface Narrowing {
  /** The steps that every scan of the rows will begin with. A partition that they rule out need not be opened. */
  readonly steps?: readonly { readonly op: string }[];
}

export interface Destination {
  /** The format that the rows will be written in, if they will be. */
  readonly boundFor?: FileFormat;
}

/** Counts what a map step fetched. */
export interface Meter {
  bytesRead: number;
}

/** How to read one kind of shard. */
export interface ShardKind<Shard extends ShardBase> {
  /**
   * Yields the shard's rows in order, in batches of 1 to `BATCH_ROWS` rows whose bounds depend on the shard alone.
   * `fields` are some of the snapshot's, perhaps none, and give the order of each batch's columns. A batch is
   * borrowed until the next is asked for.
   */
  read(shard: Shard, fields: Schema, meter: Meter): AsyncIterable<Batch> | Iterable<Batch>;
}

/** A kind of shard that has a source of the same kind, and how to cut that into shards. */
export interface SourceKind<Source, Shard extends ShardBase> extends ShardKind<Shard> {
  resolve(source: Source, signal?: AbortSignal): Promise<SnapshotOf<Shard>>;
}

/** A shard closes once it holds this many rows: enough to outweigh a task's cost, and few enough to share out. */
export const SHARD_ROWS = 2 ** 19;
