import { segmentAt, slotName } from '../../core/columns/schema.js';
import { listNames, plural } from '../../core/wording.js';
import { indicesWhere } from '../numerics/design.js';
import { needsPositiveMargin } from './links.js';
import type { Solving, Specification } from './specification.js';

const CURE = 'Set regParam above 0, such as 0.01.';

/** What a user should know of a fit that has ended. */
export function warningsOf(
  { features, maxIter, regParam }: Specification,
  state: Solving,
  separated: boolean,
): string[] {
  const { solver, scale, nullSpace = [], pure, target, unmet, unbounded } = state;
  const slots = state.centre.length;
  const names = (chosen: readonly number[]): string => listNames(chosen.map((j) => slotName(features, j)));
  const { loss } = target;
  const isClassifier = loss.kind !== 'glm' || loss.family === 'binomial';
  const warnings = [...(target.warnings ?? [])];

  // The slot that `keep` sets aside for unseen values, and those that nothing hashes to, are empty by design.
  const isHashed = (j: number): boolean => {
    const { sparse, names } = segmentAt(features, j)?.segment ?? {};
    return !!sparse && !names;
  };
  const constant = indicesWhere(
    slots,
    (j) => scale[j] === 0 && !isHashed(j) && !/=__(unknown|invalid)$/.test(slotName(features, j)),
  );
  if (constant.length > 0)
    warnings.push(`Constant in the training rows, so given a coefficient of 0: ${names(constant)}.`);

  const collinear = indicesWhere(slots, (j) => nullSpace.some((direction) => direction[j] !== 0));
  // Only a fit that passed its check has shown that the features are collinear, and not just nearly so.
  if (collinear.length > 0 && solver.converged && !unmet) {
    const effect = 'Predictions are sound, but these coefficients cannot be read one by one.';
    warnings.push(`Collinear features: ${names(collinear)}. ${effect} Drop one of each set, or set regParam above 0.`);
  }

  const hasEdge = loss.kind === 'glm' && loss.family !== 0 && needsPositiveMargin(loss.link);
  const diverging = hasEdge ? [] : unbounded.filter((j) => j < slots);
  if (separated) {
    const fault = `The features separate the classes perfectly, so the coefficients have no ${loss.kind === 'hinge' ? 'single' : 'finite'} best value.`;
    warnings.push(`${fault} Check that no feature gives the label away. ${CURE}`);
  } else if (pure.length > 0) {
    warnings.push(
      `Seen with one class only, so predicted as all but certain: ${listNames(pure.map((level) => level.name))}. ${CURE}`,
    );
  } else if (diverging.length > 0) {
    warnings.push(
      `Some rows are separated perfectly by ${names(diverging)}, so there is no finite best coefficient. ${CURE}`,
    );
  }

  if (hasEdge && state.metEdge && (unmet || !solver.converged || unbounded.length > 0)) {
    const fault = "The fit was held back where some row's mean reaches the edge of its family's range";
    warnings.push(`${fault}, so it may be short of the best coefficients. Use the log link, which has no such edge.`);
  } else if (unmet) {
    const failed = unmet.filter((j) => j < slots);
    const fault = `The fit may have ended short of the best coefficients${failed.length > 0 ? ` for ${names(failed)}` : ''}`;
    const cure = 'Look for far outliers, and replace features that nearly repeat each other by their difference.';
    warnings.push(`${fault}, so its predictions may be poor. ${cure}`);
  } else if (!solver.converged) {
    const or = isClassifier && regParam === 0 ? ', or set regParam above 0 in case the classes are separable' : '';
    warnings.push(`The fit stopped after ${plural(maxIter, 'iteration')}, before it converged. Raise maxIter${or}.`);
  }
  return warnings;
}
