/** Queues, log groups and the topic, each under the pipeline's KMS key if it has one. */
import { ArnFormat, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { Grant, type IGrantable, PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import { LogGroup } from 'aws-cdk-lib/aws-logs';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Queue, QueueEncryption, type QueueProps } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import type { Settings } from './props.js';

const LOG_KEY_ACTIONS = ['kms:Encrypt', 'kms:Decrypt', 'kms:ReEncrypt*', 'kms:GenerateDataKey*', 'kms:DescribeKey'];

export function ownQueue(scope: Construct, id: string, key: IKey | undefined, props: QueueProps): Queue {
  const encrypted = key ? { encryptionMasterKey: key } : { encryption: QueueEncryption.SQS_MANAGED };
  return new Queue(scope, id, { ...encrypted, enforceSSL: true, ...props });
}

export function ownLogGroup(scope: Construct, id: string, settings: Settings, logGroupName?: string): LogGroup {
  const { encryptionKey, logRetention: retention } = settings;
  return new LogGroup(scope, id, { logGroupName, encryptionKey, retention, removalPolicy: RemovalPolicy.DESTROY });
}

export function ownTopic(scope: Construct, masterKey: IKey | undefined): Topic {
  const topic = new Topic(scope, 'Topic', { enforceSSL: true, masterKey });
  // Any policy replaces a topic's default one, which is what lets alarms publish.
  topic.addToResourcePolicy(forAlarms(scope, ['sns:Publish'], topic.topicArn));
  masterKey?.addToResourcePolicy(forAlarms(scope, ['kms:Decrypt', 'kms:GenerateDataKey*'], '*'));
  return topic;
}

/** The CDK leaves this out, and no log group can be made under a key without it. */
export function letLogsUse(key: IKey, scope: Construct): void {
  const stack = Stack.of(scope);
  const arnFormat = ArnFormat.COLON_RESOURCE_NAME;
  const groups = stack.formatArn({ service: 'logs', resource: 'log-group', resourceName: '*', arnFormat });
  key.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal(logsService(scope))],
      actions: LOG_KEY_ACTIONS,
      resources: ['*'],
      conditions: { ArnLike: { 'kms:EncryptionContext:aws:logs:arn': groups } },
    }),
  );
}

/** CloudWatch Logs also uses the key in the name of whoever writes to a group. The CDK's `grantWrite` leaves that out. */
export function allowLoggingUnder(key: IKey, writer: IGrantable & Construct): void {
  const conditions = { StringEquals: { 'kms:ViaService': logsService(writer) } };
  Grant.addToPrincipal({ grantee: writer, actions: LOG_KEY_ACTIONS, resourceArns: [key.keyArn], conditions });
}

function logsService(scope: Construct): string {
  return `logs.${Stack.of(scope).region}.amazonaws.com`;
}

function forAlarms(scope: Construct, actions: string[], resource: string): PolicyStatement {
  return new PolicyStatement({
    principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
    actions,
    resources: [resource],
    conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
  });
}
