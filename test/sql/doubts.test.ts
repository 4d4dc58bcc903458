import { expect, test } from 'vitest';
import { reconcile } from '../../lib/core/catalog/reconcile.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { describeFault } from '../../lib/core/properties/faults.js';
import { jsonLines, settings, windrow } from '../support/cli.js';
import { faultOf } from './run.js';

const applicationOf = (sql) => readApplication({ 'Job.j': { sql } });
const warningsOf = (sql) => applicationOf(sql).warnings.map(describeFault);
const groupedBy = (key) => `SELECT count(*) FROM t GROUP BY ${key}`;
const byHour = (time) => groupedBy(`TUMBLE(${time}, INTERVAL '1' HOUR)`);

async function run(job, rows) {
  const input = rows.map((row) => JSON.stringify(row)).join('\n');
  const { stdout, stderr } = await windrow(['run', '-', '--format', 'jsonl', ...settings({ 'Job.j': job })], { input });
  return { results: jsonLines(stdout), warnings: stderr.match(/Warning.*/g) ?? [] };
}

test.each([
  [groupedBy('ts / 3600000 * 3600000'), 'ts / 3600000'],
  [groupedBy('age / 10'), 'age / 10'],
  [groupedBy("CONCAT(CAST(10 * (age / 10) AS VARCHAR), 's')"), 'age / 10'],
  [groupedBy('FROM_UNIXTIME(ts / (60 * 60) * 60 * 60)'), 'ts / (60 * 60)'],
  [byHour('ts / 1000 * 1000'), 'ts / 1000'],
  ['SELECT count(DISTINCT ts / 60 * 60) FROM t', 'ts / 60'],
  ['SELECT count(*) FROM (SELECT i.ms / 50 AS b FROM t, UNNEST(a) AS i) GROUP BY b', 'i.ms / 50'],
  ['SELECT count(*) FROM (SELECT count(*) AS n FROM t GROUP BY k) GROUP BY n / 5', 'count(*) / 5'],
])('%s gets one warning that names FLOOR', (sql, quotient) =>
  expect(warningsOf(sql)).toEqual([expect.stringContaining(`write FLOOR(${quotient})`)]),
);

test.each([
  groupedBy('FLOOR(ts / 3600000) * 3600000'),
  groupedBy('CAST(age / 10 AS INT) * 10'),
  groupedBy('cents / 100.0'),
  groupedBy('CAST(cents AS DOUBLE) / 100'),
  groupedBy("FROM_UNIXTIME(ms / 1000, 'yyyy-MM-dd')"),
  groupedBy('ms / 1000 > 2'),
  'SELECT sum(cents / 100), sum(a) / 60 * 100 FROM t',
  'SELECT stream, count(*) FROM t GROUP BY stream',
  'SELECT STREAM AS s, count(*) FROM t GROUP BY s',
  'SELECT STREAM s, count(*) FROM t GROUP BY STREAM',
  'SELECT `STREAM` s, count(*) FROM t GROUP BY s',
  'SELECT stream * 2, count(*) FROM t GROUP BY 1',
  'SELECT stream IS NULL, count(*) FROM t GROUP BY 1',
])('%s gets none', (sql) => expect(warningsOf(sql)).toEqual([]));

test('run warns of a division, and FLOOR then gives the hours', async () => {
  const rows = [7_200_001, 7_300_000, 10_800_000].map((ts) => ({ ts }));
  expect((await run({ sql: groupedBy('ts / 3600000 * 3600000') }, rows)).warnings).toEqual([
    expect.stringContaining('FLOOR'),
  ]);
  expect(await run({ sql: groupedBy('FLOOR(ts / 3600000) * 3600000') }, rows)).toMatchObject({
    results: [
      { key: ['10800000'], rows: 1 },
      { key: ['7200000'], rows: 2 },
    ],
    warnings: [],
  });
});

const STREAM = 'SELECT STREAM ticker, count(*) FROM t GROUP BY ticker';

test.each([STREAM, `SELECT * FROM (${STREAM})`])('check refuses %s', async (sql) => {
  const { code, stdout, stderr } = await windrow(['check', ...settings({ 'Job.j': { sql } })]);
  expect([code, stdout.includes('valid')]).toEqual([2, false]);
  expect(stderr).toMatch(/cannot be used.*Kinesis Data Analytics.*remove STREAM/s);
});

