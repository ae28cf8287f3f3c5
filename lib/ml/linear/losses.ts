/** Each linear model is the same solver with another loss: a function of a row's margins and its label. */
import type { DesignBlock } from '../numerics/simd-design.js';
import { devianceOf, type RowTerms } from './deviance.js';
import { type FamilySpec, type LinkSpec, linkOf } from './links.js';

export type LossSpec =
  { readonly kind: 'logistic' } | { readonly kind: 'softmax'; readonly classes: number } | HingeLoss | GlmLoss;

interface HingeLoss {
  readonly kind: 'hinge';
  /** Of the curve that stands in for its corner, in units of the margin. */
  readonly width: number;
}

interface GlmLoss {
  /** `glm-start` is least squares on the labels' own margins, which is Spark's start. */
  readonly kind: 'glm' | 'glm-start';
  readonly family: FamilySpec;
  readonly link: LinkSpec;
  /** Set for the second derivative itself. Without it, its expectation makes Newton's method Spark's IRLS. */
  readonly isObserved?: boolean;
  /** What stands in for a label of 0. */
  readonly zero?: number;
}

export const SQUARED_ERROR: GlmLoss = { kind: 'glm', family: 0, link: 1 };

/** How many margins a row has. */
export function outputsOf(loss: LossSpec): number {
  return loss.kind === 'softmax' ? loss.classes : 1;
}

/** Columns of a block. The padding has weight 0. */
export interface LossColumns {
  /** A loss may overwrite them. */
  readonly margins: readonly Float64Array[];
  readonly labels: Float64Array;
  readonly weights: Float64Array;
  /** False if every row weighs 1. */
  readonly isWeighted: boolean;
  readonly first: Float64Array;
  readonly second: Float64Array;
}

export interface LossTotals {
  loss: number;
  /** Rows whose likeliest class is not their label or, for a hinge, that have any loss. */
  mistakes: number;
  /** Σ w (y − μ)² / V(μ), which estimates a family's dispersion. */
  pearson: number;
  /** The sum of IRLS's working weights. */
  information: number;
  /** For a hinge: the duality gap, which bounds how far the smooth optimum's true loss is above the least. */
  gap: number;
}

export interface Loss {
  /** Adds the block's weighted loss. With one margin, it also writes the derivatives by it to `first` and `second`. */
  evaluate(totals: LossTotals): void;
  /** With several: writes the second derivative by margins k and l, and the first by k, which counts only if k = l. */
  derive?(k: number, l: number): void;
}

export function lossOf(spec: LossSpec, block: DesignBlock, columns: LossColumns): Loss {
  if (spec.kind === 'logistic') return logistic(block, columns);
  if (spec.kind === 'hinge') return hinge(spec.width, block, columns);
  if (spec.kind === 'softmax') return softmax(block, columns);
  if (spec.kind === 'glm' && (spec.family !== 0 || spec.link !== 1)) return deviance(spec, block, columns);
  return squares(spec, block, columns);
}

function logistic(block: DesignBlock, { margins, labels, weights, isWeighted, first, second }: LossColumns): Loss {
  const { kernels } = block.arena;
  const [a, b, c, d, e] = [margins[0], labels, weights, first, second].map((column) => column.byteOffset);
  return {
    evaluate(totals) {
      totals.loss += kernels.logisticLoss(block.rows, a, b, c, d, e, isWeighted);
      totals.mistakes += kernels.mistakes();
    },
  };
}

