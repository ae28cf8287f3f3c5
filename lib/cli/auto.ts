/** What `fit --label` and `init` share, and `init` itself. */

import { basename } from 'node:path';
import { absolutePath } from '../io/storage/index.js';
import type { LabelKind } from '../jobs/auto/choose-task.js';
import { type Draft, draftJob } from '../jobs/auto/draft.js';
import type { Learner } from '../jobs/auto/race.js';
import { nameAfter } from '../jobs/job/parse.js';
import { nextSteps, planApp, writeApp } from './app.js';
import { type RunFlags, runOptions } from './flags.js';
import { openData, type ReadFlags, readOptions } from './read-flags.js';
import type { Terminal } from './terminal.js';
import { tableLines } from './text-layout.js';

export interface AutoFlags extends ReadFlags {
  readonly data: readonly string[];
  readonly label: string;
  readonly task?: LabelKind;
  readonly drop?: readonly string[];
  readonly learner?: Learner;
  readonly time?: string;
}

interface InitFlags extends AutoFlags, RunFlags {
  readonly app?: string;
}

/** A job without a file is named after its data. */
export function outlineOf(flags: Pick<AutoFlags, 'data'>): { name: string; data: string[] } {
  const data = flags.data.map((path) => absolutePath(path));
  return { name: nameAfter(basename(data[0]).replace(/(\.[a-z]\w*)+$/i, '')), data };
}

export async function init(flags: InitFlags, terminal: Terminal): Promise<void> {
  const { app, learner = app === undefined ? undefined : 'best' } = flags;
  const brief = { ...flags, ...outlineOf(flags), learner, read: readOptions(flags) };
  const plan = app === undefined ? undefined : await planApp(app, brief);
  const snapshot = await openData(brief.data, brief.read, flags, terminal);
  const draft = await draftJob(brief, snapshot, runOptions(flags, terminal));
  if (plan) await writeApp(plan, draft.text);
  await terminal.print(plan ? [...choiceLines(draft), '', ...nextSteps(plan, app as string)] : [draft.text]);
  for (const warning of draft.warnings) terminal.warn(warning);
}

export function choiceLines({ choices }: Draft): string[] {
  return tableLines(choices.map(({ subject, choice, reason }) => [subject, choice, reason]));
}
