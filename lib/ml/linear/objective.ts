/**
 * The loss of the margins  m = b + Σ βⱼ (xⱼ − centreⱼ) + offset,  with its gradient and curvature by (β, b), summed
 * over rows. A model with several margins has a (β, b) for each, end to end.
 *
 * Dense features are centred before they are multiplied, which keeps the digits of one whose mean far exceeds its spread.
 * Sparse features stay sparse: their sums are taken as they are, and moved to the centre afterwards.
 */
import type { Rows } from '../../core/columns/batch.js';
import type { Column, NumberColumn, VectorColumn } from '../../core/columns/column.js';
import type { Field } from '../../core/columns/schema.js';
import type { Accumulator, Aggregate } from '../../pipeline/aggregates/aggregate.js';
import { type Roles, weightsOf } from '../learning/training-rows.js';
import type { Basis } from '../numerics/basis.js';
import { filledSlots, withDenseSlots } from '../numerics/dense-slots.js';
import { addScaled, dot } from '../numerics/design.js';
import {
  BLOCK_ROWS,
  type Curvature,
  type DerivativeSums,
  Derivatives,
  DesignBlock,
  fitsLayout,
  type Layout,
  layoutOf,
} from '../numerics/simd-design.js';
import { type Loss, type LossColumns, type LossSpec, type LossTotals, lossOf, outputsOf } from './losses.js';

export interface ObjectiveArgs extends Roles {
  readonly loss: LossSpec;
  /** For each margin: the coefficients, and last the intercept. */
  readonly point: Float64Array;
  readonly centre: Float64Array;
  readonly curvature: Curvature;
  /** Combinations of features, by which the derivatives are taken in place of those features. */
  readonly basis?: Basis;
}

export interface ObjectiveSums extends LossTotals, DerivativeSums {}

export const objective: Aggregate<ObjectiveArgs, ObjectiveSums> = {
  start: (args, fields) => new ObjectiveAccumulator(args, fields),
  merge: mergeSums,
};

export function mergeSums(into: ObjectiveSums, other: ObjectiveSums): ObjectiveSums {
  into.loss += other.loss;
  into.mistakes += other.mistakes;
  into.pearson += other.pearson;
  into.information += other.information;
  into.gap += other.gap;
  addScaled(into.gradient, other.gradient);
  addScaled(into.border, other.border);
  addScaled(into.curvature, other.curvature);
  return into;
}

/**
 * In place, the sums for the features u = x + d, where the last entry of d is the intercept's 0:
 * Σ r·u = Σ r·x + d Σ r,  and  Σ h·u·uᵀ = Σ h·x·xᵀ + d Σ h·xᵀ + Σ h·x dᵀ + d·dᵀ Σ h.
 */
export function moveFeatures({ gradient, border, curvature }: DerivativeSums, d: Float64Array): void {
  const size = gradient.length;
  const total = border[size - 1];
  addScaled(gradient, d, gradient[size - 1]);
  for (let i = 0; i < size; i++) {
    if (curvature.length === size) curvature[i] += d[i] * (2 * border[i] + d[i] * total);
    else
      for (let j = 0; j < size; j++)
        curvature[i * size + j] += d[i] * border[j] + d[j] * border[i] + d[i] * d[j] * total;
  }
  addScaled(border, d, total);
}

function emptySums({ point: { length }, curvature }: ObjectiveArgs): ObjectiveSums {
  const cells = curvature === 'full' ? length * length : length;
  const [gradient, border] = [new Float64Array(length), new Float64Array(length)];
  return { ...noTotals(), gradient, border, curvature: new Float64Array(cells) };
}

function noTotals(): LossTotals {
  return { loss: 0, mistakes: 0, pearson: 0, information: 0, gap: 0 };
}

class ObjectiveAccumulator implements Accumulator<ObjectiveSums> {
  private total: ObjectiveSums | undefined;
  private run: Run | undefined;
  private denseSlots: readonly number[] | undefined;

  constructor(
    private readonly args: ObjectiveArgs,
    private readonly fields: readonly Field[],
  ) {}

  add(columns: readonly Column[], rows: Rows): void {
    const { weightAt = -1, offsetAt = -1, basis = [] } = this.args;
    const stored = columns[0] as VectorColumn;
    const weights = weightsOf(columns[weightAt], this.fields[weightAt], rows);
    this.denseSlots ??= [...new Set([...filledSlots(stored, rows.length, weights), ...basis.map(({ slot }) => slot)])];
    const x = withDenseSlots(stored, rows.length, this.denseSlots);
    if (!this.run || !fitsLayout(x, this.run.layout)) {
      this.closeRun();
      this.run = new Run(this.args, layoutOf(x), x.shift);
    }
    const [labels, offsets] = [1, offsetAt].map((at) => (columns[at] as NumberColumn | undefined)?.values);
    this.run.add(x, labels as Float64Array, weights, offsets, rows.length);
  }

  finish(): ObjectiveSums {
    this.closeRun();
    return this.total ?? emptySums(this.args);
  }

  private closeRun(): void {
    const sums = this.run?.finish();
    if (sums) this.total = this.total ? mergeSums(this.total, sums) : sums;
    this.run = undefined;
  }
}

