import type { Format } from '../records/row.js';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '../time/duration.js';
import { parseTime, timeParser } from '../time/parse.js';
import { readFormat } from './format.js';
import type { GroupReader } from './group-reader.js';
import { FOREIGN_CONNECTOR, SCRIPT_PATH, SCRIPT_TABLE } from './groups.js';
import { readStream, type StreamSettings } from './resources.js';

/** It applies only the first time that a table reads a stream. */
export type StartPosition =
  { readonly type: 'LATEST' | 'TRIM_HORIZON' } | { readonly type: 'AT_TIMESTAMP'; readonly timestampMs: number };

interface InputSettings {
  readonly id: string;
  readonly format: Format;
  readonly start: StartPosition;
  readonly batchSize: number;
  readonly batchWindowSeconds: number;
  /** How long the input may deliver nothing before an alarm fires. Undefined for no such alarm. */
  readonly silenceAlarmMs: number | undefined;
  /** The name that it has in a script, and for a `filesystem` table its path. */
  readonly table: string | undefined;
  readonly path: string | undefined;
}

export interface FanOut {
  readonly lifecycle: 'JOB_MANAGED' | 'SELF_MANAGED';
  readonly consumerName: string | undefined;
  /** A consumer's ARN ends in its creation time, so it cannot be worked out from the name. */
  readonly consumerArn: string | undefined;
}

export interface KinesisInput extends InputSettings, StreamSettings {
  readonly kind: 'kinesis';
  /** Undefined when polling. */
  readonly fanOut: FanOut | undefined;
}

const AUTH_TYPES = ['SASL_SCRAM_512_AUTH', 'SASL_SCRAM_256_AUTH', 'BASIC_AUTH', 'CLIENT_CERTIFICATE_TLS_AUTH'] as const;

export interface KafkaInput extends InputSettings {
  readonly kind: 'kafka';
  readonly topic: string;
  /** Part of every mark's name, so that a recreated topic's offsets are not taken for duplicates. */
  readonly epoch: string;
  /** For MSK; otherwise there are `bootstrapServers`. */
  readonly clusterArn: string | undefined;
  readonly bootstrapServers: readonly string[];
  readonly groupId: string | undefined;
  readonly secretArn: string | undefined;
  readonly authType: (typeof AUTH_TYPES)[number];
  readonly rootCaSecretArn: string | undefined;
  readonly subnetIds: readonly string[];
  readonly securityGroupIds: readonly string[];
  readonly idleTimeoutMs: number;
}

export type Input = KinesisInput | KafkaInput;

export function readInput(group: GroupReader): Input {
  const batchWindowMs = group.durationMs(
    'source.batch.window',
    (ms) => ms % SECOND_MS === 0 && ms >= 0 && ms <= 5 * MINUTE_MS,
    'whole seconds from 0s to 300s',
  );
  // CloudWatch looks back seven days at most, and the alarm adds the time that a batch may take.
  const isWatchable = (ms: number): boolean => ms >= MINUTE_MS && ms <= 6 * DAY_MS;
  const settings: InputSettings = {
    id: group.id,
    format: readFormat(group),
    start: readStart(group),
    batchSize: group.integer('source.batch.size', 1, 10_000) ?? 10_000,
    batchWindowSeconds: (batchWindowMs ?? SECOND_MS) / SECOND_MS,
    silenceAlarmMs: group.durationMs('source.silence.alarm', isWatchable, 'a duration from 1m to 6d'),
    table: group.text(SCRIPT_TABLE),
    path: group.text(SCRIPT_PATH),
  };
  group.text(FOREIGN_CONNECTOR);
  const isKafka = ['bootstrap.servers', 'cluster.arn', 'topic'].map((key) => group.text(key)).some(Boolean);
  const input: Input = isKafka
    ? { ...settings, ...readKafka(group) }
    : { ...settings, ...readStream(group), kind: 'kinesis', fanOut: readFanOut(group) };
  for (const key of Object.keys(group.pairs).filter((name) => /parallelization/i.test(name))) {
    if (group.text(key) !== '1') group.fault(key, 'exact counts need each shard read in order; add shards instead');
  }
  group.warnOfUnknownKeys();
  return input;
}

