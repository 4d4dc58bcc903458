import { handlerFor, instantTable, median, ratio, report, ticks, timed, WINDOWED } from './support.js';

const ROUNDS = 101;
const records = ticks(10_000);

function parseOnly(records) {
  let total = 0;
  for (const { kinesis } of records) total += JSON.parse(Buffer.from(kinesis.data, 'base64').toString()).price;
  return total;
}

const orders = ticks(10_000, { extend: (index) => ({ qty: 1 + (index % 9) }) });
const SQL = `SELECT lower(ticker), window_start, sum(price * qty)
  FROM TABLE(TUMBLE(TABLE ticks, DESCRIPTOR(event_time), INTERVAL '5' SECOND))
  WHERE ticker <> 'none' AND price >= 0
  GROUP BY lower(ticker), window_start, window_end`;

for (const [name, job, given = records] of [
  ['Handler time, 10,000 ticks', WINDOWED],
  ['  with a filter, which JMESPath interprets', { ...WINDOWED, filter: "ticker != 'none'" }],
  ['  in SQL: a two-part WHERE, lower() in the key, sum(a * b)', { sql: SQL }, orders],
  [
    '  that filter and key in JMESPath',
    { ...WINDOWED, filter: "ticker != 'none' && price >= `0`", key: 'lower(ticker)' },
    orders,
  ],
]) {
  const handle = handlerFor(job, { middleware: instantTable() });
  const [ours, baseline] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    baseline.push(await timed(() => parseOnly(given)));
    ours.push(await timed(() => handle(given)));
  }
  report(name, ratio(median(ours), median(baseline), 'ms'));
}

// The two take turns, so that drift hits both alike.
const TABLE = 'CREATE TABLE ticks (ticker STRING, price DECIMAL(10, 2), qty INT, event_time TIMESTAMP(3))';
const typedSql = `${TABLE} WITH ('format' = 'json', 'json.timestamp-format.standard' = 'ISO-8601'); ${SQL}`;
const handlers = [typedSql, SQL].map((sql) => ({
  handle: handlerFor({ sql }, { middleware: instantTable() }),
  times: [],
}));
for (let round = 0; round < ROUNDS; round++)
  for (const { handle, times } of handlers) times.push(await timed(() => handle(orders)));
report(
  '  that SQL with its table declared, against without',
  ratio(...handlers.map(({ times }) => median(times)), 'ms'),
);
