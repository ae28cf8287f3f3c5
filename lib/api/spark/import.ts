import { type Field, findField, lookUpField, type Schema, slotName } from '../../core/columns/schema.js';
import { inContext, ModelError, SchemaError } from '../../core/errors.js';
import { foldName, listNames, printable, quote } from '../../core/wording.js';
import { classOf } from '../../engine/passes/catalogue.js';
import { applyStage, scoringFlow } from '../../ml/model/chain.js';
import { bindModel, type ModelContent } from '../../ml/model/format.js';
import { construct, type StageRecord, titleOf } from '../../ml/model/stage-records.js';
import type { Split } from '../../ml/trees/stored-forest.js';
import { TreeModel } from '../../ml/trees/tree-model.js';
import type { Transformer } from '../../pipeline/contract/stage.js';
import { Flow } from '../../pipeline/flow/flow.js';
import { columnsRead, guessedLabel, missingInputs } from './guess-inputs.js';
import { productObstacle } from './interaction-inputs.js';
import type { Loose } from './layout.js';
import { LAYOUTS } from './layouts.js';
import { LACKING_OUTPUTS } from './param-maps.js';
import type { ImportedStage } from './read-stage.js';
import { obstacle, recordsOf, sizeHints } from './read-stage.js';
import { roundedCategories } from './rounded-categories.js';
import { type SavedStage, savedStages } from './saved-stages.js';

interface Imported {
  readonly content: ModelContent;
  readonly records: readonly ImportedStage[];
  readonly warnings: readonly string[];
}

const MULTIPLYING = ['Interaction', 'RFormulaModel'];

/** `known` are the columns of the data that the model is for, if they were given. */
export async function readSparkModel(folder: string, known: Schema): Promise<Imported> {
  const saved = await savedStages(folder);
  const faults = (await Promise.all(saved.map(obstacle))).flatMap((why, at) =>
    why === undefined ? [] : `stage ${at + 1}, ${printable(saved[at].type)}${why}`,
  );
  if (faults.length > 0) {
    throw new ModelError(
      'MODEL_UNSUPPORTED',
      `${printable(folder)} cannot be imported, because shardfit lacks what these stages need: ${faults.join('; ')}.`,
    );
  }

  const warnings: string[] = [];
  const records: ImportedStage[] = [];
  for (const stage of saved) records.push(...(await recordsOf(stage, warnings)));
  for (const stage of saved) warnings.push(...lackingOutputs(stage, records));
  const sizes = new Map((await Promise.all(saved.map(sizeHints))).flat());
  try {
    const bound = bind(records, known, sizes, warnings);
    return { ...bound, warnings: [...new Set([...warnings, ...roundedCategories(bound.content)])] };
  } catch (error) {
    const cure = ' Spark saves no input types: give some of the data with --data, or the option data.';
    if (error instanceof SchemaError && known.length === 0) throw new SchemaError(error.code, error.message + cure);
    throw inContext(`The Spark model at ${printable(folder)}`, error);
  }
}

/** A warning for each column that the stage makes in Spark and not here. It is an error if a stage reads one. */
function lackingOutputs({ type, params }: SavedStage, records: readonly StageRecord[]): string[] {
  return LACKING_OUTPUTS.filter((name) => params[name]).map((name) => {
    const column = String(params[name]);
    const fault = `${titleOf({ type }, 0, 1)}: shardfit lacks ${name}, so the model will not make the column ${quote(column)}`;
    if (!records.flatMap(columnsRead).some((read) => foldName(read) === foldName(column))) return `${fault}.`;
    throw new ModelError('MODEL_UNSUPPORTED', `${fault}, which another stage reads.`);
  });
}

/** Spark can learn which slots are categories from a column's metadata, which no saved model holds. */
function unmarkedCategories(stage: Transformer, schema: Schema): string[] {
  if (!(stage instanceof TreeModel)) return [];
  const { forest } = stage;
  const features = findField(schema, (stage.params as { featuresCol: string }).featuresCol);
  const marked = new Set<number>();
  let start = 0;
  for (const { size, levels } of features.segments ?? []) {
    if (levels) marked.add(start);
    start += size;
  }
  // Two levels are split alike as a number.
  const isUnmarked = (split: Split): boolean => 'levels' in split && split.numLevels > 2 && !marked.has(split.slot);
  const slots = forest.slots.filter((_, node) => !forest.isLeaf(node) && isUnmarked(forest.splitAt(node)));
  const names = [...new Set(slots.sort())].map((slot) => slotName(features, slot));
  if (names.length === 0) return [];
  const fault = `The model scores as it did, but a retraining here will take ${listNames(names)} for numbers, not categories.`;
  return [`${titleOf(stage, 0, 1)}: ${fault} Put an indexer before it.`];
}

/** Finds the inputs, stage by stage, and fills in what Spark keeps in its columns' metadata. */
function bind(
  given: readonly ImportedStage[],
  known: Schema,
  sizes: ReadonlyMap<string, number>,
  warnings: string[],
): Omit<Imported, 'warnings'> {
  const inputs: Field[] = [];
  const stages: Transformer[] = [];
  const flow = new Flow([]);
  const add = (field: Field): void => {
    inputs.push(field);
    flow.apply({ inputs: [], output: field });
  };
  const records = given.map((record, at): ImportedStage => {
    for (const field of missingInputs(record, flow.schema, known, sizes)) add(field);
    const label = guessedLabel(record);
    if (label && !lookUpField(flow.schema, label.name)) add(lookUpField(known, label.name) ?? label);
    const whole = withLevels(record, flow.schema);
    const stage = construct(classOf(whole), whole) as Transformer;
    stage.verify();
    const title = titleOf(whole, at, given.length);
    applyStage(flow, stage, title);
    stages.push(stage);
    const fault = MULTIPLYING.includes(stage.type) && productObstacle(stage, scoringFlow(inputs, stages));
    if (fault) throw new ModelError('MODEL_UNSUPPORTED', `${title} ${fault}.`);
    warnings.push(...unmarkedCategories(stage, flow.schema));
    return whole;
  });
  return { content: bindModel(inputs, records, classOf), records };
}

function withLevels(record: ImportedStage, schema: Schema): ImportedStage {
  const labelsOf = (name: string): readonly string[] | undefined => lookUpField(schema, name)?.levels?.labels;
  if (LAYOUTS[record.type]?.package === 'classification') {
    const classes = labelsOf((record.params as { labelCol: string }).labelCol);
    const { numClasses, pi, models, interceptVector } = record.fitted as Loose;
    const count = numClasses ?? Math.max(2, (pi ?? models ?? interceptVector ?? []).length);
    return classes?.length === count ? { ...record, fitted: { classes, ...record.fitted } } : record;
  }
  if (record.type !== 'OneHotEncoderModel' || record.fitted) return record;
  const [name] = columnsRead(record);
  const size = labelsOf(name)?.length;
  if (size !== undefined) return { ...record, fitted: { categorySizes: [size] } };
  throw new ModelError(
    'MODEL_UNSUPPORTED',
    `Its OneHotEncoder has no fit, and no StringIndexer says how many levels ${quote(name)} has.`,
  );
}
