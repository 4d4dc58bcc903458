import { expect, test } from 'vitest';
import { allResults } from '../../lib/core/results/all-results.js';
import { topOf } from '../../lib/core/results/top.js';
import { faultOf, groupsOf, jobOfSql, place, run } from './run.js';

const YEARS = "TUMBLE(TABLE t, DESCRIPTOR(at), INTERVAL '1' YEAR)";
const BERLIN = { 'time.zone': 'Europe/Berlin' };

async function rowsOf(sql, records, pairs = {}) {
  const { values, rejects } = await run(sql, records, pairs);
  expect(rejects).toEqual([]);
  return values.map(Object.values);
}

const numbered = (...times) => times.map((at, n) => ({ at, n }));

// In each, the first time is 10:00:01 UTC on 31 January, and the second is later.
const FORMATS = [
  ['a fraction', numbered('2026-01-31T10:00:01Z', '2026-01-31T10:00:01.500Z'), {}, '01-31T10:00:01.500'],
  ['an offset', numbered('2026-01-31T12:00:01+02:00', '2026-01-31T11:00Z'), {}, '01-31T11:00:00.000'],
  ['epochs', numbered(1769853601000, 1769853602), {}, '01-31T10:00:02.000'],
  [
    'a pattern',
    numbered('31/01/2026 10:00:01', '01/02/2026 00:10:00'),
    { 'time.format': 'dd/MM/yyyy HH:mm:ss' },
    '02-01T00:10:00.000',
  ],
];

test.each(FORMATS)("the window's time sorts as a time, with %s", async (_, records, pairs, latest) => {
  const sql = `SELECT min(at), max(at), max(at) FILTER (WHERE n >= 0), min_by(n, at), max_by(n, at) FROM ${YEARS} GROUP BY window_start`;
  expect(await rowsOf(sql, records, pairs)).toEqual([
    ['2026-01-31T10:00:01.000Z', `2026-${latest}Z`, `2026-${latest}Z`, 0, 1],
  ]);
  const grouped = `SELECT at, window_start, max(n) AS n FROM ${YEARS} GROUP BY at, window_start`;
  const ranked = `${grouped} QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start ORDER BY at DESC) = 1`;
  expect(await rowsOf(`SELECT at, n FROM (${ranked})`, records, pairs)).toEqual([[String(records[1].at), 1]]);
  expect(await rowsOf(`SELECT max(at) FROM (${grouped}) GROUP BY window_start`, records, pairs)).toEqual([
    [`2026-${latest}Z`],
  ]);
});

test.each(FORMATS)("the window's time compares as a time, with %s", async (_, records, pairs) => {
  for (const [condition, kept] of [
    ["at > '2026-01-31 10:00:01'", [1, 1]],
    ["at = '2026-01-31 10:00:01'", [0, 0]],
    ["at IN ('2026-01-31 10:00:01', 'never')", [0, 0]],
    ["at BETWEEN '2026-01-31' AND '2026-01-31 10:00:01'", [0, 0]],
    ['at = at', [0, 1]],
  ]) {
    const sql = `SELECT min(n), max(n) FROM ${YEARS} WHERE at <> '' AND ${condition} GROUP BY window_start`;
    expect(await rowsOf(sql, [...records, { at: '', n: 2 }], pairs), condition).toEqual([kept]);
  }
});

test("in all else, the window's time is what the record holds", async () => {
  const sql = `SELECT sum(at / 1000), max(SUBSTRING(at, 1, 3)), last_value(at) FROM ${YEARS} GROUP BY window_start`;
  expect(await rowsOf(sql, numbered(1769853601000))).toEqual([[1769853601, 176, 1769853601000]]);
});

test.each(FORMATS.slice(0, 2))(
  'other ISO text is a time too, and comes back as written, with %s',
  async (_, records) => {
    const sql = `SELECT min(at), max(at), max_by(n, at), count(*) FILTER (WHERE at > '2026-01-31 10:00:01'),
    count(*) FILTER (WHERE at = '2026-01-31 10:00:01') FROM t`;
    expect(await rowsOf(sql, records)).toEqual([[records[0].at, records[1].at, 1, 1, 1]]);
  },
);

test('grouped numbers compare as numbers, and come back as text', async () => {
  const records = [
    { v: 9, w: 10 },
    { v: 100, w: 20 },
  ];
  for (const [v, w] of [
    ['v', 'w'],
    ['CAST(v AS INT)', 'CAST(w AS INT)'],
  ]) {
    const sql = `SELECT GREATEST(${v}, ${w}), COALESCE(${v}, '0') BETWEEN 1 AND ${w} FROM t GROUP BY ${v}, ${w} HAVING ${v} < ${w}`;
    expect(await rowsOf(sql, records)).toEqual([['10', true]]);
  }
  expect(await rowsOf("SELECT v FROM t GROUP BY v HAVING v = '07'", [{ v: '07' }, { v: '7' }])).toEqual([['07']]);
  expect(await rowsOf('SELECT CAST(v < w AS INT) FROM t GROUP BY v < w', records)).toEqual([[1], [0]]);
});

