import { Token } from 'aws-cdk-lib';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import { type Fault, mappingFaults } from '../../core/properties/faults.js';
import { JOB_PREFIX, OUTPUT_PREFIX, type PropertyGroups } from '../../core/properties/groups.js';
import { UserError } from '../../core/support/errors.js';
import { groupBy } from '../../core/support/iterate.js';
import { formatDuration, SECOND_MS } from '../../core/time/duration.js';
import type { KafkaSourceProps, WindrowProps } from './props.js';
import type { FormatProps } from './typed-format.js';
import type { JobProps, Length } from './typed-job.js';
import type { OutputProps } from './typed-output.js';

// Typed props become property groups, and are checked by the same code as a file's. What that code finds is then
// traced back to the prop.

type PropValue = Length | number | boolean | readonly string[] | undefined;

/** A prop as the user types it, and the key that it sets. With no key, it stands for a whole group. */
interface Setting {
  readonly prop: string;
  readonly group: string;
  readonly key?: string;
  readonly value?: PropValue;
}

type PropEntry = readonly [prop: string, key: string, value: PropValue];

const [INPUT, OUTPUT] = ['InputStream0', 'OutputStream0'];
const WINDOW_PROPS = ['type', 'size', 'slide', 'gap', 'offset', 'zone'];

export function groupsOfProps(props: WindrowProps): PropertyGroups {
  const groups = [...groupBy(settingsOf(props), ({ group }) => group)].map(([id, settings]) => {
    const pairs = settings.flatMap(({ key, value }) => (key && value !== undefined ? [[key, formatValue(value)]] : []));
    return [id, Object.fromEntries(pairs)];
  });
  return Object.fromEntries(groups);
}

/** Adds the prop that set the faulty key, or that could have set a missing one. */
export function withProp(fault: Fault, props: WindrowProps): Fault {
  const isMissing = fault.value === undefined && !fault.pointer;
  const setting = settingsOf(props).find(
    ({ group, key, value }) => group === fault.group && key === fault.key && (value !== undefined || isMissing),
  );
  return setting ? { ...fault, prop: setting.prop } : fault;
}

export function namingProps<T>(props: WindrowProps, build: () => T): T {
  return mappingFaults((fault) => withProp(fault, props), build);
}

function settingsOf(props: WindrowProps): Setting[] {
  const { kafka, stream, outputStream, jobs = {}, outputs = {} } = props;
  if (kafka && stream) throw new UserError('kafka and stream both give InputStream0; keep one of them.');
  const outputEntries: PropEntry[] = [
    ['emitMode', 'sink.emit', props.emitMode],
    ['emitInterval', 'sink.interval', props.emitInterval],
    ['emitFormat', 'sink.format', props.emitFormat],
    ['emitOnce', 'sink.once', props.emitOnce],
  ];
  return [
    ...Object.entries(jobs).flatMap(([name, job]) => nested(`jobs.${name}`, JOB_PREFIX + name, jobEntries(job))),
    ...Object.entries(outputs).flatMap(([name, output]) =>
      nested(`outputs.${name}`, OUTPUT_PREFIX + name, namedOutputEntries(name, output)),
    ),
    ...(kafka ? nested('kafka', INPUT, kafkaEntries(kafka)) : []),
    ...(stream ? nested('stream', INPUT, []) : []),
    ...(outputStream ? nested('outputStream', OUTPUT, []) : []),
    ...ifAnyGiven(INPUT, inputEntries(props)),
    ...(props.format ? nested('format', INPUT, formatEntries(props.format)) : []),
    ...ifAnyGiven(OUTPUT, outputEntries),
  ];
}

function nested(prop: string, group: string, entries: readonly PropEntry[]): Setting[] {
  return [{ prop, group }, ...entries.map(([inner, key, value]) => ({ prop: `${prop}.${inner}`, group, key, value }))];
}

function ifAnyGiven(group: string, entries: readonly PropEntry[]): Setting[] {
  const isGiven = entries.some(([, , value]) => value !== undefined);
  return isGiven ? entries.map(([prop, key, value]) => ({ prop, group, key, value })) : [];
}

function jobEntries(job: JobProps): PropEntry[] {
  const each = (prop: string, prefix: string, values: object = {}): PropEntry[] =>
    Object.entries(values).map(([name, value]) => [`${prop}.${name}`, `${prefix}.${name}`, value]);
  const unsetWindow = Object.fromEntries(WINDOW_PROPS.map((name) => [name, undefined]));
  return [
    ['sql', 'sql', job.sql],
    ['input', 'input', job.input],
    ['filter', 'filter', job.filter],
    ['key', 'key', job.key],
    ['time', 'time', job.time],
    ['timeFormat', 'time.format', job.timeFormat],
    ['timeZone', 'time.zone', job.timeZone],
    ['grace', 'grace', job.grace],
    ['lateness', 'lateness', job.lateness],
    ['retention', 'retention', job.retention],
    ['flush', 'flush', job.flush],
    ['dedupe', 'dedupe', job.dedupe],
    ['dedupeRetention', 'dedupe.retention', job.dedupeRetention],
    ['stripes', 'stripes', job.stripes],
    ['index', 'index', job.index],
    ['metrics', 'metrics', job.metrics],
    ['maxMetricKeys', 'metrics.max.keys', job.maxMetricKeys],
    ['codeVersion', 'code.version', job.codeVersion],
    ...each('explode', 'explode', job.explode),
    ...each('window', 'window', { ...unsetWindow, ...job.window }),
    ...each('aggregates', 'aggregate', job.aggregates),
  ];
}

