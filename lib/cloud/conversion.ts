/**
 * Turns CSV and JSON into Parquet in map tasks. Each file's results are kept under a hash of its task, so a later run
 * parses only the files that are new.
 *
 * The conversion is the very code that one process runs. When it asks for results that are not there, it stops with
 * `Pending`, a round makes them, and it starts again from the top.
 */
import { BUILD } from '../core/build-name.js';
import { type ErrorRecord, isUserError, recordError, reviveError } from '../core/errors.js';
import { plural } from '../core/wording.js';
import { fromWire, toWire } from '../engine/passes/wire.js';
import { ahead } from '../io/parquet/ranges.js';
import type { Snapshot } from '../io/sources/index.js';
import { convertText, type TextData } from '../io/sources/text.js';
import { type FileTask, performFileTask } from '../io/text/file-tasks.js';
import { digestOf } from '../jobs/job/run-record.js';
import { passKey } from '../jobs/registry/partial-keys.js';
import { type Host, periodOf, workFolder } from './site.js';
import { stopwatch, type Usage } from './usage.js';
import type { MapTask, Round, Workspace } from './workspace.js';

/** The name that such a round has in place of a pass's. */
export const CONVERTING = 'converting';
/** One function reads a file's text twice, in a call each, and at 10 MB/s is well within its 15 minutes. */
export const MAX_STACK_TEXT_BYTES = 2 ** 32;

const RESULTS_AT_ONCE = 64;
const TASK = { files: 64, bytes: 2 ** 24 };

class Pending {
  constructor(readonly work: readonly Keyed[]) {}
}

interface Keyed {
  readonly key: string;
  readonly task: FileTask;
}

interface Result {
  readonly run: string;
  readonly gbSeconds: number;
  readonly value?: unknown;
  readonly error?: ErrorRecord;
}

/** The converted data, or else the round that must run first. */
type Advance = { readonly usage: Partial<Usage> } & (
  | { readonly snapshot: Snapshot }
  | { readonly round: Round; readonly tasks: readonly MapTask[]; readonly doing: string }
);

/** Goes as far as the stored results allow. What the tasks spent is counted once, when all of them are done. */
export async function advanceConversion(
  data: TextData,
  host: Host,
  workspace: Workspace,
  startedAt: Date,
): Promise<Advance> {
  const spent = stopwatch(host);
  const { run } = workspace;
  let gbSeconds = 0;
  async function* work<T>(tasks: readonly FileTask[]): AsyncGenerator<T> {
    const missing: Keyed[] = [];
    const look = async (task: FileTask): Promise<[Keyed, Result | undefined]> => {
      const key = passKey(toWire(task), periodOf(startedAt));
      return [{ key, task }, await resultOf(key, host, run)];
    };
    for await (const [keyed, result] of ahead(tasks, RESULTS_AT_ONCE, look)) {
      if (!result) missing.push(keyed);
      if (!result || missing.length > 0) continue;
      if (result.run === run) gbSeconds += result.gbSeconds;
      if (result.error) throw reviveError(result.error);
      yield result.value as T;
    }
    if (missing.length > 0) throw new Pending(missing);
  }
  try {
    const snapshot = await convertText({ ...data, options: { ...data.options, maxBytes: MAX_STACK_TEXT_BYTES } }, work);
    return { snapshot, usage: { gbSeconds: gbSeconds + spent() * host.memoryGb } };
  } catch (error) {
    if (!(error instanceof Pending)) throw error;
    const round = { build: BUILD, run, pass: CONVERTING, level: 0, span: 1, pageSize: 1 };
    const tasks = putShares(workspace, round, error);
    const usage = { gbSeconds: spent() * host.memoryGb, tasks: tasks.length };
    return { round, tasks, doing: doingOf(error), usage };
  }
}

function doingOf({ work }: Pending): string {
  const verb = work[0].task.op.startsWith('copy') ? 'Converting' : 'Finding the types in';
  return `${verb} ${plural(work.length, 'file')}`;
}

/** Shares the work out, with small files together, and begins to store each share. */
function putShares(workspace: Workspace, round: Round, { work }: Pending): MapTask[] {
  const shares: Keyed[][] = [];
  let bytes = Infinity;
  for (const keyed of work) {
    bytes += keyed.task.entry.size;
    if (bytes > TASK.bytes || shares[shares.length - 1].length === TASK.files) {
      shares.push([]);
      bytes = keyed.task.entry.size;
    }
    shares[shares.length - 1].push(keyed);
  }
  return shares.map((share, index) => {
    const key = digestOf(...share.map((keyed) => keyed.key));
    workspace.put(`files/${key}`, toWire(share));
    return { ...round, index, key };
  });
}

/** The map step of such a round. As with a partial, a user's error is stored in the result's stead. */
export async function convertFiles({ key: share, run }: MapTask, workspace: Workspace, host: Host): Promise<void> {
  for (const { key, task } of await workspace.read<Keyed[]>(`files/${share}`)) {
    if (await resultOf(key, host, run)) continue;
    const spent = stopwatch(host);
    const outcome = await performFileTask(task, `${pathOf(key, host)}.parquet`).then(
      (value) => ({ value }),
      (error) => (isUserError(error) ? { error: recordError(error) } : Promise.reject(error)),
    );
    await host.store.write(
      pathOf(key, host),
      toWire({ run, gbSeconds: spent() * host.memoryGb, ...outcome } satisfies Result),
    );
  }
}

/** Of another run's errors, only a fault in the file itself still stands. */
async function resultOf(key: string, host: Host, run: string): Promise<Result | undefined> {
  const found = await host.store.read(pathOf(key, host));
  const result = found && fromWire<Result>(found.bytes);
  return result?.error && result.run !== run && result.error.code !== 'INVALID_FILE' ? undefined : result;
}

function pathOf(key: string, { site }: Host): string {
  return `${workFolder(site)}/converted/${key}`;
}
