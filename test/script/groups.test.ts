import { describe, expect, test } from 'vitest';
import { suitsFormat2 } from '../../lib/core/catalog/format-2.js';
import { reconcile } from '../../lib/core/catalog/reconcile.js';
import { readScript } from '../../lib/core/properties/script/script.js';
import { jobOfSql, place } from '../sql/run.js';
import { applicationOf, COLUMNS, groupsOf, REVENUE, source, TOTALS, WINDOWS } from './support.js';

test("the manual's script is an input, a job that stands alone, and a table", () => {
  const { 'Job.revenue': job, ...others } = groupsOf(REVENUE);
  expect(others).toEqual({
    InputStream0: { 'stream.name': 'orders', 'stream.create': 'false', 'script.table': 'orders' },
    'Output.revenue': {
      ...{ connector: 'dynamodb', 'table.name': 'Revenue', 'table.create': 'false' },
      ...{ 'key.columns': 'sku, hour_start', 'sink.jobs': 'revenue', 'sink.emit': 'final' },
    },
  });
  expect(job).toMatchObject({ input: 'InputStream0', grace: '30s' });
  expect(jobOfSql(job.sql).results.columns.map(({ name }) => name)).toEqual(['sku', 'hour_start', 'total']);
  expect(applicationOf(REVENUE).warnings).toEqual([]);
});

test.each([
  [
    "'connector' = 'kinesis-legacy', 'stream' = 's', 'aws.region' = 'eu-west-1', 'scan.stream.initpos' = 'AT_TIMESTAMP', 'scan.stream.initpos-timestamp' = '5', 'scan.stream.recordpublisher' = 'EFO', 'scan.stream.efo.consumername' = 'c', 'scan.stream.efo.registration' = 'NONE'",
    {
      name: 's',
      create: false,
      start: { timestampMs: 5000 },
      fanOut: { lifecycle: 'SELF_MANAGED', consumerName: 'c' },
      connection: { region: 'eu-west-1' },
    },
  ],
  [
    "'connector' = 'kinesis', 'stream.arn' = 'arn:aws:kinesis:us-east-1:111111111111:stream/s', 'source.init.position' = 'TRIM_HORIZON', 'aws.credentials.provider' = 'ASSUME_ROLE', 'aws.credentials.role.arn' = 'arn:aws:iam::111111111111:role/r'",
    { name: 's', start: { type: 'TRIM_HORIZON' }, connection: { credentials: { type: 'role' } } },
  ],
  [
    "'connector' = 'kafka', 'topic' = 't', 'properties.bootstrap.servers' = 'b:9092', 'properties.group.id' = 'g', 'value.format' = 'csv', 'value.csv.field-delimiter' = ';'",
    { topic: 't', groupId: 'g', format: { type: 'csv', columns: ['k', 'v', 't'], delimiter: ';' } },
  ],
  [
    "'connector' = 'kafka', 'topic' = 't', 'properties.bootstrap.servers' = 'b:9092', 'properties.group.id' = 'g', 'scan.startup.mode' = 'earliest-offset'",
    { groupId: undefined, start: { type: 'TRIM_HORIZON' } },
  ],
  [
    "'connector' = 'kinesis', 'stream' = 's', 'windrow.stream.create' = 'true', 'windrow.input' = 'InputStream4'",
    { id: 'InputStream4', create: true },
  ],
])('a source with %s', (options, input) => {
  expect(applicationOf(`CREATE TABLE a (${COLUMNS}) WITH (${options}); ${TOTALS}`).inputs).toMatchObject([input]);
});

const KINESIS = "WITH ('connector' = 'kinesis', 'stream' = 'out')";

test.each([
  [
    `(k STRING, n BIGINT) PARTITIONED BY (k) ${KINESIS}`,
    WINDOWS,
    { emit: 'final', isOnce: true, keyColumns: ['k'], format: 'row' },
  ],
  [`(k STRING PRIMARY KEY NOT ENFORCED, n BIGINT) ${KINESIS}`, WINDOWS, { emit: 'final', isOnce: false }],
  [`(k STRING, n BIGINT) ${KINESIS}`, TOTALS, { emit: 'updates', isOnce: false }],
  [`(k STRING, n BIGINT) ${KINESIS}`, `${TOTALS} ORDER BY 2 DESC LIMIT 3`, { emit: 'final', isOnce: false }],
  [
    "(k STRING, v INT) WITH ('connector' = 'firehose', 'delivery-stream' = 'f')",
    'SELECT k, v FROM a',
    { emit: 'updates', address: 'f' },
  ],
  [
    "(k STRING, n BIGINT, PRIMARY KEY (k) NOT ENFORCED) WITH ('connector' = 'dynamodb', 'table-name' = 'Out', 'sink.ignore-nulls' = 'true')",
    TOTALS,
    { keyColumns: ['k'], ignoresNulls: true },
  ],
])('a sink %s of %s', (table, query, output) => {
  expect(applicationOf(`${source()}CREATE TABLE o ${table}; INSERT INTO o ${query}`).outputs).toMatchObject([
    { id: 'Output.o', jobs: ['o'], ...output },
  ]);
});

