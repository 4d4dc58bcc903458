import { expect, test } from 'vitest';
import { suggestJob } from '../../lib/cli/input/suggest-job.js';
import { jobOf } from '../../lib/core/catalog/definition.js';
import { reconcile } from '../../lib/core/catalog/reconcile.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { describeFault } from '../../lib/core/properties/faults.js';
import { jobOfSql, run } from './run.js';

/** The filter and all that is stored. An edit that leaves this as it is counts rows as before. */
const groupingOf = ({ rowSteps, cells }) =>
  JSON.stringify([
    rowSteps.map(({ expression }) => expression.text),
    cells.map(({ attribute, kind, operand }) => [attribute, kind, operand?.expression.text]).sort(),
  ]);

const BASE = `SELECT k, sum(a * b) AS total, approx_percentile(a, 0.5) AS p, var_pop(a) AS spread
  FROM TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' MINUTE) WHERE a > 0 GROUP BY k, window_start`;

/** Takes a table through each version of a job, and gives what became of the last. */
function afterEach(...versions) {
  let last = { contents: undefined };
  for (const version of versions)
    last = reconcile(
      last.contents,
      readApplication({ 'Job.j': typeof version === 'string' ? { sql: version } : version }),
    );
  return {
    job: last.jobs[0],
    refused: last.refusals.map(describeFault).join('\n'),
    noticed: last.notices.map(describeFault).join('\n'),
  };
}

test.each([
  [
    'layout, comments and letter case',
    (sql) => `-- note\n${sql.replace('sum(a * b)', 'SUM( (`a`*t.b) /* x */ )').replace('WHERE', '\nwhere')};`,
  ],
  ['a renamed and moved column', (sql) => sql.replace('k, sum(a * b) AS total', 'sum(a * b) AS revenue, k')],
  [
    'a subquery',
    (sql) => `WITH u AS (SELECT *, a * b AS ab FROM t) ${sql.replace('a * b', 'ab').replace('TABLE t', 'TABLE u')}`,
  ],
  ['HAVING, and a derived column', (sql) => `${sql.replace('AS total', '/ count(*) AS total')} HAVING total > 5`],
  ['another answer from the same cells', (sql) => sql.replace('0.5', '0.99').replace('var_pop', 'stddev_samp')],
])('%s: rows are counted as before', (_, edit) => {
  const { job, refused, noticed } = afterEach(BASE, edit(BASE));
  expect([refused + noticed, job.pairs.sql, groupingOf(job)]).toEqual(['', edit(BASE), groupingOf(jobOfSql(BASE))]);
});

test.each([
  ['a changed WHERE', (sql) => sql.replace('a > 0', 'a > 1')],
  ['an added aggregate', (sql) => sql.replace('k,', 'k, avg(a * b) AS mean,')],
  ['a removed aggregate', (sql) => sql.replace('sum(a * b) AS total', 'count(*) AS total')],
])('%s is taken, and changes the grouping', (_, edit) => {
  const { job, refused } = afterEach(BASE, edit(BASE));
  expect(refused).toBe('');
  expect(groupingOf(job)).not.toBe(groupingOf(jobOfSql(BASE)));
});

test.each([
  [(sql) => sql.replace('a * b', 'a + b'), 'the column total has changed from sum(a * b) to sum(a + b)'],
  [(sql) => sql.replace('BY k', 'BY k, j'), 'GROUP BY has changed from k to k, j'],
  [(sql) => sql.replace("'1'", "'2'"), "the window's size has changed"],
  [(sql) => sql.replace('(ts)', '(at)'), "the window's time has changed from ts to at"],
  [(sql) => sql.replace('WHERE', ', UNNEST(xs) AS x WHERE'), 'UNNEST has changed'],
  [(sql) => `${sql} QUALIFY RANK() OVER (PARTITION BY window_start ORDER BY total) = 1`, 'depend on other keys'],
  [(sql) => ({ sql, stripes: '2' }), 'Job.j/stripes is "2"'],
  [() => ({ key: 'k', time: 'ts', 'window.type': 'tumbling', 'window.size': '1m' }), 'to or from sql'],
])('refusal %#', (edit, words) => {
  const { job, refused } = afterEach(BASE, edit(BASE));
  expect([refused, job.pairs.sql]).toEqual([expect.stringContaining(words), BASE]);
});

const SUMS = 'SELECT k, sum(v) AS total FROM t GROUP BY k';
const MEANS = SUMS.replace('total', 'total, sum(v) / count(v) AS mean');
const rankedBy = (order) => `${BASE} QUALIFY RANK() OVER (PARTITION BY window_start ORDER BY ${order}) = 1`;

test.each([
  [[SUMS, MEANS], /count\(v\).*total of every key.*for good.*mean is wrong/],
  [[MEANS, SUMS, MEANS], /mean is wrong/],
  [[SUMS, `${SUMS} HAVING avg(v) > 5`], /avg\(v\).*results can vanish/],
  [[rankedBy('total'), rankedBy('max(a)')], /max\(a\).*window that has rows from before 2\d+-.*change places/],
  [[SUMS, SUMS.replace('k,', 'k, count(*) FILTER (WHERE v > 1) / count(*) AS rate,')], /rate is wrong/],
  [[SUMS, SUMS.replace('k,', 'k, max(v) AS most,')], /most leaves out the earlier rows\. To/],
])('an added aggregate is taken with a notice of what it makes wrong: %#', (versions, words) => {
  expect(afterEach(...versions)).toMatchObject({ refused: '', noticed: expect.stringMatching(words) });
  expect(afterEach(...versions, versions.at(-1)).noticed).toBe('');
});

