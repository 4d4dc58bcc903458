import { UserError } from '../support/errors.js';
import { groupBy } from '../support/iterate.js';
import { quote } from '../support/text.js';
import { type InputIdentity, inputForStream } from './match-input.js';
import { comparePositions, kafkaStream, type Shard, StreamRecord, shardOf } from './shard.js';

export interface KinesisEventRecord {
  readonly eventID: string;
  readonly eventSourceARN?: string;
  readonly kinesis: {
    readonly eventID?: string;
    readonly sequenceNumber: string;
    readonly approximateArrivalTimestamp: number;
    readonly partitionKey?: string | null;
    readonly data: string;
  };
}

export interface KafkaEventRecord {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number | string;
  readonly timestamp: number;
  readonly key?: string | null;
  readonly value?: string | null;
}

export interface KinesisEvent {
  readonly Records: readonly KinesisEventRecord[];
}

export interface KafkaEvent {
  /** By topic and partition. */
  readonly records: Readonly<Record<string, readonly KafkaEventRecord[]>>;
}

/** The fields that Windrow reads of Lambda's Kinesis and Kafka events. */
export type StreamEvent = KinesisEvent | KafkaEvent;

/** One shard's records, in order of position. */
export interface Batch<I extends InputIdentity = InputIdentity> {
  readonly input: I;
  readonly shard: Shard;
  readonly records: readonly StreamRecord[];
}

const POSITION = /^\d{1,129}$/;

/** Splits an event into one batch for each shard. The event may have been written by hand, so its shape is checked. */
export function batchesOf<I extends InputIdentity>(event: StreamEvent, inputs: readonly I[]): Batch<I>[] {
  const { Records, records }: Partial<KinesisEvent & KafkaEvent> = event ?? {};
  if (Array.isArray(Records)) return kinesisBatches(Records, inputs);
  if (typeof records === 'object' && records) return kafkaBatches(Object.values(records).flat(), inputs);
  throw new UserError('The event has neither "Records" (Kinesis) nor "records" (Kafka).');
}

function kinesisBatches<I extends InputIdentity>(raw: readonly KinesisEventRecord[], inputs: readonly I[]): Batch<I>[] {
  const batches = new Map<string, Batch<I> & { records: StreamRecord[] }>();
  // Lambda sends one shard at a time, so the batch is looked up only when the stream or shard changes.
  let current: { arn: string | undefined; prefix: string; shard: Shard; records: StreamRecord[] } | undefined;
  for (const entry of raw) {
    // Some of AWS's own recorded events have the id one level down.
    const eventID = entry?.eventID ?? entry?.kinesis?.eventID;
    if (typeof entry?.kinesis?.data !== 'string' || typeof eventID !== 'string') {
      throw new UserError('A record of the event has no "eventID" or no "kinesis.data", so it is not from Kinesis.');
    }
    const { eventSourceARN: arn, kinesis } = entry;
    if (!current || current.arn !== arn || !eventID.startsWith(current.prefix)) {
      const shard = shardOf(arn?.replace(/\/consumer\/.*$/, '') ?? '', eventID.split(':')[0] ?? '');
      const batch = batches.get(shard.id) ?? {
        input: inputForStream(shard.stream, inputs) ?? refuse(shard.stream),
        shard,
        records: [],
      };
      batches.set(shard.id, batch);
      current = { arn, prefix: `${shard.name}:`, shard: batch.shard, records: batch.records };
    }
    const { sequenceNumber, approximateArrivalTimestamp, partitionKey = null, data } = kinesis;
    const arrivalMs = arrivalMsOf(approximateArrivalTimestamp);
    current.records.push(
      new StreamRecord(current.shard, positionOf(sequenceNumber), sequenceNumber, arrivalMs, partitionKey, data),
    );
  }
  return [...batches.values()].map(sortedByPosition);
}

function kafkaBatches<I extends InputIdentity>(raw: readonly KafkaEventRecord[], inputs: readonly I[]): Batch<I>[] {
  return [...groupBy(raw, ({ topic, partition }) => `${topic}/${partition}`).values()].map((entries) => {
    const { topic, partition } = entries[0];
    const input = inputForStream(kafkaStream(topic, ''), inputs) ?? refuse(topic);
    const identity: InputIdentity = input;
    const shard = shardOf(kafkaStream(topic, identity.kind === 'kafka' ? identity.epoch : '0'), String(partition));
    const records = entries.map(({ offset, timestamp, key, value = null }) => {
      const identifier = String(offset);
      const arrivalMs = Math.trunc(timestamp) || 0;
      const partitionKey = typeof key === 'string' ? Buffer.from(key, 'base64').toString() : null;
      return new StreamRecord(shard, positionOf(identifier), identifier, arrivalMs, partitionKey, value);
    });
    return sortedByPosition({ input, shard, records });
  });
}

function refuse(origin: string): never {
  throw new UserError(`The event comes from ${JSON.stringify(origin)}, which none of the InputStream groups names.`);
}

function positionOf(text: string): string {
  if (typeof text !== 'string') throw notAPosition(text);
  return text[0] === '0' ? text.replace(/^0+(?=.)/, '') : text;
}

function notAPosition(value: unknown): UserError {
  return new UserError(`${quote(value)} is not a sequence number or offset, which is text of 1 to 129 digits.`);
}

/** Kinesis gives seconds, and some emulators milliseconds. */
function arrivalMsOf(timestamp: number): number {
  if (!Number.isFinite(timestamp)) {
    throw new UserError(`${quote(timestamp)} is not an "approximateArrivalTimestamp", which is a number.`);
  }
  return Math.round(timestamp < 1e11 ? timestamp * 1000 : timestamp);
}

/** The sort is stable, so records that share a position keep their order. */
function sortedByPosition<B extends { records: StreamRecord[] }>(batch: B): B {
  const { records } = batch;
  const isOutOfOrder = ({ position }: StreamRecord, index: number): boolean =>
    index > 0 && comparePositions(records[index - 1]?.position ?? '', position) > 0;
  if (records.some(isOutOfOrder)) records.sort((a, b) => comparePositions(a.position, b.position));
  // Only an event that was edited by hand can have a bad position, so checking the first and last is enough.
  for (const end of [records[0], records.at(-1)])
    if (!POSITION.test(end?.position ?? '')) throw notAPosition(end?.position);
  return batch;
}
