/** Delta Lake and Iceberg. Their readers are loaded only once the data turns out to be a table. */
import type { TableLog, TableShard } from '../tables/table.js';
import type { TableOptions } from '../tables/version.js';
import type { Destination, ShardKind, SnapshotOf } from './source.js';

export const table: ShardKind<TableShard> = {
  async *read(shard, fields, meter) {
    yield* (await import('../tables/read-shard.js')).readTableShard(shard, fields, meter);
  },
};

export async function openTable(
  log: TableLog,
  options: TableOptions & Destination,
  signal?: AbortSignal,
): Promise<SnapshotOf<TableShard>> {
  return (await import('../tables/snapshot.js')).snapshotOfTable(log, options, signal);
}
