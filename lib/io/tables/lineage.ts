import { createHash } from 'node:crypto';
import type { Shard } from '../sources/index.js';
import { appliesTo } from './delete-scope.js';

/**
 * A hash of a table's oldest `files` files and of their deletes. If a later version gives the same hash for as many,
 * it has only gained files, and every earlier row is still in its place.
 */
export function lineageOf(shards: readonly Shard[], files: number): string {
  const hash = createHash('sha256');
  let left = files;
  for (const shard of shards) {
    if (shard.kind !== 'table') continue;
    for (const { key, from, scope, deletionVector } of shard.files) {
      if (from > 0 || left-- <= 0) continue;
      const deletes = shard.deleteFiles?.filter((file) => scope && appliesTo(scope, file)) ?? [];
      const lastDelete = deletes.reduce((latest, { sequence }) => Math.max(latest, sequence), 0);
      hash.update(JSON.stringify([key, deletionVector?.cardinality, lastDelete]));
    }
  }
  return hash.digest('hex').slice(0, 32);
}
