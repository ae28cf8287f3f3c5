import { locate } from '../../core/columns/batch.js';
import {
  type Column,
  type DensePart,
  isNull,
  type NumberColumn,
  type RaggedPart,
  type SparsePart,
  type VectorColumn,
  vectorColumn,
  withRagged,
} from '../../core/columns/column.js';
import { kindOf, unexpectedKind } from '../../core/columns/kinds.js';
import { allFinite } from '../../core/columns/row-kernels.js';
import { type Field, findField, type Schema, type Segment } from '../../core/columns/schema.js';
import { type Scratch, scratch } from '../../core/columns/scratch.js';
import { DataError } from '../../core/errors.js';
import { quoteName } from '../../core/sql/index.js';
import { quote } from '../../core/wording.js';
import { param } from '../../pipeline/contract/params.js';
import { Transformer } from '../../pipeline/contract/stage.js';
import { newColumn, wrongType } from '../../pipeline/contract/stage-columns.js';
import { checkSegmentCount } from '../../pipeline/flow/flow.js';
import type { Kernel, KernelRows, Operation } from '../../pipeline/flow/operation.js';
import { densifier } from './slots.js';

const params = {
  inputCols: param.list(param.column('The numeric, boolean and vector columns to join, in order.')),
  outputCol: param.column('The vector column to make.'),
  handleInvalid: param.withDefault(
    param.choice('For a null or NaN: raise an error, skip the row, or keep it as NaN.', ['error', 'skip', 'keep']),
    'error',
  ),
};

/** The kinds of column that a vector can be made of. */
type Part = NumberColumn | VectorColumn;

/** Joins columns into one vector. No value is copied: the vector's parts are its inputs' own arrays. */
export class VectorAssembler extends Transformer<typeof params> {
  static override readonly type = 'VectorAssembler';
  static override readonly params = params;

  operations(schema: Schema): Operation[] {
    const { inputCols, outputCol, handleInvalid } = this.params;
    const fields = inputCols.map((name) => featureField(schema, name));
    const runs = fields.map(({ name, type, segments, levels }) =>
      type === 'vector' ? segments : [{ name, size: 1, ...(levels && { levels }) }],
    );
    checkSegmentCount(runs.reduce((count, run) => count + (run?.length ?? 0), 0));
    const segments = runs.includes(undefined) ? undefined : (runs.flat() as Segment[]);
    return [
      {
        inputs: fields.map((field) => field.name),
        output: { name: newColumn(schema, outputCol), type: 'vector', segments },
        dropsRows: handleInvalid === 'skip',
        kernel: () => this.#kernel(fields),
      },
    ];
  }

  #kernel(fields: readonly Field[]): Kernel {
    const keeps = this.params.handleInvalid === 'keep';
    const buffers = fields.map(() => scratch(Float64Array));
    const joinShifts = shiftJoiner();
    const parts: Part[] = [];
    let joined: VectorColumn | undefined;
    return (inputs, rows) => {
      for (let at = 0; at < inputs.length; at++) {
        let column = asPart(inputs[at]);
        if (hasGaps(column, rows.length)) {
          if (keeps) column = withNaN(column, rows.length, buffers[at]);
          else this.#refuse(fields[at], column, rows);
        }
        if (column === parts[at]) continue;
        parts[at] = column;
        joined = undefined;
      }
      // The same columns have the same arrays, so the vector that names them still holds.
      joined ??= join(parts, joinShifts);
      return joined;
    };
  }

  #refuse(field: Field, column: Part, rows: KernelRows): void {
    for (let row = 0; row < rows.length; row++) {
      const missing = isNull(column, row);
      if (!missing && !(column.kind === 'number' && Number.isNaN(column.values[row]))) continue;
      if (this.params.handleInvalid === 'skip' && rows.canDrop) {
        rows.keep()[row] = 0;
        continue;
      }
      const fault = `Column ${quote(field.name)} is ${missing ? 'null' : 'NaN'}${locate(rows, row)}.`;
      const fill = `Fill it first, as with ${missing ? 'coalesce' : 'nanvl'}(${quoteName(field.name)}, 0)`;
      const skip = rows.canDrop ? ", or set handleInvalid to 'skip' to leave such rows out" : '';
      throw new DataError('INVALID_VALUE', fault, { advice: `${fill}${skip}.` });
    }
  }
}

