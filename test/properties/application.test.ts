import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { parseProperties, readPropertiesFile } from '../../lib/core/properties/document.js';
import { describeFault } from '../../lib/core/properties/faults.js';
import { applySettings } from '../../lib/core/properties/groups.js';
import { useFolder } from '../support/cli.js';

const folder = useFolder();
const JOB = { 'Job.j': { 'aggregate.n': 'count' } };
const inputOf = (pairs) => readApplication({ ...JOB, InputStream0: pairs }).inputs[0];

function faultsOf(groups) {
  try {
    readApplication(groups);
    return [];
  } catch (error) {
    return error.faults.map(describeFault);
  }
}

const GROUPS = {
  InputStream0: { 'stream.name': '007', 'source.batch.size': '100' },
  'Job.j': { key: 'café, b', index: 'true' },
};
const LIST = Object.entries(GROUPS).map(([PropertyGroupId, PropertyMap]) => ({ PropertyGroupId, PropertyMap }));
const YAML = 'InputStream0:\n  stream.name: 007\n  source.batch.size: 100\nJob.j:\n  key: café, b\n  index: true\n';

test.each([
  ["Managed Flink's array", JSON.stringify(LIST, null, '\t')],
  ['unquoted values', JSON.stringify(LIST).replace('"100"', '100').replace('"true"', 'true')],
  ["the API's wrapper", JSON.stringify({ PropertyGroups: LIST })],
  [
    "the API's description",
    JSON.stringify({
      ApplicationDetail: {
        ApplicationConfigurationDescription: { EnvironmentPropertyDescriptions: { PropertyGroupDescriptions: LIST } },
      },
    }),
  ],
  ['YAML', YAML],
  [
    'nested YAML',
    'InputStream0:\n  stream: {name: 007}\n  source:\n    batch.size: 100\nJob.j:\n  key: [café, b]\n  index: true\n',
  ],
  ['a byte-order mark and CRLF', `\uFEFF${YAML.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${YAML}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(YAML, 'utf16le').swap16()],
])('%s gives the same groups', (_, contents) =>
  expect(readPropertiesFile(folder.write('properties', contents))).toEqual(GROUPS),
);

test('a file that cannot be read says why, and shows no secret', () => {
  expect(() => readPropertiesFile(folder.write('old.yaml', Buffer.from(YAML, 'latin1')))).toThrow(
    'save the file as UTF-8',
  );
  expect(() => parseProperties('A:\n  secretkey: hush\n  filter: "a" == b\n', 'f.yaml')).toThrow(
    /^(?!.*hush)f\.yaml is neither YAML nor JSON.*\(3:/s,
  );
});

test.each(readdirSync('config'))('config/%s is valid, with no warning', (name) => {
  expect(readApplication(readPropertiesFile(`config/${name}`)).warnings).toEqual([]);
});

test("the tutorial's shape starts at TRIM_HORIZON, and its sink signs with its source's keys", () => {
  const source = {
    awsEndpoint: 'http://localhost:4567',
    awsRegion: 'eu-west-1',
    awsAccessKeyId: 'a',
    awsSecretAccessKey: 's',
    datastreamName: 'in',
    kinesaliteTimestampFix: 'true',
  };
  const application = readApplication({
    ...JOB,
    source,
    sink: { awsEndpoint: 'http://localhost:8000', awsRegion: 'eu-west-1', tableName: 'out' },
  });
  const connection = (port) => ({
    region: 'eu-west-1',
    endpoint: `http://localhost:${port}`,
    credentials: { type: 'basic', accessKeyId: 'a', secretAccessKey: 's' },
  });
  expect(application).toMatchObject({
    inputs: [{ name: 'in', start: { type: 'TRIM_HORIZON' }, connection: connection(4567) }],
    table: { name: 'out', connection: connection(8000) },
    warnings: [],
  });
});

test.each([
  [
    'source.init.position',
    'source.init.timestamp',
    'source.reader.type',
    'source.efo.consumer.name',
    'source.efo.lifecycle',
  ],
  [
    'flink.stream.initpos',
    'flink.stream.initpos.timestamp',
    'flink.stream.recordpublisher',
    'flink.stream.efo.consumername',
    'source.efo.consumer.lifecycle',
  ],
])("the connector's keys work when spelled like %s", (position, time, reader, name, lifecycle) => {
  const pairs = {
    [position]: 'AT_TIMESTAMP',
    [time]: '05.01.2026',
    [`${time}.format`]: 'dd.MM.yyyy',
    [reader]: 'EFO',
    [name]: 'mine',
    [lifecycle]: 'SELF_MANAGED',
  };
  expect(inputOf(pairs)).toMatchObject({
    start: { timestampMs: Date.parse('2026-01-05') },
    fanOut: { consumerName: 'mine', lifecycle: 'SELF_MANAGED' },
  });
  expect(inputOf({ [position]: 'AT_TIMESTAMP', [time]: '1459799926.480' }).start.timestampMs).toBe(1459799926480);
});

test('a setting wins over the file, in either spelling', () => {
  const groups = applySettings({ ...JOB, InputStream0: { 'source.init.position': 'LATEST' } }, [
    'InputStream0/flink.stream.initpos=TRIM_HORIZON',
    'Job.j/filter=a == `1`',
  ]);
  expect(readApplication(groups)).toMatchObject({
    inputs: [{ start: { type: 'TRIM_HORIZON' } }],
    jobs: [{ rowSteps: [{ expression: { text: 'a == `1`' } }] }],
  });
  expect(() => applySettings({}, ['key=value'])).toThrow('is not Group/key=value');
});

