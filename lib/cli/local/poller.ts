import type { _Record as KinesisRecord, Shard as KinesisShard } from '@aws-sdk/client-kinesis';
import { arnOf, getRecords, iteratorAt, listShards, type ShardPosition, type Stream } from '../../cloud/aws/kinesis.js';
import type { KinesisEventRecord } from '../../core/records/event.js';
import { isNamed } from '../../core/support/errors.js';

/** Converts a record from `GetRecords` to the form in which Lambda delivers it. */
function eventRecordOf(streamArn: string, shardId: string, record: KinesisRecord): KinesisEventRecord {
  const sequenceNumber = record.SequenceNumber ?? '';
  const envelope = {
    eventSource: 'aws:kinesis',
    eventVersion: '1.0',
    eventName: 'aws:kinesis:record',
    awsRegion: streamArn.split(':')[3],
  };
  const kinesis = {
    kinesisSchemaVersion: '1.0',
    partitionKey: record.PartitionKey,
    sequenceNumber,
    data: Buffer.from(record.Data ?? []).toString('base64'),
    approximateArrivalTimestamp: Number(record.ApproximateArrivalTimestamp) / 1000,
  };
  return { ...envelope, kinesis, eventID: `${shardId}:${sequenceNumber}`, eventSourceARN: streamArn };
}

/** Handles one shard's batch. If it throws, the next poll delivers the same records again. */
export type Deliver = (records: KinesisEventRecord[]) => Promise<void>;

export interface PollerOptions {
  readonly fromMs: number;
  readonly batchSize: number;
}

/** Reads a stream as an event source mapping does: each shard in order, and children only after their parents. */
export class Poller {
  private readonly shards = new Map<string, { cursor: ShardPosition; iterator?: string; ended: boolean }>();
  private arn: string | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly options: PollerOptions,
    private readonly deliver: Deliver,
  ) {}

  /** Reads each shard once. Returns whether there may be more to read right away. */
  async poll(): Promise<boolean> {
    this.arn ??= await arnOf(this.stream);
    const listed = await listShards(this.stream);
    const isFinished = (id: string | undefined): boolean =>
      !listed.some(({ ShardId }) => ShardId === id) || this.shards.get(id ?? '')?.ended === true;
    const ready = listed.filter(
      (shard) =>
        !isFinished(shard.ShardId) && isFinished(shard.ParentShardId) && isFinished(shard.AdjacentParentShardId),
    );
    return anyHasMore(ready.map((shard) => this.pollShard(shard)));
  }

  /** Reads until every shard is caught up. */
  async drain(): Promise<void> {
    while (await this.poll());
  }

  private async pollShard({ ShardId: shardId = '', SequenceNumberRange }: KinesisShard): Promise<boolean> {
    const { fromMs, batchSize } = this.options;
    const shard = this.shards.get(shardId) ?? { cursor: { fromMs }, ended: false };
    this.shards.set(shardId, shard);
    const iterator = shard.iterator ?? (await iteratorAt(this.stream, shardId, shard.cursor));
    try {
      const {
        Records = [],
        NextShardIterator,
        MillisBehindLatest,
      } = iterator ? await getRecords(this.stream, iterator, batchSize) : {};
      const after = Records.at(-1)?.SequenceNumber;
      if (after) {
        await this.deliver(Records.map((record) => eventRecordOf(this.arn ?? '', shardId, record)));
        shard.cursor = { after };
      }
      // After an empty read, kinesalite's next iterator can skip a record that was being written, so discard it.
      const caughtUpLocally = this.stream.local && !after;
      shard.iterator = caughtUpLocally ? undefined : NextShardIterator;
      shard.ended = !NextShardIterator || (caughtUpLocally && Boolean(SequenceNumberRange?.EndingSequenceNumber));
      return Boolean(after || shard.ended || MillisBehindLatest);
    } catch (error) {
      shard.iterator = undefined;
      if (isNamed(error, 'ExpiredIteratorException')) return true;
      throw error;
    }
  }
}

/** Waits for every read before throwing, so that the next poll cannot overlap this one. */
export async function anyHasMore(reads: readonly Promise<boolean>[]): Promise<boolean> {
  await Promise.allSettled(reads);
  return (await Promise.all(reads)).includes(true);
}
