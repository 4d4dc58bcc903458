import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { check } from '../support/property.js';
import { generator, ours } from './generate.js';
import { faultOf, run } from './run.js';

test('a mistake gets its line, a pointer and what would work', () => {
  expect(() =>
    readApplication({ 'Job.j': { sql: '\nSELECT k,\n\tsumm(x)\nFROM t GROUP BY k', metrics: 'x', retention: '1d' } }),
  ).toThrow(
    new RegExp(
      `^${['The properties cannot be used:', String.raw`  - Job.j/sql, line 3: there is no function summ\(\); the nearest is sum\(\)`, String.raw`       summ\(x\)`, String.raw`       \^`].join('\n')}$`,
    ),
  );
});

const WINDOW = "TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' HOUR)";
const HOURLY = `(SELECT k, window_start, window_time, count(*) AS n FROM ${WINDOW} GROUP BY k, window_start, window_time)`;
const SESSIONS = "(SELECT k, count(*) AS n FROM t GROUP BY k, SESSION(ts, INTERVAL '1' HOUR))";

// The pointer must be at the ▸.
test.each([
  ['▸SELECT * FROM t WHERE b', 'no columns to stand for'],
  ['SELECT count(*) FROM a ▸JOIN b ON a.id = b.id', 'cannot join'],
  ['SELECT count(*) FROM a▸, b', 'cannot join'],
  ['SELECT count(*) FROM (SELECT * FROM a ▸UNION SELECT * FROM b)', 'only UNION ALL'],
  ['SELECT * FROM t ▸MATCH_RECOGNIZE (PARTITION BY k)', 'SESSION window'],
  ['INSERT INTO ▸sink SELECT count(*) FROM t', 'only the SELECT'],
  ['▸SELECT DISTINCT count(*) FROM t GROUP BY k', 'remove DISTINCT'],
  ['SELECT sum(x) ▸OVER (ORDER BY ts) FROM t', 'HOP'],
  ['SELECT count(*) FROM (SELECT ▸ROW_NUMBER() OVER (ORDER BY ts) AS rn FROM t) WHERE rn = 1', 'not records'],
  ['SELECT * FROM t QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts DESC) ▸= 1', 'chooses its own row'],
  ['SELECT count(*) FROM t WHERE k IN (▸SELECT k FROM u)', 'only stand in FROM'],
  ["SELECT count(*) FROM TABLE(▸CUMULATE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' HOUR, INTERVAL '1' DAY))", 'updates'],
  ['SELECT count(*) FROM t GROUP BY ▸ROLLUP (a, b)', 'one key'],
  ['SELECT ▸k, count(*) FROM t', 'add it to GROUP BY'],
  ['SELECT ▸*, count(*) FROM t GROUP BY k', 'list the grouped columns'],
  ['SELECT ▸window_start, count(*) FROM t', 'needs a window'],
  ['SELECT count(*) FROM t WHERE ▸sum(x) > 1', 'use HAVING'],
  ['SELECT sum(▸max(x)) FROM t', 'in a subquery'],
  ['SELECT ▸sum(DISTINCT x) FROM t', 'only in count'],
  ['SELECT ▸sum(a, b) FROM t', 'takes 1 argument'],
  ['SELECT max(▸lower(a, b)) FROM t', 'takes 1 argument'],
  ['SELECT ▸median(x) FROM t', 'median(); use approx_percentile(x, 0.5)'],
  ['SELECT ▸mean(x) FROM t', 'mean(); use avg(x)'],
  ['SELECT ▸smu(x) FROM t', 'the nearest is sum()'],
  ['SELECT max(▸murmur(x)) FROM t', 'murmur(); the aggregates are'],
  ['SELECT approx_percentile(x, ▸95) FROM t', '0.95'],
  ['SELECT count(*) AS n, ▸sum(x) AS n FROM t', 'two columns'],
  ['SELECT count(*) FROM t GROUP BY ▸2', 'position from 1 to 1'],
  ['SELECT sum(▸prise) FROM (SELECT price FROM t)', 'nearest, price'],
  ['SELECT count(*) FROM t WHERE ts > ▸NOW()', 'PROCTIME()'],
  ['SELECT count(*) FROM t WHERE a ▸== 1', 'single ='],
  ["SELECT count(*) FROM t WHERE a = ▸'open", 'never closed'],
  ['SELECT count(*) FROM t WHERE a = ▸‘x’', 'straight single quotes'],
  ['SELECT count(*) FROM t GROUP BY ▸order', '`order`'],
  ['SELECT count(*) FROM ▸my-stream', 'backticks'],
  ['SELECT count(*) FROM t WHERE▸', 'the query ends'],
  ['SELECT max(CAST(a AS ▸BLOB)) FROM t', 'VARCHAR'],
  ["SELECT count(*) FROM t WHERE REGEXP(a, ▸'(?=x)')", 'RE2'],
  ['SELECT count(*) FROM t WHERE REGEXP(a, ▸b)', 'single quotes'],
  ["SELECT max(DATE_FORMAT(ts, ▸'yyyy-TT')) FROM t", 'letters'],
  ["SELECT max(JSON_VALUE(a, ▸'$.b[*]')) FROM t", 'one value'],
  ["SELECT count(*) FROM t WHERE b - a > ▸INTERVAL '1' HOUR", 'TIMESTAMPDIFF'],
  ["SELECT count(*) FROM t GROUP BY TUMBLE(ts, ▸INTERVAL '1' FORTNIGHT)", "INTERVAL '5' MINUTE"],
  ["SELECT count(*) FROM t GROUP BY TUMBLE(ts, ▸INTERVAL '0' DAY)", 'above zero'],
  ["SELECT count(*) FROM t GROUP BY ▸HOP(ts, INTERVAL '1' SECOND, INTERVAL '1' DAY)", '86400 panes'],
  ["SELECT ▸TUMBLE_END(ts, INTERVAL '2' DAY) FROM t GROUP BY TUMBLE(ts, INTERVAL '1' DAY)", 'same arguments'],
  [`SELECT count(*) FROM ${WINDOW} GROUP BY ▸k`, 'add window_start'],
  [`SELECT max(▸window_end) FROM ${WINDOW} GROUP BY window_start`, 'does not know its window'],
  [
    "SELECT count(*) FROM ▸SESSION(TABLE t, DESCRIPTOR(ts), INTERVAL '1' HOUR) GROUP BY k, window_start",
    'PARTITION BY (k)',
  ],
  [`SELECT * FROM ${HOURLY} ORDER BY n ▸LIMIT 3`, 'QUALIFY ROW_NUMBER()'],
  [`SELECT * FROM ${HOURLY} QUALIFY ▸RANK() OVER (ORDER BY n) = 1`, 'one window at a time'],
  [`SELECT sum(n) FROM ${HOURLY} GROUP BY ▸k`, 'one window at a time'],
  [`SELECT sum(n) FROM ${HOURLY} GROUP BY ▸TUMBLE(window_time, INTERVAL '1' DAY)`, '--every'],
  [`SELECT ▸last_value(n) FROM ${HOURLY} GROUP BY window_start`, 'max_by'],
  [`SELECT * FROM ${SESSIONS} QUALIFY ▸RANK() OVER (ORDER BY n) = 1`, 'sessions of its own'],
  ['SELECT k, ▸RANK() OVER (ORDER BY count(*)) FROM t GROUP BY k', 'upper limit'],
  ['SELECT k FROM t GROUP BY k ▸LIMIT 10001', 'at most 10000'],
])('%s', (marked, words) => {
  const [message, line, caret] = faultOf(marked.replace('▸', '')).split('\n');
  expect(message).toContain(words);
  const rest = marked.slice(marked.indexOf('▸') + 1);
  expect(line.slice(caret.indexOf('^')).slice(0, 20)).toBe(rest.slice(0, 20));
});

