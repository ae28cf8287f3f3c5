/** Vectors as Arrow's data. Loads apache-arrow. */

import * as arrow from 'apache-arrow';
import type { VectorColumn } from '../../core/columns/column.js';
import { isNull } from '../../core/columns/column.js';
import { RaggedBuilder } from '../../core/columns/entries.js';
import { forEachIn, vectorItems } from './vector-items.js';

/** Parquet's specification gives a list's items this name. */
export function listOf(item: arrow.DataType): arrow.List {
  return new arrow.List(new arrow.Field('element', item, true));
}

export function sparkVectorType(): arrow.Struct {
  const types = {
    type: new arrow.Int8(),
    size: new arrow.Int32(),
    indices: listOf(new arrow.Int32()),
    values: listOf(new arrow.Float64()),
  };
  return new arrow.Struct(Object.entries(types).map(([name, type]) => new arrow.Field(name, type, true)));
}

/** Each row as a list of all its slots. */
export function vectorBuffers(
  x: VectorColumn,
  from: number,
  length: number,
): { valueOffsets: Int32Array; child: arrow.Data } {
  const valueOffsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++)
    valueOffsets[row + 1] = valueOffsets[row] + (isNull(x, from + row) ? 0 : x.size);
  const data = vectorItems(x, from, length, new Float64Array(length * x.size));
  return { valueOffsets, child: arrow.makeData({ type: new arrow.Float64(), data }) };
}

/** The fields of `sparkVectorType`, with the slots that are not 0 in order. */
export function sparkVectorParts(x: VectorColumn, from: number, length: number): arrow.Data[] {
  const shifted = [...(x.shift?.keys() ?? [])].filter((slot) => x.shift?.[slot] !== 0);
  const builder = new RaggedBuilder();
  builder.begin(length);
  for (let row = from; row < from + length; row++) {
    if (!isNull(x, row)) {
      const entries = new Map(shifted.map((slot) => [slot, (x.shift as Float64Array)[slot]]));
      forEachIn(x, row, (slot, value) => entries.set(slot, (entries.get(slot) ?? 0) + value));
      for (const slot of Int32Array.from(entries.keys()).sort()) {
        if (entries.get(slot) !== 0) builder.add(slot, entries.get(slot) as number);
      }
    }
    builder.endRow();
  }
  const { starts, indices, values } = builder.finish();
  const list = (child: arrow.Data): arrow.Data =>
    arrow.makeData({ type: listOf(child.type), length, valueOffsets: starts, child });
  return [
    // Spark's code for a sparse vector is 0.
    arrow.makeData({ type: new arrow.Int8(), data: new Int8Array(length) }),
    arrow.makeData({ type: new arrow.Int32(), data: new Int32Array(length).fill(x.size) }),
    list(arrow.makeData({ type: new arrow.Int32(), data: indices.subarray(0, starts[length]) })),
    list(arrow.makeData({ type: new arrow.Float64(), data: values.subarray(0, starts[length]) })),
  ];
}
