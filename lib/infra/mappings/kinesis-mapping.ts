import { CfnParameter } from 'aws-cdk-lib';
import { CfnStreamConsumer } from 'aws-cdk-lib/aws-kinesis';
import { CfnEventSourceMapping, type IFunction } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import type { FanOut, KinesisInput } from '../../core/properties/input.js';
import { allow, grantStream, STREAM_ACTIONS } from '../functions/access.js';
import type { DeployTasks } from '../functions/deploy-tasks.js';
import { acknowledge, acknowledgeWildcard, warn } from '../notes.js';
import { createPrivateBucket, type DataOptions } from '../resources/data-options.js';
import { isForeign, type LocatedStream } from '../resources/stream.js';

const UNLIMITED = -1;

interface MappingContext {
  readonly applicationName: string;
  readonly aggregate: IFunction;
  readonly tasks: DeployTasks;
  readonly failures: IBucket;
}

/** Where Lambda puts what it could not deliver. Of its destinations, only S3 keeps the payload. */
export function createFailureBucket(scope: Construct, aggregate: IFunction, options: DataOptions): IBucket {
  const bucket = createPrivateBucket(scope, 'Failures', options);
  acknowledge(bucket, 'S1', 'Only Lambda writes here, and rarely; access logs would need a second bucket to keep.');
  allow(aggregate, ['s3:ListBucket'], bucket.bucketArn);
  allow(aggregate, ['s3:PutObject'], bucket.arnForObjects('*'));
  options.encryptionKey?.grant(aggregate, 'kms:GenerateDataKey');
  acknowledgeWildcard(aggregate, bucket.arnForObjects('*'), 'Lambda chooses the keys of failure records.');
  return bucket;
}

export function mapStream(
  scope: Construct,
  stream: LocatedStream<KinesisInput>,
  context: MappingContext,
): CfnEventSourceMapping {
  const { aggregate, tasks, failures } = context;
  const { id, start, fanOut, batchSize, batchWindowSeconds } = stream.settings;
  const { streamArn } = stream.resource;
  grantStream(aggregate, stream, 'map');
  const consumerArn = fanOut && consumerArnOf(scope, stream, fanOut, context);
  if (consumerArn) allow(aggregate, STREAM_ACTIONS.subscribe, consumerArn);
  if (stream.created && start.type === 'AT_TIMESTAMP') {
    const advice = 'the stack creates this stream, so it is read from its first record';
    warn(scope, 'start', { group: id, key: 'source.init.position', value: start.type, advice });
  }

  return new CfnEventSourceMapping(scope, 'Mapping', {
    functionName: aggregate.functionName,
    eventSourceArn: consumerArn ?? streamArn,
    // Never LATEST: a mapping that replaced this one would skip whatever this one had not read yet.
    ...(stream.created
      ? { startingPosition: 'TRIM_HORIZON' }
      : {
          startingPosition: 'AT_TIMESTAMP',
          startingPositionTimestamp: tasks.pinStart(scope, streamArn, stream.settings),
        }),
    batchSize,
    maximumBatchingWindowInSeconds: batchWindowSeconds,
    // Records below an item's highest sequence number are taken for duplicates, so a shard must be read in order
    // and with nothing skipped.
    parallelizationFactor: 1,
    maximumRetryAttempts: UNLIMITED,
    maximumRecordAgeInSeconds: UNLIMITED,
    functionResponseTypes: ['ReportBatchItemFailures'],
    destinationConfig: { onFailure: { destination: failures.bucketArn } },
    metricsConfig: { metrics: ['EventCount'] },
  });
}

export function registerConsumer(
  scope: Construct,
  { settings, resource }: LocatedStream<KinesisInput>,
  applicationName: string,
): CfnStreamConsumer {
  const consumer = new CfnStreamConsumer(scope, 'Consumer', {
    streamArn: resource.streamArn,
    consumerName: settings.fanOut?.consumerName ?? applicationName,
  });
  // A change of tags replaces a consumer, which fails because its name is taken.
  consumer.addPropertyDeletionOverride('Tags');
  return consumer;
}

/** Asks for a consumer's ARN at deploy, in a stack that can neither register the consumer nor look it up. */
export function askForConsumer(scope: Construct, groupId: string): string {
  return new CfnParameter(scope, 'ConsumerArn', {
    description: `The ARN of the enhanced fan-out consumer for ${groupId}, from the owner of the stream`,
    allowedPattern: 'arn:.+:stream/.+/consumer/.+:[0-9]+',
  }).valueAsString;
}

function consumerArnOf(
  scope: Construct,
  stream: LocatedStream<KinesisInput>,
  { consumerArn, consumerName, lifecycle }: FanOut,
  { applicationName, tasks }: MappingContext,
): string {
  if (consumerArn) return consumerArn;
  if (isForeign(scope, stream)) return askForConsumer(scope, stream.settings.id);
  return lifecycle === 'SELF_MANAGED' && consumerName
    ? tasks.findConsumer(scope, stream.resource.streamArn, consumerName)
    : registerConsumer(scope, stream, applicationName).attrConsumerArn;
}
