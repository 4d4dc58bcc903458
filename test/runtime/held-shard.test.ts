import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { dropJob } from '../../lib/cloud/store/drop.js';
import { records, T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { awsError, createWorld, isPaneWrite } from '../support/world.js';

const server = useDynalite();
const COUNT = { key: 'k', 'aggregate.n': 'count' };
const batch = records([{ k: 'a' }, { k: 'poison' }, { k: 'a' }]);

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

/** One pane of the job `bad` can never be written. `deliver` gives whether the batch got through. */
async function heldShard() {
  const world = await createWorld(server, { 'Job.bad': COUNT, 'Job.good': COUNT });
  const container = world.container({
    intercept: (call, proceed) =>
      isPaneWrite(call) && call.input.Key.pk.S === 'bad#poison'
        ? Promise.reject(awsError('ValidationException'))
        : proceed(),
  });
  const deliver = async (afterSeconds, some = batch) => {
    vi.advanceTimersByTime(afterSeconds * 1000);
    return (await container.deliver(some)).batchItemFailures.length === 0;
  };
  expect([await deliver(0), await deliver(600)]).toEqual([false, false]);
  world.groups = { 'Job.good': COUNT };
  return { world, container, deliver };
}

test('a removed job has three tries and a minute to finish its batch, and then frees the shard', async () => {
  const { world, container, deliver } = await heldShard();
  const tries = [await deliver(1), await deliver(1), await deliver(1), await deliver(1), await deliver(60)];
  expect(tries).toEqual([false, false, false, false, true]);
  expect(await world.totals('good')).toEqual({ a: { n: 2 }, poison: { n: 1 } });
  expect(container.warnings).toEqual([expect.stringMatching(/bad had not finished a batch when it was removed/)]);

  world.groups = { 'Job.good': COUNT, 'Job.bad': { ...COUNT, filter: "k != 'poison'" } };
  expect(await deliver(1, [...batch, ...records([{ k: 'b' }, { k: 'poison' }], { from: 4 })])).toBe(true);
  expect(await world.totals('bad')).toEqual({ a: { n: 2 }, b: { n: 1 } });
});

test('a long pause is not three tries, so a removed job still finishes once its fault has passed', async () => {
  const { world, deliver } = await heldShard();
  expect([await deliver(1), await deliver(3600)]).toEqual([false, false]);
  await world.deliver(batch);
  expect(await world.totals('bad')).toEqual({ a: { n: 2 }, poison: { n: 1 } });
});

test('dropping the job frees the shard at once', async () => {
  const { world, deliver } = await heldShard();
  await dropJob(world.table, 'bad');
  expect(await deliver(0)).toBe(true);
  expect(await world.totals('good')).toEqual({ a: { n: 2 }, poison: { n: 1 } });
});
