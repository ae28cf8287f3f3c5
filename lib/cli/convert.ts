import { encodeRows } from '../api/dataset/actions.js';
import { requireReadable } from '../core/columns/schema.js';
import { FileError, throwIfCancelled } from '../core/errors.js';
import { plural, printable } from '../core/wording.js';
import type { Shard } from '../io/sources/index.js';
import { cutIntoShards } from '../io/sources/listing.js';
import { fillFolder } from '../io/storage/folder.js';
import { absolutePath, isS3Path, joinPath, storeFor } from '../io/storage/index.js';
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
  const { schema, shards } = await openData(data, readOptions(flags), flags, terminal, [], 'parquet');
  for (const field of schema) requireReadable(field.carrier ?? field);

  // S3 cannot make several objects appear at once. One file's row groups are shared out as well as many files are.
  const parts = isS3Path(target) || shards.length === 0 ? [shards] : cutIntoShards<Shard>(shards);
  let rows = 0;
  const writeParts = async (folder: string): Promise<void> => {
    for (const [at, part] of parts.entries()) {
      const path = joinPath(folder, partName(at));
      const written = await encodeRows(
        { source: { kind: 'pinned', snapshot: { schema, shards: part } }, steps: [] },
        { format: 'parquet' },
        (bytes) => storeFor(path).write(path, bytes),
        runOptions(flags, terminal),
      );
      rows += written.rows;
    }
    throwIfCancelled(terminal.signal);
  };
  await (isS3Path(target) ? writeParts(target) : fillFolder(target, writeParts));
  const sizes = `${plural(rows, 'row')} in ${plural(parts.length, 'file')}`;
  terminal.note(`Wrote ${sizes} to ${printable(flags.out)}.`);
}
