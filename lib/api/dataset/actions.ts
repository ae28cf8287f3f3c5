/** What a dataset's actions do with its plan. */

import type { Batch } from '../../core/columns/batch.js';
import { requireReadable, type Schema } from '../../core/columns/schema.js';
import { evaluatorTap } from '../../engine/fit/evaluation-steps.js';
import { loadModules, toRecord } from '../../engine/passes/catalogue.js';
import { countTap, partialOf, type Tap, tap } from '../../engine/passes/pass.js';
import { type Plan, schemaAfter, stagesOf } from '../../engine/passes/plan.js';
import { ENGINE_AGGREGATES } from '../../engine/passes/prepared-pass.js';
import { passToRun, rescanAfter, wholeResult } from '../../engine/passes/rescan.js';
import { totalSkipped } from '../../engine/passes/skips.js';
import { fileThreads, runPass, type Scan, scanShards } from '../../engine/run-pass.js';
import type { EncodeArgs } from '../../io/sinks/encode.js';
import { loadSink, needsArrow } from '../../io/sinks/index.js';
import { boundFor, resolveSource, type Snapshot } from '../../io/sources/index.js';
import { countRows as countListedRows } from '../../io/sources/listing.js';
import { type UnseenLevels, unseenLevels } from '../../ml/categories/unseen-levels.js';
import { asStage } from '../../ml/model/chain.js';
import { type Request, request } from '../../pipeline/aggregates/aggregate.js';
import type { RunOptions } from '../../pipeline/contract/fitting.js';
import type { Evaluator } from '../../pipeline/contract/stage.js';
import { addUnseen, type UnseenCount } from '../../pipeline/flow/unseen.js';
import type { RowCeiling } from './heap-limits.js';

export async function resolvePlan(
  { source, steps }: Plan,
  options: RunOptions = {},
): Promise<{ snapshot: Snapshot; schema: Schema }> {
  const snapshot = await resolveSource(source, options.signal, steps, fileThreads(options));
  await loadModules(steps.flatMap(stagesOf));
  return { snapshot, schema: schemaAfter(snapshot.schema, steps) };
}

function scanOf({ steps }: Plan, { schema, shards }: Snapshot, task: string, ...taps: Tap[]): Scan {
  return { pass: { schema, steps: [...steps, ...taps], countsUnseen: true }, shards, number: 1, task };
}

const COUNT = countTap('rows');

function everyColumn(schema: Schema): string[] {
  return schema.map((field) => requireReadable(field).name);
}

/** Its shards say, unless delete files take some of their rows. */
export async function rowsIn(snapshot: Snapshot, options: RunOptions): Promise<number> {
  const isExact = !snapshot.shards.some((shard) => shard.kind === 'table' && shard.deleteFiles);
  return isExact
    ? countListedRows(snapshot.shards)
    : countRows({ source: { kind: 'pinned', snapshot }, steps: [] }, options);
}

export async function countRows(plan: Plan, options: RunOptions): Promise<number> {
  const { snapshot } = await resolvePlan(plan, options);
  return partialOf(await runPass(scanOf(plan, snapshot, 'counting', COUNT), options), COUNT);
}

/** The first `wanted` rows. It reads no further than it must, and stops at the first row over the ceiling. */
export async function takeRows(
  plan: Plan,
  wanted: number,
  options: RunOptions,
  ceilingOf?: (schema: Schema) => RowCeiling,
): Promise<{ schema: Schema; batches: Batch[]; unseen: UnseenLevels[] }> {
  const { snapshot, schema } = await resolvePlan(plan, options);
  const ceiling = ceilingOf?.(schema);
  const limit = ceiling ? Math.min(wanted, ceiling.rows + 1) : wanted;
  const collected = tap('batches', request(ENGINE_AGGREGATES, 'collect', everyColumn(schema), { limit }));
  const scan = scanOf(plan, snapshot, 'reading', collected);
  const batches: Batch[] = [];
  let left = limit;
  let unseen: UnseenCount[] = [];
  for await (const result of limit > 0 ? scanShards(scan, options) : []) {
    unseen = addUnseen([...unseen, ...(result.unseen ?? [])]);
    for (const batch of partialOf(result, collected)) {
      if (left > 0) batches.push({ ...batch, length: Math.min(left, batch.length) });
      left -= batch.length;
    }
    if (left <= 0) break;
  }
  if (ceiling && limit > ceiling.rows && left <= 0) throw ceiling.error;
  return { schema, batches, unseen: unseenLevels(unseen) };
}

