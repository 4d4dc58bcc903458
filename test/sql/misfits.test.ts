import { expect, test } from 'vitest';
import { compileQuery } from '../../lib/core/sql/compile.js';
import { UTC } from '../../lib/core/time/zone.js';
import { jobOfSql, run } from './run.js';

const ALL_TIME = { startMs: -Infinity, endMs: Infinity };

test('in the results, a value that does not fit gives null', async () => {
  const { values } = await run('SELECT k + 1 AS a, HOUR(k) AS b, k * 1e59 AS c FROM t GROUP BY k', [{ k: 'x' }]);
  expect(values).toEqual([{ a: null, b: null, c: null }]);
});

test.each([
  'SELECT HOUR(k) FROM t GROUP BY k',
  'SELECT k FROM t GROUP BY k HAVING HOUR(k) > 1',
  'SELECT k FROM t GROUP BY k ORDER BY COALESCE(HOUR(k), 0)',
])('a bug under %s is thrown', (sql) => {
  const parse = () => {
    throw new TypeError('a bug');
  };
  const times = { zone: UTC, parse };
  const { results } = compileQuery(sql, () => ({ times, windowTimes: times })).computation;
  expect(() => results.resultOf({ key: ['x'], span: ALL_TIME, states: new Map() })).toThrow('a bug');
});

test('so is a state that its aggregate cannot finish', () => {
  const { results, cells } = jobOfSql('SELECT avg(v) FROM t');
  const states = new Map(cells.map(({ attribute }) => [attribute, 0.5]));
  expect(() => results.resultOf({ key: [], span: ALL_TIME, states })).toThrow(RangeError);
});

const ODD_VALUES = [
  ...['0', '-1', '0.5', '257', '-1e18', '3e15', '9e59', '1e-30', '1e308', '-1e999', 'true', '[]', '[[1]]', '{"a":{}}'],
  ...['', ' ', '%\\', '\ud800', '1e999', '{', '0000-01-01T00:00:00Z', '9999-12-31T23:59:59.999999999Z'].map((text) =>
    JSON.stringify(text),
  ),
  '[9999,12,31]',
];
const UNITS = ['MILLISECOND', 'HOUR', 'DAY', 'WEEK', 'MONTH', 'YEAR'];
const OPERATIONS = [
  ...['+', '-', '*', '/', '%', '||', '=', '<', 'AND', 'LIKE', 'IS DISTINCT FROM'].map((sign) => `a ${sign} b`),
  ...`ROUND TRUNCATE POWER GREATEST NULLIF LTRIM SUBSTRING SPLIT CONCAT_WS TO_TIMESTAMP_LTZ`
    .split(' ')
    .map((name) => `${name}(a, b)`),
  ...`ABS FLOOR SQRT EXP LN UPPER words CARDINALITY WEEK DAYOFYEAR FROM_UNIXTIME UNIX_TIMESTAMP`
    .split(' ')
    .map((name) => `${name}(a)`),
  ...['INT', 'DECIMAL(38, 38)', 'VARCHAR(1)', 'BOOLEAN', 'TIMESTAMP(0)', 'DATE'].map((type) => `CAST(a AS ${type})`),
  ...UNITS.flatMap((unit) => [
    `FLOOR(a TO ${unit})`,
    `CEIL(a TO ${unit})`,
    `TIMESTAMPADD(${unit}, a, b)`,
    `TIMESTAMPDIFF(${unit}, a, b)`,
    `CAST(a AS DATE) - INTERVAL '1' ${unit}`,
  ]),
  ...['a[b]', 'POSITION(a IN b FROM a)', 'REPLACE(a, b, a)', 'SPLIT_INDEX(a, b, b)', "REGEXP_EXTRACT(a, '(.)', b)"],
  ...[
    "REGEXP_REPLACE(a, '', b)",
    "JSON_VALUE(a, '$.a')",
    "DATE_FORMAT(a, 'yy MMM E')",
    "TO_TIMESTAMP(a, 'd/M/yyyy')",
    'CONCAT(TO_TIMESTAMP(a))',
  ],
];
const PAIRS = ODD_VALUES.flatMap((a) => ODD_VALUES.map((b) => [a, b])).map(
  ([a, b], k) => `{"k":${k},"a":${a},"b":${b}}`,
);
const GROUPS = 'SELECT k, last_value(a) AS a, last_value(b) AS b FROM t GROUP BY k';

// A throw would hold the job's windows back for good.
test.each(['UTC', 'Pacific/Kiritimati', 'America/St_Johns'])(
  'no value makes an operation throw, in %s',
  async (zone) => {
    const sql = `SELECT ${OPERATIONS.map((operation, n) => `${operation} AS c${n}`)} FROM (${GROUPS}) ORDER BY a, b`;
    const { values, rejects } = await run(sql, PAIRS, { 'time.zone': zone });
    expect([values.length, rejects]).toEqual([PAIRS.length, []]);
  },
);

test('nor a second grouping', async () => {
  const aggregates = ['sum', 'avg', 'stddev_samp', 'min', 'approx_count_distinct'].map((name) => `${name}(b)`);
  const sql = `SELECT count(*) AS n, ${aggregates}, max_by(a, b), approx_percentile(b, 1) FROM (${GROUPS}) GROUP BY a`;
  const { values } = await run(sql, PAIRS);
  expect(values.reduce((rows, { n }) => rows + n, 0)).toBe(PAIRS.length);
});