/** Sums over a run of batches that have one layout. Nearly always that is all of them. */
class Run {
  private readonly block: DesignBlock;
  private readonly columns: LossColumns;
  private readonly loss: Loss;
  /** For each margin: its coefficients, and the part of it that does not depend on the row. */
  private readonly outputs: { beta: Float64Array; constant: number }[];
  /** For each pair of margins k ≥ l that is summed. */
  private readonly pairs: { k: number; l: number; derivatives: Derivatives }[];
  /** What must still be added to each stored feature to centre it. */
  private readonly lag: Float64Array;
  /** The same for each combination, with a column for its values and the dense part that they replace. */
  private readonly combinations: { beta: Float64Array; constant: number; values: Float64Array; part: Float64Array }[];
  private readonly totals = noTotals();

  constructor(
    private readonly args: ObjectiveArgs,
    readonly layout: Layout,
    shift: Float64Array | null,
  ) {
    const { loss, point, centre, curvature, basis = [] } = args;
    const { size, denseSlots } = layout;
    const outputs = [...Array(outputsOf(loss)).keys()];
    const pairs = outputs.flatMap((k) => outputs.slice(curvature === 'full' ? 0 : k, k + 1).map((l) => ({ k, l })));
    const block = new DesignBlock(layout, {
      curvature,
      columns: outputs.length + 4 + basis.length,
      coefficients: outputs.length + basis.length + 1,
      derivatives: pairs.length,
    });
    const [labels, weights, first, second] = [0, 1, 2, 3].map(() => block.column());
    this.block = block;
    this.columns = {
      margins: outputs.map(() => block.column()),
      labels,
      weights,
      isWeighted: args.weightAt !== undefined,
      first,
      second,
    };
    this.loss = lossOf(loss, block, this.columns);
    this.pairs = pairs.map((pair) => ({ ...pair, derivatives: new Derivatives(block) }));

    this.lag = block.coefficients(centre).subarray(0, size + 1);
    for (let j = 0; j < size; j++) this.lag[j] = (shift ? shift[j] : 0) - centre[j];
    for (const slot of denseSlots) this.lag[slot] = 0;
    const linear = (own: Float64Array): { beta: Float64Array; constant: number } => ({
      beta: block.coefficients(own.subarray(0, size)),
      constant: own[size] + dot(own, this.lag),
    });
    this.outputs = outputs.map((k) => linear(point.subarray(k * (size + 1), (k + 1) * (size + 1))));
    this.combinations = basis.map(({ slot, direction }) => ({
      ...linear(direction),
      values: block.column(),
      part: block.dense[denseSlots.indexOf(slot)],
    }));
  }

  add(
    x: VectorColumn,
    allLabels: Float64Array,
    allWeights: Float64Array,
    offsets: Float64Array | undefined,
    length: number,
  ): void {
    const { block, loss } = this;
    const { margins, labels, weights, first, second } = this.columns;
    for (let from = 0; from < length; from += BLOCK_ROWS) {
      block.load(x, from, Math.min(length, from + BLOCK_ROWS), this.args.centre);
      block.copy(allLabels, from, labels);
      block.copy(allWeights, from, weights);
      for (const [k, { beta, constant }] of this.outputs.entries()) block.multiply(beta, constant, margins[k]);
      if (offsets)
        block.arena.kernels.addDense(block.rows, block.copy(offsets, from, first).byteOffset, 1, margins[0].byteOffset);
      if (this.args.weightAt !== undefined) for (const column of margins) this.clearUnweighted(column);
      loss.evaluate(this.totals);
      for (const { beta, constant, values } of this.combinations) block.multiply(beta, constant, values);
      for (const { values, part } of this.combinations) part.set(this.clearUnweighted(values));
      for (const { k, l, derivatives } of this.pairs) {
        loss.derive?.(k, l);
        derivatives.add(first, second);
      }
    }
  }

  /** A row of weight 0 may hold a placeholder so large that its margin is infinite, and 0 times that is NaN. */
  private clearUnweighted(column: Float64Array): Float64Array {
    const { weights } = this.columns;
    for (let row = 0; row < this.block.rows; row++) if (weights[row] === 0) column[row] = 0;
    return column;
  }

  finish(): ObjectiveSums {
    const { pairs } = this;
    const sums = pairs.length === 1 ? this.centred(pairs[0].derivatives) : this.joined();
    this.block.arena.release();
    return { ...sums, ...this.totals };
  }

  private centred(derivatives: Derivatives): DerivativeSums {
    const sums = derivatives.finish();
    moveFeatures(sums, this.lag);
    return sums;
  }

  /** Puts the sums of each pair of margins in their places. */
  private joined(): DerivativeSums {
    const sums = emptySums(this.args);
    const size = this.lag.length;
    const stride = sums.gradient.length;
    for (const { k, l, derivatives } of this.pairs) {
      const part = this.centred(derivatives);
      if (k === l) sums.gradient.set(part.gradient, k * size);
      if (k === l) sums.border.set(part.border, k * size);
      if (this.args.curvature === 'diagonal') sums.curvature.set(part.curvature, k * size);
      for (let i = 0; this.args.curvature === 'full' && i < size; i++) {
        const row = part.curvature.subarray(i * size, (i + 1) * size);
        sums.curvature.set(row, (k * size + i) * stride + l * size);
        sums.curvature.set(row, (l * size + i) * stride + k * size);
      }
    }
    return sums;
  }
}
