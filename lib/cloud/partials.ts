/**
 * Partials in S3. A large one lies apart, behind a note of its size. So a reader can ask for many at once, as it
 * should when they are small, and still hold little when they are not.
 */
import { EngineError } from '../core/errors.js';
import { printable } from '../core/wording.js';
import { ahead } from '../io/parquet/ranges.js';
import type { Store } from '../io/storage/index.js';

const SMALL_BYTES = 2 ** 22;
export const READ_AT_ONCE = 48;
const BYTES_AHEAD = 2 ** 28;
/** No partial can be taken for a note, since a partial begins with `{`. */
const NOTE = /^\d+$/;
const MAX_NOTE_BYTES = 16;

export class Partials {
  constructor(
    private readonly store: Store,
    private readonly folder: string,
  ) {}

  /** It reads, since to learn from S3 that a key is missing takes a HEAD and then a GET. */
  async has(key: string): Promise<boolean> {
    return (await this.store.read(this.pathOf(key))) !== undefined;
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    if (bytes.length <= SMALL_BYTES) return this.store.write(this.pathOf(key), bytes);
    await this.store.write(this.pathOf(`${key}.large`), bytes);
    await this.store.write(this.pathOf(key), Buffer.from(String(bytes.length)));
  }

  /** In order. For one that is missing, it raises the error that `whyMissing` gives. */
  read(keys: readonly string[], whyMissing: (key: string) => Promise<Error>): AsyncIterable<Uint8Array> {
    const heads = ahead(keys, READ_AT_ONCE, async (key) => {
      const found = await this.store.read(this.pathOf(key));
      if (!found) throw await whyMissing(key);
      const text = found.bytes.length <= MAX_NOTE_BYTES ? new TextDecoder().decode(found.bytes) : '';
      return NOTE.test(text) ? { key, size: Number(text) } : { key, size: found.bytes.length, bytes: found.bytes };
    });
    return ahead(
      heads,
      BYTES_AHEAD,
      async ({ key, bytes }) => bytes ?? readRunFile(this.store, this.pathOf(`${key}.large`)),
      // A small partial came with its first read. It weighs the whole budget, so that such ones do not pile up here.
      ({ size, bytes }) => (bytes ? BYTES_AHEAD : size),
    );
  }

  private pathOf(key: string): string {
    return `${this.folder}/partials/${key}`;
  }
}

export async function readRunFile(store: Store, path: string): Promise<Uint8Array> {
  const found = await store.read(path);
  if (found) return found.bytes;
  throw new EngineError('STORAGE_FAILED', `${printable(path)} is gone: a run's files were deleted while it ran.`);
}
