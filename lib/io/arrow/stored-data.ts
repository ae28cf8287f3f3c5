/** Stored values as Arrow's arrays. It loads apache-arrow, so import this file dynamically. */
import * as arrow from 'apache-arrow';
import { type StoredType, type StoredValue, UNIT_DIGITS } from '../../core/columns/stored.js';
import { DataError } from '../../core/errors.js';
import { JULIAN_1970 } from '../parquet/numbers.js';

const INT96_BYTES = 12;
const NANOS_PER_DAY = 86_400_000_000_000n;
const EXTENSIONS: Record<string, string | undefined> = { uuid: 'arrow.uuid', json: 'arrow.json' };

/**
 * The field that is encoded. It has only the layout that Parquet gives the type: what the bytes mean is put in the
 * footer afterwards, since the encoder knows fewer types than files do.
 */
export function encodedField(name: string, type: StoredType): arrow.Field {
  return new arrow.Field(name, encodedType(type, encodedField), !type.required);
}

function encodedType(type: StoredType, fieldOf: typeof encodedField): arrow.DataType {
  switch (type.kind) {
    case 'null':
      // apache-arrow miscounts the nulls of its own type for them, inside a list.
      return new arrow.Int32();
    case 'boolean':
      return new arrow.Bool();
    case 'integer':
      return integerType(type);
    case 'half':
      return new arrow.Float16();
    case 'float':
      return new arrow.Float32();
    case 'double':
      return new arrow.Float64();
    case 'decimal':
      return new arrow.Decimal(type.scale, type.precision, type.precision > 38 ? 256 : 128);
    case 'date':
      return new arrow.DateDay();
    case 'timestamp':
      if (type.int96) return new arrow.FixedSizeBinary(INT96_BYTES);
      return new arrow.Timestamp(UNIT_DIGITS[type.unit] / 3, type.utc ? 'UTC' : null);
    case 'time':
      return type.unit === 'ms' ? new arrow.Int32() : new arrow.Int64();
    case 'duration':
      return new arrow.Int64();
    case 'bytes':
      return type.width ? new arrow.FixedSizeBinary(type.width) : new arrow.Binary();
    case 'list':
      // Parquet's specification gives these names.
      return new arrow.List(fieldOf('element', type.item));
    case 'map': {
      const pair = new arrow.Struct([fieldOf('key', type.key), fieldOf('value', type.value)]);
      return new arrow.Map_(new arrow.Field('key_value', pair, false) as never);
    }
    case 'struct':
      return new arrow.Struct(type.fields.map((field) => fieldOf(field.name, field.type)));
  }
}

function integerType({ signed, bits }: { signed: boolean; bits: number }): arrow.Int {
  return new arrow.Int(signed, bits as 8);
}

/** Makes the fields that tell Arrow's readers what the columns hold. Their dictionaries are numbered from 0. */
export function fieldDescriber(): typeof encodedField {
  let dictionaries = 0;
  const describe = (name: string, type: StoredType): arrow.Field => {
    const { indices, metadata: own } = type.arrow ?? {};
    const values = describedType(type, describe);
    const isCoded = indices && type.kind === 'bytes';
    const whole = isCoded ? new arrow.Dictionary(values, integerType(indices) as arrow.Int32, dictionaries++) : values;
    const extension = type.kind === 'bytes' ? EXTENSIONS[type.content] : undefined;
    const metadata = new Map(own ?? (extension ? [['ARROW:extension:name', extension]] : []));
    return new arrow.Field(name, whole, !type.required, metadata);
  };
  return describe;
}

function describedType(type: StoredType, describe: typeof encodedField): arrow.DataType {
  const { zone, layout, size, bits } = type.arrow ?? {};
  switch (type.kind) {
    case 'null':
      return new arrow.Null();
    case 'timestamp':
      return new arrow.Timestamp(UNIT_DIGITS[type.unit] / 3, type.utc ? (zone ?? (type.int96 ? null : 'UTC')) : null);
    case 'time':
      return new arrow.Time(UNIT_DIGITS[type.unit] / 3, type.unit === 'ms' ? 32 : 64);
    case 'duration':
      return new arrow.Duration(UNIT_DIGITS[type.unit] / 3);
    case 'bytes': {
      if (type.width) break;
      const types = ['string', 'json'].includes(type.content)
        ? { plain: arrow.Utf8, large: arrow.LargeUtf8, view: arrow.Utf8View }
        : { plain: arrow.Binary, large: arrow.LargeBinary, view: arrow.BinaryView };
      return new types[layout ?? 'plain']();
    }
    case 'decimal':
      if (bits && type.precision <= (bits - 1) * Math.log10(2))
        return new arrow.Decimal(type.scale, type.precision, bits);
      break;
    case 'list':
      if (size !== undefined) return new arrow.FixedSizeList(size, describe('element', type.item));
      if (layout === 'large') return new arrow.LargeList(describe('element', type.item));
  }
  return encodedType(type, describe);
}

