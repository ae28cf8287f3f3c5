import type { Rows } from '../../core/columns/batch.js';
import type { Column } from '../../core/columns/column.js';
import type { Field } from '../../core/columns/schema.js';

/**
 * All distributed work is an aggregate: start empty, add batches, merge. `Args` and `Partial` cross threads and
 * networks, so they are plain data: objects, arrays, typed arrays, strings, numbers, booleans and null.
 */
export interface Aggregate<Args = unknown, Partial = unknown> {
  /** An empty accumulator for the columns `fields`. */
  start(args: Args, fields: readonly Field[]): Accumulator<Partial>;
  /** The partial of `earlier`'s rows followed by `later`'s. It may reuse the memory of either. */
  merge(earlier: Partial, later: Partial, args: Args): Partial;
  /**
   * @internal Sees the partials that wait in the merge tree, the earliest first, and must leave them as they are. It may
   * raise the error that merging them would, which spares reading up to as many shards again.
   */
  checkUnmerged?(partials: readonly Partial[], args: Args): void;
  /** @internal For an evaluator: the arguments of a second scan, if the first needs one. Its partial takes the first's place. */
  rescan?(partial: Partial, args: Args): object | undefined;
}

export interface Accumulator<Partial> {
  /** The columns are borrowed: copy what must outlast the call. */
  add(columns: readonly Column[], rows: Rows): void;
  finish(): Partial;
  /** True once no further row can change the partial. */
  readonly full?: boolean;
}

declare const PARTIAL: unique symbol;

/** Asks for one of a stage's aggregates over some columns of every row. */
export interface Request<Partial = unknown> {
  /** A key of the stage's static `aggregates`. */
  readonly aggregate: string;
  readonly inputs: readonly string[];
  readonly args?: unknown;
  /** Set if many more passes will read these same columns, so that keeping them in memory pays. */
  readonly repeats?: boolean;
  /** Never present. It tells the compiler what the answer is. */
  readonly [PARTIAL]?: Partial;
}

/** A request for each result, under the same name. A list of requests gets a list of results. */
export type Requests<Results = unknown> = unknown extends Results
  ? Readonly<Record<string, Request>> | readonly Request[]
  : { readonly [Name in keyof Results]: Request<Results[Name]> };

type ArgsOf<A> = A extends Aggregate<infer Args, infer _> ? Args : never;
type PartialOf<A> = A extends Aggregate<infer _, infer Partial> ? Partial : never;

/** A request whose arguments and answer have the types of the one of `aggregates` that it names. */
export function request<Aggregates, Name extends keyof Aggregates & string>(
  _aggregates: Aggregates,
  aggregate: Name,
  inputs: readonly string[],
  args?: ArgsOf<Aggregates[Name]>,
): Request<PartialOf<Aggregates[Name]>> {
  return { aggregate, inputs, args };
}

/** The answers to `requests`, in the same shape. */
export function resultsOf<Results>(requests: Requests<Results>, answer: (name: string) => unknown): Results {
  const entries = Object.keys(requests).map((name) => [name, answer(name)]);
  return (Array.isArray(requests) ? entries.map(([, result]) => result) : Object.fromEntries(entries)) as Results;
}
