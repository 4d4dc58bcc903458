import { expect, test } from 'vitest';
import { compileJob } from '../../lib/core/properties/job.js';
import { resultOf, resultToJson } from '../../lib/core/results/result.js';
import { describeJob } from '../../lib/core/sql/language.js';
import { compareText } from '../../lib/core/support/text.js';
import { groupsOf, jobOfSql, place, resultsOf, run } from './run.js';

const TOTAL = { startMs: -Infinity, endMs: Infinity };
const COUNTS = '(SELECT a, b, count(*) AS n FROM t GROUP BY a, b)';

test.each([
  ['SELECT a, sum(x) / count(*) FROM t GROUP BY a ORDER BY 2', false, false, ['a']],
  ['SELECT a FROM t GROUP BY a HAVING sum(x) > 1', false, true, ['a']],
  [`SELECT n FROM ${COUNTS} WHERE n = 1`, false, true, ['a', 'b']],
  [`SELECT * FROM ${COUNTS} ORDER BY n LIMIT 1`, true, true, ['a', 'b']],
  [`SELECT b, max(n) FROM ${COUNTS} GROUP BY b`, true, false, ['b']],
  [`SELECT n, count(*) FROM ${COUNTS} GROUP BY n`, true, true, ['count(*)']],
])('%s: spans keys %s, can retract %s, has the key %j', (sql, spansKeys, canRetract, key) =>
  expect(jobOfSql(sql).results).toMatchObject({ spansKeys, canRetract, key }),
);

test('a result line has every column, and a window that does not qualify has none', async () => {
  const job = jobOfSql(`SELECT sku, window_start, sum(price * qty) AS revenue, count(DISTINCT buyer) AS buyers
    FROM TABLE(TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '1' MINUTE)) GROUP BY sku, window_start, window_end HAVING revenue > 100`);
  const orders = [
    { sku: 7, qty: 8, buyer: 'x' },
    { sku: 'b', qty: 1 },
  ].map((order) => ({ ...order, price: 19.99, at: 1 }));
  const [kept, dropped] = (await groupsOf(job, place(job, orders))).map((group) =>
    resultOf({ ...job, generation: 1, edits: 0 }, group),
  );
  expect([resultToJson(kept), dropped]).toEqual([
    '{"job":"j","key":["7"],"start":"1970-01-01T00:00:00.000Z","end":"1970-01-01T00:01:00.000Z","rows":1,"version":"000001-0000000000000001-000000","values":{"sku":"7","window_start":"1970-01-01T00:00:00.000Z","revenue":159.92,"buyers":1}}',
    undefined,
  ]);
});

test('in an order, numbers come before other text, nulls are last, and ties go by key', async () => {
  const records = ['b', null, '10', 9, '', '1.0', 1, 'ab', 'a'].map((k) => ({ k }));
  const keys = async (order) => {
    const { results } = await run(`SELECT k FROM t GROUP BY k ORDER BY ${order}`, records);
    return results.sort((a, b) => compareText(a.order, b.order)).map(({ key }) => key[0]);
  };
  const ascending = ['1', '1.0', '9', '10', '', 'a', 'ab', 'b', null];
  expect(await keys('k')).toEqual(ascending);
  expect(await keys('count(*) DESC LIMIT 9')).toEqual(ascending);
  expect(await keys('1 DESC LIMIT 9')).toEqual(['b', 'ab', 'a', '', '10', '9', '1', '1.0', null]);
});

test('a value that does not fit gives null in the results stage', async () => {
  const records = [
    { k: 'word', v: [1] },
    { k: '2', v: 1e300 },
  ];
  const { values } = await run(
    `SELECT k * 2 AS doubled, COALESCE(HOUR(k || 'x'), -1) AS hour, POWER(10, 70 * count(*)) AS huge, last_value(v) + 1 AS v
     FROM t GROUP BY k ORDER BY last_value(v) LIMIT 5`,
    records,
  );
  expect(values).toEqual([null, 4].map((doubled) => ({ doubled, hour: -1, huge: null, v: null })));
  expect((await run('SELECT k FROM t GROUP BY k HAVING k > 1 OR k', records)).values).toEqual([{ k: '2' }]);
  expect((await run('SELECT sum(k) AS s FROM (SELECT k FROM t GROUP BY k)', records)).values).toEqual([{ s: 2 }]);
});

test('a second grouping tells its own count from the first, and counts the whole window', async () => {
  const records = [1, 1, 2, 3, 3, 4, 4, 4].map((a) => ({ a }));
  const { results } = await run(
    `SELECT n, count(*) AS keys, max_by(a, a) AS a FROM ${COUNTS} WHERE n > 1 GROUP BY n`,
    records,
  );
  expect(results).toMatchObject([
    { key: ['2'], rows: 8, exact: { n: '"2"', keys: '2', a: '"3"' } },
    { key: ['3'], rows: 8, exact: { n: '"3"', keys: '1', a: '"4"' } },
  ]);
  const twice = `SELECT sum(n) AS n, sum(keys) AS keys FROM (SELECT n, count(*) AS keys FROM ${COUNTS} GROUP BY n)`;
  expect((await run(twice, records)).values).toEqual([{ n: 6, keys: 4 }]);
  expect((await run(`SELECT count(*) AS keys FROM ${COUNTS} WHERE n > 9`, records)).values).toEqual([{ keys: 0 }]);
});

