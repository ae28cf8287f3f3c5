/** Loads apache-arrow, so import this file dynamically. */

import * as arrow from 'apache-arrow';
import type { Batch } from '../../core/columns/batch.js';
import type { ListColumn } from '../../core/columns/column.js';
import {
  type Column,
  type Digits,
  isNull,
  type NumberColumn,
  type TextColumn,
  textColumn,
} from '../../core/columns/column.js';
import { type Field, requireReadable, type Schema } from '../../core/columns/schema.js';
import { type StoredColumn, storedAt } from '../../core/columns/stored.js';
import { inContext } from '../../core/errors.js';
import { unscaled } from '../../core/sql/numbers.js';
import { quote } from '../../core/wording.js';
import { fixedWidthNumbers } from './fixed-width.js';
import { cutRows, type Span } from './spans.js';
import { encodedField, storedData } from './stored-data.js';
import { listOf, sparkVectorParts, sparkVectorType, vectorBuffers } from './vector-data.js';
import { countsTerms } from './vector-items.js';

interface Buffers {
  data?: ArrayBufferView;
  valueOffsets?: Int32Array;
  child?: arrow.Data;
  children?: arrow.Data[];
}

/** Copies the batches, each before the next is asked for. */
export function toArrowTable(schema: Schema, batches: Iterable<Batch>): arrow.Table {
  const arrowSchema = toArrowSchema(schema);
  const parts: arrow.RecordBatch[] = [];
  for (const batch of batches) {
    for (const { from, length } of cutRows(schema, batch))
      parts.push(toRecordBatch(schema, arrowSchema, batch, from, length));
  }
  return new arrow.Table(arrowSchema, parts);
}

export function toArrowSchema(schema: Schema): arrow.Schema {
  return new arrow.Schema(
    schema.map((field) =>
      field.stored
        ? encodedField(field.name, field.stored)
        : new arrow.Field(field.name, arrowType(requireReadable(field)), true),
    ),
  );
}

/** A copy of some of the batch's rows. */
export function toRecordBatch(
  schema: Schema,
  arrowSchema: arrow.Schema,
  batch: Batch,
  from: number,
  length: number,
): arrow.RecordBatch {
  const type = new arrow.Struct(arrowSchema.fields);
  const children = schema.map((field, index) =>
    toData(batch.columns[index], arrowSchema.fields[index].type, { field, batch, from, length }),
  );
  return new arrow.RecordBatch(arrowSchema, arrow.makeData({ type, length, nullCount: 0, children }));
}

function arrowType(field: Field): arrow.DataType {
  const { type, precision = 38, scale = 0 } = field;
  switch (type) {
    case 'boolean':
      return new arrow.Bool();
    case 'int':
      return new arrow.Int32();
    case 'long':
      return new arrow.Int64();
    case 'float':
      return new arrow.Float32();
    case 'double':
      return new arrow.Float64();
    case 'decimal':
      return new arrow.Decimal(scale, precision, precision > 38 ? 256 : 128);
    case 'date':
      return new arrow.DateDay();
    case 'timestamp':
      return new arrow.TimestampMicrosecond('UTC');
    case 'string':
      return new arrow.Utf8();
    case 'vector':
      return countsTerms(field) ? sparkVectorType() : listOf(new arrow.Float64());
    case 'array<string>':
      return listOf(new arrow.Utf8());
    case 'null':
    case 'unreadable':
      return new arrow.Null();
  }
}

function toData(column: Column, type: arrow.DataType, span: Span): arrow.Data {
  const { field, from, length } = span;
  if (field.stored) {
    const values = Array.from({ length }, (_, row) => storedAt(column as StoredColumn, from + row));
    try {
      return storedData(values, field.stored, type);
    } catch (error) {
      throw inContext(`In column ${quote(field.name)}`, error);
    }
  }
  if (arrow.DataType.isNull(type)) return arrow.makeData({ type, length });
  return withNulls(column, type, buffersOf(column, type, span), span);
}

