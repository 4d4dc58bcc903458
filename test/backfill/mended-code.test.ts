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
