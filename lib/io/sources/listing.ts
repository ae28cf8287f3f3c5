import { FileError, throwIfCancelled } from '../../core/errors.js';
import { plural, printable } from '../../core/wording.js';
import { ahead } from '../parquet/ranges.js';
import { slashed } from '../storage/folder-listing.js';
import { storeFor } from '../storage/index.js';
import type { Entry } from '../storage/store.js';
import { parseGlob } from './glob.js';
import { SHARD_ROWS } from './source.js';
import { refuseTablesAbove, refuseTablesAmong } from './table-formats.js';

export interface DataFile {
  readonly entry: Entry;
  /** The path below the data's root, with `/`. */
  readonly key: string;
  /** Set if its folder has the log of a Spark streaming query, which says which files were committed. */
  readonly isOfStream?: boolean;
}

/** A shard closes at this many files, however few rows they hold: each file costs requests of its own. */
export const SHARD_FILES = 200;

const LISTINGS_AT_ONCE = 16;
/** Hadoop's folder markers and copies under way, Flink's open parts, and what downloads and editors leave. */
const NOT_DATA = /(\/|_\$folder\$|\._COPYING_|\.(tmp|temp|crc|partial|crdownload|inprogress)|~)$/i;

/**
 * Whether a path below the data's root, written with `/`, is a marker, a hidden or a temporary file. As in Spark, a
 * folder such as `_day=1` is a partition and not hidden.
 */
export function isIgnored(key: string): boolean {
  const names = key.split('/');
  const isHidden = (name: string, at: number): boolean =>
    name.startsWith('.') || (name.startsWith('_') && !(at < names.length - 1 && name.includes('=')));
  return key === '' || NOT_DATA.test(key) || names.some(isHidden);
}

/** The files that absolute paths or globs name or hold, once each and sorted bytewise. One named outright is never ignored. */
export async function listDataFiles(paths: readonly string[], signal?: AbortSignal): Promise<DataFile[]> {
  const entries = new Map<string, Entry>();
  const streamed = new Set<Entry>();
  let root: string | undefined;
  for await (const { folder, found, isOfStream } of ahead(paths, LISTINGS_AT_ONCE, listPath)) {
    throwIfCancelled(signal);
    for (const entry of found) entries.set(entry.path, entry);
    if (isOfStream) for (const entry of found) streamed.add(entry);
    root ??= folder;
    while (!folder.startsWith(root)) root = folderOf(root.slice(0, -1));
  }
  if (root === undefined) throw new FileError('NO_DATA_FILES', 'The list of paths to read is empty.');
  const { length } = root;
  return [...entries.values()]
    .map((entry) => ({ entry, order: Buffer.from(slashed(entry.path)) }))
    .sort((a, b) => Buffer.compare(a.order, b.order))
    .map(({ entry }) => ({
      entry,
      key: slashed(entry.path).slice(length),
      ...(streamed.has(entry) && { isOfStream: true }),
    }));
}

/** `folder` ends in `/`. */
async function listPath(path: string): Promise<{ folder: string; found: Entry[]; isOfStream?: boolean }> {
  const store = storeFor(path);
  const file = path.endsWith('/') ? undefined : await store.stat(path);
  if (file && file.size > 0) return { folder: folderOf(slashed(path)), found: [file] };
  const listed = await store.list(path);
  // An empty object that has others below it is a folder's marker.
  if (file && !listed?.length) return { folder: folderOf(slashed(path)), found: [file] };
  const glob = listed ? undefined : await parseGlob(slashed(path));
  const folder = glob?.folder ?? slashed(path).replace(/\/?$/, '/');
  const below = (glob ? await store.list(folder) : listed) ?? [];
  const pathOf = (entry: Entry): string => slashed(entry.path);
  const named = glob ? below.filter((entry) => glob.matches(pathOf(entry).slice(folder.length))) : below;
  if (!listed && named.length === 0) {
    const fault = glob ? 'Nothing matches' : 'There is no file or folder at';
    throw new FileError('PATH_NOT_FOUND', `${fault} ${printable(path)}.`);
  }
  refuseTablesAmong(below.map(pathOf), named.map(pathOf));
  await refuseTablesAbove(folder);
  // An empty file holds no rows to lose, and Spark passes over it too.
  const found = named.filter((entry) => entry.size > 0 && !isIgnored(pathOf(entry).slice(folder.length)));
  const isOfStream = below.some((entry) => pathOf(entry).startsWith(`${folder}_spark_metadata/`));
  if (found.length > 0) return { folder, found, isOfStream };
  const passed = ` Passed over as empty, temporary or named with a leading "_" or ".": ${plural(named.length, 'file')}.`;
  throw new FileError(
    'NO_DATA_FILES',
    `There are no data files in ${printable(path)}.${named.length > 0 ? passed : ''}`,
  );
}

function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/') + 1);
}

/** Cuts a sequence into runs, each of which closes once it holds `SHARD_ROWS` rows or `most` items. */
export function cutIntoShards<Item extends { readonly rows: number }>(
  items: Iterable<Item>,
  most = Infinity,
): Item[][] {
  const runs: Item[][] = [];
  let rows = Infinity;
  for (const item of items) {
    // An item that is a shard by itself does not take smaller ones with it.
    if (rows >= SHARD_ROWS || item.rows >= SHARD_ROWS || runs[runs.length - 1].length >= most) {
      runs.push([]);
      rows = 0;
    }
    runs[runs.length - 1].push(item);
    rows += item.rows;
  }
  return runs;
}

export function countRows(items: readonly { readonly rows: number }[]): number {
  return items.reduce((rows, item) => rows + item.rows, 0);
}

/** What is doubtful in taking these files for all of the data. */
export function listingWarnings(files: readonly DataFile[]): string[] {
  if (!files.some(({ isOfStream }) => isOfStream)) return [];
  const fault = 'A Spark streaming query wrote the data, and its log in _spark_metadata is not read.';
  return [`${fault} Files that a failed batch left are read too, so some rows may count twice.`];
}
