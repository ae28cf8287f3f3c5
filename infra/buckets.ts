import { Annotations, Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import { BlockPublicAccess, Bucket, BucketEncryption, type IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { RUN_FILE_DAYS } from '../lib/cloud/site.js';
import { differ } from './access.js';
import { sendEventsOfOwn } from './bucket-events.js';
import { refuse } from './props.js';

const expiration = Duration.days(RUN_FILE_DAYS);

export function ownBucket(scope: Construct, encryptionKey: IKey | undefined): Bucket {
  const bucket = new Bucket(scope, 'Bucket', {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    // Without a bucket key, each partial would cost two calls to KMS.
    ...(encryptionKey ? { encryptionKey, bucketKeyEnabled: true } : { encryption: BucketEncryption.S3_MANAGED }),
    enforceSSL: true,
    removalPolicy: RemovalPolicy.RETAIN,
    lifecycleRules: [
      { id: 'runs', prefix: 'runs/', expiration },
      { id: 'uploads', abortIncompleteMultipartUploadAfter: Duration.days(7) },
    ],
  });
  // The policy is a resource of its own, and without it the bucket that is kept would no longer insist on TLS.
  bucket.policy?.applyRemovalPolicy(RemovalPolicy.RETAIN);
  sendEventsOfOwn(bucket);
  return bucket;
}

/** Takes the prop `modelBucket` for the pipeline of this name. */
export function adoptBucket(scope: Construct, bucket: IBucket, name: string): IBucket {
  const { account, region } = Stack.of(scope);
  if (differ(bucket.env.account, account) || differ(bucket.env.region, region)) {
    refuse("modelBucket must be in the stack's own account and region, since Step Functions reads from it.");
  }
  const prefix = `runs/${name}/`;
  if (bucket instanceof Bucket) bucket.addLifecycleRule({ prefix, expiration });
  else {
    const advice = `Give modelBucket a lifecycle rule that deletes ${prefix} after ${RUN_FILE_DAYS} days. Nothing else will.`;
    Annotations.of(scope).addWarningV2('shardfit:runFilesKept', advice);
  }
  return bucket;
}
