import { fileURLToPath } from 'node:url';
import { DAY_MS, HOUR_MS } from '../time/duration.js';
import { type Connection, readConnection } from './connection.js';
import type { GroupReader } from './group-reader.js';

/** A stream or table: one that exists, or one for the stack to create. */
export interface ResourceSettings {
  /** The id of its property group. */
  readonly id: string;
  readonly arn: string | undefined;
  /** Taken from the ARN if there is one. Undefined leaves the name to the stack. */
  readonly name: string | undefined;
  readonly create: boolean;
  /** The customer key that an existing resource is encrypted with. */
  readonly keyArn: string | undefined;
  readonly connection: Connection;
}

/** Where the segments of jobs with `flush` are kept. An S3 prefix is empty, or ends with a slash. */
export type JournalLocation =
  | { readonly type: 's3'; readonly bucket: string; readonly prefix: string }
  | { readonly type: 'folder'; readonly path: string };

export interface TableSettings extends ResourceSettings {
  /** Undefined leaves it to the stack, or to a local command. */
  readonly journal: JournalLocation | undefined;
}

export interface StreamSettings extends ResourceSettings {
  /** For a stream that is created, and likewise `retentionHours`. */
  readonly shards: number | 'on-demand';
  readonly retentionHours: number;
}

const NAMES = { stream: /^[\w.-]{1,128}$/, table: /^[\w.-]{3,255}$/ };

export function readResource(group: GroupReader, type: 'stream' | 'table', service: string): ResourceSettings {
  const pattern = new RegExp(String.raw`^arn:[\w-]+:${service}:[a-z\d-]+:\d+:${type}/[\w.-]+$`);
  const arn = group.matching(`${type}.arn`, pattern, `arn:aws:${service}:<region>:<account>:${type}/<name>`);
  const name = group.matching(
    `${type}.name`,
    NAMES[type],
    `a name of ${type === 'table' ? 'three or more ' : ''}letters, digits and _.-`,
  );
  const arnName = arn?.split('/')[1];
  if (name && arnName && name !== arnName)
    group.fault(`${type}.name`, `${type}.arn names ${arnName}; give only one of them`);

  const create = group.boolean(`${type}.create`);
  if (create && arn)
    group.fault(`${type}.create`, `a ${type} given by ARN exists already; give ${type}.name to have one created`);
  if (create === false && !group.text(`${type}.arn`) && !group.text(`${type}.name`)) {
    group.fault(`${type}.name`, `${type}.create is false, so give the name or ARN of the ${type} to use`);
  }
  return {
    id: group.id,
    arn,
    name: arnName ?? name,
    create: !arn && create !== false,
    keyArn: readKeyArn(group, type),
    connection: readConnection(group, arn?.split(':')[3]),
  };
}

export function readKeyArn(group: GroupReader, prefix: string): string | undefined {
  const pattern = /^arn:[\w-]+:kms:[a-z\d-]+:\d{12}:key\/.+$/;
  return group.matching(`${prefix}.key.arn`, pattern, 'arn:aws:kms:<region>:<account>:key/<id>');
}

export function readTableGroup(group: GroupReader): TableSettings {
  const table = readResource(group, 'table', 'dynamodb');
  const journal = group.read('journal', parseJournal, 's3://bucket/prefix, or file:///folder for local work');
  group.warnOfUnknownKeys();
  return { ...table, journal };
}

function parseJournal(text: string): JournalLocation | undefined {
  const [, bucket, prefix = ''] = /^s3:\/\/([a-z\d][a-z\d.-]{1,61}[a-z\d])(?:\/(.*?)\/*)?$/.exec(text) ?? [];
  if (bucket) return { type: 's3', bucket, prefix: prefix && `${prefix}/` };
  return /^file:\/\/\/[^?#]+$/.test(text) && !/%(2f|5c|(?![\da-f]{2}))/i.test(text)
    ? { type: 'folder', path: fileURLToPath(text) }
    : undefined;
}

export function readStream(group: GroupReader): StreamSettings {
  const resource = readResource(group, 'stream', 'kinesis');
  const parseShards = (text: string): number | 'on-demand' | undefined =>
    text === 'on-demand' ? text : /^[1-9]\d{0,4}$/.test(text) ? Number(text) : undefined;
  const shards = group.read('stream.shards', parseShards, 'a number of shards, or on-demand');
  const retentionMs = group.durationMs(
    'stream.retention',
    (ms) => ms % HOUR_MS === 0 && ms >= DAY_MS && ms <= 365 * DAY_MS,
    'whole hours from 24h to 365d',
  );
  return { ...resource, shards: shards ?? 1, retentionHours: (retentionMs ?? DAY_MS) / HOUR_MS };
}
