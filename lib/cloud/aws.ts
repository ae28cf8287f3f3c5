import type * as Sfn from '@aws-sdk/client-sfn';
import { EngineError, messageOf, type ShardfitError, StackError } from '../core/errors.js';
import { printable } from '../core/wording.js';
import { quietSdk } from '../io/storage/s3-connection.js';
import { statusOf } from '../io/storage/s3-errors.js';

export async function stepFunctions(): Promise<{ sdk: typeof Sfn; client: Sfn.SFNClient }> {
  quietSdk();
  const sdk = await import('@aws-sdk/client-sfn');
  const requestHandler = { connectionTimeout: 10_000, socketTimeout: 30_000 };
  return { sdk, client: new sdk.SFNClient({ maxAttempts: 6, requestHandler }) };
}

/** Words a failure to `action`, which takes `permission`. */
export function explainAwsError(cause: unknown, action: string, permission: string): ShardfitError {
  const said = printable(
    messageOf(cause).split('\n')[0].replace(/\.$/, '') || String((cause as NodeJS.ErrnoException).code),
  );
  const { name } = cause as Error;
  const refused = (cure: string): StackError =>
    new StackError('STACK_UNREACHABLE', `Cannot ${action}: ${said}. ${cure}`, { cause });
  if (/Region is missing/.test(said)) return refused("Set AWS_REGION to the stack's region.");
  if (/ProviderError$|Token|Signature|UnrecognizedClient/.test(name))
    return refused('Set AWS_PROFILE, or sign in again.');
  if (statusOf(cause) === 403 || /AccessDenied/.test(name)) return refused(`It takes the permission ${permission}.`);
  return new EngineError('FUNCTION_FAILED', `Cannot ${action}: ${said}.`, { cause });
}
