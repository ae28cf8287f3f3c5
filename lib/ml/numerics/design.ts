import type { VectorColumn } from '../../core/columns/column.js';

type Design = Pick<VectorColumn, 'dense' | 'sparse' | 'ragged'>;

/** out = start + X·β, for a batch of vectors X, leaving `shift` to the caller. A one-hot block costs one access a row. */
export function multiply(x: Design, length: number, beta: Float64Array, start: number, out: Float64Array): void {
  for (let row = 0; row < length; row++) out[row] = start;
  for (const { slot, values } of x.dense) {
    const factor = beta[slot];
    for (let row = 0; row < length; row++) out[row] += factor * values[row];
  }
  for (const { offset, codes, values } of x.sparse) {
    if (values === null) {
      for (let row = 0; row < length; row++) if (codes[row] >= 0) out[row] += beta[offset + codes[row]];
    } else {
      for (let row = 0; row < length; row++) if (codes[row] >= 0) out[row] += beta[offset + codes[row]] * values[row];
    }
  }
  for (const { offset, starts, indices, values } of x.ragged) {
    for (let row = 0, at = 0; row < length; row++) {
      let total = out[row];
      for (const end = starts[row + 1]; at < end; at++) total += beta[offset + indices[at]] * values[at];
      out[row] = total;
    }
  }
}

/** Sets both mirrored entries of a square matrix to their sum. */
export function foldHalves(matrix: Float64Array, size: number): void {
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < i; j++) matrix[j * size + i] = matrix[i * size + j] += matrix[j * size + i];
  }
}

/** Four sums at once, so that each addition need not wait for the last. */
export function dot(a: Float64Array, b: Float64Array, length = a.length): number {
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let at = 0;
  for (; at + 3 < length; at += 4) {
    s0 += a[at] * b[at];
    s1 += a[at + 1] * b[at + 1];
    s2 += a[at + 2] * b[at + 2];
    s3 += a[at + 3] * b[at + 3];
  }
  for (; at < length; at++) s0 += a[at] * b[at];
  return s0 + s1 + (s2 + s3);
}

export function sum(values: Float64Array, length = values.length): number {
  let total = 0;
  for (let at = 0; at < length; at++) total += values[at];
  return total;
}

/** target += factor · source */
export function addScaled(target: Float64Array, source: Float64Array, factor = 1): Float64Array {
  for (let at = 0; at < target.length; at++) target[at] += factor * source[at];
  return target;
}

/** The numbers from 0 up to `length` that pass, with no list of them all. */
export function indicesWhere(length: number, passes: (index: number) => boolean): number[] {
  const indices: number[] = [];
  for (let index = 0; index < length; index++) if (passes(index)) indices.push(index);
  return indices;
}
