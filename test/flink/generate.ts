/** Writes seeded, typed expressions as a file of cases with no answers. See README.md beside this file. */

import { writeFileSync } from 'node:fs';
import { range } from '../../lib/core/support/iterate.js';
import { seededRandom } from '../../lib/core/support/random.js';

const [file, seed = '1', count = '300'] = process.argv.slice(2);
const random = seededRandom(Number(seed));
const pick = (items) => items[Math.floor(random() * items.length)];
const between = (least, most) => least + Math.floor(random() * (most - least + 1));

const COLUMNS = {
  i: ['INT', () => between(-40, 400)],
  g: ['BIGINT', () => between(-99_999, 9_999_999)],
  d: ['DECIMAL(10, 2)', () => between(-9999, 99_999) / 100],
  p: ['DECIMAL(6, 4)', () => between(-9999, 99_999) / 10_000],
  x: ['DOUBLE', () => pick([0, 0.5, -2.5, 1e-4, 12_345_678.9, between(-9999, 9999) / 7])],
  b: ['BOOLEAN', () => random() < 0.5],
  s: ['STRING', () => pick(['', ' a b ', 'Hello, World', '12', '-3.50', 'a,b,,c', 'Größe', 'k=1&q=2', '007'])],
  u: ['STRING', () => pick(['a', 'b', ',', 'o', '12', ' '])],
  ts: ['TIMESTAMP(3)', () => new Date(instant()).toISOString().replace('T', ' ').slice(0, -1)],
  ms: ['BIGINT', instant],
  a: ['ARRAY<INT>', () => range(between(0, 4)).map(() => pick([1, 2, 3, null]))],
};

/** Near a month's end, a new year or a clock change, as often as not. */
function instant() {
  const day = pick(['2026-03-29', '2026-10-25', '2024-02-29', '2026-12-31', '2026-01-31', '2026-06-14']);
  return Date.parse(day) + pick([0, between(-30, 30) * 3_600_000, between(-1e8, 1e8)]);
}

