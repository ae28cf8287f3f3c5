/** Gathers the derived columns and the stages of a job file, under names that no column of the data has. */

import { type Field, type Schema, typeName } from '../../core/columns/schema.js';
import { quoteName } from '../../core/sql/index.js';
import { foldName, quote } from '../../core/wording.js';
import type { Choice, Feature } from './choice.js';
import type { LabelChoice } from './choose-task.js';

export interface Entry {
  readonly why: string;
  readonly value: object;
}

export interface DraftPipeline {
  readonly columns: readonly (readonly [name: string, expression: string])[];
  readonly stages: readonly Entry[];
  /** Which of the stages is the learner. */
  readonly learnerAt: number;
  readonly tuning?: Entry;
  readonly choices: readonly Choice[];
}

/** A feature, and the column that holds it by now. */
export interface Placed extends Feature {
  readonly column: string;
}

export function columnsOf(features: readonly Placed[]): string[] {
  return features.map(({ column }) => column);
}

/** The pipeline with other parameters for its learner. */
export function withLearnerParams(pipeline: DraftPipeline, params: object): DraftPipeline {
  const { stages, learnerAt } = pipeline;
  const { why, value } = stages[learnerAt];
  return { ...pipeline, stages: stages.with(learnerAt, { why, value: { ...value, ...params } }) };
}

/** A name that is not among the folded names that are taken, and joins them. */
export function freshName(wish: string, taken: Set<string>): string {
  let name = wish;
  for (let copy = 2; taken.has(foldName(name)); copy++) name = `${wish}_${copy}`;
  taken.add(foldName(name));
  return name;
}

export class PipelineBuilder {
  readonly #columns: [string, string][] = [];
  readonly #stages: Entry[] = [];
  readonly #taken: Set<string>;
  readonly #prediction: string;
  #classes: string | undefined;

  constructor(
    schema: Schema,
    private readonly label: Field,
    private readonly choice: LabelChoice,
  ) {
    this.#taken = new Set(schema.map(({ name }) => foldName(name)));
    this.#prediction = this.fresh('prediction');
  }

  /** A name that no column has, in any case. */
  fresh(wish: string): string {
    return freshName(wish, this.#taken);
  }

  /** Gives the new column's name. */
  derive(wish: string, expression: string): string {
    const column = this.fresh(wish);
    this.#columns.push([column, expression]);
    return column;
  }

  /** Derives the columns of those that need it. */
  place(features: readonly Feature[]): (kind: Feature['kind']) => Placed[] {
    const placed = features.map((feature) => {
      const { kind, name, expression } = feature;
      const wish = this.#taken.has(foldName(name)) ? `${name}_${kind === 'prose' ? 'text' : 'double'}` : name;
      return { ...feature, column: expression === undefined ? name : this.derive(wish, expression) };
    });
    return (kind) => placed.filter((feature) => feature.kind === kind);
  }

  /** Adds a stage of one output, and gives that column's name. */
  add(type: string, input: string | readonly string[], wish: string, params: object, why: string): string {
    const outputCol = this.fresh(wish);
    const inputs = typeof input === 'string' ? { inputCol: input } : { inputCols: input };
    this.#stages.push({ why, value: { type, ...inputs, outputCol, ...params } });
    return outputCol;
  }

  /** Adds a stage with an output for each input, unless there are none. */
  each(type: string, inputs: readonly Placed[], suffix: string, params: object, why: string): Placed[] {
    const outputs = inputs.map((input) => ({ ...input, column: this.fresh(`${input.name}_${suffix}`) }));
    const [inputCols, outputCols] = [inputs, outputs].map(columnsOf);
    if (inputs.length > 0) this.#stages.push({ why, value: { type, inputCols, outputCols, ...params } });
    return outputs;
  }

  indexLevels(categories: readonly Placed[]): Placed[] {
    const why = 'Nulls and unseen levels share one index.';
    return this.each('StringIndexer', categories, 'index', { handleInvalid: 'keep' }, why);
  }

  /** The label as a number. Classes get their indexer when this is first asked for. */
  labelColumn(): string {
    const { label, choice } = this;
    if (choice.task === 'regression') return label.name;
    const order = { stringOrderType: choice.order, handleInvalid: 'skip' };
    const why = 'Numbers the classes. Of two, the second is the positive one.';
    this.#classes ??= this.add('StringIndexer', label.name, `${label.name}_class`, order, why);
    return this.#classes;
  }

  /** Ends the pipeline with the learner. With `hasFloor`, a prediction below 0 becomes 0. */
  finish({ why, value }: Entry, choices: readonly Choice[], hasFloor = false): DraftPipeline {
    const { label } = this;
    const labelCol = this.labelColumn();
    const prediction = this.#prediction;
    const isQuantity = this.choice.task === 'regression';
    const predictionCol = isQuantity ? prediction : this.fresh('predictedIndex');
    const scores = !isQuantity && {
      probabilityCol: this.fresh('probability'),
      rawPredictionCol: this.fresh('rawPrediction'),
    };
    const learnerAt = this.#stages.push({ why, value: { ...value, labelCol, predictionCol, ...scores } }) - 1;
    const replace = (expression: string, purpose: string): unknown =>
      this.#stages.push({ why: purpose, value: { type: 'DerivedColumn', outputCol: prediction, expression } });
    if (!isQuantity) {
      const back = { type: 'IndexToString', inputCol: predictionCol, outputCol: prediction };
      this.#stages.push({ why: "Back to the label's own values.", value: back });
      const type = label.type === 'long' ? 'bigint' : typeName(label);
      if (label.type !== 'string')
        replace(`CAST(${quoteName(prediction)} AS ${type.toUpperCase()})`, "Back to the label's own type.");
    }
    if (hasFloor) replace(`greatest(${quoteName(prediction)}, 0D)`, 'No training label is below 0.');

    const holds = isQuantity
      ? `a double${hasFloor ? ', never below 0, as no label is' : ''}`
      : `the label's own values, as ${typeName(label)}`;
    const taken = prediction === 'prediction' ? '' : '. The data has a column "prediction" already';
    const output = { subject: 'Predictions', choice: `in ${quote(prediction)}`, reason: holds + taken };
    return { columns: this.#columns, stages: this.#stages, learnerAt, choices: [...choices, output] };
  }
}
