/** What becomes of each column for a linear model, which needs every curve spelt out. */

import { quoteName } from '../../core/sql/index.js';
import { dropped, type Feature, roughly, type Treatment } from './choice.js';
import type { Judged } from './column-kinds.js';
import { hasValue, type Sampled } from './data-sample.js';
import { cyclesOf, elapsedOf, featureOf, trendOf } from './date-parts.js';
import { gapIndicator, gapsOf, gapsTell } from './gaps.js';
import { MAX_NUMBERED_LEVELS, treatKey } from './keys.js';
import { treatProse } from './prose.js';
import { NOTHING, type Signal, skewOf, withMeanInGaps } from './signal.js';

export interface Setting {
  readonly signal: Signal;
  /** Set if the model is to predict rows that are later than its training rows. */
  readonly isForecast: boolean;
  /** Set if the model predicts the exponential of its sum. Then no far value may be let in. */
  readonly isLogLink?: boolean;
  /** How many margins the model has. Each range costs a coefficient in all of them. */
  readonly outputs: number;
  /** How many columns the table has. */
  readonly width: number;
}

const MAX_ONE_HOT_LEVELS = 1000;
const MAX_KNOTS = 31;
/** A curve is a column for each of its pieces, which a table of more columns times classes cannot afford. */
const MAX_CURVED_WIDTH = 100;
const MIN_ROWS_PER_LEVEL = 20;
const MIN_ROWS_PER_RANGE = 100;
const MAX_RANGES = 16;
const LONG_TAIL = 1;

export function treatForLinear(judged: Judged, setting: Setting): Treatment {
  return withGaps(treat(judged, setting), judged.column, setting.signal);
}

function treat(judged: Judged, setting: Setting): Treatment {
  const { field } = judged.column;
  switch (judged.kind) {
    case 'unusable':
      return dropped(judged.reason);
    case 'prose':
      return treatProse(field, judged.prose);
    case 'time':
      return treatTime(judged, setting);
    case 'number':
      return treatNumber(judged, setting);
    case 'category': {
      const [{ reason }, feature] = [judged, categoryOf(judged.column)];
      const why = feature.kind === 'hashed' ? `${reason}, too many to list` : reason;
      return { choice: feature.kind, reason: why, features: [feature] };
    }
  }
}

function categoryOf({ field: { name }, levels }: Sampled): Feature {
  return levels <= MAX_ONE_HOT_LEVELS ? { kind: 'category', name } : { kind: 'hashed', name, levels };
}

/** The column's own number, or a stand-in that suits a line better. */
interface Scale {
  readonly choice: string;
  /** From the column's value as a double. */
  sql(value: string): string;
  of(values: Float64Array): Float64Array;
}

function treatNumber(judged: Judged<'number'>, { signal, isLogLink, outputs, width }: Setting): Treatment {
  const { column, isWhole } = judged;
  const { field, present, levels } = column;
  const { name } = field;
  const plain = field.type !== 'double' && field.type !== 'float';
  const number = (own: string, sql: (value: string) => string, keepsGaps = false): Feature => {
    const made = sql(`double(${quoteName(name)})`);
    return {
      kind: 'number',
      name: own,
      expression: plain && keepsGaps ? made : `CASE WHEN ${hasValue(field)} THEN ${made} END`,
    };
  };
  const scale = scaleOf(column, signal, isLogLink);
  const [least, greatest] = [present[0], present[present.length - 1]];
  const within = (value: string): string => (isLogLink ? `least(greatest(${value}, ${least}D), ${greatest}D)` : value);
  const main = number(
    scale.choice === 'number' ? name : `${name}_log`,
    (value) => scale.sql(within(value)),
    !isLogLink,
  );
  if (judged.isKey) return treatKey(column, [main, categoryOf(column)]);
  // Gaps are judged apart, so here they stand at the mean, as they will in the model.
  const filled = withMeanInGaps(scale.of(column.values));
  const line = signal.byLine(filled);
  const edges = edgesOf(scale.of(present), Math.min(MAX_RANGES, (2 * MAX_RANGES) / outputs));
  const ranges = signal.byRanges(filled, edges);
  const bends = edges.length > 0 && levels > 2 && signal.prefers(ranges, line);

  if (isWhole && levels > 2 && levels <= Math.min(MAX_NUMBERED_LEVELS, signal.rows / MIN_ROWS_PER_LEVEL)) {
    const groups = signal.byGroups(filled);
    if (signal.prefers(groups, line) && (!bends || levels <= MAX_KNOTS || signal.prefers(groups, ranges))) {
      const reason = `the label does not follow its ${levels} whole values in a line`;
      const own = number(name, within, !isLogLink);
      // No value can fall between two whole numbers in a row, and very many with gaps are codes.
      if (levels > MAX_KNOTS || (plain && greatest - least < levels))
        return { choice: 'number and category', reason, features: [own, { kind: 'category', name }] };
      const knots = [...new Set(present)];
      if (width * outputs > MAX_CURVED_WIDTH) {
        const features = [{ ...own, edges: knots.slice(1).map((knot, at) => (knots[at] + knot) / 2) }];
        return { choice: 'number and ranges', reason: `${reason}, so each gets a coefficient`, features };
      }
      const ramps = knots.slice(1).map((to, at) => {
        const ramp = (value: string): string =>
          `least(greatest((${value} - ${knots[at]}D) / ${to - knots[at]}D, 0D), 1D)`;
        return number(`${name}_up_to_${to}`, ramp);
      });
      return { choice: 'curve', reason: `${reason}, so straight lines join them`, features: [own, ...ramps] };
    }
  }
  const tail = scale.choice === 'number' ? 'nothing clearly beats a line' : 'it has a long tail';
  if (!bends) return { choice: scale.choice, reason: tail, features: [main] };
  const reason = `the label does not follow it in a line, so each of ${edges.length + 1} ranges gets a coefficient`;
  return { choice: `${scale.choice} and ranges`, reason, features: [{ ...main, edges }] };
}

