import { type Field, findField, lookUpField, type Schema } from '../../core/columns/schema.js';
import { ModelError } from '../../core/errors.js';
import { walk } from '../../core/sql/ast.js';
import { isRandom, parse, quoteName } from '../../core/sql/index.js';
import { type AddedColumn, parseStatement, statementFor } from '../../core/sql/statement.js';
import { foldName, quote } from '../../core/wording.js';
import { restore } from '../../engine/passes/catalogue.js';
import { OneVsRestModel } from '../../ml/classification/one-vs-rest.js';
import { RFormulaModel } from '../../ml/feature/r-formula.js';
import { SQLTransformer } from '../../ml/feature/sql-transformer.js';
import { VectorSlicer } from '../../ml/feature/vector-slicer.js';
import { applyStage, type ScoringFlow, scoringFlow } from '../../ml/model/chain.js';
import type { ModelContent } from '../../ml/model/format.js';
import { recordOf, type StageRecord, titleOf } from '../../ml/model/stage-records.js';
import { Bucketizer, DerivedColumn, IndexToString } from '../../ml/transformers.js';
import type { Transformer } from '../../pipeline/contract/stage.js';
import { Flow } from '../../pipeline/flow/flow.js';
import { asGbt, gbtObstacle, HALVED_MARGIN, isBoosted } from './boosted-as-gbt.js';
import { columnsRead } from './guess-inputs.js';
import { lacksSlotMetadata, productObstacle } from './interaction-inputs.js';
import { LAYOUTS } from './layouts.js';
import { roundedCategories } from './rounded-categories.js';
import { stageFolder } from './saved-stages.js';
import { metadataFile, writeStage } from './write-stage.js';

/** The types that a stage of Spark's refuses and ours takes, and the type to cast them to first. */
const CASTS: Readonly<Record<string, { readonly from: readonly string[]; readonly to: string }>> = {
  StringIndexerModel: { from: ['boolean', 'date', 'timestamp', 'null'], to: 'STRING' },
  Binarizer: { from: ['boolean', 'int', 'long', 'float', 'decimal'], to: 'DOUBLE' },
  Bucketizer: { from: ['boolean'], to: 'DOUBLE' },
  Interaction: { from: ['boolean'], to: 'DOUBLE' },
  OneHotEncoderModel: { from: ['boolean'], to: 'DOUBLE' },
  TargetEncoderModel: { from: ['boolean', 'decimal'], to: 'DOUBLE' },
};

interface SparkFiles {
  /** By path below the folder. The last is the one that makes it a model. */
  readonly files: ReadonlyMap<string, Uint8Array>;
  readonly warnings: readonly string[];
}

export async function sparkFiles(content: ModelContent): Promise<SparkFiles> {
  const { records, unfiltered } = sparkStages(content);
  const files = new Map<string, Uint8Array>();
  const uids = records.map(({ type }, at) => `${titleOf({ type }, 0, 1)}_shardfit${at + 1}`);
  for (const [at, record] of records.entries())
    await writeStage(files, stageFolder(at, records.length, uids[at]), record, uids[at]);
  files.set(
    'metadata/part-00000',
    metadataFile('PipelineModel', 'PipelineModel_shardfit', JSON.stringify({ stageUids: uids })),
  );
  const warnings = [...roundedCategories(content), ...unfiltered];
  if (records.some(({ type }) => type === 'TargetEncoderModel'))
    warnings.push('The model has a TargetEncoder, so it opens only in Spark 4 or newer.');
  if (content.stages.some(({ type }) => type === 'BoostedTreesClassificationModel')) warnings.push(HALVED_MARGIN);
  return { files, warnings };
}

