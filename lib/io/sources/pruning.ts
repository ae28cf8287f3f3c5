/** Decides, without reading them, that a filter keeps none of some rows. In doubt, the rows are read. */

import type { NumberColumn } from '../../core/columns/column.js';
import { constantColumn } from '../../core/columns/constant.js';
import { type Field, isNumeric, lookUpField, type Schema } from '../../core/columns/schema.js';
import { ExpressionError, isUserError } from '../../core/errors.js';
import { type Ast, type Scalar, walk } from '../../core/sql/ast.js';
import { order } from '../../core/sql/compare.js';
import { compileExpression, isRandom, parse } from '../../core/sql/index.js';
import { parseDate, parseTimestamp } from '../../core/sql/parse-values.js';
import {
  ANY_ROW,
  type ColumnBounds,
  constantIn,
  KnownColumns,
  leadingSteps,
  type Statistics,
} from './column-bounds.js';
import type { Partition } from './partitions.js';

/** A filter, as a test of what is known of a file or a row group. */
export interface RowFilter {
  rulesOut(partition: Partition, statistics?: Statistics): boolean;
}

interface Parsed {
  readonly text: string;
  readonly root: Ast;
  /** The columns that it reads, as it spells them. */
  readonly names: readonly string[];
}

/** Whether some row may make a condition true, and whether some may make it false. Null is neither. */
type Outcomes = readonly [mayBeTrue: boolean, mayBeFalse: boolean];
type Known = (ast: Ast) => ColumnBounds | undefined;

const ANY: Outcomes = [true, true];
/** Which of less, equal and greater make each comparison true. */
const SIGNS = new Map(Object.entries({ '=': [0], '!=': [-1, 1], '<': [-1], '<=': [-1, 0], '>': [1], '>=': [0, 1] }));

/** The filters before the first stage or tap. Those count the rows that they meet, and so must meet them all. */
export function leadingFilters(source: Schema, steps: readonly { readonly op: string }[]): RowFilter[] {
  const columns = new KnownColumns(source);
  const filters: RowFilter[] = [];
  for (const step of leadingSteps(steps)) {
    if (step.op === 'filter') filters.push(rowFilter(parsed(step.expression), columns));
    columns.apply(step);
  }
  return filters;
}

/** The same from the partitions' columns alone, before any file has shown what others there are. */
export function partitionFilters(partitions: Schema, steps: readonly { readonly op: string }[]): RowFilter[] {
  const columns = new KnownColumns(partitions);
  const { flow } = columns;
  const found = (name: string): string | undefined => lookUpField(flow.schema, name)?.name;
  const isKnown = (name: string): boolean => found(name) === name;
  // A name that a known column has only in another case may be the exact name of a column in the files.
  const isDoubtful = (name: string): boolean => (found(name) ?? name) !== name;
  const forget = (names: readonly string[]): void => columns.apply({ op: 'drop', names: names.filter(found) });
  const filters: RowFilter[] = [];
  try {
    for (const step of leadingSteps(steps)) {
      if (step.op === 'filter') {
        const condition = parsed(step.expression);
        if (condition.names.every(isKnown)) filters.push(rowFilter(condition, columns));
        else if (!condition.names.some(isDoubtful)) filters.push(boundsFilter(condition, columns));
      } else if (step.op === 'withColumn') {
        // Nothing is known of a column that is made from those in the files, but it still replaces its namesake.
        if (parsed(step.expression).names.every(isKnown) && !isDoubtful(step.name)) columns.apply(step);
        else forget([step.name]);
      } else if (step.op === 'drop') forget(step.names);
      else if (step.op === 'select') columns.apply({ op: 'select', names: step.names.filter(isKnown) });
    }
  } catch (error) {
    // The step is checked again, and its fault told, once the whole schema is known.
    if (!isUserError(error)) throw error;
  }
  return filters;
}

function parsed(text: string): Parsed {
  const root = parse(text);
  return { text, root, names: [...new Set([...walk(root)].flatMap((ast) => (ast.kind === 'column' ? ast.name : [])))] };
}

/** It goes by comparisons with constants, and allows columns of which nothing is known. */
function boundsFilter({ root, names }: Parsed, columns: KnownColumns): RowFilter {
  const boundsOf = new Map(
    names.map((name) => [name, lookUpField(columns.flow.schema, name) && columns.boundsOf(name)]),
  );
  return {
    rulesOut(partition, statistics) {
      const bounds = new Map<string, ColumnBounds | undefined>();
      const known: Known = (ast) => {
        if (ast.kind !== 'column') return undefined;
        if (!bounds.has(ast.name)) bounds.set(ast.name, boundsOf.get(ast.name)?.(partition, statistics));
        return bounds.get(ast.name);
      };
      return !outcomesOf(root, known)[0];
    },
  };
}

