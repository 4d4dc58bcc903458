import assert from 'node:assert/strict';
import { range } from '../../lib/core/support/iterate.js';
import { T0 } from '../support/events.js';
import {
  append,
  bundledUpdates,
  costOf,
  flushCut,
  inOwnProcess,
  panesOf,
  runTask,
  scaled,
  withJournal,
} from './journaled.js';
import { DEVICES, report, target } from './support.js';

const JOBS = 10;
const KEYS = scaled(50_000);

/** All the jobs' cuts fall due in the same invocation. */
async function measure(first) {
  const others = range(JOBS - 1).map((n) => [`Job.j${n}`, first['Job.j']]);
  const groups = { ...first, ...Object.fromEntries(others) };
  await append(groups, KEYS, (n) => ({ device: n, t: T0, v: n }));
  const run = inOwnProcess(import.meta.url, 'flush', groups);
  let found = 0;
  for await (const { pk, _rows, sum } of panesOf(groups)) {
    assert.deepEqual([_rows.N, sum.N], ['1', pk.S.split('#')[1]]);
    found++;
  }
  assert.equal(found, JOBS * KEYS);
  report(`One flush of ${JOBS} jobs with ${KEYS.toLocaleString('en-US')} keys each`, `exact, ${costOf(run)}`);
  report('  its peak in MB', target(run.peakMb, 1024));
}

const flush = (groups) => flushCut(groups, { middleware: bundledUpdates(groups) });
if (!(await runTask({ flush }))) await withJournal(DEVICES, measure);