test('a query past a limit is refused', () => {
  const where = (condition) => `SELECT count(*) FROM t WHERE ${condition}`;
  const chain = (count, column) =>
    `WITH t0 AS (SELECT a FROM t)${Array.from({ length: count }, (_, n) => `, t${n + 1} AS (SELECT ${column} FROM t${n})`).join('')} SELECT max(a) FROM t${count}`;
  for (const [sql, words] of [
    [where(`a IN (${'1,'.repeat(17_000)}1)`), '32768 characters'],
    [where(`${'('.repeat(10_000)}a${')'.repeat(10_000)}`), 'nested more than 100'],
    [where(`${'NOT '.repeat(5000)}a`), 'nested more than 100'],
    [where(`a${' + a'.repeat(5000)}`), 'nested more than 100'],
    [where(`a${'[1]'.repeat(5000)}`), 'nested more than 100'],
    [where(`${'CASE WHEN '.repeat(3000)}`), 'nested more than 100'],
    [`SELECT count(*) FROM ${'TABLE('.repeat(5000)}`, 'nested more than 100'],
    [chain(30, 'a || a AS a'), 'written out'],
    [chain(30, '*, *'), '200 columns'],
    [chain(40, 'a'), '32 SELECTs'],
    [`SELECT ${Array.from({ length: 60 }, (_, n) => `sum(a${n})`)} FROM t`, 'one write holds 60'],
    [`SELECT ${Array.from({ length: 20 }, (_, n) => `max_by(a, b${n})`)} FROM t`, 'an item has room'],
  ])
    expect(faultOf(sql), sql.slice(0, 60)).toContain(words);
  expect(faultOf(where(`a IN (${'1,'.repeat(5000)}1) ${'OR b = 1 '.repeat(2000)}`))).toBeUndefined();
});

