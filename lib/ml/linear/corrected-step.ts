/**
 * Newton's step d takes the gradient to be g + H·d at its end, and misses by the remainder
 *
 *   r = g(x + d) − g(x) − H·d.
 *
 * The remainder is small, so the sample's estimate of it is good enough. A step from g + r in place of g is Chebyshev's
 * method, which ends so much nearer the optimum that it often saves a pass. The next pass judges it like any other.
 */

import type { Sample } from '../../pipeline/contract/fitting.js';
import { addScaled, dot } from '../numerics/design.js';
import { isCanonical } from './deviance.js';
import type { ObjectiveArgs, ObjectiveSums } from './objective.js';
import type { Solving } from './specification.js';
import type { TrainingStatistics } from './training-statistics.js';

/** On fewer rows than this many samples, a pass costs less than the correction does. */
const LEAST_SAMPLES = 16;
/** A remainder whose square is above this share of the gradient's comes from a few far rows, and is not used. */
const LARGEST_SHARE = 0.1;

/** The loss must be smooth, and the curvature that is summed must be its true one. */
export function isCorrectable(
  { loss, curvature }: ObjectiveArgs,
  { moments }: TrainingStatistics,
  sample: Sample,
): boolean {
  const isSmooth =
    loss.kind === 'glm' ? isCanonical(loss.family, loss.link) : loss.kind === 'logistic' || loss.kind === 'softmax';
  return isSmooth && curvature === 'full' && sample.population >= LEAST_SAMPLES * moments.rows;
}

/** The data's `sums` at `start`, with g + r as their gradient. `stepped` is the fit after the plain step from there. */
export async function withCorrectedGradient(
  start: ObjectiveArgs,
  sums: ObjectiveSums,
  stepped: Solving,
  scanSample: (args: ObjectiveArgs) => Promise<{ sums: ObjectiveSums }>,
): Promise<ObjectiveSums | undefined> {
  const { point, search, stride } = stepped.solver;
  if (search?.from !== start.point || stepped.centre !== start.centre || stride?.length !== 1) return undefined;
  const { sums: before } = await scanSample(start);
  const { sums: after } = await scanSample({ ...start, point, curvature: 'diagonal' });
  const step = addScaled(point.slice(), start.point, -1);
  const size = step.length;
  // From the sample's sums to the data's. The last entry of the border is the rows' total curvature.
  const scale = sums.border[size - 1] / before.border[size - 1];
  const remainder = step.map(
    (_, j) => scale * (after.gradient[j] - before.gradient[j] - dot(step, before.curvature.subarray(j * size))),
  );
  const square = (gradient: Float64Array): number =>
    gradient.reduce((total, value, j) => total + (value && (value * value) / sums.curvature[j * size + j]), 0);
  const predicted = step.map((_, j) => dot(step, sums.curvature.subarray(j * size)));
  return square(remainder) <= LARGEST_SHARE * square(predicted)
    ? { ...sums, gradient: addScaled(remainder, sums.gradient) }
    : undefined;
}
