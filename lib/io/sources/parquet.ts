import type { ColumnType } from '../../core/columns/schema.js';
import { FileError, throwIfCancelled } from '../../core/errors.js';
import { explain, type Footer, readFooter } from '../parquet/footer.js';
import { ahead } from '../parquet/ranges.js';
import { FormatError } from '../parquet/thrift.js';
import { storeFor } from '../storage/index.js';
import { countRows, cutIntoShards, type DataFile, listDataFiles, listingWarnings, SHARD_FILES } from './listing.js';
import { type ParquetPiece, readPieces } from './parquet-read.js';
import { SchemaMerger } from './parquet-schema.js';
import { partitionOf, partitionTypes } from './partitions.js';
import { partitionFilters, type RowFilter } from './pruning.js';
import type { Destination, Narrowing, ShardBase, SnapshotOf, SourceKind } from './source.js';

export interface ParquetOptions {
  /** What a used column that some files lack is: an error, which is the default, or null in those files. */
  readonly missingColumns?: 'error' | 'null';
}

export interface ParquetSource extends ParquetOptions, Destination, Narrowing {
  readonly kind: 'parquet';
  /** Absolute. Each is a file, a folder, or an `s3://` key or prefix. */
  readonly paths: readonly string[];
}

/** A run of one file's row groups, or a bundle of small files. */
export interface ParquetShard extends ShardBase {
  readonly kind: 'parquet';
  readonly pieces: readonly ParquetPiece[];
  /** Added by the map step, and never stored. Files and row groups that one rules out are not read. */
  readonly filters?: readonly RowFilter[];
}

/** Footers are fetched ahead until they come to about this many, with that of a large file counting for more. */
const FOOTERS_AT_ONCE = 64;
const NO_GROUPS = { start: 0, rows: 0, groups: [0, 0], schemaAt: [0, 0], groupsAt: [0, 0] } as const;

export const parquet: SourceKind<ParquetSource, ParquetShard> = {
  resolve: async (source, signal) => snapshotOfFiles(await listDataFiles(source.paths, signal), signal, source),
  read: (shard, fields, meter) => readPieces(shard.pieces, fields, meter, shard.filters),
};

/** Reads the footers of files that are listed already. */
export async function snapshotOfFiles(
  listed: readonly DataFile[],
  signal?: AbortSignal,
  { missingColumns = 'error', boundFor, steps = [] }: ParquetOptions & Destination & Narrowing = {},
): Promise<SnapshotOf<ParquetShard>> {
  const merger = new SchemaMerger(missingColumns === 'null');
  const runs: ParquetPiece[][] = [];
  const types = partitionTypes(listed.map(({ key }) => key));
  // Where files may lack a column, one that only the skipped files have must still be found.
  const files = missingColumns === 'null' ? listed : inWantedPartitions(listed, types, steps);
  const damaged: ParquetPiece[] = [];
  let small: ParquetPiece[] = [];
  const bundle = (): void => {
    for (const run of cutIntoShards(small, SHARD_FILES)) runs.push(run);
    small = [];
  };
  const weigh = ({ entry }: DataFile): number => 1 + Math.min(7, entry.size / 2 ** 28);
  for await (const { file, footer } of ahead(files, FOOTERS_AT_ONCE, openFile, weigh)) {
    throwIfCancelled(signal);
    const names = [...partitionOf(file.key).keys()];
    if (footer instanceof FileError) {
      // A filter may rule its partition out. If none does, the first shard raises this.
      if (names.length === 0) throw footer;
      damaged.push({ ...file, ...NO_GROUPS, damage: footer.message });
      if (damaged.length === files.length) throw new FileError('INVALID_FILE', damaged[0].damage as string);
      continue;
    }
    const partition = names.map((name) => ({ name, ...(types.get(name) as ColumnType), leaves: [] }));
    const needsMetadata = await merger.add(file.entry, footer, partition).catch((error) => {
      throw explain(error, file.entry.path);
    });
    const pieces = piecesOf(file, footer).map((piece) =>
      needsMetadata ? { ...piece, metadataAt: footer.metadataAt } : piece,
    );
    if (pieces.length === 1) small.push(pieces[0]);
    if (pieces.length <= 1) continue;
    bundle();
    for (const piece of pieces) runs.push([piece]);
  }
  bundle();
  const warnings = listingWarnings(listed);
  const notes = [...merger.notes(), ...warnings];
  return {
    schema: merger.schema(boundFor),
    ...(notes.length > 0 && { notes }),
    ...(warnings.length > 0 && { warnings }),
    shards: [...cutIntoShards(damaged, SHARD_FILES), ...runs].map((pieces) => ({
      kind: 'parquet',
      rows: countRows(pieces),
      pieces,
    })),
  };
}

/** The files that no filter rules out by their folders. If all are ruled out, the last is kept to give the columns. */
function inWantedPartitions(
  files: readonly DataFile[],
  types: ReadonlyMap<string, ColumnType>,
  steps: readonly { readonly op: string }[],
): readonly DataFile[] {
  if (types.size === 0) return files;
  const filters = partitionFilters(
    Array.from(types, ([name, type]) => ({ name, ...type })),
    steps,
  );
  const wanted = files.filter(({ key }) => !filters.some((filter) => filter.rulesOut(partitionOf(key))));
  return wanted.length > 0 ? wanted : files.slice(-1);
}

async function openFile(file: DataFile): Promise<{ file: DataFile; footer: Footer | FileError }> {
  const { entry } = file;
  try {
    const footer = await readFooter(entry.path, entry.size, (from, to) =>
      storeFor(entry.path).readRange(entry, from, to),
    );
    return { file, footer };
  } catch (error) {
    if (error instanceof FormatError) return { file, footer: explain(error, entry.path) as FileError };
    throw error;
  }
}

function piecesOf({ entry, key }: DataFile, { schemaAt, groups }: Footer): ParquetPiece[] {
  const pieces: ParquetPiece[] = [];
  let start = 0;
  let first = 0;
  for (const run of cutIntoShards(groups)) {
    const rows = countRows(run);
    const groupsAt = [run[0].at[0], run[run.length - 1].at[1]] as const;
    if (rows > 0) pieces.push({ entry, key, start, rows, groups: [first, first + run.length], schemaAt, groupsAt });
    start += rows;
    first += run.length;
  }
  return pieces;
}
