/** Which rows of a shard's files are deleted. */
import type { Batch } from '../../core/columns/batch.js';
import type { NumberColumn, TextColumn } from '../../core/columns/column.js';
import type { Schema } from '../../core/columns/schema.js';
import { type StoredColumn, storedAt } from '../../core/columns/stored.js';
import { LimitError } from '../../core/errors.js';
import { order } from '../../core/sql/compare.js';
import { formatCount, printable } from '../../core/wording.js';
import { ahead } from '../parquet/ranges.js';
import type { RowFilter } from '../sources/pruning.js';
import type { Meter } from '../sources/source.js';
import { asStored, flatten, integer, named, type TableColumns, TEXT } from './columns.js';
import { appliesTo } from './delete-scope.js';
import { readDeletionVector } from './delta/deletion-vectors.js';
import { openFile, readWhole } from './file-reader.js';
import { type DeleteFile, damagedLog, type TablePiece, type TableShard } from './table.js';

/** The batch's last columns must be the `keyFields`. */
export type IsDeleted = (batch: Batch, row: number) => boolean;

/** Well within what one `Map` holds. */
const MAX_EQUALITY_DELETES = 10_000_000;
const FILES_AT_ONCE = 8;
const POSITIONS: TableColumns = { fields: [named('file_path', TEXT), named('pos', integer(64))], byId: false };

/** The deletes by value of one partition, on one set of columns. */
interface Equalities {
  readonly partition: string | undefined;
  /** Among the `keyFields`. */
  readonly places: readonly number[];
  /** For each key, the latest commit that deleted it. */
  readonly sequences: Map<string, number>;
}

export class DeletedRows {
  /** The columns that must be read to tell. */
  readonly keyFields: Schema;
  readonly #files: readonly DeleteFile[];
  readonly #positions = new Map<string, number[]>();
  readonly #equalities = new Map<string, Equalities>();
  #keyCount = 0;

  /** `pieces` are those of the shard's that will be read. */
  constructor(
    private readonly shard: TableShard,
    private readonly pieces: readonly TablePiece[],
    private readonly meter: Meter,
  ) {
    this.#files = (shard.deleteFiles ?? []).filter((file) =>
      pieces.some(({ scope }) => scope && appliesTo(scope, file)),
    );
    this.keyFields = shard.keys && this.#files.some(({ ids }) => ids) ? flatten(shard.keys.fields).map(asStored) : [];
  }

  /** Reads the delete files, each once for the whole shard. */
  async load(): Promise<void> {
    const read = (file: DeleteFile): Promise<void> =>
      file.ids ? this.#readKeys(file, file.ids) : this.#readPositions(file);
    for await (const _ of ahead(this.#files, FILES_AT_ONCE, read));
  }

  /** For a file of so many rows. Nothing if none of them is deleted. */
  async testFor({ entry, scope, deletionVector }: TablePiece, rows: number): Promise<IsDeleted | undefined> {
    const positions = scope && this.#positions.get(scope.uri);
    const equalities = [...this.#equalities.values()].filter(
      ({ partition = scope?.partition }) => partition === scope?.partition,
    );
    if (!positions && !deletionVector && equalities.length === 0) return undefined;

    const bits = new Uint8Array(Math.ceil(rows / 8));
    const add = (position: number): void => {
      if (!(position >= 0 && position < rows))
        throw damagedLog(entry.path, `the table deletes a row of it that it does not have`);
      bits[Math.floor(position / 8)] |= 1 << (position % 8);
    };
    for (const position of positions ?? []) add(position);
    if (deletionVector) await readDeletionVector(deletionVector, entry.path, add);
    const { length: keys } = this.keyFields;
    const sequence = scope?.sequence ?? 0;
    return ({ origin, columns }, row) => {
      const position = origin.start + row;
      if ((bits[Math.floor(position / 8)] >> (position % 8)) & 1) return true;
      for (const { places, sequences } of equalities) {
        if ((sequences.get(keyAt(columns, columns.length - keys, places, row)) ?? 0) > sequence) return true;
      }
      return false;
    };
  }

  async #readPositions(file: DeleteFile): Promise<void> {
    const uris = new Set(this.pieces.flatMap(({ scope }) => (scope && appliesTo(scope, file) ? scope.uri : [])));
    const ofOthers: RowFilter = {
      rulesOut(_, statistics) {
        const range = statistics?.('file_path')?.range;
        return range !== undefined && [...uris].every((uri) => order(uri, range[0]) < 0 || order(uri, range[1]) > 0);
      },
    };
    const opened = await openFile(file.entry, [POSITIONS], this.meter);
    if (opened.columns.length < 2)
      throw damagedLog(file.entry.path, 'it lacks the columns of a file of position deletes');
    const fields = flatten(POSITIONS.fields).map(({ field }) => field);
    for await (const { length, columns } of readWhole(opened, fields, [ofOthers])) {
      const [{ codes, dictionary }, { values }] = columns as [TextColumn, NumberColumn];
      for (let row = 0; row < length; row++) {
        const uri = dictionary[codes[row]];
        if (!uris.has(uri)) continue;
        if (!this.#positions.get(uri)?.push(values[row])) this.#positions.set(uri, [values[row]]);
      }
    }
  }

  async #readKeys({ entry, partition, sequence }: DeleteFile, ids: readonly number[]): Promise<void> {
    const keys = this.shard.keys as TableColumns;
    const columns = flatten(keys.fields);
    const places = ids.map((id) => columns.findIndex(({ path }) => path.at(-1)?.id === id));
    const name = JSON.stringify([partition, places]);
    const own = this.#equalities.get(name) ?? { partition, places, sequences: new Map<string, number>() };
    this.#equalities.set(name, own);
    const opened = await openFile(entry, [keys], this.meter);
    if (!places.every((at) => opened.columns.some((column) => column.name === columns[at].field.name))) {
      throw damagedLog(entry.path, 'it lacks a column that its deletes go by');
    }
    for await (const batch of readWhole(opened, this.keyFields)) {
      this.#keyCount += batch.length;
      if (this.#keyCount > MAX_EQUALITY_DELETES) {
        const fault = `With ${printable(entry.path)}, over ${formatCount(MAX_EQUALITY_DELETES)} equality deletes apply to one shard.`;
        throw new LimitError('LIMIT_EXCEEDED', `${fault} Compact the table.`);
      }
      for (let row = 0; row < batch.length; row++) {
        const key = keyAt(batch.columns, 0, places, row);
        own.sequences.set(key, Math.max(sequence, own.sequences.get(key) ?? 0));
      }
    }
  }
}

/** Here a null equals a null. */
function keyAt(columns: Batch['columns'], first: number, places: readonly number[], row: number): string {
  let key = '';
  for (const place of places) {
    const value = storedAt(columns[first + place] as StoredColumn, row);
    key += value === null ? ';' : `${String(value).length}:${value}`;
  }
  return key;
}
