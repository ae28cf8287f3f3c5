/**
 * A stage compiles itself for the types that it meets: an imputer rounds its mean for integers, and a hasher spells 8 as
 * `8.0` for doubles. So a batch is first brought to the types of training, and its own columns are put back afterwards.
 */

import { locate } from '../../core/columns/batch.js';
import { type NumberColumn, numberColumn } from '../../core/columns/column.js';
import { constantColumn } from '../../core/columns/constant.js';
import { isScalar } from '../../core/columns/kinds.js';
import { type Field, isNumeric, lookUpField, type Schema, typeName } from '../../core/columns/schema.js';
import { DataError, SchemaError } from '../../core/errors.js';
import type { Scalar } from '../../core/sql/ast.js';
import { show } from '../../core/sql/cast.js';
import { Output, textsKept } from '../../core/sql/output.js';
import { scalarAt } from '../../core/sql/term.js';
import { didYouMean, foldName, listNames, quote } from '../../core/wording.js';
import type { Flow } from '../../pipeline/flow/flow.js';
import type { Kernel, Operation } from '../../pipeline/flow/operation.js';
import { type Conversion, conversionOf, Loss, needsEveryDigit, unitsDiffer } from './conversions.js';
import { DERIVED_ELSEWHERE } from './lone-row.js';
import type { Use } from './uses.js';

interface Training {
  readonly inputs: Schema;
  /** Those that no prediction needs. Their stages may judge a type that cannot be converted. */
  readonly optional?: Schema;
  /** Called only if a type differs. */
  uses(): ReadonlyMap<Field, Use>;
}

/** Runs `build` on the flow's columns as they would have been in training. */
export function applyAsTrained(flow: Flow, { inputs, optional = [], uses }: Training, build: () => void): void {
  const drifted = inputs.flatMap((trained) => {
    const given = lookUpField(flow.schema, trained.name);
    return given && differs(given, trained) ? { given, trained } : [];
  });
  const useOf = drifted.length > 0 ? uses() : undefined;
  const conversions = drifted.flatMap(({ given, trained }) => {
    const use = useOf?.get(trained);
    const operation = use && conversion(given, trained, use);
    if (operation || !use || lookUpField(optional, trained.name)) return operation ?? [];
    const fault = `Column ${quote(given.name)} is of type ${typeName(given)}, but was of type ${typeName(trained)} in training.`;
    throw new SchemaError('COLUMN_TYPE', fault, { advice: given.problem ?? RETYPE });
  });
  flow.converting(conversions, build);
  for (const { name, widened } of conversions.length > 0 ? [...flow.schema] : []) {
    if (widened) flow.apply({ inputs: [name], output: { name, type: widened }, kernel: () => onlyDoubles });
  }
}

/** Raises the first of `needed` that `schema` lacks. It never suggests one of the model's other `inputs` in its place. */
export function requireInputs(schema: Schema, needed: Schema, inputs: Schema): void {
  const [absent, ...others] = needed.filter(({ name }) => !lookUpField(schema, name));
  if (!absent) return;
  const names = schema.map(({ name }) => name);
  const taken = new Set(inputs.map(({ name }) => foldName(name)));
  const spare = names.filter((name) => !taken.has(foldName(name)));
  const hint = didYouMean(absent.name, spare).trimStart() || `The columns are ${listNames(names, 20) || 'none'}.`;
  const more = others.length > 0 ? ` The data also lacks ${listNames(others.map(({ name }) => name))}.` : '';
  // If it lacks several columns, and most of those needed, it is the wrong data.
  const isOtherData = others.length >= Math.max(2, needed.length / 2);
  throw new SchemaError('COLUMN_NOT_FOUND', `There is no column ${quote(absent.name)}.`, {
    advice: `${hint}${more}${isOtherData ? '' : ` ${DERIVED_ELSEWHERE}`}`,
  });
}

const RETYPE = 'Cast the column to the type that it had in training, or fit the model again on this type.';

