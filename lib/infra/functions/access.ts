import { Stack } from 'aws-cdk-lib';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';
import { DUE_INDEX, WINDOW_INDEX } from '../../cloud/store/schema.js';
import type { Connection } from '../../core/properties/connection.js';
import type { Target } from '../../core/properties/target.js';
import type { LocatedOutput } from '../resources/outputs.js';
import type { LocatedStream } from '../resources/stream.js';
import type { LocatedTable } from '../resources/table.js';

interface TableCalls {
  readonly calls: readonly string[];
  /** The indexes that it queries. */
  readonly indexes?: readonly string[];
}

const READ_AND_WRITE = [
  'GetItem',
  'BatchGetItem',
  'PutItem',
  'BatchWriteItem',
  'UpdateItem',
  'DeleteItem',
  'Query',
  'DescribeTable',
];

/** The calls that each part of Windrow makes. The CDK's own grants are wider: they allow scans and deletes to all. */
const TABLE_CALLS = {
  aggregate: { calls: READ_AND_WRITE },
  emit: { calls: READ_AND_WRITE, indexes: [DUE_INDEX.name, WINDOW_INDEX.name] },
  graph: { calls: ['GetItem', 'BatchGetItem', 'Query', 'Scan', 'DescribeTable'], indexes: [WINDOW_INDEX.name] },
  backfill: { calls: READ_AND_WRITE },
  start: { calls: ['DescribeTable', 'GetItem', 'Query', 'UpdateItem'] },
  reader: { calls: ['GetItem', 'Query', 'Scan', 'DescribeTable'], indexes: [WINDOW_INDEX.name] },
} satisfies Record<string, TableCalls>;

export const STREAM_ACTIONS = {
  /** What the emit function does to learn whether a quiet shard holds unread records. */
  probe: ['kinesis:ListShards', 'kinesis:GetShardIterator', 'kinesis:GetRecords'],
  /** What the event source mapping does, using the aggregate function's role. */
  map: [
    'kinesis:DescribeStream',
    'kinesis:DescribeStreamSummary',
    'kinesis:ListShards',
    'kinesis:GetShardIterator',
    'kinesis:GetRecords',
  ],
  subscribe: ['kinesis:SubscribeToShard', 'kinesis:DescribeStreamConsumer'],
  write: ['kinesis:PutRecords'],
} as const;

export function allow(grantee: IGrantable, actions: readonly string[], ...resourceArns: string[]): Grant {
  return Grant.addToPrincipal({ grantee, actions: [...actions], resourceArns });
}

export function grantTable(grantee: IGrantable, table: LocatedTable, part: keyof typeof TABLE_CALLS): Grant {
  return grantAssumeRole(grantee, table.settings.connection) ?? grantTableDirectly(grantee, table, part);
}

export function grantTableDirectly(grantee: IGrantable, table: LocatedTable, part: keyof typeof TABLE_CALLS): Grant {
  const { calls, indexes = [] }: TableCalls = TABLE_CALLS[part];
  const { tableArn } = table.resource;
  const actions = calls.map((call) => `dynamodb:${call}`);
  // DynamoDB decrypts the table's key with the caller's permissions, for writes as well as reads.
  table.key?.grant(grantee, 'kms:Decrypt');
  const grant = allow(grantee, actions, tableArn);
  const indexArns = indexes.map((index) => `${tableArn}/index/${index}`);
  return indexArns.length > 0 ? grant.combine(allow(grantee, ['dynamodb:Query'], ...indexArns)) : grant;
}

export function grantStream(grantee: IGrantable, stream: LocatedStream, use: 'probe' | 'map'): void {
  // A mapping cannot assume a role.
  if (use !== 'map' && grantAssumeRole(grantee, stream.settings.connection)) return;
  allow(grantee, STREAM_ACTIONS[use], stream.resource.streamArn);
  stream.key?.grant(grantee, keyActionFor(use));
}

interface OutputActions {
  readonly write: readonly string[];
  /** What a deploy does to see that the target is there. */
  readonly check: readonly string[];
  /** What a writer needs of a customer key. */
  readonly key: readonly string[];
}

const ENCRYPT = ['kms:GenerateDataKey', 'kms:Decrypt'];

const OUTPUT_ACTIONS: Record<Target['connector'], OutputActions> = {
  dynamodb: {
    write: ['dynamodb:UpdateItem', 'dynamodb:DescribeTable'],
    check: ['dynamodb:DescribeTable'],
    key: ['kms:Decrypt'],
  },
  kinesis: { write: STREAM_ACTIONS.write, check: ['kinesis:DescribeStreamSummary'], key: [keyActionFor('write')] },
  firehose: { write: ['firehose:PutRecordBatch'], check: ['firehose:DescribeDeliveryStream'], key: ENCRYPT },
  sqs: { write: ['sqs:SendMessage'], check: ['sqs:GetQueueAttributes'], key: ENCRYPT },
  sns: { write: ['sns:Publish'], check: ['sns:GetTopicAttributes'], key: ENCRYPT },
  eventbridge: {
    write: ['events:PutEvents', 'events:DescribeEventBus'],
    check: ['events:DescribeEventBus'],
    key: ['kms:Decrypt'],
  },
};

export function grantOutput(grantee: IGrantable, { settings, arn, key }: LocatedOutput, use: 'write' | 'check'): void {
  if (grantAssumeRole(grantee, settings.connection)) return;
  const actions = OUTPUT_ACTIONS[settings.connector];
  allow(grantee, actions[use], arn);
  // Describing a table or a bus can need its key too.
  key?.grant(grantee, ...(use === 'write' ? actions.key : ['kms:Decrypt']));
}

export function keyActionFor(use: keyof typeof STREAM_ACTIONS): string {
  return use === 'write' ? 'kms:GenerateDataKey' : 'kms:Decrypt';
}

/** Access to a path carries over to everything under it. */
export function grantProperties(grantee: IGrantable, scope: Construct, path: string): void {
  const arn = Stack.of(scope).formatArn({ service: 'ssm', resource: `parameter${path}` });
  allow(grantee, ['ssm:GetParametersByPath'], arn);
}

/** Undefined unless the connection assumes a role. If it does, that role needs the access instead of the grantee. */
function grantAssumeRole(grantee: IGrantable, { credentials }: Connection): Grant | undefined {
  return credentials.type === 'role' ? allow(grantee, ['sts:AssumeRole'], credentials.roleArn) : undefined;
}
