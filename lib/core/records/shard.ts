import { bucketOf, digest } from '../support/hash.js';

/** A Kinesis shard or a Kafka partition: a sequence of records that is delivered in order. */
export interface Shard {
  /** A Kinesis stream's ARN, or `kafka:<topic>:<epoch>`. */
  readonly stream: string;
  readonly name: string;
  /** Kept short, because it is stored in every item that the shard writes to. */
  readonly id: string;
  /** The number in the shard's name, or a hash of the name. It is used to spread shards evenly over stripes. */
  readonly number: number;
}

/**
 * A class, because V8 learns that objects from a literal outlive a collection, and from then on makes them in the old
 * generation. That slows the handler, since they all die with their batch.
 */
export class StreamRecord {
  constructor(
    readonly shard: Shard,
    /** The sequence number or offset, without leading zeros. */
    readonly position: string,
    /** The position exactly as Lambda sent it, for reporting a failure back. */
    readonly identifier: string,
    readonly arrivalMs: number,
    readonly partitionKey: string | null,
    /** Its bytes, or their base64 as Lambda gives it. Null for a Kafka tombstone. */
    readonly data: Buffer | string | null,
  ) {}
}

export function bytesOf({ data }: Pick<StreamRecord, 'data'>): Buffer {
  return Buffer.isBuffer(data) ? data : Buffer.from(data ?? '', 'base64');
}

export function base64Of({ data }: StreamRecord): string {
  return typeof data === 'string' ? data : (data?.toString('base64') ?? '');
}

/** A record that is on no stream, such as one of a file. It arrives now. */
export function looseRecord(data: Buffer, partitionKey: string | null, arrivalMs: number = Date.now()): StreamRecord {
  return new StreamRecord(NO_SHARD, '0', '0', arrivalMs, partitionKey, data);
}

const NO_SHARD: Shard = shardOf('sample', '0');

export function shardOf(stream: string, name: string): Shard {
  const digits = /^(?:shardId-)?(\d{1,15})$/.exec(name)?.[1];
  const number = digits === undefined ? bucketOf(name, 2 ** 32) : Number(digits);
  return { stream, name, number, id: `${streamIdOf(stream)}.${number}` };
}

export function streamIdOf(stream: string): string {
  return digest(stream).toString('base64url').slice(0, 6);
}

export function kafkaStream(topic: string, epoch: string): string {
  return `kafka:${topic}:${epoch}`;
}

export function isKafka(stream: string): boolean {
  return stream.startsWith('kafka:');
}

/** Compares as integers of any length. Meaningful only within one shard. */
export function comparePositions(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a !== b));
}

/** Whether `position` is at or before `limit`. False if there is no limit. */
export function isCovered(position: string, limit: string | undefined): boolean {
  return limit !== undefined && comparePositions(position, limit) <= 0;
}

/** How many records, from the start of a sorted list, are at or before `limit`. */
export function countCovered(records: readonly StreamRecord[], limit: string | undefined): number {
  const index = records.findIndex(({ position }) => !isCovered(position, limit));
  return index < 0 ? records.length : index;
}

export function recordsUpTo(limit: string | undefined, records: readonly StreamRecord[]): StreamRecord[] {
  return records.slice(0, countCovered(records, limit));
}

/** The later of two positions, either of which may be none. */
export function latest<P extends string | undefined>(a: string | undefined, b: P): string | P {
  return a !== undefined && (b === undefined || comparePositions(a, b) > 0) ? a : b;
}

export function positionAfter(position: string | undefined): string {
  return position === undefined ? '0' : String(BigInt(position) + 1n);
}
