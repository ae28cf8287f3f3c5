/** Gathers a column's rows for one row group after another. */
import type { Column, NumberColumn, TextColumn, VectorColumn } from '../../../core/columns/column.js';
import type { Field } from '../../../core/columns/schema.js';
import { scratch } from '../../../core/columns/scratch.js';
import { fixedWidthNumbers } from '../../arrow/fixed-width.js';
import type { Span } from '../../arrow/spans.js';
import { vectorItems } from '../../arrow/vector-items.js';
import { PHYSICAL } from '../../parquet/schema.js';
import type { ThriftStruct } from '../../parquet/thrift.js';
import type { Bytes } from './bytes.js';
import { writeChunk } from './chunk.js';
import { type CommonType, commonTypeOf, pathOf } from './common-types.js';
import { Levels } from './levels.js';
import { BooleanValues, NumberValues } from './number-values.js';
import { TextValues } from './text-values.js';
import type { Values } from './values.js';

export interface ColumnWriter {
  add(column: Column, span: Span): void;
  /** Adds the pages of the rows so far to `out`, gives their `ColumnMetaData`, and starts again. */
  flush(out: Bytes): ThriftStruct;
}

interface Gatherer {
  readonly values: Values & { clear(): void };
  add(column: Column, span: Span): void;
}

const ARRAYS = {
  [PHYSICAL.int32]: Int32Array,
  [PHYSICAL.int64]: BigInt64Array,
  [PHYSICAL.float]: Float32Array,
  [PHYSICAL.double]: Float64Array,
};

/** Nothing for a column that is not of a common type. */
export function columnWriter(field: Field): ColumnWriter | undefined {
  const type = commonTypeOf(field);
  if (!type) return undefined;
  const levels = new Levels(field.type === 'vector');
  const { values, add } = levels.isList ? vectors(levels) : scalars(type, levels);
  return {
    add,
    flush(out) {
      const meta = writeChunk({ physical: type.physical, path: pathOf(field), levels, values }, out);
      levels.clear();
      values.clear();
      return meta;
    },
  };
}

const validSpace = scratch(Uint8Array);

/** Exactly 0 or 1 for each row, even where a stage of the user's own marks a value otherwise. */
function validIn({ valid }: NumberColumn | VectorColumn, { from, length }: Span): Uint8Array | undefined {
  if (!valid) return undefined;
  const flags = validSpace(length).subarray(0, length);
  for (let row = 0; row < length; row++) flags[row] = Number(valid[from + row] !== 0);
  return flags;
}

function scalars({ physical }: CommonType, levels: Levels): Gatherer {
  if (physical === PHYSICAL.bytes) return texts(levels);
  const values = physical === PHYSICAL.boolean ? new BooleanValues() : new NumberValues(ARRAYS[physical]);
  return {
    values,
    add(column: NumberColumn, span) {
      const [before, valid] = [values.count, validIn(column, span)];
      // A boolean comes as a double.
      values.add(fixedWidthNumbers(column, span) as Float64Array, valid);
      levels.addRows(span.length, values.count - before, valid);
    },
  };
}

function texts(levels: Levels): Gatherer {
  const values = new TextValues();
  return {
    values,
    add(column: TextColumn, { from, length }) {
      const [before, codes] = [values.count, column.codes.subarray(from, from + length)];
      values.add(codes, column.dictionary);
      const added = values.count - before;
      const valid = added < length ? validSpace(length).subarray(0, length) : undefined;
      if (valid) for (let row = 0; row < length; row++) valid[row] = Number(codes[row] >= 0);
      levels.addRows(length, added, valid);
    },
  };
}

function vectors(levels: Levels): Gatherer {
  const values = new NumberValues(Float64Array);
  const itemSpace = scratch(Float64Array);
  return {
    values,
    add(column: VectorColumn, span) {
      values.add(vectorItems(column, span.from, span.length, itemSpace(span.length * column.size)));
      levels.addLists(span.length, column.size, validIn(column, span));
    },
  };
}
