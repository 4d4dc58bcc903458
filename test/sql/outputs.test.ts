import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { createEmitting } from '../output/emitting.js';
import { T0 } from '../support/events.js';
import { interceptCalls } from '../support/intercept.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { awsError, isPaneWrite } from '../support/world.js';

const dynamodb = useDynalite();
const kinesis = useKinesalite();
const TUMBLE = "TABLE(TUMBLE(TABLE t, DESCRIPTOR(t), INTERVAL '5' SECOND))";
const HOP = "TABLE(HOP(TABLE t, DESCRIPTOR(t), INTERVAL '5' SECOND, INTERVAL '10' SECOND))";
const sums = (from) => `SELECT k, sum(v) AS total FROM ${from} GROUP BY k, window_start, window_end`;
const topOf = (from, count) =>
  `${sums(from)} QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY sum(v) DESC) <= ${count}`;
const row = (k, v) => ({ k, v, t: T0 });

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

async function setUp(job, emit = 'final') {
  const emitting = await createEmitting(dynamodb, kinesis, { grace: '0s', ...job });
  const { world, output, emitter } = emitting;
  world.groups.OutputStream0 = { ...output.pairs, 'sink.emit': emit };
  const take = async () =>
    (await output.takeJson())
      .map(({ key, rows, values }) => `${key} ${rows}: ${values === null ? null : values.total}`)
      .sort();
  /** What comes out a minute later, as `key rows: total`. */
  const next = async (container = emitter, context = undefined) => {
    vi.advanceTimersByTime(60_000);
    await container.emit({}, context);
    return take();
  };
  return { ...emitting, take, next };
}

const failingPaneWrites = (world) =>
  world.container({
    intercept: (call, proceed) => (isPaneWrite(call) ? Promise.reject(awsError('AccessDeniedException')) : proceed()),
  });

test.each(['final', 'updates'])('with %s, a result that stops qualifying is retracted, and no other', async (emit) => {
  const { apply, next } = await setUp({ sql: `${sums(TUMBLE)} HAVING sum(v) > 10` }, emit);
  await apply(row('a', 11), row('b', 1));
  expect(await next()).toEqual(['a 1: 11']);
  await apply(row('a', -5), row('b', 1));
  expect(await next()).toEqual(['a 2: null']);
  await apply(row('a', 5));
  expect(await next()).toEqual(['a 3: 11']);
});

test('a result that a slow run sends is taken back by the run that overtakes it', async () => {
  const { output, world, apply, next } = await setUp({ sql: `${sums(TUMBLE)} HAVING sum(v) > 10` });
  await apply(row('a', 11));
  let overtaken;
  const overtake = async (call, proceed) => {
    if (call.name === 'PutRecords' && !overtaken) {
      overtaken = true;
      await apply(row('a', -5));
      vi.advanceTimersByTime(60_000);
      await world.container().emit();
    }
    return proceed();
  };
  onTestFinished(interceptCalls(output.client, overtake));
  expect(await next()).toEqual(['a 1: 11', 'a 2: null']);
});

test('a HAVING that is added retracts a window that was sent before it, at its next row', async () => {
  const { world, apply, next } = await setUp({ sql: sums(TUMBLE) });
  await apply(row('a', 1));
  expect(await next()).toEqual(['a 1: 1']);
  world.groups = { ...world.groups, 'Job.j': { grace: '0s', sql: `${sums(TUMBLE)} HAVING sum(v) > 10` } };
  expect(await next()).toEqual([]);
  await apply(row('a', 1));
  expect(await next()).toEqual(['a 2: null']);
});

test('a batch that is finished under a HAVING since removed retracts what was sent meanwhile', async () => {
  const { input, world, apply, take } = await setUp({ sql: `${sums(TUMBLE)} HAVING sum(v) > 10` }, 'updates');
  await input.put(row('a', 1), 1);
  const batch = await input.take();
  await failingPaneWrites(world).deliver(batch);
  world.groups = { ...world.groups, 'Job.j': { grace: '0s', sql: sums(TUMBLE) } };
  await apply(row('a', 1));
  await world.deliver(batch);
  expect(await take()).toEqual(['a 1: 1', 'a 2: null']);
});

