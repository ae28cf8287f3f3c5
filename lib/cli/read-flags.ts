/** The data that a command reads, and the flags that say how. */

import type { FileFormat, Schema } from '../core/columns/schema.js';
import { ParamError } from '../core/errors.js';
import { quote } from '../core/wording.js';
import { fileThreads } from '../engine/run-pass.js';
import { resolveSource, type Snapshot } from '../io/sources/index.js';
import { READ_KEYS, type ReadOptions } from '../io/sources/read-options.js';
import { resolveParams } from '../pipeline/contract/params.js';
import { type RunFlags, runOptions } from './flags.js';
import type { Terminal } from './terminal.js';

export interface ReadFlags extends Omit<ReadOptions, 'names' | 'nullValues' | 'types' | 'version'> {
  readonly tableVersion?: number;
  readonly names?: string;
  readonly nullValue?: readonly string[];
  readonly type?: readonly string[];
}

/** The flags, over what a job says. */
export function readOptions(flags: ReadFlags, ofJob: ReadOptions = {}): ReadOptions {
  const types = flags.type?.map((pair) => {
    const at = pair.lastIndexOf('=');
    if (at < 1) throw new ParamError('INVALID_PARAM', `--type takes COLUMN=TYPE, not ${quote(pair)}.`);
    return [pair.slice(0, at), pair.slice(at + 1)];
  });
  const given = Object.entries({
    ...flags,
    names: flags.names?.split(',').map((name) => name.trim()),
    version: flags.tableVersion,
    nullValues: flags.nullValue,
    types: types && { ...ofJob.types, ...Object.fromEntries(types) },
  }).filter(([key, value]) => Object.hasOwn(READ_KEYS, key) && value !== undefined);
  return resolveParams('Reading the data', READ_KEYS, { ...ofJob, ...Object.fromEntries(given) });
}

/**
 * Shows what was guessed. A model's `inputs` keep its text columns text, even if these files hold only digits.
 * `boundFor` is the format that the rows will be written in.
 */
export async function openData(
  paths: readonly string[],
  read: ReadOptions,
  flags: RunFlags,
  terminal: Terminal,
  inputs: Schema = [],
  boundFor?: FileFormat,
): Promise<Snapshot> {
  const textColumns = inputs.filter(({ type }) => type === 'string').map(({ name }) => name);
  const snapshot = await resolveSource(
    { kind: 'files', paths, options: { ...read, textColumns, boundFor } },
    terminal.signal,
    undefined,
    fileThreads(runOptions(flags, terminal)),
  );
  for (const note of snapshot.notes ?? []) terminal.note(note);
  return snapshot;
}