/** log Σ e^mₖ − m_y. The margins are replaced by the probabilities. */
function softmax(block: DesignBlock, { margins, labels, weights, first, second }: LossColumns): Loss {
  // 1 less the likeliest class's probability. By subtraction it would round to 0, and a far row's gradient with it.
  const doubts = new Float64Array(labels.length);
  return {
    evaluate(totals) {
      for (let row = 0; row < block.rows; row++) {
        let best = 0;
        for (let k = 1; k < margins.length; k++) if (margins[k][row] > margins[best][row]) best = k;
        const top = margins[best][row];
        // A class that the sample missed has no margin. The fit then starts again, and this sum is not used.
        const gap = top - (margins[labels[row]]?.[row] ?? top);
        let others = 0;
        for (let k = 0; k < margins.length; k++) {
          margins[k][row] = Math.exp(margins[k][row] - top);
          if (k !== best) others += margins[k][row];
        }
        for (const column of margins) column[row] /= 1 + others;
        doubts[row] = others / (1 + others);
        totals.loss += weights[row] * (Math.log1p(others) + gap);
        if (best !== labels[row] && weights[row] > 0) totals.mistakes++;
      }
    },
    derive(k, l) {
      const [pk, pl] = [margins[k], margins[l]];
      for (let row = 0; k !== l && row < block.rows; row++) second[row] = -weights[row] * pk[row] * pl[row];
      for (let row = 0; k === l && row < block.rows; row++) {
        const rest = pk[row] > 0.99 ? doubts[row] : 1 - pk[row];
        first[row] = weights[row] * (labels[row] === k ? -rest : pk[row]);
        second[row] = weights[row] * pk[row] * rest;
      }
    },
  };
}

/** ½ (u + √(u² + 4·width²)), which tends to max(0, u), where u = 1 − s·m and s = ±1. */
function hinge(width: number, block: DesignBlock, { margins, labels, weights, first, second }: LossColumns): Loss {
  const square = 4 * width * width;
  return {
    evaluate(totals) {
      for (let row = 0; row < block.rows; row++) {
        const sign = 2 * labels[row] - 1;
        const shortfall = 1 - sign * margins[0][row];
        const root = Math.sqrt(shortfall * shortfall + square);
        // What the curve adds to the hinge, in a form that keeps its digits far from the corner.
        const excess = square / (2 * (root + Math.abs(shortfall)));
        const loss = Math.max(0, shortfall) + excess;
        const share = weights[row] / root;
        first[row] = -sign * share * loss;
        second[row] = (share * square) / (2 * root * root);
        totals.loss += weights[row] * loss;
        totals.gap += share * excess * Math.abs(shortfall);
        if (shortfall > 0 && weights[row] > 0) totals.mistakes++;
      }
    },
  };
}

/** ½ (m − y)² */
function squares({ kind, family, link }: GlmLoss, block: DesignBlock, columns: LossColumns): Loss {
  const { margins, labels, weights, first, second } = columns;
  const { margin } = linkOf(link);
  // Spark's first guesses at the means, which keep them off the edge of the family's range.
  const guess = (y: number, w: number): number => (family === 'binomial' ? (w * y + 0.5) / (w + 1) : y === 0 ? 0.1 : y);
  return {
    evaluate(totals) {
      let total = 0;
      for (let row = 0; row < block.rows; row++) {
        const target = kind === 'glm' ? labels[row] : margin(guess(labels[row], weights[row]));
        const error = weights[row] === 0 ? 0 : margins[0][row] - target;
        first[row] = weights[row] * error;
        total += first[row] * error;
      }
      second.set(weights);
      totals.loss += total / 2;
      totals.pearson += total;
    },
  };
}

function deviance({ family, link, isObserved, zero = 0 }: GlmLoss, block: DesignBlock, columns: LossColumns): Loss {
  const { margins, labels, weights, first, second } = columns;
  const termsAt = devianceOf(family, link);
  const terms: RowTerms = { loss: 0, first: 0, expected: 0, observed: 0, pearson: 0 };
  const isBinomial = family === 'binomial';
  return {
    evaluate(totals) {
      for (let row = 0; row < block.rows; row++) {
        first[row] = second[row] = 0;
        const weight = weights[row];
        if (weight === 0) continue;
        const margin = margins[0][row];
        termsAt(margin, labels[row] || zero, terms);
        first[row] = weight * terms.first;
        second[row] = weight * (isObserved ? terms.observed : terms.expected);
        totals.loss += weight * terms.loss;
        totals.pearson += weight * terms.pearson;
        totals.information += weight * terms.expected;
        if (isBinomial) totals.mistakes += Number(labels[row] !== Number(margin > 0) || margin === 0);
      }
    },
  };
}
