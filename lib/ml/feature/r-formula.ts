import { type Field, findField, isNumeric, lookUpField, type Schema } from '../../core/columns/schema.js';
import { ParamError } from '../../core/errors.js';
import { quote } from '../../core/wording.js';
import { request } from '../../pipeline/aggregates/aggregate.js';
import { abridge } from '../../pipeline/contract/display.js';
import type { FitContext, FitStep } from '../../pipeline/contract/fitting.js';
import { type Options, param } from '../../pipeline/contract/params.js';
import { ROW_TIME } from '../../pipeline/contract/row-time.js';
import { Estimator, Model, type Transformer } from '../../pipeline/contract/stage.js';
import { newColumn, wrongType } from '../../pipeline/contract/stage-columns.js';
import { Flow } from '../../pipeline/flow/flow.js';
import type { Operation } from '../../pipeline/flow/operation.js';
import type { Rarity } from '../../pipeline/flow/unseen.js';
import { labelCounts } from '../categories/label-counts.js';
import type { SortedLabels } from '../categories/sorted-labels.js';
import {
  encoders,
  type Indexing,
  indexesLabel,
  labelCast,
  labelIndexer,
  termIndexer,
  textColumns,
} from '../formula/encoding.js';
import { type Formula, resolveFormula } from '../formula/formula.js';
import { applyPart, asStage } from '../model/chain.js';
import { StringIndexer, StringIndexerModel } from './string-indexer.js';

const params = {
  formula: param.text(
    'Such as y ~ a + b + a:b. A dot stands for all other columns, a minus takes a term out, a * b is a + b + a:b, and (a + b)^2 crosses up to a degree.',
  ),
  featuresCol: param.withDefault(param.column('The vector column to make.'), 'features'),
  labelCol: param.withDefault(
    param.column('The label to make, as a number. If the column is there already, it is left alone.'),
    'label',
  ),
  forceIndexLabel: param.withDefault(
    param.flag('Whether a numeric label is indexed too, as one of text always is.'),
    false,
  ),
  handleInvalid: param.withDefault(
    param.choice('For null, NaN or an unseen level: raise an error, skip the row, or keep it.', [
      'error',
      'skip',
      'keep',
    ]),
    'error',
  ),
  stringIndexerOrderType: param.withDefault(
    param.choice('The order of the levels of text among the terms. The last is the one that is dropped.', [
      'frequencyDesc',
      'frequencyAsc',
      'alphabetDesc',
      'alphabetAsc',
    ]),
    'frequencyDesc',
  ),
};

const texts = param.list(param.text(''), 0);

const fitted = {
  label: param.text('The column before the tilde, if there is one.'),
  terms: param.list({ ...param.list(param.text('')), doc: 'The columns of each term.' }),
  hasIntercept: param.flag('Whether the formula has an intercept.'),
  indexed: { ...texts, doc: 'The columns of text among the terms.' },
  levels: param.list({ ...texts, doc: 'The levels of each of those, by index.' }, 0),
  classes: param.optional({ ...texts, doc: 'The levels of the label, if it is indexed.' }),
};

type Results = { counts: SortedLabels[] };
type Step = FitStep<RFormulaModel, null, Results>;

/** Makes the features and the label from a formula in R's style. Text is indexed and one-hot encoded, and numbers go in as they are. */
export class RFormula extends Estimator<typeof params, RFormulaModel, null, Results> {
  static override readonly type = 'RFormula';
  static override readonly params = params;
  static override readonly aggregates = { labelCounts };

  constructor(options: Options<typeof params>) {
    super(options);
    asStage('RFormula', () => resolveFormula(this.params.formula, []));
  }

  outline(schema: Schema): Operation[] {
    const { featuresCol, handleInvalid } = this.params;
    const formula = this.#resolve(schema);
    const fields = [...new Set(formula.terms.flat())].map((name) => findField(schema, name));
    const unfit = fields.find((field) => !isTerm(field));
    if (unfit) throw wrongType(unfit, 'a number, a boolean, text or a vector', 'Derive one of those from it first.');
    const features: Operation = {
      inputs: fields.map(({ name }) => name),
      output: { name: newColumn(schema, featuresCol), type: 'vector' },
      dropsRows: handleInvalid === 'skip',
    };
    if (formula.label !== '') findField(schema, formula.label);
    const label = indexesLabel(formula, this.params, schema)
      ? [new StringIndexer(labelIndexer(formula, this.params))]
      : labelCast(formula, this.params, schema);
    return [features, ...label.flatMap((part) => applyPart(new Flow(schema), part))];
  }

  /** The label too, even where a column that is there already takes its place. */
  override trainingInputs(schema: Schema): string[] {
    const labels = [this.#resolve(schema).label, this.params.labelCol].flatMap(
      (name) => lookUpField(schema, name)?.name ?? [],
    );
    return [...super.trainingInputs(schema), ...labels];
  }

  start(context: FitContext): Step {
    const { schema, budget } = context;
    const inputs = this.#indexers(schema).map(({ params: { inputCol } }) => findField(schema, inputCol as string).name);
    if (inputs.length === 0) return this.advance(null, { counts: [] }, context);
    return {
      state: null,
      requests: { counts: request({ labelCounts }, 'labelCounts', inputs, { budget, columns: inputs }) },
    };
  }

