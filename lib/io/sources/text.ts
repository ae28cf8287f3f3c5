/** CSV and JSON are parsed into Parquet, and are read from there. */
import { rmSync } from 'node:fs';
import type { Field } from '../../core/columns/schema.js';
import { copyOf } from '../csv/batches.js';
import { carrierOf } from '../csv/carriers.js';
import { surveyCsv } from '../csv/survey.js';
import { type JsonSurvey, settleJson } from '../json/survey.js';
import type { Entry } from '../storage/index.js';
import { temporaryFolder } from '../storage/temporary.js';
import type { SurveyOptions } from '../text/declared-types.js';
import type { FileTask, FileWorker } from '../text/file-tasks.js';
import { requireWithin } from '../text/file-text.js';
import { localWorker, type TaskRunner } from '../text/local-tasks.js';
import type { TextFormat } from '../text/sniff.js';
import type { DataFile } from './listing.js';
import { type ParquetShard, snapshotOfFiles } from './parquet.js';
import { partitionOf } from './partitions.js';
import type { SnapshotOf } from './source.js';

type Snapshot = SnapshotOf<ParquetShard>;

export interface TextData {
  readonly files: readonly DataFile[];
  readonly format: TextFormat;
  /** Set if the format is only that of the first file. */
  readonly isGuess: boolean;
  readonly options: SurveyOptions;
}

/** What the survey settled, and a task that copies each file. */
interface Conversion extends Pick<Snapshot, 'notes' | 'warnings'> {
  readonly fields: readonly Field[];
  readonly copies: readonly FileTask[];
}

const converted = new Map<string, Snapshot>();

/** Converts in this process, into a temporary folder that serves for as long as the files are unchanged. */
export async function snapshotOfText(data: TextData, signal?: AbortSignal, threads?: TaskRunner): Promise<Snapshot> {
  const key = JSON.stringify(data);
  const known = converted.get(key);
  if (known) return known;
  const folder = temporaryFolder();
  try {
    const snapshot = await convertText(data, localWorker(folder, threads, signal), signal);
    converted.set(key, snapshot);
    return snapshot;
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  }
}

/** Only `work` reads the files. */
export async function convertText(data: TextData, work: FileWorker, signal?: AbortSignal): Promise<Snapshot> {
  const { files } = data;
  for (const { entry } of files) requireWithin(entry.size, entry, data.options);
  const { fields, copies, notes, warnings } = await (data.format === 'csv' ? planCsv : planJson)(data, work);
  const made: DataFile[] = [];
  for await (const entry of work<Entry>(copies)) made.push({ key: files[made.length].key, entry });
  const originOf = new Map(made.map(({ entry }, at) => [entry.path, files[at].entry.path]));
  const snapshot = await snapshotOfFiles(made, signal, { missingColumns: data.format === 'json' ? 'null' : 'error' });

  // A folder's column replaces a file's.
  const partitioned = partitionNames(files);
  const ofFolders = new Map(
    snapshot.schema.flatMap((field) => (partitioned.has(field.name) ? [[field.name, field]] : [])),
  );
  const schema = new Map([...fields.map((field) => [field.name, field] as const), ...ofFolders]);
  const shards = snapshot.shards.map((shard) => ({
    ...shard,
    pieces: shard.pieces.map((piece) => ({ ...piece, madeFrom: originOf.get(piece.entry.path) })),
  }));
  const isPlainCopy =
    partitioned.size === 0 &&
    fields.every(({ carrier }) => !carrier) &&
    copies.every((copy) => copy.op !== 'copy json' || copy.fields.length === fields.length);
  return { schema: [...schema.values()], shards, notes, warnings, isPlainCopy };
}

function partitionNames(files: readonly DataFile[]): Set<string> {
  return new Set(files.flatMap(({ key }) => [...partitionOf(key).keys()]));
}

function surveysOf({ files, format, isGuess }: TextData, options: SurveyOptions): FileTask[] {
  return files.map(({ entry }) => ({ op: 'survey', entry, format, isGuess, options }));
}

async function planCsv(data: TextData, work: FileWorker): Promise<Conversion> {
  const { options } = data;
  const { files, columns, notes, warnings } = await surveyCsv(options, {
    surveys: (own) => work(surveysOf(data, own)),
    escapes: () => work(data.files.map(({ entry }) => ({ op: 'find escapes', entry, options }))),
  });
  const partitioned = partitionNames(data.files);
  const copied = columns.map(copyOf);
  const fields = columns.map((column) => {
    const { field } = column;
    const carrier =
      options.boundFor && !partitioned.has(field.name) ? carrierOf(column, options.boundFor, options) : undefined;
    if (carrier?.isCopy) copied.push({ ...copyOf(column), field: carrier.field });
    return carrier ? { ...field, carrier: carrier.field } : field;
  });
  return {
    fields,
    copies: files.map((file) => ({ op: 'copy csv', ...file, columns: copied, options })),
    notes,
    warnings,
  };
}

/** A copy has only its own file's columns, so that a key in a new file does not make the others be copied again. */
async function planJson(data: TextData, work: FileWorker): Promise<Conversion> {
  const { fields, files, notes, warnings } = await settleJson(
    work<JsonSurvey>(surveysOf(data, data.options)),
    data.options,
  );
  const copied = fields.map(
    ({ problem: _, ...field }): Field => (field.type === 'unreadable' ? { ...field, type: 'null' } : field),
  );
  const copies = files.map(({ entry, encoding, names }): FileTask => {
    const own = copied.filter(({ name }) => names.has(name));
    return { op: 'copy json', entry, encoding, fields: own.length > 0 ? own : copied.slice(0, 1) };
  });
  return { fields, copies, notes, warnings };
}
