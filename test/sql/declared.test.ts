import { describe, expect, test } from 'vitest';
import { range } from '../../lib/core/support/iterate.js';
import { jobOfSql, place, run } from './run.js';

/** What Flink has no answer for. Its answers are in ../flink. */

/** The value of one expression, or why its row was rejected. */
function evaluate(expression, record = {}, columns = undefined, pairs = {}) {
  const table = columns ? `CREATE TABLE t (${columns}); ` : '';
  const { placed, rejects } = place(jobOfSql(`${table}SELECT ${expression} AS c FROM t`, pairs), [record]);
  return rejects[0] ? `${rejects[0].kind}: ${rejects[0].reason}` : JSON.parse(placed[0].values[0]);
}

// The first two are the examples of the geohash's own description.
test.each([
  [57.64911, 10.40744, 11, 'u4pruydqqvj'],
  [42.605, -5.603, 5, 'ezs42'],
  [-90, -180, 3, '000'],
  [90, 180, 3, 'zzz'],
  [91, 0, 3, expect.stringContaining('bad-value')],
  [0, 0, 13, expect.stringContaining('1 to 12')],
])('GEOHASH(%d, %d, %d)', (lat, lon, length, hash) => {
  for (const columns of ['lat DOUBLE, lon DOUBLE', undefined])
    expect(evaluate(`GEOHASH(lat, lon, ${length})`, { lat, lon }, columns)).toEqual(hash);
});

test.each([
  ["LPAD(n, 4, '0')", '0012'],
  ['LOG2(n + 4)', 4],
  ['ASIN(n)', null],
  ['ARRAY_JOIN(ARRAY_SORT(l), n)', '1122'],
  ['MAP_KEYS(o)', ['a']],
  ["JSON_OBJECT('o' VALUE o)", '{"o":{"a":1}}'],
  ["TO_DATE('2026-01-05') + INTERVAL '1' DAY", '2026-01-06'],
  ['`array`[1] + array[1]', 10],
])('with no declared table, %s reads its arguments by what they hold', (expression, value) => {
  expect(
    evaluate(expression, { n: 12, l: [2, 1], o: { a: 1 }, array: [5] }, undefined, { 'time.zone': 'Asia/Tokyo' }),
  ).toEqual(value);
});

test.each([
  ['i + 1', { i: 2 ** 31 - 1 }, 'within the range of INT'],
  ['i', { i: 2 ** 31 }, 'within the range of INT'],
  ['i', { i: '1.5' }, 'not of the type INT'],
  ['1 / i', { i: 0 }, 'divides by zero'],
  ['d', { d: 1000 }, 'within the range of DECIMAL(5, 2)'],
  ['ts', { ts: '2026-01-05T10:00:00' }, 'json.timestamp-format.standard'],
  ['l', { l: [1, 'x'] }, 'not of the type INT'],
])('%s of %j rejects its row', (expression, record, reason) => {
  expect(evaluate(expression, record, 'i INT, d DECIMAL(5, 2), ts TIMESTAMP(3), l ARRAY<INT>')).toContain(reason);
});

test('with json.ignore-parse-errors, a value that does not fit is null', async () => {
  const table = "CREATE TABLE t (k STRING, i INT) WITH ('format' = 'json', 'json.ignore-parse-errors' = 'true');";
  expect((await run(`${table} SELECT count(*) AS n, count(i) AS fit FROM t`, [{ i: 'x' }, { i: 1 }])).values).toEqual([
    { n: 2, fit: 1 },
  ]);
});

describe('no argument makes a function take unbounded time or memory', () => {
  const nested = (count, wrap, start) => range(count).reduce(wrap, start);
  const record = { s: 'ab'.repeat(100_000), n: 2 ** 31 - 1, l: range(100_000) };
  test.each([
    'REPEAT(s, n)',
    'LPAD(s, n, s)',
    "REPLACE(s, '', s)",
    nested(40, (inner) => `HEX(${inner})`, 's'),
    nested(40, (inner) => `JSON_QUOTE(${inner})`, 's'),
    nested(40, (inner) => `JSON_STRING(${inner})`, 's'),
    nested(40, (inner) => `ENCODE(DECODE(${inner}, 'ISO-8859-1'), 'UTF-16')`, 'CAST(s AS BYTES)'),
    `ARRAY_CONCAT(${range(500).map(() => 'l')})`,
    `ARRAY[${range(500).map(() => 's')}]`,
    "ARRAY_JOIN(SPLIT(s, 'a'), s)",
    "REGEXP_EXTRACT_ALL(s, '(a.*z|b)')",
    'INSTR(s, LEFT(s, 100000), 1, n)',
  ])('%#', (expression) =>
    expect(evaluate(expression, record, 's STRING, n INT, l ARRAY<INT>')).toMatch(/^too-large: /),
  );

  test.each(['ROUND(1.5e0, n)', 'TRUNCATE(n, -n)', "INSTR(s, 'a', 1, n)", 'CARDINALITY(ARRAY_SLICE(l, n, -n))'])(
    '%s',
    (expression) => {
      expect(evaluate(expression, record, 's STRING, n INT, l ARRAY<INT>')).toBeLessThan(2);
    },
  );
});

test('a TIMESTAMP that the clocks skip is rejected, unless its zone is said to be another', async () => {
  const sql =
    "CREATE TABLE t (ts TIMESTAMP(3)); SELECT window_start AS s FROM TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' HOUR) GROUP BY window_start, window_end";
  const [records, berlin] = [[{ ts: '2026-03-29 02:30:00' }], { 'time.zone': 'Europe/Berlin' }];
  expect((await run(sql, records, berlin)).rejects[0].reason).toContain('set window.zone to UTC');
  expect((await run(sql, records, { ...berlin, 'window.zone': 'UTC' })).values).toEqual([{ s: '2026-03-29 02:00:00' }]);
});

test('with no declared table, UNION ALL, DISTINCT and LEFT JOIN UNNEST keep the rules of such a query', async () => {
  const records = [{ k: 'a', v: 3, l: [1, 2] }, { k: 'a', v: '4', l: [] }, { k: 1 }];
  const rowsOf = async (sql) => (await run(sql, records)).values.map(Object.values);
  expect(
    await rowsOf(
      'SELECT sum(h), count(*) FROM (SELECT v / 2 AS h FROM t UNION ALL SELECT e FROM t CROSS JOIN UNNEST(l) AS u (e))',
    ),
  ).toEqual([[6.5, 5]]);
  expect(await rowsOf('SELECT sum(v) FROM (SELECT * FROM t UNION ALL SELECT * FROM t WHERE v = 3)')).toEqual([[10]]);
  expect(await rowsOf('SELECT DISTINCT k FROM t')).toEqual([['a'], ['1']]);
  expect(await rowsOf('SELECT count(*), count(e) FROM t LEFT JOIN UNNEST(l) AS u (e) ON TRUE')).toEqual([[4, 2]]);
});
