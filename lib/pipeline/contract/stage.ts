import type { Schema } from '../../core/columns/schema.js';
import type { Aggregate, Request } from '../aggregates/aggregate.js';
import type { Operation } from '../flow/operation.js';
import type { FitContext, FitOptions, FitStep, FitSummary, RunOptions, Sample } from './fitting.js';
import { type Options, type ParamSpecs, type Params, resolveParams } from './params.js';
import type { Predictor } from './predictor.js';

// A stage knows nothing of files, threads or Lambda. These are the three things that it asks of a dataset.
export const TRANSFORM = Symbol.for('shardfit.transform');
export const FIT = Symbol.for('shardfit.fit');
export const EVALUATE = Symbol.for('shardfit.evaluate');

export interface StageHost {
  [TRANSFORM](stage: Transformer): StageHost;
  [FIT](estimator: Estimator, options?: FitOptions): Promise<Transformer>;
  [EVALUATE](evaluator: Evaluator, options?: RunOptions): Promise<Record<string, number>>;
}

const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** The statics that describe a class of stage. */
export interface StageClass {
  readonly type: string;
  readonly params: ParamSpecs;
  readonly fitted?: ParamSpecs;
  readonly aggregates?: Readonly<Record<string, Aggregate<never>>>;
  readonly module?: string;
  readonly prototype: Stage;
}

/** What transformers, estimators and evaluators share: a name and checked, immutable parameters. */
export abstract class Stage<S extends ParamSpecs = ParamSpecs> {
  /** The name in job files, saved models and messages. */
  static readonly type: string;
  static readonly params: ParamSpecs = {};
  /** The aggregates that this stage's requests may name. */
  static readonly aggregates?: Readonly<Record<string, Aggregate<never>>>;
  /** For a stage of your own: `import.meta.url` of a module that exports it, so that workers can load it. */
  static readonly module?: string;

  readonly params: Params<S>;

  constructor(options?: Options<S>) {
    this.params = resolveParams(new.target.type ?? new.target.name, new.target.params as S, options);
  }

  get type(): string {
    return (this.constructor as unknown as StageClass).type ?? this.constructor.name;
  }

  /** A stage that predicts a label declares so here: an estimator as far as it knows, and its model in full. */
  asPredictor(): Predictor | undefined {
    return undefined;
  }

  /** What `console.log` and `shardfit inspect` show. */
  describe(): Record<string, unknown> {
    return { ...this.params };
  }

  [INSPECT](_depth: number, options: object, inspect: (value: unknown, options: object) => string): string {
    return `${this.type} ${inspect(this.describe(), { ...options, depth: 8 })}`;
  }
}

/** Adds columns to a dataset, or drops rows from it. */
export abstract class Transformer<S extends ParamSpecs = ParamSpecs> extends Stage<S> {
  /**
   * Checks the columns before any row is read, and says what to run. This is the stage's one definition.
   * `schema` changes after the call: a kernel keeps the fields that it needs, not the list.
   */
  abstract operations(schema: Schema): Operation[];

  /** True if its outputs are what `predict` returns. */
  get predicts(): boolean {
    const predictor = this.asPredictor();
    return predictor !== undefined && predictor.task !== 'projection';
  }

  /** The input column that accounts for most of the stage's saved size, to name when the model's cap is passed. */
  largestColumn(): string | undefined {
    return undefined;
  }

  /** Raises what is wrong with a stage read from a file, where finding out costs too much to do at every use. */
  verify(): void {}

  transform<Data extends StageHost>(dataset: Data): Data {
    return dataset[TRANSFORM](this as Transformer) as Data;
  }
}

/** What is known about a model but is not saved in it. */
export interface ModelContext {
  /** The columns that its parameters name, as it was fitted on them. They give its features their names. */
  readonly schema?: Schema;
  readonly summary?: FitSummary;
}

/** A transformer that holds what an estimator learnt. */
export abstract class Model<
  S extends ParamSpecs = ParamSpecs,
  F extends ParamSpecs = ParamSpecs,
> extends Transformer<S> {
  /** What the fit learnt, defined as parameters are, so that a saved model is checked when it is loaded. */
  static readonly fitted: ParamSpecs = {};

  readonly fitted: Params<F>;
  /** The record of the fit, on a model that came from its estimator's own `fit`. */
  readonly summary: FitSummary | undefined;
  protected readonly schema: Schema;

  constructor(options: Options<S> | Params<S>, fitted: Options<F>, context: ModelContext = {}) {
    super(options as Options<S>);
    this.fitted = resolveParams(this.type, new.target.fitted as F, fitted);
    this.summary = context.summary;
    this.schema = context.schema ?? [];
  }

  override describe(): Record<string, unknown> {
    return { ...this.params, ...this.fitted };
  }
}

/**
 * Learns a model, as a state machine over aggregates: `start` names the first ones, and `advance` takes their merged
 * results and names more, or gives the model. `State` is plain data, so that any process can carry on.
 */
export abstract class Estimator<
  S extends ParamSpecs = ParamSpecs,
  M extends Transformer = Transformer,
  State = unknown,
  Results = unknown,
> extends Stage<S> {
  /**
   * Checks the columns before any row is read, and gives the operations that the model will have, without kernels.
   * An operation that can already run on the training rows may have one: later stages then need not wait for the fit.
   */
  abstract outline(schema: Schema): Operation[];

  abstract start(context: FitContext): FitStep<M, State, Results> | Promise<FitStep<M, State, Results>>;

  /** `results` holds the merged partial of each request, under the request's name. */
  abstract advance(
    state: State,
    results: Results,
    context: FitContext,
  ): FitStep<M, State, Results> | Promise<FitStep<M, State, Results>>;

  /** @internal It may be called in place of `advance`, after a step that `keepsSample`. */
  advanceWithSample?(
    state: State,
    results: Results,
    context: FitContext,
    sample: Sample,
  ): Promise<FitStep<M, State, Results>>;

  /** The columns that the fit reads. */
  trainingInputs(schema: Schema): string[] {
    return this.outline(schema).flatMap((operation) => operation.inputs);
  }

  /** True if `start` should wait for `context.sample`. */
  get usesSample(): boolean {
    return false;
  }

  /** @internal True if its steps need `context.compute`. */
  get usesCompute(): boolean {
    return false;
  }

  fit(dataset: StageHost, options?: FitOptions): Promise<M> {
    return dataset[FIT](this as Estimator, options) as Promise<M>;
  }
}

/** Judges predictions. All of its metrics come from one aggregate, and so from one pass. */
export abstract class Evaluator<S extends ParamSpecs = ParamSpecs, Partial = unknown> extends Stage<S> {
  /** The metric that `evaluate` gives. */
  abstract get metricName(): string;

  abstract get isLargerBetter(): boolean;

  /** @internal True if the metric changes when the classes are numbered in another order. */
  get isAboutOneClass(): boolean {
    return false;
  }

  /** Checks the columns, and names the aggregate. `alongside` is how many evaluations share the pass, and its memory. */
  abstract request(schema: Schema, alongside?: number): Request;

  abstract metrics(partial: Partial): Record<string, number>;

  async evaluate(dataset: StageHost, options?: RunOptions): Promise<number> {
    return (await this.evaluateAll(dataset, options))[this.metricName];
  }

  /** Every metric by name, for the cost of one. */
  evaluateAll(dataset: StageHost, options?: RunOptions): Promise<Record<string, number>> {
    return dataset[EVALUATE](this as Evaluator, options);
  }
}
