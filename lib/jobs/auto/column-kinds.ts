/** What each column is, whichever learner it is for. */

import { kindOf } from '../../core/columns/kinds.js';
import type { Field } from '../../core/columns/schema.js';
import { formatCount, plural } from '../../core/wording.js';
import type { Prose } from './choice.js';
import { ID_NAME, SERIAL_NAME, TIME_NAME } from './column-names.js';
import { type Profile, type Sampled, tally } from './data-sample.js';
import { isKey } from './keys.js';
import { proseIn } from './prose.js';
import { type Signal, skewOf } from './signal.js';

export type Kind =
  | { readonly kind: 'unusable'; readonly reason: string }
  /** A key is a category too. It stays a number, since keys that are near each other may be alike, as postcodes are. */
  | { readonly kind: 'number'; readonly isWhole: boolean; readonly isKey: boolean }
  /** `earlier` is the table's previous column of times, as a trip's start is to its end. */
  | { readonly kind: 'time'; readonly time: Time; readonly earlier?: { readonly name: string; readonly time: Time } }
  | { readonly kind: 'category'; readonly reason: string }
  | { readonly kind: 'prose'; readonly prose: Prose };

export type Time = NonNullable<Sampled['time']>;
export type Judged<K extends Kind['kind'] = Kind['kind']> = { readonly column: Sampled } & Extract<Kind, { kind: K }>;

const MIN_VALUES = 10;
/** As a writer of Parquet names the index of a table's rows. */
const INDEX_NAME = /^__(index_level_\d+|null_dask_index)__$/;

export function judgeColumns(profile: Profile, signal: Signal): Judged[] {
  let earlier: { name: string; time: Time } | undefined;
  return profile.columns.map((column) => {
    const kind = kindIn(column, profile, signal);
    if (kind.kind !== 'time') return { column, ...kind };
    const judged = { column, ...kind, earlier };
    earlier = { name: column.field.name, time: kind.time };
    return judged;
  });
}

/** Why a column is not even read, if so. */
export function whyUnread(field: Field): string | undefined {
  const { name, type, problem = '' } = field;
  if (INDEX_NAME.test(name)) return 'the index of the table that the file was saved from';
  if (type === 'unreadable') return `it cannot be read. ${problem.replace(/\.$/, '')}`;
  const kind = kindOf(field);
  switch (kind) {
    case 'number':
    case 'text':
      return undefined;
    case 'list':
      return 'a list of text. Give it to a CountVectorizer in a job file';
    case 'vector':
      return "a list. If all are of one length, add it to a job's last VectorAssembler";
    default:
      return kind satisfies never;
  }
}

function unusable(reason: string): Kind {
  return { kind: 'unusable', reason };
}

function kindIn(column: Sampled, profile: Profile, signal: Signal): Kind {
  const { present, levels, time } = column;
  const row = signal.rows < profile.trainingRows ? `row of a sample of ${formatCount(signal.rows)}` : 'training row';
  if (levels === 0) return unusable(`it is empty in every ${row}`);
  if (levels === 1) return unusable(`it is the same in every ${row} that has it`);
  // A fold could be left with no value to fill the gaps from.
  if (present.length < Math.min(MIN_VALUES, signal.rows / 2)) return unusable(`it has only ${present.length} values`);
  if (time) return { kind: 'time', time };
  if (column.isNominal) return kindOfText(column, signal, profile.trainingRows);

  const isWhole = present.every(Number.isInteger);
  const why = isWhole && present.length >= MIN_VALUES && whyId(column, profile, signal);
  if (why) return unusable(`an id: ${why}`);
  // The rows to come have times that no training row has.
  return { kind: 'number', isWhole, isKey: isWhole && column.field !== profile.time?.field && isKey(column, signal) };
}

function whyId(
  { field: { name }, values, present: sorted, levels: distinct }: Sampled,
  profile: Profile,
  signal: Signal,
): string | undefined {
  const [least, greatest] = [sorted[0], sorted[sorted.length - 1]];
  if (distinct === sorted.length) {
    if (ID_NAME.test(name) || (SERIAL_NAME.test(name) && least >= 1000))
      return 'it is named like one, and no value repeats';
    if (distinct >= 0.99 * signal.rows && greatest - least < profile.rows) return 'it numbers the rows';
  }
  // A house that is sold twice repeats its number. Large amounts vary in their digits, or else the label follows them.
  const isLong = distinct >= 0.98 * sorted.length && sorted[Math.floor(sorted.length / 4)] >= 1e8;
  if (!isLong || TIME_NAME.test(name)) return undefined;
  const isAmount = skewOf(sorted) > 2 || signal.byLine(values).share > 0.2;
  if (isAmount && !ID_NAME.test(name)) return undefined;
  return `whole numbers of up to ${BigInt(greatest).toString().length} digits, which seldom repeat`;
}

function kindOfText(column: Sampled, signal: Signal, trainingRows: number): Kind {
  const [levels, present] = [column.levels, column.present.length];
  const share = signal.rows / trainingRows;
  // How many other training rows have a row's value. A sample sees only `share` of them.
  const repeats =
    [...tally(column.present).values()].reduce((sum, rows) => sum + rows * (rows - 1), 0) / present / share;
  const varied = levels > present / 2 && levels >= MIN_VALUES;
  const prose =
    column.field.type === 'string' && (varied || levels > present / 10) && proseIn(column, signal, trainingRows);
  if (prose) return { kind: 'prose', prose };
  if (repeats === 0 || (varied && repeats < 1)) return unusable('an id or a name: its values seldom repeat');
  const noun = column.field.type === 'string' ? 'text' : 'a key';
  const reason = `${noun} with ${share < 1 ? 'at least ' : ''}${plural(levels, 'level')}`;
  return { kind: 'category', reason };
}