  advance(_: null, { counts }: Results, { schema }: FitContext): Step {
    const formula = this.#resolve(schema);
    const indexed = textColumns(formula, schema);
    const steps = this.#indexers(schema).map((indexer, at) => indexer.advance(null, { counts: [counts[at]] }));
    const models = steps.map((step) => (step as { model: StringIndexerModel }).model);
    const levels = models.map(({ labels }) => labels);
    const model = new RFormulaModel(this.params, {
      ...formula,
      indexed,
      levels: levels.slice(0, indexed.length),
      classes: levels[indexed.length],
    });
    if (models.length > 0) model.rarity = models.flatMap(({ rarity = [] }) => rarity);
    return {
      model,
      warnings: [...this.#displaced(formula, schema), ...steps.flatMap(({ warnings = [] }) => warnings)],
    };
  }

  #displaced({ label }: Formula, schema: Schema): string[] {
    const existing = lookUpField(schema, this.params.labelCol);
    if (label === '' || !existing || existing === findField(schema, label)) return [];
    return [
      `The column ${quote(existing.name)} is there already, so as in Spark it stays the label, and ${quote(label)} is not used. Set labelCol to a new name.`,
    ];
  }

  #resolve(schema: Schema): Formula {
    const formula = resolveFormula(
      this.params.formula,
      schema.filter((field) => isTerm(field) && field.name !== ROW_TIME).map(({ name }) => name),
    );
    if (formula.terms.length > 0) return formula;
    throw new ParamError(
      'INVALID_PARAM',
      `The formula ${quote(this.params.formula)} leaves no term to make features from.`,
    );
  }

  /** Those of the terms, and last any of the label. */
  #indexers(schema: Schema): StringIndexer[] {
    const formula = this.#resolve(schema);
    const indexers = textColumns(formula, schema).map((name, at) => termIndexer(this.params, name, at));
    if (indexesLabel(formula, this.params, schema)) indexers.push(labelIndexer(formula, this.params));
    return indexers.map((options) => new StringIndexer(options));
  }
}

function isTerm(field: Field): boolean {
  return isNumeric(field) || field.type === 'boolean' || field.type === 'string' || field.type === 'vector';
}

export class RFormulaModel extends Model<typeof params, typeof fitted> {
  static override readonly type = 'RFormulaModel';
  static override readonly params = params;
  static override readonly fitted = fitted;

  /** @internal As an indexer's, for each of `indexed` and then the label. */
  declare rarity?: readonly Rarity[];
  #parts: { features: Transformer[]; label?: StringIndexerModel } | undefined;

  /** @internal The stages that make the features, and any indexer of the label. */
  get parts(): { readonly features: readonly Transformer[]; readonly label?: StringIndexerModel } {
    const { indexed, levels, classes } = this.fitted;
    if (indexed.length !== levels.length)
      throw new ParamError('INVALID_PARAM', 'levels must hold one list for each of indexed.');
    const fit = (own: Indexing, labels: readonly string[], at: number): StringIndexerModel =>
      Object.assign(
        new StringIndexerModel(own, { labelsArray: [labels] }),
        this.rarity && { rarity: [this.rarity[at]] },
      );
    if (!this.#parts) {
      const indexers = new Map(
        indexed.map((name, at) => [name, fit(termIndexer(this.params, name, at), levels[at], at)]),
      );
      this.#parts = {
        features: [...indexers.values(), ...encoders(this.fitted, this.params, indexers)],
        label: classes && fit(labelIndexer(this.fitted, this.params), classes, indexed.length),
      };
    }
    return this.#parts;
  }

  /** @internal */
  get everyPart(): Transformer[] {
    const { features, label } = this.parts;
    return [...features, ...(label ? [label] : [])];
  }

  operations(schema: Schema): Operation[] {
    const { features, label } = this.parts;
    const flow = new Flow(schema);
    const making = features.flatMap((part) => applyPart(flow, part));
    const labelling =
      label && lookUpField(schema, this.fitted.label) ? [label] : labelCast(this.fitted, this.params, schema);
    return [
      ...making.map((operation, at) => ({ ...operation, isTemporary: at < making.length - 1 })),
      ...labelling.flatMap((part) => applyPart(flow, part)),
    ];
  }

  override verify(): void {
    for (const part of this.parts.features) part.verify();
  }

  override largestColumn(): string | undefined {
    const sizes = this.fitted.levels.map(({ length }) => length);
    return this.fitted.indexed[sizes.indexOf(Math.max(...sizes))];
  }

  override describe(): Record<string, unknown> {
    const { formula, featuresCol, labelCol, handleInvalid } = this.params;
    const { terms, classes } = this.fitted;
    return {
      formula,
      featuresCol,
      labelCol,
      handleInvalid,
      terms: abridge(terms.map((term) => term.join(':'))),
      ...(classes && { classes: abridge(classes) }),
    };
  }
}

/** The column that a formula among the `stages` makes the label `name` from, or else that name. */
export function beforeFormula(
  { inputs, stages }: { readonly inputs: Schema; readonly stages: readonly Transformer[] },
  name: string,
): string {
  const maker = stages.find((stage) => stage instanceof RFormulaModel && stage.params.labelCol === name) as
    | RFormulaModel
    | undefined;
  return (!lookUpField(inputs, name) && maker?.fitted.label) || name;
}
