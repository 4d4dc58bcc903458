import { DIGIT_FIELDS, sumsOf } from './rows.js';

/** The queries of SQL jobs, each piece as SQL and as a naive computation. A `group` is one key's rows in one window. */

const seconds = (count) => `INTERVAL '${count}' SECOND`;
const from = (windowFunction, ...intervals) =>
  `TABLE(${windowFunction}(TABLE events, DESCRIPTOR(t), ${intervals.join(', ')}))`;

/** For each of `WINDOWS`. */
const SOURCES = {
  total: 'events',
  tumbling: from('TUMBLE', seconds(5), seconds(4)),
  sliding: from('HOP', seconds(6), seconds(9)),
  finelySliding: from('HOP', seconds(3), seconds(18)),
  longSliding: from('HOP', seconds(1), seconds(100)),
  calendar: from('TUMBLE', "INTERVAL '1' DAY", "INTERVAL '11' HOUR"),
  session: `TABLE(SESSION(TABLE events PARTITION BY \`key\`, DESCRIPTOR(t), ${seconds(2)}))`,
};

const total = (numbers) => numbers.reduce((a, b) => a + b, 0);
const usersIn = (rows) => new Set(rows.flatMap(({ user }) => user ?? [])).size;
const centsIn = (rows) => rows.flatMap(({ cents }) => cents ?? []);

/** `mayHaveHeld` says whether the condition holds for any subset of the rows. */
export const HAVINGS = {
  odd: { sql: 'MOD(count(*), 2) = 1', holds: (rows) => rows.length % 2 === 1, mayHaveHeld: () => true },
  twoOrThree: {
    sql: 'count(*) BETWEEN 2 AND 3',
    holds: (rows) => [2, 3].includes(rows.length),
    mayHaveHeld: (rows) => rows.length >= 2,
  },
  dear: {
    sql: 'sum(v) > 1.5',
    holds: (rows) => total(centsIn(rows)) > 150,
    mayHaveHeld: (rows) => total(centsIn(rows).filter((cents) => cents > 0)) > 150,
  },
  twoUsers: {
    sql: 'count(DISTINCT visitor) = 2',
    holds: (rows) => usersIn(rows) === 2,
    mayHaveHeld: (rows) => usersIn(rows) >= 2,
  },
};

/** Those that need no aggregate which the job lacks. */
export const havingsOf = ({ hasDistinct }) => Object.keys(HAVINGS).filter((name) => hasDistinct || name !== 'twoUsers');

/** What each digit sum adds up. Aggregates are stored by their operand, so an added one needs another. */
export const digitOperands = (hasAdded) => DIGIT_FIELDS.map((field) => (hasAdded ? `${field} + 0` : field));

/** As text, so that JSON keeps every digit. */
function digitColumns(prefix, hasAdded) {
  const operands = digitOperands(hasAdded);
  return operands.map((operand, at) => `CAST(COALESCE(sum(${operand}), 0) AS VARCHAR) AS ${prefix}${at}`);
}

const digitValues = (prefix, rows) => Object.fromEntries(sumsOf(rows).map((sum, at) => [prefix + at, String(sum)]));
const windowColumns = ({ window }) => (window === 'total' ? [] : ['window_start', 'window_end']);

/** The first grouping, which every query has. */
function groupsSql(job, ...extraColumns) {
  const columns = [
    ...['`key`', ...windowColumns(job), 'count(*) AS n', 'sum(v) AS amount'],
    ...(job.hasDistinct ? ['count(DISTINCT visitor) AS users'] : []),
    ...digitColumns('digits', false),
    ...(job.hasAdded ? digitColumns('added', true) : []),
    ...(job.hasAdded && job.hasDistinct ? ['count(DISTINCT tag) AS tags'] : []),
    ...extraColumns,
  ];
  return [
    `SELECT ${columns.join(', ')} FROM ${SOURCES[job.window]}`,
    job.dropsTag ? `WHERE tag <> '${job.dropsTag}'` : '',
    `GROUP BY ${['`key`', ...windowColumns(job)].join(', ')}`,
    job.having ? `HAVING ${HAVINGS[job.having].sql}` : '',
  ].join('\n');
}

function resultOfGroup(job, { key, rows }) {
  const added = rows.filter(({ hasAdded }) => hasAdded);
  const values = {
    key,
    n: rows.length,
    amount: centsIn(rows).length > 0 ? total(centsIn(rows)) / 100 : null,
    ...(job.hasDistinct && { users: usersIn(rows) }),
    ...digitValues('digits', rows),
    ...(job.hasAdded && digitValues('added', added)),
    ...(job.hasAdded && job.hasDistinct && { tags: new Set(added.map(({ tag }) => tag)).size }),
  };
  return { key, values };
}

/** The `job.limit` best keys by one column, with nulls last. `placeOf` takes the sorted scores and an index. */
function top(rankFunction, column, aggregate, placeOf) {
  const scoreOf = ({ values }) => values[column] ?? -Number.MAX_VALUE;
  return {
    spansKeys: true,
    sql(job) {
      const partition = job.window === 'total' ? '' : 'PARTITION BY window_start, window_end';
      const place = `${rankFunction}() OVER (${partition} ORDER BY ${aggregate} DESC) AS place`;
      return `${groupsSql(job, place)} QUALIFY place <= ${job.limit}`;
    },
    finish(job, results) {
      const sorted = results.toSorted((a, b) => scoreOf(b) - scoreOf(a) || (a.key < b.key ? -1 : 1));
      return sorted
        .map(({ key, values }, index) => ({ key, values: { ...values, place: placeOf(sorted.map(scoreOf), index) } }))
        .filter(({ values }) => values.place <= job.limit);
    },
  };
}

/** How many keys have each number of users. A result goes when the last of its keys gains a user. */
const regrouped = {
  spansKeys: true,
  sql(job) {
    const grouped = ['users', ...windowColumns(job)].join(', ');
    const digits = [...digitColumns('digits', false), ...(job.hasAdded ? digitColumns('added', true) : [])];
    // Naming the digit sums keeps them stored.
    const named = digits.map((column) => column.split(' AS ').at(-1)).map((name) => `count(${name})`);
    return `SELECT ${grouped}, (${named.join(' + ')}) / ${named.length} AS keys_, sum(n) AS n
      FROM (${groupsSql(job)}) GROUP BY ${grouped}`;
  },
  finish: (_, results) =>
    [...new Set(results.map(({ values }) => values.users))].map((users) => {
      const counts = results.filter(({ values }) => values.users === users).map(({ values }) => values.n);
      return { key: String(users), values: { users: String(users), keys_: counts.length, n: total(counts) } };
    }),
};

/** `finish` takes the results of the groups of one window that pass `HAVING`. */
export const QUERIES = {
  groups: { spansKeys: false, sql: (job) => groupsSql(job), finish: (_, results) => results },
  topByUsers: top('ROW_NUMBER', 'users', 'count(DISTINCT visitor)', (_, index) => index + 1),
  topByAmount: top('RANK', 'amount', 'sum(v)', (scores, index) => scores.indexOf(scores[index]) + 1),
  regrouped,
};

export const spansKeys = (job) => Boolean(job.query && QUERIES[job.query].spansKeys);

/** The query's answer, as `{ key, values }`, for one group, or for all of a window's where results span keys. */
export function answerOf(job, groups) {
  const qualifying = groups.filter(({ rows }) => !job.having || HAVINGS[job.having].holds(rows));
  return QUERIES[job.query].finish(
    job,
    qualifying.map((group) => resultOfGroup(job, group)),
  );
}