function asPart(column: Column): Part {
  switch (column.kind) {
    case 'number':
    case 'vector':
      return column;
    case 'text':
    case 'list':
      throw unexpectedKind(column.kind);
  }
}

function join(columns: readonly Part[], joinShifts: ShiftJoiner): VectorColumn {
  const dense: DensePart[] = [];
  const sparse: SparsePart[] = [];
  const ragged: RaggedPart[] = [];
  let size = 0;
  let shifted = false;
  for (const column of columns) {
    if (column.kind === 'number') {
      dense.push({ slot: size++, values: column.values });
      continue;
    }
    for (const { slot, values } of column.dense) dense.push({ slot: size + slot, values });
    for (const { offset, codes, values } of column.sparse) sparse.push({ offset: size + offset, codes, values });
    for (const part of column.ragged) ragged.push({ ...part, offset: size + part.offset });
    shifted ||= column.shift !== null;
    size += column.size;
  }
  return withRagged(vectorColumn(size, dense, sparse, shifted ? joinShifts(columns, size) : null), ragged);
}

function featureField(schema: Schema, name: string): Field {
  const field = findField(schema, name);
  const wanted = 'numeric, boolean or a vector';
  switch (kindOf(field)) {
    case 'number':
      if (field.type !== 'date' && field.type !== 'timestamp') return field;
      throw wrongType(field, wanted, `Derive numbers from it first, such as month(${quoteName(field.name)}).`);
    case 'text':
      throw wrongType(
        field,
        wanted,
        "Put a StringIndexer and a OneHotEncoder before it, and assemble the encoder's output.",
      );
    case 'list':
      throw wrongType(
        field,
        wanted,
        "Put a CountVectorizer or a HashingTF before it, and assemble that stage's output.",
      );
    case 'vector':
      return field;
  }
}

/** Whether any row may be null or NaN. As in Spark, a NaN inside a vector passes. */
function hasGaps(column: Part, length: number): boolean {
  if (column.valid !== null) return true;
  if (column.kind === 'vector') return false;
  const { values } = column;
  return !allFinite(values, length) && values.subarray(0, length).includes(Number.NaN);
}

/** The column with NaN in place of null. A null vector is NaN in every slot. */
function withNaN<C extends Part>(column: C, length: number, buffer: Scratch<Float64Array>): C {
  const { valid } = column;
  if (valid === null || !valid.subarray(0, length).includes(0)) return column;
  const blank = (values: Float64Array): Float64Array => {
    for (let row = 0; row < length; row++) if (valid[row] === 0) values[row] = Number.NaN;
    return values;
  };
  if (column.kind === 'number') {
    const values = buffer(length);
    values.set(column.values.subarray(0, length));
    return { ...column, values: blank(values) };
  }
  // A shift is the same in every batch, so the slots that have one keep it, in sparse parts.
  const { shift } = column;
  const slots = densifier()({ ...column, shift: null }, length).map((values) => blank(values.slice(0, length)));
  const dense = slots.flatMap((values, slot) => (shift?.[slot] ? [] : { slot, values }));
  const codes = new Int32Array(length);
  const sparse = slots.flatMap((values, offset) => (shift?.[offset] ? { offset, codes, values } : []));
  return { ...column, dense, sparse, ragged: [] };
}

type ShiftJoiner = (inputs: readonly Part[], size: number) => Float64Array;

/** A column's shift is the same in every batch, so the joined shift is made once. */
function shiftJoiner(): ShiftJoiner {
  let joined: Float64Array | undefined;
  return (inputs, size) => {
    if (joined) return joined;
    joined = new Float64Array(size);
    let offset = 0;
    for (const column of inputs) {
      if (column.kind === 'vector' && column.shift) joined.set(column.shift, offset);
      offset += column.kind === 'vector' ? column.size : 1;
    }
    return joined;
  };
}
