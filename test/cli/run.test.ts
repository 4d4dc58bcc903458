import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { jsonLines, settings, startWindrow, useFolder, windrow } from '../support/cli.js';
import { expectSame, naiveWindows } from '../support/naive.js';

const folder = useFolder();
const DAY_MS = 86_400_000;
const SUMS = settings({ 'Job.j': { key: 'k', 'aggregate.sum': 'sum(v)' } });
const run = (input, ...args) => windrow(['run', '--input', '-', ...args], { input });

async function flightsEqual(file, windows) {
  const path = `node_modules/vega-datasets/data/${file}`;
  const aggregates = {
    'aggregate.count': 'count',
    'aggregate.sum': 'sum(delay)',
    'aggregate.min': 'min(delay)',
    'aggregate.max': 'max(delay)',
  };
  const jobs = Object.entries(windows).map(([name, [pairs]]) => [
    `Job.${name}`,
    { key: 'origin', time: 'date', ...pairs, ...aggregates },
  ]);
  const { code, stdout } = await windrow([
    'run',
    '--input',
    path,
    '--format',
    'jsonl',
    ...settings(Object.fromEntries(jobs)),
  ]);
  expect(code).toBe(0);
  const rows = JSON.parse(readFileSync(path, 'utf8')).map(({ date, origin, delay }) => ({
    key: origin,
    timeMs: Date.parse(`${date} UTC`),
    cents: delay * 100,
  }));
  for (const [name, [, window]] of Object.entries(windows)) {
    expectSame(
      jsonLines(stdout).filter(({ job }) => job === name),
      naiveWindows(rows, window),
      ['count', 'sum', 'min', 'max'],
    );
  }
}

test('20,000 flights by origin in 7-day windows equal an independent computation', () =>
  flightsEqual('flights-20k.json', {
    weekly: [{ 'window.type': 'tumbling', 'window.size': '7d' }, { sizeMs: 7 * DAY_MS }],
  }));

test('so do sliding, session and calendar windows', () => {
  const calendar = (size, unit, zone) => {
    const spanOf = (timeMs) =>
      [0, 1].map((count) =>
        Number(
          DateTime.fromMillis(timeMs, { zone })
            .startOf(unit)
            .plus({ [unit]: count }),
        ),
      );
    return [{ 'window.type': 'tumbling', 'window.size': size, 'window.zone': zone }, { spanOf }];
  };
  return flightsEqual('flights-2k.json', {
    sliding: [
      { 'window.type': 'sliding', 'window.size': '14d', 'window.slide': '4d' },
      { sizeMs: 14 * DAY_MS, slideMs: 4 * DAY_MS },
    ],
    sessions: [{ 'window.type': 'session', 'window.gap': '2d' }, { gapMs: 2 * DAY_MS }],
    // Berlin's clocks change on 25 March 2001.
    weeks: calendar('1w', 'week', 'Europe/Berlin'),
    months: calendar('1mo', 'month', 'America/Los_Angeles'),
  });
});

test('the demo delivers more than it sends, counts what it sends, and prints what the README shows', async () => {
  const { code, stdout } = await windrow(['demo']);
  const [sent, delivered, counted] = /sent: (\d+), delivered: (\d+), counted: (\d+)/.exec(stdout).slice(1).map(Number);
  expect([code, counted, delivered > sent]).toEqual([0, sent, true]);
  const [, shown] = /```text\n(ticker.*?)```/s.exec(readFileSync('README.md', 'utf8'));
  expect(stdout.split('\n')).toEqual(expect.arrayContaining(shown.split('\n').filter((line) => line !== '…')));
});

test.each([
  ['a JSON array', '[\n {"k": "é", "v": 1.5},\n {"k": "é", "v": 2}\n]'],
  ['gzipped JSON Lines', gzipSync('{"k":"é","v":1.5}\r\n\r\n{"k":"é","v":"2"}')],
  ["a spreadsheet's CSV", Buffer.from('Sales;\r\n;\r\nk;v\r\né;1,5\r\né;2\r\n', 'latin1')],
  ['UTF-16 TSV', Buffer.from('\uFEFFk\tv\né\t1.5\né\t2\n', 'utf16le')],
  ['a record over 1 MiB', `{"k":"é","v":1.5,"pad":"${'x'.repeat(2e6)}"}\n{"k":"é","v":2}`],
])('%s gives the clean result', async (_, input) => {
  const { stdout } = await run(input, '--format', 'jsonl', ...SUMS);
  expect(stdout).toBe(
    '{"job":"j","key":["é"],"start":null,"end":null,"rows":2,"version":"000001-0000000000000002-000000","values":{"sum":3.5}}\n',
  );
});