test("a window that waits in a cursor is still sent once the query's exact distinct count is removed", async () => {
  const sql = sums(TUMBLE).replace('k,', 'k, count(DISTINCT v) AS n,');
  const { world, output, apply, next } = await setUp({ sql });
  await apply(row('a', 1));
  const restore = interceptCalls(output.client, ({ name }, proceed) =>
    name === 'PutRecords' ? Promise.reject(awsError('AccessDeniedException')) : proceed(),
  );
  await expect(next().finally(restore)).rejects.toThrow();
  world.groups = { ...world.groups, 'Job.j': { grace: '0s', sql: sums(TUMBLE) } };
  expect([await next(), await next()]).toEqual([['a 1: 1'], []]);
});

test('a late row that changes the leaders retracts the one that fell out, with the rows of the whole window', async () => {
  const { world, emitter, apply, next } = await setUp({ sql: topOf(TUMBLE, 2), metrics: 'total' });
  await apply(row('a', 3), row('b', 2), row('c', 1));
  expect([await next(), await next()]).toEqual([['a 3: 3', 'b 3: 2'], []]);
  await apply(row('c', 5));
  expect(await next()).toEqual(['a 4: 3', 'b 4: null', 'c 4: 6']);
  await apply(row('c', 1));
  expect(await next()).toEqual(['a 5: 3', 'c 5: 7']);
  expect((await world.windows('j')).map(({ key, rows }) => `${key} ${rows}`)).toEqual(['c 5', 'a 5']);
  expect(await world.windows('j', { key: ['a'] })).toMatchObject([{ values: { total: 3 } }]);
  expect(emitter.results.map(({ key, values }) => `${key} ${values[0][1]}`).slice(0, 4)).toEqual([
    'a 3',
    'b 2',
    'c 6',
    'a 3',
  ]);
});

test('a key counts once in a sliding window, whatever stripes and panes it has, and keys that look like them', async () => {
  const sql = `SELECT count(*) AS total FROM (SELECT k, window_start, window_end FROM ${HOP} GROUP BY k, window_start, window_end HAVING count(*) > 0) GROUP BY window_start, window_end`;
  const { input, world, next } = await setUp({ sql, stripes: '3' });
  const keys = Array.from({ length: 30 }, (_, n) => `a${'!'.repeat(n)}`);
  for (const shard of [0, 1, 2])
    await input.put(
      keys.flatMap((k) => [
        { k, t: T0 },
        { k, t: T0 + 5000 },
      ]),
      shard,
    );
  await world.deliver(await input.take());
  expect(await next()).toEqual([' 180: 30', ' 90: 30', ' 90: 30']);
});

test('a window waits until the index lists all its keys', async () => {
  const { world, apply, next } = await setUp({ sql: topOf(TUMBLE, 1) });
  await apply(row('a', 1), row('b', 2));
  const lagging = world.container({
    async intercept({ input }, proceed) {
      const reply = await proceed();
      if (input.IndexName === 'window') reply.output.Items = reply.output.Items.filter(({ pk }) => pk.S !== 'j#b');
      return reply;
    },
  });
  expect([await next(lagging), await next()]).toEqual([['a 1: 1'], ['a 2: null', 'b 2: 2']]);
});

test('a key that one copy of the index lists and another does not yet is found by a second reading', async () => {
  const { world, apply, next } = await setUp({ sql: topOf(TUMBLE, 1) });
  await apply(row('a', 1), row('b', 2));
  const lagging = world.container({
    async intercept({ input }, proceed) {
      const reply = await proceed();
      if (input.IndexName === 'window' && !input.KeyConditionExpression.includes('pk ='))
        reply.output.Items = reply.output.Items.filter(({ pk }) => pk.S !== 'j#b');
      return reply;
    },
  });
  expect(await next(lagging)).toEqual(['a 1: 1']);
  expect([...(await next()), ...(await next())]).toEqual(['a 2: null', 'b 2: 2']);
  const idle = world.container();
  expect(await next(idle)).toEqual([]);
  expect(idle.calls.filter(({ input }) => input.IndexName === 'window')).toEqual([]);
});

