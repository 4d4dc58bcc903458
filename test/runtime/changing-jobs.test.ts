import { afterEach, expect, test, vi } from 'vitest';
import { dropJob } from '../../lib/cloud/store/drop.js';
import { records, span } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld, isPaneWrite } from '../support/world.js';

const server = useDynalite();
const JOB = { key: 'k', time: 't', 'window.type': 'tumbling', 'window.size': '1m', 'aggregate.sum': 'sum(v)' };
const row = (v) => ({ k: 'a', other: 'b', t: 0, v });

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

test('a filter, a new aggregate and a new job take effect while running', async () => {
  const world = await createWorld(server, { 'Job.j': JOB });
  await world.deliver(span(1, 2, row));
  world.groups = {
    'Job.j': { ...JOB, 'window.size': '60s', filter: 'v != `3`', 'aggregate.high': 'max(v)' },
    'Job.new': JOB,
  };
  expect((await world.deliver(span(3, 4, row))).last.PropertiesRefused).toBe(0);
  expect(await world.totals('j')).toEqual({ a: { sum: 7, high: 4 } });
  expect(await world.totals('new')).toEqual({ a: { sum: 7 } });
});

test('a replay skips what came before a job began, for every item alike', async () => {
  const world = await createWorld(server, { 'Job.j': JOB });
  const ownKey = (v) => ({ ...row(v), k: v });
  await world.deliver(span(1, 2, ownKey));
  world.groups = { 'Job.j': JOB, 'Job.new': JOB };
  await world.deliver(span(3, 3, ownKey));
  await world.container().deliver(span(1, 4, ownKey));
  expect(await world.totals('new')).toEqual({ 3: { sum: 3 }, 4: { sum: 4 } });
});

test('a job that is added during a replay begins after it, whichever of two mappings comes first', async () => {
  const world = await createWorld(server, { 'Job.j': JOB });
  const parity = (v) => ({ ...row(v), k: v % 2 });
  await world.deliver(span(1, 10, parity));
  world.groups = { ...world.groups, 'Job.new': JOB };
  for (const [first, last] of [
    [1, 2],
    [11, 11],
    [3, 12],
  ])
    await world.deliver(span(first, last, parity));
  expect(await world.totals('new')).toEqual({ 0: { sum: 12 }, 1: { sum: 11 } });
});

test('a replay does not undo a filter that has been lifted', async () => {
  const world = await createWorld(server, { 'Job.j': { ...JOB, filter: 'v < `3`' } });
  await world.deliver(span(1, 4, row));
  world.groups = { 'Job.j': JOB };
  await world.deliver(span(1, 5, row));
  expect(await world.totals('j')).toEqual({ a: { sum: 1 + 2 + 5 } });
});

test.each([
  ['key', { 'Job.j': { ...JOB, key: 'other' } }],
  ['time', { 'Job.j': { ...JOB, time: 'v' } }],
  ['time.zone', { 'Job.j': { ...JOB, 'time.zone': 'Asia/Tokyo' } }],
  ['window.size', { 'Job.j': { ...JOB, 'window.size': '1s' } }],
  ['explode', { 'Job.j': { ...JOB, 'explode.x': '[v, v]' } }],
  ['stripes', { 'Job.j': { ...JOB, stripes: '2' } }],
  ['code.version', { 'Job.j': { ...JOB, 'code.version': '2' } }],
  ['aggregate.sum', { 'Job.j': { ...JOB, 'aggregate.sum': 'max(v)' } }],
  ['format', { 'Job.j': JOB, InputStream0: { format: 'text' } }],
])('a change of %s is refused, in a cold container too', async (key, groups) => {
  const world = await createWorld(server, { 'Job.j': JOB });
  await world.deliver(span(1, 2, row));
  world.groups = groups;
  const cold = world.container();
  await cold.deliver(span(3, 3, row));
  expect(cold.last.PropertiesRefused).toBe(1);
  expect(cold.warnings.join()).toMatch(new RegExp(`/${key} is .*give the job a new name`));
  expect(await world.totals('j')).toEqual({ a: { sum: 6 } });
});

test("an aggregate's name keeps its meaning after it is removed", async () => {
  const world = await createWorld(server, { 'Job.j': JOB });
  await world.deliver(span(1, 1, row));
  world.groups = { 'Job.j': { ...JOB, 'aggregate.sum': '' } };
  expect((await world.deliver(span(2, 2, row))).last.PropertiesRefused).toBe(0);
  world.groups = { 'Job.j': { ...JOB, 'aggregate.sum': 'count' } };
  expect((await world.deliver(span(3, 3, row))).last.PropertiesRefused).toBe(1);
});

