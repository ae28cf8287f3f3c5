import { type Schema, vectorSize } from '../../core/columns/schema.js';
import { formatCount } from '../../core/wording.js';
import { modelTooLarge } from '../../pipeline/contract/cap.js';
import type { FitContext, FitStep, Sample } from '../../pipeline/contract/fitting.js';
import type { ParamSpecs } from '../../pipeline/contract/params.js';
import { Estimator, type Transformer } from '../../pipeline/contract/stage.js';
import { widestColumn } from '../learning/learner-columns.js';
import type { LinearFitted } from './params.js';
import type { Solution } from './solution.js';
import {
  advanceCorrected,
  advanceLinear,
  type LinearResults,
  type LinearState,
  linearAggregates,
  startLinear,
} from './solver.js';
import type { Specification } from './specification.js';

export abstract class LinearEstimator<S extends ParamSpecs, M extends Transformer> extends Estimator<
  S,
  M,
  LinearState,
  LinearResults
> {
  static override readonly aggregates = linearAggregates;

  protected abstract spec(schema: Schema): Specification;

  protected abstract finish(fitted: LinearFitted, schema: Schema): { model: M; warnings?: string[] };

  override get usesSample(): boolean {
    return true;
  }

  override trainingInputs(schema: Schema): string[] {
    return [...this.spec(schema).inputs];
  }

  async start(context: FitContext): Promise<FitStep<M, LinearState, LinearResults>> {
    const { schema, budget } = context;
    const spec = this.spec(schema);
    const size = vectorSize(spec.features) as number;
    // A coefficient is saved as at least a digit and a comma.
    if (2 * size > budget.left)
      throw modelTooLarge(budget.cap, widestColumn(spec.features), `it has ${formatCount(size)} features`);
    return this.#toModel(await startLinear(spec, context.sample), schema);
  }

  advance(state: LinearState, results: LinearResults, { schema }: FitContext): FitStep<M, LinearState, LinearResults> {
    return this.#toModel(advanceLinear(this.spec(schema), state, results), schema);
  }

  /** @internal */
  override async advanceWithSample(
    state: LinearState,
    results: LinearResults,
    { schema }: FitContext,
    sample: Sample,
  ): Promise<FitStep<M, LinearState, LinearResults>> {
    return this.#toModel(await advanceCorrected(this.spec(schema), state, results, sample), schema);
  }

  #toModel(
    step: FitStep<Solution, LinearState, LinearResults>,
    schema: Schema,
  ): FitStep<M, LinearState, LinearResults> {
    if (!('model' in step)) return { state: step.state, requests: step.requests, keepsSample: step.keepsSample };
    const { coefficients, intercepts, standardErrors, degreesOfFreedom } = step.model;
    // Adding 0 turns -0, which JSON cannot hold, into 0.
    const plain = (values: Iterable<number>): number[] => Array.from(values, (value) => value + 0);
    const fitted = {
      interceptVector: plain(intercepts),
      coefficientMatrix: coefficients.map(plain),
      standardErrors: standardErrors?.map(plain),
      degreesOfFreedom,
    };
    const { model, warnings = [] } = this.finish(fitted, schema);
    return { model, objectiveHistory: step.objectiveHistory, warnings: [...warnings, ...(step.warnings ?? [])] };
  }
}