function namedOutputEntries(name: string, output: OutputProps): PropEntry[] {
  const resources = [
    ['table', 'dynamodb', 'table.arn', output.table?.tableArn],
    ['stream', 'kinesis', 'stream.arn', output.stream?.streamArn],
    ['queue', 'sqs', 'queue.url', output.queue?.queueUrl],
    ['topic', 'sns', 'topic.arn', output.topic?.topicArn],
    ['eventBus', 'eventbridge', 'bus.name', output.eventBus?.eventBusArn],
    ['deliveryStream', 'firehose', 'delivery.stream.name', output.deliveryStream?.deliveryStreamName],
  ] as const;
  const firehoseRegion = output.deliveryStream?.deliveryStreamArn.split(':')[3];
  const given = resources.filter(([, , , address]) => address !== undefined);
  if (given.length > 1)
    throw new UserError(`outputs.${name} has ${given.map(([prop]) => prop).join(' and ')}; make an output for each.`);
  return [
    ['connector', 'connector', given[0]?.[1] ?? output.connector],
    ...given.map(([prop, , key, address]): PropEntry => [prop, key, address]),
    // Firehose is called by name alone.
    ['deliveryStream', 'aws.region', Token.isUnresolved(firehoseRegion) ? undefined : firehoseRegion],
    ['keyColumns', 'key.columns', output.keyColumns],
    ['jobs', 'sink.jobs', output.jobs],
    ['emitMode', 'sink.emit', output.emitMode],
    ['emitInterval', 'sink.interval', output.emitInterval],
    ['format', 'sink.format', output.format],
    ['once', 'sink.once', output.once],
  ];
}

function inputEntries(props: WindrowProps): PropEntry[] {
  const { startingPositionTimestamp: time } = props;
  const position = props.startingPosition ?? (time === undefined ? undefined : 'AT_TIMESTAMP');
  if (time !== undefined && position !== 'AT_TIMESTAMP')
    throw new UserError(`startingPositionTimestamp needs startingPosition to be AT_TIMESTAMP, and it is ${position}.`);
  const date = typeof time === 'number' ? new Date(time * SECOND_MS) : time;
  return [
    ['batchSize', 'source.batch.size', props.batchSize],
    ['maxBatchingWindow', 'source.batch.window', props.maxBatchingWindow],
    ['startingPosition', 'source.init.position', position],
    ['startingPositionTimestamp', 'source.init.timestamp', date && (date.toJSON() ?? String(date))],
  ];
}

function formatEntries(format: FormatProps): PropEntry[] {
  return [
    ['type', 'format', format.type],
    ['columns', 'format.columns', format.columns],
    ['delimiter', 'format.delimiter', format.delimiter],
    ['quote', 'format.quote', format.quote],
    ['brackets', 'format.brackets', format.brackets],
    ['extraColumns', 'format.extra.columns', format.extraColumns],
    ['textColumns', 'format.text.columns', format.textColumns],
    ['null', 'format.null', format.null],
    ['envelope', 'format.envelope', format.envelope],
  ];
}

function kafkaEntries(kafka: KafkaSourceProps): PropEntry[] {
  const secret = (prop: string, key: string, given: ISecret | undefined): PropEntry => {
    if (given && !given.secretFullArn)
      throw new UserError(`kafka.${prop} needs the secret's whole ARN; import it with Secret.fromSecretCompleteArn.`);
    return [prop, key, given?.secretFullArn];
  };
  return [
    ['topic', 'topic', kafka.topic],
    ['topicEpoch', 'topic.epoch', kafka.topicEpoch],
    ['clusterArn', 'cluster.arn', kafka.clusterArn],
    ['bootstrapServers', 'bootstrap.servers', kafka.bootstrapServers],
    secret('secret', 'secret.arn', kafka.secret),
    ['authenticationMethod', 'secret.type', kafka.authenticationMethod],
    secret('rootCACertificate', 'root.ca.secret.arn', kafka.rootCACertificate),
    ['subnets', 'vpc.subnets', kafka.subnets?.map(({ subnetId }) => subnetId)],
    ['securityGroups', 'vpc.security.groups', kafka.securityGroups?.map(({ securityGroupId }) => securityGroupId)],
    ['consumerGroupId', 'group.id', kafka.consumerGroupId],
    ['idleTimeout', 'source.idle.timeout', kafka.idleTimeout],
  ];
}

function formatValue(value: NonNullable<PropValue>): string {
  if (typeof value !== 'object') return String(value);
  // In the largest unit that fits, because only a size in days may have a zone.
  return 'toMilliseconds' in value ? formatDuration(value.toMilliseconds()) : value.join(', ');
}
