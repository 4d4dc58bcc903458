import { DeleteItemCommand } from '@aws-sdk/client-dynamodb';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { withMemberCounts } from '../../lib/cloud/read/member-counts.js';
import { readDefinition } from '../../lib/cloud/store/catalog.js';
import { dropJob } from '../../lib/cloud/store/drop.js';
import { jobOf } from '../../lib/core/catalog/definition.js';
import { seededRandom } from '../../lib/core/support/random.js';
import { record, records, T0 } from '../support/events.js';
import { naiveWindows } from '../support/naive.js';
import { onEachStore, useDynalite } from '../support/stores.js';
import { awsError, createWorld, isPaneWrite } from '../support/world.js';

const DAY_MS = 86_400_000;
const visitors = (window) =>
  `SELECT k, count(DISTINCT u) AS n FROM TABLE(${window}) GROUP BY k, window_start, window_end`;
const TUMBLE = visitors("TUMBLE(TABLE t, DESCRIPTOR(t), INTERVAL '5' SECOND)");
const HOP = visitors("HOP(TABLE t, DESCRIPTOR(t), INTERVAL '2' SECOND, INTERVAL '6' SECOND)");
const SESSION = visitors("SESSION(TABLE t PARTITION BY k, DESCRIPTOR(t), INTERVAL '1' SECOND)");

const random = seededRandom(7);
const ROWS = Array.from({ length: 240 }, () => ({
  key: random() < 0.8 ? 'a' : 'b',
  timeMs: T0 + Math.floor(random() * 12) * 1700 + Math.floor(random() * 900),
  user: Math.floor(random() * 130),
}));
const payloads = ROWS.map(({ key, timeMs, user }) => ({ k: key, t: timeMs, u: user }));
const naiveCounts = (window) =>
  naiveWindows(ROWS, window)
    .map(({ key, startMs, rows }) => `${key} ${startMs} ${new Set(rows.map(({ user }) => user)).size}`)
    .sort();
const counts = (results) =>
  results.map(({ key, start, values }) => `${key} ${start && Date.parse(start)} ${values.n}`).sort();

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

onEachStore((server) => {
  test.each([
    ['a total', 'SELECT k, count(DISTINCT u) AS n FROM t GROUP BY k', {}],
    ['tumbling windows', TUMBLE, { sizeMs: 5000 }],
    ['sliding windows', HOP, { sizeMs: 6000, slideMs: 2000 }],
    ['sessions', SESSION, { gapMs: 1000 }],
  ])('a distinct count is exact over %s, on two stripes and through a retry', async (_, sql, window) => {
    const world = await createWorld(server, { 'Job.j': { sql, stripes: '2' } });
    const batch = records(payloads.slice(0, 150));
    const failing = world.container({
      intercept: (call, proceed) => (isPaneWrite(call) ? Promise.reject(awsError('Denied')) : proceed()),
    });
    await failing.deliver(batch.slice(0, 40));
    await world.deliver([...batch, ...records(payloads.slice(150), { shard: 1 })]);
    expect(counts(await world.windows('j'))).toEqual(naiveCounts(window));
    if (sql !== HOP && sql !== SESSION) return;
    expect(counts(await world.windows('j', { every: '10s' }))).toEqual(naiveCounts({ sizeMs: 10_000 }));
  });
});

const server = useDynalite();

test('members that do not fit in memory are counted in several passes', async () => {
  const world = await createWorld(server, { 'Job.j': { sql: HOP } });
  await world.deliver(records(payloads));
  const job = jobOf(await readDefinition(world.table, 'j'));
  const windows = naiveWindows(ROWS, { sizeMs: 6000, slideMs: 2000 }).sort((a, b) => a.startMs - b.startMs);
  const groups = windows.map(({ key, startMs, endMs }) => ({
    key: [key],
    span: { startMs, endMs },
    states: new Map(),
  }));
  const counted = await withMemberCounts(world.table, job, groups, { mostInMemory: 30 });
  expect(counted.map(({ key, span, states }) => `${key} ${span.startMs} ${[...states.values()][0]}`).sort()).toEqual(
    naiveCounts({ sizeMs: 6000, slideMs: 2000 }),
  );
});

test('a member that is stored already is not written again, and a large set resumes', async () => {
  const world = await createWorld(server, { 'Job.j': { sql: 'SELECT count(DISTINCT u) AS n FROM t' } });
  const users = Array.from({ length: 2000 }, (_, u) => ({ u }));
  const container = world.container();
  let tries = 1;
  while ((await container.deliver([record(1, users)], { getRemainingTimeInMillis: () => 1 })).batchItemFailures.length)
    expect(tries++).toBeLessThan(10);
  expect(tries).toBeGreaterThan(1);
  container.calls.length = 0;
  await container.deliver([record(2, users)]);
  expect(container.calls.filter(({ name }) => name === 'BatchWriteItem')).toEqual([]);
  expect(await world.windows('j')).toMatchObject([{ rows: 4000, values: { n: 2000 } }]);
});

test('retention and drop cover the members, and a roll-up leaves out those of expired panes', async () => {
  const sql = visitors("TUMBLE(TABLE t, DESCRIPTOR(t), INTERVAL '1' DAY)");
  const world = await createWorld(server, { 'Job.j': { sql, retention: '2d' } });
  await world.deliver(records([0, 1, 2].map((day) => ({ k: 'a', u: day, t: T0 + day * DAY_MS }))));
  vi.setSystemTime(T0 + 3 * DAY_MS);
  expect(await world.windows('j', { every: '1w' })).toMatchObject([{ rows: 2, values: { n: 2 } }]);

  const own = async () => (await world.items()).filter(({ _g }) => _g);
  for (const { pk, sk } of (await own()).filter(({ _ttl }) => _ttl.N * 1000 < T0 + 11 * DAY_MS))
    await world.table.client.send(new DeleteItemCommand({ TableName: world.table.name, Key: { pk, sk } }));
  expect((await own()).length).toBe(4);
  await dropJob(world.table, 'j');
  expect(await own()).toEqual([]);
});

test('a table says that it is in format 2 only once it holds a query', async () => {
  const world = await createWorld(server, { 'Job.j': {} });
  const format = async () => (await world.items()).find(({ _format }) => _format)._format.N;
  await world.deliver([record(1, {})]);
  expect(await format()).toBe('1');
  world.groups = { 'Job.q': { sql: 'SELECT count(*) FROM t' } };
  await world.deliver([record(2, {})]);
  expect(await format()).toBe('2');
});
