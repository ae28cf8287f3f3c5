/** The numbers that a column of times can give, each with its values in the sample. */

import { quote } from '../../core/wording.js';
import { DAY } from '../job/clock.js';
import { shellWord } from '../job/shell-word.js';
import type { Feature } from './choice.js';
import type { Judged, Time } from './column-kinds.js';
import { presentIn, type Sampled, tally } from './data-sample.js';
import { NOTHING, type Signal, withMeanInGaps } from './signal.js';

export interface Part {
  /** What follows the column's name in the feature's, and how a reason names it. */
  readonly suffix: string;
  readonly noun: string;
  readonly expression: string;
  readonly values: Float64Array;
}

const CYCLES: Record<string, { readonly days: number; of(date: Date): number }> = {
  month: { days: 365, of: (date) => date.getUTCMonth() },
  dayofweek: { days: 7, of: (date) => date.getUTCDay() },
  hour: { days: 1, of: (date) => date.getUTCHours() },
  day: { days: 31, of: (date) => date.getUTCDate() },
  minute: { days: 1 / 24, of: (date) => date.getUTCMinutes() },
};

function daysSql({ sql, isDate }: Time): string {
  return isDate ? `double(unix_date(${sql}))` : `unix_timestamp(${sql}) / 86400D`;
}

export function trendOf(time: Time): Part {
  return { suffix: 'days', noun: 'a trend', expression: daysSql(time), values: time.days };
}

/**
 * Those of the named parts of the calendar that vary. If later rows are to be predicted, a cycle must have come round
 * again: otherwise its part only restates the trend, and the later rows have values that no training row had.
 */
export function cyclesOf({ days, sql }: Time, names: readonly string[], isForecast: boolean): Part[] {
  const sorted = presentIn(days).sort();
  const span = sorted[sorted.length - 1] - sorted[0];
  return names.flatMap((suffix) => {
    const cycle = CYCLES[suffix];
    const values = days.map((day) => cycle.of(new Date(Math.round((day * DAY) / 1000))));
    if (tally(values).size < 2 || (isForecast && span < 1.25 * cycle.days)) return [];
    return {
      suffix,
      noun: `its ${suffix === 'dayofweek' ? 'weekday' : suffix}`,
      expression: `${suffix}(${sql})`,
      values,
    };
  });
}

/** The time since the table's previous column of times, if that varies. */
export function elapsedOf({ time, earlier }: Judged<'time'>): Part[] {
  if (!earlier) return [];
  const values = time.days.map((day, row) => day - earlier.time.days[row]);
  const expression = `${daysSql(time)} - ${daysSql(earlier.time)}`;
  const isVaried = tally(values.map((days) => Math.round(days * 86_400))).size > 1;
  return isVaried ? [{ suffix: 'after', noun: `the time since ${quote(earlier.name)}`, expression, values }] : [];
}

export function featureOf(kind: Feature['kind'], { field }: Sampled, { suffix, expression }: Part): Feature {
  return { kind, name: `${field.name}_${suffix}`, expression };
}

const PERIODS = 30;
const LEAST_SHARE = 0.01;

/** A warning if the label moves with a column of times, so that a random split would flatter. */
export function timeAdvice(
  judged: readonly Judged[],
  signal: Signal,
  label: string,
  sourceOf: (name: string) => string,
): string[] {
  const moves = judged.flatMap((each) => {
    if (each.kind !== 'time') return [];
    const sorted = presentIn(each.time.days).sort();
    const count = Math.min(PERIODS, Math.floor(sorted.length / 20));
    const edges = Array.from({ length: count - 1 }, (_, at) => sorted[Math.floor(((at + 1) * sorted.length) / count)]);
    const explained = signal.byRanges(withMeanInGaps(each.time.days), edges);
    const share = explained.share - explained.terms / signal.rows;
    return signal.prefers(explained, NOTHING) && share > LEAST_SHARE
      ? { name: sourceOf(each.column.field.name), share }
      : [];
  });
  const [most] = moves.sort((a, b) => b.share - a.share);
  if (!most) return [];
  const fault = `The label ${quote(label)} moves with ${quote(most.name)}, so a random split may flatter the model.`;
  return [`${fault} If it is to predict later rows, add --time ${shellWord(most.name)}`];
}
