/** Cuts a batch into runs of rows whose size is bounded, for those who copy them. */
import type { Batch } from '../../core/columns/batch.js';
import type { Column, TextColumn, VectorColumn } from '../../core/columns/column.js';
import type { Field, Schema } from '../../core/columns/schema.js';
import { type StoredColumn, type StoredValue, storedAt } from '../../core/columns/stored.js';
import { countsTerms } from './vector-items.js';

/** Some rows of a batch, and the field that they are being written for. */
export interface Span {
  readonly field: Field;
  readonly batch: Batch;
  readonly from: number;
  readonly length: number;
}

/** A batch of wide vectors or long texts is cut into runs of about this size. */
const RUN_BYTES = 16 * 2 ** 20;

/** `bytes` is about what a run takes before it is encoded. */
export function* cutRows(schema: Schema, batch: Batch): Generator<{ from: number; length: number; bytes: number }> {
  const bytesIn = (from: number, to: number): number =>
    batch.columns.reduce((bytes, column, at) => bytes + bytesOf(column, schema[at], from, to), 0);
  if (batch.length === 0) return;
  const whole = bytesIn(0, batch.length);
  if (whole < RUN_BYTES) return yield { from: 0, length: batch.length, bytes: whole };
  for (let from = 0, to = 0; from < batch.length; from = to) {
    let bytes = 0;
    for (; to < batch.length && bytes < RUN_BYTES; to++) bytes += bytesIn(to, to + 1);
    yield { from, length: to - from, bytes };
  }
}

function bytesOf(column: Column, field: Field, from: number, to: number): number {
  switch (column.kind) {
    case 'number':
      return 8 * (to - from);
    case 'text': {
      if (!field.stored) return textBytes(column, from, to);
      let bytes = 0;
      for (let row = from; row < to; row++) bytes += storedBytes(storedAt(column as StoredColumn, row));
      return bytes;
    }
    case 'list':
      return 4 * (to - from) + textBytes(column, column.starts[from], column.starts[to]);
    case 'vector':
      return countsTerms(field) && !column.shift ? sparseBytes(column, from, to) : (4 + 8 * column.size) * (to - from);
  }
}

function textBytes({ codes, dictionary }: Omit<TextColumn, 'kind'>, from: number, to: number): number {
  let bytes = 4 * (to - from);
  for (let at = from; at < to; at++) if (codes[at] >= 0) bytes += dictionary[codes[at]].length;
  return bytes;
}

/** Each entry has an index and a value, and each row a kind, a size and two offsets. */
function sparseBytes({ dense, sparse, ragged }: VectorColumn, from: number, to: number): number {
  const entries = ragged.reduce((sum, { starts }) => sum + starts[to] - starts[from], 0);
  return 12 * entries + (13 + 12 * (dense.length + sparse.length)) * (to - from);
}

function storedBytes(value: StoredValue): number {
  if (typeof value === 'string') return 4 + value.length;
  return Array.isArray(value) ? value.reduce((bytes: number, item) => bytes + storedBytes(item), 4) : 8;
}
