import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { readCatalog, writeCatalog } from '../../lib/cloud/store/catalog.js';
import { writeVersioned } from '../../lib/cloud/store/versioned.js';
import { range } from '../../lib/core/support/iterate.js';
import { T0 } from '../support/events.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createEmitting } from './emitting.js';

const [dynamodb, kinesis] = [useDynalite(), useKinesalite()];
const MINUTE = 60_000;
const topOf = (from) => ({
  grace: '0s',
  sql: `SELECT k, count(*) AS n FROM ${from} GROUP BY k, window_start, window_end
    QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY count(*) DESC) <= 3`,
});
const BY_MINUTE = topOf("TUMBLE(TABLE t, DESCRIPTOR(t), INTERVAL '1' MINUTE)");
const hop = (size) => topOf(`HOP(TABLE t, DESCRIPTOR(t), INTERVAL '5' SECOND, INTERVAL ${size})`);
const indexQueries = ({ calls }) => calls.filter(({ input }) => input.IndexName === 'window').length;
/** Time is up after so many calls to the table. */
function afterCalls(container, count) {
  const before = container.calls.length;
  return { getRemainingTimeInMillis: () => (container.calls.length - before < count ? 60_000 : 1) };
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

test('rows that are scattered over ten years queue only their own windows', async () => {
  const { output, emitter, apply } = await createEmitting(dynamodb, kinesis, BY_MINUTE);
  const timesMs = range(211).map((index) => T0 - index * 25_000 * MINUTE);
  await apply(timesMs.map((t) => ({ k: 'a', t })));
  vi.advanceTimersByTime(2 * MINUTE);
  await emitter.emit({}, afterCalls(emitter, 40 * timesMs.length));
  expect((await output.takeJson()).map(({ start }) => Date.parse(start))).toEqual(timesMs.toReversed());
});

test('panes stay pending while the cursor is full, and are queued once it has room', async () => {
  const { world, output, emitter, apply } = await createEmitting(dynamodb, kinesis, BY_MINUTE);
  await apply({ k: 'a', t: T0 });
  const address = { pk: '_cursor#j', sk: 'j#1' };
  const rereads = [{ dueMs: T0 + 3 * MINUTE, ranges: range(1000).map((index) => [2 * index, 2 * index]) }];
  const { version } = await writeVersioned(world.table, address, undefined, { ranges: [], next: 0, tasks: 0, rereads });
  vi.advanceTimersByTime(2 * MINUTE);
  await emitter.emit();
  expect([await output.takeJson(), emitter.last.PassesCutShort]).toEqual([[], 1]);
  await writeVersioned(world.table, address, version, { ranges: [], next: 0, tasks: 0 });
  await emitter.emit();
  expect(await output.takeJson()).toMatchObject([{ rows: 1 }]);
});

test("today's window does not wait for the empty ones that release 0.2 has queued", async () => {
  const { world, output, emitter, apply } = await createEmitting(dynamodb, kinesis, BY_MINUTE);
  await apply({ k: 'a', t: T0 });
  const contents = { ranges: [[T0 / MINUTE - 168_000, T0 / MINUTE - 1]], next: 0, tasks: 0 };
  await writeVersioned(world.table, { pk: '_cursor#j', sk: 'j#1' }, undefined, contents);
  vi.advanceTimersByTime(2 * MINUTE);
  await emitter.emit({}, afterCalls(emitter, 200));
  expect(await output.takeJson()).toMatchObject([{ start: new Date(T0).toJSON() }]);
});

test('a top-N over 720 panes asks the index about two blocks, for the emitter and for a query', async () => {
  const { world, emitter, apply, emitAt } = await createEmitting(dynamodb, kinesis, hop("'1' HOUR"));
  await apply({ k: 'a', t: T0 });
  expect(await emitAt(7)).toEqual(['-3595: 1']);
  expect(indexQueries(emitter)).toBe(2 * 16 + 1);
  const onScan = () => expect.fail('it scans');
  const window = { from: new Date(T0 - 5000), to: new Date(T0), onScan };
  expect(await world.windows('j', window)).toMatchObject([{ key: ['a'], rows: 1 }]);
});

test.each([true, false])(
  'a window has the keys of its own panes, and none of their neighbours; by block: %s',
  async (isByBlock) => {
    const { world, output, emitter, apply } = await createEmitting(dynamodb, kinesis, hop("'30' SECOND"));
    await world.deliver([]);
    const catalog = await readCatalog(world.table);
    // As release 0.2 created the job.
    const definitions = catalog.definitions.map(({ indexBlock: _, ...definition }) => definition);
    if (!isByBlock) await writeCatalog(world.table, catalog, { ...catalog, definitions });
    const rows = [-35, -30, -10, 0, 25].map((seconds, index) => ({ k: `k${index}`, t: T0 + seconds * 1000 }));
    await apply(rows);
    vi.advanceTimersByTime(2 * MINUTE);
    await emitter.emit();
    const expected = rows.flatMap(({ k, t }) => range(6).map((back) => `${new Date(t - back * 5000).toJSON()} ${k}`));
    expect((await output.takeJson()).map(({ start, key }) => `${start} ${key}`).sort()).toEqual(expected.sort());
    const format = (await world.items()).find(({ pk }) => pk.S === '_windrow')._format.N;
    expect(format).toBe(isByBlock ? '3' : '2');
  },
);
