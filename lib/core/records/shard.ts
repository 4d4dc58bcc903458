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
    /** Base64. Null for a Kafka tombstone. */
    readonly data: string | null,
  ) {}
}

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

/** The later of two positions, either of which may be none. */
export function latest<P extends string | undefined>(a: string | undefined, b: P): string | P {
  return a !== undefined && (b === undefined || comparePositions(a, b) > 0) ? a : b;
}

export function positionAfter(position: string | undefined): string {
  return position === undefined ? '0' : String(BigInt(position) + 1n);
}
