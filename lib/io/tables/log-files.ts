/** The files that a log names. */
import { FileError, messageOf, ShardfitError } from '../../core/errors.js';
import { printable } from '../../core/wording.js';
import { absolutePath, isS3Path, storeFor } from '../storage/index.js';
import { damagedLog, lackingFeature, type TableLog } from './table.js';

export async function readLogFile(path: string): Promise<Buffer> {
  const found = await storeFor(path).read(path);
  if (!found) throw fileIsGone(path);
  return Buffer.from(found.bytes.buffer, found.bytes.byteOffset, found.bytes.length);
}

export function fileIsGone(path: string): FileError {
  const why = 'It may have been vacuumed or expired, or left out of a copy of the table.';
  return new FileError('PATH_NOT_FOUND', `The table's log names ${printable(path)}, which is not there. ${why}`);
}

/** The path below the table's folder, or the whole path of a file that lies outside it. */
export function keyOf({ root }: TableLog, path: string): string {
  return path.startsWith(root) ? path.slice(root.length) : path;
}

/** An address that lies outside the table's folder, as the stores take it. */
export function foreignPath(log: TableLog, address: string): string {
  const scheme = /^([a-z][a-z\d+.-]+):/i.exec(address)?.[1].toLowerCase() ?? 'file';
  if (/^s3[an]?$/.test(scheme)) return absolutePath(address);
  // Whoever can write to a bucket must not be able to have this machine's files read.
  if (scheme !== 'file' || isS3Path(log.root))
    throw lackingFeature(log, `files at ${scheme}: addresses, such as ${printable(address)}`);
  return absolutePath(address.replace(/^file:(\/\/)?/i, ''));
}

/** A log is not validated first, so damage to it shows as some error in `work`. This turns that into one that names the file. */
export async function reading<T>(path: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof ShardfitError) throw error;
    throw damagedLog(path, `it is damaged (${printable(messageOf(error)).slice(0, 200)})`, error);
  }
}

export function requireCount(value: unknown, what: string): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  throw new TypeError(`${what} is not a count`);
}
