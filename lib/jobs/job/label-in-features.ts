import { lookUpField } from '../../core/columns/schema.js';
import { quote } from '../../core/wording.js';
import { labelName } from '../../ml/classification/classes.js';
import { applyStages, scoringFlow } from '../../ml/model/chain.js';
import type { ModelContent } from '../../ml/model/format.js';
import { lastPredictor } from '../../ml/model/last-predictor.js';
import { Flow } from '../../pipeline/flow/flow.js';

/** A warning if the model needs its label in order to predict, as when every column was assembled. */
export function labelInFeatures({ inputs, stages }: ModelContent): string[] {
  const last = lastPredictor(inputs, stages);
  const labelCol = last?.predictor.labelCol;
  if (!last || labelCol === undefined) return [];
  const flow = new Flow(inputs);
  applyStages(flow, stages.slice(0, last.index));
  const label = lookUpField(inputs, labelName(flow.schema, labelCol));
  const { reads } = scoringFlow(inputs, stages.slice(0, last.index + 1));
  if (!label || !reads.some(({ field }) => field.name === label.name)) return [];
  return [`The label ${quote(label.name)} is among the features, so the metrics mean nothing. Take it out of them.`];
}
