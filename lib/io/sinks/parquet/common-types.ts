/** The types that we encode ourselves, and how Parquet and Arrow name them. parquet-wasm encodes the rest. */
import type { DataType, Field, Schema } from '../../../core/columns/schema.js';
import { TypeId } from '../../arrow/cells.js';
import { countsTerms } from '../../arrow/vector-items.js';
import { ARROW_SCHEMA } from '../../parquet/metadata.js';
import { LOGICAL, PHYSICAL, REPETITION } from '../../parquet/schema.js';
import { type ThriftStruct, type ThriftValue, thrift } from '../../parquet/thrift.js';
import { type FlatValue, flat, writeFlatBuffer } from './flat-buffer.js';

export interface CommonType {
  /** Of a vector's items. */
  readonly physical: (typeof PHYSICAL)['boolean' | 'int32' | 'int64' | 'float' | 'double' | 'bytes'];
  /** The fields of its schema element that give the converted type and the logical type. */
  readonly annotation?: Record<number, ThriftValue>;
  /** Its id, and the slots of its table in Arrow's Schema.fbs. */
  readonly arrow: readonly [id: number, ...slots: FlatValue[]];
}

const { i32, list, struct, text } = thrift;
const annotated = (converted: number, logical: number, details = {}): Record<number, ThriftValue> => ({
  6: i32(converted),
  10: struct({ [logical]: struct(details) }),
});
const UTC_MICROS = { 1: thrift.bool(true), 2: struct({ 2: struct({}) }) };
const DOUBLE: CommonType = { physical: PHYSICAL.double, arrow: [TypeId.Float, flat.i16(2)] };

const TYPES: Partial<Record<DataType, CommonType>> = {
  boolean: { physical: PHYSICAL.boolean, arrow: [TypeId.Bool] },
  int: { physical: PHYSICAL.int32, arrow: [TypeId.Int, flat.i32(32), flat.u8(1)] },
  long: { physical: PHYSICAL.int64, arrow: [TypeId.Int, flat.i32(64), flat.u8(1)] },
  float: { physical: PHYSICAL.float, arrow: [TypeId.Float, flat.i16(1)] },
  double: DOUBLE,
  date: { physical: PHYSICAL.int32, annotation: annotated(6, LOGICAL.date), arrow: [TypeId.Date, flat.i16(0)] },
  timestamp: {
    physical: PHYSICAL.int64,
    annotation: annotated(10, LOGICAL.timestamp, UTC_MICROS),
    arrow: [TypeId.Timestamp, flat.i16(2), flat.text('UTC')],
  },
  string: { physical: PHYSICAL.bytes, annotation: annotated(0, LOGICAL.string), arrow: [TypeId.Utf8] },
  vector: { physical: PHYSICAL.double, annotation: annotated(3, LOGICAL.list), arrow: [TypeId.List] },
};

/** Parquet's specification gives a list's two inner nodes these names. */
const [LIST, ITEM] = ['list', 'element'];

export function commonTypeOf(field: Field): CommonType | undefined {
  return field.stored || countsTerms(field) ? undefined : TYPES[field.type];
}

/** Whether Parquet's sink must load apache-arrow and parquet-wasm for these columns. */
export function needsArrow(schema: Schema): boolean {
  return !schema.every(commonTypeOf);
}

export function pathOf({ name, type }: Field): string[] {
  return type === 'vector' ? [name, LIST, ITEM] : [name];
}

/** The footer of a file with no rows, whose columns are all of common types. */
export function commonFooter(schema: Schema): ThriftStruct {
  const root = struct({ 4: text('arrow_schema'), 5: i32(schema.length) });
  const typeOrder = struct({ 1: struct({}) });
  return struct({
    1: i32(1),
    2: list('struct', [root, ...schema.flatMap(elementsOf)]),
    5: list('struct', [struct({ 1: text(ARROW_SCHEMA), 2: text(arrowMessage(schema)) })]),
    7: list('struct', new Array(schema.length).fill(typeOrder)),
  }).value;
}

function elementsOf(field: Field): ThriftValue[] {
  const { physical, annotation } = commonTypeOf(field) as CommonType;
  const optional = (name: string): Record<number, ThriftValue> => ({ 3: i32(REPETITION.optional), 4: text(name) });
  if (field.type !== 'vector') return [struct({ 1: i32(physical), ...optional(field.name), ...annotation })];
  return [
    struct({ ...optional(field.name), 5: i32(1), ...annotation }),
    struct({ 3: i32(REPETITION.repeated), 4: text(LIST), 5: i32(1) }),
    struct({ 1: i32(physical), ...optional(ITEM) }),
  ];
}

// From Arrow's Message.fbs.
const VERSION_5 = 4;
const SCHEMA_HEADER = 1;

/** The schema as the first message of an Arrow stream, in base 64. */
function arrowMessage(schema: Schema): string {
  const fieldOf = (name: string, { arrow: [id, ...slots] }: CommonType): FlatValue => {
    const [isNullable, dictionary] = [flat.u8(1), undefined];
    const children = flat.list(id === TypeId.List ? [fieldOf(ITEM, DOUBLE)] : []);
    return flat.table(flat.text(name), isNullable, flat.u8(id), flat.table(...slots), dictionary, children);
  };
  const fields = flat.list(schema.map((field) => fieldOf(field.name, commonTypeOf(field) as CommonType)));
  const message = writeFlatBuffer(
    flat.table(flat.i16(VERSION_5), flat.u8(SCHEMA_HEADER), flat.table(undefined, fields)),
  );
  return Buffer.concat([new Uint8Array(Int32Array.of(-1, message.length).buffer), message]).toString('base64');
}
