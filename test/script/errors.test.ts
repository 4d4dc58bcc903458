import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../../lib/core/support/iterate.js';
import { readCases } from '../flink/cases.js';
import { place } from '../sql/run.js';
import { check } from '../support/property.js';
import { applicationOf, faultsOf, REVENUE, source, TOTALS, WINDOWS } from './support.js';

const A = source();
const SINK = "CREATE TABLE o (k STRING, n BIGINT) WITH ('connector' = 'print');\n";

// The pointer is where the ▸ is.
test.each([
  [`${A}SELECT ▸kk, count(*) FROM a GROUP BY k`, 'no column kk here; the nearest is k'],
  [`${A}SELECT count(*) FROM ▸aa`, 'no table or view aa; the nearest is a'],
  [`${A}SELECT sum(▸k) FROM a`, 'k is of the type STRING, and here must be a number'],
  [`${A}SELECT k FROM a WHERE ▸v`, 'must be true or false'],
  [`${A}SELECT k FROM a WHERE t > ▸'noon'`, '"noon" is not of the type TIMESTAMP(3)'],
  [`${A}SELECT ▸CAST(v AS DATE) FROM a`, 'no cast from INT to DATE; use TO_TIMESTAMP_LTZ'],
  [`${A}SELECT ▸TYPEOF(v) FROM a`, 'not tracked'],
  [`${A}SELECT ▸UNIX_TIMESTAMP() FROM a`, 'would differ when a record is retried'],
  [A + WINDOWS.replace('(t)', '(▸v)'), 'must be a timestamp'],
  [`${A}CREATE VIEW w AS SELECT REGEXP(k, ▸'(?=a)') AS r FROM a;\nSELECT r FROM w`, 'RE2'],
  [`${A}${SINK}INSERT INTO o ▸SELECT k FROM a`, 'the query has 1 column(s), and o takes 2: k, n'],
  [`${A}${SINK}INSERT INTO o SELECT ▸v, k FROM a`, "put the columns in the table's order"],
  [`${A}${SINK}INSERT INTO o SELECT k, v ▸* 0.5 FROM a`, 'use CAST'],
  [`${A}SELECT k FROM a AS x /*+▸ OPTIONS('stream' = 'b') */`, "right after a table's name"],
  [`${A}INSERT INTO ▸o ${TOTALS}`, 'no table o to insert into'],
  [`${A}CREATE TABLE ▸a (x INT);\n${TOTALS}`, 'declared already'],
  [`${source('a', '', 'k STRING, ▸k INT')}${TOTALS}`, 'two columns named k'],
  [`${source('a', '', 'k ▸TEXT')}${TOTALS}`, 'expected a type'],
  [
    `${source('a', '', 'k STRING, t TIMESTAMP(3), WATERMARK FOR t AS ▸FLOOR(t TO DAY)')}${WINDOWS}`,
    'write the watermark as',
  ],
  [`${source('a', '', "h MAP<STRING, BYTES> METADATA FROM 'headers'")}SELECT ▸h FROM a`, 'the metadata headers'],
  [`${source('a', ", ▸'scan.stream.initpo' = 'LATEST'")}${TOTALS}`, "the nearest is 'scan.stream.initpos'"],
  [`${source('a', ", ▸'scan.stream.initpos' = 'FIRST'")}${TOTALS}`, 'InputStream0/source.init.position is "FIRST"'],
  [A.replace("'format' = 'json'", "▸'format' = 'avro'") + TOTALS, 'the formats are json, csv and raw'],
  [`▸CREATE TABLE a (k STRING);\n${TOTALS}`, 'say where a is'],
  [`${A}▸SET 'table.exec.legacy-cast-behaviour' = 'ENABLED';\n${TOTALS}`, 'use TRY_CAST'],
  [`${A}▸SET 'table.local-timezone' = 'UTC';\n${TOTALS}`, "the nearest is 'table.local-time-zone'"],
  [`${A}▸SET 'windrow.flsh' = '1m';\n${TOTALS}`, 'the nearest is flush'],
  [`${A}▸SET 'windrow.dedupe' = 'k';\nSELECT k FROM a`, 'stores nothing'],
  ["▸CREATE FUNCTION f AS 'com.example.F';", 'user-defined functions'],
  ['▸CREATE OR REPLACE STREAM "OUT" (k VARCHAR(4));', 'Kinesis Data Analytics'],
  [`${A.trimEnd()}▸`, 'nothing to run'],
  [
    `${A}SELECT max(n) FROM (▸SELECT count(*) AS n FROM a UNION ALL SELECT v FROM a)`,
    'comes before the window and the grouping',
  ],
])('%s', (marked, advice) => {
  const before = marked.slice(0, marked.indexOf('▸'));
  const [message, line, caret] = faultsOf(marked.replace('▸', '')).split('\n');
  expect(message).toMatch(`app.sql, line ${before.split('\n').length}: `);
  expect(message).toContain(advice);
  expect(line.slice(caret.length - 1, caret.length + 7)).toBe(
    marked
      .slice(before.length + 1)
      .split('\n')[0]
      .slice(0, 8),
  );
});

