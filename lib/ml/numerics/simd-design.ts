/**
 * Products with the design matrix X, on the SIMD kernels. A block of rows is copied in once and then used for the margins,
 * the gradient and the curvature.
 *
 * The slots here are the vector's, then a column of ones for the intercept, and last a bin for rows in which a sparse
 * part has no slot.
 */

import type { RaggedPart, VectorColumn } from '../../core/columns/column.js';
import { Arena, type RaggedWindow } from './arena.js';
import { addScaled, foldHalves } from './design.js';

/** A block's columns together stay in a core's nearest caches. */
export const BLOCK_ROWS = 1024;

/** A ragged part's entries are copied in this many at a time, which as a rule is all of a block's. */
const WINDOW = 64 * BLOCK_ROWS;

/** Whether the Hessian is summed, or only its diagonal. */
export type Curvature = 'full' | 'diagonal';

/** How a vector column is stored. Batches of one layout can share sums. */
export interface Layout {
  readonly size: number;
  readonly denseSlots: readonly number[];
  /** The most sparse parts. */
  readonly sparseParts: number;
  /** Set if every value outside the dense parts is 1, and so is its own square. */
  readonly isOneHot: boolean;
}

export function layoutOf(x: VectorColumn): Layout {
  const { size, dense, sparse } = x;
  return { size, denseSlots: dense.map((part) => part.slot), sparseParts: sparse.length, isOneHot: isOneHot(x) };
}

export function fitsLayout(x: VectorColumn, layout: Layout): boolean {
  const { denseSlots, sparseParts } = layout;
  const sameDense = x.dense.length === denseSlots.length && x.dense.every((part, at) => part.slot === denseSlots[at]);
  return sameDense && x.sparse.length <= sparseParts && (!layout.isOneHot || isOneHot(x));
}

function isOneHot({ sparse, ragged }: VectorColumn): boolean {
  return ragged.length === 0 && sparse.every(({ values }) => values === null);
}

/** What will be asked of a block, so that its memory can be set aside at once. */
interface Needs {
  readonly curvature: Curvature;
  /** How many calls of `column`, `coefficients` and `new Derivatives`. */
  readonly columns: number;
  readonly coefficients: number;
  readonly derivatives: number;
}

export class DesignBlock {
  readonly arena: Arena;
  /** The loaded rows, padded to a multiple of 4. */
  rows = 0;
  /** The dense parts, and last the ones. */
  readonly dense: Float64Array[];
  /** The loaded sparse parts, as addresses. `values` is 0 where they are all 1. */
  sparse: { slots: number; values: number }[] = [];
  /** The ragged parts, and which of their rows are loaded. */
  ragged: readonly RaggedPart[] = [];
  from = 0;
  length = 0;
  /** How many sums each slot has: of the first derivative, the second and, for a Hessian, the second by each dense part. */
  readonly width: number;
  /** Scratch for `Derivatives`. */
  readonly matrix: Float64Array;
  readonly spare: readonly [Float64Array, Float64Array];
  private readonly slots: Int32Array[];
  private readonly values: Float64Array[];
  private readonly window: {
    starts: Int32Array;
    slots: Int32Array;
    values: Float64Array;
    part?: RaggedPart;
    from?: number;
  };

  constructor(
    readonly layout: Layout,
    readonly needs: Needs,
  ) {
    const { size, denseSlots, sparseParts } = layout;
    const isFull = needs.curvature === 'full';
    this.width = isFull ? 2 + 2 * Math.ceil(denseSlots.length / 2) : 2;
    const columns = denseSlots.length + 2 * sparseParts + this.width + needs.columns + 3;
    const perSlot = needs.coefficients + needs.derivatives * (this.width + (isFull ? size + 2 : 1));
    this.arena = new Arena(
      columns * BLOCK_ROWS + perSlot * (size + 2) + 2 * WINDOW,
      columns + 3 + needs.coefficients + 2 * needs.derivatives,
    );
    this.dense = [...denseSlots.map(() => this.column()), this.column().fill(1)];
    this.slots = Array.from({ length: sparseParts }, () => this.arena.integers(BLOCK_ROWS));
    this.values = this.slots.map(() => this.column());
    this.matrix = this.arena.doubles(this.width * BLOCK_ROWS);
    this.spare = [this.column(), this.column()];
    this.window = {
      starts: this.arena.integers(BLOCK_ROWS + 1),
      slots: this.arena.integers(WINDOW),
      values: this.arena.doubles(WINDOW),
    };
  }

  /** Room for a number for each row. */
  column(): Float64Array {
    return this.arena.doubles(BLOCK_ROWS);
  }

  /** A copy of a coefficient for each of the vector's slots, for `multiply`. */
  coefficients(values: Float64Array): Float64Array {
    const copy = this.arena.doubles(this.layout.size + 2);
    copy.set(values);
    return copy;
  }