test('the last good properties run through a typo or an outage, and hold no secret', async () => {
  const keys = {
    'aws.credentials.provider.basic.accesskeyid': 'local',
    'aws.credentials.provider.basic.secretkey': 'hush',
  };
  const world = await createWorld(server, { 'Job.j': JOB, OutputTable0: keys, Mine: { token: 'hush' } });
  await world.deliver(span(1, 1, row));
  expect(JSON.stringify(await world.items())).not.toContain('hush');

  world.groups = { 'Job.j': { ...JOB, 'window.size': '1 mm' } };
  expect((await world.deliver(span(2, 2, row))).last.PropertiesRefused).toBe(1);
  await world.container().deliver(span(3, 3, row));

  vi.stubEnv('WINDROW_TABLE', world.table.name);
  vi.stubEnv('AWS_ENDPOINT_URL', server.endpoint);
  const cold = world.container({ fetch: () => Promise.reject(new Error('SSM is down')) });
  await cold.deliver(span(4, 4, row));
  expect(cold.warnings.join()).toContain('SSM is down');
  expect(await world.totals('j')).toEqual({ a: { sum: 10 } });

  world.groups = { 'Job.j': JOB };
  expect((await world.deliver(span(5, 5, row))).last.PropertiesRefused).toBe(0);
});

test('with no good properties anywhere, the batch waits', async () => {
  const world = await createWorld(server, { 'Job.j': { ...JOB, kye: 'k' } });
  const container = world.container({ maxAgeMs: 60_000 });
  await expect(container.deliver(span(1, 2, row))).rejects.toThrow('the nearest is key');
  expect(container.last.PropertiesRefused).toBe(1);
  world.groups = { 'Job.j': JOB };
  await container.deliver(span(1, 2, row));
  expect(await world.totals('j')).toEqual({ a: { sum: 3 } });
});

test('a container reads its source once in 45 to 60 seconds, even while that fails', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const world = await createWorld(server, { 'Job.j': JOB });
  await world.deliver(span(1, 1, row));
  const readAtMs = [];
  const fetch = async () => {
    if (readAtMs.push(Date.now()) > 2) throw new Error('throttled');
    return { groups: world.allGroups(), ignored: [] };
  };
  const container = world.container({ fetch, maxAgeMs: 60_000 });
  for (let step = 0; step < 60; step++) {
    await container.deliver([]);
    vi.advanceTimersByTime(5000);
  }
  const gapsMs = readAtMs.slice(1).map((timeMs, index) => timeMs - readAtMs[index]);
  expect(gapsMs.length).toBeGreaterThan(3);
  expect(gapsMs.filter((gapMs) => gapMs < 45_000 || gapMs > 60_000)).toEqual([]);
});

test('a container follows what another has read, without waiting for its own refresh', async () => {
  const world = await createWorld(server, { 'Job.j': JOB });
  const slow = world.container({ maxAgeMs: Infinity });
  await slow.deliver(span(1, 1, row));
  world.groups = { 'Job.j': JOB, 'Job.new': JOB };
  await world.deliver(span(2, 2, row));
  await slow.deliver(span(3, 3, row));
  expect(await world.totals('new')).toEqual({ a: { sum: 5 } });
});

test("a drop deletes one job's items, and its writes in flight cannot reach the job that takes its name", async () => {
  const world = await createWorld(server, { 'Job.j': JOB, 'Job.j2': JOB });
  await world.deliver(records([row(1), 'bad']));
  const keyed = (k, v) => ({ ...row(v), k });
  let replaced;
  const replace = async () => {
    expect(await dropJob(world.table, 'j')).toBe(2);
    world.groups = { 'Job.j': { ...JOB, 'aggregate.sum': 'count' }, 'Job.j2': JOB };
    await world.container().deliver(records([keyed('a', 1)], { shard: 1 }));
  };
  const stale = world.container({
    maxAgeMs: Infinity,
    async intercept(call, proceed) {
      if (isPaneWrite(call)) replaced ??= replace();
      await replaced;
      return proceed();
    },
  });
  const batch = records([keyed('a', 100), keyed('b', 100)], { from: 3 });
  expect((await stale.deliver(batch)).batchItemFailures.length).toBe(1);
  expect(await world.totals('j')).toEqual({ a: { sum: 1 } });
  await stale.deliver(batch);
  expect(await world.totals('j')).toEqual({ a: { sum: 2 }, b: { sum: 1 } });
  expect(await world.totals('j2')).toEqual({ a: { sum: 102 }, b: { sum: 100 } });
  expect((await world.rejects()).map(({ job }) => job)).toEqual(['j2']);
});

test('final output that no emit function would serve says that it needs a deploy', async () => {
  vi.stubEnv('WINDROW_EMITTER', 'false');
  const world = await createWorld(server, { 'Job.j': { ...JOB, metrics: 'sum' } });
  expect((await world.deliver(span(1, 1, row))).warnings.join()).toContain('needs a deploy');
});

test('when old definitions have filled the catalog, the last good properties go on running', async () => {
  const world = await createWorld(server, {});
  const refused = [];
  for (const number of [1, 2, 3, 4]) {
    world.groups = { 'Job.j': JOB, [`Job.large${number}`]: { filter: `'${'x'.repeat(90_000)}'` } };
    refused.push((await world.deliver(span(number, number, row))).last.PropertiesRefused);
  }
  expect(refused).toEqual([0, 0, 0, 1]);
  expect(await world.totals('j')).toEqual({ a: { sum: 10 } });
});
