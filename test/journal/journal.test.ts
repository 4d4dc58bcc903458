import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { LARGE_CUTS_AT_ONCE } from '../../lib/cloud/journal/cut-queue.js';
import { PART_WEIGHT } from '../../lib/cloud/journal/cut-reader.js';
import { dropJob } from '../../lib/cloud/store/drop.js';
import { seededRandom } from '../../lib/core/support/random.js';
import { createEmitting } from '../output/emitting.js';
import { useFolder } from '../support/cli.js';
import { record, records, sequence, span, T0 } from '../support/events.js';
import { EVERY_AGGREGATE, EVERY_WINDOW, expectSame, naiveWindows } from '../support/naive.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { awsError, isPaneWrite, isWrite } from '../support/world.js';

const dynamodb = useDynalite();
const kinesis = useKinesalite();
const folder = useFolder();
const MINUTE_MS = 60_000;
const SUMS = { key: 'k', flush: '15m', 'aggregate.sum': 'sum(v)', 'aggregate.max': 'max(v)' };
const HOURLY = { ...SUMS, time: 't', 'window.type': 'tumbling', 'window.size': '1h' };
const upTo = (count) => Array.from({ length: count }, (_, n) => n);
let journals = 0;

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

async function setUp(job, groups = {}) {
  const root = join(folder.path, `journal ${++journals}`);
  const emitting = await createEmitting(dynamodb, kinesis, job, {
    OutputTable0: { journal: pathToFileURL(root).href },
    ...groups,
  });
  const segments = () =>
    readdirSync(root, { recursive: true })
      .filter((name) => name.endsWith('.segment'))
      .sort()
      .map((name) => join(root, name));
  /** Lets the next cut fall. */
  const flush = (container = emitting.emitter, context = undefined) => {
    vi.advanceTimersByTime(15 * MINUTE_MS + 20_000);
    return container.emit({}, context);
  };
  return { ...emitting, root, segments, flush };
}

test.each(Object.entries(EVERY_WINDOW))(
  'every aggregate over %s windows is exact through retries',
  async (_, [pairs, window]) => {
    const { world, flush } = await setUp({ key: 'k', time: 't', flush: '15m', ...pairs, ...EVERY_AGGREGATE });
    const random = seededRandom(3);
    const rows = upTo(90).map((order) => ({
      key: `k${Math.floor(random() * 3)}`,
      timeMs: T0 + Math.floor(random() * 40) * 500,
      cents: random() < 0.1 ? null : Math.floor(random() * 80) * 7 - 200,
      order,
    }));
    const payload = (n) => ({
      k: rows[n].key,
      t: rows[n].timeMs,
      v: rows[n].cents === null ? null : rows[n].cents / 100,
    });
    await world.deliver([...span(0, 20, payload), ...span(45, 60, payload, { shard: 1 })]);
    expect(await world.windows('j')).toEqual([]);
    await flush();
    await world.container().deliver([...span(10, 44, payload), ...span(45, 89, payload, { shard: 1 })]);
    await world.deliver(span(0, 44, payload));
    await flush();
    const names = Object.keys(EVERY_AGGREGATE).map((key) => key.replace('aggregate.', ''));
    expectSame(await world.windows('j'), naiveWindows(rows, window), names);
  },
);

test('many batches from several shards take one write for each pane, and no read of a new one', async () => {
  const { world, emitter, flush } = await setUp(HOURLY);
  delete world.groups.OutputStream0;
  const writer = world.container();
  for (const batch of upTo(12))
    await writer.deliver([
      record(
        batch,
        upTo(50).map((k) => ({ k, v: batch, t: T0 })),
        { shard: batch % 4 },
      ),
    ]);
  await flush();
  expect(writer.calls.filter(isPaneWrite)).toEqual([]);
  expect(emitter.calls.filter(isPaneWrite).length).toBe(50);
  expect(emitter.calls.filter(({ name }) => name === 'BatchGetItem')).toEqual([]);
  expect(Object.values(await world.totals('j'))).toEqual(Array(50).fill({ sum: 66, max: 11 }));
  expect([writer.metrics.RowsCounted, emitter.metrics.RowsCounted]).toEqual([600, undefined]);
});

