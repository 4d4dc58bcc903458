import { afterEach, expect, test, vi } from 'vitest';
import { backfill } from '../backfill/support.js';
import { awsError } from '../support/world.js';
import { HOUR_MS, row, SUMS, useVerifying } from './verifying.js';

const setUp = useVerifying();
afterEach(() => vi.useRealTimers());

/** The job `j` is added once another has counted `rows`. */
async function addedAfter(rows) {
  const it = await setUp(SUMS);
  const { 'Job.j': job, ...resources } = it.world.groups;
  it.world.groups = { ...resources, 'Job.other': SUMS };
  await it.apply(rows);
  it.world.groups = { ...resources, 'Job.j': job };
  return it;
}

test('it checks nothing after a backfill from the stream was killed before its first write of rows', async () => {
  const it = await addedAfter([row('a', 0, 1)]);
  await it.apply([row('a', 0, 2)]);
  const intercept = ({ input }, proceed) =>
    input.Item?.pk.S.startsWith('_segment') ? Promise.reject(awsError('Killed')) : proceed();
  await expect(backfill(it.world, 'stream', { intercept })).rejects.toThrow('Killed');
  expect(await it.verify()).toMatchObject({ code: 5, stderr: expect.stringContaining('did not finish') });
  await backfill(it.world, 'stream');
  expect([(await it.verify()).code, await it.world.totals('j')]).toEqual([0, { a: { sum: 3 } }]);
});

test('it says that a change may explain a difference in rows that only a backfill counted', async () => {
  const it = await addedAfter([row('a', 0, 5), row('a', 0, -1)]);
  await backfill(it.world, 'stream');
  it.world.groups = { ...it.world.groups, 'Job.j': { ...SUMS, filter: 'v > `0`' } };
  await it.apply([row('a', 0, 2)]);
  expect((await it.verify()).lines).toMatchObject([
    { table: { sum: 6 }, stream: { sum: 7 }, notes: [expect.stringContaining('was changed')] },
  ]);
});

test('first and last agree after a record that was rejected whole has been retried', async () => {
  const it = await setUp({ ...SUMS, 'aggregate.first': 'first(v)', 'aggregate.last': 'last(v)' });
  await it.put([[row('a', 0, 1), row('a', 0, 2)]]);
  await it.world.container({ code: { transform: () => JSON.parse('') } }).deliver(await it.input.take());
  await backfill(it.world, 'rejects');
  expect(await it.world.totals('j')).toEqual({ a: { sum: 3, first: 1, last: 2 } });
  expect(await it.verify()).toMatchObject({ code: 0, lines: [] });

  const stored = (await it.world.items()).find(({ pk }) => pk.S === 'j#a')['_v.last'].S;
  await it.update('j#a', 'total', 'SET #a = :v', { '#a': '_v.last' }, { ':v': { S: stored.replace(/2$/, '1') } });
  expect((await it.verify()).lines).toMatchObject([{ differing: ['last'] }]);
});

test('it names the shards whose records have long been waiting, whether or not they have had a batch', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() });
  const it = await setUp(SUMS, { shards: 3 });
  for (const shard of [0, 1]) await it.input.put(row('a', 0), shard);
  await it.world.deliver(await it.input.take());
  for (const shard of [1, 2]) await it.input.put(row('a', 0), shard);
  expect((await it.verify()).stderr).toBe('Checked 1 window against 2 records; none differs.\n');
  vi.setSystemTime(Date.now() + HOUR_MS);
  expect((await it.verify()).stderr).toMatch(/behind on 2 of the shards of InputStream0, and on shardId-0+[12] since/);
});
