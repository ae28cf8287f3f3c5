/** The actions in a Delta log's files, whether those are JSON or Parquet. */
import { isNull } from '../../../core/columns/column.js';
import { type StoredColumn, storedAt } from '../../../core/columns/stored.js';
import { valueAt } from '../../../core/columns/values.js';
import type { Entry } from '../../storage/store.js';
import { asStored, flatten, integer, named, type TableField, type TableType, TEXT } from '../columns.js';
import { openFile, readWhole } from '../file-reader.js';

type Texts = Readonly<Record<string, string | null>>;

export interface VectorDescriptor {
  readonly storageType: string;
  readonly pathOrInlineDv: string;
  readonly offset?: number | null;
  readonly sizeInBytes: number;
  readonly cardinality: number;
}

export interface Add {
  readonly path: string;
  readonly size: number;
  readonly modificationTime: number;
  readonly partitionValues?: Texts;
  readonly stats?: string | null;
  readonly stats_parsed?: { readonly numRecords: number };
  readonly deletionVector?: VectorDescriptor | null;
}

export interface Action {
  readonly add?: Add;
  readonly remove?: Pick<Add, 'path' | 'deletionVector'>;
  readonly protocol?: { readonly minReaderVersion: number; readonly readerFeatures?: readonly string[] | null };
  readonly metaData?: {
    readonly format?: { readonly provider?: string };
    readonly schemaString: string;
    readonly partitionColumns?: readonly string[];
    readonly configuration?: Texts;
  };
  readonly sidecar?: { readonly path: string; readonly sizeInBytes: number };
}

const [LONG, LIST, MAP]: TableType[] = [
  integer(64),
  { kind: 'list', item: TEXT },
  { kind: 'map', key: TEXT, value: TEXT },
];
const fieldsOf = (types: Record<string, TableType>): TableField[] =>
  Object.entries(types).map(([name, type]) => named(name, type));
const struct = (types: Record<string, TableType>): TableType => ({ kind: 'struct', fields: fieldsOf(types) });

/** A checkpoint's removes are only for the vacuum, and are not read. */
const CHECKPOINT = fieldsOf({
  add: struct({
    path: TEXT,
    size: LONG,
    modificationTime: LONG,
    partitionValues: MAP,
    stats: TEXT,
    stats_parsed: struct({ numRecords: LONG }),
    deletionVector: struct({
      storageType: TEXT,
      pathOrInlineDv: TEXT,
      offset: LONG,
      sizeInBytes: LONG,
      cardinality: LONG,
    }),
  }),
  protocol: struct({ minReaderVersion: LONG, readerFeatures: LIST }),
  metaData: struct({
    format: struct({ provider: TEXT }),
    schemaString: TEXT,
    partitionColumns: LIST,
    configuration: MAP,
  }),
  sidecar: struct({ path: TEXT, sizeInBytes: LONG }),
});

export function* jsonActions(bytes: Buffer): Generator<Action> {
  if (bytes.length === 0) throw new TypeError('it is empty');
  for (let from = 0, to = 0; from < bytes.length; from = to + 1) {
    to = bytes.indexOf(10, from);
    if (to < 0) to = bytes.length;
    const line = bytes.toString('utf8', from, to).trim();
    if (line) yield JSON.parse(line);
  }
}

/** Yields a batch of rows' actions at a time. */
export async function* parquetActions(entry: Entry, wanted: 'adds' | 'others'): AsyncGenerator<Action[]> {
  const own = CHECKPOINT.filter(({ name }) => (name === 'add') === (wanted === 'adds'));
  const file = await openFile(entry, [{ fields: own, byId: false }], { bytesRead: 0 });
  const columns = flatten(own).filter(({ field }) => file.columns.some(({ name }) => name === field.name));
  const fields = columns.map((column) => (column.field.type === 'unreadable' ? asStored(column) : column.field));
  const utf8 = (bytes: string | null): string | null => bytes && Buffer.from(bytes, 'latin1').toString();
  for await (const batch of readWhole(file, fields)) {
    const actions = Array.from({ length: batch.length }, () => ({}) as Record<string, unknown>);
    for (const [at, column] of batch.columns.entries()) {
      const names = columns[at].path.map(({ name }) => name);
      const last = names.pop() as string;
      for (const [row, action] of actions.entries()) {
        if (isNull(column, row)) continue;
        let parent = action;
        for (const name of names) {
          parent[name] ??= {};
          parent = parent[name] as Record<string, unknown>;
        }
        parent[last] = fields[at].stored
          ? Object.fromEntries((storedAt(column as StoredColumn, row) as string[][]).map((pair) => pair.map(utf8)))
          : valueAt(column, fields[at], row);
      }
    }
    yield actions;
  }
}