  /** Takes rows `from` up to `to`, at most `BLOCK_ROWS`, and subtracts `centre` from the dense parts. */
  load(x: VectorColumn, from: number, to: number, centre: Float64Array): void {
    const { kernels } = this.arena;
    this.ragged = x.ragged;
    this.window.part = undefined;
    this.from = from;
    this.length = to - from;
    this.rows = 4 * Math.ceil(this.length / 4);
    for (const [at, { slot, values }] of x.dense.entries()) {
      kernels.centre(this.rows, this.copy(values, from, this.dense[at]).byteOffset, centre[slot]);
    }
    this.sparse = x.sparse.map(({ offset, codes, values }, at) => {
      const slots = this.slots[at];
      slots.set(codes.subarray(from, to));
      slots.fill(-1, this.length, this.rows);
      kernels.toSlots(this.rows, slots.byteOffset, offset, x.size + 1);
      if (!values) return { slots: slots.byteOffset, values: 0 };
      // Where there is no slot the value may be anything, and even 0 times NaN would spoil a margin.
      const copy = this.copy(values, from, this.values[at]);
      for (let row = 0; row < this.length; row++) if (codes[from + row] < 0) copy[row] = 0;
      return { slots: slots.byteOffset, values: copy.byteOffset };
    });
  }

  /** Copies another column's share of the loaded rows. The padding is 0, so as a weight it counts for nothing. */
  copy(values: Float64Array, from: number, into: Float64Array): Float64Array {
    into.set(values.subarray(from, from + this.length));
    return into.fill(0, this.length, this.rows);
  }

  /** out = start + X·β */
  multiply(beta: Float64Array, start: number, out: Float64Array): void {
    const { kernels } = this.arena;
    out.fill(start, 0, this.rows);
    for (const [at, slot] of this.layout.denseSlots.entries()) {
      kernels.addDense(this.rows, this.dense[at].byteOffset, beta[slot], out.byteOffset);
    }
    for (const { slots, values } of this.sparse)
      kernels.addSparse(this.rows, slots, values, beta.byteOffset, out.byteOffset);
    for (const part of this.ragged)
      for (const window of this.windowsOn(part))
        kernels.addRagged(this.length, ...window, beta.byteOffset + 8 * part.offset, out.byteOffset);
  }

  /** Loads the entries that the loaded rows have in the part, one window after another. */
  *windowsOn(part: RaggedPart): Generator<RaggedWindow> {
    const { window } = this;
    const starts = part.starts.subarray(this.from, this.from + this.length + 1);
    for (let from = starts[0]; from < starts[this.length]; from += WINDOW) {
      const to = Math.min(from + WINDOW, starts[this.length]);
      if (window.part !== part || window.from !== from) {
        window.starts.set(starts);
        window.slots.set(part.indices.subarray(from, to));
        window.values.set(part.values.subarray(from, to));
        Object.assign(window, { part, from });
      }
      yield [window.starts.byteOffset, window.slots.byteOffset, window.values.byteOffset, from, to];
    }
  }
}

/** With an entry for every slot and last for the intercept, or for every pair of these. */
export interface DerivativeSums {
  /** Xᵀ·first */
  readonly gradient: Float64Array;
  /** Xᵀ·second */
  readonly border: Float64Array;
  /** Xᵀ·diag(second)·X, or its diagonal. */
  readonly curvature: Float64Array;
}

/** Sums over blocks. All that one row adds to one slot lies side by side, so a one-hot part costs one access a row. */
export class Derivatives {
  private readonly table: Float64Array;
  /**
   * The Hessian between sparse slots, and between dense ones, with each pair on one side of the diagonal or the other.
   * Without a Hessian it is only the diagonal, less the border: for a one-hot part that is 0, and costs nothing.
   */
  private readonly pairs: Float64Array;
  private readonly stride: number;

  constructor(private readonly block: DesignBlock) {
    const { size } = block.layout;
    this.stride = block.needs.curvature === 'full' ? size + 2 : 0;
    this.table = block.arena.doubles((size + 2) * block.width);
    this.pairs = block.arena.doubles((size + 2) * (this.stride || 1));
  }

