import { setImmediate as yieldToEvents } from 'node:timers/promises';
import type { Batch } from '../../core/columns/batch.js';
import { type Field, isSparse, type Schema } from '../../core/columns/schema.js';
import { copyRange, inBatches } from '../../core/columns/take.js';
import { throwIfCancelled } from '../../core/errors.js';
import type { StageRecord } from '../../ml/model/stage-records.js';
import { type Request, type Requests, request, resultsOf } from '../../pipeline/aggregates/aggregate.js';
import { type RowSample, tableOf } from '../../pipeline/aggregates/sample.js';
import type { Sample } from '../../pipeline/contract/fitting.js';
import type { Estimator } from '../../pipeline/contract/stage.js';
import { type Flow, type FlowNode, prune } from '../../pipeline/flow/flow.js';
import { Program } from '../../pipeline/flow/program.js';
import { restore } from '../passes/catalogue.js';
import { type Tap, tap } from '../passes/pass.js';
import { aggregateOf, ENGINE_AGGREGATES } from '../passes/prepared-pass.js';

const MAX_ROWS = 2 ** 16;
const MAX_CELLS = 2 ** 21;
/** Shards together send up to this many times what is kept, so that a filter can thin the rows and leave enough. */
const OVERSAMPLING = 8;

/** What a row of a list or of a ragged run is taken to hold. */
const RAGGED_CELLS = 64;

function cellsOf({ type, segments }: Field): number {
  if (!segments) return type === 'array<string>' ? RAGGED_CELLS : 1;
  return segments.reduce((cells, run) => cells + (run.ragged ? RAGGED_CELLS : isSparse(run) ? 1 : run.size), 0);
}

export function sampleTap(inputs: Schema, rows: number): Tap<RowSample> {
  const width = inputs.reduce((cells, field) => cells + cellsOf(field), 0);
  const limit = Math.max(256, Math.min(MAX_ROWS, Math.floor(MAX_CELLS / width)));
  const level = Math.max(0, Math.ceil(Math.log2(rows / (OVERSAMPLING * limit))));
  return tap(
    'sample',
    request(
      ENGINE_AGGREGATES,
      'sample',
      inputs.map((field) => field.name),
      { level, limit },
    ),
  );
}

/** The sample as it reaches an estimator, after the stages in `flow`. It is transformed once, and scanned often. */
export function sampleFor(
  rows: RowSample,
  population: number,
  flow: Flow,
  owner: StageRecord,
  signal?: AbortSignal,
): Sample & { readonly skipped: ReadonlyMap<FlowNode, number> } {
  const training = flow.tapAt(restore<Estimator>(owner).trainingInputs(flow.schema));
  const pruned = prune(flow.source, [...flow.nodes, training]);
  const batches: Batch[] = [];
  const program = new Program(pruned, () => (columns, { length, origin }) => {
    batches.push(copyRange({ columns, length, origin }));
  });
  for (const batch of inBatches(tableOf(rows)))
    program.run(
      pruned.reads.map(({ id }) => batch.columns[id]),
      batch,
    );

  const run = async (request: Request): Promise<unknown> => {
    const wires = flow.tapAt(request.inputs).inputs;
    const places = wires.map((wire) => training.inputs.indexOf(wire));
    const accumulator = (await aggregateOf({ ...request, owner })).start(
      request.args,
      wires.map((wire) => wire.field),
    );
    for (const batch of batches)
      accumulator.add(
        places.map((at) => batch.columns[at]),
        batch,
      );
    return accumulator.finish();
  };
  return {
    whole: rows.level === 0,
    population,
    batches,
    skipped: program.skipped,
    async scan<Results>(requests: Requests<Results>) {
      await yieldToEvents();
      throwIfCancelled(signal);
      const partials = new Map<string, unknown>();
      for (const [name, each] of Object.entries(requests)) partials.set(name, await run(each));
      return resultsOf<Results>(requests, (name) => partials.get(name));
    },
  };
}
