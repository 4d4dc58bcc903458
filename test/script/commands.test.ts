import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { createUsersTable } from '../output/targets.js';
import { jsonLines, startWindrow, useFolder, windrow } from '../support/cli.js';
import { startEmbedded } from '../support/embedded.js';
import { REVENUE, source } from './support.js';

const folder = useFolder();
const lines = (rows) => rows.map((row) => JSON.stringify(row)).join('\n');
const valuesOf = async (args, options) => {
  const { code, stdout, stderr } = await windrow(['run', '--format', 'jsonl', '--strict', ...args], options);
  expect(code, stderr).toBe(0);
  return jsonLines(stdout).map(({ values }) => values);
};

const HOUR_MS = Date.UTC(2026, 0, 5, 10);
const ORDERS = folder.write(
  'orders.jsonl',
  lines([
    { sku: 'fig', qty: 2, price: 1.1, ms: HOUR_MS },
    { sku: 'fig', qty: 1, price: '0.105', ms: HOUR_MS + 5 },
    { sku: 'yam', qty: 3, price: 7, ms: HOUR_MS + 3_600_000 },
  ]),
);
const TOTALS = [
  { sku: 'fig', hour_start: '2026-01-05 10:00', total: 2.31 },
  { sku: 'yam', hour_start: '2026-01-05 11:00', total: 21 },
];

