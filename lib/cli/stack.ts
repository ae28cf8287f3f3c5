/** What `--stack` supplies: a pipeline, and its data, its model in use and its functions. */
import { readFile } from 'node:fs/promises';
import { findDeployments } from '../cloud/deployment.js';
import { parseObject } from '../cloud/json.js';
import { lambda } from '../cloud/lambda.js';
import type { Deployment } from '../cloud/site.js';
import { FileError, ParamError } from '../core/errors.js';
import { listNames, printable, quote } from '../core/wording.js';
import { absolutePath, isS3Path } from '../io/storage/index.js';
import type { Job } from '../jobs/job/job.js';
import { Registry } from '../jobs/registry/registry.js';
import type { Engine } from '../pipeline/contract/fitting.js';
import { isObject } from '../pipeline/contract/params.js';
import { APP_CONTEXT } from './app-files.js';
import type { Terminal } from './terminal.js';

export interface StackFlags {
  readonly stack?: string;
  readonly pipeline?: string;
}

interface DataFlags extends StackFlags {
  readonly data?: readonly string[];
}

/** The stack that was given, or else that of the CDK app in this folder. That app's is looked for in its own region. */
export async function stackOf({ stack }: StackFlags): Promise<string | undefined> {
  const { context } = parseObject(await readFile('cdk.json', 'utf8').catch(() => ''));
  const [own, region] = [APP_CONTEXT.stack, APP_CONTEXT.region].map((key) => isObject(context) && context[key]);
  if (typeof own !== 'string' || (stack ?? own) !== own) return stack;
  if (typeof region === 'string') process.env.AWS_REGION = region;
  return own;
}

export async function requireStack(flags: StackFlags): Promise<string> {
  const stack = await stackOf(flags);
  if (stack !== undefined) return stack;
  throw new ParamError('INVALID_PARAM', 'Give --stack NAME, or run this in the folder that init --app wrote.');
}

/** The pipeline that was named, or else the stack's only one. */
export async function pipelineOf(stack: string, pipeline: string | undefined): Promise<Deployment> {
  const deployments = await findDeployments(stack, pipeline);
  if (deployments.length === 1) return deployments[0];
  throw severalPipelines(stack, deployments, 'Choose one with --pipeline.');
}

function severalPipelines(stack: string, deployments: readonly Deployment[], cure: string): ParamError {
  const names = listNames(deployments.map(({ name }) => name));
  return new ParamError('INVALID_PARAM', `The stack ${quote(stack)} has the pipelines ${names}. ${cure}`);
}

export function checkStackFlags({ stack, pipeline }: StackFlags): void {
  if (stack !== undefined || pipeline === undefined) return;
  throw new ParamError('INVALID_PARAM', '--pipeline names a pipeline in a stack, so it needs --stack.');
}

/** The model that was given, or else the one that the stack has in use. */
export async function modelOf(given: string | undefined, flags: StackFlags, terminal: Terminal): Promise<string> {
  return given ?? modelInUse(await pipelineForModel(flags), terminal);
}

/** The model and the flags of a command that scores data, with what they leave out taken from the stack. */
export async function modelAndData<Flags extends DataFlags>(
  model: string | undefined,
  flags: Flags,
  terminal: Terminal,
): Promise<[string, Flags & { data: readonly string[] }]> {
  if (model !== undefined && flags.data) {
    checkStackFlags(flags);
    return [model, { ...flags, data: flags.data }];
  }
  if (model !== undefined && flags.stack === undefined) {
    throw new ParamError('INVALID_PARAM', "Give --data PATH, or --stack NAME for a stack's own data.");
  }
  const deployment = await pipelineForModel(flags);
  if (!flags.data) terminal.note(`The data is the stack's: ${printable(deployment.data)}`);
  const data = flags.data ?? [deployment.data];
  return [model ?? (await modelInUse(deployment, terminal)), { ...flags, pipeline: deployment.name, data }];
}

/** The functions of a pipeline that may read this data. With none, `predict --stack` scores on this machine. */
export async function scorerOf(flags: DataFlags, terminal: Terminal): Promise<Engine | undefined> {
  const { pipeline, data = [] } = flags;
  if (flags.stack === undefined) return undefined;
  const stack = await requireStack(flags);
  const mayRead = ({ data: own, readable = [] }: Deployment): boolean =>
    data.every((path) => [own, ...readable].some((prefix) => `${absolutePath(path)}/`.startsWith(prefix)));
  const chosen = (await findDeployments(stack, pipeline)).find(mayRead);
  if (chosen) return lambda({ stack, pipeline: chosen.name });
  if (data.every(isS3Path)) {
    const cure = "To change that, call addReadableData in the stack's app.";
    terminal.note(`The stack's functions may not read this data, so it is scored on this machine. ${cure}`);
  }
  return undefined;
}

/** The engine and the data for `fit --stack`. `given` is what `--data` names. */
export async function onStack(
  job: Pick<Job, 'name' | 'data'>,
  given: readonly string[] | undefined,
  { stack, pipeline }: StackFlags & { readonly stack: string },
  terminal: Terminal,
): Promise<{ engine: Engine; data: readonly string[] }> {
  const deployments = await findDeployments(stack, pipeline);
  const ofJob = deployments.find(({ name }) => name === job.name);
  const chosen = ofJob ?? deployments[0];
  const engine = lambda({ stack, pipeline: chosen.name });
  if (given || job.data.some(isS3Path)) return { engine, data: given ?? job.data };

  if (!ofJob && deployments.length > 1) {
    throw severalPipelines(stack, deployments, 'Choose whose data to fit on with --pipeline, or give --data.');
  }
  terminal.note(`The job names no data in S3, so it is fitted on the stack's: ${printable(chosen.data)}`);
  return { engine, data: [chosen.data] };
}

async function pipelineForModel(flags: StackFlags): Promise<Deployment> {
  const stack = await stackOf(flags);
  if (stack !== undefined) return pipelineOf(stack, flags.pipeline);
  throw new ParamError('INVALID_PARAM', 'Give a model, or --stack NAME for the one that a stack has in use.');
}

async function modelInUse({ place, name }: Deployment, terminal: Terminal): Promise<string> {
  const registry = new Registry(place, name);
  const pointer = await registry.current();
  if (!pointer) {
    const cure = 'Fit one with shardfit run --wait, or see with shardfit runs why there is none.';
    throw new FileError('PATH_NOT_FOUND', `The pipeline ${quote(name)} has no model in use yet. ${cure}`);
  }
  terminal.note(`The model is version ${pointer.version} of ${quote(name)}.`);
  return registry.modelPath(pointer.version);
}
