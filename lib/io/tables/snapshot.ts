/** Cuts one version of a table into shards, from its log alone wherever that says enough. */
import { type Field, storedSegment } from '../../core/columns/schema.js';
import { ParamError, throwIfCancelled } from '../../core/errors.js';
import { printable } from '../../core/wording.js';
import { ahead } from '../parquet/ranges.js';
import { countRows, cutIntoShards, SHARD_FILES } from '../sources/listing.js';
import { type Destination, SHARD_ROWS, type SnapshotOf } from '../sources/source.js';
import { findVectorSize } from '../sources/vector-size.js';
import { flatten, withCarrier } from './columns.js';
import { deleteIndex } from './delete-scope.js';
import { openFile } from './file-reader.js';
import type { TableFile, TableLog, TablePiece, TableShard, TableState } from './table.js';
import { TABLE_NAMES, type TableOptions } from './version.js';

const FOOTERS_AT_ONCE = 64;
/** How many of the newest files may be opened to find the size of a vector. */
const FILES_FOR_SIZE = 32;

export async function snapshotOfTable(
  log: TableLog,
  options: TableOptions & Destination,
  signal?: AbortSignal,
): Promise<SnapshotOf<TableShard>> {
  const { format, root } = log;
  const [own, other] = format === 'delta' ? (['version', 'snapshotId'] as const) : (['snapshotId', 'version'] as const);
  if (options[other] !== undefined) {
    throw new ParamError(
      'INVALID_PARAM',
      `${printable(root)} is a table of ${TABLE_NAMES[format]}, which takes a ${own} and no ${other}.`,
    );
  }
  const { readState } = await (format === 'delta' ? import('./delta/state.js') : import('./iceberg/state.js'));
  const state = await readState(log, options, signal);
  const { columns, files, keys, version, snapshotId } = state;

  const pieces: TablePiece[] = [];
  const counted = async (file: TableFile): Promise<[TableFile, number]> => [
    file,
    file.records ?? countRows((await openFile(file.entry, [], { bytesRead: 0 })).footer.groups),
  ];
  for await (const [file, records] of ahead(files, FOOTERS_AT_ONCE, counted)) {
    throwIfCancelled(signal);
    pieces.push(...piecesOf(file, records));
  }
  const deletesOf = deleteIndex(state.deleteFiles ?? []);
  const shards = cutIntoShards(pieces, SHARD_FILES).map((run): TableShard => {
    const deleteFiles = [...new Set(run.flatMap(deletesOf))];
    return {
      kind: 'table',
      rows: countRows(run),
      columns,
      files: run,
      ...(deleteFiles.length > 0 && { deleteFiles, keys }),
    };
  });

  const fields = flatten(columns.fields).map((column) => withCarrier(column, options.boundFor));
  const which =
    version !== undefined ? `version ${version}` : snapshotId ? `snapshot ${snapshotId}` : 'the empty state';
  const bytes = files.reduce((sum, { entry }) => sum + entry.size, 0);
  return {
    schema: await withSizes(fields, state),
    shards,
    notes: [`Read ${which} of the ${TABLE_NAMES[format]} table ${printable(root)}.`, ...log.notes],
    table: { format, version, snapshotId, files: files.length, bytes },
  };
}

/** Nobody knows yet where the row groups start, so a piece of a large file may turn out to hold none. */
function piecesOf({ records: _, ...file }: TableFile, records: number): TablePiece[] {
  const count = Math.max(1, Math.floor(records / SHARD_ROWS));
  const live = Math.max(0, records - (file.deletionVector?.cardinality ?? 0));
  const share = (total: number, at: number): number => Math.floor((total * at) / count);
  return Array.from({ length: count }, (_, at) => ({
    ...file,
    from: share(records, at),
    ...(at + 1 < count && { to: share(records, at + 1) }),
    rows: share(live, at + 1) - share(live, at),
  }));
}

/** A log does not say how long a list of numbers is. */
async function withSizes(fields: readonly Field[], { columns, files }: TableState): Promise<Field[]> {
  const sized = [...fields];
  const lacksSize = ({ type, segments }: Field): boolean => type === 'vector' && !segments;
  for (const { entry } of files.slice(-FILES_FOR_SIZE).reverse()) {
    if (!sized.some(lacksSize)) break;
    const file = await openFile(entry, [columns], { bytesRead: 0 });
    for (const [at, field] of sized.entries()) {
      const column =
        lacksSize(field) && file.columns.find(({ name, type }) => name === field.name && type === 'vector');
      if (!column) continue;
      const { segment, problem } = await findVectorSize(entry, file.footer, column);
      if (segment) sized[at] = { ...field, segments: [segment] };
      if (problem) sized[at] = { ...field, type: 'unreadable', problem };
    }
  }
  return sized.map((field) => (lacksSize(field) ? { ...field, segments: [storedSegment(field.name, 0)] } : field));
}