  /** Both are columns of the block. */
  add(first: Float64Array, second: Float64Array): void {
    const { table, pairs, stride } = this;
    const { arena, rows, dense, sparse, ragged, width, matrix, spare, layout } = this.block;
    const { kernels } = arena;
    const pack = (a: number, b: number, at: number): void => {
      if (sparse.length + ragged.length > 0) kernels.interleave(rows, a, b, matrix.byteOffset + 8 * at, width);
    };
    pack(first.byteOffset, second.byteOffset, 0);
    for (const [i, { byteOffset: values }] of dense.entries()) {
      const slot = layout.denseSlots[i] ?? layout.size;
      table[slot * width] += kernels.dot(rows, values, first.byteOffset);
      table[slot * width + 1] += kernels.dot(rows, values, second.byteOffset);
      if (slot === layout.size) break;
      const weighted = this.times(second.byteOffset, values, spare[i % 2]);
      for (let j = stride ? 0 : i; j <= i; j++)
        pairs[slot * stride + layout.denseSlots[j]] += kernels.dot(rows, weighted, dense[j].byteOffset);
      // An odd one out is packed twice, and its second column is never read.
      if (stride && (i % 2 === 1 || i + 1 === layout.denseSlots.length))
        pack(spare[0].byteOffset, weighted, 2 + i - (i % 2));
    }
    for (const [i, a] of sparse.entries()) {
      kernels.scatterRows(rows, a.slots, a.values, matrix.byteOffset, width, table.byteOffset);
      const weighted = this.times(second.byteOffset, a.values, spare[0]);
      for (let k = layout.isOneHot ? i + 1 : i; stride && k < sparse.length; k++) {
        const { slots, values } = sparse[k];
        kernels.scatterPairs(rows, a.slots, slots, this.times(weighted, values, spare[1]), stride, pairs.byteOffset);
      }
      if (stride || a.values === 0) continue;
      const excess = this.times(weighted, a.values, spare[1]);
      kernels.addDense(rows, weighted, -1, excess);
      kernels.scatterPairs(rows, a.slots, a.slots, excess, 0, pairs.byteOffset);
    }
    for (const [i, part] of ragged.entries()) {
      if (stride) this.addRaggedPairs(part, ragged.slice(i + 1), second);
      else this.addRaggedDiagonal(part);
    }
  }

  private addRaggedDiagonal(part: RaggedPart): void {
    const { arena, length, matrix } = this.block;
    const [table, excess] = [this.table.byteOffset + 16 * part.offset, this.pairs.byteOffset + 8 * part.offset];
    for (const window of this.block.windowsOn(part))
      arena.kernels.scatterRagged(length, ...window, matrix.byteOffset, table, excess);
  }

  /** Each entry with the dense parts, the sparse ones, the rest of its row's entries, and those in the `later` parts. */
  private addRaggedPairs(part: RaggedPart, later: readonly RaggedPart[], second: Float64Array): void {
    const { table, pairs, stride } = this;
    const { from, length, matrix, width, sparse } = this.block;
    const others = sparse.map(({ slots, values }) => ({
      slots: new Int32Array(table.buffer, slots, length),
      values: values === 0 ? null : new Float64Array(table.buffer, values, length),
    }));
    const addPairs = (
      { offset, indices, values }: RaggedPart,
      first: number,
      end: number,
      line: number,
      weight: number,
    ): void => {
      for (let at = first; at < end; at++) pairs[line + offset + indices[at]] += weight * values[at];
    };
    for (let row = 0; row < length; row++) {
      const end = part.starts[from + row + 1];
      for (let at = part.starts[from + row]; at < end; at++) {
        const slot = part.offset + part.indices[at];
        const value = part.values[at];
        const line = slot * stride;
        const weight = second[row] * value;
        for (let k = 0; k < width; k++) table[slot * width + k] += value * matrix[row * width + k];
        for (const { slots, values } of others) pairs[line + slots[row]] += values ? weight * values[row] : weight;
        addPairs(part, at, end, line, weight);
        for (const other of later)
          addPairs(other, other.starts[from + row], other.starts[from + row + 1], line, weight);
      }
    }
  }

  private times(weights: number, values: number, buffer: Float64Array): number {
    if (values === 0) return weights;
    this.block.arena.kernels.product(this.block.rows, weights, values, buffer.byteOffset);
    return buffer.byteOffset;
  }

  finish(): DerivativeSums {
    const { table, pairs, stride } = this;
    const { layout, width } = this.block;
    const size = layout.size + 1;
    const gradient = new Float64Array(size);
    const border = new Float64Array(size);
    for (let j = 0; j < size; j++) {
      gradient[j] = table[j * width];
      border[j] = table[j * width + 1];
    }
    if (!stride) {
      const diagonal = addScaled(border.slice(), pairs);
      for (const slot of layout.denseSlots) diagonal[slot] = pairs[slot];
      return { gradient, border, curvature: diagonal };
    }

    const curvature = new Float64Array(size * size);
    curvature.set(border, layout.size * size);
    for (let j = 0; j < layout.size; j++) {
      curvature.set(pairs.subarray(j * stride, j * stride + layout.size), j * size);
      for (const [i, slot] of layout.denseSlots.entries()) curvature[j * size + slot] += table[j * width + 2 + i];
    }
    for (let j = 0; layout.isOneHot && j < layout.size; j++)
      if (!layout.denseSlots.includes(j)) curvature[j * size + j] = border[j];
    foldHalves(curvature, size);
    return { gradient, border, curvature };
  }
}
