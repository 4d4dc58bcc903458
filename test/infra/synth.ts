import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { App, CfnParameter, Stack, Stage } from 'aws-cdk-lib';
import { AttributeType, Table } from 'aws-cdk-lib/aws-dynamodb';
import { EventBus } from 'aws-cdk-lib/aws-events';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { DeliveryStream, DisableLogging, S3Bucket } from 'aws-cdk-lib/aws-kinesisfirehose';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { afterAll, vi } from 'vitest';
import type { PropertyGroups } from '../../lib/core/properties/groups.js';
import { addStacks } from '../../lib/infra/app.js';
import type { WindrowProps } from '../../lib/infra/props/props.js';
import { Windrow } from '../../lib/infra/windrow.js';

export const HOME = { account: '111111111111', region: 'us-east-1' };
export const OWN_STREAM = 'arn:aws:kinesis:us-east-1:111111111111:stream/clicks';
export const FOREIGN_STREAM = 'arn:aws:kinesis:us-east-1:222222222222:stream/clicks';
export const FOREIGN_KEY = 'arn:aws:kms:us-east-1:222222222222:key/1234abcd-12ab-34cd-56ef-1234567890ab';
export const CLUSTER = 'arn:aws:kafka:us-east-1:111111111111:cluster/main/abcd1234-abcd-cafe-abab-9876543210ab-4';
export const SECRET = 'arn:aws:secretsmanager:us-east-1:111111111111:secret:kafka-AbCdEf';
export const ROLE = 'arn:aws:iam::222222222222:role/windrow';
export const ASSUME_ROLE = { 'aws.credentials.provider': 'ASSUME_ROLE', 'aws.credentials.provider.role.arn': ROLE };
export const COUNT = { 'Job.all': { 'aggregate.count': 'count' } };

// biome-ignore lint/suspicious/noExplicitAny: a template is JSON of any shape
export type Json = any;

// The CDK's own check of each template takes seconds to load and only warns. cfn-lint checks them instead.
vi.stubEnv('CDK_VALIDATION', 'false');

