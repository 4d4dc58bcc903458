import { type Connection, readConnection } from './connection.js';
import type { GroupReader } from './group-reader.js';
import { OUTPUT_PREFIX } from './groups.js';
import { type ResourceSettings, readKeyArn, readResource, readStream, type StreamSettings } from './resources.js';

/** Where an output sends. */
export type Target = StreamTarget | TableTarget | MessageTarget;

interface Keyed {
  /** A table's partition and sort keys, or what makes up a partition key or a message group. */
  readonly keyColumns: readonly string[];
}

export interface StreamTarget extends StreamSettings, Keyed {
  readonly connector: 'kinesis';
}

export interface TableTarget extends ResourceSettings, Keyed {
  readonly connector: 'dynamodb';
  /** Whether a null column is left out of its item. */
  readonly ignoresNulls: boolean;
}

/** A queue, topic, bus or delivery stream. The stack never creates one. */
export interface MessageTarget extends Keyed {
  readonly connector: keyof typeof ADDRESSES;
  readonly id: string;
  /** Its URL, ARN or name, as the service takes it. */
  readonly address: string;
  /** The customer key that it is encrypted with. */
  readonly keyArn: string | undefined;
  readonly connection: Connection;
}

/** For each kind of `MessageTarget`, the key that names it. A pattern's first group, if it matches, is the Region. */
export const ADDRESSES: Readonly<Record<'firehose' | 'sqs' | 'sns' | 'eventbridge', AddressKey>> = {
  firehose: { key: 'delivery.stream.name', pattern: /^[\w.-]{1,64}$/, wanted: 'the name of a Firehose stream' },
  sqs: {
    key: 'queue.url',
    pattern: /^https?:\/\/(?:sqs\.([a-z]+(?:-[a-z]+)+-\d+)\.)?[^/\s]+(?:\/[\w-]+)*\/\d+\/[\w-]{1,80}(?:\.fifo)?$/,
    wanted: 'https://sqs.<region>.amazonaws.com/<account>/<name>',
  },
  sns: {
    key: 'topic.arn',
    pattern: /^arn:[\w-]+:sns:([a-z\d-]+):\d+:[\w-]{1,256}(?:\.fifo)?$/,
    wanted: 'arn:aws:sns:<region>:<account>:<name>',
  },
  eventbridge: {
    key: 'bus.name',
    pattern: /^(?:arn:[\w-]+:events:([a-z\d-]+):\d+:event-bus\/)?[\w.-]{1,256}$/,
    wanted: 'the name or ARN of an event bus, such as default',
  },
};

interface AddressKey {
  readonly key: string;
  readonly pattern: RegExp;
  readonly wanted: string;
}

export const CONNECTORS = ['dynamodb', 'kinesis', 'firehose', 'sqs', 'sns', 'eventbridge'] as const;

/** Undefined if there is no such connector, which is then reported. */
export function readTarget(group: GroupReader): Target | undefined {
  if (!group.id.startsWith(OUTPUT_PREFIX)) return { connector: 'kinesis', keyColumns: [], ...readStream(group) };
  const connector = group.oneOf('connector', CONNECTORS);
  const keyColumns = group.list('key.columns') ?? [];
  if (connector === 'kinesis') return { connector, keyColumns, ...readStream(group) };
  if (connector === 'dynamodb') {
    const ignoresNulls = group.boolean('sink.ignore.nulls') ?? false;
    return { connector, keyColumns, ignoresNulls, ...readResource(group, 'table', 'dynamodb') };
  }
  if (!connector) return undefined;

  const { key, pattern, wanted } = ADDRESSES[connector];
  if (!group.text(key)) group.fault(key, `give ${wanted}`);
  const address = group.matching(key, pattern, wanted) ?? '';
  const keyArn = readKeyArn(group, key.slice(0, key.lastIndexOf('.')));
  return {
    connector,
    keyColumns,
    id: group.id,
    address,
    keyArn,
    connection: readConnection(group, pattern.exec(address)?.[1]),
  };
}

export function isFifo(target: Target): boolean {
  return (target.connector === 'sqs' || target.connector === 'sns') && target.address.endsWith('.fifo');
}