/** A long tail is drawn in by asinh, which is a logarithm that also takes 0 and below. */
function scaleOf(column: Sampled, signal: Signal, isLogLink?: boolean): Scale {
  const { present, levels } = column;
  const own: Scale = { choice: 'number', sql: (value) => value, of: (values) => values };
  if (levels <= 2 || !(present[present.length - 1] > 0) || skewOf(present) < LONG_TAIL) return own;
  const positive = present.subarray(present.findIndex((value) => value > 0));
  const unit = roughly(positive[Math.floor(positive.length / 20)], 1);
  const drawnIn: Scale = {
    choice: 'logarithm',
    sql: (value) => `asinh(${value} / ${unit}D)`,
    of: (values) => values.map((value) => Math.asinh(value / unit)),
  };
  const [plain, logged] = [own, drawnIn].map(({ of }) => signal.byLine(of(column.values)));
  return (isLogLink ? logged.share > plain.share : signal.prefers(logged, plain)) ? drawnIn : own;
}

/** Quantiles. A value that fills several of them, as 0 often does, gets a range to itself. */
function edgesOf(sorted: Float64Array, most: number): number[] {
  const count = Math.floor(Math.min(most, sorted.length / MIN_ROWS_PER_RANGE));
  const edges = new Set<number>();
  let last = sorted[0];
  for (let at = 1; at < count; at++) {
    const quantile = sorted[Math.floor((at * sorted.length) / count)];
    const first = quantile === last ? sorted.lastIndexOf(quantile) + 1 : sorted.indexOf(quantile);
    if (first < sorted.length) edges.add(between(sorted[first - 1], sorted[first]));
    last = quantile;
  }
  return [...edges].sort((a, b) => a - b);
}

/** A number of few digits that is above `low` and at most `high`, and that rounding cannot move a value across. */
function between(low: number, high: number): number {
  if (Number.isInteger(low) && Number.isInteger(high)) return high + 0;
  for (let digits = 1; digits < 17; digits++) {
    const middle = roughly(low / 2 + high / 2, digits);
    if (middle > low && middle < high) return middle + 0;
  }
  return high + 0;
}

function treatTime(judged: Judged<'time'>, { signal, isForecast }: Setting): Treatment {
  const { column, time } = judged;
  const cycles = cyclesOf(time, ['month', 'dayofweek', 'hour'], isForecast).filter(({ values }) =>
    signal.prefers(signal.byGroups(values), NOTHING),
  );
  const elapsed = elapsedOf(judged).filter(({ values }) => signal.prefers(signal.byLine(values), NOTHING));
  const nouns = [...cycles, ...elapsed].map(({ noun }) => noun);
  const others = nouns.length > 0 ? `, and the label varies with ${nouns.join(', ')}` : ' alone: no part helps';
  const features = [
    ...[trendOf(time), ...elapsed].map((part) => featureOf('number', column, part)),
    ...cycles.map((part) => featureOf('category', column, part)),
  ];
  return { choice: 'date parts', reason: `it gives a trend${others}`, features };
}

function withGaps(treatment: Treatment, column: Sampled, signal: Signal): Treatment {
  const { field, values } = column;
  const its = gapsOf(column);
  if (!its) return treatment;
  const { choice, reason, features } = treatment;
  const kind = features[0]?.kind;
  if (kind === 'prose') return { ...treatment, reason: `${reason}. ${its} count as empty text` };
  if (kind === 'category' || kind === 'hashed') return { ...treatment, reason: `${reason}. ${its} count as a level` };
  if (!gapsTell(values, signal)) return kind ? { ...treatment, reason: `${reason}. ${its} get the mean` } : treatment;
  return {
    choice: kind ? choice : 'gaps only',
    reason: `${reason}. ${its} get ${kind ? 'the mean and ' : ''}an indicator, as they tell of the label`,
    features: [...features, gapIndicator(field)],
  };
}
