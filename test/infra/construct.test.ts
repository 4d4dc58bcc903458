import { Duration, Stack } from 'aws-cdk-lib';
import { Table } from 'aws-cdk-lib/aws-dynamodb';
import { AccountRootPrincipal, Role } from 'aws-cdk-lib/aws-iam';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Code } from 'aws-cdk-lib/aws-lambda';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import { describe, expect, test } from 'vitest';
import { ENVIRONMENT } from '../../lib/cloud/runtime/environment.js';
import { Windrow } from '../../lib/index.js';
import { addStacks } from '../../lib/infra/app.js';
import { build, COUNT, HOME, newApp, once, synth, synthApp, view } from './synth.js';

describe('the app', () => {
  const prod = once(() => synthApp());

  test('keeps what holds data under the same logical ids, unless the deploy that creates it fails', () => {
    const kept = ['DynamoDB::Table', 'Kinesis::Stream', 'S3::Bucket'].map((type) => prod().one(type));
    expect(
      kept.map(({ id, DeletionPolicy, UpdateReplacePolicy }) => [id, DeletionPolicy, UpdateReplacePolicy]),
    ).toEqual([
      ['WindrowOutputTable0TableCCFB261D', 'RetainExceptOnCreate', 'Retain'],
      ['WindrowInputStream0StreamEA25E899', 'RetainExceptOnCreate', 'Retain'],
      ['WindrowFailures5AF63C00', 'RetainExceptOnCreate', 'Retain'],
    ]);
  });

  test('has the outputs that the command line reads', () => {
    expect(prod().template.Outputs).toMatchObject({
      StreamName: { Value: `<${prod().one('Kinesis::Stream').id}>` },
      TableName: { Value: `<${prod().one('DynamoDB::Table').id}>` },
      PropertiesPath: { Value: '/windrow/Windrow-E3CB1213' },
      AggregateFunctionName: { Value: `<${prod().one('Lambda::Function', 'Aggregate').id}>` },
    });
  });

  test('needs no custom resource and gives no warning', () => {
    expect(JSON.stringify(prod().template)).not.toContain('Custom::');
    expect(prod().warnings).toEqual([]);
  });

  test('creates an on-demand table that can be restored', () => {
    expect(prod().one('DynamoDB::Table')).toMatchObject({
      BillingMode: 'PAY_PER_REQUEST',
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      TimeToLiveSpecification: { AttributeName: '_ttl', Enabled: true },
      GlobalSecondaryIndexes: ['due', 'window'].map((IndexName) => ({
        IndexName,
        Projection: { ProjectionType: 'KEYS_ONLY' },
      })),
    });
  });

  test('declares every variable on the function', () => {
    const aggregate = prod().one('Lambda::Function', 'Aggregate');
    expect(aggregate).toMatchObject({
      Runtime: 'nodejs24.x',
      Architectures: ['arm64'],
      MemorySize: 1024,
      Timeout: 120,
    });
    expect(Object.keys(aggregate.Environment.Variables)).toEqual(expect.arrayContaining(Object.values(ENVIRONMENT)));
    expect(aggregate.Environment.Variables.WINDROW_EMITTER).toBe('false');
  });

  test('takes a profile by path, and an alarm topic', () => {
    const alarmTopic = 'arn:aws:sns:us-east-1:111111111111:pager';
    const { groups, all } = synthApp({ config: 'config/words.yaml', alarmTopic });
    expect(groups()).toHaveProperty(['Job.words']);
    expect(new Set(all('CloudWatch::Alarm').flatMap(({ AlarmActions }) => AlarmActions))).toEqual(
      new Set([alarmTopic]),
    );
  });

  test.each([
    [{ config: 'prdo' }, /"prdo".*debug.*prod/],
    [{ alarmTopic: 'pager' }, /alarmTopic is "pager": give the ARN/],
    [{ account: '12' }, /account is "12"/],
  ])('refuses the context %j', (context, message) => {
    expect(() => addStacks(newApp(context))).toThrow(message);
  });
});

