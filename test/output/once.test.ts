import { expect, test } from 'vitest';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createTestStream } from '../support/streams.js';
import { awsError, isWrite } from '../support/world.js';
import { at, createDelivering, TUMBLE, useClock } from './delivering.js';

useClock();
const [dynamodb, kinesis] = [useDynalite(), useKinesalite()];
const OVER = 'SELECT k, sum(v) AS total FROM input GROUP BY k HAVING sum(v) > 10';

async function alerting(job, pairs = {}) {
  const stream = await createTestStream(kinesis);
  const output = { connector: 'kinesis', ...stream.pairs, 'sink.once': 'true', ...pairs };
  return { take: stream.takeJson, ...(await createDelivering(dynamodb, job, output)) };
}

test.each(['final', 'updates'])(
  'with %s, a threshold alerts each time that it is crossed, under a new id',
  async (emit) => {
    const { add, take } = await alerting(OVER, { 'sink.emit': emit, 'sink.format': 'result' });
    for (const v of [6, 6, 6, 6, -20, -1, 9, 1]) await add({ k: 'a', v });
    const alerts = await take();
    expect(alerts.map(({ rows, values }) => [rows, values.total])).toEqual([
      [2, 12],
      [7, 12],
    ]);
    expect(alerts[0].id).not.toBe(alerts[1].id);
  },
);

test('a late row sends no correction of a window or of a session', async () => {
  const windows = await alerting(`SELECT window_start, count(*) AS n FROM ${TUMBLE} GROUP BY window_start, window_end`);
  const sessions = await alerting({ time: 't', 'window.type': 'session', 'window.gap': '10s' });
  for (const { add } of [windows, sessions]) for (const seconds of [20, 12, 29, 70]) await add({ t: at(seconds) });
  expect(await windows.take()).toEqual([0, 60].map((seconds) => ({ window_start: at(seconds), n: 1 })));
  expect(await sessions.take()).toEqual(
    [20, 70].map((seconds) => ({ start: at(seconds), end: at(seconds + 10), rows: 1 })),
  );
});

test('wherever a pass dies, the alert is sent, and a repeat is the same though rows have come', async () => {
  const counts = new Set();
  for (let writes = 1; ; writes++) {
    const { container, world, eventOf, add, pass, take } = await alerting(OVER, { 'sink.format': 'result' });
    await container.handler(eventOf([{ k: 'a', v: 11 }]));
    let left = writes;
    const dying = world.container({
      intercept: (call, proceed) =>
        left <= 0 || (isWrite(call) && --left === 0) ? Promise.reject(awsError('Killed')) : proceed(),
    });
    const hasDied = await pass(dying).then(
      () => false,
      () => true,
    );
    await add({ k: 'a', v: 1 });
    const [first, ...repeats] = await take();
    expect([11, 12]).toContain(first.values.total);
    expect(repeats).toEqual(repeats.map(() => first));
    counts.add(repeats.length);
    if (!hasDied) break;
  }
  expect(counts).toEqual(new Set([0, 1]));
});

test('a result that was chosen while the output was broken is sent, though it has stopped qualifying since', async () => {
  const { add, world, take } = await alerting(OVER);
  const working = world.groups['Output.o'];
  world.groups['Output.o'] = { ...working, 'stream.name': 'missing' };
  await expect(add({ k: 'a', v: 11 })).rejects.toThrow('Output.o');
  world.groups['Output.o'] = working;
  await add({ k: 'a', v: -5 });
  await add({ k: 'a', v: 7 });
  expect(await take()).toEqual([11, 13].map((total) => ({ k: 'a', total })));
});

test('a session alerts once, though a late row moves its start while it is going out', async () => {
  const job = { time: 't', 'window.type': 'session', 'window.gap': '10s' };
  const { add, world, eventOf, take } = await alerting(job, { 'sink.emit': 'updates' });
  const late = [{ t: at(4) }];
  const slow = world.container({
    async intercept({ input }, proceed) {
      if (late.length > 0 && JSON.stringify(input).includes('_once#')) await add(...late.splice(0));
      return proceed();
    },
  });
  await slow.handler(eventOf([{ t: at(5) }], 1));
  await add({ t: at(6) });
  expect(await take()).toEqual([{ start: at(4), end: at(15), rows: 2 }]);
});
