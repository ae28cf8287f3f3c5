/** One of Spark's saved stages, as records of ours. */
import { type ModelError, ShardfitError } from '../../core/errors.js';
import { listNames, printable } from '../../core/wording.js';
import { classOf } from '../../engine/passes/catalogue.js';
import { joinPath } from '../../io/storage/paths.js';
import { classifierParams } from '../../ml/classification/classifier.js';
import { SQLTransformer, statementFault } from '../../ml/feature/sql-transformer.js';
import type { StageRecord } from '../../ml/model/stage-records.js';
import { estimatorTypeOf, recordOf, titleOf } from '../../ml/model/stage-records.js';
import { BINARY_MODELS } from '../../ml/one-vs-rest/classifier-param.js';
import type { DataRow } from './fitted-tables.js';
import { readRows } from './fitted-tables.js';
import type { Loose } from './layout.js';
import { LAYOUTS } from './layouts.js';
import { paramsFrom } from './param-maps.js';
import type { SavedStage } from './saved-stages.js';
import { damaged, savedStages } from './saved-stages.js';

export interface ImportedStage extends StageRecord {
  readonly uid: string;
}

/** Nothing if the stage can be imported. Otherwise what to say after its name, which may be enough. */
export async function obstacle(stage: SavedStage): Promise<string | undefined> {
  const { className, type, params, sparkVersion } = stage;
  if (!className.startsWith('org.apache.spark.ml.')) return ` (${printable(className)}, which is not Spark's own)`;
  if (type === 'SQLTransformer') {
    const fault = statementFault(String(params.statement));
    return fault && ` whose statement ${fault}`;
  }
  if (type === 'VectorSizeHint') return params.handleInvalid === 'skip' ? ' with handleInvalid skip' : undefined;
  if (type === 'HashingTF' && Number.parseInt(sparkVersion, 10) < 3)
    return ' with the hash that Spark had before version 3';
  if (type === 'OneVsRestModel') {
    const [first] = await partsOf(stage, 'model_0');
    const why = await obstacle(first);
    return why === undefined ? undefined : ` of ${printable(first.type)}${why}`;
  }
  if (Object.hasOwn(LAYOUTS, type) || isOldEncoder(stage)) return undefined;
  return type === 'Pipeline' || Object.keys(LAYOUTS).some((model) => estimatorTypeOf(model) === type)
    ? ', which is not fitted: save what fit returns'
    : '';
}

/** Until Spark 3 there was also an encoder with no fit, which took its size from the indexer before it. */
function isOldEncoder({ type, params }: SavedStage): boolean {
  return type === 'OneHotEncoder' && !('handleInvalid' in params);
}

function partsOf({ folder }: SavedStage, name: string): Promise<SavedStage[]> {
  return savedStages(joinPath(folder, name));
}

/** The sizes of vector columns that the stage vouches for, by name. */
export async function sizeHints(stage: SavedStage): Promise<[string, number][]> {
  const stages = stage.type === 'RFormulaModel' ? await partsOf(stage, 'pipelineModel') : [stage];
  return stages
    .filter(({ type }) => type === 'VectorSizeHint')
    .map(({ params }) => [params.inputCol as string, params.size as number]);
}

export async function recordsOf(stage: SavedStage, warnings: string[]): Promise<ImportedStage[]> {
  const { uid, sparkVersion } = stage;
  if (stage.type === 'VectorSizeHint') return [];
  if (stage.type !== 'SQLTransformer') return [{ uid, ...(await recordOfSaved(stage, warnings)) }];
  if (Number.parseInt(sparkVersion, 10) < 4) {
    warnings.push(
      `SQLTransformer: Spark ${printable(sparkVersion)} gave null for a division by 0 or a bad cast. Here, as in Spark 4, they are errors.`,
    );
  }
  return new SQLTransformer({ statement: String(stage.params.statement) }).parts.map((part) => ({
    uid,
    ...recordOf(part),
  }));
}

async function recordOfSaved(stage: SavedStage, warnings: string[]): Promise<StageRecord> {
  const { folder } = stage;
  const type = isOldEncoder(stage) ? 'OneHotEncoderModel' : stage.type;
  const { read, readParams = (same) => same, tables: names = [] } = LAYOUTS[type];
  const { params, dropped } = paramsFrom({ ...stage, params: readParams(stage.params) }, classOf({ type }));
  if (dropped.length > 0)
    warnings.push(
      `${titleOf({ type }, 0, 1)}: The model scores as it did, but a retraining here will lack ${listNames(dropped)}.`,
    );
  if (type === 'OneVsRestModel') return oneVsRest(stage, params, warnings);
  if (type === 'RFormulaModel') return { type, params, fitted: await formula(stage, params) };
  if (!read || isOldEncoder(stage)) return { type, params };
  const rows = await readRows(joinPath(folder, 'data'));
  const tables: Record<string, DataRow[]> = {};
  for (const name of names) tables[name] = await readRows(joinPath(folder, name));
  try {
    return { type, params, fitted: read(rows, params, { metadata: stage.metadata, tables }) };
  } catch (error) {
    throw error instanceof ShardfitError ? error : lacksData(stage);
  }
}

function lacksData({ folder }: SavedStage): ModelError {
  return damaged(folder, 'its data lacks some of what Spark writes');
}

/** Each class's model has the classifier's parameters, but for the columns that Spark gave it. */
async function oneVsRest(stage: SavedStage, params: object, warnings: string[]): Promise<StageRecord> {
  const models: StageRecord[] = [];
  for (let k = 0; k < Number(stage.metadata.numClasses); k++) {
    const [saved] = await partsOf(stage, `model_${k}`);
    if (
      !BINARY_MODELS.has(estimatorTypeOf(saved.type)) ||
      !Object.hasOwn(LAYOUTS, saved.type) ||
      saved.type !== (models[0] ?? saved).type
    )
      throw lacksData(stage);
    models.push(await recordOfSaved(saved, warnings));
  }
  if (models.length === 0) throw lacksData(stage);
  const specs = classOf(models[0]).params;
  const own = Object.entries(models[0].params).filter(
    ([name, value]) => !Object.hasOwn(classifierParams, name) && value !== specs[name].default,
  );
  const classifier = { type: estimatorTypeOf(models[0].type), ...Object.fromEntries(own) };
  return {
    type: stage.type,
    params: { classifier, ...params },
    fitted: { models: models.map(({ fitted }) => fitted) },
  };
}

/** Of the pipeline within it only the indexers are read, since the other stages follow from the terms. */
async function formula(stage: SavedStage, { labelCol }: Loose): Promise<object> {
  const [{ label, terms, hasIntercept } = {}] = await readRows(joinPath(stage.folder, 'data'));
  if (!Array.isArray(terms)) throw lacksData(stage);
  const levels = new Map<string, string[]>();
  let classes: string[] | undefined;
  for (const part of await partsOf(stage, 'pipelineModel')) {
    if (part.type !== 'StringIndexerModel') continue;
    const [labels] = ((await recordOfSaved(part, [])).fitted as Loose).labelsArray;
    if (part.params.outputCol === labelCol) classes = labels;
    else levels.set(part.params.inputCol as string, labels);
  }
  const indexed = [...levels.keys()].sort();
  return { label, terms, hasIntercept, indexed, levels: indexed.map((name) => levels.get(name)), classes };
}