test('a top-N is never retracted with the rows that it was sent with, when the query changes', async () => {
  const { world, apply, next } = await setUp({ sql: topOf(TUMBLE, 2) });
  await apply(row('a', 3), row('b', 2));
  expect(await next()).toEqual(['a 2: 3', 'b 2: 2']);
  world.groups = { ...world.groups, 'Job.j': { grace: '0s', sql: topOf(TUMBLE, 1) } };
  expect([await next(), await next()]).toEqual([[], []]);
  await apply(row('a', 1));
  expect(await next()).toEqual(['a 3: 4', 'b 3: null']);
});

test('a top-N is never retracted with the rows that it was sent with, when members come before their pane', async () => {
  const { input, world, apply, next } = await setUp({
    sql: topOf(TUMBLE, 1).replaceAll('sum(v)', 'count(DISTINCT v)'),
  });
  await apply(row('a', 1), row('b', 1));
  expect(await next()).toEqual(['a 2: 1']);
  await input.put(row('b', 2));
  let between;
  const slow = world.container({
    async intercept(call, proceed) {
      if (isPaneWrite(call)) between ??= [await next(), await next()];
      return proceed();
    },
  });
  await slow.deliver(await input.take());
  expect([between, await next()]).toEqual([
    [[], []],
    ['a 3: null', 'b 3: 2'],
  ]);
});

test.each([
  ['tumbling', TUMBLE, 1],
  ['sliding', HOP, 2],
  ['session', "SESSION(TABLE t PARTITION BY k, DESCRIPTOR(t), INTERVAL '5' SECOND)", 1],
])('a HAVING that is added retracts a %s window in the future, if it was sent', async (_, from, windows) => {
  const { world, apply, next } = await setUp({ sql: sums(from) }, 'updates');
  const tomorrow = (k) => ({ k, v: 1, t: T0 + 86_400_000 });
  await apply(tomorrow('a'));
  expect(await next()).toEqual(Array(windows).fill('a 1: 1'));
  world.groups = { ...world.groups, 'Job.j': { grace: '0s', sql: `${sums(from)} HAVING sum(v) > 10` } };
  await next();
  await apply(tomorrow('a'), tomorrow('b'));
  expect(await next()).toEqual(Array(windows).fill('a 2: null'));
});

test('with no time to spare, a top-N over many keys gets further with every pass, and scans nothing', async () => {
  const { world, apply, next } = await setUp({ sql: topOf(TUMBLE, 2) });
  await apply(Array.from({ length: 400 }, (_, n) => row(`k${n}`, n)));
  const container = world.container();
  const sent = [];
  let passes = 0;
  for (; sent.length === 0 && passes < 30; passes++)
    sent.push(...(await next(container, { getRemainingTimeInMillis: () => 1 })));
  expect(sent).toEqual(['k398 400: 398', 'k399 400: 399']);
  expect(passes).toBeGreaterThan(10);
  expect(container.calls.filter(({ name }) => name === 'Scan')).toEqual([]);
});

test('results that outgrow an item are sent whole, and leave no parts behind', async () => {
  const { world, apply, next } = await setUp({ sql: topOf(TUMBLE, 300) });
  await apply(Array.from({ length: 300 }, (_, n) => row(`k${Math.sin(n)}`, n)));
  expect((await next()).length).toBe(300);
  await apply(row('new', 1000));
  expect((await next()).filter((line) => line.endsWith('null'))).toEqual(['k0 301: null']);
  // The one that is left holds the keys that have been sent.
  expect((await world.items()).filter(({ pk }) => pk.S.startsWith('_attachment')).length).toBe(1);
});

test('updates refuses results that span keys', () => {
  expect(() =>
    readApplication({ 'Job.j': { sql: topOf(TUMBLE, 2) }, OutputStream0: { 'sink.emit': 'updates' } }),
  ).toThrow('use final');
});
