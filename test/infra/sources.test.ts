import { Tags } from 'aws-cdk-lib';
import { describe, expect, test } from 'vitest';
import { build, CLUSTER, COUNT, OWN_STREAM, synth, view } from './synth.js';

const EFO = { 'source.reader.type': 'EFO' };
const CONSUMER = `${OWN_STREAM}/consumer/mine:1767607200`;

describe('a Kinesis mapping', () => {
  const created = () => synth();

  test('reads in order, and never gives up', () => {
    expect(created().one('EventSourceMapping')).toMatchObject({
      StartingPosition: 'TRIM_HORIZON',
      ParallelizationFactor: 1,
      MaximumRetryAttempts: -1,
      MaximumRecordAgeInSeconds: -1,
      BatchSize: 10_000,
      MaximumBatchingWindowInSeconds: 1,
      FunctionResponseTypes: ['ReportBatchItemFailures'],
      DestinationConfig: { OnFailure: { Destination: `<${created().one('S3::Bucket').id}.Arn>` } },
      MetricsConfig: { Metrics: ['EventCount'] },
    });
  });

  test('starts only after the parameters and the policy exist', () => {
    const needed = [...created().all('SSM::Parameter'), created().one('IAM::Policy', 'Aggregate')].map(({ id }) => id);
    expect(created().one('EventSourceMapping').DependsOn).toEqual(expect.arrayContaining(needed));
  });

  test('of an existing stream is the same whatever the position', () => {
    const stacks = [
      {},
      { 'flink.stream.initpos': 'TRIM_HORIZON' },
      { 'source.init.position': 'AT_TIMESTAMP', 'source.init.timestamp': '2026-01-05T10:00:00.000Z' },
    ].map((position) => synth({ InputStream0: { 'stream.arn': OWN_STREAM, ...position } }));
    const [first, ...others] = stacks.map(({ one }) => one('EventSourceMapping'));
    const pins = stacks.map(({ one }) => one('WindrowPinStart'));
    expect(others).toEqual([first, first]);
    expect(first).toMatchObject({
      StartingPosition: 'AT_TIMESTAMP',
      StartingPositionTimestamp: `<${pins[0].id}.Seconds>`,
    });
    expect(pins.map(({ Position }) => Position)).toEqual(['LATEST', 'TRIM_HORIZON', '1767607200000']);
  });

  test.each([{ 'stream.arn': OWN_STREAM }, { 'cluster.arn': CLUSTER, topic: 'lines' }])(
    'of %j cannot start in the future',
    (source) => {
      const InputStream0 = { ...source, 'source.init.position': 'AT_TIMESTAMP', 'source.init.timestamp': '4102444800' };
      expect(() => build({ properties: { ...COUNT, InputStream0 } })).toThrow(
        'InputStream0/source.init.timestamp is "2100-01-01T00:00:00.000Z": Lambda cannot start a mapping in the future',
      );
    },
  );

  test('there is one for each input, and a new input replaces the warm containers', () => {
    const two = synth({
      InputStream0: {},
      InputStream1: { 'stream.name': 'clicks', 'stream.create': 'false', 'source.batch.size': '500' },
    });
    expect(two.one('EventSourceMapping', 'InputStream0').id).toBe(created().one('EventSourceMapping').id);
    expect(two.one('EventSourceMapping', 'InputStream1')).toMatchObject({ EventSourceArn: OWN_STREAM, BatchSize: 500 });
    expect(two.one('Lambda::Function', 'Aggregate').Environment).not.toEqual(
      created().one('Lambda::Function', 'Aggregate').Environment,
    );
  });

  test('a created stream takes its name, capacity and retention from the group', () => {
    const InputStream0 = { 'stream.name': 'ticks', 'stream.shards': 'on-demand', 'stream.retention': '7d' };
    expect(synth({ InputStream0 }).one('Kinesis::Stream')).toMatchObject({
      Name: 'ticks',
      StreamModeDetails: { StreamMode: 'ON_DEMAND' },
      RetentionPeriodHours: 168,
      StreamEncryption: { KeyId: 'alias/aws/kinesis' },
    });
  });
});