test('a cut waits for grace, so that the window which ends with it comes out at once', async () => {
  const { world, apply, emitAt } = await setUp(HOURLY);
  await emitAt(20);
  await apply({ v: 1, t: T0 });
  expect([await emitAt(899), await world.windows('j')]).toEqual([[], []]);
  expect([await emitAt(2710), (await world.windows('j')).length]).toEqual([[], 1]);
  await apply({ v: 1, t: T0 });
  expect([await emitAt(3605), await emitAt(3610)]).toEqual([[], ['0: 2']]);
  expect(await world.reader.completeUntil('j')).toEqual(new Date(T0 + 3_610_000));
});

test('a window does not close while its rows are still in the journal', async () => {
  const { apply, emitAt } = await setUp({ ...HOURLY, 'window.size': '1m' });
  await apply({ v: 1, t: T0 });
  await emitAt(20);
  await apply({ v: 1, t: T0 });
  expect([await emitAt(800), await emitAt(910)]).toEqual([[], ['0: 2']]);
});

test('updates, and exact distinct counts, come from the flush', async () => {
  const { world, output, apply, flush } = await setUp({ sql: 'SELECT count(DISTINCT u) AS n FROM t', flush: '15m' });
  world.groups.OutputStream0 = { ...output.pairs, 'sink.emit': 'updates' };
  await apply(upTo(150).map((u) => ({ u })));
  await apply(upTo(101).map((u) => ({ u: u + 100 })));
  expect(await output.takeJson()).toEqual([]);
  expect((await world.items()).filter(({ pk }) => pk.S.startsWith('_members'))).toEqual([]);
  await flush();
  expect(await output.takeJson()).toMatchObject([{ rows: 251, values: { n: 201 } }]);
});

test('a flush with no time to spare gets further with each run, and later batches wait for the next cut', async () => {
  const { world, apply, flush } = await setUp(SUMS);
  await apply(upTo(200).map((k) => ({ k, v: 1 })));
  const counted = [];
  for (const _ of upTo(4)) {
    await flush(world.container(), { getRemainingTimeInMillis: () => 1 });
    await apply({ k: 0, v: 1 });
    counted.push((await world.windows('j')).reduce((total, { rows }) => total + rows, 0));
  }
  expect(counted).toEqual([64, 128, 192, 200]);
  await flush();
  expect((await world.totals('j'))[0].sum).toBe(5);
});

test('an aggregate that is removed before the flush keeps what it had counted', async () => {
  const { world, apply, flush } = await setUp(SUMS);
  await apply({ k: 'a', v: 2 });
  world.groups = { ...world.groups, 'Job.j': { ...SUMS, 'aggregate.sum': '' } };
  await flush();
  world.groups = { ...world.groups, 'Job.j': SUMS };
  await apply({ k: 'a', v: 3 });
  await flush();
  expect(await world.totals('j')).toEqual({ a: { sum: 5, max: 3 } });
});

test.each([
  ['missing', (path) => rmSync(path)],
  ['damaged', (path) => writeFileSync(path, readFileSync(path).subarray(0, -3))],
  ['damaged', (path) => writeFileSync(path, readFileSync(path).fill(7, readFileSync(path).length - 20))],
  ['damaged', (path, other) => writeFileSync(path, readFileSync(other))],
])("a segment that is %s stops its job's flush, and no other, until it is restored", async (fault, spoil) => {
  const { world, emitter, apply, segments, flush } = await setUp(SUMS, { 'Job.other': SUMS });
  await apply({ k: 'a', v: 1 });
  await apply({ k: 'a', v: 2 });
  const [first, second] = segments();
  const bytes = readFileSync(first);
  spoil(first, second);
  await expect(flush()).rejects.toThrow(new RegExp(`journal segment file:.*/j/1/journal/.* is ${fault}`));
  expect(emitter.last.FlushErrors).toBe(1);
  expect([await world.totals('j'), await world.totals('other')]).toEqual([{}, { a: { sum: 3, max: 2 } }]);
  writeFileSync(first, bytes);
  await flush();
  expect(await world.totals('j')).toEqual({ a: { sum: 3, max: 2 } });
});

test('a batch waits while its segment cannot be put, and a segment that no head leads to is ignored', async () => {
  const { world, root, segments, flush } = await setUp(SUMS);
  const batch = records([{ k: 'a', v: 1 }]);
  const failed = { batchItemFailures: [{ itemIdentifier: sequence(1) }] };
  writeFileSync(root, 'not a folder');
  expect(await world.container().deliver(batch)).toEqual(failed);
  rmSync(root);
  const isHeadWrite = (call) => isWrite(call) && call.input.Key?.pk.S?.startsWith('_head');
  const dying = world.container({
    intercept: (call, proceed) => (isHeadWrite(call) ? Promise.reject(awsError('Killed')) : proceed()),
  });
  expect(await dying.deliver(batch)).toEqual(failed);
  await world.deliver(batch);
  await flush();
  expect([segments().length, await world.totals('j')]).toEqual([2, { a: { sum: 1, max: 1 } }]);
});