/** How many rows an action met. */
export interface RowCounts {
  rows: number;
  /** Those that a stage with `handleInvalid: 'skip'` left out before. */
  skippedRows: number;
  /** The columns in which a model met values that training never saw. Absent if there are none. */
  unseen?: UnseenLevels[];
}

function withUnseen(counts: readonly UnseenCount[] | undefined): Pick<RowCounts, 'unseen'> {
  const unseen = unseenLevels(counts);
  return unseen.length > 0 ? { unseen } : {};
}

/** Runs every stage on every row, for its counts alone. */
export async function countUnseen(plan: Plan, options: RunOptions): Promise<UnseenLevels[]> {
  const { snapshot, schema } = await resolvePlan(plan, options);
  const inputs = schema.filter(({ type }) => type !== 'unreadable').map(({ name }) => name);
  const scan = scanOf(plan, snapshot, 'counting', { ...COUNT, inputs });
  return unseenLevels((await runPass(scan, options)).unseen);
}

/** Hands `consume` the rows as the bytes of one file, in order and in flat memory. */
export async function encodeRows(
  { source, steps }: Plan,
  args: EncodeArgs,
  consume: (bytes: AsyncIterable<Uint8Array>) => Promise<void>,
  options: RunOptions,
): Promise<RowCounts> {
  const plan: Plan = { source: boundFor(source, args.format), steps: [...steps, { op: 'carry' }] };
  const { snapshot, schema } = await resolvePlan(plan, options);
  const withArrow = needsArrow(schema);
  const encoded = tap<Uint8Array[]>('pieces', {
    aggregate: 'encode',
    inputs: everyColumn(schema),
    args: { ...args, withArrow },
  });
  const scan = scanOf(plan, snapshot, 'writing', encoded, COUNT);
  const counts = { rows: 0, skippedRows: 0 };
  let unseen: UnseenCount[] = [];
  async function* pieces(): AsyncGenerator<Uint8Array> {
    for await (const result of scanShards(scan, options)) {
      counts.rows += partialOf(result, COUNT);
      counts.skippedRows += totalSkipped(result.skipped);
      unseen = addUnseen([...unseen, ...(result.unseen ?? [])]);
      yield* partialOf(result, encoded);
    }
  }
  await consume((await loadSink(args.format, args.options, withArrow)).join(schema, pieces()));
  return { ...counts, ...withUnseen(unseen) };
}

/**
 * The evaluator's pass. Its metrics are worked out apart, since they may be undefined where the counts are not.
 * `alongside` may ask for one of the engine's aggregates in the same pass, whose partial is then `extra`.
 */
export async function evaluateRows<Extra>(
  plan: Plan,
  evaluator: Evaluator,
  options: RunOptions,
  alongside?: (schema: Schema) => Request<Extra> | undefined,
): Promise<RowCounts & { extra?: Extra; metrics(): Record<string, number> }> {
  const { snapshot, schema } = await resolvePlan(plan, options);
  const tallies = evaluatorTap('metrics', toRecord(evaluator), schema);
  const asked = alongside?.(schema);
  const extra = asked && tap('extra', asked);
  const scan = scanOf(plan, snapshot, 'evaluating', tallies, COUNT, ...(extra ? [extra] : []));
  const first = await runPass(scan, options);
  const rescan = await rescanAfter(scan.pass, first);
  const result = rescan
    ? wholeResult(rescan, await runPass({ ...scan, pass: passToRun(scan.pass, rescan), number: 2 }, options))
    : first;
  return {
    rows: partialOf(result, COUNT),
    extra: extra && partialOf(result, extra),
    skippedRows: totalSkipped(result.skipped),
    ...withUnseen(result.unseen),
    metrics: () => asStage(evaluator.type, () => evaluator.metrics(partialOf(result, tallies))),
  };
}
