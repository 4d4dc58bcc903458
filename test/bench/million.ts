import assert from 'node:assert/strict';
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

/** Much less than Lambda's two minutes, so that even a fast machine has to resume. */
const TIMEOUT_MS = Math.max(2500, scaled(15_000));

/** Row n has the value n, and the first tenth of the keys get a second row in a later batch. */
function measure(keys) {
  return withJournal(DEVICES, async (groups) => {
    await append(groups, keys + keys / 10, (n) => ({ device: n % keys, t: T0, v: n }));
    const run = inOwnProcess(import.meta.url, 'flush', groups);
    let found = 0;
    for await (const { pk, _rows, sum, max } of panesOf(groups)) {
      const key = Number(pk.S.slice('j#'.length));
      const expected = key < keys / 10 ? [2, 2 * key + keys, key + keys] : [1, key, key];
      assert.deepEqual([Number(_rows.N), Number(sum.N), Number(max.N)], expected);
      found++;
    }
    assert.equal(found, keys);
    report(`One flush of ${keys.toLocaleString('en-US')} keys`, `exact in ${run.result} invocations, ${costOf(run)}`);
    return run;
  });
}

if (
  !(await runTask({
    flush: (groups) => flushCut(groups, { timeoutMs: TIMEOUT_MS, middleware: bundledUpdates(groups) }),
  }))
) {
  const [small, large] = [await measure(scaled(100_000)), await measure(scaled(1_000_000))];
  assert.ok(large.result > 1, 'the flush never had to resume');
  report('  its peak in MB', target(large.peakMb, 512));
  report(
    '  its CPU time for each key, against that of the smaller',
    target(large.cpuSeconds / small.cpuSeconds / 10, 1.2),
  );
}
