import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, expect, test, vi } from 'vitest';
import { journalUsage } from '../../lib/cli/cost/journal-usage.js';
import { jsonLines, useFolder } from '../support/cli.js';
import { NO_STREAM, record, T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld, isWrite } from '../support/world.js';
import { billOf, estimate, MONTH_SECONDS, stream } from './streams.js';

const folder = useFolder();
const server = useDynalite();
const windows = (size) => ({
  key: 'k',
  time: 't',
  'window.type': 'tumbling',
  'window.size': size,
  'aggregate.top': 'max(v)',
});
const DISTINCT = `SELECT count(DISTINCT k) AS n FROM TABLE(TUMBLE(TABLE s, DESCRIPTOR(t), INTERVAL '5' MINUTE))
  GROUP BY window_start, window_end`;

afterEach(() => vi.useRealTimers());

const writesOf = (call) =>
  call.name === 'BatchWriteItem' ? Object.values(call.input.RequestItems)[0].length : Number(isWrite(call));

/**
 * Delivers each shard's batch every minute, and invokes the emit function in the middle of the next. Gives what
 * a second takes between the first pass and the last, which both flush.
 */
async function run(job, events, { shards, minutes }) {
  vi.useFakeTimers({ toFake: ['Date'], now: T0 });
  const root = join(folder.path, `journal ${events.length} ${Object.values(job).join().length}`);
  const groups = { InputStream0: NO_STREAM, OutputTable0: { journal: pathToFileURL(root).href }, 'Job.j': job };
  const container = (await createWorld(server, groups)).container({ maxAgeMs: Infinity });
  const segments = () => readdirSync(root, { recursive: true }).filter((name) => name.endsWith('.segment'));
  let before;
  for (let minute = 0; minute <= minutes; minute++) {
    const endMs = T0 + minute * 60_000 + 30_000;
    vi.setSystemTime(endMs);
    const due = events.filter(({ arrivalMs }) => arrivalMs >= endMs - 60_000 && arrivalMs < endMs);
    await container.deliver(
      due.map(({ arrivalMs, lot, row }) => record(row.v, row, { arrivalMs, shard: Math.floor(lot * shards) })),
    );
    await container.emit();
    before ??= { calls: container.calls.length, segments: segments() };
  }
  expect(container.errors).toEqual([]);
  const added = segments().filter((name) => !before.segments.includes(name));
  const seconds = minutes * 60;
  return {
    writes: container.calls.slice(before.calls).reduce((sum, call) => sum + writesOf(call), 0) / seconds,
    segments: added.length / seconds,
    bytes: added.reduce((sum, name) => sum + statSync(join(root, name)).size, 0) / seconds,
    cuts: 1 / (Number.parseInt(job.flush, 10) * 60),
  };
}

test.each([
  ['windows longer than the flush', { ...windows('10m'), flush: '5m' }, { rate: 5, keys: 150 }],
  ['short windows, out of order', { ...windows('2m'), flush: '5m' }, { rate: 4, keys: 40, disorderMs: 100_000 }],
  ['totals', { key: 'k', flush: '2m' }, { rate: 2, keys: 400 }],
  ['an exact distinct count', { sql: DISTINCT, flush: '5m' }, { rate: 3, keys: 800 }],
  ['dedupe', { key: 'k', dedupe: 'v', flush: '5m' }, { rate: 1, keys: 20 }],
])('with flush and %s, the estimate is within a tenth of a real run', async (_, job, load) => {
  const [shards, minutes] = [2, 10];
  const events = stream({ ...load, seconds: minutes * 60 + 30 });
  const used = await run(job, events, { shards, minutes });
  const bill = await billOf(events, job, { rate: load.rate, shards, windowSeconds: 60 });
  // A put and a get for each segment, a listing for each shard in each cut, and 37 days of storage.
  const s3 = MONTH_SECONDS * (used.segments * 5.4e-6 + used.cuts * shards * 5e-6) + used.bytes * 37 * 86_400 * 0.023e-9;
  for (const ratio of [bill.writeUnits / MONTH_SECONDS / used.writes, bill.s3 / s3]) {
    expect(ratio).toBeGreaterThan(0.9);
    expect(ratio).toBeLessThan(1.1);
  }
});

test('it recommends flush for many keys and not for a few, and its JSON is for the properties as given', async () => {
  const events = stream({ rate: 500, seconds: 40, keys: 2000 });
  const many = await estimate(events, windows('1h'), '--rate', '500');
  expect(many.stdout).toMatch(/none .*15m .*Recommended: flush: \d+m with source.batch.window: \d+s/s);
  expect(many.stderr).not.toContain('too small');
  const bills = jsonLines((await estimate(events, windows('1h'), '--rate', '500', '--format', 'jsonl')).stdout);
  expect(bills.map(({ s3 }) => s3)).toEqual([0, 0, 0, 0, 0]);
  const keys = new Set(events.map(({ row }) => row.k)).size;
  expect(bills[0].flinkWrites).toBeCloseTo(keys * 730 * 0.625e-6, 1);

  const few = await estimate(stream({ rate: 100, seconds: 30, keys: 5 }), windows('5s'), '--rate', '100');
  expect(few.stdout).toContain('Recommended: no flush');
});

test('it says when the sample is too small to show the number of keys, and shows what dedupe costs', async () => {
  const events = stream({ rate: 100, seconds: 10, keys: 1e5 });
  const { stdout, stderr } = await estimate(events, { ...windows('1h'), dedupe: 'v' }, '--rate', '100');
  expect(stderr).toContain('too small to show the number of keys');
  // $164.25 for the writes, and for a week of ids at 250 bytes, $3.78 to store them and $3.02 for their recovery.
  expect(stdout).toMatch(/dedupe writes an id for each row.*\$171\.05/);
});

test("a cut's list of exactly five kilobytes takes a sixth unit, as its item holds more than the list", () => {
  const unitsForCut = (batches) => {
    const traffic = { batches, deltas: 0, segment: { paneWeight: 0, memberWeight: 0, bytes: 0 } };
    return journalUsage(traffic, 1, { seconds: 1 }, 0).writeUnits - batches;
  };
  // A segment lists as 20 bytes. The item is written twice, and the shard's head once.
  expect([255, 256].map(unitsForCut)).toEqual([2 * 5 + 1, 2 * 6 + 1]);
});