test('a column may swap to an aggregate that was stored, and removed ones still count against the size of an item', () => {
  const added = BASE.replace('k,', 'k, sum(a + b) AS other,');
  expect(afterEach(BASE, added, BASE.replace('a * b', 'a + b')).refused).toBe('');
  const kept = (name) => `SELECT ${Array.from({ length: 7 }, (_, n) => `last_value(${name}${n})`)} FROM t`;
  expect(afterEach(kept('a'), kept('b')).refused).toContain('with those it had before');
});

test('attributes are named from canonical text, which can never change', () => {
  const job =
    jobOfSql(`SELECT count(*), count(a), count(DISTINCT a), sum(a), avg(a), min(a), var_pop(a), first_value(a), max_by(a, b),
    approx_count_distinct(a), approx_percentile(a, 0.5),
    count(*) FILTER (WHERE NOT x.\`y z\`[1] IN (1.50, 'it''s') OR CAST(-c AS INT) BETWEEN 1 AND 2 AND t + INTERVAL '1' DAY IS NOT NULL) FROM t`);
  // ypeBEsob is the start of the SHA-256 of "a".
  expect(job.cells.map(({ attribute }) => attribute).join(' ')).toMatchInlineSnapshot(
    `"_rows count.ypeBEsob set.ypeBEsob sum.ypeBEsob _n.avg.ypeBEsob _s.avg.ypeBEsob min.ypeBEsob _n.var.ypeBEsob _s.var.ypeBEsob _q.var.ypeBEsob _v.first.ypeBEsob maxby.4A7So6Ui _d.ypeBEsob _p.ypeBEsob count.zptVzxzz"`,
  );
  expect(job.cells.at(-1).operand.expression.text).toMatchInlineSnapshot(
    `"CASE WHEN (NOT (x.\`y z\`[1] IN (1.5, 'it''s'))) OR ((CAST(-c AS BIGINT) BETWEEN 1 AND 2) AND (NOT ((t + INTERVAL '1' DAY) IS NULL))) THEN TRUE ELSE NULL END"`,
  );
});

test("the table's name picks an input, and a stored definition gives the same job", () => {
  const inputs = {
    InputStream0: { 'stream.arn': 'arn:aws:kinesis:us-east-1:123456789012:stream/orders' },
    InputStream1: { topic: 'web.clicks', 'bootstrap.servers': 'broker:9092' },
  };
  const applicationOf = (table, pairs = {}) =>
    readApplication({ ...inputs, 'Job.j': { sql: `SELECT count(*) FROM ${table}`, ...pairs } });
  const readBoth = reconcile(undefined, applicationOf('anything')).contents;
  for (const [table, ids] of [
    ['orders', ['InputStream0']],
    ['web.clicks', ['InputStream1']],
    ['InputStream1', ['InputStream1']],
    ['anything', ['InputStream0', 'InputStream1']],
  ]) {
    const { jobs, contents } = reconcile(readBoth, applicationOf(table));
    expect([jobs[0], jobOf(contents.definitions[0])].map(({ formats }) => Object.keys(formats))).toEqual([ids, ids]);
  }
  expect(() => applicationOf('orders', { input: 'InputStream1' })).toThrow('but input is InputStream1');
});

test.each([
  [{ 'aggregate.cheap': 'count(price < `10`)' }, 'counts every row'],
  [{ 'aggregate.cheap': "count(a && b == 'x')" }, 'counts every row'],
  [{ key: 'user.name[0:3]' }, 'always null'],
  [{ filter: "path[:4] == '/api'" }, 'always null'],
  [{ 'explode.x': 'lower(name)[1:]' }, 'always null'],
  [
    { 'aggregate.cheap': 'count((price < `10`) || `null`)', 'explode.x': 'items[:3]', key: "join('/', parts[:2])" },
    undefined,
  ],
])('the property job %j warns: %s', (pairs, words) => {
  const warnings = readApplication({ 'Job.j': pairs }).warnings.map(describeFault);
  expect(warnings).toEqual(words ? [expect.stringContaining(words)] : []);
});

test.each(['shop', 'order', 'a`b "c', 'count', 'null', 'records'])(
  'the first query for a field named %s counts every row',
  async (name) => {
    const at = '2026-01-05T10:00:00Z';
    const records = [
      { [name]: 'north', at, records_n: 1, end: { price: 2 } },
      { [name]: 'south', at, records_n: 2, end: { price: '' } },
    ];
    const { results, rejects } = await run(suggestJob(records, () => {}).sql, records);
    expect(rejects).toEqual([]);
    expect(results).toMatchObject([{ key: ['north'], exact: { count: '1', sum_end_price: '2' } }, { key: ['south'] }]);
  },
);
