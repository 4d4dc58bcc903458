import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { range } from '../../lib/core/support/iterate.js';
import { T0 } from '../support/events.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createEmitting } from './emitting.js';

const [dynamodb, kinesis] = [useDynalite(), useKinesalite()];
const HOUR = 3_600_000;
const usersBy = (from, rest = '') =>
  `SELECT k, count(DISTINCT u) AS users FROM ${from} GROUP BY k${from === 't' ? '' : ', window_start, window_end'} ${rest}`;
const HOURLY = "TUMBLE(TABLE t, DESCRIPTOR(t), INTERVAL '1' HOUR)";
const SLIDING = "HOP(TABLE t, DESCRIPTOR(t), INTERVAL '1' HOUR, INTERVAL '2' HOUR)";
const SESSIONS = "SESSION(TABLE t PARTITION BY k, DESCRIPTOR(t), INTERVAL '1' HOUR)";
const TOP = 'QUALIFY RANK() OVER (PARTITION BY window_start, window_end ORDER BY count(*) DESC) <= 2';
const visits = (k, from, count, hoursAgo = 5) => range(count).map((n) => ({ k, u: from + n, t: T0 - hoursAgo * HOUR }));

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

/** An invocation has time for a hundred pages of members, of `pageSize` each, and is then killed. */
async function setUp(sql, { emit = 'final', pageSize = 1 } = {}) {
  const emitting = await createEmitting(dynamodb, kinesis, { grace: '0s', sql });
  const { world, output } = emitting;
  world.groups.OutputStream0 = { ...output.pairs, 'sink.emit': emit };
  let pages = 0;
  const container = world.container({
    intercept({ input }, proceed) {
      if (pages > 100) throw new Error('Task timed out');
      if (!input.ExpressionAttributeValues?.[':pk']?.S.startsWith('_members#')) return proceed();
      pages++;
      return proceed({ ...input, Limit: pageSize });
    },
  });
  const context = { getRemainingTimeInMillis: () => (100 - pages) * 400 };
  const invoke = async (call) => {
    pages = 0;
    vi.advanceTimersByTime(1000);
    const response = await call(context);
    const sent = (await output.takeJson()).map(({ key, rows, values }) => `${key} ${rows}: ${values?.users}`);
    return { response, sent };
  };
  const pass = async () => (await invoke(() => container.emit({}, context))).sent;
  return { ...emitting, pass, deliver: (batch) => invoke(() => container.deliver(batch, context)) };
}

async function sentIn(passes, pass) {
  const sent = [];
  for (const _ of range(passes)) sent.push(...(await pass()));
  return sent;
}

test('200 windows that each take a hundredth of an invocation come out over three passes, and other keys in the first', async () => {
  const { apply, pass } = await setUp(usersBy(HOURLY), { pageSize: 10 });
  await apply([...range(200).flatMap((hour) => visits('a', 0, 2, hour + 1)), ...visits('b', 0, 1)]);
  const first = await pass();
  expect(first).toContain('b 1: 1');
  expect(first.length).toBeGreaterThan(50);
  expect([...first, ...(await sentIn(3, pass))].sort()).toEqual([...Array(200).fill('a 2: 2'), 'b 1: 1']);
});

test.each([
  ['a total', usersBy('t'), ['a 240: 180']],
  ['tumbling windows with HAVING', usersBy(HOURLY, 'HAVING count(DISTINCT u) > 5'), ['a 120: 120', 'a 120: 120']],
  ['sliding windows', usersBy(SLIDING), ['a 120: 120', 'a 240: 180', 'a 120: 120']],
  ['a session', usersBy(SESSIONS), ['a 240: 180']],
  ['a top-N', usersBy(HOURLY, TOP), ['a 120: 120', 'a 120: 120']],
])('in %s, a count that takes several invocations goes on, and leaves nothing behind', async (_, sql, expected) => {
  const { world, apply, pass } = await setUp(sql);
  await apply([...visits('a', 0, 120, 6), ...visits('a', 60, 120, 5)]);
  expect(await pass()).toEqual([]);
  expect(await sentIn(4, pass)).toEqual(expected);
  expect((await world.items()).filter(({ pk }) => /^_(count|attachment)#/.test(pk.S))).toEqual([]);
});

test.each(['', 'HAVING count(*) > 1'])(
  'a key that keeps getting rows is sent as it was when its count began: %s',
  async (having) => {
    const { apply, pass } = await setUp(usersBy('t', having));
    await apply(visits('a', 0, 100));
    const sent = [];
    for (const round of range(5)) {
      sent.push(...(await pass()));
      await apply(visits('a', 100 + round, 1));
    }
    // Members are written before their pane, so a count may be ahead of its rows, and never behind them.
    const counts = sent.map((line) => line.match(/\d+/g).map(Number));
    expect(counts.length).toBeGreaterThan(0);
    expect(counts.filter(([rows, users]) => users < rows)).toEqual([]);
    expect((await sentIn(5, pass)).at(-1)).toBe('a 105: 105');
  },
);

test('updates go on with a count on each retry, for each key in turn, while another shard adds rows', async () => {
  const { input, apply, output, deliver } = await setUp(usersBy('t'), { emit: 'updates' });
  await input.put([...visits('a', 0, 100), ...visits('b', 0, 100)], 1);
  const batch = await input.take();
  const sent = [];
  let tries = 0;
  for (let isDone = false; !isDone; tries++) {
    expect(tries).toBeLessThan(8);
    const outcome = await deliver(batch);
    sent.push(...outcome.sent);
    isDone = outcome.response.batchItemFailures.length === 0;
    await apply(visits('a', 0, 1));
    await output.takeJson();
  }
  expect([tries > 1, sent]).toEqual([true, ['a 100: 100', 'b 100: 100']]);
});
