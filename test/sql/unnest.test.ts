import { expect, test } from 'vitest';
import { reconcile } from '../../lib/core/catalog/reconcile.js';
import { Placer } from '../../lib/core/ingest/place.js';
import { JobWatch } from '../../lib/core/ingest/warnings/watch.js';
import { checkKeyParts, shownText } from '../../lib/core/jobs/job.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { describeJob } from '../../lib/core/sql/language.js';
import { faultOf, jobOfSql, run } from './run.js';

const ORDER = { shop: 'a', at: '2026-01-05', items: [{ sku: 'x', qty: 2 }], pairs: [['x', 2]], wrapped: [{ k: 'x' }] };

function warningsOf(sql) {
  const watch = new JobWatch(jobOfSql(sql));
  const rows = [{ value: ORDER, defaultTimeMs: 0 }];
  watch.see(rows, new Placer(watch.job).place({ arrivalMs: 0 }, rows));
  return watch.warnings().map(({ message }) => message);
}

test.each([
  'SELECT sku, sum(qty) FROM t CROSS JOIN UNNEST(t.items) AS i GROUP BY sku, shop',
  'SELECT sku, sum(qty) FROM t, UNNEST(items) AS i GROUP BY i.sku',
  'SELECT sku, sum(qty) FROM (SELECT * FROM t, UNNEST(items) AS i) u GROUP BY sku',
  `SELECT sku, sum(qty) FROM SESSION(TABLE t PARTITION BY (shop, sku), DESCRIPTOR(at), INTERVAL '1' HOUR), UNNEST(items) AS i GROUP BY shop, sku, window_start`,
  'SELECT a, sum(b) FROM t, UNNEST(pairs) AS p (a, b) GROUP BY a',
  'SELECT k, sum(2) FROM t, UNNEST(wrapped) AS u (k) GROUP BY k',
])('%s', async (sql) => {
  const { values, rejects } = await run(sql, [ORDER]);
  expect([values.map(Object.values), rejects, warningsOf(sql)]).toEqual([[['x', 2]], [], []]);
});

test("a name that says it is the record's never means the element's field", async () => {
  const { values } = await run('SELECT sum(t.qty) AS own, sum(qty) AS bare FROM t, UNNEST(items) AS i', [ORDER]);
  expect(values).toEqual([{ own: null, bare: 2 }]);
});

test.each([
  ['i (product, amount) GROUP BY product', /^items: no element has a field named product or amount; .*"sku"/],
  ['i (item) GROUP BY item', /^item: .* is not text or a number/],
  ['i (sku, qty) GROUP BY sku + qty', /^sku \+ qty: "x" is not a number/],
])("AS %s rejects the row, in the query's own words", async (rest, reason) => {
  const { values, rejects } = await run(`SELECT count(*) FROM t, UNNEST(items) AS ${rest}`, [ORDER]);
  expect([values, rejects]).toMatchObject([[], [{ reason: expect.stringMatching(reason) }]]);
});

test.each(['i (sku, amount)', 'i'])('with AS %s, a name that no element has is warned of', (alias) =>
  expect(warningsOf(`SELECT sum(amount) FROM t, UNNEST(items) AS ${alias}`)).toEqual([
    expect.stringMatching(/the field amount, which no record has.*qty/),
  ]),
);

const TAGGED = 't, UNNEST(items) AS i, UNNEST(i.tags) AS u (tag)';

test.each([
  [
    'SELECT i.none, count(*) FROM t, UNNEST(items) AS i GROUP BY i.none',
    /the field i\.none, .* Found: i\.sku, i\.qty, shop, at, items, pairs, wrapped\.$/,
  ],
  ['SELECT sum(unnest1) FROM t, UNNEST(items) AS i', /Found: shop, at, items, pairs, wrapped, i, sku, qty\.$/],
  ['SELECT count(*) FROM t, UNNEST(items) AS i (sku, qty) GROUP BY NULLIF(qty, 2)', /the key nullif\(qty, 2\), which/],
  ['SELECT count(*) FROM t, UNNEST(items) AS i GROUP BY NULLIF(qty + 1, 3)', /the key nullif\(qty \+ 1, 3\), which/],
  [
    `SELECT max(e.a) FROM t, UNNEST(SPLIT('{"a":1}', ';')) AS u (e)`,
    /\. e is JSON in a text; .*JSON_VALUE\(e, '\$\.a'\)/,
  ],
])("the warning for %s has the query's own names", (sql, message) =>
  expect(warningsOf(sql)).toEqual([expect.stringMatching(message)]),
);

