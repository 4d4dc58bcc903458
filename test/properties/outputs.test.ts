import { expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { describeFault } from '../../lib/core/properties/faults.js';
import { keyAttributesOf } from '../../lib/core/properties/output-columns.js';

const hourly = (columns, groups = 'k', rest = '') =>
  `SELECT ${columns} FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1' HOUR)) GROUP BY ${groups}, window_start, window_end ${rest}`;
const sessions = (columns) =>
  `SELECT ${columns} FROM TABLE(SESSION(TABLE t PARTITION BY k, DESCRIPTOR(ts), INTERVAL '5' SECOND)) GROUP BY k, window_start, window_end`;
const ranked = (rank, partition, limit = 3) =>
  hourly(
    `c, k, window_start AS w, CONCAT(c, '#', CAST(window_start AS VARCHAR)) AS cw, ${rank}() OVER (PARTITION BY ${partition}window_start, window_end ORDER BY count(*)) AS r`,
    'c, k',
    `QUALIFY r <= ${limit}`,
  );
const tableFor = (sql, columns, pairs = {}) => ({
  'Job.j': { sql },
  'Output.o': { connector: 'dynamodb', 'key.columns': columns, ...pairs },
});

test.each([
  [hourly('k, window_start, count(*)'), 'k, window_start', 'SS'],
  [hourly('k, window_end'), 'window_end, k', 'SS'],
  [hourly("k, DATE_FORMAT(window_start, 'yyyy-MM-dd HH:mm') AS h"), 'k, h', 'SS'],
  [hourly("CONCAT_WS('#', a, b) AS id, window_start", 'a, b'), 'id, window_start', 'SS'],
  ["SELECT 'all' AS id, count(*) FROM t", 'id', 'S'],
  ["SELECT 'USER#' || k AS pk, 'STATS' AS sk, count(*) FROM t GROUP BY k", 'pk, sk', 'SS'],
  ['SELECT CAST(k AS BIGINT) AS id, count(*) FROM t GROUP BY k', 'id', 'N'],
  ['SELECT LOWER(k) AS id, count(*) FROM t GROUP BY LOWER(k)', 'id', 'S'],
  ["SELECT DATE_FORMAT(CAST(ts AS DATE), 'yyyyMMdd') AS d FROM t GROUP BY CAST(ts AS DATE)", 'd', 'S'],
  ['SELECT n, count(*) AS c FROM (SELECT count(*) AS n FROM t GROUP BY k) GROUP BY n', 'n', 'S'],
  [sessions('k, window_start'), 'k, window_start', 'SS'],
  [ranked('ROW_NUMBER', ''), 'w, r', 'SN'],
  [ranked('ROW_NUMBER', 'c, '), 'cw, r', 'SN'],
  [ranked('ROW_NUMBER', 'c, ', 1), 'c, w', 'SS'],
])('%s can go by %s', (sql, columns, types) => {
  const { outputs, jobs, warnings } = readApplication(tableFor(sql, columns));
  expect(
    keyAttributesOf(outputs[0].keyColumns, jobs)
      .map(({ type }) => type)
      .join(''),
  ).toBe(types);
  expect(warnings.filter(({ group }) => group === 'Output.o')).toEqual([]);
});

test.each([
  [hourly('k, window_start'), '', 'out of k, window_start'],
  [hourly('k, window_start'), 'k, k', "give the column for the table's partition key"],
  [hourly('k, window_start'), 'k, start', 'has no column start; its columns are k, window_start'],
  [hourly('k, window_start'), 'k', 'differ only in their window'],
  [hourly('a, window_start', 'a, b'), 'a, window_start', 'differ only in b'],
  [hourly('k, count(*) AS n'), 'k, n', 'n can change as rows come'],
  [hourly("k, DATE_FORMAT(window_start, 'yyyy-MM-dd') AS h"), 'k, h', 'the windows from'],
  [hourly("k, DATE_FORMAT(window_start, 'MM-dd HH') AS h"), 'k, h', '2027-01-05T01'],
  [hourly('LOWER(k) AS id, window_start'), 'id, window_start', 'the keys ["a"] and ["A"]'],
  [hourly('CONCAT(a, b) AS id, window_start', 'a, b'), 'id, window_start', 'would share the item'],
  [sessions('k, window_end'), 'k, window_end', 'use its start'],
  [
    sessions("k, DATE_FORMAT(window_start, 'yyyy-MM-dd HH') AS h").replace("'5' SECOND", "'55' MINUTE"),
    'k, h',
    'divides the gap',
  ],
  [ranked('RANK', ''), 'w, r', 'or be shared by ties'],
  [ranked('ROW_NUMBER', 'c, '), 'w, r', 'differ only in c'],
  [ranked('ROW_NUMBER', 'c, '), 'c, w', 'differ only in k'],
])('%s cannot go by %j', (sql, columns, advice) => {
  expect(() => readApplication(tableFor(sql, columns))).toThrow(advice);
});

const COUNT = { 'Job.j': { key: 'k', 'aggregate.n': 'count' } };
const TABLE = { connector: 'dynamodb', 'key.columns': 'k' };
const QUEUE = { connector: 'sqs', 'queue.url': 'https://sqs.eu-west-1.amazonaws.com/111111111111/q' };

test.each([
  [{ 'Output.o': { connector: 'dynamo' } }, 'one of dynamodb, kinesis'],
  [{ 'Output.o': { connector: 'sqs' } }, 'queue.url is missing'],
  [{ 'Output.o': { connector: 'sns', 'topic.arn': 'alerts' } }, 'give arn:aws:sns'],
  [{ 'Output.o': { ...QUEUE, 'sink.onse': 'true' } }, 'did you mean sink.once'],
  [{ 'Output.o': { ...QUEUE, 'sink.emit': 'records' } }, 'only a Kinesis stream takes records'],
  [{ 'Output.a b': QUEUE }, 'name an output with'],
  [{ OutputStream0: { 'sink.emit': 'records', 'sink.once': 'true' } }, 'it is for results'],
  [{ 'Output.o': { ...TABLE, 'sink.format': 'result' } }, 'a table holds rows'],
  [{ 'Output.o': { ...TABLE, 'table.name': 'same' }, OutputTable0: { 'table.name': 'same' } }, "Windrow's own"],
  [{ 'Output.o': TABLE, 'Job.other': COUNT['Job.j'] }, "overwrite each other's n"],
  [
    {
      'Job.other': COUNT['Job.j'],
      ...Object.fromEntries(
        ['j', 'other'].map((name) => [`Output.${name}`, { ...TABLE, 'table.name': 'same', 'sink.jobs': name }]),
      ),
    },
    "overwrite each other's n",
  ],
  [
    {
      ...tableFor("SELECT k, 'gold' AS tier FROM t GROUP BY k HAVING count(*) < 5", 'k'),
      'Job.other': { sql: "SELECT k, 'gold' AS tier FROM t GROUP BY k" },
    },
    "overwrite each other's tier",
  ],
  [{ 'Output.o': QUEUE, 'Job.j': { key: 'n', 'aggregate.n': 'count' } }, 'two columns named n'],
  [tableFor('SELECT k, count(*) AS "_v.j" FROM t GROUP BY k', 'k'), 'uses the name _v.j itself'],
  [tableFor(ranked('ROW_NUMBER', ''), 'w, r', { 'sink.once': 'true' }), 'passes from key to key'],
])('%j is refused', (groups, advice) => {
  expect(() => readApplication({ ...COUNT, ...groups })).toThrow(advice);
});

test('jobs with the same columns share a table if a constant keeps them apart', () => {
  const job = (kind) => ({ sql: `SELECT '${kind}#' || k AS id, count(*) AS n FROM t GROUP BY k` });
  const groups = { 'Job.a': job('user'), 'Job.b': job('shop'), 'Output.o': { ...TABLE, 'key.columns': 'id' } };
  expect(readApplication(groups).outputs[0].jobs).toEqual(['a', 'b']);
});

test("with no connector the group is the user's own, with a warning if it looks like an output", () => {
  const { outputs, warnings } = readApplication({
    ...COUNT,
    'Output.mine': { a: 'b' },
    'Output.q': { 'queue.url': 'x' },
  });
  expect(outputs).toEqual([]);
  expect(warnings.map(describeFault)).toEqual([expect.stringMatching(/^Output\.q.*set connector/)]);
});

test("a queue is reached in its URL's Region", () => {
  expect(readApplication({ ...COUNT, 'Output.o': QUEUE }).outputs[0].connection.region).toBe('eu-west-1');
});
