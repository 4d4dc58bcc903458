import { Duration } from 'aws-cdk-lib';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { describe, expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { stripesWarnings } from '../../lib/core/properties/stripes.js';
import { groupsOfProps } from '../../lib/infra/props/typed-props.js';
import { build, COUNT, OWN_STREAM, synth, synthApp, view } from './synth.js';

describe('groups in SSM', () => {
  test('name what the stack created, and can still be read', () => {
    const { groups, one } = synth({ InputStream0: { 'stream.name': 'clicks', 'stream.create': 'true' } });
    const deployed = JSON.stringify(groups())
      .replace(`<${one('Kinesis::Stream').id}.Arn>`, OWN_STREAM)
      .replace(`<${one('DynamoDB::Table').id}>`, 'results');
    expect(readApplication(JSON.parse(deployed))).toMatchObject({
      inputs: [{ arn: OWN_STREAM, name: 'clicks' }],
      table: { name: 'results' },
      warnings: [],
    });
  });

  test("include the user's own, with tokens, and never hold two opening braces", () => {
    const template = 'Hello {{{name}}} \\{{ "é" }}';
    const { stack } = build((scope) => ({
      properties: { ...COUNT, Default: { template, bucket: new Bucket(scope, 'Mine').bucketName } },
    }));
    const { groups, one } = view(stack);
    expect(groups().Default).toEqual({ template, bucket: `<${one('S3::Bucket', 'Mine').id}>` });
    expect(one('SSM::Parameter', 'Default').Value).not.toContain('{{');
  });

  test('hold up to 8 KB in one', () => {
    const ofBytes = (bytes: number) => ({
      properties: { ...COUNT, Big: { v: 'x'.repeat(bytes - '{"v":""}'.length) } },
    });
    expect(view(build(ofBytes(8192)).stack).one('SSM::Parameter', 'Big').Tier).toBe('Intelligent-Tiering');
  });

  test.each(['My Group', 'a/b'])('cannot be named %s', (id) => {
    expect(() => build({ properties: { ...COUNT, [id]: {} } })).toThrow(`${id}: SSM cannot hold this name`);
  });

  test.each([
    [40, 0],
    [41, 1],
  ])("%d of them give %d warnings about SSM's rate", (count, warnings) => {
    const own = Object.fromEntries(Array.from({ length: count - 3 }, (_, index) => [`Own${index}`, {}]));
    expect(synth(own).warnings.filter((text) => text.includes('40 reads a second'))).toHaveLength(warnings);
  });
});

describe('secrets', () => {
  test.each([
    ['InputStream0', 'aws.credentials.provider.basic.secretkey', {}],
    ['OutputTable0', 'aws.credentials.provider.basic.secretkey', { 'aws.endpoint': 'http://localhost.example.com' }],
    ['source', 'awsSecretAccessKey', {}],
    ['Database', 'db.password', {}],
  ])('%s/%s is refused, and not repeated', (group, key, others) => {
    const attempt = () => build({ properties: { ...COUNT, [group]: { ...others, [key]: 'hunter2' } } });
    expect(attempt).toThrow('a secret must not go in a template');
    expect(attempt).not.toThrow('hunter2');
  });

  test('the debug profile synthesizes in any Region, without its dummy keys', () => {
    const { template, warnings, groups } = synthApp({ config: 'debug', region: 'eu-west-1' });
    expect(JSON.stringify(template)).not.toMatch(/secretkey|accesskeyid/);
    expect(groups().OutputTable0).toHaveProperty(['aws.endpoint'], 'http://localhost:8000');
    expect(warnings.filter((text) => text.includes('cannot reach it'))).toHaveLength(2);
  });
});

describe('warnings', () => {
  test.each([
    [{ 'flink.shard.getrecords.maxrecordcount': '100' }, 'may mean something to Flink'],
    [{ 'aws.credentials.provider': 'PROFILE' }, 'has no profiles'],
    [{ 'source.init.position': 'AT_TIMESTAMP', 'source.init.timestamp': '1767607200' }, 'from its first record'],
  ])('%j', (InputStream0, text) => {
    expect(synth({ InputStream0 }).warnings).toEqual([expect.stringContaining(text)]);
  });
});

test.each([
  ['a stream that is created', { 'stream.shards': '17' }, 1],
  ['a stream that exists', { 'stream.arn': OWN_STREAM, 'stream.shards': '17' }, 1],
  ['a stream with few shards', { 'stream.shards': '16' }, 0],
  ['an on-demand stream', { 'stream.shards': 'on-demand' }, 0],
])('synth gives the same advice on stripes as windrow check, for %s', (_, InputStream0, count) => {
  const advice = stripesWarnings(readApplication({ ...COUNT, InputStream0 }));
  expect(advice).toEqual(Array(count).fill(expect.stringContaining('set stripes: 2')));
  expect(synth({ InputStream0 }).warnings).toEqual(advice.map((text) => expect.stringContaining(text)));
});

describe('typed jobs', () => {
  test('become groups, over those of the file', () => {
    const { stack } = build({
      propertiesFile: 'config/prices.yaml',
      jobs: {
        prices: { aggregates: { high: 'max(price)' }, grace: Duration.millis(1500) },
        daily: {
          input: 'InputStream0',
          explode: { item: 'items' },
          filter: 'paid',
          key: ['shop', 'item.sku'],
          time: 'at',
          timeFormat: 'dd/MM/yyyy HH:mm',
          timeZone: 'Europe/Berlin',
          window: { type: 'sliding', size: '1w', slide: Duration.hours(24), zone: 'Europe/Berlin' },
          aggregates: { sold: 'count' },
          lateness: Duration.minutes(90),
          retention: Duration.days(30),
          stripes: 4,
          index: true,
          metrics: ['sold'],
          maxMetricKeys: 5,
          codeVersion: '2',
        },
      },
    });
    const groups = view(stack).groups();
    expect(groups['Job.prices']).toMatchObject({ key: 'ticker', 'aggregate.high': 'max(price)', grace: '1500ms' });
    expect(groups['Job.daily']).toEqual({
      input: 'InputStream0',
      'explode.item': 'items',
      filter: 'paid',
      key: 'shop, item.sku',
      time: 'at',
      'time.format': 'dd/MM/yyyy HH:mm',
      'time.zone': 'Europe/Berlin',
      'window.type': 'sliding',
      'window.size': '1w',
      'window.slide': '1d',
      'window.zone': 'Europe/Berlin',
      'aggregate.sold': 'count',
      lateness: '90m',
      retention: '30d',
      stripes: '4',
      index: 'true',
      metrics: 'sold',
      'metrics.max.keys': '5',
      'code.version': '2',
    });
  });

  test('are checked as a file is', () => {
    const jobs = { bad: { window: { type: 'tumbling', size: 'soon' }, aggregates: { count: 'count' } } };
    expect(() => build({ jobs })).toThrow('Job.bad/window.size is "soon": give a duration above zero');
  });

  test('with none, and no output, there is nothing to deploy', () => {
    expect(() => build({})).toThrow('nothing would read the stream');
  });
});

test('a job can be given as sql', () => {
  const sql = 'SELECT ticker, sum(price * qty) AS revenue\nFROM ticks GROUP BY ticker';
  expect(groupsOfProps({ jobs: { j: { sql, grace: Duration.seconds(30) } } })['Job.j']).toEqual({ sql, grace: '30s' });
});
