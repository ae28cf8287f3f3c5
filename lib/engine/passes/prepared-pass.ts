/** One scan of the data: its map step and its merge. Every engine runs these same two functions. */

import { toPublished } from '../../core/columns/published.js';
import type { Schema } from '../../core/columns/schema.js';
import { type ErrorRecord, isUserError, ParamError, recordError } from '../../core/errors.js';
import { quote } from '../../core/wording.js';
import { encoding } from '../../io/sinks/encode.js';
import { readShard, type Shard, withFilters } from '../../io/sources/index.js';
import { leadingFilters } from '../../io/sources/pruning.js';
import type { Meter } from '../../io/sources/source.js';
import type { TaskRunner } from '../../io/text/local-tasks.js';
import { diagnostics } from '../../ml/evaluation/diagnostics.js';
import { asStage } from '../../ml/model/chain.js';
import type { Accumulator, Aggregate } from '../../pipeline/aggregates/aggregate.js';
import { profile } from '../../pipeline/aggregates/column-profile.js';
import { collect, count } from '../../pipeline/aggregates/row-aggregates.js';
import { sample } from '../../pipeline/aggregates/sample.js';
import type { Engine } from '../../pipeline/contract/fitting.js';
import { Flow, type FlowNode, type PrunedFlow, prune, type TapNode } from '../../pipeline/flow/flow.js';
import { type Consumer, Program } from '../../pipeline/flow/program.js';
import { addUnseen, UnseenTallies } from '../../pipeline/flow/unseen.js';
import { classOf, loadModules } from './catalogue.js';
import { everyStep, feedsOf, type Pass, type PassResult, type PassStep, stagesIn, type Tap } from './pass.js';
import { applyStep } from './plan.js';
import type { Recorder, Recording, ReplayCache } from './replay.js';
import { addSkips, skipsOf } from './skips.js';

interface WiredBranch extends PrunedFlow {
  readonly optional?: boolean;
}

/** What wiring a pass finds, in its branches too. */
interface Wiring {
  /** In the order of the steps. */
  readonly taps: TapNode[];
  readonly branches: Map<TapNode, WiredBranch>;
  /** As a `Skip` counts steps. */
  readonly stepOf: Map<FlowNode, number>;
  steps: number;
}

/** What a scan met on the way to the taps. */
type Met = Pick<PassResult, 'skipped' | 'unseen' | 'failure'>;

export interface PreparedPass {
  map(shard: Shard | undefined): Promise<PassResult>;
  merge(earlier: PassResult, later: PassResult): PassResult;
  /** As an aggregate's. */
  checkUnmerged(results: readonly PassResult[]): void;
}

/** What an engine does. */
export interface ShardRunner extends Engine {
  /** How many of this machine's cores a reduce step may use. By default, all. */
  readonly threads?: number;
  /** The map step of every shard, with the results in the shards' order. */
  map(pass: Pass, shards: readonly Shard[], signal?: AbortSignal): AsyncIterable<PassResult>;
  /** For turning CSV and JSON into Parquet, where the engine has threads on this machine. */
  readonly fileTasks?: TaskRunner;
  /** The merged result, where the engine can merge nearer the data. It calls `onShard` for each shard, in order. */
  reduce?(pass: Pass, shards: readonly Shard[], onShard: () => void, signal?: AbortSignal): Promise<PassResult>;
}

export const ENGINE_AGGREGATES = { count, collect, sample, profile, diagnostics };