const PRINT = "CREATE TABLE o (k STRING, n BIGINT) WITH ('connector' = 'print');\n";

test('settings apply to the jobs that follow, and what only tunes Flink is listed', () => {
  const { groups, ignored } = readScript(
    `USE CATALOG default_catalog; DROP TABLE IF EXISTS a; SET parallelism.default = 4;
    ${source('a', ", 'scan.shard.getrecords.maxrecordcount' = '5', 'aws.credentials.basic.secretkey' = 'hush'")}${PRINT}
    SELECT * FROM a;
    SET 'table.local-time-zone' = 'Asia/Kolkata'; SET 'windrow.flush' = '1m';
    EXECUTE STATEMENT SET BEGIN INSERT INTO o ${TOTALS}; INSERT INTO o SELECT k, v FROM a; END;
    RESET 'windrow.flush'; SET 'windrow.name' = 'last';
    INSERT INTO o SELECT /*+ STATE_TTL('a' = '1d') */ k, count(*) FROM a GROUP BY k UNION ALL ${WINDOWS};`,
    'app.sql',
  );
  const zone = { input: 'InputStream0', 'time.zone': 'Asia/Kolkata' };
  expect(Object.entries(groups).flatMap(([id, { sql, ...keys }]) => (sql ? [[id, keys]] : []))).toEqual([
    ['Job.o', { ...zone, flush: '1m' }],
    ['Job.o-2', zone],
    ['Job.last', zone],
    ['Job.last-2', { ...zone, grace: '5s' }],
  ]);
  expect(groups['Job.o'].sql).not.toMatch(/hush|kinesis/);
  expect(ignored).toEqual([
    'USE',
    'DROP',
    'SET parallelism.default',
    'the SELECT on line 5',
    'the hint STATE_TTL',
    'scan.shard.getrecords.maxrecordcount',
  ]);
});

test('LIKE takes the columns and options of another table, and a hint changes them for one use', () => {
  const { inputs, jobs } = applicationOf(`${source('base', ", 'json.timestamp-format.standard' = 'ISO-8601'")}
    CREATE TABLE a (twice AS v * 2) WITH ('stream' = 'other') LIKE base;
    SELECT twice, t FROM a /*+ OPTIONS('scan.stream.initpos' = 'TRIM_HORIZON') */`);
  expect(inputs).toMatchObject([{ name: 'other', start: { type: 'TRIM_HORIZON' } }]);
  expect(jobs[0].rowColumns.map(({ read }) => read({ value: { v: 2, t: '2026-01-05T10:00:00' } }))).toEqual([
    '4',
    '"2026-01-05 10:00:00"',
  ]);
});

