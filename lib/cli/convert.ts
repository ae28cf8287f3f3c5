import { availableParallelism } from 'node:os';
import { encodeRows } from '../api/dataset/actions.js';
import { requireReadable } from '../core/columns/schema.js';
import { FileError, throwIfCancelled } from '../core/errors.js';
import { plural, printable } from '../core/wording.js';
import { inOrder } from '../engine/in-order.js';
import type { Shard } from '../io/sources/index.js';
import { countRows, cutIntoShards } from '../io/sources/listing.js';
import { fillFolder } from '../io/storage/folder.js';
import { absolutePath, isS3Path, joinPath, storeFor } from '../io/storage/index.js';
import { isWorthSplicing, splice } from '../io/text/splice.js';
import type { Progress } from '../pipeline/contract/fitting.js';
import { type RunFlags, runOptions } from './flags.js';
import { openData, type ReadFlags, readOptions } from './read-flags.js';
import { checkTarget } from './target.js';
import type { Terminal } from './terminal.js';

interface ConvertFlags extends RunFlags, ReadFlags {
  readonly data: readonly string[];
  readonly out: string;
}

const partName = (at: number): string => `part-${String(at).padStart(5, '0')}.parquet`;

export async function convert(flags: ConvertFlags, terminal: Terminal): Promise<void> {
  const data = flags.data.map((path) => absolutePath(path));
  const target = absolutePath(flags.out);
  if ((await storeFor(target).list(target))?.length) {
    throw new FileError('CANNOT_WRITE', `Will not write to ${printable(target)}: it holds files. Give another --out.`);
  }
  await checkTarget(joinPath(target, partName(0)), data);
  const { schema, shards, isPlainCopy } = await openData(data, readOptions(flags), flags, terminal, [], 'parquet');
  for (const field of schema) requireReadable(field.carrier ?? field);

  // S3 cannot make several objects appear at once. One file's row groups are shared out as well as many files are.
  const parts = isS3Path(target) || shards.length === 0 ? [shards] : cutIntoShards<Shard>(shards);
  const progress = {
    pass: 1,
    task: 'writing',
    shardsDone: 0,
    shards: shards.length,
    rowsDone: 0,
    rows: countRows(shards),
  };
  const { engine } = runOptions(flags, terminal);
  const writePart = async (path: string, part: readonly Shard[], signal: AbortSignal): Promise<number> => {
    let before = { rowsDone: 0, shardsDone: 0 };
    const onProgress = (now: Progress): void => {
      progress.rowsDone += now.rowsDone - before.rowsDone;
      progress.shardsDone += now.shardsDone - before.shardsDone;
      before = now;
      terminal.progress(progress);
    };
    const runs = part.flatMap((shard) => (shard.kind === 'parquet' ? shard.pieces : []));
    if (isPlainCopy && isWorthSplicing(runs)) {
      await storeFor(path).write(path, splice(schema, runs, signal));
      onProgress({ ...progress, rowsDone: countRows(part), shardsDone: part.length });
      return countRows(part);
    }
    const { rows } = await encodeRows(
      { source: { kind: 'pinned', snapshot: { schema, shards: part } }, steps: [] },
      { format: 'parquet' },
      (bytes) => storeFor(path).write(path, bytes),
      { engine, signal, onProgress },
    );
    return rows;
  };
  let rows = 0;
  // A part is seldom more than a shard, so it is the parts that the threads share.
  const writeParts = async (folder: string): Promise<void> => {
    const begun: Promise<number>[] = [];
    const write = (at: number, stop: AbortSignal): Promise<number> => {
      begun[at] = writePart(joinPath(folder, partName(at)), parts[at], stop);
      return begun[at];
    };
    try {
      const atOnce = flags.workers ?? availableParallelism();
      for await (const written of inOrder([...parts.keys()], atOnce, write, terminal.signal)) rows += written;
    } finally {
      // A part that is still being written would bring back the folder that a failure removes.
      await Promise.allSettled(begun);
    }
    throwIfCancelled(terminal.signal);
  };
  await (isS3Path(target) ? writeParts(target) : fillFolder(target, writeParts));
  const sizes = `${plural(rows, 'row')} in ${plural(parts.length, 'file')}`;
  terminal.note(`Wrote ${sizes} to ${printable(flags.out)}.`);
}
