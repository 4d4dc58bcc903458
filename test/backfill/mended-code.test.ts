import { expect, test } from 'vitest';
import { record, records, T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { awsError, createWorld, isWrite } from '../support/world.js';
import { backfill, filesOf, rowsOf, SUM, storedTotal, totalOf } from './support.js';

const server = useDynalite();
const broken = { transform: (row) => (row.isNew ? JSON.parse('') : row) };
const mended = { transform: (row) => row };
const rows = rowsOf(0, 3, (n) => ({ k: n === 2 ? 'b' : 'a', isNew: n === 1 || n === 2 }));

const badValue = { transform: (row) => (row.isNew ? { ...row, v: 'n/a' } : row) };
const unwraps = { transform: (row) => row.old ?? row };
const nested = [rows[0], { old: rows.slice(1, 3), v: 'n/a' }, ...rows.slice(3)];

test.each([
  ['records', {}, records(rows), broken, mended],
  [
    'records that share a position, with dedupe',
    { dedupe: 'v' },
    rows.map((row) => record(1, [row, row])),
    broken,
    mended,
  ],
  ['records to which the code gave a bad value', {}, records(rows), badValue, mended],
  ['such rows of one record', {}, [record(1, rows)], badValue, mended],
  ['records whose code is then removed', {}, records(rows), broken, undefined],
  [
    'a record of which the mended code makes more rows',
    {},
    nested.map((row, n) => record(n + 1, row)),
    mended,
    unwraps,
  ],
  ['the same at one position, with dedupe', { dedupe: 'v' }, nested.map((row) => record(1, row)), mended, unwraps],
])('%s count once, wherever the try under the broken code ended', async (_, extra, batch, broken, mended) => {
  for (let isCutShort = true, count = 0; isCutShort; count++) {
    const world = await createWorld(server, { 'Job.j': { ...SUM, ...extra } });
    await world.deliver([]);
    let writes = 0;
    const intercept = (call, proceed) =>
      isWrite(call) && ++writes > count ? Promise.reject(awsError('Killed')) : proceed();
    isCutShort = (await world.container({ code: broken, intercept }).deliver(batch)).batchItemFailures.length > 0;
    expect((await world.container({ code: mended }).deliver(batch)).batchItemFailures).toEqual([]);
    await backfill(world, 'rejects', { code: mended });
    expect([await storedTotal(world), await world.rejects()], `write ${count}`).toEqual([totalOf(rows), []]);
  }
});

/** Delivers a batch under code that leaves `old` wrapped, and kills that try after `count` writes. */
async function killedAfter(count, batch, extra = {}) {
  const world = await createWorld(server, { 'Job.j': { ...SUM, ...extra } });
  await world.deliver([]);
  let writes = 0;
  const intercept = (call, proceed) =>
    isWrite(call) && ++writes > count ? Promise.reject(awsError('Killed')) : proceed();
  const { batchItemFailures } = await world.container({ code: mended, intercept }).deliver(batch);
  return { world, isCutShort: batchItemFailures.length > 0 };
}

test.each([{}, { dedupe: 'v' }])(
  'the rows around a part that is mended into more rows count once, with %o',
  async (extra) => {
    const batch = [record(1, nested)];
    for (let isCutShort = true, count = 0; isCutShort; count++) {
      const tried = await killedAfter(count, batch, extra);
      const { world } = tried;
      isCutShort = tried.isCutShort;
      const wasListed = (await world.rejects()).length > 0;
      await world.container({ code: unwraps }).deliver(batch);
      const counted = wasListed ? [rows[0], ...rows.slice(3)] : rows;
      expect([await storedTotal(world), (await world.rejects()).length]).toEqual([totalOf(counted), Number(wasListed)]);
    }
  },
);

test('no mark passes a row whose reject could not be stored, so code that is added later counts it', async () => {
  const world = await createWorld(server, { 'Job.j': SUM });
  const batch = records([rows[0], { old: rows[1], v: 'n/a' }, rows[3]]);
  const intercept = (call, proceed) =>
    isWrite(call) && JSON.stringify(call).includes('_reject#') ? Promise.reject(awsError('Killed')) : proceed();
  expect((await world.container({ intercept }).deliver(batch)).batchItemFailures).toHaveLength(1);
  await world.container({ code: unwraps }).deliver(batch);
  expect([await storedTotal(world), await world.rejects()]).toEqual([totalOf([rows[0], rows[1], rows[3]]), []]);
});

test('a retry that cannot tell which rows were counted waits for the earlier code', async () => {
  const batch = [record(1, [nested[1], rows[0], nested[1]])];
  let world;
  for (let count = 0; !(await world?.rejects())?.length; count++) ({ world } = await killedAfter(count, batch));
  await expect(world.container({ code: unwraps }).deliver(batch)).rejects.toThrow(
    /3 rows on its first try now makes 5/,
  );
  expect((await world.container({ code: mended }).deliver(batch)).batchItemFailures).toEqual([]);
  expect([await storedTotal(world), (await world.rejects()).length]).toEqual([totalOf([rows[0]]), 2]);
});

const TIMED = { ...SUM, time: 't', 'window.type': 'tumbling', 'window.size': '1h' };
const timed = rows.map((row, n) => ({ ...row, t: T0 + n }));
const [BEFORE, AFTER] = [{ toMs: T0 + 2 }, { fromMs: T0 + 2 }];

test.each([
  ['after both parts', [[BEFORE, broken], [AFTER, broken], 'rejects']],
  ['between the parts', [[BEFORE, broken], [AFTER, mended], 'rejects']],
  ['and tried before the second part', [[BEFORE, broken], 'rejects', [AFTER, mended], 'rejects']],
])('a file is added in two parts, and its undecoded rows count once if the code is mended %s', async (_, steps) => {
  const world = await createWorld(server, { 'Job.j': TIMED });
  for (const step of steps) {
    if (step === 'rejects') await backfill(world, 'rejects', { code: mended });
    else await backfill(world, filesOf([timed], step[0]), { code: step[1] });
    if (step[1] === broken) expect((await world.rejects()).map(({ position }) => position)).toEqual(['2', '3']);
  }
  expect([await storedTotal(world), await world.rejects()]).toEqual([totalOf(timed), []]);
});

test('a row that no part has asked for stays on the list', async () => {
  const world = await createWorld(server, { 'Job.j': TIMED });
  await backfill(world, filesOf([timed], BEFORE), { code: broken });
  const { notes } = await backfill(world, 'rejects', { code: mended });
  expect([await storedTotal(world), notes]).toEqual([
    totalOf(timed.slice(0, 2)),
    [expect.stringMatching(/outside.*: 1/)],
  ]);
  expect(await world.rejects()).toMatchObject([{ position: '3' }]);
});

test('a row whose time was misread stays on the list if it belongs to the other part of its file', async () => {
  const world = await createWorld(server, { 'Job.j': TIMED });
  const misreads = { transform: (row) => ({ ...row, t: T0 - 1, v: 'n/a' }) };
  for (const part of [BEFORE, AFTER]) await backfill(world, filesOf([timed], part), { code: misreads });
  await backfill(world, 'rejects', { code: mended });
  expect(await storedTotal(world)).toEqual(totalOf(timed.slice(0, 2)));
  expect(await world.rejects()).toMatchObject([{ position: '3' }, { position: '4' }]);
});