describe('an edit of a running script', () => {
  const edited = (before, after) =>
    reconcile(reconcile(undefined, applicationOf(before)).contents, applicationOf(after));
  const SUMS = 'SELECT v / 2 AS half, count(*) FROM a GROUP BY v / 2';

  test("may widen a column and change a table's options, but not a key's type", () => {
    const before = source() + SUMS;
    expect(
      edited(before, source('a', ", 'aws.region' = 'eu-west-1'").replace('v INT', 'v BIGINT, w DATE') + SUMS).refusals,
    ).toEqual([]);
    expect(edited(before, before.replace('v INT', 'v DOUBLE')).refusals[0].advice).toContain(
      'GROUP BY has changed from v::INTEGER / 2 to v::DOUBLE / 2',
    );
  });

  test('cannot begin or cease to aggregate', () => {
    const [rows, total] = ['SELECT v FROM a', 'SELECT count(*) AS v FROM a'].map((query) => source() + query);
    expect([edited(rows, total), edited(total, rows)].map(({ refusals }) => refusals.length > 0)).toEqual([true, true]);
  });

  test('cannot exchange two statements that differ only in WHERE', () => {
    const [one, two] = [1, 2].map((v) => `INSERT INTO o SELECT k, count(*) FROM a WHERE v = ${v} GROUP BY k;\n`);
    const { refusals } = edited(source() + PRINT + one + two, source() + PRINT + two + one);
    expect(refusals.map(({ group, advice }) => `${group}: ${advice.split(',')[0]}`)).toEqual([
      'Job.o: its query has moved to o-2',
      'Job.o-2: its query has moved to o',
    ]);
    expect(edited(source() + PRINT + one, source() + PRINT + one + two).refusals).toEqual([]);
  });

  test('that is refused goes on reading its own table, though that has another number now', () => {
    const job = (key) => `${source('b')}${PRINT}INSERT INTO o SELECT ${key}, count(*) FROM b GROUP BY ${key};`;
    const { jobs, refusals } = edited(job('k'), job('UPPER(k)') + source('a') + TOTALS);
    expect(refusals.map(({ group }) => group)).toContain('Job.o');
    expect(jobs[0]).toMatchObject({ key: [{ text: 'k::STRING' }], pairs: { input: 'InputStream1' } });
    expect(Object.keys(jobs[0].formats)).toEqual(['InputStream1']);
  });
});

test.each([
  ['SELECT k, count(DISTINCT v) FROM t CROSS JOIN UNNEST(l) AS e (v) GROUP BY k', true],
  ['CREATE TABLE t (k INT); SELECT count(k) FROM t', false],
  ['SELECT k FROM t', false],
  ['SELECT DISTINCT k FROM t', false],
  ['SELECT LEFT(k, 1), count(*) FROM t GROUP BY k', false],
  ['SELECT count(*) FROM (SELECT k FROM t UNION ALL SELECT k FROM t)', false],
  ['SELECT count(*) FROM t LEFT JOIN UNNEST(l) AS e ON TRUE', false],
])('whether the release of format 2 can run %s', (sql, suits) => expect(suitsFormat2(jobOfSql(sql), [])).toBe(suits));

test('a hint on a sink counts, and so do the marks of a notebook', () => {
  const insert = "INSERT INTO o /*+ OPTIONS('stream' = 'other') */ SELECT k, v FROM a";
  const script = `%flink.ssql\n${source()}CREATE TABLE o (k STRING, v INT) ${KINESIS}\n%flink.ssql(type=update)\n${insert};${insert}`;
  expect(applicationOf(script).outputs).toMatchObject([{ name: 'other', jobs: ['o', 'o-2'] }]);
});

test('two tables on one stream are one input', () => {
  const tables = source() + source('b', '', 'v INT').replace('b-stream', 'a-stream');
  const { inputs, jobs } = applicationOf(`${tables}SELECT sum(v) FROM (SELECT v FROM a UNION ALL SELECT v FROM b)`);
  expect([inputs.length, jobs[0].tableInputs]).toEqual([1, { a: 'InputStream0', b: 'InputStream0' }]);
});

test('with sink.ignore-nulls, statements can each fill their own columns of an item', () => {
  const sink =
    "CREATE TABLE o (k STRING, n BIGINT, top INT) PARTITIONED BY (k) WITH ('connector' = 'dynamodb', 'sink.ignore-nulls' = 'true');";
  const { jobs } = applicationOf(
    `${source()}${sink} INSERT INTO o (k, n) ${TOTALS}; INSERT INTO o (k, top) SELECT k, max(v) FROM a GROUP BY k`,
  );
  expect(jobs.map(({ results }) => results.columns.map(({ name }) => name).join())).toEqual(['k,n', 'k,top']);
});

test("a row that does not fit its sink's columns is rejected", () => {
  const [job] = applicationOf(
    `${source()}CREATE TABLE o (k STRING NOT NULL, v TINYINT) WITH ('connector' = 'print'); INSERT INTO o SELECT k, v FROM a`,
  ).jobs;
  const { placed, rejects } = place(job, [{ v: 1 }, { k: 'a', v: 128 }, { k: 'a' }]);
  expect(rejects.map(({ reason }) => reason)).toEqual([
    expect.stringContaining('NOT NULL'),
    expect.stringContaining('range of TINYINT'),
  ]);
  expect(placed.map(({ values }) => values)).toEqual([['"a"', 'null']]);
});