test('an alias can be used wherever it hides no column', async () => {
  const records = [
    { a: 1, x: 5 },
    { a: 1, x: 1 },
    { a: 2, x: 1 },
  ];
  for (const sql of [
    'SELECT a + 1 AS a, sum(x) AS x FROM t GROUP BY a + 1 HAVING a + 1 = 2 AND x > 5 AND min(x) = 1',
    'SELECT a + 1 AS next, sum(x) AS x FROM t GROUP BY next HAVING next = 2',
    'SELECT a + 1 AS a, sum(x) AS x FROM t GROUP BY 1 QUALIFY ROW_NUMBER() OVER (ORDER BY x DESC) = 1',
  ])
    expect((await run(sql, records)).values.map(Object.values), sql).toEqual([['2', 6]]);
});

test.each([
  'SELECT * FROM g QUALIFY RANK() OVER (PARTITION BY b ORDER BY total DESC) <= 2',
  `SELECT b, sum(total), stddev_pop(total), count(DISTINCT total), approx_count_distinct(a), approx_percentile(total, 0.5),
     min(at), max(nothing), min_by(kept, total) FROM g GROUP BY b`,
])('the order of groups, and a stop between any two, make no difference to %s', async (outer) => {
  const job =
    jobOfSql(`WITH g AS (SELECT a, b, sum(x) / 3 AS total, max(CAST(x AS TIMESTAMP)) AS at, max(y) AS nothing, last_value(o) AS kept
    FROM t GROUP BY a, b) ${outer}`);
  const records = Array.from(
    { length: 60 },
    (_, a) => `{"a":${a},"b":${a % 3},"x":${(a * 7) % 11},"o":{"id":1234567890123456789${a}}}`,
  );
  const groups = await groupsOf(job, place(job, records));
  const straight = job.results.reducer(TOTAL);
  for (const { key, states } of groups) straight.add(key, states);
  let saved = job.results.reducer(TOTAL).save();
  for (const { key, states } of groups.toReversed()) {
    const reducer = job.results.restore(TOTAL, saved);
    reducer.add(key, states);
    saved = reducer.save();
  }
  expect(straight.finish().results.length).toBeGreaterThan(2);
  expect(job.results.restore(TOTAL, saved).finish()).toEqual(straight.finish());
  expect(resultsOf(job, groups).length).toBe(straight.finish().results.length);
});

test('top-N over 100,000 keys holds only the top, and another query does not take over its work', () => {
  const top = (count) => jobOfSql(`SELECT k, count(*) AS n FROM t GROUP BY k ORDER BY n DESC LIMIT ${count}`).results;
  const results = top(3);
  let reducer = results.reducer(TOTAL);
  const countOf = (k) => ((k * 7919) % 100_000) + 1;
  for (let k = 0; k < 100_000; k++) {
    reducer.add([String(k)], new Map([['_rows', countOf(k)]]));
    if (k % 9000 !== 0) continue;
    expect(reducer.save().length).toBeLessThan(200);
    reducer = results.restore(TOTAL, reducer.save());
  }
  const finished = reducer.finish();
  expect(finished.rows).toBe((100_000 * 100_001) / 2);
  expect(finished.results.map(({ key, exact }) => [countOf(Number(key[0])), Number(exact.n)])).toEqual(
    [100_000, 99_999, 99_998].map((n) => [n, n]),
  );
  expect(top(4).restore(TOTAL, reducer.save())).toBeUndefined();
});

test('a job can say how it was understood', () => {
  const job =
    jobOfSql(`select LOWER(k) as k, Sum(a*b) total from hop(table t, descriptor(ts), interval '60' second, interval '1' hour)
    where a != 1 and b > 0 group by 1, window_start qualify rank() over (partition by window_start order by total desc) = 1`);
  const rank = 'rank() OVER (PARTITION BY window_start ORDER BY sum(a * b) DESC)';
  expect(describeJob(job)).toEqual([
    ['filter', '(a <> 1) AND (b > 0)'],
    ['key', 'lower(k)'],
    ['window', 'sliding, size 1h, slide 1m, by ts'],
    ['stored', 'sum(a * b)'],
    ['results', 'across the keys of each window'],
    ['', `rank with ${rank}`],
    ['', `keep where ${rank} = 1`],
    ['', 'select lower(k) AS k, sum(a * b) AS total'],
  ]);
  expect(describeJob(compileJob('j', { 'aggregate.n': 'count' }, {})).at(-1)).toEqual(['', 'select count AS n']);
});
