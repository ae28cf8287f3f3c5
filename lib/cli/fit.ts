import { ParamError } from '../core/errors.js';
import { printable } from '../core/wording.js';
import { fileThreads } from '../engine/run-pass.js';
import { listData, openFiles } from '../io/sources/files.js';
import type { Snapshot } from '../io/sources/index.js';
import type { ReadOptions } from '../io/sources/read-options.js';
import { absolutePath, storeFor } from '../io/storage/index.js';
import { type Draft, draftJob } from '../jobs/auto/draft.js';
import { topColumns } from '../jobs/auto/top-columns.js';
import type { Job } from '../jobs/job/job.js';
import { requireData } from '../jobs/job/job-loop.js';
import { loadJob, parseJob } from '../jobs/job/parse.js';
import { filteringSteps } from '../jobs/job/row-steps.js';
import { type OpenData, type Registered, runAlone, runInto } from '../jobs/registry/fit-and-register.js';
import { newVersion, Registry } from '../jobs/registry/registry.js';
import { reportOfRun } from '../jobs/report/page.js';
import type { RunOptions } from '../pipeline/contract/fitting.js';
import { type AutoFlags, choiceLines, outlineOf } from './auto.js';
import { reportPairs, topColumnsPair, tuningLines, verdictOf, verdictPairs } from './fit-summary.js';
import { type RunFlags, runOptions } from './flags.js';
import { readOptions } from './read-flags.js';
import { promoteCommand } from './registry-flags.js';
import { checkStackFlags, onStack, pipelineOf, type StackFlags, stackOf } from './stack.js';
import { checkTarget } from './target.js';
import type { Terminal } from './terminal.js';
import { pairLines, stageLines } from './text-layout.js';

interface FitFlags extends RunFlags, StackFlags, Partial<AutoFlags> {
  readonly out?: string;
  readonly report?: string;
  readonly registry?: string;
  readonly json?: boolean;
}

export async function fit(file: string | undefined, flags: FitFlags, terminal: Terminal): Promise<void> {
  const began = performance.now();
  const { pipeline } = flags;
  checkFlags(file, flags);
  const stack = flags.stack && (await stackOf(flags));
  const written = file === undefined ? undefined : await loadJob(file);
  const outline =
    written ?? (flags.data ? outlineOf(flags as AutoFlags) : await outlineOfStack(stack as string, pipeline));
  const { name } = outline;
  const given = flags.data?.map((path) => absolutePath(path));
  const local = runOptions(flags, terminal);
  const { engine, data } =
    stack === undefined
      ? { engine: local.engine, data: given ?? outline.data }
      : await onStack(outline, given, { stack, pipeline }, terminal);
  const options = { ...local, engine };
  const registry = flags.registry === undefined ? undefined : new Registry(absolutePath(flags.registry), name);
  const out = flags.out ?? (registry ? undefined : `${name}.model.json`);
  const target = out === undefined ? undefined : absolutePath(out);
  if (target) await checkTarget(target, file === undefined ? data : [absolutePath(file), ...data]);
  const page = flags.report === undefined ? undefined : absolutePath(flags.report);
  if (page)
    await checkTarget(
      page,
      [...(file === undefined ? [] : [absolutePath(file)]), ...(target ? [target] : []), ...data],
      '--report',
    );
  if (page && page === target)
    throw new ParamError('INVALID_PARAM', '--report names the file that the model goes to. Give another.');
  if (registry) await checkRegistry(registry, data);

  requireData({ name, data });
  const read = readOptions(flags, written?.read);
  const opened = await openListed(data, read, written, flags, terminal);
  const isGuessed = Object.values(read).every((value) => value === undefined);
  const { job, draft } = written
    ? { job: { ...written, data, ...(!isGuessed && { read }) }, draft: undefined }
    : await chooseJob({ name, data, read }, opened.snapshot, flags, options, terminal);
  const open = { ...opened, warnings: draft?.warnings };
  const registered = registry && (await runInto(registry, job, open, options));
  const { content, text, report, record, diagnostics } =
    registered ?? (await runAlone(job, open, options, page !== undefined));
  if (target) await storeFor(target).write(target, Buffer.from(text));
  const model = target ?? (registry as Registry).modelPath((registered as Registered).record.version);
  if (page) await storeFor(page).write(page, Buffer.from(reportOfRun(content, record, diagnostics, [model])));
  const importances = draft && (await topColumns(content, draft));
  const seconds = Math.round(performance.now() - began) / 1000;

  const { warnings } = report;
  const promotion =
    registered?.publication.status === 'held back'
      ? promoteCommand(registered.record.version, name, { registry: flags.registry })
      : undefined;
  if (flags.json) {
    const chosen = draft && {
      task: draft.task,
      learner: draft.learner,
      race: draft.race,
      choices: draft.choices,
      importances,
      unlabelledRows: draft.unlabelledRows,
    };
    // These are left to run.json.
    const { gate, profile, objectiveHistory, ...shown } = report;
    await terminal.printJson({
      model,
      ...(registered && verdictOf(registered, promotion)),
      ...shown,
      ...chosen,
      warnings,
      seconds,
    });
  } else {
    await terminal.print([
      ...(draft ? [] : stageLines(content.stages, content.stages.length - job.stages.length)),
      '',
      ...(report.tuning ? [...tuningLines(report.tuning), ''] : []),
      ...pairLines([
        ...reportPairs(report, out ?? model, seconds),
        ...(importances ? [topColumnsPair(importances)] : []),
        ...(flags.report === undefined ? [] : [['Report', flags.report] as const]),
        ...(registered ? verdictPairs(registered, promotion) : []),
      ]),
    ]);
  }
  for (const warning of warnings) terminal.warn(warning);
  if (draft && !flags.learner && !flags.json)
    await terminal.print([
      '',
      'This is a linear model. To race it against boosted trees and keep the better, add --learner best',
    ]);
}

