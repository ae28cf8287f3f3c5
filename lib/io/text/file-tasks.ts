/** The work of turning CSV or JSON into Parquet. A task reads one file, and it and its result are plain data. */
import type { Schema } from '../../core/columns/schema.js';
import { batchesOf, type CsvCopy } from '../csv/batches.js';
import type { Part } from '../csv/blocks.js';
import { type ColumnShare, hasEscapedQuote, surveyCsvFile } from '../csv/survey.js';
import { jsonBatches } from '../json/batches.js';
import { surveyJsonFile } from '../json/survey.js';
import { loadSink, needsArrow } from '../sinks/index.js';
import type { Sink } from '../sinks/sink.js';
import { type Entry, storeFor } from '../storage/index.js';
import { ANY_VERSION } from '../storage/store.js';
import type { SurveyOptions } from './declared-types.js';
import type { GroupedBatch } from './grouped-batch.js';
import { formatOf, mixedFormats, type TextFormat } from './sniff.js';

export type FileTask = { readonly entry: Entry } & (
  | {
      readonly op: 'survey';
      readonly format: TextFormat;
      readonly isGuess: boolean;
      readonly options: SurveyOptions;
      readonly share?: ColumnShare;
    }
  | { readonly op: 'find escapes'; readonly options: SurveyOptions }
  | ({ readonly op: 'copy csv' } & CsvCopy)
  | ({ readonly op: 'encode csv'; readonly part: Part } & CsvCopy)
  | { readonly op: 'copy json'; readonly encoding: string; readonly fields: Schema }
);

/** Gives the tasks' results in order. */
export type FileWorker = <Result>(tasks: readonly FileTask[]) => AsyncIterable<Result>;

type CopyTask = Extract<FileTask, { op: 'copy csv' | 'encode csv' | 'copy json' }>;

/** A copy is written to `path`, and its result is that file's `Entry`. An encoded part's result is its pieces. */
export async function performFileTask(task: FileTask, path: string, signal?: AbortSignal): Promise<unknown> {
  const { entry } = task;
  switch (task.op) {
    case 'survey': {
      const found = task.isGuess ? await formatOf(entry) : task.format;
      if (found !== task.format) throw mixedFormats(entry, found, task.format);
      return found === 'csv'
        ? surveyCsvFile(entry, task.options, signal, task.share)
        : surveyJsonFile(entry, task.options, signal);
    }
    case 'find escapes':
      return hasEscapedQuote(entry, task.options, signal);
    case 'copy csv':
      return joinCopy(path, task, encode(task, batchesOf(task, undefined, signal)));
    case 'encode csv': {
      const pieces: Uint8Array[] = [];
      for await (const piece of encode(task, batchesOf(task, task.part, signal))) pieces.push(piece);
      return pieces;
    }
    case 'copy json':
      return joinCopy(path, task, encode(task, jsonBatches(entry, task.encoding, task.fields, signal)));
  }
}

async function sinkFor(task: CopyTask): Promise<{ sink: Sink; fields: Schema }> {
  const fields = task.op === 'copy json' ? task.fields : task.columns.map(({ field }) => field);
  const sink = await loadSink('parquet', {}, needsArrow(fields));
  return { sink, fields };
}

async function* encode(task: CopyTask, batches: AsyncIterable<GroupedBatch>): AsyncGenerator<Uint8Array> {
  const { sink, fields } = await sinkFor(task);
  const encoder = sink.encoder(fields);
  for await (const { batch, endsGroup } of batches) {
    encoder.add(batch);
    if (endsGroup) yield* encoder.finish();
  }
  yield* encoder.finish();
}

export async function joinCopy(path: string, task: CopyTask, pieces: AsyncIterable<Uint8Array>): Promise<Entry> {
  const { sink, fields } = await sinkFor(task);
  let size = 0;
  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const bytes of sink.join(fields, pieces)) {
      size += bytes.length;
      yield bytes;
    }
  }
  await storeFor(path).write(path, counted());
  // A task that runs twice writes the same bytes again, under another ETag if the bucket has a key.
  return { path, size, version: ANY_VERSION };
}