describe('props', () => {
  const custom = once(() => {
    const { stack, windrow } = build((scope) => ({
      properties: { ...COUNT, OutputStream0: {} },
      encryptionKey: new Key(scope, 'Key'),
      handlerCode: Code.fromInline('exports.handler = () => {};'),
      memorySize: 10_240,
      logRetention: RetentionDays.ONE_WEEK,
    }));
    windrow.grantRead(new Role(stack, 'ReaderRole', { assumedBy: new AccountRootPrincipal() }));
    return { windrow, ...view(stack) };
  });

  test('handlerCode and memorySize apply to the aggregate function alone', () => {
    expect(custom().one('Lambda::Function', 'Aggregate')).toMatchObject({
      Code: { ZipFile: expect.any(String) },
      MemorySize: 10_240,
    });
    expect(custom().one('Lambda::Function', 'Emit').Code).toHaveProperty('S3Key');
  });

  test('logRetention applies to every function', () => {
    expect(custom().all('Logs::LogGroup')).toMatchObject(Array(3).fill({ RetentionInDays: 7 }));
  });

  test('encryptionKey covers what is created, and each role may use it', () => {
    const { one, all, actions } = custom();
    const key = `<${one('KMS::Key').id}.Arn>`;
    expect(one('DynamoDB::Table').SSESpecification.KMSMasterKeyId).toBe(key);
    expect(all('Kinesis::Stream').map(({ StreamEncryption }) => StreamEncryption.KeyId)).toEqual([key, key]);
    expect(JSON.stringify(one('S3::Bucket').BucketEncryption)).toContain(key);
    expect(actions('Aggregate', key)).toEqual(['kms:Decrypt', 'kms:GenerateDataKey']);
    expect(actions('Emit', key)).toEqual(['kms:Decrypt', 'kms:GenerateDataKey']);
    expect(actions('Reader', key)).toEqual(['kms:Decrypt']);
  });

  test('grantRead allows no write, and only the window index', () => {
    const table = `<${custom().one('DynamoDB::Table').id}.Arn>`;
    expect(custom().actions('Reader', table).join()).not.toMatch(/Put|Update|Delete|Write/);
    expect(custom().actions('Reader', `${table}/index/window`)).toEqual(['dynamodb:Query']);
    expect(custom().actions('Reader', `${table}/index/due`)).toEqual([]);
  });

  test('metric methods name the application, and take options', () => {
    const { windrow } = custom();
    const dimensions = { service: windrow.applicationName };
    expect([
      windrow.metricRecordsIn({ period: Duration.hours(1) }),
      windrow.metricRowsCounted(),
      windrow.metricDuplicatesSkipped(),
      windrow.metricRowsRejected({ dimensionsMap: { Reason: 'late' } }),
      windrow.metricWatermarkLag(),
      windrow.metricIteratorAge(),
    ]).toMatchObject([
      { namespace: 'Windrow', metricName: 'RecordsIn', statistic: 'Sum', dimensions, period: Duration.hours(1) },
      { metricName: 'RowsCounted' },
      { metricName: 'DuplicatesSkipped' },
      { metricName: 'RowsRejected', dimensions: { ...dimensions, Reason: 'late' } },
      { metricName: 'WatermarkLagSeconds', statistic: 'Maximum' },
      { namespace: 'AWS/Lambda', metricName: 'IteratorAge', statistic: 'Maximum' },
    ]);
  });

  test.each([1023, 10_241, 1024.5])('memorySize %d is refused', (memorySize) => {
    expect(() => build({ properties: COUNT, memorySize })).toThrow(`memorySize is ${memorySize}: give a whole number`);
  });

  test('existing streams and a table are used, and the table is checked first', () => {
    const { stack } = build((scope) => ({
      properties: COUNT,
      stream: new Stream(scope, 'Mine'),
      outputStream: Stream.fromStreamArn(scope, 'Out', 'arn:aws:kinesis:eu-west-1:111111111111:stream/out'),
      table: Table.fromTableName(scope, 'Results', 'results'),
    }));
    const { all, one, groups } = view(stack);
    expect(all('DynamoDB::Table')).toEqual([]);
    expect(groups()).toMatchObject({
      InputStream0: { 'stream.arn': `<${one('Kinesis::Stream').id}.Arn>` },
      OutputStream0: { 'stream.arn': 'arn:aws:kinesis:eu-west-1:111111111111:stream/out' },
      OutputTable0: { 'table.name': 'results', 'table.create': 'false' },
    });
    expect(one('EventSourceMapping').DependsOn).toContain(one('WindrowCheckTable').id);
  });

  test('a stream that is both given and named is refused', () => {
    const properties = { ...COUNT, InputStream0: { 'stream.name': 'ticks' } };
    expect(() => build((scope) => ({ properties, stream: new Stream(scope, 'Mine') }))).toThrow(
      /InputStream0\/stream.name is "ticks".*stream prop/,
    );
  });

  test('two live in one stack and share no name', () => {
    const stack = new Stack(newApp(), 'AStackWhoseNameIsLongerThanTheNameOfAnApplicationMayBe', { env: HOME });
    for (const id of ['First', 'Second']) new Windrow(stack, id, { properties: COUNT });
    const { all } = view(stack);
    const roles = all('IAM::Role').map(({ RoleName }) => RoleName);
    const names = all('').flatMap(({ Name, AlarmName, DashboardName }) => Name ?? AlarmName ?? DashboardName ?? []);
    expect(all('DynamoDB::Table')).toHaveLength(2);
    expect(new Set([...names, ...roles]).size).toBe(names.length + roles.length);
    expect(roles[0].replace('us-east-1', 'ap-southeast-7').length).toBeLessThanOrEqual(64);
  });
});

describe('the emit function', () => {
  test.each([
    ['5s', 'rate(1 minute)', '{"repeatForSeconds":60}'],
    ['60s', 'rate(1 minute)', '{}'],
    ['15m', 'rate(15 minutes)', '{}'],
  ])('with an interval of %s runs at %s', (interval, ScheduleExpression, Input) => {
    const { one } = synth({ OutputStream0: { 'sink.interval': interval } });
    expect(one('Events::Rule')).toMatchObject({ ScheduleExpression, Targets: [{ Input }] });
    expect(one('EventInvokeConfig').MaximumRetryAttempts).toBe(0);
    expect(one('Lambda::Function', 'Aggregate').Environment.Variables.WINDROW_EMITTER).toBe('');
  });

  test('does not exist for a stream that is only passed on', () => {
    const { all, one, actions, groups } = view(build({ properties: { InputStream0: {}, OutputStream0: {} } }).stack);
    expect(all('Lambda::Function')).toHaveLength(1);
    expect(groups().OutputStream0).toHaveProperty(['sink.emit'], 'records');
    expect(actions('Aggregate', `<${one('Kinesis::Stream', 'Output').id}.Arn>`)).toEqual(['kinesis:PutRecords']);
  });
});
