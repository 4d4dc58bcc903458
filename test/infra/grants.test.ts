import { AccountRootPrincipal, Role } from 'aws-cdk-lib/aws-iam';
import { build as bundle } from 'esbuild';
import { expect, test } from 'vitest';
import { build, COUNT, OWN_STREAM, once, view } from './synth.js';

/** Commands whose action has another name, by that action. */
const ACTIONS: Record<string, string> = {
  Get: 'GetItem',
  Put: 'PutItem',
  Update: 'UpdateItem',
  Delete: 'DeleteItem',
  BatchGet: 'BatchGetItem',
  BatchWrite: 'BatchWriteItem',
  ListObjectsV2: 'ListBucket',
  SendMessageBatch: 'SendMessage',
  PublishBatch: 'Publish',
};

/** A connector's `check` and `send` are one object, so a bundler keeps both, whichever a function calls. */
const CHECKS = [
  'sqs:GetQueueAttributes',
  'sns:GetTopicAttributes',
  'firehose:DescribeDeliveryStream',
  'kinesis:DescribeStreamSummary',
];
const SENDS = ['sqs:SendMessage', 'sns:Publish', 'firehose:PutRecordBatch', 'kinesis:PutRecords', 'events:PutEvents'];

/** The actions of the SDK commands that are left in an entry point once unused code is shaken out. */
async function actionsUsedBy(entry: string) {
  const { outputFiles } = await bundle({
    entryPoints: [entry],
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    write: false,
  });
  const code = outputFiles[0]?.text ?? '';
  const imports = [...code.matchAll(/import \{([^}]+)\} from "@aws-sdk\/(?:client|lib)-(\w+)"/g)];
  const actions = imports.flatMap(([, names = '', service]) =>
    names.split(',').flatMap((text) => {
      const [imported = '', local = imported] = text.trim().split(' as ');
      const operation = /^(\w+)Command$|^paginate(\w+)$/.exec(imported)?.slice(1).join('');
      const called = new RegExp(String.raw`\b${local}\(`).test(code);
      return operation && called
        ? [`${service.replace('eventbridge', 'events')}:${ACTIONS[operation] ?? operation}`]
        : [];
    }),
  );
  // Powertools makes this call.
  return new Set([...actions, ...(code.includes('.getMultiple(') ? ['ssm:GetParametersByPath'] : [])]);
}

const stack = once(() => {
  const consumer = { 'source.efo.lifecycle': 'SELF_MANAGED', 'source.efo.consumer.name': 'mine' };
  const { stack: scope, windrow } = build({
    properties: {
      ...COUNT,
      'Job.many': { flush: '15m', 'window.type': 'tumbling', 'window.size': '1h' },
      InputStream0: { 'stream.arn': OWN_STREAM, 'source.reader.type': 'EFO', ...consumer },
      OutputStream0: { 'sink.emit': 'final' },
      OutputStream1: { 'sink.emit': 'updates' },
      ...Object.fromEntries(
        [
          ['sqs', 'queue.url', 'https://sqs.us-east-1.amazonaws.com/111111111111/q'],
          ['sns', 'topic.arn', 'arn:aws:sns:us-east-1:111111111111:t'],
          ['eventbridge', 'bus.name', 'b'],
          ['firehose', 'delivery.stream.name', 'f'],
          ['kinesis', 'stream.arn', `${OWN_STREAM}2`],
        ].map(([connector, key, value]) => [
          `Output.${connector}`,
          { connector, [key]: value, 'sink.emit': 'updates' },
        ]),
      ),
    },
  });
  windrow.grantRead(new Role(scope, 'ReaderRole', { assumedBy: new AccountRootPrincipal() }));
  windrow.grantBackfill(new Role(scope, 'BackfillRole', { assumedBy: new AccountRootPrincipal() }));
  return view(scope);
});

const LOGS = ['logs:CreateLogStream', 'logs:PutLogEvents'];
const MAPPING = [
  ...['DescribeStream', 'DescribeStreamSummary', 'ListShards', 'GetShardIterator', 'GetRecords'],
  ...['SubscribeToShard', 'DescribeStreamConsumer'],
].map((call) => `kinesis:${call}`);

test.each([
  {
    part: 'Aggregate',
    entry: 'functions/aggregate/index.ts',
    forLambda: [...LOGS, ...MAPPING, 's3:ListBucket', 's3:PutObject'],
    // This is a method of `S3Segments`, which a bundler cannot shake out.
    unreached: ['s3:GetObject', ...CHECKS],
  },
  // It asks for a stream's ARN only if the group has none, and a deployed group always has.
  {
    part: 'Emit',
    entry: 'functions/emit/index.ts',
    forLambda: LOGS,
    unreached: [...CHECKS, 's3:PutObject'],
  },
  // This is a method of `Table`, which a bundler cannot shake out.
  {
    part: 'Start',
    entry: 'functions/start/index.ts',
    forLambda: LOGS,
    unreached: ['dynamodb:BatchGetItem', ...SENDS],
  },
  // These save the summaries of sessions, which are never ranked.
  {
    part: 'Graph',
    entry: 'functions/graph/index.ts',
    forLambda: LOGS,
    unreached: ['dynamodb:PutItem', 'dynamodb:UpdateItem'],
  },
  { part: 'Reader', entry: 'lib/reader.ts', forLambda: [], unreached: ['dynamodb:BatchGetItem'] },
])('$part is granted the calls in $entry, and no others', async ({ part, entry, forLambda, unreached }) => {
  const used = await actionsUsedBy(entry);
  for (const action of unreached) used.delete(action);
  expect(new Set(stack().actions(part))).toEqual(new Set([...used, ...forLambda]));
});

test('a backfill is granted the calls of its command, but for reading the files that the user names', async () => {
  const { one, actions } = stack();
  const used = await actionsUsedBy('lib/cli/commands/backfill.ts');
  // A deployed stream's ARN is known, as for the emit function.
  for (const action of ['s3:GetObject', 's3:ListBucket', ...CHECKS]) expect(used.delete(action), action).toBe(true);
  expect(new Set(actions('Backfill'))).toEqual(used);
  const onOutput = (id: string) => actions('Backfill', `<${one('Kinesis::Stream', id).id}.Arn>`);
  expect([onOutput('OutputStream0'), onOutput('OutputStream1')]).toEqual([[], ['kinesis:PutRecords']]);
});

test('each output can be written only by the functions that send to it, and no role has a wildcard but for objects', () => {
  const { one, all, actions, statements } = stack();
  const writers = (id: string) =>
    ['Aggregate', 'Emit'].filter((part) => actions(part, `<${one('Kinesis::Stream', id).id}.Arn>`).length > 0);
  expect([writers('OutputStream0'), writers('OutputStream1')]).toEqual([['Emit'], ['Aggregate', 'Emit']]);
  const wild = ['Aggregate', 'Emit', 'Graph', 'Start']
    .flatMap(statements)
    .filter((one) => JSON.stringify(one).includes('*'));
  expect(wild).toMatchObject([{ Action: 's3:PutObject' }, { Action: 's3:PutObject' }, { Action: 's3:GetObject' }]);
  expect(all('IAM::Role').flatMap(({ ManagedPolicyArns = [] }) => ManagedPolicyArns)).toEqual([]);
});