test('a removed job is still flushed, and a drop leaves nothing that its successor could count', async () => {
  const { world, apply, flush } = await setUp(SUMS, { 'Job.other': { filter: 'none' } });
  await apply({ k: 'a', v: 1 });
  const { 'Job.j': _, ...rest } = world.groups;
  world.groups = rest;
  await flush();
  expect(await world.totals('j')).toEqual({ a: { sum: 1, max: 1 } });
  world.groups = { ...rest, 'Job.j': SUMS };
  await apply({ k: 'a', v: 2 });
  await dropJob(world.table, 'j');
  expect((await world.items()).filter(({ _g }) => _g)).toEqual([]);
  await apply({ k: 'a', v: 4 });
  await flush();
  expect(await world.totals('j')).toEqual({ a: { sum: 4, max: 4 } });
});

test('whether a job has flush is fixed, its length is not, and it is refused with no journal or schedule', async () => {
  const { world } = await setUp(SUMS);
  const refusals = async (groups) => {
    world.groups = { ...world.groups, ...groups };
    const container = world.container();
    await container.deliver([]);
    return container.warnings.join();
  };
  expect([await refusals({}), await refusals({ 'Job.j': { ...SUMS, flush: '1h' } })]).toEqual(['', '']);
  expect(await refusals({ 'Job.j': { ...SUMS, flush: '' } })).toMatch(/flush .*give the job a new name/);
  expect(await refusals({ 'Job.j': SUMS, 'Job.new': SUMS, OutputTable0: {} })).toMatch(/Job.new\/flush.*need a deploy/);
  expect(await world.reader.jobs()).toEqual(['j']);
  expect((await world.items()).find(({ _format }) => _format)._format.N).toBe('2');
});

test('a job that is removed with its journal raises an alarm while it has segments left, and only then', async () => {
  const { world, apply, flush } = await setUp(SUMS, { 'Job.other': { filter: 'none' } });
  await apply({ k: 'a', v: 1 });
  const { 'Job.j': _, ...kept } = world.groups;
  const withoutJournal = async () => {
    world.groups = { ...kept, OutputTable0: {} };
    const container = world.container();
    await container.deliver([]);
    return container;
  };
  const stranded = await withoutJournal();
  expect([stranded.last.PropertiesRefused, stranded.warnings.join()]).toEqual([
    1,
    expect.stringContaining('stopped job j'),
  ]);
  await expect(flush(world.container())).rejects.toThrow('has no journal');

  world.groups = kept;
  await flush(world.container());
  expect(await world.totals('j')).toEqual({ a: { sum: 1, max: 1 } });
  const done = await withoutJournal();
  await flush(done);
  expect([done.metrics.PropertiesRefused, done.metrics.FlushErrors]).toEqual([0, 0]);
});

test('the large cuts of many jobs take turns, and a small one does not wait for them', async () => {
  const large = upTo(LARGE_CUTS_AT_ONCE + 2).map((n) => `large${n}`);
  const others = Object.fromEntries(large.map((name) => [`Job.${name}`, SUMS]));
  const { world, segments, flush } = await setUp(SUMS, others);
  await world.deliver(records([{ k: 'a', v: 2 }]));
  // A segment's weight is in its name.
  for (const path of segments().filter((path) => path.includes('/large')))
    renameSync(path, path.replace(/\d+\.segment$/, `${PART_WEIGHT}.segment`));

  const writing = new Set();
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const intercept = async (call, proceed) => {
    const job = isPaneWrite(call) && call.input.Key.pk.S.split('#')[0];
    if (!large.includes(job)) return proceed();
    writing.add(job);
    await released;
    return proceed();
  };
  const flushed = flush(world.container({ intercept }));
  await expect.poll(() => writing.size, { timeout: 60_000 }).toBeGreaterThanOrEqual(LARGE_CUTS_AT_ONCE);
  await expect.poll(() => world.totals('j'), { timeout: 60_000 }).toEqual({ a: { sum: 2, max: 2 } });
  expect(writing.size).toBe(LARGE_CUTS_AT_ONCE);
  release();
  await flushed;
  for (const job of large) expect(await world.totals(job)).toEqual({ a: { sum: 2, max: 2 } });
});
