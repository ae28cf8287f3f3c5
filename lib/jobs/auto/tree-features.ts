/** What becomes of each column for boosted trees, which find curves, and sides for gaps, by themselves. */

import { quoteName } from '../../core/sql/index.js';
import { dropped, type Feature, type Treatment } from './choice.js';
import type { Judged } from './column-kinds.js';
import type { Sampled } from './data-sample.js';
import { cyclesOf, elapsedOf, featureOf, trendOf } from './date-parts.js';
import { gapIndicator, gapsOf, gapsTell } from './gaps.js';
import { treatKey } from './keys.js';
import type { Setting } from './linear-features.js';
import { treatProse } from './prose.js';

/** Past this many in the sample, levels share buckets, so that the model need not list them all. */
const MAX_LISTED_LEVELS = 10_000;
const BUCKETS = 2 ** 16;

export function treatForTrees(judged: Judged, setting: Setting): Treatment {
  const { column } = judged;
  const treatment = treat(judged, setting);
  const its = gapsOf(column);
  if (!its) return treatment;
  if (treatment.features.length > 0) return { ...treatment, reason: `${treatment.reason}. ${its} stay as they are` };
  if (!gapsTell(column.values, setting.signal)) return treatment;
  const reason = `${treatment.reason}. ${its} get an indicator, as they tell of the label`;
  return { choice: 'gaps only', reason, features: [gapIndicator(column.field)] };
}

function treat(judged: Judged, { isForecast }: Setting): Treatment {
  const { column } = judged;
  const { name } = column.field;
  switch (judged.kind) {
    case 'unusable':
      return dropped(judged.reason);
    case 'prose':
      return treatProse(column.field, judged.prose);
    case 'number':
      if (judged.isKey) return treatKey(column, [{ kind: 'number', name }, categoryOf(column)]);
      return { choice: 'number', reason: 'trees take it as it is', features: [{ kind: 'number', name }] };
    case 'category': {
      const [{ reason }, features] = [judged, [categoryOf(column)]];
      if (column.levels <= MAX_LISTED_LEVELS) return { choice: 'category', reason, features };
      return { choice: 'hashed', reason: `${reason}, too many to list`, features };
    }
    case 'time': {
      const cycles = cyclesOf(judged.time, ['month', 'day', 'dayofweek', 'hour', 'minute'], isForecast);
      const parts = [trendOf(judged.time), ...cycles, ...elapsedOf(judged)];
      const reason = `it gives ${parts.map(({ noun }) => noun).join(', ')}`;
      return { choice: 'date parts', reason, features: parts.map((part) => featureOf('number', column, part)) };
    }
  }
}

function categoryOf({ field: { name }, levels }: Sampled): Feature {
  if (levels <= MAX_LISTED_LEVELS) return { kind: 'category', name };
  return { kind: 'category', name: `${name}_bucket`, expression: `pmod(hash(${quoteName(name)}), ${BUCKETS})` };
}