test('text needs only a job that names line', async () => {
  const { stdout } = await run(
    'one, two\ntwo\n',
    '--format',
    'jsonl',
    ...settings({ 'Job.j': { 'explode.word': 'words(line)', key: 'word' } }),
  );
  expect(jsonLines(stdout).map(({ key, rows }) => [key[0], rows])).toEqual([
    ['one', 1],
    ['two', 2],
  ]);
});

test('it says how many records it rejected and why, and can save them', async () => {
  const input = '{"t":"01/02/2026"}\n{"t":"2026-01-01"}\n{"t":\n';
  const saved = join(folder.path, 'rejects.jsonl');
  const job = settings({ 'Job.j': { time: 't' } });
  const { code, stderr } = await run(input, ...job, '--rejects', saved);
  expect([code, (await run(input, ...job, '--strict')).code]).toEqual([0, 3]);
  expect(stderr).toMatch(/3 records read; 1 row counted.*2 records rejected.*time\.format.*not valid JSON/s);
  expect(jsonLines(readFileSync(saved, 'utf8')).map(({ data }) => atob(data))).toEqual(['{"t":"01/02/2026"}', '{"t":']);
});

test('a field that no record has gets a warning with the nearest one found', async () => {
  const job = settings({
    'Job.j': { key: 'user.nmae', 'explode.item': 'items', 'aggregate.sum': 'sum(item.prize)', filter: 'rare || items' },
  });
  const { stderr } = await run('{"user":{"name":"a","age":1},"items":[{"price":1}]}\n{"rare":true}', ...job);
  expect(stderr.match(/field .*/g)).toEqual([
    'field user.nmae, which no record has; the nearest is user.name.',
    'field item.prize, which no record has; the nearest is item.price.',
  ]);
});

test('it warns of a filter that keeps nothing, and of a number that is no likely time', async () => {
  const { stderr } = await run(
    'zip,year\n10001,2020\n',
    ...settings({ 'Job.j': { filter: "zip == '10001'", time: 'year' } }),
  );
  expect(stderr).toMatch(/reads the time 2020 as seconds since 1970.*counted nothing/s);
});

test('--code runs your own functions', async () => {
  const code = folder.write('code.mjs', "export const decode = (bytes) => ({ k: 'a', v: bytes.length });");
  const { stdout } = await run('one\nthree\n', '--format', 'jsonl', '--code', code, ...SUMS);
  expect(jsonLines(stdout)).toMatchObject([{ key: ['a'], values: { sum: 8 } }]);
});

test('--rejects never overwrites the input', async () => {
  const path = folder.write('own.jsonl', '{"k":1}');
  expect(await windrow(['run', path, '--rejects', path, ...SUMS])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('also being read'),
  });
  expect(readFileSync(path, 'utf8')).toBe('{"k":1}');
});

test('a key stays text in a spreadsheet and on a terminal, and decimals are printed whole', async () => {
  const input = ['=1+1', '\u001b[2J\u009b\u202e', 'a,"b"', '', null]
    .map((k) => JSON.stringify({ k, v: '12345678901234567890.123456789012345678' }))
    .join('\n');
  const [csv, table, jsonl] = await Promise.all(
    ['csv', 'table', 'jsonl'].map(async (format) => (await run(input, '--format', format, ...SUMS)).stdout),
  );
  const cells = csv
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.replace(/^j,|,,,1,12345678901234567890\.123456789012345678$/g, ''));
  expect(cells).toEqual(['', '""', '\\u001b[2J\\u009b\\u202e', "'=1+1", '"a,""b"""']);
  expect((table + jsonl).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  expect(table).toMatch(/ 12345678901234567890\.1235$/m);
  expect(jsonLines(jsonl)[2].key).toEqual(['\u001b[2J\u009b\u202e']);
});

