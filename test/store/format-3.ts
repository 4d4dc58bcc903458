import { record, T0 } from '../support/events.js';

/** What went into `test/fixtures/format-3.json`. Neither that file nor these rows may ever change. */

export const GROUPS = {
  InputStream0: {
    format: 'csv',
    'format.columns': 'id, at, tags',
    'format.delimiter': 'space',
    'format.brackets': 'true',
  },
  'Job.top': {
    sql: `SELECT tag, count(*) AS n
      FROM HOP(TABLE input, DESCRIPTOR(at), INTERVAL '10' SECOND, INTERVAL '1' MINUTE), UNNEST(SPLIT(tags, ' ')) AS t (tag)
      GROUP BY tag, window_start, window_end
      QUALIFY RANK() OVER (PARTITION BY window_start, window_end ORDER BY count(*) DESC) <= 10`,
    dedupe: 'id, tag',
  },
};

/** Every fourth row repeats the one before it. Rows arrive at `T0`, so most come before their pane. */
export function rowAt(n) {
  const id = n % 4 === 3 ? n - 1 : n;
  return { id, timeMs: T0 + id * 7000, tags: [`a${id % 2}`, `b${id % 3}`] };
}

const lineAt = (n) => `${rowAt(n).id} [${new Date(rowAt(n).timeMs).toJSON()}] [${rowAt(n).tags.join(' ')}]`;
export const recordAt = (n) => record(n, lineAt(n));

/** The rows before the first came by the stream. Those from there to the second wait in a backfill's segment, with no ids yet. */
export const [STREAM_ROWS, STORED_ROWS] = [10, 16];