test("Flink's own keys get a warning, and a user's groups none", () => {
  const { warnings, groups } = readApplication({
    ...JOB,
    InputStream0: { 'source.shard.get-records.max-record-count': '5' },
    Mine: { any: 'thing' },
  });
  expect(warnings).toMatchObject([{ key: 'source.shard.get-records.max-record-count' }]);
  expect(groups.Mine).toEqual({ any: 'thing' });
});

test("a connector's keys under another group's name get a warning", () => {
  const { warnings } = readApplication({ ...JOB, ConsumerConfigProperties: { 'stream.name': 'in' } });
  expect(warnings).toMatchObject([{ advice: expect.stringContaining('name the group InputStream0') }]);
});

test('every fault comes at once, with group, key, value and what would work', () => {
  const job = {
    'window.type': 'tumbling',
    'window.size': '5x',
    'aggregate.a': 'median(x)',
    'agregate.b': 'count',
    'windw.gap': '1s',
    filter: 'price > 10',
  };
  expect(
    faultsOf({ InputStream0: { 'source.init.postion': 'LATEST', 'source.batch.size': '0' }, 'Job.j': job }),
  ).toEqual([
    'InputStream0/source.batch.size is "0": give a whole number from 1 to 10000',
    'InputStream0/source.init.postion is "LATEST": did you mean source.init.position?',
    'Job.j/window.size is "5x": give a duration above zero, such as 500ms, 5s, 1h, 1d, 1w or 1mo',
    expect.stringMatching(/^Job\.j\/aggregate\.a is "median\(x\)": give count, or one of count, sum/),
    expect.stringMatching(/^Job\.j\/filter is "price > 10": .*a number is `10`/),
    'Job.j/agregate.b is "count": there is no such key; the nearest is aggregate.b',
    'Job.j/windw.gap is "1s": there is no such key; the nearest is window.gap',
  ]);
});

const percentiles = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`aggregate.p${n}`, `p50(v${n})`]));

test.each([
  [{ InputStream0: {} }, 'Job.prices:'],
  [{ 'Job._j': {} }, 'starting with a letter or digit'],
  [{ 'Job.j': { 'aggregate._x': 'count' } }, 'does not start with _'],
  [{ 'Job.j': { 'aggregate.pk': 'count' } }, 'is not pk or sk'],
  [{ 'Job.j': { 'aggregate.constructor': 'count' } }, 'give another'],
  [{ 'Job.j': { 'window.size': '5s' } }, 'set window.type to tumbling or sliding'],
  [{ 'Job.j': { 'window.type': 'session' } }, 'window.gap is missing'],
  [{ 'Job.j': { 'window.type': 'sliding', 'window.size': '1mo', 'window.slide': '1d' } }, 'in months, or neither'],
  [{ 'Job.j': { 'window.type': 'sliding', 'window.size': '1d', 'window.slide': '1s' } }, '86400 panes'],
  [{ 'Job.j': { key: 'median(v)' } }, 'median(); the functions are abs'],
  [{ 'Job.j': { retention: '1d' } }, 'a total never ends'],
  [{ 'Job.j': { time: 't', 'time.zone': 'Mars' } }, 'Europe/Berlin'],
  [{ 'Job.j': { input: 'InputStream1' } }, 'one of InputStream0'],
  [{ 'Job.j': { metrics: 'n' } }, 'there is no aggregate.n'],
  [{ 'Job.j': percentiles(4) }, 'an item has room for'],
  [{ ...JOB, InputStream0: { format: 'csv' } }, 'format.columns is missing'],
  [{ ...JOB, InputStream0: { 'source.parallelization.factor': '2' } }, 'read in order'],
  [{ ...JOB, InputStream0: { 'source.init.position': 'AT_TIMESTAMP' } }, 'source.init.timestamp is missing'],
  [{ ...JOB, InputStream0: { 'aws.credentials.provider': 'ASSUME_ROLE' } }, 'role.arn is missing'],
  [{ ...JOB, InputStream0: { topic: 't' } }, 'bootstrap.servers is missing'],
  [{ ...JOB, OutputStream0: { 'sink.jobs': 'k' } }, 'the nearest is j'],
  [
    {
      'Job.j': { 'window.type': 'sliding', 'window.size': '1d', 'window.slide': '1m' },
      OutputStream0: { 'sink.emit': 'updates' },
    },
    'use final',
  ],
  [{ ...JOB, OutputStream0: { 'sink.interval': '90s' } }, 'whole minutes'],
  [{ InputStream0: { 'stream.name': 's' }, OutputStream0: { 'stream.name': 's' } }, 'the same stream'],
])('%j is refused with "%s"', (groups, advice) => expect(faultsOf(groups)).toEqual([expect.stringContaining(advice)]));

test('percentiles of one expression share a sketch', () => {
  const pairs = Object.fromEntries(
    ['p50', 'p75', 'p90', 'p95', 'p99', 'p99.9'].map((name) => [`aggregate.${name}`, `${name}(v)`]),
  );
  expect(readApplication({ 'Job.j': pairs }).jobs[0].cells.length).toBe(2);
});
