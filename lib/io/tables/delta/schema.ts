/** A Delta table's schema, and the statistics that go by it. */
import type { Scalar } from '../../../core/sql/ast.js';
import { parseDate, parseTimestamp } from '../../../core/sql/parse-values.js';
import {
  commonType,
  type FlatColumn,
  integer,
  leaf,
  type TableColumns,
  type TableField,
  type TableType,
  TEXT,
  timestamp,
} from '../columns.js';
import { packStatistics } from '../statistics.js';

interface JsonField {
  readonly name: string;
  readonly type: JsonType;
  readonly metadata?: Readonly<Record<string, unknown>>;
}

type JsonType =
  | string
  | { readonly type: 'struct'; readonly fields: readonly JsonField[] }
  | { readonly type: 'array'; readonly elementType: JsonType }
  | { readonly type: 'map'; readonly keyType: JsonType; readonly valueType: JsonType }
  | { readonly type: 'udt'; readonly sqlType: JsonType };

const OWN_TYPES = new Map([
  ['byte', integer(8)],
  ['short', integer(16)],
  ['integer', integer(32)],
  ['timestamp', timestamp(true)],
  ['timestamp_ntz', timestamp(false)],
  ['void', leaf({ kind: 'null' })],
]);

/** The first of a field's `names` is its physical name, by which the log knows it in every `mode`. */
export function columnsOf(schemaString: string, mode: string): TableColumns {
  const fieldOf = ({ name, type, metadata }: JsonField): TableField => {
    const mapped = (key: string): unknown => (mode === 'none' ? undefined : metadata?.[`delta.columnMapping.${key}`]);
    const physical = (mapped('physicalName') as string | undefined) ?? name;
    return { name, ...(mode === 'id' && { id: mapped('id') as number }), names: [physical], type: typeOf(type) };
  };
  const typeOf = (type: JsonType): TableType => {
    if (typeof type === 'string') return OWN_TYPES.get(type) ?? (/^(var)?char\(/.test(type) ? TEXT : commonType(type));
    if (type.type === 'struct') return { kind: 'struct', fields: type.fields.map(fieldOf) };
    if (type.type === 'array') return { kind: 'list', item: typeOf(type.elementType) };
    return type.type === 'map'
      ? { kind: 'map', key: typeOf(type.keyType), value: typeOf(type.valueType) }
      : typeOf(type.sqlType);
  };
  return { fields: (JSON.parse(schemaString).fields as JsonField[]).map(fieldOf), byId: mode === 'id' };
}

/** Statistics are only a help, so ones that cannot be read count as none. */
export function parseStatistics(
  text: string,
  columns: readonly FlatColumn[],
): { records?: number; statistics?: string } {
  let stats: Record<string, unknown>;
  try {
    stats = JSON.parse(text) ?? {};
  } catch {
    return {};
  }
  const records = Number.isSafeInteger(stats.numRecords) ? (stats.numRecords as number) : undefined;
  const statistics = packStatistics(columns, (column) => {
    const at = (part: string): unknown =>
      column.path.reduce((value, { names }) => (value as Record<string, unknown>)?.[names[0]], stats[part]);
    const nulls = column.path.length === 1 && column.path[0].type.kind === 'leaf' ? at('nullCount') : undefined;
    const [least, greatest] = rangeOf(column, at('minValues'), at('maxValues'));
    return { hasNoNulls: nulls === 0, hasNoValues: nulls !== undefined && nulls === records, least, greatest };
  });
  return { records, statistics };
}

function rangeOf({ field, stored }: FlatColumn, least: unknown, greatest: unknown): (Scalar | null)[] {
  if (typeof least === 'number' && typeof greatest === 'number') {
    if (field.type === 'int' || field.type === 'long') return [least, greatest];
    // A float is written in its shortest digits, which are not its value as a double.
    if (field.type === 'float' || field.type === 'double') return [Math.min(least, Math.fround(least)), greatest];
  }
  if (typeof least !== 'string' || typeof greatest !== 'string') return [];
  if (field.type === 'date') return [parseDate(least), parseDate(greatest)];
  // Writers cut a timestamp to milliseconds.
  if (field.type === 'timestamp') return [parseTimestamp(least), Number(parseTimestamp(greatest) ?? Number.NaN) + 999];
  return stored?.kind === 'bytes' && stored.content === 'string' ? [least, aboveCutText(greatest)] : [];
}

/**
 * Writers cut a long text short. Up to Delta 3.2 they then added U+FFFD, which is less than an emoji, and left a `?` for
 * half of one. What comes before those is a true prefix.
 */
function aboveCutText(greatest: string): string {
  return `${greatest.replace(/\??\ufffd$/, '')}\u{10ffff}`;
}
