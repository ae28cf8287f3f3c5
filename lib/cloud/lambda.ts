import { FileError, StackError } from '../core/errors.js';
import { printable } from '../core/wording.js';
import { inOrder } from '../engine/in-order.js';
import { type Pass, stagesIn } from '../engine/passes/pass.js';
import type { ShardRunner } from '../engine/passes/prepared-pass.js';
import type { Shard } from '../io/sources/index.js';
import { type Entry, isS3Path, type Store, storeFor } from '../io/storage/index.js';
import { newVersion } from '../jobs/registry/registry.js';
import type { Engine } from '../pipeline/contract/fitting.js';
import { param, resolveParams } from '../pipeline/contract/params.js';
import { withCopiesInS3 } from './copies.js';
import { findDeployments } from './deployment.js';
import { type Invoke, invoker } from './invoke.js';
import { guessShardSeconds, layOut } from './layout.js';
import { type Deployment, workFolder } from './site.js';
import { FAN_IN, type MapTask, type Round, requireSameBuild, Workspace } from './workspace.js';

export interface LambdaOptions {
  /** The name of a deployed stack. */
  readonly stack: string;
  /** Which of the stack's pipelines lends its functions. @default the first by name */
  readonly pipeline?: string;
  /** The most functions to run at once. Throttled calls wait and try again. @default 64 */
  readonly concurrency?: number;
}

/** Those of a function of the default size. */
const USUAL_CORES = 2;

const OPTIONS = {
  stack: param.text(''),
  pipeline: param.optional(param.text('')),
  concurrency: param.withDefault(param.integer('', { min: 1, max: 10_000 }), 64),
};

/** Runs map steps on a deployed stack's functions, driven from this process. The data must be in S3. */
export function lambda(options: LambdaOptions): Engine {
  const { stack, pipeline, concurrency } = resolveParams('lambda', OPTIONS, options);
  return lambdaRunner(concurrency, async () => {
    const [deployment] = await findDeployments(stack, pipeline);
    return {
      deployment,
      store: storeFor(deployment.place),
      invoke: await invoker(deployment.mapFunction, concurrency),
      fanIn: FAN_IN,
    };
  });
}

interface Connection {
  readonly deployment: Deployment;
  readonly store: Store;
  readonly invoke: Invoke;
  readonly fanIn: number;
}

/** A pass that is stored, and ready for its tasks to be run. */
interface OpenPass {
  readonly workspace: Workspace;
  readonly first: Round;
  perform(task: MapTask, stop: AbortSignal): Promise<MapTask>;
}

export function lambdaRunner(concurrency: number, connect: () => Promise<Connection>): ShardRunner {
  let connection: Connection | undefined;
  const workspaces = new WeakMap<readonly Shard[], Workspace>();

  async function open(pass: Pass, shards: readonly Shard[], span: number): Promise<OpenPass> {
    requirePortable(pass, shards);
    connection ??= await connect();
    const { deployment, store, invoke, fanIn } = connection;
    requireDeployedBuild(deployment.build);
    const workspace = workspaces.get(shards) ?? new Workspace(store, workFolder(deployment), newVersion(new Date()));
    if (!workspaces.has(shards))
      workspace.putShards(await withCopiesInS3(shards, store, workspace.pathOf('csv')), fanIn);
    const first = await workspace.putPass(pass, new Date(), span);
    await workspace.flush();
    workspaces.set(shards, workspace);
    const perform = async (task: MapTask, stop: AbortSignal): Promise<MapTask> => {
      const { outcome, build } = await invoke(task, stop);
      requireDeployedBuild(build);
      // Asking for a failed task's result raises its error.
      if (outcome === 'failed') {
        await workspace.resultOf(task).catch((error) => {
          throw withGrantAdvice(error, deployment);
        });
      }
      return task;
    };
    return { workspace, perform, first };
  }

  return {
    name: 'lambda',

    async *map(pass, shards, signal) {
      const { workspace, perform, first } = await open(pass, shards, 1);
      for await (const task of inOrder(await workspace.tasksOf(first), concurrency, perform, signal)) {
        yield workspace.resultOf(task);
      }
    },

    async reduce(pass, shards, onShard, signal) {
      const work = {
        shards: shards.length,
        shardSeconds: guessShardSeconds(shards),
        cores: USUAL_CORES,
        concurrency,
        inlineTasks: 0,
        fanIn: FAN_IN,
      };
      const { workspace, perform, first } = await open(pass, shards, layOut(work).span);
      let done = 0;
      for (let round = first; ; ) {
        for await (const { index, span } of inOrder(await workspace.tasksOf(round), concurrency, perform, signal)) {
          for (; done < Math.min(shards.length, (index + 1) * span); done++) onShard();
        }
        const next = await workspace.roundAfter(round);
        if (!next) return (await workspace.gather(round)).result;
        round = next;
      }
    },
  };
}

/** This process has listed the data already, so a user who is only told "denied" would look at the wrong role. */
function withGrantAdvice(error: unknown, deployment: Deployment): unknown {
  if (!(error instanceof FileError && error.code === 'ACCESS_DENIED')) return error;
  if (error.path?.startsWith(workFolder(deployment))) return error;
  const who = `It is the function ${deployment.mapFunction} that is denied, whose role starts with only ${printable(deployment.data)} to read.`;
  const cure =
    'Copy the data there, or in your CDK app call pipeline.addReadableData(bucket, prefix) and deploy again.';
  return new FileError('ACCESS_DENIED', `${error.message} ${who} ${cure}`, { path: error.path });
}

function requireDeployedBuild(build: string): void {
  requireSameBuild(
    build,
    (ours) =>
      `The stack runs shardfit ${build}, and this is ${ours}. Deploy the stack again from this version, or install that one.`,
  );
}

function requirePortable(pass: Pass, shards: readonly Shard[]): void {
  const own = stagesIn(pass).find((stage) => stage.module);
  if (own) {
    throw new StackError(
      'NOT_ON_STACK',
      `${own.type} is a stage of your own, and a stack's functions hold only the built-in ones. Use threads().`,
    );
  }
  const local = shards
    .flatMap((shard): readonly { entry: Entry; madeFrom?: string }[] =>
      'pieces' in shard ? shard.pieces : 'files' in shard ? shard.files : [],
    )
    .find(({ entry, madeFrom }) => !isS3Path(madeFrom ?? entry.path));
  if (local) {
    throw new StackError(
      'NOT_ON_STACK',
      `Lambda cannot read ${printable(local.madeFrom ?? local.entry.path)}, which is on this machine. Copy the data to S3, or use threads().`,
    );
  }
}
