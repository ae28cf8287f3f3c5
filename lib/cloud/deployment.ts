import { messageOf, StackError } from '../core/errors.js';
import { didYouMean, listNames, quote } from '../core/wording.js';
import { quietSdk } from '../io/storage/s3-connection.js';
import { explainAwsError } from './aws.js';
import { DEPLOYMENT_OUTPUT, type Deployment } from './site.js';

/** The pipelines in a deployed stack, by name, or only the one named `pipeline`. */
export async function findDeployments(stack: string, pipeline?: string): Promise<Deployment[]> {
  quietSdk();
  const { CloudFormationClient, DescribeStacksCommand } = await import('@aws-sdk/client-cloudformation');
  const client = new CloudFormationClient({ requestHandler: { connectionTimeout: 10_000, socketTimeout: 30_000 } });
  const { Stacks } = await client.send(new DescribeStacksCommand({ StackName: stack })).catch(async (error) => {
    if (!/does not exist|failed to satisfy constraint/.test(messageOf(error))) {
      throw explainAwsError(error, `look up the stack ${quote(stack)}`, 'cloudformation:DescribeStacks');
    }
    const where = `There is no stack ${quote(stack)} in ${await client.config.region()}.`;
    throw new StackError('STACK_NOT_FOUND', `${where} Check the name, AWS_REGION and AWS_PROFILE, or run cdk deploy.`);
  });

  const all = (Stacks?.[0]?.Outputs ?? [])
    .filter((output) => output.Description === DEPLOYMENT_OUTPUT)
    .map((output): Deployment => JSON.parse(output.OutputValue as string))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  if (all.length === 0)
    throw new StackError(
      'STACK_NOT_FOUND',
      `The stack ${quote(stack)} has no TrainingPipeline, or is not deployed yet.`,
    );
  if (pipeline === undefined) return all;

  const names = all.map(({ name }) => name);
  if (names.includes(pipeline)) return [all[names.indexOf(pipeline)]];
  const hint = didYouMean(pipeline, names) || ` It has ${listNames(names)}.`;
  throw new StackError('STACK_NOT_FOUND', `The stack ${quote(stack)} has no pipeline ${quote(pipeline)}.${hint}`);
}
