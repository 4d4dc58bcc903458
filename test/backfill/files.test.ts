import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { timesNotGiven, withGiven } from '../../lib/cloud/backfill/sources.js';
import { readCut } from '../../lib/cloud/journal/cuts.js';
import { range } from '../../lib/core/support/iterate.js';
import { records, T0 } from '../support/events.js';
import { kplAggregate } from '../support/kpl.js';
import { onEachStore, useDynalite } from '../support/stores.js';
import { awsError, createWorld } from '../support/world.js';
import { backfill, filesOf, itemsStarting, killAtEachWrite, rowsOf, SUM, storedTotal, totalOf } from './support.js';

const TIMED = { ...SUM, time: 't', 'window.type': 'tumbling', 'window.size': '1m' };
const at = (n) => T0 + n * 20_000;
const timed = (first, last) => rowsOf(first, last, (n) => ({ t: at(n) }));
const server = useDynalite();

test("a file's mark covers just the records and times of the runs that raised it", () => {
  const time = fc.integer({ min: 0, max: 8 });
  const run = fc.tuple(fc.integer({ min: 1, max: 4 }), time, time);
  const property = fc.property(fc.array(run, { maxLength: 6 }), (runs) => {
    const given = runs.reduce((mark, [count, a, b]) => withGiven(mark, count, [Math.min(a, b), Math.max(a, b)]), []);
    for (const number of [1, 2, 3, 4, 5]) {
      const isGiven = (t) => runs.some(([count, a, b]) => number <= count && (t - a) * (t - b) <= 0);
      expect(range(9).filter((t) => timesNotGiven(given, number, [t, t]).length === 0)).toEqual(
        range(9).filter(isGiven),
      );
    }
  });
  fc.assert(property, { seed: 1 });
});

onEachStore((store) => {
  test('runs over overlapping times, at once, count each row once and list each reject once', async () => {
    const world = await createWorld(store, { 'Job.j': TIMED });
    const rows = timed(0, 9);
    const file = [
      rows.slice(0, 5),
      [
        { t: at(1), v: 'x' },
        { t: at(8), v: 'y' },
      ],
      'junk',
      ...rows.slice(5),
    ];
    const listed = async () => (await world.rejects()).map(({ position, row }) => `${position}.${row}`).sort();
    await backfill(world, filesOf([file], { fromMs: at(1), toMs: at(3) }));
    expect([await storedTotal(world), await listed()]).toEqual([totalOf(rows.slice(1, 3)), ['2.0', '3.0']]);
    const cuts = [{ toMs: at(6) }, { fromMs: at(4) }, {}];
    await Promise.all(cuts.map((cut) => backfill(world, filesOf([file, file], cut))));
    expect([await storedTotal(world), await listed()]).toEqual([totalOf(rows), ['2.0', '2.1', '3.0']]);
  });
});

test('after a kill at any write and a change of the job, no row is both counted and listed', async () => {
  const rows = timed(0, 2).map((row, n) => ({ ...row, w: n === 1 ? 'x' : 1 }));
  const prepare = () => createWorld(server, { 'Job.j': { ...TIMED, 'aggregate.w': 'sum(w)' } });
  const outcomes = new Set();
  await killAtEachWrite(prepare, filesOf([rows]), async (world) => {
    world.groups = { 'Job.j': TIMED };
    await backfill(world, filesOf([rows]));
    const listed = (await world.rejects()).length;
    outcomes.add(listed);
    expect(await storedTotal(world)).toEqual(totalOf(listed ? [rows[0], rows[2]] : rows));
    await backfill(world, 'rejects');
    expect([await storedTotal(world), await world.rejects()]).toEqual([totalOf(rows), []]);
  });
  expect([...outcomes]).toEqual([0, 1]);
});

test('a run that is killed within a long file goes on from there, under any cut', async () => {
  const world = await createWorld(server, { 'Job.j': TIMED });
  const file = range(6).map((n) => range(20_000).map((i) => ({ k: 'a', v: 2 ** n, t: at(i % 2) })));
  let moves = 0;
  const intercept = ({ input }, proceed) =>
    input.UpdateExpression && input.Key.pk.S.startsWith('_head') && ++moves > 1
      ? Promise.reject(awsError('Killed'))
      : proceed();
  await expect(backfill(world, filesOf([file], { toMs: at(1) }), { intercept })).rejects.toThrow('Killed');
  const { rows } = await backfill(world, filesOf([file]));
  expect([rows, await storedTotal(world)]).toEqual([90_000, { n: 120_000, sum: 63 * 20_000 }]);
});

