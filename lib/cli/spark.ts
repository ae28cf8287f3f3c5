import { Dataset } from '../api/dataset/dataset.js';
import { PipelineModel } from '../api/dataset/pipeline-model.js';
import { exportSpark, importSpark } from '../api/spark/index.js';
import { ParamError } from '../core/errors.js';
import { plural, printable } from '../core/wording.js';
import { absolutePath, storeFor } from '../io/storage/index.js';
import { shellWord } from '../jobs/job/shell-word.js';
import { type ModelFlags, openModel } from './flags.js';
import { openData, type ReadFlags, readOptions } from './read-flags.js';
import { modelOf, type StackFlags } from './stack.js';
import { checkTarget } from './target.js';
import type { Terminal } from './terminal.js';

interface ImportFlags extends ReadFlags {
  readonly out: string;
  readonly job?: string;
  readonly data?: readonly string[];
}

export async function importModel(path: string, flags: ImportFlags, terminal: Terminal): Promise<void> {
  const paths = flags.data?.map((given) => absolutePath(given));
  const jobPath = flags.job === undefined ? undefined : absolutePath(flags.job);
  if (jobPath === absolutePath(flags.out)) throw new ParamError('INVALID_PARAM', '--job and --out must be two files.');
  for (const target of [absolutePath(flags.out), ...(jobPath ? [jobPath] : [])]) await checkTarget(target, paths ?? []);
  const snapshot = paths && (await openData(paths, readOptions(flags), {}, terminal));
  const data = snapshot && new Dataset({ source: { kind: 'pinned', snapshot }, steps: [] });

  const { model, job, warnings } = await importSpark(path, { data });
  await model.save(flags.out);
  if (jobPath) await storeFor(jobPath).write(jobPath, Buffer.from(`${JSON.stringify(job, null, 2)}\n`));
  await terminal.print([
    `Imported ${plural(model.stages.length, 'stage')} to ${printable(flags.out)}.`,
    ...(flags.job === undefined ? [] : [`To retrain: shardfit fit ${printable(shellWord(flags.job))} --data PATH`]),
  ]);
  for (const warning of warnings) terminal.warn(warning);
}

export async function exportModel(
  model: string | undefined,
  flags: ModelFlags & StackFlags & { readonly out: string },
  terminal: Terminal,
): Promise<void> {
  const path = await modelOf(model, flags, terminal);
  const { warnings } = await exportSpark(new PipelineModel(await openModel(path, flags)), flags.out);
  await terminal.print([`Wrote ${printable(flags.out)}, which Spark's PipelineModel.load opens.`]);
  for (const warning of warnings) terminal.warn(warning);
}