describe('enhanced fan-out', () => {
  test('JOB_MANAGED registers a consumer that tags do not reach, and starts from the same pin', () => {
    const InputStream0 = { 'stream.arn': OWN_STREAM, ...EFO, 'source.efo.consumer.name': 'mine' };
    const { stack } = build({ properties: { ...COUNT, InputStream0 } });
    Tags.of(stack).add('team', 'data');
    const { one, actions } = view(stack);
    const consumer = `<${one('StreamConsumer').id}.ConsumerARN>`;
    const polling = synth({ InputStream0: { 'stream.arn': OWN_STREAM } }).one('EventSourceMapping');
    expect(one('StreamConsumer').ConsumerName).toBe('mine');
    expect(one('StreamConsumer')).not.toHaveProperty('Tags');
    expect(one('DynamoDB::Table')).toHaveProperty('Tags');
    expect(one('EventSourceMapping')).toMatchObject({
      EventSourceArn: consumer,
      StartingPositionTimestamp: polling.StartingPositionTimestamp,
    });
    expect(actions('Aggregate', consumer)).toEqual(['kinesis:DescribeStreamConsumer', 'kinesis:SubscribeToShard']);
  });

  test('a consumer given by ARN is used as it is', () => {
    const { one, all } = synth({
      InputStream0: { 'stream.arn': OWN_STREAM, ...EFO, 'source.efo.consumer.arn': CONSUMER },
    });
    expect(one('EventSourceMapping').EventSourceArn).toBe(CONSUMER);
    expect([...all('StreamConsumer'), ...all('WindrowFindConsumer')]).toEqual([]);
  });

  test('SELF_MANAGED by name is looked up at deploy', () => {
    const byName = { 'source.efo.lifecycle': 'SELF_MANAGED', 'source.efo.consumer.name': 'mine' };
    const { one, actions } = synth({ InputStream0: { 'stream.arn': OWN_STREAM, ...EFO, ...byName } });
    const lookup = one('WindrowFindConsumer');
    expect(lookup).toMatchObject({ Stream: OWN_STREAM, Name: 'mine' });
    expect(lookup.DependsOn).toContain(one('IAM::Policy', 'Start').id);
    expect(one('EventSourceMapping').EventSourceArn).toBe(`<${lookup.id}.Arn>`);
    expect(actions('Start', OWN_STREAM)).toEqual(['kinesis:ListStreamConsumers']);
  });
});

describe('Regions', () => {
  const elsewhere = 'arn:aws:kinesis:eu-west-1:111111111111:stream/clicks';

  test.each([
    [{ 'stream.arn': elsewhere }, 'cannot read a stream in another Region; deploy to eu-west-1'],
    [{ 'stream.name': 'clicks', 'stream.create': 'false', 'aws.region': 'eu-west-1' }, 'in another Region'],
    [{ 'stream.name': 'clicks', 'aws.region': 'eu-west-1' }, 'would create this stream in us-east-1'],
    [{ 'cluster.arn': CLUSTER.replace('us-east-1', 'eu-west-1'), topic: 'lines' }, 'cluster in another Region'],
  ])('the input %j is refused', (InputStream0, message) => {
    expect(() => build({ properties: { ...COUNT, InputStream0 } })).toThrow(message);
  });

  test("CloudFormation makes the check where the stack's Region is unknown", () => {
    const { template } = synth({ InputStream0: { 'stream.arn': elsewhere } }, {});
    expect(Object.values(template.Rules)).toContainEqual({
      Assertions: [expect.objectContaining({ Assert: { 'Fn::Equals': ['<AWS::Region>', 'eu-west-1'] } })],
    });
  });

  test('an output may be in another', () => {
    const OutputStream0 = { 'stream.name': 'clicks', 'stream.create': 'false', 'aws.region': 'eu-west-1' };
    expect(synth({ OutputStream0 }).actions('Emit', elsewhere)).toEqual(['kinesis:PutRecords']);
  });
});
