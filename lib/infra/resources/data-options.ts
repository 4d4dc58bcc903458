import { RemovalPolicy } from 'aws-cdk-lib';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import { BlockPublicAccess, Bucket, BucketEncryption, type BucketProps } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { UserError } from '../../core/support/errors.js';
import type { WindrowProps } from '../props/props.js';

/** What the table, the streams and the buckets that the construct creates have in common. */
export interface DataOptions {
  readonly encryptionKey: IKey | undefined;
  readonly removalPolicy: RemovalPolicy;
}

export function dataOptionsOf(props: WindrowProps): DataOptions {
  const { encryptionKey, removalPolicy = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE } = props;
  if (removalPolicy !== RemovalPolicy.SNAPSHOT) return { encryptionKey, removalPolicy };
  throw new UserError('removalPolicy is SNAPSHOT, which tables, streams and buckets lack: give RETAIN or DESTROY.');
}

export function createPrivateBucket(
  scope: Construct,
  id: string,
  { encryptionKey, removalPolicy }: DataOptions,
  props: BucketProps = {},
): Bucket {
  const bucket = new Bucket(scope, id, {
    encryption: encryptionKey ? BucketEncryption.KMS : BucketEncryption.S3_MANAGED,
    encryptionKey,
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    enforceSSL: true,
    removalPolicy,
    // CloudFormation cannot delete a bucket that holds anything.
    autoDeleteObjects: removalPolicy === RemovalPolicy.DESTROY,
    ...props,
  });
  // A bucket that is kept must still refuse calls without TLS.
  bucket.policy?.applyRemovalPolicy(removalPolicy);
  return bucket;
}
