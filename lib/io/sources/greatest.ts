import { prune } from '../../pipeline/flow/flow.js';
import type { TableStep } from '../../pipeline/flow/table-steps.js';
import { KnownColumns, leadingSteps } from './column-bounds.js';
import { readShard, type Snapshot } from './index.js';
import { readPieces } from './parquet-read.js';
import { leadingFilters, type RowFilter } from './pruning.js';

/**
 * The greatest value that folders, logs and footers show for a column of numbers or times, as it stands after `steps`. No row
 * is read, so it is only a guess: a filter may drop the row that has it, and a file may have no statistics.
 */
export async function guessGreatest(
  { schema, shards }: Snapshot,
  steps: readonly TableStep[],
  column: string,
): Promise<number | undefined> {
  const known = new KnownColumns(schema);
  for (const step of leadingSteps(steps)) known.apply(step);
  const boundsOf = known.boundsOf(column);
  let greatest: number | undefined;
  // A filter is shown the bounds of every file and row group. This one records them, and then rules the rows out.
  const recorder: RowFilter = {
    rulesOut(partition, statistics) {
      const bounds = boundsOf(partition, statistics);
      if (bounds?.range) greatest = Math.max(greatest ?? -Infinity, Number(bounds.range[1]));
      return bounds !== undefined || statistics !== undefined;
    },
  };
  const filters = [...leadingFilters(schema, steps), recorder];
  const pieces = shards.flatMap((shard) => (shard.kind === 'parquet' ? shard.pieces : []));
  const { flow } = known;
  const fields = prune(schema, [...flow.nodes, flow.tapAt([column])]).reads.map(({ field }) => field);
  // These loops only drive the filters, which leave no row to read.
  for await (const _ of readPieces(pieces, fields, { bytesRead: 0 }, filters));
  for (const shard of shards) {
    if (shard.kind === 'table') for await (const _ of readShard({ ...shard, filters }, fields, { bytesRead: 0 }));
  }
  return greatest;
}