test.each([
  ['FLOOR(at TO HOUR)', '2026-01-05 11:00:00.000', '2026-01-05T10:00:00.000Z'],
  ['CAST(at AS DATE)', '2026-01-05', '2026-01-05'],
  ["at + INTERVAL '1' HOUR", '2026-01-05 12:30:00.000', '2026-01-05T11:30:00.000Z'],
  ['IF(n = 0, TO_TIMESTAMP(at), NULL)', '2026-01-05 11:30:00.000', '2026-01-05T10:30:00.000Z'],
])('%s is still a time above the grouping', async (time, text, value) => {
  const records = numbered('2026-01-05T10:30:00Z');
  for (const above of [time, `last_value(${time})`, `max_by(${time}, n)`, `max(${time})`]) {
    const sql = `SELECT CAST(${above} AS STRING), ${above} FROM t GROUP BY ${time} HAVING ${above} < '2026-01-05 23:00:00'`;
    expect(await rowsOf(sql, records, BERLIN), above).toEqual([[text, value]]);
  }
});

test("a window's edges are shown in window.zone, and other times in time.zone", async () => {
  const sql = `SELECT DATE_FORMAT(window_start, 'yyyy-MM-dd'), CAST(window_start AS DATE), HOUR(window_end), HOUR(max(at))
    FROM TUMBLE(TABLE t, DESCRIPTOR(at), INTERVAL '1' DAY) GROUP BY window_start, window_end HAVING window_start >= '2026-01-05'`;
  expect(await rowsOf(sql, numbered('2026-01-05T10:30:00Z'), { 'window.zone': 'Europe/Berlin' })).toEqual([
    ['2026-01-05', '2026-01-05', 0, 10],
  ]);
});

test('UNIX_TIMESTAMP and TIMESTAMPADD', async () => {
  const sql = `SELECT UNIX_TIMESTAMP(at), UNIX_TIMESTAMP('01/01/1970 02:00', 'dd/MM/yyyy HH:mm'), TIMESTAMPADD(MONTH, 1, at),
    TIMESTAMPADD(MINUTE, -2, at), TIMESTAMPADD(WEEK, 1, DATE '2026-03-28'), TIMESTAMPADD(YEAR, 1e20, at) FROM t GROUP BY at`;
  expect(await rowsOf(sql, numbered('2026-01-31 11:00:01'), BERLIN)).toEqual([
    [1769853601, 3600, '2026-02-28T10:00:01.000Z', '2026-01-31T09:58:01.000Z', '2026-04-04', null],
  ]);
});

test.each([
  ['max(at) - min(at)', 'TIMESTAMPDIFF'],
  ['(window_end - window_start) / 1000', 'TIMESTAMPDIFF'],
  ['max(UNIX_TIMESTAMP())', 'use a field, or PROCTIME()'],
  ['count(DISTINCT (k, w))', 'count(DISTINCT a, b)'],
])('%s is refused with what would work', (column, words) =>
  expect(faultOf(`SELECT ${column} FROM ${YEARS} GROUP BY window_start, window_end`)).toContain(words),
);

test('GROUP BY takes a list in brackets', () => {
  const { key } = jobOfSql('SELECT count(*) FROM t GROUP BY (k, w), (MOD(a, 2) + b) * 2');
  expect(key.map(({ text }) => text)).toEqual(['k', 'w', '(mod(a, 2) + b) * 2']);
});

test.each(['seen', 'v'])('--top goes by the column %s', async (by) => {
  const job = jobOfSql('SELECT k, v, max(CAST(at AS TIMESTAMP)) AS seen FROM t GROUP BY k, v');
  const groups = await groupsOf(
    job,
    place(job, [
      { k: 'a', v: 9, at: 1 },
      { k: 'b', v: 10, at: 2 },
    ]),
  );
  expect(await topOf(allResults(job, groups), { count: 1, by }, () => '')).toMatchObject([{ key: ['b', '10'] }]);
});

// In each, the first date is before 2 March 2026 and the second after it.
const WRITTEN_DATES = [
  ['3/1/2026 0:17', '10/1/2026 9:00', { 'time.format': 'M/d/yyyy H:mm' }],
  ['28.02.2026', '03.03.2026', { 'time.format': 'dd.MM.yyyy' }],
  ['2026/03/01', '2026/10/01', {}],
  ['Mar 1, 2026', 'Apr 1, 2026', {}],
  ['28/Feb/2026:10:00:01 +0000', '03/Mar/2026:10:00:01 +0000', {}],
  ['1767607201', '1787607201', {}],
];

test.each(WRITTEN_DATES)('%s is before %s, also where no window goes by it', async (early, late, pairs) => {
  const sql = `SELECT count(*) FILTER (WHERE a >= '2026-03-02'), count(*) FILTER (WHERE b >= '2026-03-02'),
    count(*) FILTER (WHERE a < b), count(*) FILTER (WHERE a BETWEEN '2026-01-01' AND '2026-03-02') FROM t`;
  expect(await rowsOf(sql, [{ a: early, b: late }], pairs)).toEqual([[0, 1, 1, 1]]);
});

test('a date that cannot be read is not compared as text, and other text is', async () => {
  const { values, rejects } = await run("SELECT count(*) FROM t WHERE a >= '2026-03-02'", [{ a: '3/13/2025' }]);
  expect([values, rejects.length]).toEqual([[], 1]);
  expect(JSON.stringify(rejects)).toContain('set time.format to M/d/yyyy');
  const texts = [
    { a: '1.2.10', b: '1.2.9' },
    { a: 'Marketing 5', b: 'May 1' },
    { a: '', b: '3/1/2026' },
  ];
  expect(await rowsOf('SELECT count(*) FROM t WHERE a < b', texts)).toEqual([[3]]);
});
