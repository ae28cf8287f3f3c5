import { encodeRows } from '../api/dataset/actions.js';
import { modelStep } from '../api/dataset/pipeline-model.js';
import { lookUpField } from '../core/columns/schema.js';
import { ParamError } from '../core/errors.js';
import { plural, printable, quote } from '../core/wording.js';
import { type Plan, schemaAfter } from '../engine/passes/plan.js';
import type { SinkFormat } from '../io/sinks/index.js';
import { absolutePath, storeFor } from '../io/storage/index.js';
import { describeUnseen } from '../ml/categories/unseen-levels.js';
import type { ModelContent } from '../ml/model/format.js';
import { lastPredictor } from '../ml/model/last-predictor.js';
import { newColumn } from '../pipeline/contract/stage-columns.js';
import type { SlotStep } from '../pipeline/flow/slot.js';
import { type ModelFlags, openModel, type RunFlags, runOptions } from './flags.js';
import { openData, type ReadFlags, readOptions } from './read-flags.js';
import { modelAndData, type StackFlags, scorerOf } from './stack.js';
import { checkTarget } from './target.js';
import type { Terminal } from './terminal.js';
import { orFiltered } from './text-layout.js';

interface PredictFlags extends RunFlags, ModelFlags, ReadFlags, StackFlags {
  readonly data?: readonly string[];
  readonly out?: string;
  readonly escapeFormulas?: boolean;
  readonly drop?: readonly string[];
  readonly positiveProbability?: boolean;
}

export async function predict(given: string | undefined, givenFlags: PredictFlags, terminal: Terminal): Promise<void> {
  const [model, flags] = await modelAndData(given, givenFlags, terminal);
  const { out, drop = [], escapeFormulas } = flags;
  const format = out === undefined ? 'csv' : formatOf(out);
  const target = out === undefined ? undefined : absolutePath(out);
  const data = flags.data.map((path) => absolutePath(path));
  const content = await openModel(model, flags);
  const positive = flags.positiveProbability ? [positiveProbability(content)] : [];
  if (target) await checkTarget(target, [absolutePath(model), ...data]);

  const snapshot = await openData(data, readOptions(flags), flags, terminal, content.inputs, format);
  const unreadable = snapshot.schema.filter(({ type, carrier }) => type === 'unreadable' && !carrier);
  // What the model does not read goes first, so that old predictions can make way for new ones.
  const early = drop.filter((name) => lookUpField(snapshot.schema, name) && !lookUpField(content.inputs, name));
  const late = drop.filter((name) => !early.includes(name));
  const kept = schemaAfter(snapshot.schema, [{ op: 'drop', names: early }]);
  for (const { name } of positive) newColumn(kept, name);
  const plan: Plan = {
    source: { kind: 'pinned', snapshot },
    steps: [
      { op: 'drop', names: early },
      modelStep(content, true),
      ...positive,
      { op: 'drop', names: [...late, ...unreadable.map((field) => field.name)] },
    ],
  };
  const save = async (bytes: AsyncIterable<Uint8Array>): Promise<void> => {
    if (target) return storeFor(target).write(target, bytes);
    for await (const chunk of bytes) await terminal.write(chunk);
  };
  const engine = await scorerOf(flags, terminal);
  const options = {
    ...runOptions(flags, terminal),
    ...(engine && { engine }),
    // In a pipe, the reader's output shares the screen and a bar would garble it.
    ...(!target && { onProgress: undefined }),
  };
  const {
    rows,
    skippedRows,
    unseen = [],
  } = await encodeRows(plan, { format, options: { escapeFormulas } }, save, options);

  for (const { name, problem } of unreadable) {
    terminal.warn(`Column ${quote(name)} cannot be read, and is left out. ${problem}`);
  }
  for (const levels of unseen) {
    if (levels.warning) terminal.warn(levels.warning);
    else terminal.note(describeUnseen(levels));
  }
  if (skippedRows > 0) {
    terminal.warn(
      `Skipped ${plural(skippedRows, 'row')} with invalid values, as the model's handleInvalid asks${orFiltered(content)}.`,
    );
  }
  if (out) terminal.note(`Wrote ${plural(rows, 'row')} to ${printable(out)}.`);
}

function positiveProbability({ inputs, stages }: ModelContent): SlotStep {
  const { task, numClasses, probabilityCol } = lastPredictor(inputs, stages)?.predictor ?? {};
  if (numClasses === 2 && probabilityCol)
    return { op: 'slot', vector: probabilityCol, slot: 1, name: 'positiveProbability' };
  let fault = task === 'regression' ? 'is a regression' : 'gives no probabilities';
  if (numClasses !== undefined && numClasses !== 2) fault = `has ${plural(numClasses, 'class', 'classes')}`;
  throw new ParamError(
    'INVALID_PARAM',
    `--positive-probability needs a classifier of two classes, and this model ${fault}.`,
  );
}

function formatOf(out: string): SinkFormat {
  if (/\.csv$/i.test(out)) return 'csv';
  if (/\.(parquet|pq)$/i.test(out)) return 'parquet';
  throw new ParamError('INVALID_PARAM', `--out must end in .parquet or .csv, and ${quote(out)} does not.`);
}