/** `encoded` is the type of the `encodedField`. Nulls are written as zeros, so that the bytes depend on the data alone. */
export function storedData(values: readonly StoredValue[], type: StoredType, encoded: arrow.DataType): arrow.Data {
  const { length } = values;
  let nullCount = 0;
  const nullBitmap = new Uint8Array(Math.ceil(length / 8)).fill(255);
  // What is required is null only inside a null struct, where nothing reads it.
  for (let at = 0; at < length && !type.required; at++) {
    if (values[at] !== null) continue;
    nullBitmap[at >> 3] ^= 1 << (at & 7);
    nullCount++;
  }
  return arrow.makeData({ type: encoded, length, nullCount, nullBitmap, ...buffersOf(values, type, encoded) });
}

function buffersOf(values: readonly StoredValue[], type: StoredType, encoded: arrow.DataType): object {
  switch (type.kind) {
    case 'boolean': {
      const data = new Uint8Array(Math.ceil(values.length / 8));
      for (let at = 0; at < values.length; at++) if (values[at]) data[at >> 3] |= 1 << (at & 7);
      return { data };
    }
    case 'decimal':
      return { data: decimalWords(values as (bigint | null)[], (encoded as arrow.Decimal).bitWidth / 64) };
    case 'bytes':
      return byteBuffers(values as (string | null)[], type.width);
    case 'list':
    case 'map':
      return listBuffers(values as (StoredValue[] | null)[], type, encoded.children[0].type);
    case 'struct': {
      const rows = values as (StoredValue[] | null)[];
      const column = (at: number): StoredValue[] => rows.map((row) => (row === null ? null : row[at]));
      return {
        children: type.fields.map((field, at) => storedData(column(at), field.type, encoded.children[at].type)),
      };
    }
    default: {
      if (type.kind === 'timestamp' && type.int96) return { data: int96Bytes(values as (bigint | null)[]) };
      const data = new encoded.ArrayType(values.length);
      const isNarrowed = type.kind === 'time' && type.unit === 'ms';
      for (let at = 0; at < values.length; at++) {
        if (values[at] !== null) data[at] = isNarrowed ? Number(values[at]) : values[at];
      }
      return { data };
    }
  }
}

function decimalWords(values: readonly (bigint | null)[], width: number): Uint32Array {
  const words = new BigUint64Array(values.length * width);
  for (let at = 0; at < values.length; at++) {
    for (let word = 0, rest = values[at] ?? 0n; word < width; word++, rest >>= 64n) words[at * width + word] = rest;
  }
  return new Uint32Array(words.buffer);
}

function int96Bytes(values: readonly (bigint | null)[]): Uint8Array {
  const bytes = Buffer.alloc(values.length * INT96_BYTES);
  for (const [at, nanos] of values.entries()) {
    if (nanos === null) continue;
    const time = ((nanos % NANOS_PER_DAY) + NANOS_PER_DAY) % NANOS_PER_DAY;
    bytes.writeBigInt64LE(time, at * INT96_BYTES);
    bytes.writeInt32LE(Number((nanos - time) / NANOS_PER_DAY) + JULIAN_1970, at * INT96_BYTES + 8);
  }
  return bytes;
}

function offsetsOf(values: readonly (ArrayLike<unknown> | null)[], width?: number): Int32Array {
  const offsets = new Int32Array(values.length + 1);
  for (let at = 0; at < values.length; at++) offsets[at + 1] = offsets[at] + (width ?? values[at]?.length ?? 0);
  return offsets;
}

function byteBuffers(values: readonly (string | null)[], width: number | undefined): object {
  const blank = '\0'.repeat(width ?? 0);
  const data = Buffer.from(values.map((value) => value ?? blank).join(''), 'latin1');
  return { data, valueOffsets: offsetsOf(values, width) };
}

function listBuffers(
  lists: readonly (StoredValue[] | null)[],
  type: StoredType & { kind: 'list' | 'map' },
  encodedItem: arrow.DataType,
): object {
  const valueOffsets = offsetsOf(lists);
  const items: StoredValue[] = [];
  for (const list of lists) for (const item of list ?? []) items.push(item);
  if (type.kind === 'list') return { valueOffsets, child: storedData(items, type.item, encodedItem) };
  if (items.some((pair) => (pair as StoredValue[])[0] === null)) {
    throw new DataError('INVALID_VALUE', 'A map has a null key, which Parquet does not allow. Leave the column out.');
  }
  const fields = [type.key, type.value].map((part) => ({ name: '', type: part }));
  return { valueOffsets, child: storedData(items, { kind: 'struct', fields, required: true }, encodedItem) };
}
