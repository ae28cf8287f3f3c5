/** Spark's `Interaction` goes by its inputs' metadata, which does not always say what our schema does. */
import type { Field } from '../../core/columns/schema.js';
import { quote } from '../../core/wording.js';
import type { ScoringFlow } from '../../ml/model/chain.js';
import type { Transformer } from '../../pipeline/contract/stage.js';
import type { Wire } from '../../pipeline/flow/flow.js';

/** A category is still one in their outputs. */
const KEEP_CATEGORIES = ['VectorAssembler', 'VectorSlicer', 'VarianceThresholdSelectorModel'];
/** They always describe each slot of their outputs. Most others give only the size. */
const DESCRIBE_SLOTS = ['VectorAssembler', 'OneHotEncoderModel', 'Interaction', 'VectorIndexerModel'];

/** Why the stage's products would not be the same in Spark, if it multiplies a prediction that only one side takes for a category. */
export function productObstacle(
  stage: Transformer,
  { allOperations, stageOf, ownerOf }: ScoringFlow,
): string | undefined {
  const predictions = new Map<Wire['id'], string | undefined>();
  for (const node of allOperations) {
    const { inputs, output, operation } = node;
    const part = stageOf(node);
    if (!part || !output) continue;
    const name = inputs.map(({ id }) => predictions.get(id)).find(Boolean);
    if (name && part.type === 'Interaction' && ownerOf(node) === stage)
      return `multiplies ${quote(name)}, which only one of Spark and shardfit takes for a category (one-hot encode it first)`;
    if (isDisputed(output.field, part)) predictions.set(output.id, output.field.name);
    else if (operation.copies || KEEP_CATEGORIES.includes(part.type)) predictions.set(output.id, name);
  }
  return undefined;
}

/**
 * To Spark every predicted class or cluster is a category, and to us only the class of an indexed label. A `OneVsRest`'s
 * is one in Scala, and is none in PySpark.
 */
function isDisputed({ name, levels }: Field, maker: Transformer): boolean {
  const { task, predictionCol } = maker.asPredictor() ?? {};
  if (name !== predictionCol || (task !== 'classification' && task !== 'clustering')) return false;
  return !levels || maker.type === 'OneVsRestModel';
}

/** Whether Spark may know only the size of this vector, in which case its `Interaction` refuses it. */
export function lacksSlotMetadata({ name, type, segments }: Field, { allOperations, stageOf }: ScoringFlow): boolean {
  // A category among its slots can only have come with their metadata.
  if (type !== 'vector' || segments?.some(({ levels }) => levels)) return false;
  const maker = allOperations.findLast(({ output }) => output?.field.name === name);
  return !(maker && DESCRIBE_SLOTS.includes(stageOf(maker)?.type ?? ''));
}
