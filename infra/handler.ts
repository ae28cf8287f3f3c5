import { fileURLToPath } from 'node:url';
import { Duration, Stack } from 'aws-cdk-lib';
import { ManagedPolicy, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import type { ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import type { Site } from '../lib/cloud/site.js';
import { REQUESTER_PAYS } from '../lib/io/storage/s3-connection.js';
import { allowLoggingUnder } from './encrypted.js';
import type { Settings } from './props.js';

/** What all the functions of a pipeline have in common. */
export interface Surroundings
  extends Pick<Settings, 'vpc' | 'vpcSubnets' | 'securityGroups' | 'tracing' | 'requesterPays' | 'encryptionKey'> {
  readonly site: Site;
  readonly logGroup: ILogGroup;
}

interface HandlerOptions extends Pick<lambda.FunctionOptions, 'timeout' | 'recursiveLoop'> {
  readonly memorySize: number;
}

/** The rest is for what lies outside the heap: columns, WebAssembly and Node itself. */
const HEAP_SHARE = 0.8;

/** The bundle of functions/<id>.ts, with a role of its own that as yet can only log. */
export function handler(scope: Construct, id: string, around: Surroundings, options: HandlerOptions): lambda.Function {
  const { site, logGroup, vpc, vpcSubnets, securityGroups, tracing, requesterPays, encryptionKey } = around;
  const name = id.toLowerCase();
  const role = new Role(scope, `${id}Role`, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  logGroup.grantWrite(role);
  if (encryptionKey) allowLoggingUnder(encryptionKey, role);
  if (vpc)
    role.addManagedPolicy(ManagedPolicy.fromAwsManagedPolicyName('service-role/AWSLambdaVPCAccessExecutionRole'));
  return new lambda.Function(scope, id, {
    description: `The ${name} step of the shardfit pipeline ${site.name}.`,
    code: lambda.Code.fromAsset(fileURLToPath(new URL(`../dist/functions/${name}`, import.meta.url))),
    handler: 'index.handler',
    runtime: lambda.Runtime.NODEJS_24_X,
    architecture: lambda.Architecture.ARM_64,
    timeout: Duration.minutes(15),
    role,
    logGroup,
    ...(vpc && { vpc, vpcSubnets, securityGroups: securityGroups && [...securityGroups] }),
    ...(tracing && { tracing: lambda.Tracing.ACTIVE }),
    environment: {
      SHARDFIT_SITE: Stack.of(scope).toJsonString(site),
      NODE_OPTIONS: `--max-old-space-size=${Math.floor(options.memorySize * HEAP_SHARE)}`,
      ...(requesterPays && { [REQUESTER_PAYS]: 'true' }),
    },
    ...options,
  });
}
