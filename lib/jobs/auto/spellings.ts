/** Times and amounts that are stored as something else, such as "Jun 12 1998", 20240301 or "$1,200". */

import { isNumeric } from '../../core/columns/schema.js';
import { dateReader } from '../../core/sql/functions/date-patterns.js';
import { quoteName } from '../../core/sql/index.js';
import { parseTimestamp } from '../../core/sql/parse-values.js';
import { KEY_NAME, TIME_NAME } from './column-names.js';
import type { Sampled } from './data-sample.js';

export interface Spelling {
  readonly of: 'times' | 'numbers';
  /** The expression for the value. If it is lenient, it gives null for what is spelt otherwise, and not an error. */
  sql(isLenient: boolean): string;
  readonly example: string;
  /** The sample's values that are spelt otherwise, and whether it has any that plainly stand for a gap. */
  readonly strays: readonly string[];
  readonly hasBlanks: boolean;
}

/** A few words may stand for a gap. Many different ones mean that the column holds codes, as "V45" does beside "250.8". */
const [MOST_STRAYS, MOST_STRAY_SHARE] = [5, 0.05];
const BLANK = /^\s*(|na|n\/a|<na>|nan|nat|null|none|[-?.])\s*$/i;

type Fit = Pick<Spelling, 'example' | 'strays' | 'hasBlanks'>;

/** Nothing unless nearly all of the column's texts pass the test. */
function fitOf({ texts, present }: Sampled, isSpelt: (text: string) => boolean): Fit | undefined {
  const [strays, blanks] = [new Set<number>(), new Set<number>()];
  let example: string | undefined;
  for (const [code, text] of texts.entries()) {
    if (isSpelt(text)) example ??= text;
    else if (BLANK.test(text)) blanks.add(code);
    else if (strays.add(code).size > MOST_STRAYS) return undefined;
  }
  if (example === undefined) return undefined;
  const rowsOf = (codes: ReadonlySet<number>): number => present.filter((code) => codes.has(code)).length;
  if (rowsOf(strays) > MOST_STRAY_SHARE * (present.length - rowsOf(blanks))) return undefined;
  return { example, strays: [...strays].map((code) => texts[code]), hasBlanks: blanks.size > 0 };
}

const DAYS = [
  ...['M/d/yyyy', 'd/M/yyyy', 'M-d-yyyy', 'd-M-yyyy', 'd.M.yyyy', 'yyyy/M/d'],
  ...['MMM', 'MMMM'].flatMap((month) => [`${month} d yyyy`, `${month} d, yyyy`, `d ${month} yyyy`, `d-${month}-yyyy`]),
];
const HOURS = ['', ' H:mm', ' H:mm:ss', ' h:mm a', ' h:mm:ss a'];
const PATTERNS = DAYS.flatMap((day) => HOURS.map((hours) => ({ pattern: day + hours, read: dateReader(day + hours) })));

const tryIf = (isLenient: boolean): string => (isLenient ? 'try_' : '');

/** If the text is known to hold times, a month such as "2024-03" is one too. Otherwise that may as well be a category. */
export function timesInText(column: Sampled, isKnown: boolean): Spelling | undefined {
  const name = quoteName(column.field.name);
  const iso = fitOf(column, (text) => (isKnown || /^\d{4}-\d\d-\d\d/.test(text)) && parseTimestamp(text) !== null);
  if (iso) return { ...iso, of: 'times', sql: (isLenient) => `${tryIf(isLenient)}to_timestamp(${name})` };

  const [best, next] = PATTERNS.flatMap(({ pattern, read }) => {
    const fit = fitOf(column, (text) => read(text) !== null);
    return fit ? { fit, pattern, read } : [];
  }).sort((a, b) => a.fit.strays.length - b.fit.strays.length);
  if (!best) return undefined;
  // With no day past the 12th, either number could be the month.
  const isTied = next?.fit.strays.length === best.fit.strays.length;
  if (isTied && column.texts.some((text) => best.read(text) !== next.read(text))) return undefined;
  const type = DAYS.includes(best.pattern) ? 'date' : 'timestamp';
  return { ...best.fit, of: 'times', sql: (isLenient) => `${tryIf(isLenient)}to_${type}(${name}, '${best.pattern}')` };
}