describe("the manual's script", () => {
  const file = folder.write('app.sql', REVENUE);

  test.each([
    ['as it is', REVENUE],
    ['with a byte-order mark and CRLF', `\ufeff${REVENUE.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', Buffer.from(`\ufeff${REVENUE}`, 'utf16le')],
  ])('runs on a file, %s', async (_, text) => {
    expect(await valuesOf(['-p', folder.write('saved.sql', text), ORDERS])).toEqual(TOTALS);
  });

  test('is printed by check as the groups that it becomes, and priced by estimate', async () => {
    const { stdout } = await windrow(['check', file]);
    expect(stdout).toContain('Output.revenue:\n  connector: dynamodb\n  table.name: Revenue\n');
    expect(stdout).toContain('The properties are valid: 1 job, 1 input, 1 output.');
    const priced = await windrow([
      'estimate',
      '-p',
      file,
      '--input',
      `orders=${ORDERS}`,
      '--rate',
      '10',
      '--format',
      'jsonl',
    ]);
    expect(jsonLines(priced.stdout)).not.toEqual([]);
  });

  test('fills its DynamoDB table on local services', async ({ onTestFinished }) => {
    const servers = await startEmbedded();
    onTestFinished(() => servers.stop());
    const table = await createUsersTable({ endpoint: servers.dynamodb }, { sku: 'S', hour_start: 'S' });
    const properties = folder.write(
      'local.yaml',
      `Script: {file: app.sql}
Job.revenue: {grace: 1s}
InputStream0: {aws.endpoint: "${servers.kinesis}"}
OutputTable0: {table.name: results, aws.endpoint: "${servers.dynamodb}"}
Output.revenue: {table.name: ${table.TableName}, aws.endpoint: "${servers.dynamodb}"}`,
    );
    const { child, printed, done } = startWindrow(['dev', '-p', properties, '--duration', '60s']);
    await expect.poll(() => printed.stderr, { timeout: 30_000 }).toContain('Ctrl-C stops');
    const { code, stderr } = await windrow(['send', '-p', properties, ORDERS]);
    expect(code, stderr).toBe(0);
    await expect.poll(() => table.rows(), { timeout: 30_000 }).toEqual(TOTALS);
    child.kill('SIGINT');
    await done;
  });
});

describe('several tables', () => {
  const files = ['a', 'b'].map((name, index) => folder.write(`${name}.csv`, `x,${index + 1}\n007,10\n,5\n`));
  const table = (name, path) =>
    `CREATE TABLE ${name} (k STRING, v INT) WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = 'csv');\n`;
  const union = 'SELECT k, sum(v) AS n FROM (SELECT * FROM a UNION ALL SELECT k, -v * 2 FROM b) GROUP BY k';
  const script = folder.write('two.sql', table('a', 'a.csv') + table('b', `file://${files[1]}`) + union);
  const sums = (x) => [
    { k: '', n: -5 },
    { k: '007', n: -10 },
    { k: 'x', n: x },
  ];

  test.each([[[]], [['--services']]])('are read from their paths, or from files that are given: %j', async (flags) => {
    expect(await valuesOf(['-p', script, ...flags])).toEqual(sums(-3));
    expect(await valuesOf(['-p', script, '--input', `a=${files[1]}`, '--input', `b=${files[0]}`, ...flags])).toEqual(
      sums(0),
    );
  });

  test('a file has to say which it is', async () => {
    expect((await windrow(['run', '-p', script, files[0]])).stderr).toContain('as in --input a=');
    expect((await windrow(['run', '-p', script, '--input', 'c=x.csv'])).stderr).toContain(
      'no table c. The tables: a, b.',
    );
  });
});

test('run prints rows with no key and no window, in order, and the same through the handler', async () => {
  const columns = "n BIGINT, d DECIMAL(5, 2), l ARRAY<STRING>, seq STRING METADATA FROM 'sequence-number'";
  const sql = `${source('a', '', columns)}SELECT n, d, l, seq IS NULL AS lost FROM a WHERE d > 0`;
  const input = '{"n":9007199254740993,"d":1.5,"l":["a,}"]}\n{"d":-1}\n{"n":"x","d":1}\n{"d":2}';
  for (const flags of [[], ['--services']]) {
    const { stdout, stderr } = await windrow(['run', '--sql', sql, '--format', 'jsonl', '-', ...flags], { input });
    expect(
      stdout
        .replace(/"version":"[^"]+",/g, '')
        .trim()
        .split('\n'),
    ).toEqual(
      ['{"n":9007199254740993,"d":1.50,"l":["a,}"],"lost":false}', '{"n":null,"d":2.00,"l":null,"lost":false}'].map(
        (values) => `{"job":"sql","key":[],"start":null,"end":null,"rows":1,"values":${values}}`,
      ),
    );
    expect(stderr).toContain('4 records read; 2 rows passed on.');
    expect(stderr).toContain('n: "x" is not of the type BIGINT');
  }
});

test.each([
  ['in milliseconds', (ms) => ms],
  ['in seconds', (ms) => ms / 1000],
  ['in ISO 8601', (ms) => new Date(ms).toJSON()],
  ['as in SQL', (ms) => new Date(ms).toJSON().replace('T', ' ').slice(0, 19)],
  ['with an offset', (ms) => new Date(ms + 7_200_000).toJSON().replace('Z', '+02:00')],
])('init writes a script that runs, for a time %s', async (_, spell) => {
  const rows = [0, 1000, 6000].map((ms, index) => ({
    from: 'ab'[index % 2],
    at: spell(HOUR_MS + ms),
    price: 1.25,
    tags: ['x'],
    device: { id: 1 },
  }));
  const [sample, script] = [folder.write('sample.jsonl', lines(rows)), `${folder.path}/first.sql`];
  expect((await windrow(['init', sample, '-p', script, '--force'])).code).toBe(0);
  expect(readFileSync(script, 'utf8')).toContain('`tags` ARRAY<STRING>,\n  `device` ROW<`id` BIGINT>');
  expect((await valuesOf(['-p', script, sample])).map((row) => [row.from, row.window_start, row.sum_price])).toEqual([
    ['a', '2026-01-05 10:00:00', 1.25],
    ['a', '2026-01-05 10:00:05', 1.25],
    ['b', '2026-01-05 10:00:00', 1.25],
  ]);
});

test('init writes a word count for text', async () => {
  const sample = folder.write('poem.txt', 'so much depends upon\nso little');
  const { stdout } = await windrow(['init', sample, '--script', '-p', '-']);
  expect(await valuesOf(['--sql', stdout, sample])).toContainEqual({ word: 'so', count: 2 });
});

test('dedupe looks for duplicates in each branch of a union by itself', async () => {
  const sql = `${source()}SET 'windrow.dedupe' = 'v';
    SELECT k, sum(v) AS n FROM TUMBLE(DATA => TABLE (SELECT k, v, PROCTIME() AS p FROM a UNION ALL SELECT 'all', v, PROCTIME() FROM a),
      TIMECOL => DESCRIPTOR(p), SIZE => INTERVAL '99' YEAR, \`OFFSET\` => INTERVAL '1' DAY) GROUP BY k, window_start, window_end`;
  const input = lines([1, 1, 2].map((v) => ({ k: 'x', v })));
  expect(await valuesOf(['--sql', sql, '-'], { input })).toEqual([
    { k: 'all', n: 3 },
    { k: 'x', n: 3 },
  ]);
});
