/** What a vector is written as. */
import { isNull, type VectorColumn } from '../../core/columns/column.js';
import type { Field } from '../../core/columns/schema.js';

/** Such a vector is written as Spark's sparse one. As a list, each row of a large vocabulary would take megabytes. */
export function countsTerms({ segments = [] }: Field): boolean {
  return segments.some(({ terms }) => terms !== undefined);
}

/** Gives a row's stored values one by one, but for its shift. */
export function forEachIn(
  { dense, sparse, ragged }: VectorColumn,
  row: number,
  visit: (slot: number, value: number) => void,
): void {
  for (const { slot, values } of dense) visit(slot, values[row]);
  for (const { offset, codes, values } of sparse)
    if (codes[row] >= 0) visit(offset + codes[row], values ? values[row] : 1);
  for (const { offset, starts, indices, values } of ragged) {
    for (let at = starts[row]; at < starts[row + 1]; at++) visit(offset + indices[at], values[at]);
  }
}

/** All the slots of each row that is not null, end to end, at the start of `items`. */
export function vectorItems(x: VectorColumn, from: number, length: number, items: Float64Array): Float64Array {
  const { size, dense, shift } = x;
  const rest = { ...x, dense: [] };
  if (dense.length < size) items.fill(0, 0, length * size);
  let at = 0;
  const add = (slot: number, value: number): void => {
    items[at + slot] += value;
  };
  for (let row = from; row < from + length; row++) {
    if (isNull(x, row)) continue;
    if (shift) items.set(shift.subarray(0, size), at);
    for (let part = 0; part < dense.length; part++) items[at + dense[part].slot] = dense[part].values[row];
    if (dense.length < size) forEachIn(rest, row, add);
    at += size;
  }
  return items.subarray(0, at);
}