test.each([
  'SELECT STREAM * FROM t',
  'select stream count(*) from t',
  'SELECT STREAM "ticker" AS k, count(*) FROM t GROUP BY k',
  'SELECT STREAM t.ticker, count(*) FROM t GROUP BY t.ticker',
  'SELECT STREAM DISTINCT ticker FROM t',
  'SELECT STREAM ticker, price FROM t',
  "SELECT STREAM ticker, count(*) FROM t GROUP BY ticker, STEP(t.ROWTIME BY INTERVAL '60' SECOND)",
])('%s is named as another dialect', (sql) => expect(faultOf(sql)).toContain('Kinesis Data Analytics'));

test('in lower case it may be a field, and gets only a warning', () => {
  const application = applicationOf(STREAM.toLowerCase());
  expect([application.warnings.length, reconcile(undefined, application).refusals]).toEqual([1, []]);
});

test('a table that already runs such a query goes on', () => {
  const { contents } = reconcile(undefined, applicationOf(STREAM.replace('STREAM', 'STREAM AS')));
  const definitions = contents.definitions.map((definition) => ({ ...definition, pairs: { sql: STREAM } }));
  const { refusals, jobs } = reconcile({ ...contents, definitions }, applicationOf(STREAM));
  expect([refusals, jobs[0].key[0].text]).toEqual([[], 'STREAM']);
});

const SECONDS = 1_767_607_201;

test.each([
  [{ sql: byHour('TO_TIMESTAMP_LTZ(t, 3)') }, { t: SECONDS }, 'seconds; if so, write TO_TIMESTAMP_LTZ(t, 0)'],
  [{ sql: groupedBy('HOUR(TO_TIMESTAMP_LTZ(t))') }, { t: `${SECONDS}.5` }, 'TO_TIMESTAMP_LTZ(t, 0)'],
  [
    { sql: byHour('TO_TIMESTAMP_LTZ(t, 9)') },
    { t: SECONDS * 1000 },
    'milliseconds; if so, write TO_TIMESTAMP_LTZ(t, 3)',
  ],
  [{ sql: 'SELECT TO_TIMESTAMP_LTZ(max(t), 3) FROM x' }, { t: SECONDS }, 'TO_TIMESTAMP_LTZ(max(t), 0)'],
  [
    { sql: 'SELECT max(TO_TIMESTAMP_LTZ(i.t, 3)) FROM x, UNNEST(a) AS i' },
    { a: [{ t: SECONDS }] },
    'TO_TIMESTAMP_LTZ(i.t, 0)',
  ],
  [{ time: 't', 'time.format': 'epoch_millis' }, { t: SECONDS }, 'set time.format to epoch_seconds'],
])('%j warns that %j lands in 1970', async (job, row, words) =>
  expect((await run(job, [row])).warnings).toEqual([expect.stringContaining(words)]),
);

test.each([
  [byHour('TO_TIMESTAMP_LTZ(t, 0)'), [SECONDS]],
  [byHour('TO_TIMESTAMP_LTZ(t * 1000, 3)'), [SECONDS]],
  [byHour('TO_TIMESTAMP_LTZ(t, 3)'), [0, SECONDS * 1000]],
  [byHour('IF(t < 1e11, TO_TIMESTAMP_LTZ(t, 0), TO_TIMESTAMP_LTZ(t, 3))'), [SECONDS]],
  ['SELECT min(TO_TIMESTAMP_LTZ(t, 3)) FROM births', [SECONDS, 4e11]],
  ['SELECT min(TO_TIMESTAMP_LTZ(t, 3)) FROM x WHERE t > 1e11', [...Array(10).fill(SECONDS), SECONDS * 1000]],
])('%s does not', async (sql, times) =>
  expect(
    (
      await run(
        { sql },
        times.map((t) => ({ t })),
      )
    ).warnings,
  ).toEqual([]),
);

test("the advice for a spreadsheet's serial date gives its true time", async () => {
  const rows = [{ 'sold on': 46027.4166666666 }];
  const [warning] = (await run({ time: '"sold on"' }, rows)).warnings;
  expect(warning).not.toContain('epoch_days');
  const [, time] = /the time (ROUND.*)\.$/.exec(warning);
  expect(await run({ sql: byHour(time) }, rows)).toMatchObject({
    results: [{ start: '2026-01-05T10:00:00.000Z' }],
    warnings: [],
  });
  expect((await run({ time: 't' }, [{ t: 20458 }])).warnings).toEqual([expect.stringContaining('epoch_days')]);
});