test('a table is aligned, with a sparkline for each key', async () => {
  const input = [
    ['a', 0, 1],
    ['a', 1, 8],
    ['a', 2, 4],
    ['日本', 0, 10],
  ]
    .map(([k, t, v]) => JSON.stringify({ k, t, v }))
    .join('\n');
  const { stdout } = await run(
    input,
    ...SUMS,
    ...settings({ 'Job.j': { time: 't', 'window.type': 'tumbling', 'window.size': '1s' } }),
  );
  expect(stdout.split('\n')).toEqual([
    'k     start                 end                   rows  sum  sum over time',
    'a     1970-01-01T00:00:00Z  1970-01-01T00:00:01Z     1    1  ▁█▄',
    'a     1970-01-01T00:00:01Z  1970-01-01T00:00:02Z     1    8',
    'a     1970-01-01T00:00:02Z  1970-01-01T00:00:03Z     1    4',
    '日本  1970-01-01T00:00:00Z  1970-01-01T00:00:01Z     1   10  ▁',
    '',
  ]);
});

test('init writes a file that run takes, and does not overwrite it', async () => {
  folder.write(
    'orders.csv',
    'order id,placed,shop,unit price\n1,2026-01-05 10:00,north,2.50\n2,2026-01-05 18:00,north,1\n3,2026-01-05 10:30,south,4\n',
  );
  const options = { cwd: folder.path };
  expect((await windrow(['init', 'orders.csv'], options)).code).toBe(0);
  const { stdout } = await windrow(['run', '--input', 'orders.csv', '--format', 'jsonl'], options);
  expect(jsonLines(stdout)[0]).toMatchObject({
    job: 'orders',
    key: ['north'],
    end: '2026-01-05T11:00:00.000Z',
    values: { sum_unit_price: 2.5 },
  });
  const printed = async (...args) =>
    (await windrow(['init', 'orders.csv', '--properties', '-', ...args], options)).stdout;
  expect(await printed()).toContain('sum(`unit price`) AS sum_unit_price');
  expect(await printed('--set', 'Job.orders/window.size=1d')).toContain('window.size: 1d');
  expect(await windrow(['init', 'orders.csv'], options)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--force'),
  });
});

test('a closed pipe ends it cleanly', async () => {
  const { child, done } = startWindrow(['generate', 'stock', '--count', '10000000']);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect(await done).toMatchObject({ code: 0, stderr: '' });
});

test('Ctrl-C ends it cleanly', async () => {
  const { child, done } = startWindrow([
    'run',
    '--services',
    '--input',
    'node_modules/vega-datasets/data/flights-200k.json',
    ...SUMS,
    '--set',
    'InputStream0/flink.any=1',
  ]);
  await once(child.stderr, 'data');
  child.kill('SIGINT');
  expect(await done).toMatchObject({ code: 130, stdout: '', stderr: expect.not.stringContaining('    at ') });
});

test('a table rounds long decimals, and shows short ones as they are', async () => {
  const shown = {
    '56.41481651376': '56.4148',
    '52.520008': '52.520008',
    '-0.000012345678': '-0.00001235',
    '9.9999999': '10.0000',
    '0.0000001': '0.0000001',
    '1000000': '1000000',
  };
  const input = Object.keys(shown)
    .map((v, k) => `{"k":${k},"v":${v}}`)
    .join('\n');
  const job = { 'Job.j': { key: 'k', 'aggregate.sum': 'sum(v)' } };
  const { stdout } = await windrow(['run', '--input', '-', ...settings(job)], { input });
  expect(
    stdout
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(' ').at(-1)),
  ).toEqual(Object.values(shown));
});

test("a table does not round a query's key", async () => {
  const sql = 'SELECT lat, AVG(lat) AS mean FROM input GROUP BY lat';
  const { stdout } = await run('{"lat":40.7127761}\n{"lat":40.7127762}', '--sql', sql);
  expect(stdout).toMatch(/40\.7127761 +40\.7128\n40\.7127762 +40\.7128/);
});

test('it warns that partition_key() is the number of the record, unless --partition-key says otherwise', async () => {
  const job = settings({ 'Job.j': { key: 'partition_key()', 'aggregate.n': 'count' } });
  const input = '{"k":"a"}\n{"k":"a"}\n';
  expect((await run(input, ...job)).stderr).toMatch(/reads partition_key\(\).*2 windows/s);
  expect((await run(input, ...job, '--partition-key', 'k')).stderr).toMatch(/^2 records read.* 1 window/);
});