test('dedupe keeps out what the stream has counted, and a row beyond the cut takes no id', async () => {
  const world = await createWorld(server, { 'Job.j': { ...TIMED, dedupe: 'v' } });
  const rows = timed(0, 3);
  await world.deliver(records([rows[1]]));
  const added = await backfill(world, filesOf([[...rows, rows[0]]], { toMs: at(3) }));
  await world.deliver(records([rows[3], rows[0]], { from: 2 }));
  expect([added.rows, added.duplicates, await storedTotal(world)]).toEqual([2, 2, totalOf(rows)]);
});

test('a row that took its id in a killed run is counted by a run with a wider cut', async () => {
  const world = await createWorld(server, { 'Job.j': { ...TIMED, dedupe: 'v' } });
  const file = [0, 5].map((n) => ({ k: 'a', v: 1, t: at(n) }));
  const intercept = ({ input }, proceed) =>
    input.Item?.pk.S.startsWith('_segment') ? Promise.reject(awsError('Killed')) : proceed();
  await expect(backfill(world, filesOf([file], { fromMs: at(5) }), { intercept })).rejects.toThrow('Killed');
  await backfill(world, filesOf([file]));
  expect(await storedTotal(world)).toEqual({ sum: 1, n: 1 });
});

test('lateness does not apply, and retention goes by the clock', async () => {
  const world = await createWorld(server, { 'Job.j': { ...TIMED, lateness: '1s', retention: '2h' } });
  const rows = rowsOf(0, 1, (n) => ({ t: Date.now() - (1 + 2 * n) * 3_600_000 }));
  await backfill(world, filesOf([rows]));
  expect([await storedTotal(world), await world.rejects()]).toMatchObject([
    totalOf(rows.slice(0, 1)),
    [{ kind: 'expired', stream: 'file', shard: 'file-0', position: '2' }],
  ]);
});

test('a job on arrival time takes only log events, which carry one', async () => {
  const { time: _, ...onArrival } = TIMED;
  const rows = rowsOf(0, 1);
  const jobs = [onArrival, { ...SUM, 'aggregate.last': 'last(v)' }, { sql: 'SELECT max(PROCTIME()) AS p FROM t' }];
  for (const job of jobs) {
    const world = await createWorld(server, { 'Job.j': job });
    await expect(backfill(world, filesOf([rows]))).rejects.toThrow(/file-0: The job j goes by arrival time/);
  }
  const world = await createWorld(server, { 'Job.j': onArrival });
  const logEvents = rows.map((row) => ({ timestamp: T0, message: JSON.stringify(row) }));
  await backfill(world, filesOf([[gzipSync(JSON.stringify({ messageType: 'DATA_MESSAGE', logEvents }))]]));
  expect(await world.windows('j')).toMatchObject([{ start: new Date(T0).toJSON(), values: totalOf(rows) }]);
});

test.each([
  { ...SUM, key: 'partition_key()' },
  { ...SUM, filter: "partition_key( ) == 'a'" },
  { sql: 'SELECT count(DISTINCT PARTITION_KEY()) AS n FROM t' },
])('a job that reads the partition key refuses a file that carries none: %o', async (job) => {
  const world = await createWorld(server, { 'Job.j': job });
  await expect(backfill(world, filesOf([rowsOf(0, 1)]))).rejects.toThrow(/file-0: The job j reads partition_key/);
  expect(await world.windows('j')).toEqual([]);
  expect(await backfill(world, filesOf([[kplAggregate(rowsOf(0, 1))]]))).toMatchObject({ records: 1, rejectedRows: 0 });
});

test('many files share one cut, and leave no segments', async () => {
  const world = await createWorld(server, { 'Job.j': SUM });
  await backfill(world, filesOf(range(100).map((v) => [{ k: 'a', v }])));
  const cut = await readCut({ table: world.table, job: { name: 'j', generation: 1 }, lane: { id: 'backfill' } });
  expect([await storedTotal(world), cut.contents.number]).toEqual([{ sum: 4950, n: 100 }, 1]);
  expect(await itemsStarting(world, '_segment')).toEqual([]);
});

test('a run whose segments another run has flushed and deleted still ends well', async () => {
  const world = await createWorld(server, { 'Job.j': SUM });
  const rows = rowsOf(0, 2);
  let other;
  const intercept = async ({ input }, proceed) => {
    if (input.ExpressionAttributeValues?.[':prefix']?.S.endsWith('/')) other ??= backfill(world, 'rejects');
    await other;
    return proceed();
  };
  await backfill(world, filesOf([rows]), { intercept });
  expect([other !== undefined, await storedTotal(world)]).toEqual([true, totalOf(rows)]);
});
