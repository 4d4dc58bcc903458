import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { describeFormat } from '../../lib/core/properties/format.js';
import { parseCsv } from '../../lib/core/records/csv.js';
import { decodeRecord } from '../../lib/core/records/decode.js';
import { build, view } from '../infra/synth.js';
import { jsonLines, settings, windrow } from '../support/cli.js';
import { check } from '../support/property.js';

const PLAIN = { format: 'csv', 'format.delimiter': 'space', 'format.columns': 'ip,time,request,bytes' };
const BRACKETS = { ...PLAIN, 'format.brackets': 'true' };
const LINES = [
  '192.0.2.1 [01/Mar/2026:10:59:59 +0100] "GET /[a b HTTP/1.1" 1',
  '192.0.2.1 [01/Mar/2026:11:00:00 +0100] "GET / HTTP/1.1" 2',
];

const formatOf = (pairs) => readApplication({ InputStream0: pairs, 'Job.j': {} }).inputs[0].format;
const decode = (text, pairs) =>
  decodeRecord({ data: Buffer.from(text).toString('base64') }, { format: formatOf(pairs), code: {} }).items.map(
    (row) => row.value ?? row.reason,
  );
const run = (InputStream0, job) =>
  windrow(['run', '-', '--format', 'jsonl', ...settings({ InputStream0, 'Job.j': job })], { input: LINES.join('\n') });

describe('format.brackets', () => {
  test.each([
    ['[a b] c', ['a b', 'c']],
    ['[] [a [b] c]', ['', 'a [b] c']],
    ['[say "a] "[b c"', ['say "a', '[b c']],
    ['[::1]:443 a[0 1]', ['[::1]:443', 'a[0', '1]']],
    ['[a]  [b] ', ['a', '', 'b', '']],
  ])('splits %s', (line, cells) => expect(parseCsv(`${line}\r\n`, formatOf(BRACKETS))).toEqual([cells]));

  test('splits text with no brackets as the CSV parser does', async () => {
    const text = fc.string({ unit: fc.constantFrom('a', ' ', ' ', '"', '""', "'", '\n', '\r\n', ']'), maxLength: 12 });
    const property = fc.property(text, fc.constantFrom('"', "'", 'none'), (record, quote) => {
      const [own, library] = [BRACKETS, PLAIN].map((pairs) => parseCsv(record, { ...formatOf(pairs), quote }));
      expect(Array.isArray(own) && own).toEqual(Array.isArray(library) && library);
    });
    await check(property, 1000);
  });

  test('rejects only the line whose bracket is not closed', () => {
    expect(decode(['a [b c 1', LINES[1]].join('\n'), BRACKETS)).toEqual([
      expect.stringContaining('no ] to close it'),
      { ip: '192.0.2.1', time: '01/Mar/2026:11:00:00 +0100', request: 'GET / HTTP/1.1', bytes: 2 },
    ]);
  });

  test('gives a time that windows can go by', async () => {
    const job = { time: 'time', 'window.type': 'tumbling', 'window.size': '1h', 'aggregate.bytes': 'sum(bytes)' };
    const { stdout, stderr } = await run(BRACKETS, job);
    expect(jsonLines(stdout)).toMatchObject([
      { start: '2026-03-01T09:00:00.000Z', values: { bytes: 1 } },
      { start: '2026-03-01T10:00:00.000Z', values: { bytes: 2 } },
    ]);
    expect(stderr).not.toContain('Warning');
  });

  test('is stored only if it is set', () => {
    expect(JSON.stringify(formatOf({ ...PLAIN, 'format.brackets': 'false' }))).toBe(
      '{"type":"csv","columns":["ip","time","request","bytes"],"delimiter":" "}',
    );
    expect(describeFormat(formatOf(BRACKETS))).toContain('format.brackets=true');
  });

  test.each([
    [{ 'format.brackets': 'true' }, 'it needs format to be csv'],
    [{ ...BRACKETS, 'format.quote': '[' }, 'a bracket cannot be the delimiter or the quote'],
    [{ ...PLAIN, 'format.brackets': 'square' }, 'format.brackets'],
  ])('is refused in %j', (pairs, message) => expect(() => formatOf(pairs)).toThrow(message));

  test('is a prop of the construct', () => {
    const jobs = { all: { key: 'ip' } };
    const format = { type: 'csv', delimiter: 'space', columns: ['ip', 'time', 'request', 'bytes'], brackets: true };
    const { 'stream.arn': _token, ...pairs } = view(build({ jobs, format }).stack).groups().InputStream0;
    expect(formatOf(pairs)).toEqual(formatOf(BRACKETS));
    expect(() => build({ jobs, format: { brackets: true } })).toThrow('format.brackets → InputStream0/format.brackets');
  });
});

describe('without format.brackets', () => {
  test('a shift of the columns is warned of', async () => {
    const { stderr } = await run({ ...PLAIN, 'format.extra.columns': 'ignore' }, { key: 'request' });
    expect(stderr).toMatch(/Warning: Job.j cuts a value in brackets at the column time.*set format.brackets to true/);
  });

  test('a line with too many cells names the setting', () => {
    expect(decode(LINES[0], PLAIN)).toEqual([expect.stringMatching(/has 5 cells.*set format.brackets to true/)]);
  });

  test('columns that allow for the zone are not warned of', async () => {
    const { stdout, stderr } = await run({ ...PLAIN, 'format.columns': 'ip,time,zone,request,bytes' }, { key: 'zone' });
    expect(jsonLines(stdout)).toMatchObject([{ key: ['+0100]'], rows: 2 }]);
    expect(stderr).not.toContain('Warning');
  });
});
