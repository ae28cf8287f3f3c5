/** Replays a Delta log up to one version. */
import { FileError, throwIfCancelled } from '../../../core/errors.js';
import { ahead } from '../../parquet/ranges.js';
import { ANY_VERSION, type Entry } from '../../storage/store.js';
import { reading, readLogFile } from '../log-files.js';
import type { TableFile, TableLog, TableState } from '../table.js';
import type { TableOptions } from '../version.js';
import { type Action, type Add, jsonActions, parquetActions, type VectorDescriptor } from './actions.js';
import { fileReader, pathOf } from './files.js';
import { type Segment, segmentsOf } from './segments.js';

const BYTES_AHEAD = 2 ** 26;
/** A commit counts for at least this much, which bounds the requests under way. */
const LEAST_COMMIT_BYTES = 2 ** 20;

/** What the commits after a checkpoint come to. Files are known by their absolute paths. */
interface Changes {
  latest: Pick<Action, 'protocol' | 'metaData'>;
  readonly adds: Map<string, Add>;
  /** A path and the id of a deletion vector, or the path alone where any earlier file of it is replaced. */
  readonly removed: Set<string>;
}

export async function readState(log: TableLog, options: TableOptions, signal?: AbortSignal): Promise<TableState> {
  const { version, segments } = segmentsOf(log, options.version);
  let fault: unknown;
  for (const segment of segments) {
    const changes = await readCommits(log, segment, signal);
    try {
      return { version, ...(await reading(`${log.root}_delta_log`, () => replay(log, segment, changes, signal))) };
    } catch (error) {
      // A checkpoint may be half written. The commits before it say the same.
      if (!(error instanceof FileError) || error.code === 'ACCESS_DENIED') throw error;
      fault ??= error;
    }
  }
  throw fault;
}

async function readCommits(log: TableLog, { commits }: Segment, signal?: AbortSignal): Promise<Changes> {
  const changes: Changes = { latest: {}, adds: new Map(), removed: new Set() };
  const { adds, removed } = changes;
  const apply = (action: Action): void => {
    const { add, remove } = action;
    changes.latest = withHead(changes.latest, action);
    if (add) {
      adds.set(pathOf(log, add.path), add);
      removed.add(pathOf(log, add.path));
    }
    if (!remove) return;
    // A commit that gives a file a new deletion vector may add that before it removes the old one.
    const [path, id] = [pathOf(log, remove.path), idOf(remove.deletionVector)];
    if (idOf(adds.get(path)?.deletionVector) === id) adds.delete(path);
    removed.add(path + id);
  };
  const fetch = async ({ path }: Entry): Promise<[string, Buffer]> => [path, await readLogFile(path)];
  for await (const [path, bytes] of ahead(commits, BYTES_AHEAD, fetch, ({ size }) =>
    Math.max(size, LEAST_COMMIT_BYTES),
  )) {
    throwIfCancelled(signal);
    await reading(path, () => {
      for (const action of jsonActions(bytes)) apply(action);
    });
  }
  return changes;
}

/** The checkpoint is read twice, first for the schema. Its files' actions, which are large, then need not be kept. */
async function replay(
  log: TableLog,
  { checkpoint }: Segment,
  changes: Changes,
  signal?: AbortSignal,
): Promise<TableState> {
  let head: Changes['latest'] = {};
  const parts = [...checkpoint];
  await forEachAction(checkpoint, 'others', signal, (action) => {
    head = withHead(head, action);
    if (action.sidecar) parts.push(sidecarOf(log, action.sidecar));
  });
  const { columns, fileOf } = fileReader(log, { ...head, ...changes.latest });

  const files = new Map<string, { file: TableFile; time: number }>();
  const keep = (path: string, add: Add): unknown => files.set(path, { file: fileOf(add), time: add.modificationTime });
  await forEachAction(parts, 'adds', signal, ({ add }) => {
    const path = add && pathOf(log, add.path);
    if (path && !changes.removed.has(path) && !changes.removed.has(path + idOf(add.deletionVector))) keep(path, add);
  });
  for (const [path, add] of changes.adds) {
    keep(path, add);
    changes.adds.delete(path);
  }
  const inOrder = [...files].sort(([a, first], [b, second]) => first.time - second.time || (a < b ? -1 : 1));
  return { columns, files: inOrder.map(([, { file }]) => file) };
}

async function forEachAction(
  files: readonly Entry[],
  wanted: 'adds' | 'others',
  signal: AbortSignal | undefined,
  take: (action: Action) => void,
): Promise<void> {
  for (const entry of files) {
    await reading(entry.path, async () => {
      const some = entry.path.endsWith('.json')
        ? [jsonActions(await readLogFile(entry.path))]
        : parquetActions(entry, wanted);
      for await (const actions of some) {
        throwIfCancelled(signal);
        for (const action of actions) take(action);
      }
    });
  }
}

function withHead(head: Changes['latest'], { protocol, metaData }: Action): Changes['latest'] {
  return protocol || metaData ? { ...head, ...(protocol && { protocol }), ...(metaData && { metaData }) } : head;
}

/** Sidecars are always in `_sidecars`, even if the log gives a whole address. */
function sidecarOf({ root }: TableLog, { path, sizeInBytes: size }: NonNullable<Action['sidecar']>): Entry {
  return {
    path: `${root}_delta_log/_sidecars/${decodeURIComponent(path.replace(/.*\//, ''))}`,
    size,
    version: ANY_VERSION,
  };
}

function idOf(vector: VectorDescriptor | null | undefined): string {
  return `\0${vector ? `${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ''}` : ''}`;
}