function withNulls(column: Column, type: arrow.DataType, buffers: Buffers, { from, length }: Span): arrow.Data {
  let nullCount = 0;
  const nullBitmap = new Uint8Array(Math.ceil(length / 8)).fill(255);
  if (mayHaveNulls(column)) {
    for (let row = 0; row < length; row++) {
      if (!isNull(column, from + row)) continue;
      nullBitmap[row >> 3] ^= 1 << (row & 7);
      nullCount++;
    }
  }
  return arrow.makeData({ type, length, nullCount, nullBitmap, ...buffers });
}

function buffersOf(column: Column, type: arrow.DataType, span: Span): Buffers {
  switch (column.kind) {
    case 'number':
      return { data: numberBuffer(column, type, span) };
    case 'text':
      return textBuffers(column, span);
    case 'vector':
      return countsTerms(span.field)
        ? { children: sparkVectorParts(column, span.from, span.length) }
        : vectorBuffers(column, span.from, span.length);
    case 'list':
      return listBuffers(column, span);
  }
}

function mayHaveNulls(column: Column): boolean {
  switch (column.kind) {
    case 'text':
      return true;
    case 'number':
    case 'vector':
    case 'list':
      return column.valid !== null;
  }
}

function numberBuffer(column: NumberColumn, type: arrow.DataType, span: Span): ArrayBufferView {
  const { field, from, length } = span;
  const numbers = fixedWidthNumbers(column, span);
  const values = numbers as Float64Array;
  if (field.type === 'decimal')
    return decimalBuffer(values, column.digits?.slice(from, from + length), type as arrow.Decimal);
  if (field.type !== 'boolean') return numbers;
  const bits = new Uint8Array(Math.ceil(length / 8));
  for (let row = 0; row < length; row++) if (values[row] !== 0) bits[row >> 3] |= 1 << (row & 7);
  return bits;
}

function decimalBuffer(
  values: Float64Array,
  digits: Digits | undefined,
  { precision, scale, bitWidth }: arrow.Decimal,
): Uint32Array {
  const width = bitWidth / 32;
  const words = new Uint32Array(values.length * width);
  const factor = Number(`1e${scale}`);
  const largest = 10n ** BigInt(precision) - 1n;
  for (let row = 0; row < values.length; row++) {
    let small = Math.round(values[row] * factor);
    if (Math.abs(small) < 1e14) {
      for (let word = 0; word < width; word++, small = Math.floor(small / 2 ** 32)) words[row * width + word] = small;
      continue;
    }
    // The double nearest to 99…9 can be 100…0, which has a digit too many.
    const rounded = unscaled(digits?.[row] ?? values[row], scale);
    let units = rounded > largest ? largest : rounded < -largest ? -largest : rounded;
    for (let word = 0; word < width; word++, units >>= 32n) words[row * width + word] = Number(units & 0xffffffffn);
  }
  return words;
}

const encodedEntries = new WeakMap<readonly string[], (Uint8Array | undefined)[]>();

function textBuffers({ codes, dictionary }: TextColumn, { from, length }: Span): Buffers {
  const entries = encodedEntries.get(dictionary) ?? new Array<Uint8Array | undefined>(dictionary.length);
  encodedEntries.set(dictionary, entries);
  const valueOffsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) {
    const code = codes[from + row];
    if (code >= 0) entries[code] ??= Buffer.from(dictionary[code]);
    valueOffsets[row + 1] = valueOffsets[row] + (code < 0 ? 0 : (entries[code] as Uint8Array).length);
  }
  const data = new Uint8Array(valueOffsets[length]);
  for (let row = 0; row < length; row++) {
    const code = codes[from + row];
    if (code >= 0) data.set(entries[code] as Uint8Array, valueOffsets[row]);
  }
  return { data, valueOffsets };
}

function listBuffers({ starts, codes, dictionary }: ListColumn, span: Span): Buffers {
  const { from, length } = span;
  const items = textColumn(codes, dictionary);
  const theirs = { ...span, from: starts[from], length: starts[from + length] - starts[from] };
  return {
    valueOffsets: starts.slice(from, from + length + 1).map((start) => start - theirs.from),
    child: withNulls(items, new arrow.Utf8(), textBuffers(items, theirs), theirs),
  };
}
