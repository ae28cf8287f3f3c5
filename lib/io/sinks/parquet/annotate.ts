/** Gives stored columns their own types in a footer, in place of the plain ones that they were encoded as. */

import { isUtf8 } from 'node:buffer';
import { Schema as ArrowSchema, Table, tableToIPC } from 'apache-arrow';
import { isScalar } from '../../../core/columns/kinds.js';
import type { Field, Schema } from '../../../core/columns/schema.js';
import type { StoredType } from '../../../core/columns/stored.js';
import { fieldDescriber } from '../../arrow/stored-data.js';
import { toArrowSchema } from '../../arrow/to-arrow.js';
import { countsTerms } from '../../arrow/vector-items.js';
import { asBuffer } from '../../parquet/footer.js';
import { ARROW_SCHEMA } from '../../parquet/metadata.js';
import { LOGICAL, PHYSICAL } from '../../parquet/schema.js';
import { getStruct, getStructs, readThrift, type ThriftStruct, thrift } from '../../parquet/thrift.js';
import { FILE } from './row-group.js';
import type { Amendments } from './stitch.js';

// Field ids and values, from parquet.thrift.
const ELEMENT = { physical: 1, width: 2, converted: 6, logical: 10 };
const META = { physical: 1, statistics: 12 };
const BOUNDS = [1, 2, 5, 6, 7, 8];
const TIME_UNITS = { s: 0, ms: 1, us: 2, ns: 3 };
const CONVERTED_UTF8 = 0;
const CONVERTED_TIMES: Record<string, number | undefined> = { ms: 7, us: 8 };

/** Stands for a schema element that is right as it was encoded. */
const GROUP: StoredType = { kind: 'struct', fields: [] };
const LEAF: StoredType = { kind: 'double' };

export function annotations(schema: Schema): Amendments | undefined {
  if (!schema.some((field) => field.stored)) return undefined;
  const elements = schema.flatMap((field) => elementsOf(field.stored ?? encodedAs(field)));
  const leaves = elements.filter(({ kind }) => kind !== 'struct');
  return {
    footer(footer) {
      for (const [at, element] of getStructs(footer, FILE.schema).slice(1).entries()) annotate(element, elements[at]);
      const entry = thrift.struct({ 1: thrift.text(ARROW_SCHEMA), 2: thrift.text(describe(schema)) });
      footer.set(FILE.metadata, thrift.list('struct', [entry]));
    },
    chunk(meta, leaf) {
      const type = leaves[leaf];
      if (type.kind === 'timestamp' && type.int96) meta.set(META.physical, thrift.i32(PHYSICAL.int96));
      const statistics = getStruct(meta, META.statistics);
      if (statistics && !hasSoundBounds(statistics, type)) for (const id of BOUNDS) statistics.delete(id);
    },
  };
}

/** The shape of a column that is computed with. */
function encodedAs(field: Field): StoredType {
  const list: StoredType = { kind: 'list', item: LEAF };
  if (countsTerms(field))
    return { kind: 'struct', fields: [LEAF, LEAF, list, list].map((type) => ({ name: '', type })) };
  return isScalar(field) ? LEAF : list;
}

/** The type of each schema element that a column is encoded as, in order. */
function elementsOf(type: StoredType): StoredType[] {
  if (type.kind === 'list') return [GROUP, GROUP, ...elementsOf(type.item)];
  if (type.kind === 'map') return [GROUP, GROUP, ...elementsOf(type.key), ...elementsOf(type.value)];
  return type.kind === 'struct' ? [type, ...type.fields.flatMap((field) => elementsOf(field.type))] : [type];
}

function annotate(element: ThriftStruct, type: StoredType): void {
  if (type.annotation) {
    for (const [id, value] of readThrift(Buffer.from(type.annotation, 'base64'))) element.set(id, value);
  } else if (type.kind === 'bytes' && (type.content === 'string' || type.content === 'uuid')) {
    // The type is from a table's log, and not from a footer.
    element.set(ELEMENT.logical, thrift.struct({ [LOGICAL[type.content]]: thrift.struct({}) }));
    if (type.content === 'string') element.set(ELEMENT.converted, thrift.i32(CONVERTED_UTF8));
  } else if (type.kind === 'timestamp' && type.int96) {
    element.set(ELEMENT.physical, thrift.i32(PHYSICAL.int96)).delete(ELEMENT.width);
  } else if (type.kind === 'null') {
    element.set(ELEMENT.logical, thrift.struct({ [LOGICAL.null]: thrift.struct({}) }));
  } else if (type.kind === 'time') {
    const unit = thrift.struct({ [TIME_UNITS[type.unit]]: thrift.struct({}) });
    const time = thrift.struct({ 1: thrift.bool(type.utc), 2: unit });
    element.set(ELEMENT.logical, thrift.struct({ [LOGICAL.time]: time }));
    const converted = type.utc ? CONVERTED_TIMES[type.unit] : undefined;
    if (converted) element.set(ELEMENT.converted, thrift.i32(converted));
  }
}

/** The encoder ordered them as plain bytes, and may have cut them short in the middle of a character. */
function hasSoundBounds(statistics: ThriftStruct, type: StoredType): boolean {
  if (type.kind !== 'bytes') return !(type.kind === 'timestamp' && type.int96);
  if (type.content === 'interval' || type.content === 'other') return false;
  if (type.content === 'binary' || type.content === 'uuid') return true;
  return [...statistics.values()].every((field) => field.type !== 'binary' || isUtf8(field.value));
}

/** The first message of an Arrow stream, which is its schema. */
function describe(schema: Schema): string {
  const fieldOf = fieldDescriber();
  const { fields } = toArrowSchema(schema);
  const described = schema.map(({ name, stored }, at) => (stored ? fieldOf(name, stored) : fields[at]));
  const stream = asBuffer(tableToIPC(new Table(new ArrowSchema(described)), 'stream'));
  return stream.toString('base64', 0, 8 + stream.readUInt32LE(4));
}