async function outlineOfStack(stack: string, pipeline: string | undefined): Promise<Pick<Job, 'name' | 'data'>> {
  const { name, data } = await pipelineOf(stack, pipeline);
  return { name, data: [data] };
}

function checkFlags(
  file: string | undefined,
  { stack, pipeline, data, label, task, drop, learner, time }: FitFlags,
): void {
  const refuse = (why: string): ParamError => new ParamError('INVALID_PARAM', why);
  checkStackFlags({ stack, pipeline });
  if (file === undefined && ((data ?? stack) === undefined || label === undefined)) {
    throw refuse('Give a job file, or both --data and --label to have the job chosen from the data.');
  }
  if (file !== undefined && /\.(csv|tsv|parquet|pq|gz|zst|jsonl|ndjson)$/i.test(file)) {
    throw refuse(`${printable(file)} looks like data, and not a job file. Give it as --data, with --label.`);
  }
  if (file !== undefined && (label ?? task ?? drop ?? learner ?? time) !== undefined) {
    throw refuse(
      '--label, --learner, --time, --task and --drop choose a job, so they cannot go with a job file. Leave one or the other out.',
    );
  }
}

/** Finds out, before the work, that the registry would be read as data, cannot be written, or is damaged. */
async function checkRegistry(registry: Registry, data: readonly string[]): Promise<void> {
  await checkTarget(registry.modelPath(newVersion(new Date())), data, '--registry');
  await registry.current();
}

/** The listing is kept, so that a run's record names the very files that were read. */
async function openListed(
  paths: readonly string[],
  read: ReadOptions,
  job: Job | undefined,
  flags: RunFlags,
  terminal: Terminal,
): Promise<OpenData> {
  const listedAt = new Date();
  const files = await listData(paths, read, terminal.signal);
  const snapshot = await openFiles(
    files,
    { ...read, steps: job && filteringSteps(job) },
    terminal.signal,
    fileThreads(runOptions(flags, terminal)),
  );
  for (const note of snapshot.notes ?? []) if (!snapshot.warnings?.includes(note)) terminal.note(note);
  return { listedAt, files, snapshot };
}

/** The choices are shown at once, so that a wrong one need not be waited out. */
async function chooseJob(
  outline: Required<Pick<Job, 'name' | 'data' | 'read'>>,
  snapshot: Snapshot,
  flags: FitFlags,
  options: RunOptions,
  terminal: Terminal,
): Promise<{ job: Job; draft: Draft }> {
  const draft = await draftJob({ ...(flags as AutoFlags), ...outline }, snapshot, options);
  if (!flags.json) await terminal.print(choiceLines(draft));
  return { job: await parseJob(draft.text, 'the chosen job'), draft };
}