/** The seconds since 1970 at the start of 1990 and of 2100. So narrow a range tells seconds from smaller units. */
const [EARLIEST, LATEST] = [631_152_000, 4_102_444_800];
const LEAST_TIMES = 10;
const readDigits = dateReader('yyyyMMdd');

/** The digits of a date or, under a name that suits a time, the seconds or smaller units since 1970. */
export function timesInNumbers({ field, present, levels }: Sampled): Spelling | undefined {
  if (!isNumeric(field) || levels < LEAST_TIMES) return undefined;
  const [name, least, greatest] = [quoteName(field.name), present[0], present[present.length - 1]];
  const fit = { of: 'times', example: String(least), strays: [], hasBlanks: false } as const;
  if (least > 19e6 && greatest < 21e6 && present.every((value) => readDigits(String(value)) !== null))
    return {
      ...fit,
      sql: (isLenient) => `${tryIf(isLenient)}to_date(string(try_cast(${name} AS BIGINT)), 'yyyyMMdd')`,
    };
  const unit = [1, 1e3, 1e6, 1e9].find((each) => least >= EARLIEST * each && greatest < LATEST * each);
  if (unit === undefined || !TIME_NAME.test(field.name) || /duration|elapsed|[a-z]{3}time/i.test(field.name))
    return undefined;
  return { ...fit, sql: () => `try_cast(${name} / ${unit}D AS TIMESTAMP)` };
}

/** A number with at most one unit: a currency before it, or anything after it. Accounts put a loss in brackets. */
function amountPattern(thousands: string, point: string): RegExp {
  const digits = `(?:\\d{1,3}(?:${thousands}\\d{3})+|\\d+)(?:${point}\\d+)?(?:e[-+]?\\d+)?`;
  const [before, after] = ['[A-Z]{0,2}\\p{Sc}\\s?', '\\s?(?:[%\\p{Sc}]|[°\\p{L}][\\p{L}/²³]*)'];
  return new RegExp(`^(?:\\((?=.*\\)$)|[-+])?(?:(${before})-?${digits}|${digits}(${after})?)\\)?$`, 'u');
}

/** `marks` are the arguments with which `translate` leaves a plain number. */
const STYLES = [
  { pattern: amountPattern(',', '\\.'), marks: "'(,)', '-'" },
  { pattern: amountPattern('[. ]', ','), marks: "',(. )', '.-'" },
];

/** Amounts with more than `least` different values, or more than `leastBare` if they are only digits. */
export function numbersInText(column: Sampled, least: number, leastBare: number): Spelling | undefined {
  const { field, texts, levels } = column;
  if (levels <= least) return undefined;
  // "1.234" can be read in both styles. Those who put the currency last also write a decimal comma.
  const styles = texts.some((text) => /\d\s?\p{Sc}$/u.test(text)) ? STYLES.toReversed() : STYLES;
  const [best] = styles
    .flatMap(({ pattern, marks }) => {
      let unit = '';
      const fit = fitOf(column, (text) => {
        const match = pattern.exec(text.trim());
        const own = match?.[1] ?? match?.[2] ?? '';
        unit ||= own;
        return match !== null && (own === '' || own === unit);
      });
      return fit ? { fit, unit, marks } : [];
    })
    .sort((a, b) => a.fit.strays.length - b.fit.strays.length);
  if (!best || (best.unit === '' && areCodes(column, best.fit, leastBare))) return undefined;
  const name = quoteName(field.name);
  const digits = `translate(${best.unit ? `replace(${name}, '${best.unit}', '')` : name}, ${best.marks})`;
  return { ...best.fit, of: 'numbers', sql: (isLenient) => `${tryIf(isLenient)}cast(${digits} AS DOUBLE)` };
}

/** Digits are often stored as text on purpose, as a postcode's are. */
function areCodes({ field, texts, levels }: Sampled, { strays }: Fit, least: number): boolean {
  const spelt = texts.filter((text) => !BLANK.test(text) && !strays.includes(text));
  if (KEY_NAME.test(field.name) || spelt.some((text) => /^(0\d|\+)/.test(text))) return true;
  if (!spelt.every((text) => /^\d+$/.test(text))) return false;
  const widths = [...new Set(spelt.map(({ length }) => length))];
  return levels <= least || Math.max(...widths) > 9 || (widths.length === 1 && widths[0] >= 4);
}