/** The stages as Spark will have them. It raises one error that names all that Spark cannot express. */
function sparkStages({ inputs, stages: given }: ModelContent): { records: StageRecord[]; unfiltered: string[] } {
  const stages = withReplacedApart(given.flatMap(partsOf));
  const scored = scoringFlow(inputs, stages);
  const scoring = new Set(scored.operations.map(scored.ownerOf));
  const flow = new Flow(inputs);
  const faults: string[] = [];
  const records = stages.flatMap((stage, at) => {
    const title = titleOf(stage, at, stages.length);
    // Spark cannot leave a statement out when its column is missing, so one that only makes the label is not exported.
    // It does pass over an indexer whose column is missing.
    const isExported = scoring.has(stage) || stage.type === 'StringIndexerModel';
    const fault = isExported ? obstacle(stage, flow.schema, scored) : undefined;
    if (fault) faults.push(`${title} ${fault}`);
    const own =
      isExported && !fault
        ? translate(counterpart(stage, flow.schema), flow.schema, scoring.has(stage), at).flatMap((record) =>
            withFactorsPrepared(record, flow.schema, scored, at),
          )
        : [];
    applyStage(flow, stage, title);
    return own;
  });
  const unfiltered = stages.flatMap((stage) =>
    stage instanceof SQLTransformer && !scoring.has(stage)
      ? `${quote(stage.params.statement)} is left out, because it reads a column that scoring does not need. In Spark the model will keep every row.`
      : [],
  );
  if (faults.length === 0) return { records, unfiltered };
  throw new ModelError('MODEL_UNSUPPORTED', `Spark cannot express this model: ${faults.join('; ')}.`);
}

function partsOf(stage: Transformer): Transformer[] {
  return stage instanceof RFormulaModel ? stage.everyPart : stage instanceof SQLTransformer ? stage.parts : [stage];
}

/**
 * A prediction may be cast or bounded in place, by the stage after the one that makes it. Spark cannot replace a
 * column, so the first of the two gets a name of its own.
 */
function withReplacedApart(given: readonly Transformer[]): Transformer[] {
  const stages = [...given];
  for (const [at, maker] of given.entries()) {
    const next = given[at + 1];
    const isDecoder = maker instanceof IndexToString;
    if (!(next instanceof DerivedColumn) || !(isDecoder || maker.asPredictor()?.task === 'regression')) continue;
    const key = isDecoder ? 'outputCol' : 'predictionCol';
    const { outputCol, expression } = next.params;
    const record = recordOf(maker);
    if ((record.params as Record<string, unknown>)[key] !== outputCol) continue;
    const apart = `${outputCol}_${isDecoder ? 'text' : 'raw'}${at + 1}`;
    stages[at] = restore({ ...record, params: { ...record.params, [key]: apart } });
    const renamed = [...walk(parse(expression))]
      .flatMap((ast) => (ast.kind === 'column' && foldName(ast.name) === foldName(outputCol) ? ast : []))
      .sort((a, b) => b.at - a.at)
      .reduce((text, { at: from, end }) => text.slice(0, from) + quoteName(apart) + text.slice(end), expression);
    stages[at + 1] = new DerivedColumn({ ...next.params, expression: renamed });
  }
  return stages;
}

function counterpart(stage: Transformer, schema: Schema): StageRecord {
  if (stage instanceof VectorSlicer) {
    // Spark names slots in its own way.
    const { inputCol, outputCol } = stage.params;
    return { type: stage.type, params: { inputCol, outputCol, indices: stage.slotsIn(findField(schema, inputCol)) } };
  }
  return isBoosted(stage) ? asGbt(stage) : recordOf(stage);
}