test('sql replaces some keys, and the others still apply', () => {
  const sql = "SELECT count(*) AS n FROM t GROUP BY TUMBLE(ts, INTERVAL '1' DAY)";
  for (const key of ['key', 'filter', 'time', 'explode.x', 'aggregate.x', 'window.type', 'window.size'])
    expect(faultOf(sql, { [key]: 'x' })).toMatch(/^[^\n]*sql takes the place[^\n]*$/);
  expect(
    faultOf(sql, {
      'window.zone': 'Asia/Tokyo',
      'window.offset': '1h',
      'time.format': 'dd/MM/yyyy',
      metrics: 'n',
      retention: '1d',
    }),
  ).toBeUndefined();
  expect(faultOf(sql, { metrics: 'm' })).toContain('which are n');
  expect(faultOf('SELECT count(*) FROM t', { retention: '1d' })).toContain('give the query a window');
  expect(faultOf('SELECT count(*) FROM t', { 'window.zone': 'UTC' })).toContain('use TUMBLE or HOP');
});

test('any text gives a job that runs, or a clear error', async () => {
  const { query, rows } = generator(7);
  const records = [...rows(6), { i: [1], p: { a: 1 }, m: 1e300, s: 5, k: true, b: 'x', ts: '9999-12-31' }];
  const queries = Array.from({ length: 200 }, () => ours(query()).match(/'[^']*'|\w+|\S/g));
  const extra =
    `* , ( ) . [ ] ' " \` -- /* => 1e999 __proto__ constructor \ud800 \0 UNNEST SESSION TUMBLE_END OVER AS NULL ;`.split(
      ' ',
    );
  const word = fc.constantFrom(...new Set([...queries.flat(), ...extra]));
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.array(word, { maxLength: 2 }));
  const damaged = fc
    .tuple(fc.constantFrom(...queries), fc.array(edit, { minLength: 1, maxLength: 2 }))
    .map(([words, edits]) =>
      edits
        .reduce((all, [at, removed, added]) => all.toSpliced(at % all.length, removed, ...added), words)
        .join(' ')
        .replace(/([<>|]) ([=>|])/g, '$1$2')
        .replace(/(\d) \. (\d)/g, '$1.$2'),
    );
  const text = fc.oneof(
    { arbitrary: damaged, weight: 8 },
    fc.string({ unit: 'binary', minLength: 1 }).map((rest) => `SELECT ${rest}`),
  );
  let ran = 0;
  await check(
    fc.asyncProperty(text, async (sql) => {
      const fault = faultOf(sql);
      if (fault) {
        expect(fault).toMatch(/^Job\.j\/sql, line \d+: .+\n.*\n +\^$/su);
        expect(fault.split('\n')[0]).not.toMatch(/undefined|\[object/);
        return;
      }
      const { rejects } = await run(sql, records);
      expect(rejects.filter(({ reason }) => /Cannot |is not a function|call stack/.test(reason))).toEqual([]);
      ran++;
    }),
    2500,
  );
  expect(ran).toBeGreaterThan(100);
});