test('a line that may hold a secret is not shown', () => {
  const fault = faultsOf(source('a', ", 'aws.region' = '?', 'aws.credentials.basic.secretkey' = 'hush'") + TOTALS);
  expect(fault).toMatch(/^app\.sql, line 1: InputStream0\/aws\.region[^\n]*$/);
});

test('a script past a limit is refused', () => {
  const doubling = (of) =>
    range(40)
      .map((n) => `CREATE VIEW v${n + 1} AS ${of(`v${n}`)};`)
      .join('\n');
  const chain = (of) => `${A}CREATE VIEW v0 AS SELECT k FROM a;\n${doubling(of)}\nSELECT k FROM v40`;
  expect(faultsOf(`${A}${TOTALS} -- ${'x'.repeat(200_000)}`)).toContain('a script can have 200000 characters');
  expect(faultsOf(A + "SET 'a' = 'b';".repeat(1001) + TOTALS)).toContain('a script can have 1000 statements');
  expect(faultsOf(A + SINK + `INSERT INTO o ${TOTALS};`.repeat(101))).toContain('a script can have 100 jobs');
  expect(faultsOf(chain((view) => `SELECT k FROM ${view} UNION ALL SELECT k FROM ${view}`))).toContain(
    'over 200 SELECTs',
  );
  expect(faultsOf(chain((view) => `SELECT k || k AS k FROM ${view}`))).toContain('over 200000 characters');
  expect(faultsOf(source('a', '', `k ${'ARRAY<'.repeat(500)}`))).toContain('nested more than 100 deep');
});

test('any text gives an application that runs, or a clear error', async () => {
  const wordsOf = (text) => text.match(/'[^']*'|\d+\.\d+|\w+|[<>=|!]+|\S/g);
  const queries = ['queries', 'windows']
    .flatMap(readCases)
    .map((each) => ({ ...each, words: wordsOf([...each.ddl, each.query].join(';')) }));
  const expressions = readCases('functions').map((each) => ({
    ...each,
    words: wordsOf(`${each.ddl[0]}; SELECT ${each.expression} FROM t`),
  }));
  const statements = `${A}${SINK}CREATE TABLE b (m TIMESTAMP(3) METADATA FROM 'timestamp', PRIMARY KEY (k) NOT ENFORCED) LIKE a (EXCLUDING WATERMARKS);
    SET 'windrow.flush' = '1m'; BEGIN STATEMENT SET; INSERT INTO o (k) SELECT CAST(m AS STRING) FROM b; END; RESET; DROP TABLE b;`;
  const scripts = [REVENUE, statements].map((text) => ({ words: wordsOf(text), records: { t: ['{"k":"a","v":1}'] } }));
  const word = fc.constantFrom(
    ...new Set([...queries, ...expressions, ...scripts].flatMap(({ words }) => words)),
    '__proto__',
    "'constructor'",
    'NULL',
    '2147483647',
    '-1',
    "''",
    '`',
    '/*+',
  );
  // Most of a case is its table, so the edits lean to the end.
  const edit = fc.tuple(fc.oneof(fc.nat(14), fc.nat()), fc.nat(2), fc.array(word, { maxLength: 2 }));
  const original = fc.oneof(...[queries, expressions, scripts].map((cases) => fc.constantFrom(...cases)));
  let ran = 0;
  await check(
    fc.property(original, fc.array(edit, { minLength: 1, maxLength: 2 }), ({ words, records }, edits) => {
      const text = edits
        .reduce((all, [back, removed, added]) => all.toSpliced(-1 - (back % all.length), removed, ...added), words)
        .join(' ');
      const fault = faultsOf(text);
      if (fault) {
        expect(fault).toMatch(/^app\.sql, line \d+: /);
        expect(fault.split('\n')[0]).not.toMatch(/undefined|\[object/);
        return;
      }
      for (const job of applicationOf(text).jobs) {
        const { rejects } = place(job, Object.values(records)[0].slice(0, 12));
        expect(rejects.filter(({ kind }) => kind === 'internal-error')).toEqual([]);
      }
      ran++;
    }),
    4000,
  );
  expect(ran).toBeGreaterThan(200);
});
