/** Which slots of a model's features can be NaN. A stage that is not named here is taken to make NaN anywhere. */
import { vectorSize } from '../../core/columns/schema.js';
import type { ScoringFlow } from '../../ml/model/chain.js';
import { VectorAssembler, VectorIndexerModel } from '../../ml/transformers.js';
import type { Transformer } from '../../pipeline/contract/stage.js';
import type { OperationNode, Wire } from '../../pipeline/flow/flow.js';

const NEVER_MISSING = [
  'StringIndexerModel',
  'OneHotEncoderModel',
  'TargetEncoderModel',
  'CountVectorizerModel',
  'HashingTF',
];
const SCALERS = ['MaxAbsScalerModel', 'MinMaxScalerModel', 'RobustScalerModel', 'StandardScalerModel', 'IDFModel'];

/** Makes the function that says whether NaN can reach a slot of the vector that `model` scores. */
export function missingTest({ operations, stageOf }: ScoringFlow, model: Transformer): (slot: number) => boolean {
  const makers = new Map(operations.map((node) => [node.output?.id, node]));

  /** Or null, which an assembler turns into NaN. */
  const canBeMissing = ({ id }: Wire, slot: number): boolean => {
    const node = makers.get(id);
    const stage = node && stageOf(node);
    if (!node || !stage) return true;
    if (NEVER_MISSING.includes(stage.type)) return false;
    if (SCALERS.includes(stage.type)) return canBeMissing(node.inputs[0], slot);
    if (stage instanceof VectorIndexerModel)
      return stage.fitted.sizes[slot] === 0 && canBeMissing(node.inputs[0], slot);
    if (!(stage instanceof VectorAssembler)) return true;
    const [input, at] = inputAt(node, slot);
    // An assembler looks for NaN in a number, but not inside a vector.
    return (stage.params.handleInvalid === 'keep' || input.field.type === 'vector') && canBeMissing(input, at);
  };

  const [features] = (operations.find((node) => stageOf(node) === model) as OperationNode).inputs;
  return (slot) => canBeMissing(features, slot);
}

/** The column that an assembled slot comes from, and its place there. */
function inputAt({ inputs }: OperationNode, slot: number): [Wire, number] {
  let [index, at] = [0, slot];
  for (; at >= (vectorSize(inputs[index].field) ?? 1); index++) at -= vectorSize(inputs[index].field) ?? 1;
  return [inputs[index], at];
}
