/** The saved model: JSON that holds no time, path or host, so that equal models are equal bytes. */

import { DATA_TYPES, type Field, namesakes, type Schema, vectorSize } from '../../core/columns/schema.js';
import { inContext, LimitError, ModelError, messageOf, ShardfitError } from '../../core/errors.js';
import { checkColumnCount, checkStageCount, MAX_FEATURES } from '../../core/limits.js';
import { foldName } from '../../core/wording.js';
import { param, resolveParams } from '../../pipeline/contract/params.js';
import type { StageClass, Transformer } from '../../pipeline/contract/stage.js';
import { Flow } from '../../pipeline/flow/flow.js';
import { additionsOf, withAdditions } from './additions.js';
import { applyStage, isEstimator, type PipelineStage } from './chain.js';
import { classNamed, construct, recordOf, type StageRecord, titleOf } from './stage-records.js';

export const FORMAT = 'shardfit-model';
const FORMAT_VERSION = 1;

export interface ModelContent {
  /** The training columns that the stages read, the label included. */
  readonly inputs: Schema;
  readonly stages: readonly Transformer[];
}

export function formatModel({ inputs, stages }: ModelContent): string {
  const fields = inputs.map(({ name, type, precision, scale, levels, segments, guessed }) => ({
    name,
    type,
    precision,
    scale,
    levels,
    segments,
    guessed,
  }));
  const file = { format: FORMAT, version: FORMAT_VERSION, inputs: fields, stages: stages.map(savedStage) };
  return `${layOut({ ...file, ...additionsOf({ inputs, records: stages.map(recordOf) }) }, '')}\n`;
}

/** A little less than what the stage adds to the file. */
export function stageBytes(stage: Transformer): number {
  return byteLength(layOut({ ...savedStage(stage), rarity: recordOf(stage).rarity }, ''));
}

export function byteLength(text: string): number {
  return new TextEncoder().encode(text).length;
}

function savedStage(stage: Transformer): object {
  const { type, params, fitted } = recordOf(stage);
  return { type, params, fitted };
}

/** JSON has no infinity or NaN, so `param.double` takes them as text. */
function spelt(value: unknown): unknown {
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
}

/** Indented, but with a list of plain values on one line: a line for each would take most of a wide model's cap. */
function layOut(value: unknown, indent: string): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(spelt(value));
  const inner = `${indent}  `;
  if (Array.isArray(value)) {
    if (typeof value[0] !== 'object') return JSON.stringify(typeof value[0] === 'number' ? value.map(spelt) : value);
    return `[\n${value.map((item) => inner + layOut(item, inner)).join(',\n')}\n${indent}]`;
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  const parts = entries.map(([key, item]) => `${JSON.stringify(key)}: ${layOut(item, inner)}`);
  const line = `{ ${parts.join(', ')} }`;
  return line.length <= 90 && !line.includes('\n')
    ? line
    : `{\n${parts.map((part) => inner + part).join(',\n')}\n${indent}}`;
}

