import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { find, remove, setNumber } from './items.js';
import { HOUR_MS, HOURLY, row, SUMS, T0, useVerifying } from './verifying.js';

const setUp = useVerifying();
const fakeClock = () => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() });
afterEach(() => vi.useRealTimers());

test('a total is checked while the stream holds all that it counted', async () => {
  const it = await setUp(SUMS);
  await it.put([row('old', 0), row('both', 0), row('both', 0), row('new', 0), row('short', 0), row('short', 0)]);
  const records = await it.input.take();
  await it.world.deliver(records);
  await setNumber(it, 'j#short', 'total', '_rows', 1);
  let restore = it.trimThrough(records[1]);
  onTestFinished(() => restore());
  const reason = expect.stringContaining("before the stream's oldest record");
  expect(await it.verify()).toMatchObject({
    code: 4,
    stderr: expect.stringMatching(/Not checked.*2 windows.*Checked 2 windows.*2 windows could not be checked/s),
    lines: [
      { key: ['both'], reason },
      { key: ['old'], reason },
      { key: ['short'], status: 'differs' },
    ],
  });
  restore();
  restore = it.trimThrough(records.at(-1));
  expect((await it.verify()).code).toBe(5);
});

test('a window that began after the oldest record is held to its rows, though older ones have gone', async () => {
  fakeClock();
  const it = await setUp({ ...SUMS, 'window.type': 'tumbling', 'window.size': '1h' });
  await it.put([row('a', 0), row('a', 0)]);
  const records = await it.input.take();
  await it.world.deliver(records);
  vi.setSystemTime(Date.now() + 2 * HOUR_MS);
  await it.apply([row('a', 0)]);
  await setNumber(it, 'j#a', (await it.world.windows('j')).at(-1).start, '_rows', 2);
  onTestFinished(it.trimThrough(records[0]));
  expect((await it.verify()).lines.map(({ status }) => status)).toEqual(['unchecked', 'differs']);
});

test('it leaves out what came before the job, and says when a change may explain a difference', async () => {
  const it = await setUp(HOURLY);
  const { 'Job.j': job, ...others } = it.world.groups;
  it.world.groups = { ...others, 'Job.other': SUMS };
  await it.apply([row('a', 0)]);
  it.world.groups = { ...others, 'Job.j': job };
  await it.apply([row('a', 0, 5), row('a', 0, -1)]);
  expect(await it.verify()).toMatchObject({ code: 0, stderr: expect.stringContaining("1 of the stream's records") });

  it.world.groups = { ...others, 'Job.j': { ...job, filter: 'v > `0`' } };
  const later = (Date.now() - T0) / HOUR_MS + 2;
  await it.apply([row('b', later), row('b', later, -1)]);
  await remove(it.world, await find(it.world, 'j#b'));
  expect((await it.verify()).lines).toMatchObject([
    { table: { sum: 4 }, stream: { sum: 5 }, notes: [expect.stringContaining('was changed')] },
    { key: ['b'], notes: [] },
  ]);

  // What the shard applies after the job has stopped is not missing from it.
  it.world.groups = { ...others, 'Job.other': SUMS };
  await it.apply([row('c', 0)]);
  const stopped = await it.verify();
  expect([stopped.lines.length, stopped.stderr]).toEqual([1, expect.stringContaining('has stopped')]);
});

test('with dedupe it counts the duplicate that won, and does not guess once the id has expired', async () => {
  fakeClock();
  const it = await setUp({ ...SUMS, dedupe: 'id', 'dedupe.retention': '1h' }, { shards: 2 });
  for (const [v, shard] of [
    [5, 1],
    [9, 0],
    [9, 1],
  ]) {
    await it.input.put(row('a', 0, v, { id: 'x' }), shard);
    await it.world.deliver(await it.input.take());
  }
  expect([await it.world.totals('j'), (await it.verify()).code]).toEqual([{ a: { sum: 5 } }, 0]);
  await setNumber(it, 'j#a', 'total', 'sum', 9);
  expect((await it.verify()).code).toBe(4);

  vi.setSystemTime(Date.now() + 2 * HOUR_MS);
  await remove(it.world, await find(it.world, '_id#'));
  expect(await it.verify()).toMatchObject({
    code: 5,
    lines: [{ reason: expect.stringContaining('dedupe.retention') }],
  });
});

test('windows past their retention are left out, whether or not their items have been deleted', async () => {
  fakeClock();
  const it = await setUp({ ...HOURLY, retention: '2h' });
  const now = (Date.now() - T0) / HOUR_MS;
  await it.apply([row('a', now - 1), row('b', now - 1), row('c', now + 3)]);
  vi.setSystemTime(Date.now() + 3 * HOUR_MS);
  await remove(it.world, await find(it.world, 'j#a'));
  expect(await it.verify()).toMatchObject({ code: 0, stderr: expect.stringContaining('Checked 1 window ') });
});

test('it says that it cannot read Kafka, and checks the keys that Kinesis alone has fed', async () => {
  const topic = { 'bootstrap.servers': '127.0.0.1:9', topic: 'ticks' };
  const it = await setUp(SUMS, { groups: { InputStream1: topic, 'Job.k': { ...SUMS, input: 'InputStream1' } } });
  const value = Buffer.from(JSON.stringify(row('a', 0))).toString('base64');
  await it.world
    .container()
    .handler({ records: { 'ticks-0': [{ topic: 'ticks', partition: 0, offset: 1, timestamp: Date.now(), value }] } });
  await it.apply([row('a', 0), row('b', 0)]);
  expect(await it.verify()).toMatchObject({
    code: 0,
    lines: [{ key: ['a'], reason: expect.stringContaining('Kafka') }],
  });
  expect(await it.verify('--job', 'k')).toMatchObject({
    code: 5,
    stderr: expect.stringContaining('InputStream1 is a Kafka topic'),
  });
});

test('it refuses a job that the table lacks, and code of another version', async () => {
  const it = await setUp(SUMS);
  await it.apply([row('a', 0)]);
  expect(await it.verify('--job', 'x')).toMatchObject({ code: 2, stderr: expect.stringContaining('Its jobs: j') });
  const code = it.folder.write('code.mjs', "export const version = '2', transform = (row) => row;");
  expect(await it.verify('--code', code)).toMatchObject({ code: 2, stderr: expect.stringContaining('code.version') });
});

test.each([{}, { flush: '1m' }])(
  'with %o, a row from a fast clock that has left the stream is no fault',
  async (extra) => {
    fakeClock();
    const it = await setUp({ ...HOURLY, 'window.size': '1m', ...extra });
    const inMinutes = (k, minutes) => ({ k, v: 1, t: Date.now() + minutes * 60_000 });
    await it.put([inMinutes('a', 10), inMinutes('a', 0)]);
    const records = await it.input.take();
    await it.world.deliver(records);
    vi.setSystemTime(Date.now() + 10 * 60_000);
    await it.apply([inMinutes('a', 0), inMinutes('b', 0)]);
    onTestFinished(it.trimThrough(records[0]));
    expect(await it.verify()).toMatchObject({ code: 0, lines: [{ key: ['a'], status: 'unchecked' }] });
    await it.flush();
    await setNumber(it, 'j#b', (await it.world.windows('j', { key: ['b'] }))[0].start, '_rows', 2);
    expect((await it.verify()).lines.map(({ status }) => status)).toEqual(['unchecked', 'differs']);
  },
);
