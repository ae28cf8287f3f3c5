import { evaluateRows, rowsIn } from '../api/dataset/actions.js';
import { modelStep } from '../api/dataset/pipeline-model.js';
import { type Field, findField, lookUpField, type Schema } from '../core/columns/schema.js';
import { DataError, ParamError, SchemaError } from '../core/errors.js';
import { quoteName, referencedColumns } from '../core/sql/index.js';
import { formatCount, listNames, plural, printable, quote } from '../core/wording.js';
import { evaluatorFor } from '../engine/fit/evaluation-steps.js';
import { restore } from '../engine/passes/catalogue.js';
import { type Step, schemaAfter } from '../engine/passes/plan.js';
import { absolutePath } from '../io/storage/index.js';
import { hasValue } from '../jobs/auto/data-sample.js';
import { filterStep } from '../jobs/job/row-steps.js';
import { describeUnseen, unseenWarnings } from '../ml/categories/unseen-levels.js';
import { beforeFormula } from '../ml/feature/r-formula.js';
import { requireInputs } from '../ml/model/as-trained.js';
import type { ModelContent } from '../ml/model/format.js';
import { lastPredictor } from '../ml/model/last-predictor.js';
import { DerivedColumn } from '../ml/transformers.js';
import type { Request } from '../pipeline/aggregates/aggregate.js';
import type { Predictor } from '../pipeline/contract/predictor.js';
import type { Evaluator, Transformer } from '../pipeline/contract/stage.js';
import { type ModelFlags, openModel, type RunFlags, runOptions } from './flags.js';
import { openData, type ReadFlags, readOptions } from './read-flags.js';
import { modelAndData, type StackFlags } from './stack.js';
import type { Terminal } from './terminal.js';
import { metricPairs, orFiltered, pairLines } from './text-layout.js';

export interface MeasureFlags extends RunFlags, ModelFlags, ReadFlags {
  readonly data: readonly string[];
  readonly label?: string;
}

/** As they are given, when the stack may still supply the data. */
export type GivenFlags = Partial<MeasureFlags> & StackFlags;

interface EvaluateFlags extends GivenFlags {
  readonly json?: boolean;
}

interface Measured<Extra> extends Awaited<ReturnType<typeof evaluateRows<Extra>>> {
  readonly unlabelledRows: number;
  readonly metricName: string;
  readonly warnings: readonly string[];
}

export async function evaluate(
  given: string | undefined,
  givenFlags: EvaluateFlags,
  terminal: Terminal,
): Promise<void> {
  const [model, flags] = await modelAndData(given, givenFlags, terminal);
  const result = await measure(model, await openModel(model, flags), flags, terminal);
  const { rows, skippedRows, unlabelledRows, metricName, warnings } = result;
  // Of the rows that the metrics are about. The others are among `skippedRows`, and the warnings name their values.
  const scored = result.unseen?.filter(({ skipped }) => !skipped);
  const unseen = scored?.length ? scored : undefined;
  const metrics = result.metrics();
  if (flags.json)
    await terminal.printJson({
      rows,
      skippedRows,
      ...(unlabelledRows > 0 && { unlabelledRows }),
      unseen,
      metrics,
      warnings,
    });
  else await terminal.print(pairLines([['Rows', formatCount(rows)], ...metricPairs(metrics, metricName)]));
  for (const warning of warnings) terminal.warn(warning);
}

