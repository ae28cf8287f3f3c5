import type { Batch, Origin } from './batch.js';
import type { RaggedPart } from './column.js';
import {
  BATCH_ROWS,
  type Column,
  listColumn,
  type NumberColumn,
  numberColumn,
  type VectorColumn,
  vectorColumn,
  withDigits,
  withRagged,
} from './column.js';
import { pickDoubles, pickWords } from './row-kernels.js';
import { type Scratch, scratch } from './scratch.js';

/** Picks rows by index out of columns. What it returns stays good until `reset`, after which its arrays are reused. */
export class RowPicker {
  private readonly doubles = new Pool(Float64Array);
  private readonly integers = new Pool(Int32Array);
  private readonly bytes = new Pool(Uint8Array);
  private indices: Int32Array = new Int32Array(0);
  private count = 0;

  reset(indices: Int32Array, count: number): this {
    this.indices = indices;
    this.count = count;
    this.doubles.rewind();
    this.integers.rewind();
    this.bytes.rewind();
    return this;
  }

  column(column: Column): Column {
    switch (column.kind) {
      case 'text':
        return { ...column, codes: this.codes(column.codes) };
      case 'number':
        return this.numbers(column);
      case 'vector':
        return this.vectors(column);
      case 'list': {
        const starts = this.starts(column.starts);
        const codes = this.items(column.codes, column.starts, this.integers.next(starts[this.count]));
        return listColumn(starts, codes, column.dictionary, column.valid && this.flags(column.valid));
      }
    }
  }

  /** It may borrow the indices themselves. */
  origin({ files, file, offsets, start }: Origin): Origin {
    const picked = offsets instanceof Float64Array ? this.values(offsets) : offsets && this.codes(offsets);
    return { files, file: file && this.codes(file), offsets: picked ?? this.indices, start };
  }

  private numbers({ values, valid, exact, digits }: NumberColumn): NumberColumn {
    const picked = exact?.slice(0, this.count).map((_, at) => exact[this.indices[at]]) ?? null;
    const wide = digits && Array.from(this.indices.subarray(0, this.count), (row) => digits[row]);
    return withDigits(numberColumn(this.values(values), valid && this.flags(valid), picked), wide);
  }

  private vectors(column: VectorColumn): VectorColumn {
    const dense = column.dense.map(({ slot, values }) => ({ slot, values: this.values(values) }));
    const sparse = column.sparse.map(({ offset, codes, values }) => ({
      offset,
      codes: this.codes(codes),
      values: values && this.values(values),
    }));
    const ragged = column.ragged.map((part): RaggedPart => {
      const starts = this.starts(part.starts);
      const indices = this.items(part.indices, part.starts, this.integers.next(starts[this.count]));
      const values = this.items(part.values, part.starts, this.doubles.next(starts[this.count]));
      return { offset: part.offset, starts, indices, values };
    });
    const valid = column.valid && this.flags(column.valid);
    return withRagged(vectorColumn(column.size, dense, sparse, column.shift, valid), ragged);
  }

  private starts(from: Int32Array): Int32Array {
    const { indices, count } = this;
    const to = this.integers.next(count + 1);
    to[0] = 0;
    for (let at = 0; at < count; at++) to[at + 1] = to[at] + from[indices[at] + 1] - from[indices[at]];
    return to;
  }

  /** The items of the chosen rows. Those of neighbouring rows are copied at once. */
  private items<T extends Int32Array | Float64Array>(from: T, starts: Int32Array, to: T): T {
    const { indices, count } = this;
    for (let at = 0, filled = 0; at < count; ) {
      const first = indices[at++];
      while (at < count && indices[at] === indices[at - 1] + 1) at++;
      const run = from.subarray(starts[first], starts[indices[at - 1] + 1]);
      to.set(run, filled);
      filled += run.length;
    }
    return to;
  }

  private values(from: Float64Array): Float64Array {
    const { indices, count } = this;
    const to = this.doubles.next(count);
    pickDoubles(from, indices, count, to);
    return to;
  }

  private codes(from: Int32Array): Int32Array {
    const { indices, count } = this;
    const to = this.integers.next(count);
    pickWords(from, indices, count, to);
    return to;
  }

  private flags(from: Uint8Array): Uint8Array {
    const { indices, count } = this;
    const to = this.bytes.next(count);
    for (let at = 0; at < count; at++) to[at] = from[indices[at]];
    return to;
  }
}

class Pool<T extends Float64Array | Int32Array | Uint8Array> {
  private readonly arrays: Scratch<T>[] = [];
  private used = 0;

  constructor(private readonly type: new (length: number) => T) {}

  next(length: number): T {
    this.arrays[this.used] ??= scratch(this.type);
    return this.arrays[this.used++](length);
  }

  rewind(): void {
    this.used = 0;
  }
}

/** The chosen rows, in arrays of their own. Dictionaries are shared, unless the rows use little of them. */
export function copyRows(batch: Batch, indices: Int32Array, count: number): Batch {
  const picker = new RowPicker().reset(indices.slice(0, count), count);
  const columns = batch.columns.map((column) => withOwnEntries(picker.column(column), count));
  return { length: count, origin: picker.origin(batch.origin), columns };
}

/** A sample takes a few rows of every page. Were it to share their dictionaries, it would keep all of a shard's ids alive. */
function withOwnEntries(copy: Column, count: number): Column {
  if (copy.kind !== 'text' || copy.dictionary.length < Math.max(BATCH_ROWS / 2, 16 * count)) return copy;
  const { codes } = copy;
  const dictionary: string[] = [];
  for (let row = 0; row < count; row++)
    if (codes[row] >= 0) codes[row] = dictionary.push(copy.dictionary[codes[row]]) - 1;
  return { ...copy, dictionary };
}

/** Rows `from` up to `to`, in arrays of their own. */
export function copyRange(batch: Batch, from = 0, to = batch.length): Batch {
  const indices = new Int32Array(to - from);
  for (let at = 0; at < indices.length; at++) indices[at] = from + at;
  return copyRows(batch, indices, indices.length);
}

/** Cuts a long batch into batches of at most `BATCH_ROWS`. */
export function* inBatches(table: Batch): Generator<Batch> {
  for (let from = 0; from < table.length; from += BATCH_ROWS) {
    yield copyRange(table, from, Math.min(table.length, from + BATCH_ROWS));
  }
}
