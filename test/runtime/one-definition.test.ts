import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { dropJob } from '../../lib/cloud/store/drop.js';
import { openTable } from '../../lib/cloud/store/table.js';
import { Placer } from '../../lib/core/ingest/place.js';
import { readTableOnly } from '../../lib/core/properties/application.js';
import { record, records, sequence, span, T0 } from '../support/events.js';
import { interceptCalls } from '../support/intercept.js';
import { useDynalite } from '../support/stores.js';
import { awsError, createWorld, isPaneWrite } from '../support/world.js';

const server = useDynalite();
const COUNT = { key: 'k', 'aggregate.n': 'count' };
const WINDOWED = { time: 't', 'window.type': 'tumbling', 'window.size': '1d' };
const isRejectWrite = ({ input }) => input.Item?.pk.S.startsWith('_reject');
const failing = (world, isHit) =>
  world.container({ intercept: (call, proceed) => (isHit(call) ? Promise.reject(awsError('Denied')) : proceed()) });
const outcome = async (world) => ({
  counted: (await world.windows('j')).reduce((total, { rows }) => total + rows, 0),
  rejected: (await world.rejects()).length,
});

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test('a replay adds none of the records that came while a job was removed', async () => {
  const both = { 'Job.j': COUNT, 'Job.other': {} };
  const world = await createWorld(server, both);
  const all = records([...'ababca'].map((k) => ({ k })));
  await world.deliver(all.slice(0, 2));
  world.groups = { 'Job.other': {} };
  await world.deliver(all.slice(2, 5));
  world.groups = both;
  await world.deliver(all.slice(5));
  await world.container().deliver(all);
  expect(await world.totals('j')).toEqual({ a: { n: 2 }, b: { n: 1 } });
});

test.each([
  ['raised', 'pane', '1m', '1h', isPaneWrite, { counted: 3, rejected: 1 }],
  ['raised', 'reject', '1m', '1h', isRejectWrite, { counted: 3, rejected: 1 }],
  [
    'lowered',
    'progress',
    '1h',
    '1m',
    ({ input }) => JSON.stringify(input).includes('"applied"'),
    { counted: 3, rejected: 1 },
  ],
])(
  'when lateness is %s after a failed %s write, the retry keeps the old one',
  async (_, __, from, to, isHit, wanted) => {
    const world = await createWorld(server, { 'Job.j': { ...WINDOWED, lateness: from } });
    const batch = records([{ t: T0 }, { t: T0 - 600_000 }, { t: T0 }, { t: T0 - 600_000 }]);
    expect((await failing(world, isHit).deliver(batch.slice(0, 3))).batchItemFailures.length).toBe(1);
    world.groups = { 'Job.j': { ...WINDOWED, lateness: to } };
    // The retry is first shorter than the try before it, and then longer. Only the fourth record meets the change.
    await world.deliver(batch.slice(0, 1));
    await world.deliver(batch.slice(1));
    expect(await outcome(world)).toEqual(wanted);
    expect((await world.rejects())[0].position).toBe(sequence(from === '1m' ? 2 : 4));
  },
);

test('a job that is removed in the middle of a batch finishes that batch', async () => {
  const world = await createWorld(server, { 'Job.j': COUNT, 'Job.other': {} });
  const batch = records([[{ k: 'a' }, { k: 'b' }], { k: 'c' }]);
  await failing(world, (call) => isPaneWrite(call) && call.input.Key.pk.S === 'j#b').deliver(batch.slice(0, 1));
  world.groups = { 'Job.other': {} };
  await world.deliver(batch);
  expect(await world.totals('j')).toEqual({ a: { n: 1 }, b: { n: 1 } });
});

test('an invocation with older properties does not get a shard past a job that began meanwhile', async () => {
  const world = await createWorld(server, { 'Job.j': COUNT });
  const batch = span(1, 2, () => ({ k: 'a' }));
  let overlap;
  const slow = world.container({
    async intercept(call, proceed) {
      if (isPaneWrite(call)) {
        world.groups = { 'Job.j': COUNT, 'Job.new': COUNT };
        overlap ??= failing(world, isPaneWrite).deliver(batch);
        await overlap;
      }
      return proceed();
    },
  });
  expect(await slow.deliver(batch)).toEqual({ batchItemFailures: [{ itemIdentifier: sequence(1) }] });
  await slow.deliver(batch);
  expect([await world.totals('j'), await world.totals('new')]).toEqual([{ a: { n: 2 } }, { a: { n: 2 } }]);
});

test('a record with more keys than an invocation can write, under several jobs, resumes where it stopped', async () => {
  const names = ['a', 'b', 'c'];
  const world = await createWorld(server, Object.fromEntries(names.map((name) => [`Job.${name}`, COUNT])));
  const batch = [
    record(
      1,
      [...Array(150).keys()].map((k) => ({ k })),
    ),
  ];
  const touched = [];
  for (let failures = [0]; failures.length > 0; ) {
    const container = world.container();
    failures = (await container.deliver(batch, { getRemainingTimeInMillis: () => 1 })).batchItemFailures;
    touched.push(container.last.RowsCounted + container.last.DuplicatesSkipped);
    expect(touched.length).toBeLessThan(10);
  }
  expect(touched).toEqual([...Array(7).fill(64), 2]);
  for (const name of names) expect((await world.windows(name)).map(({ rows }) => rows)).toEqual(Array(150).fill(1));
});

test('a race that is lost again and again ends in an error, not in a loop', async () => {
  const world = await createWorld(server, { 'Job.j': COUNT });
  await world.deliver([record(1, {})]);
  const lose = (call, proceed) =>
    call.name === 'PutItem' ? Promise.reject(awsError('ConditionalCheckFailedException')) : proceed();
  const container = world.container({ intercept: lose });
  expect((await container.deliver([record(2, {})])).batchItemFailures.length).toBe(1);
  expect(container.errors[0].message).toContain('keep changing the progress');

  const table = openTable(readTableOnly(world.allGroups()));
  interceptCalls(table.client, lose);
  await expect(dropJob(table, 'j')).rejects.toThrow('keep changing the catalog');
});

test("an exception in Windrow's own code is not blamed on the row", async () => {
  const world = await createWorld(server, { 'Job.j': COUNT });
  vi.spyOn(Placer.prototype, 'placeRow').mockImplementationOnce(() => {
    throw new TypeError('x is not a function');
  });
  const { warnings } = await world.deliver(records([{ k: 'a' }, { k: 'a' }]));
  expect(await world.rejects()).toMatchObject([
    { kind: 'internal-error', reason: expect.stringContaining('TypeError') },
  ]);
  expect(warnings.join()).toContain('A bug in Windrow');
  expect(await world.totals('j')).toEqual({ a: { n: 1 } });
});