test.each([
  [`SELECT tag, count(*) FROM ${TAGGED}`, ': tag can differ within a group'],
  [`SELECT sku, count(*) FROM ${TAGGED}`, 'such as max(sku)'],
  [`SELECT count(*) FROM ${TAGGED} WHERE sum(i.qty) > 1`, 'WHERE cannot test sum(i.qty);'],
  [`SELECT sum(max(qty * 2)) FROM ${TAGGED}`, 'cannot use max(qty * 2);'],
  [`SELECT max(TO_TIMESTAMP(i.at)) + 1 FROM ${TAGGED}`, ': max(to_timestamp(i.at)) is a time'],
  [
    "SELECT count(*) FROM SESSION(TABLE t, DESCRIPTOR(at), INTERVAL '1' HOUR), UNNEST(items) AS i GROUP BY i.sku, window_start",
    'PARTITION BY (i.sku)',
  ],
])('so has the refusal of %s', (sql, words) => expect(faultOf(sql)).toContain(words));

test('so has the description of a job, while what the table stores keeps its canonical text', () => {
  const job =
    jobOfSql(`SELECT tag, sum(i.qty) AS n FROM (SELECT * FROM t, UNNEST(items) AS i WHERE i.ok), UNNEST(i.tags) AS u (tag)
    WHERE qty > 0 GROUP BY tag, TUMBLE(i.at, INTERVAL '1' HOUR) HAVING tag <> 'x' ORDER BY sum(i.qty)`);
  expect(describeJob(job).map(([, text]) => text)).toEqual([
    'items as i, CASE WHEN i.ok THEN i.tags ELSE NULL END as tag',
    'i.ok AND (qty > 0)',
    'tag',
    'tumbling, size 1h, by i.at',
    'sum(i.qty)',
    'for each key',
    "keep where tag <> 'x'",
    'select tag, sum(i.qty) AS n',
    'order by sum(i.qty)',
  ]);
  expect(() => checkKeyParts(job, 2)).toThrow('1 part(s) (tag)');
  expect(
    Object.values(job.shape)
      .map((text) => shownText(job, text))
      .join(),
  ).not.toContain('unnest#');
  expect([job.shape.key, job.aggregates[0].definition]).toEqual(['`unnest#2`', 'sum(`unnest#1`.qty)']);
});

test.each([
  ['sum(i.qty) AS n', 'i.size', 'GROUP BY has changed from i.sku to i.size'],
  ['max(i.qty) AS n', 'i.sku', 'from sum(i.qty) to max(i.qty), and the table has never stored max(i.qty)'],
  ['sum(i.qty) AS n, min(i.qty)', 'i.sku', 'count for min(i.qty)'],
])('so has what the table says of a change to %s by %s', (columns, key, words) => {
  const applicationOf = (list, by) =>
    readApplication({ 'Job.j': { sql: `SELECT ${list} FROM t, UNNEST(items) AS i GROUP BY ${by}` } });
  const { contents } = reconcile(undefined, applicationOf('sum(i.qty) AS n', 'i.sku'));
  const { refusals, notices } = reconcile(contents, applicationOf(columns, key));
  const advice = [...refusals, ...notices].map((fault) => fault.advice).join();
  expect(advice).toContain(words);
  expect(advice).not.toContain('unnest#');
});

test("a window's time that is in an element which is unnested afterwards is refused, with the query that works", () => {
  const select = 'SELECT name, count(*) AS n FROM';
  const hourly = (table, time) => `TUMBLE(TABLE ${table}, DESCRIPTOR(${time}), INTERVAL '1' HOUR)`;
  const grouped = 'GROUP BY name, window_start, window_end';
  const refusalsOf = (sql) => reconcile(undefined, readApplication({ 'Job.j': { sql } })).refusals;
  expect(refusalsOf(`${select} ${hourly('trail', 'r.at')} CROSS JOIN UNNEST(Records) AS r ${grouped}`)).toMatchObject([
    { advice: expect.stringMatching(/cannot see r.at; UNNEST first, as in WITH/) },
  ]);
  const unnested = 'WITH elements AS (SELECT r.name, r.at FROM trail CROSS JOIN UNNEST(Records) AS r)';
  expect(refusalsOf(`${unnested} ${select} ${hourly('elements', 'at')} ${grouped}`)).toEqual([]);
});
