import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { jsonLines, useFolder, windrow } from '../support/cli.js';
import { records, T0 } from '../support/events.js';
import { confluent, glue, logMessage } from '../support/producers.js';

const folder = useFolder();
const JOBS = new Map(
  [...readFileSync('docs/sources.md', 'utf8').matchAll(/^```yaml\n(.*?)^```/gms)].map(([, yaml]) => [
    /^Job\.(\w+)/m.exec(yaml)[1],
    yaml,
  ]),
);

const ID = '7c1f0e52-3b1a-4d6e-9a40-5e2d8c7b6a19';
const logs = (...args) => gzipSync(logMessage(...args));
const tabs = (...cells) => `${cells.join('\t')}\n`;
const flow = (rest) => `2 001234567890 eni-7 ${rest}`;
const nginx = (upstream_time) => ({ time_local: '05/Jan/2026:05:00:09 -0500', host: 'h', upstream_time });
const order = (shop, total, sold_on = 20460) => ({ shop, total, sold_on });
const dms = (operation, total, rest) =>
  JSON.stringify(
    { data: { total }, metadata: { 'record-type': 'data', 'table-name': 'orders', operation }, ...rest },
    null,
    '\t',
  );
const item = (eventName, id, micros, old, now) => ({
  eventName,
  dynamodb: {
    ApproximateCreationDateTime: T0 * 1000 + micros,
    Keys: { id: { S: id } },
    ...(old && { OldImage: { total: { N: old } } }),
    ...(now && { NewImage: { total: { N: now } } }),
  },
});
const moved = (id, micros, old, now) => {
  const image = ([shop, total]) => ({ shop: { S: shop }, total: { N: total } });
  const { dynamodb } = item('', id, micros);
  return { dynamodb: { ...dynamodb, ...(old && { OldImage: image(old) }), ...(now && { NewImage: image(now) }) } };
};
const CHANGES = [
  { op: 'r', before: null, after: order('east', '7.10') },
  { op: 'c', before: null, after: order('east', '2.25') },
  { op: 'c', before: null, after: order('west', '30', 20461) },
  { op: 'u', before: order('east', '2.25'), after: order('west', '2.50') },
  { op: 'd', before: order('west', '30', 20461), after: null },
];

/** Avro by hand, from its specification: integers are zigzag varints, and a string has its length first. */
function avro(...values) {
  const integer = (value) => {
    const bytes = [];
    for (let rest = value * 2; bytes.length === 0 || rest > 0; rest = Math.floor(rest / 128))
      bytes.push((rest % 128) + (rest >= 128 ? 128 : 0));
    return bytes;
  };
  return Buffer.from(
    values.flatMap((value) =>
      typeof value === 'number' ? integer(value) : [...integer(value.length), ...Buffer.from(value)],
    ),
  );
}

