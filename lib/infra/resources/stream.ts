import { CfnRule, Duration, Fn, type RemovalPolicy, Stack, Token } from 'aws-cdk-lib';
import { type IStream, Stream, StreamEncryption, StreamMode } from 'aws-cdk-lib/aws-kinesis';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { Construct } from 'constructs';
import { isLoopback } from '../../cloud/aws/config.js';
import { PropertiesError } from '../../core/properties/faults.js';
import type { PropertyMap } from '../../core/properties/groups.js';
import type { StreamSettings } from '../../core/properties/resources.js';
import { acknowledge } from '../notes.js';
import type { DataOptions } from './data-options.js';
import { checkCreatable, existingArn, knownToDiffer, type Located, namedKey, refuseNamedTwice } from './resource.js';

export type LocatedStream<Settings extends StreamSettings = StreamSettings> = Located<IStream, Settings>;

interface StreamOptions extends DataOptions {
  readonly pairs: PropertyMap;
  /** What the user gave the construct for this group. */
  readonly given: IStream | undefined;
}

export function locateStream<Settings extends StreamSettings>(
  scope: Construct,
  settings: Settings,
  { pairs, given, encryptionKey, removalPolicy }: StreamOptions,
): LocatedStream<Settings> {
  if (given) refuseNamedTwice(settings.id === 'InputStream0' ? 'stream' : 'outputStream', 'stream', settings);
  const created = !given && settings.create;
  const key = given?.encryptionKey ?? namedKey(scope, settings) ?? (created ? encryptionKey : undefined);
  const resource =
    given ??
    (created
      ? createStream(scope, settings, key, removalPolicy)
      : Stream.fromStreamArn(scope, 'Stream', existingArn(scope, 'stream', settings)));
  // A group that has an ARN may not ask for its stream to be created.
  const { 'stream.create': _, ...kept } = pairs;
  return { settings, resource, created, key, pairs: { ...kept, 'stream.arn': resource.streamArn } };
}

/** Where the stack's Region is not known at synth, CloudFormation makes the check before it changes anything. */
export function requireSameRegion(scope: Construct, { settings, resource }: LocatedStream): void {
  const [here, there] = [Stack.of(scope).region, resource.env.region];
  if (Token.isUnresolved(there) || isLoopback(settings.connection.endpoint)) return;
  const reason = `the stream is in ${there}, and a Lambda mapping cannot read a stream in another Region`;
  if (knownToDiffer(here, there)) {
    throw new PropertiesError([{ group: settings.id, advice: `${reason}; deploy to ${there} instead of ${here}` }]);
  }
  if (here === there) return;
  new CfnRule(scope, 'SameRegion').addAssertion(Fn.conditionEquals(here, there), `${settings.id}: ${reason}`);
}

/** Where the stack's account is not known at synth, a role to assume is the only sign of another one. */
export function isForeign(scope: Construct, stream: LocatedStream): boolean {
  const [here, there] = [Stack.of(scope).account, stream.resource.env.account];
  return !Token.isUnresolved(there) && (Token.isUnresolved(here) ? assumesRole(stream) : here !== there);
}

export function assumesRole({ settings }: LocatedStream): boolean {
  return settings.connection.credentials.type === 'role';
}

function createStream(
  scope: Construct,
  settings: StreamSettings,
  key: IKey | undefined,
  removalPolicy: RemovalPolicy,
): IStream {
  checkCreatable(scope, 'stream', settings);
  const stream = new Stream(scope, 'Stream', {
    streamName: settings.name,
    ...(settings.shards === 'on-demand' ? { streamMode: StreamMode.ON_DEMAND } : { shardCount: settings.shards }),
    retentionPeriod: Duration.hours(settings.retentionHours),
    encryption: key ? StreamEncryption.KMS : StreamEncryption.MANAGED,
    encryptionKey: key,
    removalPolicy,
  });
  if (key) acknowledge(stream, 'KDS3', 'The user chose a customer key over aws/kinesis.');
  return stream;
}
