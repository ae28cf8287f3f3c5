/**
 * Has a bucket send its events to EventBridge. S3 keeps all of a bucket's notifications in one document, and both
 * CloudFormation and the CDK replace that whole. Only the CDK's resource for an imported bucket reads it and adds to it.
 */
import { Annotations, Aspects, Stack } from 'aws-cdk-lib';
import { Bucket, CfnBucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct, IConstruct } from 'constructs';
import { differ } from './access.js';
import { refuse } from './props.js';

const ENABLED = 'NotificationConfiguration.EventBridgeConfiguration.EventBridgeEnabled';
const sending = new WeakSet<IBucket>();

/** For a bucket that is made here, and so has no notifications to lose. It takes no custom resource. */
export function sendEventsOfOwn(bucket: Bucket): void {
  (bucket.node.defaultChild as CfnBucket).addPropertyOverride(ENABLED, true);
  sending.add(bucket);
  onceDefined(bucket, () => joinDeclared(bucket));
}

/** For a user's bucket, which was given as the prop `prop`. */
export function sendEvents(scope: Construct, prop: string, bucket: IBucket): void {
  if (sending.has(bucket)) return;
  sending.add(bucket);
  const stack = Stack.of(scope);
  if (differ(bucket.env.account, stack.account)) {
    const cure = 'Set manageBucketNotifications: false, and the schedule will find new data.';
    refuse(`${prop} is of the account ${bucket.env.account}, and only its owner can turn on its events. ${cure}`);
  }
  if (differ(bucket.env.region, stack.region)) {
    const fault = `${prop} is in ${bucket.env.region}, and its events stay there. So no upload will start a run.`;
    Annotations.of(scope).addWarningV2('shardfit:otherRegion', `${fault} The schedule will find new data.`);
  }
  const { bucketName, bucketArn } = bucket;
  const isDefinedHere = CfnBucket.isCfnBucket(bucket.node.defaultChild);
  const imported = isDefinedHere ? Bucket.fromBucketAttributes(scope, prop, { bucketName, bucketArn }) : bucket;
  imported.enableEventBridgeNotification();
  onceDefined(scope, () => {
    if (isDefinedHere) joinDeclared(bucket);
    orderWriters(imported);
  });
}

/** Notifications that the app itself declares for its bucket would turn the events off whenever they changed. */
function joinDeclared(bucket: IBucket): void {
  const resource = bucket.node.defaultChild as CfnBucket;
  if (resource.notificationConfiguration) resource.addPropertyOverride(ENABLED, true);
  if (notificationsOf(bucket)) bucket.enableEventBridgeNotification();
}

/** Of two resources that write one bucket's notifications at once, one fails or undoes the other. */
function orderWriters(bucket: IBucket): void {
  const stack = Stack.of(bucket);
  const nameOf = (one: IConstruct): string => JSON.stringify(stack.resolve((one as IBucket).bucketName));
  const writers = stack.node
    .findAll()
    .filter((one) => 'bucketName' in one && notificationsOf(one) && Stack.of(one) === stack)
    .filter((one) => nameOf(one) === nameOf(bucket))
    // One that replaces the document goes before those that add to it.
    .sort((a, b) => Number(b instanceof Bucket) - Number(a instanceof Bucket))
    .map((one) => notificationsOf(one) as IConstruct);
  for (const [at, later] of writers.slice(1).entries()) later.node.addDependency(writers[at]);
}

function notificationsOf(bucket: IConstruct): IConstruct | undefined {
  return bucket.node.tryFindChild('Notifications');
}

/** Runs `work` at synth, when the app has defined all of its constructs. */
function onceDefined(scope: IConstruct, work: () => void): void {
  Aspects.of(scope).add({
    visit(node): void {
      if (node === scope) work();
    },
  });
}