/** Scores the labelled rows of the data, and judges them. `alongside` may add an aggregate to that pass. */
export async function measure<Extra>(
  model: string,
  content: ModelContent,
  flags: MeasureFlags,
  terminal: Terminal,
  alongside?: (scored: Schema, predictor: Predictor | undefined, evaluator: Evaluator) => Request<Extra> | undefined,
): Promise<Measured<Extra>> {
  const predictor = lastPredictor(content.inputs, content.stages)?.predictor;
  const record = evaluatorFor(predictor);
  if (!record) {
    throw new ParamError('INVALID_PARAM', `${printable(model)} cannot be evaluated: none of its stages predicts.`);
  }
  const evaluator = restore<Evaluator>(record);
  const snapshot = await openData(
    flags.data.map((path) => absolutePath(path)),
    readOptions(flags),
    flags,
    terminal,
    content.inputs,
  );
  const { classes, name } = labelOf(content, evaluator) ?? {};
  if (name === undefined && flags.label !== undefined)
    throw new ParamError('INVALID_PARAM', `${printable(model)} has no label, so it is evaluated without --label.`);
  const other = name !== undefined && isOwnText(content, name, snapshot.schema, flags.label) ? undefined : flags.label;
  const steps =
    other === undefined || name === undefined
      ? asTrained(content, snapshot.schema)
      : withLabel(content, snapshot.schema, findField(snapshot.schema, other), name);
  const label = other ?? (name === undefined ? undefined : rawLabel(content, name));
  const labelled = label === undefined ? [] : [filterStep(hasValue(findField(snapshot.schema, label)))];
  // An expression may give a null a meaning, so a derived label is known to be missing only once it is worked out.
  const isDerived = label === undefined && name !== undefined && !classes;
  const derived = isDerived ? [filterStep(hasValue(findField(schemaAfter(snapshot.schema, steps), name)))] : [];

  const result = await evaluateRows(
    { source: { kind: 'pinned', snapshot }, steps: [...labelled, ...steps, ...derived] },
    evaluator,
    runOptions(flags, terminal),
    (scored) => alongside?.(scored, predictor, evaluator),
  );
  const { rows, skippedRows, unseen = [] } = result;
  const unlabelledRows = (await rowsIn(snapshot, runOptions(flags, terminal))) - rows - skippedRows;
  const cause = classes ? ` One cause is a ${quote(label ?? classes.of)} other than ${listNames(classes.labels)}.` : '';
  if (rows === 0 && skippedRows > 0) {
    const fault = `The model skipped every row, ${formatCount(skippedRows)} in all, as invalid.${cause}`;
    throw new DataError('NO_ROWS', [fault, ...unseen.map(describeUnseen)].join(' '));
  }
  const skips = `Skipped ${plural(skippedRows, 'row')} with invalid values${orFiltered(content)}, which the metrics leave out.${cause}`;
  const warnings = skippedRows > 0 ? [skips] : [];
  if (unlabelledRows > 0) warnings.push(`Left out ${plural(unlabelledRows, 'row')} without a label.`);
  warnings.push(...unseenWarnings(unseen));
  for (const levels of unseen) if (!levels.warning) terminal.note(describeUnseen(levels));
  return { ...result, unlabelledRows, metricName: evaluator.metricName, warnings };
}

/** Whether `given` is the text from which the model derives a label that is not text, so that naming it changes nothing. */
function isOwnText(content: ModelContent, name: string, schema: Schema, given: string | undefined): boolean {
  const stage = content.stages.find((each): each is DerivedColumn => derives(each, name));
  const field = given === undefined ? undefined : lookUpField(schema, given);
  if (!stage || field?.type !== 'string') return false;
  const sources = referencedColumns(stage.params.expression).map((source) => lookUpField(schema, source));
  const made = findField(schemaAfter(content.inputs, [modelStep(content)]), name);
  return made.type !== 'string' && sources.length === 1 && sources[0] === field;
}

/** The input that holds the true values, unless an expression makes them: that may give a null a meaning. */
function rawLabel(content: ModelContent, name: string): string | undefined {
  return content.stages.some((stage) => derives(stage, name)) ? undefined : lookUpField(content.inputs, name)?.name;
}

/** The label's name before any indexer, and the classes of one. Nothing if the evaluator reads no label. */
function labelOf(content: ModelContent, evaluator: Evaluator): { classes: Field['levels']; name: string } | undefined {
  const labelCol = evaluator.params.labelCol as string | undefined;
  if (labelCol === undefined) return undefined;
  const scored = schemaAfter(content.inputs, [modelStep(content)]);
  const { name, levels } = findField(scored, labelCol);
  return { classes: levels, name: findField(scored, levels?.of ?? beforeFormula(content, name)).name };
}

function derives(stage: Transformer, name: string): boolean {
  return stage instanceof DerivedColumn && stage.params.outputCol === name;
}

/** Only the model's inputs are selected, so that data which already holds predictions can be evaluated. */
function asTrained(content: ModelContent, schema: Schema): Step[] {
  const step = modelStep(content);
  for (const { name } of step.optional) {
    try {
      findField(schema, name);
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      throw new SchemaError(
        error.code,
        `${error.message} If another column holds the true values, give it as --label.`,
      );
    }
  }
  requireInputs(schema, content.inputs, content.inputs);
  return [{ op: 'select', names: content.inputs.map(({ name }) => findField(schema, name).name) }, step];
}

/** `given` stands in for the label: before its indexer, if it has one, and in place of its expression, if derived. */
function withLabel(content: ModelContent, schema: Schema, given: Field, name: string): Step[] {
  const others = content.inputs.filter((field) => field.name !== name);
  const trained = rawLabel(content, name) === undefined ? undefined : lookUpField(content.inputs, name);
  const step = modelStep({
    inputs: [...others, trained ?? { ...given, name }],
    stages: content.stages.filter((stage) => !derives(stage, name)),
  });
  const selected = others.filter((field) => !step.optional.includes(field) || lookUpField(schema, field.name));
  requireInputs(schema, selected, content.inputs);
  return [
    { op: 'withColumn', name, expression: quoteName(given.name), seed: 0 },
    { op: 'select', names: [...selected.map((field) => field.name), name] },
    step,
  ];
}
