/** The work of turning CSV or JSON into Parquet. A task reads one file, and it and its result are plain data. */
import type { Schema } from '../../core/columns/schema.js';
import { batchesOf, type CopiedColumn } from '../csv/batches.js';
import type { CsvFile } from '../csv/file.js';
import type { CsvOptions } from '../csv/options.js';
import { hasEscapedQuote, surveyCsvFile } from '../csv/survey.js';
import { jsonBatches } from '../json/batches.js';
import { surveyJsonFile } from '../json/survey.js';
import { loadSink, needsArrow } from '../sinks/index.js';
import { SHARD_ROWS } from '../sources/source.js';
import { type Entry, storeFor } from '../storage/index.js';
import { ANY_VERSION } from '../storage/store.js';
import type { SizedBatch } from './batch-builder.js';
import type { SurveyOptions } from './declared-types.js';
import { invalidText } from './file-text.js';
import { FORMAT_NAMES, formatOf, type TextFormat } from './sniff.js';

export type FileTask = { readonly entry: Entry } & (
  | { readonly op: 'survey'; readonly format: TextFormat; readonly isGuess: boolean; readonly options: SurveyOptions }
  | { readonly op: 'find escapes'; readonly options: SurveyOptions }
  | ({ readonly op: 'copy csv'; readonly columns: readonly CopiedColumn[]; readonly options: CsvOptions } & CsvFile)
  | { readonly op: 'copy json'; readonly encoding: string; readonly fields: Schema }
);

/** Gives the tasks' results in order. */
export type FileWorker = <Result>(tasks: readonly FileTask[]) => AsyncIterable<Result>;

const GROUP_ROWS = SHARD_ROWS / 4;
const GROUP_BYTES = 2 ** 24;

/** A copy is written to `path`, and its result is that file's `Entry`. */
export async function performFileTask(task: FileTask, path: string, signal?: AbortSignal): Promise<unknown> {
  const { entry } = task;
  switch (task.op) {
    case 'survey': {
      const found = task.isGuess ? await formatOf(entry) : task.format;
      if (found !== task.format) {
        const mix = `is ${FORMAT_NAMES[found]}, and the first file is ${FORMAT_NAMES[task.format]}, so the data mixes formats.`;
        throw invalidText(entry.path, `${mix} Move one kind away, or turn it into Parquet with shardfit convert.`);
      }
      return (found === 'csv' ? surveyCsvFile : surveyJsonFile)(entry, task.options, signal);
    }
    case 'find escapes':
      return hasEscapedQuote(entry, task.options, signal);
    case 'copy csv':
      return writeCopy(
        path,
        task.columns.map(({ field }) => field),
        batchesOf(task, task.columns, task.options, signal),
      );
    case 'copy json':
      return writeCopy(path, task.fields, jsonBatches(entry, task.encoding, task.fields, signal));
  }
}

async function writeCopy(path: string, fields: Schema, batches: AsyncIterable<SizedBatch>): Promise<Entry> {
  const sink = await loadSink('parquet', {}, needsArrow(fields));
  async function* rowGroups(): AsyncGenerator<Uint8Array> {
    const encoder = sink.encoder(fields);
    let [rows, size] = [0, 0];
    for await (const { batch, bytes } of batches) {
      encoder.add(batch);
      rows += batch.length;
      size += bytes;
      if (rows < GROUP_ROWS && size < GROUP_BYTES) continue;
      yield* encoder.finish();
      [rows, size] = [0, 0];
    }
    yield* encoder.finish();
  }
  let size = 0;
  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const bytes of sink.join(fields, rowGroups())) {
      size += bytes.length;
      yield bytes;
    }
  }
  await storeFor(path).write(path, counted());
  // A task that runs twice writes the same bytes again, under another ETag if the bucket has a key.
  return { path, size, version: ANY_VERSION };
}
