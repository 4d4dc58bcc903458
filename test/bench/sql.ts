import assert from 'node:assert/strict';
import { collect } from '../../lib/core/support/iterate.js';
import { Reader } from '../../lib/reader.js';
import { T0 } from '../support/events.js';
import {
  append,
  bundledUpdates,
  costOf,
  flushCut,
  inOwnProcess,
  runTask,
  scaled,
  tableOf,
  withJournal,
} from './journaled.js';
import { report } from './support.js';

const VALUES = scaled(1_000_000);
const KEYS = scaled(100_000);
const HOURS = "TABLE(TUMBLE(TABLE events, DESCRIPTOR(t), INTERVAL '1' HOUR))";
const DISTINCT = `SELECT count(DISTINCT u) AS n FROM ${HOURS} GROUP BY window_start, window_end`;
const TOP = `SELECT k, total FROM (
    SELECT k, total, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY total DESC) AS place
    FROM (SELECT k, window_start, window_end, sum(v) AS total FROM ${HOURS} GROUP BY k, window_start, window_end)
  ) WHERE place <= 10`;

async function read(groups) {
  const reader = new Reader({ tableName: 'bench', client: tableOf(groups).client });
  const windows = await collect(reader.windows({ job: 'j', from: new Date(T0), to: new Date(T0 + 3_600_000) }));
  return windows.map(({ values }) => values);
}

function measure(name, sql, count, rowOf, check) {
  return withJournal({ sql }, async (groups) => {
    await append(groups, count, rowOf);
    const [flushed, found] = ['flush', 'read'].map((step) => inOwnProcess(import.meta.url, step, groups));
    check(found.result);
    report(`${name}: the flush`, costOf(flushed));
    report('  reading it', `exact, ${costOf(found)}`);
  });
}

if (!(await runTask({ flush: (groups) => flushCut(groups, { middleware: bundledUpdates(groups) }), read }))) {
  // A tenth of the values come twice.
  await measure(
    `An exact distinct count of ${VALUES.toLocaleString('en-US')} values`,
    DISTINCT,
    VALUES + VALUES / 10,
    (n) => ({ t: T0, u: `user-${n % VALUES}` }),
    (results) => assert.deepEqual(results, [{ n: VALUES }]),
  );

  // Multiplying by a prime gives each key a different total, in no order.
  const rows = Array.from({ length: KEYS }, (_, n) => ({ t: T0, k: `key-${n}`, v: (n * 7919) % KEYS }));
  const leaders = rows.toSorted((a, b) => b.v - a.v).slice(0, 10);
  await measure(
    `The top 10 of ${KEYS.toLocaleString('en-US')} keys`,
    TOP,
    KEYS,
    (n) => rows[n],
    (results) =>
      assert.deepEqual(
        results.toSorted((a, b) => b.total - a.total),
        leaders.map(({ k, v }) => ({ k, total: v })),
      ),
  );
}
