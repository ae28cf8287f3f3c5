/** A data file's partition and statistics, as its manifest has them. */
import { isUtf8 } from 'node:buffer';
import { MICROS_PER_DAY, MILLIS_PER_DAY } from '../../../core/columns/values.js';
import type { Scalar } from '../../../core/sql/ast.js';
import { formatValue } from '../../../core/sql/format.js';
import { formatDecimal, narrow } from '../../../core/sql/numbers.js';
import type { FlatColumn } from '../columns.js';
import { packStatistics } from '../statistics.js';

/** Avro's maps take only text for keys, so these are lists of pairs. */
export type ById<T> = readonly { readonly key: number; readonly value: T }[] | null | undefined;

export interface Metrics {
  readonly record_count: number;
  readonly null_value_counts?: ById<number>;
  readonly lower_bounds?: ById<Buffer>;
  readonly upper_bounds?: ById<Buffer>;
}

/** One field of a file's partition. */
export interface PartitionPart {
  /** Absent if the schema no longer has it. */
  readonly column: FlatColumn | undefined;
  readonly transform: string;
  readonly value: unknown;
}

/** In milliseconds, the start of the period that a transform numbers so. */
const STARTS = new Map<string, (count: number) => number>([
  ['year', (count) => Date.UTC(1970, 12 * count)],
  ['month', (count) => Date.UTC(1970, count)],
  ['day', (count) => count * MILLIS_PER_DAY],
  ['hour', (count) => count * 3_600_000],
]);

/** The value of an identity partition as text, or nothing for a type that is read from the file instead. */
export function constantText({ column, transform, value }: PartitionPart): string | null | undefined {
  if (!column || transform !== 'identity') return undefined;
  const { field, stored } = column;
  if (value === null) return null;
  if (stored?.kind === 'decimal') return formatDecimal(unscaledOf(value as Buffer), stored.scale);
  if (field.type === 'date' || field.type === 'timestamp') return formatValue(value as Scalar, field);
  const isText = stored?.kind === 'bytes' && stored.content === 'string';
  return isText || !['string', 'unreadable'].includes(field.type) ? String(value) : undefined;
}

/** Two files are in one partition if this text is the same for both. */
export function partitionKey(specId: number, parts: readonly PartitionPart[]): string {
  const texts = parts.map(({ column, value }) => {
    if (!Buffer.isBuffer(value)) return value === null ? null : String(value);
    // A decimal takes more bytes once its precision has been raised.
    return column?.stored?.kind === 'decimal' ? String(unscaledOf(value)) : value.toString('hex');
  });
  return JSON.stringify([specId, ...texts]);
}

function unscaledOf(bytes: Buffer): bigint {
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString('hex')}`));
}

export function statisticsOf(
  file: Metrics,
  columns: readonly FlatColumn[],
  partition: readonly PartitionPart[],
): string {
  const byId = <T>(pairs: ById<T>): Map<number | undefined, T> => new Map(pairs?.map(({ key, value }) => [key, value]));
  const [nulls, lower, upper] = [byId(file.null_value_counts), byId(file.lower_bounds), byId(file.upper_bounds)];
  return packStatistics(columns, (column) => {
    const { id } = column.path[column.path.length - 1];
    // Writers differ on whether a null struct counts among its field's nulls.
    const count = column.path.length === 1 ? nulls.get(id) : undefined;
    const own = [boundOf(lower.get(id), column), boundOf(upper.get(id), column)];
    const [least, greatest] = own.includes(undefined)
      ? periodOf(partition.find((part) => part.column === column))
      : own;
    return { hasNoNulls: count === 0, hasNoValues: count === file.record_count, least, greatest };
  });
}

/** Its width is that of the type which the column had when the file was written. */
function boundOf(bytes: Buffer | undefined, { field: { type }, stored }: FlatColumn): Scalar | undefined {
  if (!bytes) return undefined;
  if (stored?.kind === 'bytes') return stored.content === 'string' && isUtf8(bytes) ? bytes.toString() : undefined;
  if (type === 'boolean') return Number(bytes[0] !== 0);
  const isWide = bytes.length === 8;
  if (!isWide && bytes.length !== 4) return undefined;
  if (type === 'float' || type === 'double') return isWide ? bytes.readDoubleLE() : bytes.readFloatLE();
  if (!['int', 'long', 'date', 'timestamp'].includes(type)) return undefined;
  return isWide ? narrow(bytes.readBigInt64LE()) : bytes.readInt32LE();
}

/** For a table that keeps no bounds of a column by whose day or month it is partitioned. */
function periodOf(part: PartitionPart | undefined): number[] {
  const startOf = STARTS.get(part?.transform ?? '');
  // Early writers were one off before 1970.
  if (!part || !startOf || typeof part.value !== 'number' || part.value <= 0) return [];
  const unit = part.column?.field.type === 'date' ? MICROS_PER_DAY : 1;
  return [(1000 * startOf(part.value)) / unit, (1000 * startOf(part.value + 1)) / unit - 1];
}