/** Where a partition gives every column that the condition reads, it evaluates the condition. Elsewhere it goes by bounds. */
function rowFilter(condition: Parsed, columns: KnownColumns): RowFilter {
  const { flow } = columns;
  const { inputs, kernel } = compileExpression(condition.text, flow.schema);
  // A column that a step made has no field in the source, even if it took the name of one.
  const fields = flow.tapAt(inputs).inputs.map(({ id }): Field | undefined => flow.source[id]);
  const byBounds = boundsFilter(condition, columns);
  const evaluate = isRandom(condition.root) ? undefined : kernel();

  return {
    rulesOut(partition, statistics) {
      if (evaluate && fields.every((field): field is Field => field !== undefined && partition.has(field.name))) {
        try {
          const constants = fields.map((field) => constantColumn(constantIn(partition, field), field, 1));
          const { values, valid } = evaluate(constants, ANY_ROW) as NumberColumn;
          return valid?.[0] === 0 || values[0] === 0;
        } catch (error) {
          // Reading raises it again, with the row's place, unless an earlier step drops the rows.
          if (error instanceof ExpressionError) return false;
          throw error;
        }
      }
      return byBounds.rulesOut(partition, statistics);
    },
  };
}

function outcomesOf(ast: Ast, known: Known): Outcomes {
  if (ast.kind === 'column') {
    return compared('=', ast, { at: ast.at, kind: 'literal', type: { type: 'boolean' }, value: 1 }, known);
  }
  if (ast.kind !== 'call') return ANY;
  const { name, args } = ast;
  const [first, ...rest] = args;
  if (name === 'not') return not(outcomesOf(first, known));
  if (name === 'and') return all(args.map((arg) => outcomesOf(arg, known)));
  if (name === 'or') return not(all(args.map((arg) => not(outcomesOf(arg, known)))));
  if (name === 'between') return all([compared('>=', first, rest[0], known), compared('<=', first, rest[1], known)]);
  if (name === 'in') {
    // A list of mixed types is compared in a type that no single pair shows.
    const types = new Set(rest.map((item) => (item.kind === 'literal' ? item.type.type : undefined)));
    return types.size > 1 ? ANY : not(all(rest.map((item) => compared('!=', first, item, known))));
  }
  if (name === 'isnull') {
    const column = known(first);
    return column ? [column.mayHaveNulls, column.mayHaveValues] : ANY;
  }
  return SIGNS.has(name) ? compared(name, first, rest[0], known) : ANY;
}

function not([mayBeTrue, mayBeFalse]: Outcomes): Outcomes {
  return [mayBeFalse, mayBeTrue];
}

function all(parts: readonly Outcomes[]): Outcomes {
  return [parts.every((part) => part[0]), parts.some((part) => part[1])];
}

function compared(operator: string, left: Ast, right: Ast, known: Known): Outcomes {
  const swapped = left.kind === 'literal';
  const [column, literal] = swapped ? [known(right), left] : [known(left), right];
  if (!column || literal.kind !== 'literal') return ANY;
  if (!column.mayHaveValues || literal.value === null) return [false, false];
  const ends = column.range && inOneType(column.field, column.range, literal);
  if (!ends) return ANY;
  const [least, greatest, value] = ends;
  const [from, to] = [Math.sign(order(least, value)), Math.sign(order(greatest, value))];
  const wanted = SIGNS.get(operator) as number[];
  const results = [-1, 0, 1]
    .filter((sign) => sign >= from && sign <= to)
    .map((sign) => wanted.includes(swapped ? -sign : sign));
  return [results.includes(true), results.includes(false)];
}

/** A range and a literal as SQL compares them, for the pairs of types where that rounds nothing. */
function inOneType(
  field: Field,
  [least, greatest]: readonly [Scalar, Scalar],
  { type, value }: Ast & { kind: 'literal' },
): [Scalar, Scalar, Scalar] | undefined {
  const against = (other: Scalar | null): [Scalar, Scalar, Scalar] | undefined =>
    other === null || typeof other === 'bigint' ? undefined : [least, greatest, other];
  if (field.type === 'decimal' || typeof value === 'bigint') return undefined;
  if (field.type === type.type) return against(value);
  if (isNumeric(field) && isNumeric(type)) {
    return type.type === 'float' || (type.precision ?? 0) > 15 ? undefined : against(value);
  }
  if (typeof value === 'string') {
    if (field.type === 'date') return against(parseDate(value));
    if (field.type === 'timestamp') return against(parseTimestamp(value));
    return isNumeric(field) && /^\d{1,15}$/.test(value) ? against(Number(value)) : undefined;
  }
  // As in `month = 3`, for the folder `month=03`.
  const isDigits = field.type === 'string' && least === greatest && /^\d{1,15}$/.test(least as string);
  return isDigits && type.type === 'int' ? [Number(least), Number(least), value as number] : undefined;
}
