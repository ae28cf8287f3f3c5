import { type Column, isNull, type NumberColumn } from '../../core/columns/column.js';
import { kindOf, unexpectedKind } from '../../core/columns/kinds.js';
import { allFinite, pickDoubles } from '../../core/columns/row-kernels.js';
import { type Field, isNumeric } from '../../core/columns/schema.js';
import { scratch } from '../../core/columns/scratch.js';
import type { Scalar } from '../../core/sql/ast.js';
import { wideAt } from '../../core/sql/decimals.js';
import { castToText } from '../../core/sql/format.js';
import type { UnseenTally } from '../../pipeline/flow/unseen.js';

/** Spark's name for the index that `keep` adds. */
export const UNKNOWN = '__unknown';

/** As in Spark, NaN is no more a label than null is. */
export function isMissing(column: Column, row: number): boolean {
  return isNull(column, row) || (column.kind === 'number' && Number.isNaN(column.values[row]));
}

/** A value's label: its text, as Spark casts it. */
export function labelAt(column: Column, field: Field, row: number): string | null {
  if (isNull(column, row)) return null;
  switch (column.kind) {
    case 'number':
      return castToText(column, field, row);
    case 'text':
      return column.dictionary[column.codes[row]];
    case 'vector':
    case 'list':
      throw unexpectedKind(column.kind);
  }
}

/** For a row whose category, given as an index, is missing or new. */
export function countUnseenIndex(tally: UnseenTally, column: NumberColumn, row: number): void {
  if (isMissing(column, row)) tally.values--;
  else tally.add(() => String(column.values[row]));
}

type NumberKey = Scalar;

/** A key that tells apart all the values that Spark does. A `Map` would take -0 for 0. */
export function numberKey(column: NumberColumn, row: number): NumberKey {
  const value = wideAt(column, row);
  return Object.is(value, -0) ? '-0' : value;
}

/** Writes each row's index, or the number of labels for a null or unknown value. True if there was such a value. */
type Lookup = (column: Column, length: number, indices: Float64Array) => boolean;

const NOT_LOOKED_UP = -1;
/** How many numbers' labels are remembered, so as not to be spelt out again. */
export const MOST_REMEMBERED = 2 ** 18;

/** Finds the index of a value's label, with one search for each distinct value and none for each row. */
export class LabelIndex {
  #byText: Map<string, number> | undefined;
  #byValue: Map<number, number> | undefined;

  constructor(readonly labels: readonly string[]) {}

  lookup(field: Field): Lookup {
    switch (kindOf(field)) {
      case 'number':
        return this.#numberLookup(field);
      case 'text':
        return this.#textLookup();
      case 'vector':
      case 'list':
        throw unexpectedKind(kindOf(field));
    }
  }

  #ofText(text: string): number {
    if (!this.#byText) {
      this.#byText = new Map();
      for (let index = 0; index < this.labels.length; index++) this.#byText.set(this.labels[index], index);
    }
    return this.#byText.get(text) ?? this.labels.length;
  }

  /** Where the type in training is not known, an int may have been a double, or the reverse: `1` then finds `1.0`. */
  #ofValue(value: number): number {
    const comparable = (number: number): boolean =>
      Math.abs(number) <= Number.MAX_SAFE_INTEGER && !Object.is(number, -0);
    this.#byValue ??= new Map(
      this.labels.flatMap((label, index): [number, number][] =>
        /^-?(0|[1-9]\d*)(\.\d+(E-?\d+)?)?$/.test(label) && comparable(Number(label)) ? [[Number(label), index]] : [],
      ),
    );
    return (comparable(value) ? this.#byValue.get(value) : undefined) ?? this.labels.length;
  }

  /** By code, moved up one. Null and unknown values have NaN, which is quick to look for. */
  #indicesOf(dictionary: readonly string[]): Float64Array {
    const indices = new Float64Array(dictionary.length + 1).fill(Number.NaN);
    for (let code = 0; code < dictionary.length; code++) {
      const index = this.#ofText(dictionary[code]);
      if (index < this.labels.length) indices[code + 1] = index;
    }
    return indices;
  }

  #textLookup(): Lookup {
    const unknown = this.labels.length;
    const buffer = scratch(Int32Array);
    let seen: readonly string[] | undefined;
    // By code, moved up one so that null has a place.
    let known = buffer(0);
    // A dictionary that is no longer than a batch is looked up whole, so that its rows need only be picked.
    let whole: Float64Array | undefined;
    return (column, length, indices) => {
      const { codes, dictionary } = column as Extract<Column, { kind: 'text' }>;
      if (length === 1) {
        // A table would be filled for one use.
        const index = codes[0] < 0 ? unknown : this.#ofText(dictionary[codes[0]]);
        indices[0] = index;
        return index === unknown;
      }
      if (dictionary !== seen) {
        seen = dictionary;
        known = buffer(dictionary.length + 1);
        known[0] = unknown;
        for (let code = 1; code <= dictionary.length; code++) known[code] = NOT_LOOKED_UP;
        whole = dictionary.length > length ? undefined : this.#indicesOf(dictionary);
      }
      if (whole) {
        pickDoubles(whole, codes, length, indices, 1);
        if (allFinite(indices, length)) return false;
        for (let row = 0; row < length; row++) if (Number.isNaN(indices[row])) indices[row] = unknown;
        return true;
      }
      const table = known;
      let missed = false;
      for (let row = 0; row < length; row++) {
        const code = codes[row];
        let index = table[code + 1];
        if (index === NOT_LOOKED_UP) index = table[code + 1] = this.#ofText(dictionary[code]);
        if (index === unknown) missed = true;
        indices[row] = index;
      }
      return missed;
    };
  }

  #numberLookup(field: Field): Lookup {
    const unknown = this.labels.length;
    const known = new Map<NumberKey, number>();
    const find = (column: NumberColumn, row: number): number => {
      const text = castToText(column, field, row);
      let index = this.#ofText(text);
      if (index === unknown && isNumeric(field) && typeof wideAt(column, row) === 'number')
        index = this.#ofValue(column.values[row]);
      // A model whose types are guesses takes a Date for a timestamp, though its labels may be dates.
      if (index === unknown && field.guessed && field.type === 'timestamp')
        index = this.#ofText(text.replace(/ 00:00:00$/, ''));
      if (known.size < MOST_REMEMBERED) known.set(numberKey(column, row), index);
      return index;
    };
    return (any, length, indices) => {
      const column = any as NumberColumn;
      let missed = false;
      for (let row = 0; row < length; row++) {
        const index = isMissing(column, row) ? unknown : (known.get(numberKey(column, row)) ?? find(column, row));
        if (index === unknown) missed = true;
        indices[row] = index;
      }
      return missed;
    };
  }
}
