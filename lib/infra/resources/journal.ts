import { Duration } from 'aws-cdk-lib';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { Bucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { isLoopback } from '../../cloud/aws/config.js';
import { SEGMENT_RETENTION_DAYS } from '../../cloud/journal/segment-store.js';
import { type Application, usesJournal } from '../../core/properties/application.js';
import { PropertiesError } from '../../core/properties/faults.js';
import { allow } from '../functions/access.js';
import { acknowledge, acknowledgeWildcard } from '../notes.js';
import { createPrivateBucket, type DataOptions } from './data-options.js';

/** Where the segments of jobs with `flush` go, once the stack has created or found it. */
export interface LocatedJournal {
  /** The value of `OutputTable0/journal`, as deployed. */
  readonly location: string;
  /** A folder, which serves only under SAM, has none. */
  readonly bucket?: IBucket;
  readonly prefix?: string;
  readonly key?: IKey;
}

/** A journal that is given is deployed even with no job that has `flush`, since a stopped one may have segments left. */
export function locateJournal(
  scope: Construct,
  application: Application,
  options: DataOptions,
): LocatedJournal | undefined {
  if (!usesJournal(application)) return undefined;
  const key = options.encryptionKey;
  const { id, journal, connection } = application.table;
  if (!journal) {
    const bucket = createBucket(scope, options);
    return { location: `s3://${bucket.bucketName}`, bucket, key };
  }
  const location = application.groups[id]?.journal ?? '';
  if (journal.type === 's3')
    return { location, bucket: Bucket.fromBucketName(scope, 'Journal', journal.bucket), prefix: journal.prefix, key };
  if (isLoopback(connection.endpoint)) return { location };
  const advice =
    'deployed functions share no folder, so their rows would be lost; give s3://bucket/prefix, or remove it to have a bucket created';
  throw new PropertiesError([{ group: id, key: 'journal', value: location, advice }]);
}

function createBucket(scope: Construct, options: DataOptions): IBucket {
  const bucket = createPrivateBucket(scope, 'Journal', options, {
    // A bucket key saves a call to KMS for each segment.
    bucketKeyEnabled: options.encryptionKey && true,
    lifecycleRules: [{ expiration: Duration.days(SEGMENT_RETENTION_DAYS) }],
  });
  acknowledge(bucket, 'S1', "Only Windrow's functions use it, and a log entry for each segment would double its puts.");
  return bucket;
}

export function grantJournal(
  worker: IFunction,
  { bucket, prefix = '', key }: LocatedJournal,
  use: 'append' | 'flush',
): void {
  if (!bucket) return;
  const segments = bucket.arnForObjects(`${prefix}*`);
  allow(worker, [use === 'append' ? 's3:PutObject' : 's3:GetObject'], segments);
  acknowledgeWildcard(worker, segments, 'Each segment has a name of its own.');
  // Not narrowed to the prefix: S3 reports a missing object as missing only to a caller that may list the bucket.
  if (use === 'flush') allow(worker, ['s3:ListBucket'], bucket.bucketArn);
  key?.grant(worker, 'kms:Decrypt', ...(use === 'append' ? ['kms:GenerateDataKey'] : []));
}