/** `source` names the text in errors. `classes` are the stages that it may hold: a file never names code to load. `ownStageCure` says how to add to them. */
export function parseModel(
  text: string,
  source: string,
  classes: readonly StageClass[],
  ownStageCure = 'pass its class in the stages option of load',
): ModelContent {
  const damaged = (why: string): ModelError =>
    new ModelError('MODEL_DAMAGED', `${source} is not a usable shardfit model. ${why}`);
  let file: Record<string, unknown> | null;
  try {
    file = JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch {
    throw damaged(whyNotJson(text));
  }
  if (file?.format !== FORMAT) throw damaged(whyNotModel(file));
  const { version, inputs, stages } = file;
  if (typeof version === 'number' && version > FORMAT_VERSION) {
    const versions = `${source} has format version ${version}, and this shardfit reads up to version ${FORMAT_VERSION}.`;
    throw new ModelError('MODEL_TOO_NEW', `${versions} Upgrade shardfit.`);
  }
  if (version !== FORMAT_VERSION) throw damaged('Its "version" is missing or wrong.');
  if (!Array.isArray(inputs) || !Array.isArray(stages)) throw damaged('It needs the lists "inputs" and "stages".');

  const advice = ` If it is your own, ${ownStageCure}. If not, upgrade shardfit.`;
  const classOf = ({ type }: StageRecord): StageClass => classNamed(type, classes, advice);
  try {
    checkColumnCount(inputs.length);
    checkStageCount(stages.length);
    const parts = withAdditions({ inputs: inputs.map(parseField), records: stages.map(parseRecord) }, file);
    const model = bindModel(parts.inputs, parts.records, classOf);
    for (const stage of model.stages) stage.verify();
    return model;
  } catch (error) {
    if (!(error instanceof ShardfitError)) throw error;
    if (error instanceof LimitError) throw inContext(source, error);
    if (error.code === 'UNKNOWN_STAGE')
      throw new ModelError('MODEL_TOO_NEW', `${source} cannot be opened. ${error.message}`);
    throw damaged(messageOf(error));
  }
}

const JOB_FILE = 'It looks like a job file. Give the model that shardfit fit makes from it.';

function whyNotJson(text: string): string {
  const start = text.trimStart();
  // A job file may have comments, and a model that was cut short still names its format.
  if (/^[{/]/.test(start) && /"stages"\s*:/.test(text) && !text.includes(`"${FORMAT}"`)) return JOB_FILE;
  if (start === '' || start.startsWith('{')) return 'It is not valid JSON, and may have been cut short.';
  if (/^[^\n<]+\.json$/.test(start)) return "It looks like a file's name. Read the file, and give its text.";
  return start.startsWith('<')
    ? 'It looks like a page, such as a report. A model is JSON, as in model.json.'
    : 'It is not JSON, as a model is. If it is data, give it as --data.';
}

function whyNotModel(file: Record<string, unknown> | null): string {
  if (file?.formatVersion !== undefined) {
    return typeof file.key === 'string'
      ? 'It is a registry\'s pointer. Give the model that its "key" names.'
      : 'It is the record of a run. Give the model.json beside it.';
  }
  return Array.isArray(file?.stages) && file.inputs === undefined ? JOB_FILE : `It lacks "format": "${FORMAT}".`;
}

/** For a fitted stage that is used on its own: its columns as they were in training, where that is known. */
export const TRAINED_ON = new WeakMap<Transformer, Schema>();

/** Builds the stages, giving each the columns that reach it, and checks that they fit together. */
export function bindModel(
  inputs: Schema,
  records: readonly StageRecord[],
  classOf: (record: StageRecord) => StageClass,
): ModelContent {
  checkStageCount(records.length);
  const flow = new Flow(inputs);
  const isGuessed = inputs.some((field) => field.guessed);
  const stages = records.map((record, index) => {
    const type = classOf(record);
    const defaults = Object.values(type.params).map((spec) => spec.default);
    const schema = fieldsNamed(flow.schema, [...Object.values(record.params), ...defaults]);
    const stage = construct(type, record, { schema }) as PipelineStage;
    if (isEstimator(stage)) throw new ModelError('MODEL_DAMAGED', `Its ${stage.type} is not fitted.`);
    const nodes = flow.added(() => applyStage(flow, stage, titleOf(record, index, records.length)));
    const made = new Set(nodes.map((node) => node.kind === 'operation' && node.output));
    const read = nodes.flatMap((node) => node.inputs.flatMap((wire) => (made.has(wire) ? [] : wire.field)));
    if (!isGuessed) TRAINED_ON.set(stage, [...new Set([...schema, ...read])]);
    return stage;
  });
  return { inputs, stages };
}

/** A model keeps these. A copy of every column for every stage would take the square of a wide pipeline's size. */
function fieldsNamed(schema: Schema, params: readonly unknown[]): Schema {
  const names = params.flat().filter((value) => typeof value === 'string');
  return [...new Set(names.map(foldName))].flatMap((name) => namesakes(schema, name));
}

const { optional, list, text, integer, object } = param;
const labels = list(text(''), 0);
const levels = optional(object('', { of: text(''), labels }));

const FIELD = {
  name: text(''),
  type: param.choice('', DATA_TYPES),
  guessed: optional(param.flag('')),
  precision: optional(integer('', { min: 1, max: 100 })),
  scale: optional(integer('', { min: 0, max: 100 })),
  levels,
  segments: optional(
    list(
      object('', {
        name: text(''),
        size: integer('', { min: 0, max: MAX_FEATURES }),
        labels: optional(labels),
        categories: optional(integer('', { min: 0 })),
        names: optional(labels),
        sparse: optional(param.flag('')),
        ragged: optional(param.flag('')),
        terms: optional(labels),
        levels,
      }),
      0,
    ),
  ),
};

const RECORD = { type: text(''), params: object(''), fitted: optional(object('')) };

function parseField(value: unknown): Field {
  const field = resolveParams('An input', FIELD, value);
  if (field.type === 'vector' && !field.segments)
    throw new ModelError('MODEL_DAMAGED', 'A vector input lacks its segments.');
  if ((vectorSize(field) ?? 0) > MAX_FEATURES) throw new ModelError('MODEL_DAMAGED', 'A vector input is too long.');
  if (field.type !== 'vector' && field.segments) throw new ModelError('MODEL_DAMAGED', 'Only a vector has segments.');
  if (field.type === 'decimal' && (field.precision === undefined || field.scale === undefined))
    throw new ModelError('MODEL_DAMAGED', 'A decimal input lacks its precision or scale.');
  return field;
}

function parseRecord(value: unknown): StageRecord {
  return resolveParams('A stage', RECORD, value);
}