const scratch = mkdtempSync(join(tmpdir(), 'windrow-synth-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

export function newApp(context: Record<string, unknown> = {}) {
  return new App({
    autoSynth: false,
    stackTraces: false,
    treeMetadata: false,
    outdir: mkdtempSync(join(scratch, 'out-')),
    context: {
      // The CDK's command line sets this; SAM finds a function's code by it.
      'aws:cdk:enable-asset-metadata': true,
      // The template then points at the bundles in dist/, and not at copies.
      'aws:cdk:disable-asset-staging': true,
      ...context,
    },
  });
}

/** Builds the construct without synthesizing it, which is enough to test what it refuses. */
export function build(props: WindrowProps | ((stack: Stack) => WindrowProps), env: Partial<typeof HOME> = HOME) {
  const app = newApp();
  const stack = new Stack(app, 'Test', { env });
  const windrow = new Windrow(stack, 'Counts', typeof props === 'function' ? props(stack) : props);
  return { app, stack, windrow };
}

const synthesized = new Map<string, ReturnType<typeof view>>();

/** A counting job, and these groups. Tests that ask for the same stack share it. */
export function synth(groups: PropertyGroups = {}, env: Partial<typeof HOME> = HOME) {
  const key = JSON.stringify([groups, env]);
  const stack = synthesized.get(key) ?? view(build({ properties: { ...COUNT, ...groups } }, env).stack);
  synthesized.set(key, stack);
  return stack;
}

export function synthApp(context: Record<string, unknown> = {}) {
  const app = addStacks(newApp(context));
  return { app, ...view(Stack.of(app.node.findChild('Windrow'))) };
}

/** Two Kafka inputs whose every ARN and id is known only at deploy. */
export function kafkaFromTokens(stack: Stack): WindrowProps {
  const token = (id: string) => new CfnParameter(stack, id).valueAsString;
  return {
    properties: {
      ...COUNT,
      InputStream0: { 'cluster.arn': token('Cluster'), topic: 'orders' },
      InputStream1: {
        'bootstrap.servers': `${token('Host')}:9096, b:9096`,
        topic: 'lines',
        'secret.arn': token('Login'),
        'root.ca.secret.arn': token('Authority'),
        'vpc.subnets': token('Subnet'),
        'vpc.security.groups': token('Firewall'),
      },
    },
  };
}

/** A job whose results go to one resource of each kind, all made by the same stack. */
export function everyOutput(stack: Stack): WindrowProps {
  const destination = new S3Bucket(Bucket.fromBucketName(stack, 'Bucket', 'exports'), {
    loggingConfig: new DisableLogging(),
  });
  return {
    jobs: { all: { key: 'k', aggregates: { n: 'count' } } },
    outputs: {
      table: {
        table: new Table(stack, 'Users', { partitionKey: { name: 'k', type: AttributeType.STRING } }),
        keyColumns: ['k'],
      },
      stream: { stream: new Stream(stack, 'Rows') },
      queue: {
        queue: new Queue(stack, 'Queue', { fifo: true, encryptionMasterKey: new Key(stack, 'Key') }),
        keyColumns: ['k'],
      },
      topic: { topic: new Topic(stack, 'Topic'), once: true },
      bus: { eventBus: new EventBus(stack, 'Bus') },
      export: { deliveryStream: new DeliveryStream(stack, 'Export', { destination }), format: 'result' },
    },
  };
}

export function once<T>(make: () => T) {
  let value: T | undefined;
  return () => (value ??= make());
}

/** Writes each intrinsic function as text, such as `<Id>` or `<Id.Arn>`, so that a test can compare strings. */
function flat(value: Json): Json {
  if (Array.isArray(value)) return value.map(flat);
  if (typeof value !== 'object' || value === null) return value;
  if (value.Ref) return value.Ref === 'AWS::Partition' ? 'aws' : `<${value.Ref}>`;
  if (value['Fn::GetAtt']) return `<${value['Fn::GetAtt'].join('.')}>`;
  if (value['Fn::Select']?.[1]['Fn::Split']) {
    const [part, { 'Fn::Split': split }] = value['Fn::Select'];
    return `${flat(split[1])} split at ${split[0]}, part ${part}`;
  }
  if (value['Fn::Join']) return flat(value['Fn::Join'][1]).join(value['Fn::Join'][0]);
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, flat(inner)]));
}

export function view(stack: Stack) {
  const artifact = Stage.of(stack).synth().getStackArtifact(stack.artifactId);
  const template = flat(artifact.template);
  const all = (type: string): Json[] =>
    Object.entries<Json>(template.Resources)
      .filter(([, resource]) => resource.Type.endsWith(type))
      .map(([id, { Properties, ...rest }]) => ({ id, ...rest, ...Properties }));
  const one = (type: string, idPart = ''): Json => {
    const found = all(type).filter(({ id }) => id.includes(idPart));
    if (found.length !== 1) throw new Error(`${found.length} of ${type} match "${idPart}"`);
    return found[0];
  };
  const statements = (part: string): Json[] => one('IAM::Policy', `${part}Role`).PolicyDocument.Statement;
  const notes = (level: string) =>
    artifact.messages.filter((message) => message.level === level).map(({ entry }) => String(entry.data));
  return {
    template,
    file: artifact.templateFullPath,
    directory: artifact.assembly.directory,
    warnings: notes('warning'),
    infos: notes('info'),
    all,
    one,
    statements,
    /** The actions that a function's role has, on one resource or on any. */
    actions: (part: string, resource?: string): string[] =>
      statements(part)
        .filter(({ Resource }) => resource === undefined || [Resource].flat().includes(resource))
        .flatMap(({ Action }) => Action)
        .sort(),
    groups: (): PropertyGroups =>
      Object.fromEntries(all('SSM::Parameter').map(({ Name, Value }) => [Name.split('/').at(-1), JSON.parse(Value)])),
  };
}