/** By job: the records or a file, and by window and key, the rows and values. */
const CASES = {
  routes: {
    payloads: [
      logs([
        `START RequestId: ${ID} Version: 3\n`,
        `2026-01-05T10:00:00.120Z\t${ID}\tINFO\t{"route":"/a","ms":5}\n`,
        `[INFO]\t2026-01-05T10:00:00.130Z\t${ID}\t{"route": "/a", "ms": 7, "load": NaN}\n`,
        `2026-01-05T10:00:00.140Z\t${ID}\tINFO\tReceived {"route":"/a","ms":1000}\n`,
        { route: '/b', ms: 11 },
      ]),
    ],
    wanted: { '/a': [2, 12], '/b': [1, 11] },
  },
  errors: {
    payloads: [
      logs([{ level: 'ERROR' }, { level: 'WARN' }, { level: 'ERROR' }]),
      logs([{ level: 'ERROR' }], { owner: '000000000042', logGroup: '/db' }),
    ],
    wanted: { '210987654321 /app': [2, '210987654321', '/app', 2], '000000000042 /db': [1, '000000000042', '/db', 1] },
  },
  levels: {
    file: gzipSync(
      Buffer.concat([
        logs(['a probe'], { type: 'CONTROL_MESSAGE' }),
        logs([{ level: 'WARN' }, { level: 'INFO' }]),
        logs([{ level: 'WARN' }]),
      ]),
    ),
    wanted: { WARN: [2], INFO: [1] },
  },
  traffic: {
    payloads: [
      logs([
        flow('10.0.0.1 10.0.0.2 80 4000 6 3 700 1767607210 1767607220 ACCEPT OK'),
        flow('10.0.0.1 10.0.0.3 80 4001 6 1 55 1767607215 1767607220 ACCEPT OK'),
        flow('- - - - - - - 1767607210 1767607220 - NODATA'),
      ]),
    ],
    wanted: { '01-05T10:00 001234567890 ACCEPT': [2, 755] },
  },
  requests: {
    payloads: [
      tabs('1767607203.5', '10.0.0.1', 200, 90, '/', 'theme="dark', '0.25'),
      tabs('1767607204.5', '10.0.0.1', 200, 10, '/', '"', '-'),
      tabs('1767607205.5', '10.0.0.1', '000', 0, '/', '-', '-'),
    ],
    wanted: { '01-05T10:00 200': [2, 100, 0.25], '01-05T10:00 000': [1, 0, null] },
  },
  versions: {
    payloads: [tabs(1, 'ios', '2.10', '{"a":"b"}', 'x') + tabs(2, 'ios', '2.1'), tabs(3, 'ios', '2.10', '')],
    wanted: { 'ios 2.10': [2], 'ios 2.1': [1] },
  },
  containers: {
    payloads: [
      deflateSync('{"log":"{\\"route\\":\\"/a\\",\\"ms\\":3}"}'),
      { log: '{"route":"/a","ms":4.5}' },
      { log: 'up' },
    ],
    wanted: { '/a': [2, '/a', 7.5] },
  },
  upstreams: {
    payloads: ['0.25', '-', '1.000, 0.125 : 0.002', '-, 0.5'].map(nginx),
    wanted: { '01-05T10:00 h': [7, 'h', '2026-01-05T10:00:00.000Z', 5, 1.877] },
  },
  orders: {
    flags: ['--code', resolve('examples/avro/code.mjs')],
    payloads: [
      confluent(1, avro(T0, 'east', 250)),
      confluent(2, avro(T0 + 1, 'east', 1000, 1, 'WELCOME')),
      glue(avro(T0 + 2, 'west', 7, 0)),
      glue(deflateSync(avro(T0 + 3, 'west', 70, 0)), { isCompressed: true }),
    ],
    wanted: { '01-05T10:00 east': [2, 1250], '01-05T10:00 west': [2, 77] },
  },
  sales: { payloads: CHANGES, wanted: { '01-07T00:00': [2, 9.35], '01-08T00:00': [1, 30] } },
  debezium: { payloads: CHANGES, wanted: { east: [3, 'east', 1, 7.1], west: [3, 'west', 1, 2.5] } },
  dms: {
    payloads: [
      { control: {}, metadata: { 'record-type': 'control', 'table-name': 'orders', operation: 'create-table' } },
      dms('load', 4.4),
      dms('insert', 6),
      dms('insert', 100),
      dms('update', 6.5, { before: { total: 6 } }),
      dms('delete', 100),
    ],
    wanted: { '': [5, 2, 10.9] },
  },
  dynamodb: {
    payloads: [
      item('INSERT', 'a', 1, null, '0.1'),
      item('INSERT', 'b', 1, null, '9'),
      item('MODIFY', 'a', 2, '0.1', '0.7'),
      item('MODIFY', 'a', 2, '0.1', '0.7'),
      item('REMOVE', 'b', 3, '9', null),
    ],
    wanted: { '': [4, 1, 0.7] },
  },
  shops: {
    // Each change comes twice, and the fourth leaves its item as it was.
    payloads: [
      moved('a', 1, null, ['east', '4']),
      moved('b', 1, null, ['east', '0.5']),
      moved('a', 2, ['east', '4'], ['west', '6']),
      moved('a', 3, ['west', '6'], ['west', '6']),
      moved('c', 4, null, ['west', '100']),
      moved('c', 5, ['west', '100'], null),
    ].flatMap((change) => [change, change]),
    wanted: { east: [3, 'east', 1, 0.5], west: [5, 'west', 1, 6] },
  },
};

test.each([...JOBS])('the job %s gives the right result, with no reject or warning', async (name, yaml) => {
  const { payloads, file, flags = [], wanted } = CASES[name];
  const command = file
    ? ['run', '--input', folder.write('saved', file)]
    : ['invoke', folder.write('event.json', JSON.stringify({ Records: records(payloads) }))];
  const options = ['--properties', folder.write('job.yaml', yaml), '--format', 'jsonl', ...flags];
  const { stdout, stderr } = await windrow([...command, ...options]);
  expect(stderr).toMatch(/^[^\n]* 0 rejected\.\n$/);
  const results = jsonLines(stdout).map(({ start, key, rows, values }) => [
    [...(start ? [start.slice(5, 16)] : []), ...key].join(' '),
    [rows, ...Object.values(values)],
  ]);
  expect(Object.fromEntries(results)).toEqual(wanted);
});

test('every case has its job on the page', () => expect([...JOBS.keys()]).toEqual(Object.keys(CASES)));

test('init sees that a file holds log messages', async () => {
  const { stdout } = await windrow(['init', folder.write('saved', CASES.levels.file), '--properties', '-']);
  expect(stdout).toMatch(/format\.envelope: cloudwatch-logs.*level/s);
});

test('with both images as rows, an id of the change alone gets a warning that names what to add', async () => {
  const yaml = JOBS.get('shops').replace(/, side$/m, '');
  const { stderr } = await windrow(['check', folder.write('job.yaml', yaml)]);
  expect(stderr).toMatch(/Warning: Job\.shops\/dedupe .*ignores side, .*add side/);
});
