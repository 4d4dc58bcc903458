import { Table } from 'aws-cdk-lib/aws-dynamodb';
import { DeliveryStream } from 'aws-cdk-lib/aws-kinesisfirehose';
import { expect, test } from 'vitest';
import { build, COUNT, everyOutput, once, synth, synthApp, view } from './synth.js';

const given = once(() => view(build(everyOutput).stack));

test('the words profile creates the table WordCounts, keyed by word, for the emit function to update', () => {
  const { one, actions, groups } = synthApp({ config: 'words' });
  const table = one('DynamoDB::Table', 'Outputcounts');
  expect(table).toMatchObject({
    TableName: 'WordCounts',
    KeySchema: [{ AttributeName: 'word', KeyType: 'HASH' }],
    DeletionPolicy: 'RetainExceptOnCreate',
  });
  expect(groups()['Output.counts']['table.name']).toBe(`<${table.id}>`);
  expect(['Aggregate', 'Emit'].map((part) => actions(part, `<${table.id}.Arn>`))).toEqual([
    [],
    ['dynamodb:DescribeTable', 'dynamodb:UpdateItem'],
  ]);
});

test.each([
  ['table', 'DynamoDB::Table', 'Users', ['dynamodb:DescribeTable', 'dynamodb:UpdateItem'], 'dynamodb:DescribeTable'],
  ['stream', 'Kinesis::Stream', 'Rows', ['kinesis:PutRecords'], 'kinesis:DescribeStreamSummary'],
  ['queue', 'SQS::Queue', '', ['sqs:SendMessage'], 'sqs:GetQueueAttributes'],
  ['topic', 'SNS::Topic', '', ['sns:Publish'], 'sns:GetTopicAttributes'],
  ['bus', 'Events::EventBus', '', ['events:DescribeEventBus', 'events:PutEvents'], 'events:DescribeEventBus'],
  ['export', 'KinesisFirehose::DeliveryStream', '', ['firehose:PutRecordBatch'], 'firehose:DescribeDeliveryStream'],
])(
  "the user's %s is granted, named in its group, and checked before any record is read",
  (name, type, part, writes, check) => {
    const { one, actions, groups } = given();
    const { id } = one(type, part);
    const arn = name === 'topic' ? `<${id}>` : `<${id}.Arn>`;
    expect([actions('Emit', arn), actions('Start', arn)]).toEqual([writes, [check]]);
    expect(JSON.stringify(groups()[`Output.${name}`])).toContain(`<${id}`);
    const task = one('WindrowCheckOutput', `Output${name}`);
    expect(JSON.parse(task.Group)).toEqual(groups()[`Output.${name}`]);
    expect(one('EventSourceMapping').DependsOn).toContain(task.id);
  },
);

test("a queue's key is granted, and each output has its alarm", () => {
  const { one, all, actions, warnings } = given();
  expect(actions('Emit', `<${one('KMS::Key').id}.Arn>`)).toEqual(['kms:Decrypt', 'kms:GenerateDataKey']);
  const watched = all('CloudWatch::Alarm').filter(({ MetricName }) => MetricName === 'OutputDelayed');
  expect(watched.map(({ Dimensions }) => Dimensions.find(({ Name }) => Name === 'Output').Value)).toEqual(
    ['bus', 'export', 'queue', 'stream', 'table', 'topic'].map((name) => `Output.${name}`),
  );
  expect(warnings).toEqual([]);
});

test('targets that a file names get their ARNs, and a role to assume takes the place of the grant', () => {
  const { statements } = synth({
    'Output.a': { connector: 'sqs', 'queue.url': 'https://sqs.eu-west-1.amazonaws.com/222222222222/q.fifo' },
    'Output.b': { connector: 'eventbridge', 'bus.name': 'default' },
    'Output.c': { connector: 'firehose', 'delivery.stream.name': 'f', 'aws.region': 'us-west-2' },
    'Output.d': {
      connector: 'sns',
      'topic.arn': 'arn:aws:sns:us-east-1:222222222222:t',
      'aws.credentials.provider': 'ASSUME_ROLE',
      'aws.credentials.provider.role.arn': 'arn:aws:iam::222222222222:role/r',
    },
  });
  expect(
    statements('Emit')
      .map(({ Resource }) => Resource)
      .filter((arn) => /:(sqs|events|firehose|sns|iam):/.test(arn)),
  ).toEqual([
    'arn:aws:sqs:eu-west-1:222222222222:q.fifo',
    'arn:aws:events:us-east-1:111111111111:event-bus/default',
    'arn:aws:firehose:us-west-2:111111111111:deliverystream/f',
    'arn:aws:iam::222222222222:role/r',
  ]);
});

test('the deploy is told which keys are text, and an imported Firehose stream keeps its Region', () => {
  const { one, groups } = view(
    build((stack) => ({
      jobs: { j: { key: 'k', window: { type: 'tumbling', size: '1h' } } },
      outputs: {
        table: { table: Table.fromTableName(stack, 'Table', 'mine'), keyColumns: ['k', 'start'] },
        far: {
          deliveryStream: DeliveryStream.fromDeliveryStreamArn(
            stack,
            'Far',
            'arn:aws:firehose:eu-west-1:111111111111:deliverystream/f',
          ),
        },
      },
    })).stack,
  );
  expect(one('WindrowCheckOutput', 'Outputtable').TextColumns).toEqual(['start']);
  expect(groups()['Output.far']).toMatchObject({ 'delivery.stream.name': 'f', 'aws.region': 'eu-west-1' });
});

test('a mistake names the prop', () => {
  expect(() => build({ properties: COUNT, outputs: { o: { once: true } } })).toThrow('outputs.o needs a table');
  expect(() => build({ properties: COUNT, outputs: { o: { connector: 'dynamodb', keyColumns: ['k'] } } })).toThrow(
    'outputs.o.keyColumns → ',
  );
});

test('a total and a ranking get a table on the dashboard, and plain windows do not', () => {
  const { one } = synth({
    'Job.top': {
      sql: "SELECT k FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' HOUR)) GROUP BY k, window_start, window_end QUALIFY RANK() OVER (PARTITION BY window_start, window_end ORDER BY count(*)) < 3",
    },
    'Job.windows': { 'window.type': 'tumbling', 'window.size': '1h' },
  });
  const widgets = JSON.parse(one('Dashboard').DashboardBody).widgets.filter(({ type }) => type === 'custom');
  const endpoint = `<${one('Lambda::Function', 'Graph').id}.Arn>`;
  expect(widgets.map(({ properties }) => properties)).toMatchObject(
    ['all', 'top'].map((job) => ({ endpoint, params: { job } })),
  );
});