/** By type, the ways to make one. `<type>` stands for an expression, and `[a|b]` for one of those. */
const FORMS = {
  int: [
    ['i', 'i', 'g', '3', '-2', '10'],
    `<int> [+|-] <int>; <int> * [2|-3|i]; <int> [/|%] NULLIF(<int>, 0); ABS(<int>); SIGN(<int>); -(<int>); ROUND(<int>, -1);
     CAST(<decimal> AS BIGINT); CHAR_LENGTH(<text>); POSITION(<text> IN <text>); INSTR(<text>, u); TRY_CAST(<text> AS INT);
     HASH_CODE([<text>|<int>|<decimal>]); EXTRACT([YEAR|QUARTER|MONTH|WEEK|DAY|DOY|DOW|HOUR|MINUTE|EPOCH] FROM [<time>|<instant>]);
     TIMESTAMPDIFF([MINUTE|HOUR|DAY|WEEK|MONTH|YEAR], <time>, <time>); CARDINALITY(<array>); ARRAY_MAX(<array>); CAST(<boolean> AS INT);
     UNIX_TIMESTAMP(CAST(<time> AS STRING)); COALESCE(<int>, <int>); IF(<boolean>, <int>, <int>); GREATEST(<int>, <int>)`,
  ],
  decimal: [
    ['d', 'p', 'd', '1.5', '0.25', '100.0'],
    `<decimal> [+|-|*] [<decimal>|<int>]; [<decimal>|<int>] / NULLIF([d|p|1.5], 0); <decimal> / [3|NULLIF(i, 0)]; MOD(<decimal>, [2|0.7]);
     [ROUND|TRUNCATE](<decimal>, [0|1|3|-1]); [FLOOR|CEIL|ABS|SIGN](<decimal>); CAST([<int>|<decimal>|x] AS DECIMAL([20, 1|24, 5]));
     CASE WHEN <boolean> THEN <decimal> ELSE [<int>|<decimal>] END; COALESCE(<decimal>, <int>); LEAST(<decimal>, <decimal>)`,
  ],
  double: [
    ['x', 'x', '2e0', '1e-3'],
    `<double> [+|-|*|/] [<double>|<int>|<decimal>]; CAST([<int>|<decimal>] AS DOUBLE); [FLOOR|CEIL|ABS|SIGN|SQRT](<double>);
     ROUND(x * [<int>|<decimal>], [0|2|-1]); POWER([<int>|<decimal>], 2); TRY_CAST(<text> AS DOUBLE); IF(<boolean>, <double>, <int>)`,
  ],
  text: [
    ['s', 's', 'u', "'ab'"],
    `CAST([<int>|<decimal>|<decimal>|<double>|<boolean>|<time>|<instant>|<date>|<array>] AS STRING); <text> || <text>; CONCAT_WS('-', <text>, <text>);
     [UPPER|LOWER|TRIM|REVERSE|INITCAP|URL_ENCODE|TO_BASE64|HEX](<text>); SUBSTRING(<text>, [0|1|3|-2], [0|2|5]); [LEFT|RIGHT](<text>, [0|2|-1|9]);
     [LPAD|RPAD](<text>, [0|3|8], u); REPLACE(<text>, u, '#'); SPLIT_INDEX(<text>, ',', [0|1]); REGEXP_EXTRACT(<text>, '(\\d+)', 1);
     DATE_FORMAT([<time>|<instant>], ['yyyy-MM-dd HH:mm'|'YYYY-ww e'|'EEE, d MMM yy h a'|'D Q SSS']); FROM_UNIXTIME(ms / 1000);
     JSON_OBJECT('k' VALUE [<text>|<int>|<decimal>|<boolean>|<array>]); NULLIF(<text>, <text>); CASE <int> WHEN 3 THEN 'three' WHEN 10 THEN 'x' ELSE <text> END`,
  ],
  boolean: [
    ['b'],
    `[<int>|<decimal>|<double>] [=|<|>=|<>] [<int>|<decimal>]; <text> [=|<|>=] <text>; <time> [<|>=] <time>; <boolean> [AND|OR] <boolean>; NOT <boolean>;
     <int> BETWEEN <int> AND <decimal>; <int> IN (3, 10, i); <text> LIKE ['%o%'|'_2'|'a%']; [<text>|<int>] IS NULL; <int> IS DISTINCT FROM <int>;
     <boolean> IS NOT TRUE; ARRAY_CONTAINS(<array>, 2); <date> = <date>; <instant> < <time>; [IS_DIGIT|IS_DECIMAL](<text>)`,
  ],
  time: [
    ['ts'],
    `<time> [+|-] INTERVAL ['1' MONTH|'90' MINUTE|'1' YEAR|'2' DAY]; [FLOOR|CEIL](<time> TO [SECOND|MINUTE|HOUR|DAY|WEEK|MONTH|QUARTER|YEAR]);
     TIMESTAMPADD([HOUR|DAY|MONTH], i, <time>); CAST([<instant>|<date>] AS TIMESTAMP(3)); TO_TIMESTAMP(FROM_UNIXTIME(ms / 1000))`,
  ],
  instant: [
    ['TO_TIMESTAMP_LTZ(ms, 3)'],
    `<instant> [+|-] INTERVAL ['1' MONTH|'90' MINUTE|'1' DAY]; [FLOOR|CEIL](<instant> TO [MINUTE|HOUR|DAY|WEEK|MONTH|YEAR]); CAST([<time>|<date>] AS TIMESTAMP_LTZ(3))`,
  ],
  date: [
    ['CAST(ts AS DATE)'],
    "CAST([<time>|<instant>] AS DATE); <date> + INTERVAL ['1' MONTH|'3' DAY]; FLOOR(<date> TO [WEEK|MONTH])",
  ],
  array: [
    ['a', 'ARRAY[1, i]'],
    '[ARRAY_DISTINCT|ARRAY_SORT|ARRAY_REVERSE](<array>); [ARRAY_UNION|ARRAY_EXCEPT|ARRAY_CONCAT](<array>, a); ARRAY_SLICE(<array>, [1|2|-2], [2|-1|0])',
  ],
};

function expressionOf(type, depth) {
  const [leaves, forms] = FORMS[type];
  if (depth === 0) return pick(leaves);
  return pick(forms.split(/;\s+/))
    .replace(/\[([^\]]+)\]/g, (_, choices) => pick(choices.split('|')))
    .replace(/<([a-z]+)>/g, (_, inner) => {
      const text = expressionOf(inner, between(0, depth - 1));
      return /^[\w.']+$/.test(text) ? text : `(${text})`;
    });
}

const columns = Object.entries(COLUMNS);
const rows = range(12).map((id) => ({
  id,
  ...Object.fromEntries(columns.map(([name, [, make]]) => [name, random() < 0.1 ? null : make()])),
}));
const ddl = [
  `CREATE TABLE t (id INT, ${columns.map(([name, [type]]) => `${name} ${type}`).join(', ')}) WITH ('connector'='filesystem','path'='\${t}','format'='json')`,
];
const cases = range(Number(count)).map((index) => {
  const expression = expressionOf(pick(Object.keys(FORMS).concat('int', 'decimal', 'text', 'text')), between(1, 3));
  const zone = ['Europe/Berlin', 'Asia/Kolkata', 'America/New_York'][index % 3];
  return { name: `${zone}: ${expression}`, ddl, input: { t: 'rows' }, zone, expression };
});
writeFileSync(file, JSON.stringify({ inputs: { rows }, cases }));