function obstacle(stage: Transformer, schema: Schema, flow: ScoringFlow): string | undefined {
  const record = recordOf(stage);
  if (record.module !== undefined) return 'is a stage of your own';
  if (stage instanceof DerivedColumn) {
    const { outputCol, expression } = stage.params;
    if (lookUpField(schema, outputCol)) return `replaces the column ${quote(outputCol)}, where Spark can only add one`;
    return randomObstacle(expression);
  }
  if (stage instanceof SQLTransformer) return randomObstacle(parseStatement(stage.params.statement)?.where as string);
  if (stage instanceof OneVsRestModel && isBoosted(stage.models[0])) return 'holds boosted trees, which Spark lacks';
  if (isBoosted(stage)) {
    const fault = gbtObstacle(stage, schema, flow);
    if (fault) return fault;
  } else if (!Object.hasOwn(LAYOUTS, stage.type)) return 'has no counterpart in Spark';
  const fields = columnsRead(record).map((name) => findField(schema, name));
  const find = (test: (field: Field) => unknown, say: string): string | undefined => {
    const field = fields.find(test);
    return field && `reads ${quote(field.levels?.of ?? field.name)}, ${say}`;
  };
  if (stage.type === 'OneHotEncoderModel') {
    return (
      find(({ levels }) => levels?.labels.includes(''), 'one of whose levels is the empty text') ??
      find(({ levels }) => levels && levels.labels.length < 2, 'which has only one level')
    );
  }
  if (stage instanceof Bucketizer && stage.splitsArray.some((edges) => edges.length < 3)) return 'has only one bucket';
  if (stage.type === 'FeatureHasher')
    return find(({ type }) => type === 'date' || type === 'timestamp', 'which is a date or a time');
  return (
    find(({ name }) => /[.`]/.test(name), 'whose name Spark would take for a path') ??
    (stage.type === 'Interaction' ? productObstacle(stage, flow) : undefined)
  );
}

function randomObstacle(expression: string): string | undefined {
  return isRandom(parse(expression)) ? 'draws random numbers, and Spark would draw others' : undefined;
}

/**
 * Spark's `Interaction` takes a vector only with metadata for each slot, which an assembler of that one vector gives it.
 * It also refuses a column that is named twice, so a repeat is copied.
 */
function withFactorsPrepared(record: StageRecord, schema: Schema, flow: ScoringFlow, at: number): StageRecord[] {
  if (record.type !== 'Interaction') return [record];
  const before: StageRecord[] = [];
  const inputCols = columnsRead(record).map((name, place, names) => {
    const field = lookUpField(schema, name);
    const outputCol = `${name}_factor${at + 1}_${place + 1}`;
    if (field && lacksSlotMetadata(field, flow))
      before.push({ type: 'VectorAssembler', params: { inputCols: [name], outputCol } });
    else if (names.indexOf(name) < place) before.push(adding({ outputCol, expression: quoteName(name) }));
    else return name;
    return outputCol;
  });
  return [...before, { ...record, params: { ...record.params, inputCols } }];
}

function adding(column: AddedColumn): StageRecord {
  return { type: 'SQLTransformer', params: { statement: statementFor(column) } };
}

/** Names are made exact, since some of Spark's stages mind their case, and casts go in front where Spark needs them. */
function translate(record: StageRecord, schema: Schema, scores: boolean, at: number): StageRecord[] {
  if (record.type === 'DerivedColumn') return [adding(record.params as AddedColumn)];
  if (record.type === 'IndexToString') {
    // Spark's predictions do not carry their classes' names, as ours do.
    const { inputCol, labels } = record.params as { inputCol: string; labels?: readonly string[] };
    const { name, levels } = findField(schema, inputCol);
    return [{ ...record, params: { ...record.params, inputCol: name, labels: labels ?? levels?.labels } }];
  }
  const casts: StageRecord[] = [];
  const cast = CASTS[record.type];
  const exact = (given: string): string => {
    const { name, type } = findField(schema, given);
    if (!cast?.from.includes(type)) return record.type === 'FeatureHasher' ? given : name;
    const outputCol = `${name}_cast${at + 1}`;
    if (scores) casts.push(adding({ outputCol, expression: `CAST(${quoteName(name)} AS ${cast.to})` }));
    return outputCol;
  };
  const params = Object.entries(record.params).map(([key, value]) => {
    // Spark passes over an indexer whose column is missing, as the label is in scoring, but not one that skips rows.
    if (key === 'handleInvalid' && value === 'skip' && !scores) return [key, 'error'];
    if (key === 'inputCols') return [key, (value as string[]).map(exact)];
    return [key, ['inputCol', 'featuresCol', 'offsetCol'].includes(key) ? exact(value) : value];
  });
  return [...casts, { ...record, params: Object.fromEntries(params) }];
}
