/** Profiles the data with its spelt-out times and amounts as columns of their own, which the job then derives too. */

import { type Field, findField, type Schema } from '../../core/columns/schema.js';
import { DataError, ShardfitError } from '../../core/errors.js';
import { foldName, listNames, quote } from '../../core/wording.js';
import { schemaAfter } from '../../engine/passes/plan.js';
import type { Snapshot } from '../../io/sources/index.js';
import type { RunOptions } from '../../pipeline/contract/fitting.js';
import type { JobColumn } from '../job/job.js';
import { filteringSteps } from '../job/row-steps.js';
import { type LabelKind, MAX_NUMBERED_CLASSES, MAX_UNASKED_CLASSES } from './choose-task.js';
import { type Profile, profileData, type Roles, type Sampled, SPLIT } from './data-sample.js';
import { freshName } from './pipeline-builder.js';
import { numbersInText, type Spelling, timesInNumbers, timesInText } from './spellings.js';

export interface Parsed extends JobColumn {
  /** The data's own column. */
  readonly source: string;
  readonly spelling: Spelling;
}

export interface ParsedProfile {
  readonly profile: Profile;
  readonly parsed: readonly Parsed[];
  /** The data's columns, and then the parsed ones. */
  readonly schema: Schema;
  /** Rows as the data has them, which is how a model takes them. */
  readonly sample: Profile['dataset'];
  readonly warnings: readonly string[];
}

interface Wishes {
  readonly task?: LabelKind;
  /** The columns whose types the user has given. */
  readonly typed: readonly string[];
}

/** Fewer amounts than this lose nothing as a category. */
const LEAST_AMOUNTS = 20;

export async function profileParsed(
  snapshot: Snapshot,
  roles: Roles,
  wishes: Wishes,
  options: RunOptions,
): Promise<ParsedProfile> {
  const { label, fields, time } = roles;
  // Rows cannot be split by a text until its spelling is known.
  const unsplit = time?.type === 'string' && { label, fields: [...new Set([...fields, time])] };
  const first = await profileData(snapshot, unsplit || roles, options);
  const taken = new Set(snapshot.schema.map(({ name }) => foldName(name)));
  const found = [first.label, ...first.columns].flatMap((column) => {
    const spelling = spellingOf(column, roles, wishes);
    const source = column.field.name;
    return spelling ? { source, spelling, name: freshName(`${source}_parsed`, taken) } : [];
  });
  const sample = first.dataset;
  if (found.length === 0) return { profile: first, parsed: [], schema: snapshot.schema, sample, warnings: [] };

  async function again(allLenient: boolean): Promise<ParsedProfile> {
    const parsed = found.map((each) => ({ ...each, expression: each.spelling.sql(allLenient || !isClean(each)) }));
    const columns = parsed.map(({ name, expression }) => ({ name, expression }));
    const schema = schemaAfter(snapshot.schema, filteringSteps({ columns, split: SPLIT }));
    const read = (field: Field): Field =>
      findField(schema, parsed.find(({ source }) => source === field.name)?.name ?? field.name);
    const anew = { label: read(label), fields: fields.map(read), time: time && read(time), columns };
    const warnings = strayWarnings(parsed, allLenient);
    return { profile: await profileData(snapshot, anew, options), parsed, schema, sample, warnings };
  }
  // A model of clean data refuses another spelling, which it would otherwise score as a gap without a word. Only a
  // pass over all the rows tells whether the data is clean.
  return again(false).catch((error) => {
    if (error instanceof ShardfitError && error.code === 'CAST_INVALID') return again(true);
    throw error;
  });
}

function isClean({ spelling }: Pick<Parsed, 'spelling'>): boolean {
  return !spelling.hasBlanks && spelling.strays.length === 0;
}

function spellingOf(column: Sampled, { label, time }: Roles, { task, typed }: Wishes): Spelling | undefined {
  const { field } = column;
  const isTyped = typed.some((name) => foldName(name) === foldName(field.name));
  if (field.type !== 'string') return field === label || isTyped ? undefined : timesInNumbers(column);
  if (field === time) return timesInText(column, true) ?? refuseAsTime(column);
  if (field !== label)
    return timesInText(column, false) ?? (isTyped ? undefined : numbersInText(column, LEAST_AMOUNTS, LEAST_AMOUNTS));
  if (task === 'regression') return numbersInText(column, 0, 0);
  return task || isTyped ? undefined : numbersInText(column, MAX_NUMBERED_CLASSES, MAX_UNASKED_CLASSES);
}

function refuseAsTime({ field, texts }: Sampled): never {
  const values = texts.length > 0 ? `whose text is not plainly times: ${listNames(texts, 3)}` : 'which is empty';
  const cure = 'In a job file, derive a time in "columns" with to_date and a pattern, and name it in split.time.';
  throw new DataError('INVALID_VALUE', `--time names ${quote(field.name)}, ${values}. ${cure}`);
}

export function howParsed({ spelling: { of, example } }: Parsed): string {
  return `${quote(example)} is read as a ${of === 'times' ? 'time' : 'number'}`;
}

/** `hasOthers` is set if a column that is clean in the sample is not so in all the rows. */
function strayWarnings(parsed: readonly Parsed[], hasOthers: boolean): string[] {
  const warnings = parsed.flatMap(({ source, spelling: { of, strays } }) => {
    const gaps = strays.length > 1 ? 'count as gaps' : 'counts as a gap';
    return strays.length > 0 ? `Column ${quote(source)} is read as ${of}, so ${listNames(strays)} ${gaps}.` : [];
  });
  const suspects = parsed.filter(isClean).map(({ source }) => source);
  if (hasOthers) warnings.push(`A value of ${listNames(suspects)} that is spelt unlike the rest counts as a gap.`);
  return warnings;
}
