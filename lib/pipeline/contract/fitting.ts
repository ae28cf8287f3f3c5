import type { Batch } from '../../core/columns/batch.js';
import type { Schema } from '../../core/columns/schema.js';
import type { Aggregate, Request, Requests } from '../aggregates/aggregate.js';
import type { ByteBudget } from './cap.js';
import type { Compute, TreeProgress } from './compute.js';

/** Where map steps run. Made by `threads()` or `lambda()`. */
export interface Engine {
  readonly name: string;
}

export interface Progress {
  /** Counts from 1 within one action or fit. */
  readonly pass: number;
  /** What the pass is for, such as the stages that it serves. */
  readonly task: string;
  readonly shardsDone: number;
  readonly shards: number;
  /** Rows scanned in this pass, before any filter. */
  readonly rowsDone: number;
  readonly rows: number;
  /** Present once the pass is over, while trees are grown on its rows. */
  readonly trees?: TreeProgress;
}

export interface RunOptions {
  /** @default threads() */
  readonly engine?: Engine;
  readonly onProgress?: (progress: Progress) => void;
  /** Aborting it stops the work with the error `CANCELLED`. */
  readonly signal?: AbortSignal;
}

export interface FitOptions extends RunOptions {
  /** Lowers the cap on the saved model's size, which is 100 MB. */
  readonly maxModelBytes?: number;
}

/** The record of a fit. It is kept beside the model, not in it. */
export interface FitSummary {
  /** The training rows, those that a stage skipped included. */
  readonly rows: number;
  /** The rows that `handleInvalid: 'skip'` left out. */
  readonly skippedRows: number;
  /** Scans of the data. */
  readonly passes: number;
  readonly shards: number;
  readonly seconds: number;
  readonly warnings: readonly string[];
}

export interface FitContext {
  /** The columns as they reach the stage. */
  readonly schema: Schema;
  readonly budget: ByteBudget;
  /** Given to `start` if the estimator `usesSample`. */
  readonly sample?: Sample;
  /** @internal Given if the estimator `usesCompute`. */
  readonly compute?: Compute;
  /** @internal With `compute`: about how much of `budget.left` the model file needs for all but this stage's fitted values. */
  readonly reservedBytes?: number;
  /** @internal How many fits on other rows, such as other folds, hold their results at the same time, this one included. */
  readonly alongside?: number;
}

/** A uniform sample of the training rows, held in memory, which an estimator can scan at no cost in passes. */
export interface Sample {
  /** True if it holds every row, so that what is fitted on it is the answer. */
  readonly whole: boolean;
  /** @internal The rows that it is drawn from, those that a stage skips included. */
  readonly population: number;
  /** @internal Its rows, with the estimator's `trainingInputs` as their columns. */
  readonly batches: readonly Batch[];
  scan(requests: readonly Request[]): Promise<unknown[]>;
  scan<Results>(requests: Requests<Results>): Promise<Results>;
}

/** An estimator's move: ask for more, or give the model. */
export type FitStep<M, State, Results = unknown> = (
  | { readonly state: State; readonly requests: Requests<Results> }
  | { readonly model: M }
) & {
  readonly warnings?: readonly string[];
  /** With a solver's model: its objective at each point that it accepted. */
  readonly objectiveHistory?: readonly number[];
  /** @internal With requests: the sample would be of use with their results too. */
  readonly keepsSample?: boolean;
  /** @internal With a model: one with the same columns that stands in for it while later stages are fitted. */
  readonly inTraining?: M;
  /** @internal With a model of one output: what the fit already knows of that column, as partials by their aggregate. */
  readonly known?: ReadonlyMap<Aggregate<never>, unknown>;
};