/** A guess is no reason to convert, and a column that was all null had no type. Stages check vectors themselves. */
function differs(given: Field, trained: Field): boolean {
  if (trained.guessed || trained.type === 'null' || given.type === 'unreadable') return false;
  if (!isScalar(given) || !isScalar(trained)) return false;
  return typeName(given) !== typeName(trained) || unitsDiffer(given, trained) || trained.isRounded === true;
}

function conversion(given: Field, trained: Field, use: Use): Operation | undefined {
  const { name, type } = given;
  const operation = (kernel: () => Kernel, widened?: Field['widened']): Operation => ({
    inputs: [name],
    output: { ...trained, name, widened },
    kernel,
  });
  if (type === 'null') return operation(() => (_, rows) => constantColumn(null, trained, rows.length));
  // The reader of CSV has already found a value that is of no other type, and says where.
  const convert = type === 'string' && given.problem ? undefined : conversionOf(given, trained, use);
  if (!convert) return undefined;

  const kernel = needsNoWork(given, trained, use) ? () => onlyDoubles : () => eachValue(given, trained, convert);
  return operation(kernel, widening(given, trained, use));
}

/** Whether the batch's doubles can be read as they are. */
function needsNoWork(given: Field, trained: Field, use: Use): boolean {
  if (!isNumeric(given) || !isNumeric(trained) || trained.type === 'float' || unitsDiffer(given, trained)) return false;
  return !needsEveryDigit(use) || (given.type === 'int' && trained.type !== 'decimal');
}

/** Outside an expression, an integer takes a fraction. What an imputer makes of it then needs the wider type. */
function widening(given: Field, trained: Field, use: Use): Field['widened'] {
  if (use.isComputed || !['int', 'long', 'decimal'].includes(trained.type)) return undefined;
  if (unitsDiffer(given, trained)) return 'double';
  if (typeName(given) === typeName(trained)) return undefined;
  const isWhole = given.type === 'int' || given.type === 'long';
  if (!isWhole || trained.type === 'decimal') return 'double';
  return trained.type === 'int' ? 'long' : undefined;
}

const onlyDoubles: Kernel = ([column]) => {
  const { values, valid, exact, digits } = column as NumberColumn;
  return exact || digits ? numberColumn(values, valid) : column;
};

function eachValue(given: Field, trained: Field, convert: Conversion): Kernel {
  const output = new Output(trained.type === 'string');
  // Parsing and spelling are slow, and levels repeat.
  const known =
    ['string', 'float'].includes(given.type) || trained.type === 'string' ? new Map<Scalar, Scalar>() : null;
  return ([column], rows) => {
    output.begin(rows.length);
    if (known && known.size > textsKept(rows.length)) known.clear();
    let row = 0;
    try {
      for (; row < rows.length; row++) {
        const value = scalarAt(column, row);
        if (value === null) continue;
        // NaN is a gap to an indexer, and would be a level as text. A Map would take -0 for 0.
        if (trained.type === 'string' && Number.isNaN(value)) continue;
        let converted = value === 0 ? undefined : known?.get(value);
        if (converted === undefined) {
          converted = convert(value);
          known?.set(value, converted);
        }
        output.set(row, converted);
      }
    } catch (error) {
      if (!(error instanceof Loss)) throw error;
      const fault = `Column ${quote(given.name)} is ${show(scalarAt(column, row) as Scalar, given)}${locate(rows, row)}, but ${error.why}.`;
      const types = `Its type is ${fullType(given)} here, and was ${fullType(trained)} in training.`;
      const cure = error.isRounded ? 'Keep such keys as long, decimal or text all the way from their source.' : RETYPE;
      throw new DataError('INVALID_VALUE', `${fault} ${types}`, { advice: cure });
    }
    return output.finish(rows.length);
  };
}

function fullType(field: Field): string {
  return field.unit ? `a duration in ${field.unit}` : typeName(field);
}
