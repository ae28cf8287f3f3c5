import { type BigIntStats, constants, type Dirent } from 'node:fs';
import { type FileHandle, open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { FileError } from '../../core/errors.js';
import { borrowBytes } from '../../core/spare-buffers.js';
import { printable } from '../../core/wording.js';
import { ifAbsent, onDisk } from './local-errors.js';
import { versionOf, writeAtomically, writeConditionally } from './local-write.js';
import { ANY_VERSION, byPath, type Entry, fileChanged, type Store, type Versioned } from './store.js';

const MAX_READ_BYTES = 2 ** 30;

export const localStore: Store = {
  async stat(path) {
    const stats = await statIfAny(path);
    return stats?.isFile() ? entryOf(path, stats) : undefined;
  },

  async list(folder) {
    const stats = await statIfAny(folder);
    return stats?.isDirectory() ? (await filesBelow(folder, [identityOf(stats)])).sort(byPath) : undefined;
  },

  async readRange({ path, size, version }, from, to) {
    const found = await withFile(path, (file, stats) => {
      if (version === ANY_VERSION && Number(stats.size) !== size) throw fileChanged(path);
      return readInto(borrowBytes(Math.max(0, Math.min(to, size) - from)), file, path, from);
    });
    if (!found || (version !== ANY_VERSION && found.version !== version)) throw fileChanged(path);
    return found.bytes;
  },

  read: (path) => withFile(path, (file, { size }) => readInto(new Uint8Array(Number(size)), file, path, 0)),
  write: writeAtomically,
  writeIf: writeConditionally,
};

function statIfAny(path: string): Promise<BigIntStats | undefined> {
  return onDisk('read', path, () => stat(path, { bigint: true }).catch(ifAbsent));
}

function entryOf(path: string, stats: BigIntStats): Entry {
  return { path, size: Number(stats.size), version: versionOf(stats) };
}

function identityOf({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}

/** `ancestors` identify the folders on the way here: a link back to one of them is not followed. */
async function filesBelow(folder: string, ancestors: readonly string[]): Promise<Entry[]> {
  const children = await onDisk('read', folder, () => readdir(folder, { withFileTypes: true }).catch(ifAbsent));
  const visit = async (child: Dirent): Promise<Entry[]> => {
    const path = join(folder, child.name);
    const stats = await statIfAny(path);
    if (stats?.isFile()) return [entryOf(path, stats)];
    if (stats?.isDirectory() && !ancestors.includes(identityOf(stats))) {
      return filesBelow(path, [...ancestors, identityOf(stats)]);
    }
    // Passing over a broken link could lose a shard unnoticed. Editors leave hidden ones, which are not data.
    if (!stats && child.isSymbolicLink() && !/^[._]/.test(child.name)) {
      throw new FileError('PATH_NOT_FOUND', `${printable(path)} is a link to nothing. Mend it or remove it.`);
    }
    return [];
  };
  return (await Promise.all((children ?? []).map(visit))).flat();
}

function withFile<T>(path: string, use: (file: FileHandle, stats: BigIntStats) => Promise<T>): Promise<T | undefined> {
  return onDisk('read', path, async () => {
    // Without O_NONBLOCK, opening a named pipe waits for a writer.
    const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch(ifAbsent);
    if (!file) return undefined;
    try {
      const stats = await file.stat({ bigint: true });
      return stats.isFile() ? await use(file, stats) : undefined;
    } finally {
      await file.close();
    }
  });
}

async function readInto(bytes: Uint8Array, file: FileHandle, path: string, from: number): Promise<Versioned> {
  for (let at = 0; at < bytes.length; ) {
    const { bytesRead } = await file.read(bytes, at, Math.min(bytes.length - at, MAX_READ_BYTES), from + at);
    if (bytesRead === 0) throw fileChanged(path);
    at += bytesRead;
  }
  // Taken after the read, so that a write during it shows.
  return { bytes, version: versionOf(await file.stat({ bigint: true })) };
}
