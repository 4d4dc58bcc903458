import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { jsonLines, settings, windrow } from '../support/cli.js';
import { read, save } from './helpers.js';

async function run(contents, groups, flags = []) {
  const result = await windrow(['run', save('log', contents), '--format', 'jsonl', ...flags, ...settings(groups)]);
  return { ...result, windows: jsonLines(result.stdout) };
}

describe('a log with a #Fields line', () => {
  const CLOUDFRONT = [
    '#Version: 1.0',
    '#Fields: date time sc-status sc-bytes cs(Referer)',
    '2026-03-01\t09:59:59\t200\t1\t-',
    '2026-03-01\t10:00:00\t200\t2\t"a b',
    '2026-03-01\t10:59:00\t404\t4\t-',
    '',
  ].join('\n');

  test('has the columns that it names, with - as null and a quote as a plain character', async () => {
    const { kind, records } = await read('a.gz', gzipSync(CLOUDFRONT));
    expect([kind, records.length]).toEqual(['table', 3]);
    expect(records.slice(0, 2).map((record) => JSON.parse(record))).toEqual([
      { date: '2026-03-01', time: '09:59:59', 'sc-status': 200, 'sc-bytes': 1, 'cs(Referer)': null },
      { date: '2026-03-01', time: '10:00:00', 'sc-status': 200, 'sc-bytes': 2, 'cs(Referer)': '"a b' },
    ]);
  });

  test('is counted in windows by its date and time', async () => {
    const sql =
      "SELECT sum(`sc-bytes`) AS bytes FROM t GROUP BY TUMBLE(TO_TIMESTAMP(`date` || ' ' || `time`), INTERVAL '1' HOUR)";
    const { windows } = await run(CLOUDFRONT, { 'Job.j': { sql } });
    expect(windows.map(({ values }) => values.bytes)).toEqual([1, 6]);
  });

  test('may use spaces and quotes, and name other fields further down', async () => {
    const text =
      '#Software: IIS\r\n#Fields: a b\r\n1 "x ""y"""\r\n\r\n#Date: 2026-03-01\r\n#Fields: b c d\r\n2 - z\r\n';
    expect((await read('a.log', text)).records).toEqual(['{"a":1,"b":"x \\"y\\""}', '{"b":2,"c":null,"d":"z"}']);
  });

  test('stops at a line with the wrong number of cells, or at a name that comes twice', async () => {
    await expect(read('a.log', `${CLOUDFRONT}2026-03-01\t11:`)).rejects.toThrow(
      'Line 6 has 2 cells, but #Fields on line 2 names 5',
    );
    await expect(read('a.log', '#Fields: a b a\n1 2 3')).rejects.toThrow('names "a" twice');
  });

  test('is still text for a job that reads lines', async () => {
    for (const options of [{ fields: ['line'] }, { kind: 'text' }])
      expect((await read('a.log', CLOUDFRONT, options)).records).toEqual(CLOUDFRONT.trimEnd().split('\n'));
  });

  test('has no row for that line if the input names the columns', async () => {
    const InputStream0 = {
      format: 'csv',
      'format.delimiter': 'space',
      'format.columns': 'a,b',
      'format.extra.columns': 'ignore',
    };
    const { windows, stderr } = await run('#Version: 1.0\n#Fields: a b\nx 1\n', {
      InputStream0,
      'Job.j': { key: 'a' },
    });
    expect(windows).toMatchObject([{ key: ['x'], rows: 1 }]);
    expect(stderr).toContain('Skipped the lines such as #Version and #Fields');
  });
});

describe('an export of CloudWatch Logs', () => {
  const LOGS = { 'format.envelope': 'cloudwatch-logs' };
  const EXPORT = [
    '2026-03-01T09:59:59.999Z {"page":"/é","ms":1}',
    '2026-03-01T10:00:00.000Z 2026-03-01T10:00:00.000Z\t0a1b2c3d-0a1b-4c3d-8e5f-0a1b2c3d4e5f\tINFO\t{"page":"/é","ms":2}',
    '',
    '2026-03-01T10:00:01.000Z {',
    '  "page": "/é", "ms": 4',
    '}',
    '2026-03-01T10:00:02.000Z Error: no',
    '    at main',
    '',
  ].join('\n');
  const BY_PAGE = { filter: 'page', key: 'page', 'aggregate.ms': 'sum(ms)' };

  test("gives the subscription's rows, each with its event's time", async () => {
    const job = { ...BY_PAGE, 'window.type': 'tumbling', 'window.size': '1h' };
    const { windows, stderr } = await run(gzipSync(EXPORT), { InputStream0: LOGS, 'Job.j': job });
    expect(windows).toMatchObject([
      { key: ['/é'], start: '2026-03-01T09:00:00.000Z', values: { ms: 1 } },
      { key: ['/é'], start: '2026-03-01T10:00:00.000Z', values: { ms: 6 } },
    ]);
    expect(stderr).toContain('4 records read');
  });

  test('keeps an event of several lines whole, unless every line is to be a record', async () => {
    const groups = {
      InputStream0: { ...LOGS, format: 'text' },
      'Job.j': { filter: "contains(line, 'Error')", key: 'line' },
    };
    expect((await run(EXPORT, groups)).windows).toMatchObject([{ key: ['Error: no\n    at main'] }]);
    expect((await run(EXPORT, groups, ['--input-format', 'text'])).windows).toMatchObject([
      { key: ['2026-03-01T10:00:02.000Z Error: no'] },
    ]);
  });

  test.each([
    ['k,v', 'is not a column'],
    ['at,k,v', 'is the first column'],
  ])('with the columns %s between spaces, the time %s', async (columns) => {
    const InputStream0 = { ...LOGS, format: 'csv', 'format.delimiter': 'space', 'format.columns': columns };
    const { windows } = await run('2026-03-01T10:00:00.000Z a 5\n', { InputStream0, 'Job.j': { key: 'k, v' } });
    expect(windows).toMatchObject([{ key: ['a', '5'] }]);
  });

  test('names the setting that it needs', async () => {
    expect((await run(EXPORT, { 'Job.j': BY_PAGE })).stderr).toContain('set format.envelope to cloudwatch-logs');
  });
});