function readStart(group: GroupReader): StartPosition {
  const type = group.oneOf('source.init.position', ['LATEST', 'TRIM_HORIZON', 'AT_TIMESTAMP']) ?? 'LATEST';
  const inFormat = group.read(
    'source.init.timestamp.format',
    timeParser,
    "a pattern such as yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
  );
  const timestampMs = group.read(
    'source.init.timestamp',
    (text) => (inFormat?.(text) ?? parseTime(text))?.ms,
    'a time such as 2026-01-05T10:00:00.000Z, or epoch seconds',
  );
  if (type !== 'AT_TIMESTAMP') return { type };
  if (!group.text('source.init.timestamp')) {
    group.fault('source.init.timestamp', 'AT_TIMESTAMP needs a time such as 2026-01-05T10:00:00.000Z');
  }
  return { type, timestampMs: timestampMs ?? 0 };
}

function readFanOut(group: GroupReader): FanOut | undefined {
  const type = group.oneOf('source.reader.type', ['POLLING', 'EFO']);
  const consumerName = group.matching(
    'source.efo.consumer.name',
    /^[\w.-]{1,128}$/,
    'a name of letters, digits and _.-',
  );
  const consumerArn = group.matching(
    'source.efo.consumer.arn',
    /^arn:[\w-]+:kinesis:[a-z\d-]+:\d+:stream\/[\w.-]+\/consumer\/[\w.-]+:\d+$/,
    'arn:aws:kinesis:<region>:<account>:stream/<name>/consumer/<name>:<number>',
  );
  const lifecycle =
    group.oneOf('source.efo.lifecycle', ['JOB_MANAGED', 'SELF_MANAGED']) ??
    (consumerArn ? 'SELF_MANAGED' : 'JOB_MANAGED');
  if (type !== 'EFO') return undefined;
  if (lifecycle === 'SELF_MANAGED' && !consumerName && !consumerArn) {
    group.fault('source.efo.consumer.name', 'SELF_MANAGED needs the name of the consumer, or source.efo.consumer.arn');
  }
  return { lifecycle, consumerName, consumerArn };
}

function readKafka(group: GroupReader): Omit<KafkaInput, keyof InputSettings> {
  const secret = (key: string): string | undefined =>
    group.matching(
      key,
      /^arn:[\w-]+:secretsmanager:[a-z\d-]+:\d{12}:secret:.+$/,
      'the whole ARN of a Secrets Manager secret',
    );
  const ids = (key: string, prefix: string): string[] =>
    group.matching(
      key,
      new RegExp(String.raw`^${prefix}-\w+(\s*,\s*${prefix}-\w+)*$`),
      `ids such as ${prefix}-0a1b, ${prefix}-2c3d`,
    )
      ? (group.list(key) ?? [])
      : [];
  const kafka = {
    kind: 'kafka' as const,
    topic: group.matching('topic', /^[\w.-]{1,249}$/, 'one topic name of letters, digits and _.-') ?? '',
    epoch: String(group.integer('topic.epoch', 0, 1_000_000) ?? 0),
    clusterArn: group.matching(
      'cluster.arn',
      /^arn:[\w-]+:kafka:[a-z\d-]+:\d{12}:cluster\/.+$/,
      'the ARN of an MSK cluster',
    ),
    bootstrapServers: group.list('bootstrap.servers') ?? [],
    groupId: group.text('group.id'),
    secretArn: secret('secret.arn'),
    authType: group.oneOf('secret.type', AUTH_TYPES) ?? AUTH_TYPES[0],
    rootCaSecretArn: secret('root.ca.secret.arn'),
    subnetIds: ids('vpc.subnets', 'subnet'),
    securityGroupIds: ids('vpc.security.groups', 'sg'),
    idleTimeoutMs: group.durationMs('source.idle.timeout', (ms) => ms > 0, 'a duration such as 1m') ?? MINUTE_MS,
  };
  if (!group.text('topic')) group.fault('topic', 'a Kafka input needs the name of its topic');
  if (Boolean(group.text('cluster.arn')) === kafka.bootstrapServers.length > 0) {
    group.fault('bootstrap.servers', 'give either bootstrap.servers, such as broker:9092, or for MSK cluster.arn');
  } else if (!kafka.bootstrapServers.every((server) => /^[\w.-]+:\d+$/.test(server))) {
    group.fault('bootstrap.servers', 'give hosts with ports, such as broker1:9092, broker2:9092');
  }
  if (Boolean(group.text('vpc.subnets')) !== Boolean(group.text('vpc.security.groups'))) {
    group.fault('vpc.security.groups', 'give both vpc.subnets and vpc.security.groups, or neither');
  }
  return kafka;
}
