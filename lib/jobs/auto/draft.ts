/** A job chosen from the data. It exists only as a job file's text, so what `init` prints is what `fit` runs. */

import { isScalar } from '../../core/columns/kinds.js';
import { type Field, findField, lookUpField, requireReadable, type Schema } from '../../core/columns/schema.js';
import { DataError, ParamError } from '../../core/errors.js';
import { plural, quote } from '../../core/wording.js';
import { optionName } from '../../io/csv/options.js';
import type { Snapshot } from '../../io/sources/index.js';
import type { RunOptions } from '../../pipeline/contract/fitting.js';
import { wrongType } from '../../pipeline/contract/stage-columns.js';
import { shellWord } from '../job/shell-word.js';
import { type Choice, dropped, type Treatment } from './choice.js';
import { chooseTask, type LabelKind } from './choose-task.js';
import { type Judged, judgeColumns, whyUnread } from './column-kinds.js';
import { copiesWarning } from './copies.js';
import type { Profile } from './data-sample.js';
import { timeAdvice } from './date-parts.js';
import { type Entrant, featuresIn, type Study, treatAll } from './entrant.js';
import { type JobOutline, jobText } from './job-text.js';
import { findLeaks, leakWarning } from './leaks.js';
import { howParsed, profileParsed } from './parsed-columns.js';
import { chooseLearner, type Learner, type Race } from './race.js';
import { Signal } from './signal.js';
import { treatForTrees } from './tree-features.js';

interface Brief extends JobOutline {
  readonly label: string;
  readonly task?: LabelKind;
  readonly drop?: readonly string[];
  /** @default 'linear' */
  readonly learner?: Learner;
  /** The column by which the latest rows are held out. */
  readonly time?: string;
}

export interface Draft {
  readonly text: string;
  readonly task: LabelKind;
  readonly learner: Entrant['learner'];
  readonly race?: Race;
  readonly choices: readonly Choice[];
  readonly unlabelledRows: number;
  readonly warnings: readonly string[];
  readonly sample: Profile['dataset'];
}

export async function draftJob(brief: Brief, snapshot: Snapshot, options: RunOptions = {}): Promise<Draft> {
  const { schema } = snapshot;
  const field = findField(schema, brief.label);
  requireReadable(field);
  if (!isScalar(field)) throw wrongType(field, 'one value for each row', 'Give another --label.');
  const unwanted = new Set(brief.drop?.map((name) => fieldToDrop(schema, name)));
  const time = brief.time === undefined ? undefined : findField(schema, brief.time);
  if (unwanted.has(field) || time === field) {
    const [flag, never] =
      time === field ? ['--time', 'cannot say which rows are held out'] : ['--drop', 'is never a feature'];
    throw new ParamError('INVALID_PARAM', `${flag} names the label, ${quote(field.name)}, which ${never}.`);
  }
  const others = schema.filter((each) => each !== field);
  const whyLeft = (each: Field): string | undefined => (unwanted.has(each) ? '--drop says so' : whyUnread(each));

  const { profile, parsed, sample, ...derived } = await profileParsed(
    snapshot,
    { label: field, fields: others.filter((each) => !whyLeft(each)), time },
    { task: brief.task, typed: Object.keys(brief.read.types ?? {}) },
    options,
  );
  const parsedFrom = new Map(parsed.map((each) => [each.source, each]));
  const sourceOf = (column: string): string => parsed.find(({ name }) => name === column)?.source ?? column;
  const explained = ({ name }: Field, reason: string): string => {
    const own = parsedFrom.get(name);
    return own ? `${reason}. ${howParsed(own)}` : reason;
  };
  const label = await chooseTask(profile, brief.task);
  const isQuantity = label.task === 'regression';
  const signal = new Signal(profile.label.values, isQuantity);
  const judged = judgeColumns(profile, signal);
  const outputs = label.task === 'multiclass' ? label.classes.size : 1;
  const study: Study = {
    schema: derived.schema,
    profile,
    label,
    judged,
    signal,
    outputs,
    width: judged.length,
    isForecast: time !== undefined,
  };
  const byColumn = (treatments: ReadonlyMap<string, Treatment>): Choice[] =>
    others.map((each) => {
      const treatment = treatments.get(parsedFrom.get(each.name)?.name ?? each.name);
      const { choice, reason } = treatment ?? dropped(whyLeft(each) as string);
      return { subject: each.name, choice, reason: treatment ? explained(each, reason) : reason };
    });
  const possible = treatAll(study, (each) => treatForTrees(each, study));
  if (featuresIn(possible).length === 0) {
    const reasons = byColumn(possible).map(({ subject, reason }) => ` ${quote(subject)}: ${reason}.`);
    const fault = `No column is left to predict ${quote(field.name)} from.${reasons.slice(0, 5).join('')}`;
    throw new DataError('INVALID_VALUE', `${fault} Give data with other columns, or write a job file.`);
  }

  const { entrant, pipeline, race, ...winner } = await chooseLearner(study, brief.learner ?? 'linear', options);
  const { unlabelledRows } = profile;
  const used = profile.columns.filter((column) => entrant.treatments.get(column.field.name)?.features.length);
  const warnings = [
    ...findLeaks(profile.label, used, signal, isQuantity).map((names) => leakWarning(names.map(sourceOf), field.name)),
    ...(time ? [] : timeAdvice(judged, signal, field.name, sourceOf)),
    ...(time ? [] : copiesWarning(profile.label, used)),
    ...derived.warnings,
    ...strayWarnings(judged),
    ...(unlabelledRows > 0 ? [`Left out ${plural(unlabelledRows, 'row')} without a label.`] : []),
  ];
  const choices = [
    { subject: `Label ${quote(field.name)}`, choice: label.task, reason: explained(field, label.reason) },
    ...byColumn(entrant.treatments),
    ...winner.choices,
    ...pipeline.choices,
  ];
  const columns = [...parsed.map(({ name, expression }) => [name, expression] as const), ...pipeline.columns];
  const text = jobText(brief, study, { ...pipeline, columns }, choices, warnings);
  const { learner } = entrant;
  return { text, task: label.task, learner, race, choices, unlabelledRows, warnings, sample };
}

function fieldToDrop(schema: Schema, name: string): Field {
  const parts = name.split(/\s*,\s*/);
  if (lookUpField(schema, name) || !parts.every((part) => lookUpField(schema, part))) return findField(schema, name);
  const flags = parts.map((part) => `--drop ${shellWord(part)}`);
  throw new ParamError('INVALID_PARAM', `--drop takes one column. Give ${flags.join(' ')}`);
}

/** Of columns that are mostly numbers or dates, and that a stray value has made text. */
function strayWarnings(judged: readonly Judged[]): string[] {
  return judged.flatMap(({ kind, column: { field } }) => {
    if (!field.problem?.includes(optionName('nullValues'))) return [];
    return `Column ${quote(field.name)} is ${kind === 'unusable' ? 'dropped' : 'not used as a quantity'}. ${field.problem}`;
  });
}
