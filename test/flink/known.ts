/** Where Windrow does not give Flink's answer. Every other case must. */

const [ONE_KEY, RANKS_GROUPS, JOINS, GATHERS] = [
  'a job has one key',
  'not records',
  'cannot join',
  'no aggregate gathers',
];

/** By name, with words of the message. */
export const REFUSED_QUERIES = {
  cumulate: 'no cumulating windows',
  'grouping sets': ONE_KEY,
  rollup: ONE_KEY,
  'sum distinct': 'DISTINCT works only in count',
  listagg: GATHERS,
  array_agg: GATHERS,
  collect: GATHERS,
  percentile: 'use approx_percentile',
  'window function, window not grouped': 'add window_start and window_end to GROUP BY',
  'window top-N of rows': RANKS_GROUPS,
  'deduplication into a total': RANKS_GROUPS,
  'deduplication into a window': RANKS_GROUPS,
  'cascading windows': 'a job has one window',
  'regrouping across windows': 'one window at a time',
  'top-N across windows': 'one window at a time',
  'over rows': 'OVER works only',
  'lag of window results': 'OVER works only',
  'temporal join': JOINS,
  'window join': JOINS,
  'filter on window_start': 'does not know its window',
  'window edge inside an aggregate': 'does not know its window',
  'session grouped by more than its partition': 'PARTITION BY must name',
  'sessions of each user': 'sessions of its own',
  'changes by state': 'rows that change',
};

/** By name, the outcome, and the row of the manual's table "What differs" that owns up to it. */
export const UNLIKE_EXPRESSIONS = {
  'numbers: CAST(i AS TINYINT)': ['rejects', 'Failures'],
  'numbers: CAST(x AS DECIMAL(4,2))': ['rejects', 'Failures'],
  "dates: TO_DATE(s, 'yyyy-MM-dd HH:mm:ss')": ['rejects', 'Failures'],
  "dates: TO_DATE(s, 'yyyyMMdd')": ['rejects', 'Failures'],
  "texts: REGEXP(s, 'b$')": ['differs', 'Patterns'],
  "texts: REGEXP(s, '[a-z&&[^a-c]]')": ['differs', 'Patterns'],
  "texts: REGEXP_REPLACE(s, 'x*', '-')": ['differs', 'Patterns'],
  "texts: REGEXP_COUNT(s, 'x*')": ['differs', 'Patterns'],
  'texts: s < u': ['differs', 'Order'],
  'texts: GREATEST(s, u)': ['differs', 'Order'],
  'structures: CAST(m AS STRING)': ['differs', 'Order'],
  'spelled: TRY_CAST(s AS DECIMAL)': ['differs', "Flink's slips"],
  'spelled: TRY_CAST(s AS DECIMAL(12,3))': ['differs', "Flink's slips"],
  'texts: JSON_QUOTE(s)': ['differs', "Flink's slips"],
  "dates: TO_TIMESTAMP(s, 'yyyy-MM-dd hh:mm:ss')": ['differs', "Flink's slips"],
  "lists: MAP[1, 'x', 2, 'yy'][n - 1]": ['differs', "Flink's slips"],
  "texts: s LIKE ''": ['refused'],
  "texts: REGEXP(s, '')": ['refused'],
  'numbers: ROUND(d, j)': ['refused'],
  "numbers: b = 'true'": ['refused'],
  'times: COALESCE(ts, dt)': ['refused'],
  "times: FROM_UNIXTIME(e, 'G yy Y M MMMMM w W D d F E u a H k K h S SSSS z Z X')": ['refused'],
};