/** Checks the pass against its schema, and loads the code that it needs. `replay` is the worker's, if it has one. */
export async function preparePass(pass: Pass, replay?: ReplayCache): Promise<PreparedPass> {
  const taps = everyStep(pass.steps).filter((step) => step.op === 'tap');
  await loadModules(stagesIn(pass));
  const aggregates = await Promise.all(taps.map(aggregateOf));
  const wiring: Wiring = { taps: [], branches: new Map(), stepOf: new Map(), steps: 0 };
  const flow = wire(pass.schema, pass.steps, wiring);
  const { taps: nodes, branches, stepOf } = wiring;
  const titled = <T>(at: number, work: () => T): T => {
    const { title } = taps[at];
    return title === undefined ? work() : asStage(title, work);
  };

  const byName = (partialAt: (at: number, name: string) => unknown): PassResult['partials'] =>
    Object.fromEntries(taps.map(({ name }, at) => [name, titled(at, () => partialAt(at, name))]));

  const feeds = feedsOf(pass.steps);
  const distinct = new Map([...new Set(feeds)].map((feed, at) => [feed, at]));
  const feedOf = feeds.map((feed) => distinct.get(feed) as number);
  // Of the taps that share a feed, the last records it.
  const recorders = new Map(feedOf.map((feed, at) => [feed, at]));
  const placeOf = new Map(nodes.map((node, at) => [node, at]));

  /** Reads the shard and runs the flow. */
  async function scan(
    shard: Shard,
    accumulators: Accumulator<unknown>[],
    meter: Meter,
    recorder?: Recorder,
  ): Promise<Met> {
    let failure: ErrorRecord | undefined;
    const programs: Program[] = [];
    const tallies = pass.countsUnseen ? new UnseenTallies() : undefined;
    const tallyOf = tallies?.forProgram();
    const compile = (own: PrunedFlow): Program => {
      const program = new Program(own, consumerOf, (vocabulary, node) => tallyOf?.(vocabulary, stepOf.get(node)));
      programs.push(program);
      return program;
    };
    const consumerOf = (node: TapNode): Consumer => {
      const branch = branches.get(node);
      const program = branch && compile(branch);
      if (program) {
        return (columns, rows) => {
          try {
            if (!branch.optional || failure === undefined) program.run(columns, rows);
          } catch (error) {
            if (!branch.optional || !isUserError(error)) throw error;
            failure = recordError(error);
          }
        };
      }
      const at = placeOf.get(node) as number;
      const records = recorders.get(feedOf[at]) === at;
      return (columns, rows) => {
        accumulators[at].add(columns, rows);
        if (records) recorder?.add(feedOf[at], { columns, length: rows.length, origin: rows.origin });
      };
    };
    const program = compile(flow);
    const fields = flow.reads.map((read) => read.field);
    const filtered = withFilters(shard, () => leadingFilters(pass.schema, pass.steps));
    for await (const batch of readShard(filtered, fields, meter)) {
      program.run(batch.columns, batch);
      if (accumulators.every((accumulator) => accumulator.full)) break;
    }
    const skipped = skipsOf(
      programs.flatMap((each) => [...each.skipped]),
      stepOf,
    );
    recorder?.finish(skipped);
    return { skipped, failure, ...(tallies && { unseen: tallies.take() }) };
  }

  function playBack({ feeds, skipped }: Recording, accumulators: Accumulator<unknown>[]): Pick<PassResult, 'skipped'> {
    for (const [at, accumulator] of accumulators.entries()) {
      for (const batch of feeds[feedOf[at]]) titled(at, () => accumulator.add(batch.columns, batch));
    }
    return { skipped };
  }

  return {
    async map(shard) {
      const fieldsOf = (at: number): Schema => nodes[at].inputs.map((input) => input.field);
      const accumulators = taps.map(({ args }, at) => titled(at, () => aggregates[at].start(args, fieldsOf(at))));
      const meter = { bytesRead: 0 };
      let met: Met = { skipped: [] };
      if (shard) {
        const kept =
          shard.kind === 'memory' ? undefined : replay?.open(pass.replay, JSON.stringify(shard), distinct.size);
        met = kept && 'skipped' in kept ? playBack(kept, accumulators) : await scan(shard, accumulators, meter, kept);
      }
      return { partials: byName((at) => accumulators[at].finish()), ...met, ...meter };
    },

    checkUnmerged(results) {
      const partialsOf = (name: string): unknown[] => results.map(({ partials }) => partials[name]);
      byName((at, name) => aggregates[at].checkUnmerged?.(partialsOf(name), taps[at].args));
    },

    merge(earlier, later) {
      return {
        partials: byName((at, name) =>
          aggregates[at].merge(earlier.partials[name], later.partials[name], taps[at].args),
        ),
        skipped: addSkips([...earlier.skipped, ...later.skipped]),
        ...(pass.countsUnseen && { unseen: addUnseen([...(earlier.unseen ?? []), ...(later.unseen ?? [])]) }),
        bytesRead: earlier.bytesRead + later.bytesRead,
        failure: earlier.failure ?? later.failure,
      };
    },
  };
}

/** A branch becomes a tap too, on the columns that its own flow reads. */
function wire(schema: Schema, steps: readonly PassStep[], wiring: Wiring): PrunedFlow {
  const flow = new Flow(schema);
  for (const step of steps) {
    if (step.op === 'tap') {
      const node = flow.tapAt(step.inputs, step.title);
      wiring.taps.push(node);
      flow.nodes.push(node);
    } else if (step.op === 'branch') {
      const branch = wire([...flow.schema], step.steps, wiring);
      const node = flow.tapAt(branch.reads.map(({ field }) => field.name));
      wiring.branches.set(node, { ...branch, optional: step.optional });
      flow.nodes.push(node);
    } else {
      for (const node of flow.added(() => applyStep(flow, step))) wiring.stepOf.set(node, wiring.steps);
      wiring.steps++;
    }
  }
  return prune(schema, flow.nodes);
}

export async function aggregateOf({
  owner,
  aggregate,
  args,
}: Pick<Tap, 'owner' | 'aggregate' | 'args'>): Promise<Aggregate> {
  if (!owner && aggregate === 'encode') return encoding(args as never) as Promise<Aggregate>;
  const known: Record<string, unknown> = (owner ? classOf(owner).aggregates : ENGINE_AGGREGATES) ?? {};
  if (Object.hasOwn(known, aggregate)) {
    const found = known[aggregate] as Aggregate;
    return owner?.module === undefined ? found : onPublished(found);
  }
  throw new ParamError(
    'INVALID_PARAM',
    `${owner?.type} asks for ${quote(aggregate)}, which is not in its static aggregates.`,
  );
}

function onPublished(own: Aggregate): Aggregate {
  return {
    start(args, fields) {
      const accumulator = own.start(args, fields);
      return {
        add: (columns, rows) => accumulator.add(toPublished(columns, rows.length), rows),
        finish: () => accumulator.finish(),
        get full() {
          return accumulator.full;
        },
      };
    },
    merge: (earlier, later, args) => own.merge(earlier, later, args),
  };
}
