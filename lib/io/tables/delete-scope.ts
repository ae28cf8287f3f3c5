/** Which of Iceberg's delete files apply to a data file. */
import { order } from '../../core/sql/compare.js';
import type { DeleteFile, DeleteScope } from './table.js';

export function appliesTo({ uri, sequence, partition }: DeleteScope, file: DeleteFile): boolean {
  if (file.partition !== undefined && file.partition !== partition) return false;
  // A commit may delete by position rows that it has just added, but by value only older ones.
  if (file.ids) return file.sequence > sequence;
  return file.sequence >= sequence && (!file.uris || (order(file.uris[0], uri) <= 0 && order(uri, file.uris[1]) <= 0));
}

/** Most delete files are for one data file or one partition, so no data file is tried against them all. */
export function deleteIndex(files: readonly DeleteFile[]): (piece: { readonly scope?: DeleteScope }) => DeleteFile[] {
  const index = new Map<string | undefined, DeleteFile[]>();
  for (const file of files) {
    const key = file.uris && file.uris[0] === file.uris[1] ? file.uris[0] : file.partition;
    if (!index.get(key)?.push(file)) index.set(key, [file]);
  }
  return ({ scope }) =>
    scope
      ? [scope.uri, scope.partition, undefined].flatMap(
          (key) => index.get(key)?.filter((file) => appliesTo(scope, file)) ?? [],
        )
      : [];
}
