/** Whole numbers that stand for things, such as shops or customers. Ranges of them would lump unrelated ones together. */

import { formatCount } from '../../core/wording.js';
import type { Feature, Treatment } from './choice.js';
import { KEY_NAME } from './column-names.js';
import type { Sampled } from './data-sample.js';
import { type Signal, withMeanInGaps } from './signal.js';

/** Up to this many values, trees have a bin for each, and a linear model tries a coefficient for each anyway. */
export const MAX_NUMBERED_LEVELS = 256;
const LEAST_ROWS_PER_KEY = 3;
const RANGES = 32;

/** Whether each value of a column of whole numbers has an effect of its own, which its neighbours do not share. */
export function isKey({ field, values, present, levels }: Sampled, signal: Signal): boolean {
  if (levels <= MAX_NUMBERED_LEVELS || present.length < LEAST_ROWS_PER_KEY * levels) return false;
  // Of equally many values, and not rows, since one value such as 0 may fill most rows of an amount.
  const distinct = [...new Set(present)];
  const edges = Array.from({ length: RANGES - 1 }, (_, at) => distinct[Math.floor(((at + 1) * levels) / RANGES)]);
  const filled = withMeanInGaps(values);
  const [groups, ranges] = [signal.byGroups(filled), signal.byRanges(filled, edges)];
  // A name vouches for a weak effect, which the penalty will shrink. Without one, order must mean next to nothing.
  if (KEY_NAME.test(field.name)) return signal.isBeyondChance(groups, ranges);
  return signal.prefers(groups, ranges) && signal.netShare(groups) > 3 * signal.netShare(ranges);
}

export function treatKey({ levels }: Sampled, features: readonly Feature[]): Treatment {
  const reason = `a key: each of its ${formatCount(levels)} whole values has an effect of its own`;
  return { choice: 'number and category', reason, features };
}
