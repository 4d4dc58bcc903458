import { createHash } from 'node:crypto';
import { StreamRecord, shardOf } from '../../core/records/shard.js';
import { groupBy } from '../../core/support/iterate.js';
import type { FileRecord } from '../input/input-file.js';

const HASH_KEYS = 2n ** 128n;

/** Makes a file's records those of a stream of equal shards. A record's position is its number in the file. */
export class MemoryStream {
  private readonly arn: string;

  constructor(
    name: string,
    private readonly shardCount: number,
  ) {
    this.arn = `arn:aws:kinesis:us-east-1:000000000000:stream/${name}`;
  }

  /** One batch for each shard that gets any of the records, which all arrive now. */
  batchesOf(records: readonly FileRecord[]): StreamRecord[][] {
    const arrivalMs = Date.now();
    return [...groupBy(records, ({ partitionKey }) => this.shardNumberOf(partitionKey))].map(([shardNumber, batch]) => {
      const shard = shardOf(this.arn, `shardId-${String(shardNumber).padStart(12, '0')}`);
      return batch.map(({ number, partitionKey, data }) => {
        const position = String(number);
        return new StreamRecord(shard, position, position, arrivalMs, partitionKey, data);
      });
    });
  }

  /** Kinesis gives each shard a range of the partition keys' MD5 hashes. */
  private shardNumberOf(partitionKey: string): number {
    if (this.shardCount === 1) return 0;
    const hash = BigInt(`0x${createHash('md5').update(partitionKey).digest('hex')}`);
    return Math.min(Number(hash / (HASH_KEYS / BigInt(this.shardCount))), this.shardCount - 1);
  }
}
