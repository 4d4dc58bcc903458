import { expect, test } from 'vitest';
import { csvLineSkipper } from '../../lib/cli/files/csv-skipped-lines.js';
import { joinQuotedLines } from '../../lib/cli/files/quoted-lines.js';
import { collect, flatten, pagesOf } from '../../lib/core/support/iterate.js';
import { jsonLines, settings, windrow } from '../support/cli.js';

const run = (input, job = { key: 'k' }, flags = []) =>
  windrow(
    [
      'run',
      '-',
      '--format',
      'jsonl',
      ...flags,
      ...settings({ InputStream0: { format: 'csv', 'format.columns': 'k,v' }, 'Job.j': job }),
    ],
    { input },
  );

test('a header that differs from format.columns in case or spaces is not counted, wherever it is', async () => {
  expect(jsonLines((await run('K , "v"\na,1\nK,V\na,2\n')).stdout)).toMatchObject([{ rows: 2 }]);
});

test.each(['v,k\n1,a\n', 'k,v\na,1\nv,k\n1,a\n'])('a header in another order stops the command: %j', async (text) => {
  expect(await run(text)).toMatchObject({ code: 2, stderr: expect.stringContaining('another order') });
});

test('with --input-format text, a line that only looks like a header counts', async () => {
  const { stdout } = await run('v,k\n', { key: 'k' }, ['--input-format', 'text']);
  expect(jsonLines(stdout)).toMatchObject([{ key: ['v'], rows: 1 }]);
});

test('a header with a renamed column is known only on the first line that is not empty', () => {
  const format = { type: 'csv', columns: ['shop', 'note', 'n'], delimiter: ',' };
  const skipped = (...lines) => lines.map((line) => Buffer.from(line)).map(csvLineSkipper(format, {}, {}));
  expect(skipped(',,', 'shop,note,count', 'shop,note,7')).toEqual([true, true, false]);
  expect(skipped('shop,x,7')).toEqual([false]);
  expect(() => skipped(',,', 'note,shop,count')).toThrow('another order');
});

test("a spreadsheet's empty rows are not counted, unless every line is to be a record", async () => {
  const { stdout, stderr } = await run('k,v\n,\na,1\n , \n"",""\n,2\n');
  expect(jsonLines(stdout)).toMatchObject([
    { key: [null], rows: 1 },
    { key: ['a'], rows: 1 },
  ]);
  expect(stderr).toContain('Skipped the rows that have only empty cells');
  expect(jsonLines((await run(',\n', { key: 'k' }, ['--input-format', 'text'])).stdout)).toMatchObject([{ rows: 1 }]);
});

test.each([
  ['Sales in March,\nk,v\na,1\n', 'looks like a title'],
  [',\n"Sales, 2026",\nk,v\na,1\n', 'looks like a title'],
  ['a, 1\n', 'start or end with a space'],
  ['a  ,1\n', 'start or end with a space'],
])('in %j, a row that may not be meant as it is read gets a notice', async (text, notice) => {
  expect((await run(text)).stderr).toContain(notice);
  expect((await run('"Smith, Ann",1\nb,\n')).stderr).not.toContain(notice);
});

test("flags for a table do not fight the input's format", async () => {
  const { stdout, stderr } = await run('k,v\na,1\n', { key: 'k' }, ['--input-format', 'csv', '--decimal', ',']);
  expect(jsonLines(stdout)).toMatchObject([{ key: ['a'], rows: 1 }]);
  expect(stderr).toContain('--decimal has no effect');
});

test('quotes that join lines which each look like a row get a notice', async () => {
  expect((await run('"Best seller,1\nTV 55",8\n')).stderr).toMatch(/Quotes join 2 lines.*format.quote/);
  expect((await run('"two\nlines",8\n')).stderr).not.toContain('Quotes join');
});

test('a job whose accents are separate characters gets a warning', async () => {
  expect((await run('\u00fc,1\n', { filter: "k != 'u\u0308'" })).stderr).toContain('an accent here');
});

test.each([
  ['\n', '\n'],
  ['\r\n', '\n'],
  ['\r\n', '\r\n'],
])('a quoted cell can span lines, where rows end in %j and its lines in %j', async (rowEnd, lineEnd) => {
  const key = ['first', '', 'looks,like a row', 'says ""hi""', ''];
  const { stdout, stderr } = await run(['a,1', `"${key.join(lineEnd)}",2`, 'a,3', ''].join(rowEnd));
  expect(stderr).not.toContain('malformed');
  expect(jsonLines(stdout).map(({ key, rows }) => [key[0], rows])).toEqual([
    ['a', 2],
    ['first\n\nlooks,like a row\nsays "hi"\n', 1],
  ]);
});

test.each([
  ['that is never closed', '"open,1\na,1\na,2\n'],
  ['that meets another', '"open,1\na,1\n"other,2\na,2\n'],
  ['that an inch mark closes', 'b,"cut off\na,1\na,2\nb,pipe 12"\n'],
  ['inside a cell', '5" pipe,1\na,1\n3" pipe,1\na,2\n'],
])('a stray quote %s costs only its own line', async (_, text) => {
  expect(jsonLines((await run(text)).stdout)).toMatchObject([{ key: ['a'], rows: 2 }]);
});

test('rows are the same wherever the file is divided into chunks', async () => {
  const lines = ['a,"1', '2",b', '"stray', 'c,"', '"'].map((line) => Buffer.from(line));
  for (let size = 1; size <= lines.length; size++) {
    const pages = joinQuotedLines(pagesOf(lines, size), { quote: '"', delimiter: ',', cellCount: 2 });
    expect((await collect(flatten(pages))).map(String)).toEqual(['a,"1\n2",b', '"stray\nc,"', '"']);
  }
});
