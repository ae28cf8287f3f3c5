/** Data of any format, told apart by its content. */
import { FileError, ParamError } from '../../core/errors.js';
import { printable } from '../../core/wording.js';
import { ahead } from '../parquet/ranges.js';
import { findTable } from '../tables/find.js';
import type { TableLog, TableShard } from '../tables/table.js';
import type { TaskRunner } from '../text/local-tasks.js';
import { formatOf, mixedFormats } from '../text/sniff.js';
import { type DataFile, listDataFiles } from './listing.js';
import { type ParquetShard, snapshotOfFiles } from './parquet.js';
import type { ReadOptions } from './read-options.js';
import type { Destination, Narrowing, SnapshotOf } from './source.js';
import { openTable } from './table.js';
import { tableReadRaw } from './table-formats.js';
import type { TextData } from './text.js';

interface FilesOptions extends ReadOptions, Destination, Narrowing {
  /** Columns of CSV or JSON that a model takes as text, whatever they look like in these files. */
  readonly textColumns?: readonly string[];
}

export interface FilesSource {
  readonly kind: 'files';
  /** Absolute. Each is a file, a folder, or an `s3://` key or prefix. */
  readonly paths: readonly string[];
  readonly options: FilesOptions;
}

/** What stood at some paths at one moment: plain files, or a table's log. */
export type Listing = readonly DataFile[] | TableLog;

type Snapshot = SnapshotOf<ParquetShard | TableShard>;

const SNIFFS_AT_ONCE = 32;
/** A path with such an ending is not looked into for a log. */
const PLAIN_FILE = /\.(parquet|pq|csv|tsv|jsonl)$/i;

export async function listData(
  paths: readonly string[],
  { format }: ReadOptions = {},
  signal?: AbortSignal,
): Promise<Listing> {
  if (format === 'delta' || format === 'iceberg') return (await findTable(paths, format)) as TableLog;
  if (format !== undefined) return listDataFiles(paths, signal);
  if (!PLAIN_FILE.test(paths[0] ?? '')) return (await findTable(paths)) ?? listDataFiles(paths, signal);
  return listDataFiles(paths, signal).catch(async (error) => (await findTable(paths)) ?? Promise.reject(error));
}

/** CSV and JSON are converted on `threads`, or else on this one. */
export async function openFiles(
  listing: Listing,
  options: FilesOptions = {},
  signal?: AbortSignal,
  threads?: TaskRunner,
): Promise<Snapshot> {
  const opened = await openUnlessText(listing, options, signal);
  return 'shards' in opened ? opened : (await import('./text.js')).snapshotOfText(opened, signal, threads);
}

/** CSV and JSON have yet to be converted. */
export async function openUnlessText(
  listing: Listing,
  options: FilesOptions = {},
  signal?: AbortSignal,
): Promise<Snapshot | TextData> {
  const { format, steps, version, snapshotId, ...others } = options;
  if ('root' in listing) {
    if (format === undefined || format === listing.format) return openTable(listing, options, signal);
    if (format !== 'delta' && format !== 'iceberg') throw tableReadRaw(listing.root, listing.format);
    return openTable((await findTable([listing.root], format)) as TableLog, options, signal);
  }
  if (format === 'delta' || format === 'iceberg' || (version ?? snapshotId) !== undefined) {
    const fault = `${printable(listing[0].entry.path)} is a plain file, and the read options are those of a table.`;
    throw new ParamError('INVALID_PARAM', `${fault} Give the folder of a Delta Lake or Iceberg table.`);
  }
  const found = format ?? (await formatOf(listing[0].entry));
  if (found !== 'parquet') return { files: listing, format: found, isGuess: !format, options: others };
  try {
    return await snapshotOfFiles(listing, signal, options);
  } catch (error) {
    // Only now is each file looked at, so that a folder of Parquet costs no more requests.
    if (!format && error instanceof FileError && error.code === 'INVALID_FILE') await requireAllParquet(listing);
    throw error;
  }
}

async function requireAllParquet(files: readonly DataFile[]): Promise<void> {
  const sniff = async ({ entry }: DataFile) => ({ entry, format: await formatOf(entry) });
  for await (const { entry, format } of ahead(files, SNIFFS_AT_ONCE, sniff)) {
    if (format !== 'parquet') throw mixedFormats(entry, format, 'parquet');
  }
}
