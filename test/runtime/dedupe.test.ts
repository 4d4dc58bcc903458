import { DeleteItemCommand } from '@aws-sdk/client-dynamodb';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { dropJob } from '../../lib/cloud/store/drop.js';
import { slices } from '../../lib/core/support/iterate.js';
import { record, records, T0 } from '../support/events.js';
import { kplAggregate } from '../support/kpl.js';
import { onEachStore, useDynalite } from '../support/stores.js';
import { awsError, createWorld, isPaneWrite } from '../support/world.js';

const JOB = { key: 'k', dedupe: 'id', 'aggregate.sum': 'sum(v)' };
const row = (id, v, k = 'a') => ({ id, v, k });
const idItems = async (world) => (await world.items()).filter(({ pk }) => pk.S.startsWith('_id#'));

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

onEachStore((server) => {
  test('rows with one id count once, whichever record, aggregate, key or shard they come in', async () => {
    const world = await createWorld(server, { 'Job.j': JOB, 'Job.all': { ...JOB, dedupe: '' } });
    const { last } = await world.deliver([
      record(1, [row(1, 1), row('1', 100, 'b')]),
      record(2, kplAggregate([row(2, 2), row(2, 100), row(1, 100)])),
      record(1, [row(2, 100), row(3, 4)], { shard: 1 }),
    ]);
    expect([await world.totals('j'), last.ProducerDuplicates]).toEqual([{ a: { sum: 7 } }, 4]);
    expect((await world.totals('all')).a.sum).toBe(307);
  });
});

const server = useDynalite();

test('a row that took its id and then failed is counted by its retry, and not by its duplicate', async () => {
  const world = await createWorld(server, { 'Job.j': JOB });
  const batch = records([row(1, 1), row(2, 2)]);
  const intercept = (call, proceed) => (isPaneWrite(call) ? Promise.reject(awsError('Killed')) : proceed());
  await world.container({ intercept }).deliver(batch);
  await world.deliver([record(1, row(2, 100), { shard: 1 })]);
  await world.deliver(batch.slice(0, 1));
  await world.deliver([...batch, record(3, row(1, 100)), record(4, row(4, 4))]);
  expect(await world.totals('j')).toEqual({ a: { sum: 7 } });
});

test('a row with no id is rejected, and one that is filtered out or rejected takes no id', async () => {
  const world = await createWorld(server, { 'Job.j': { ...JOB, filter: "k == 'a'" } });
  await world.deliver(records([row(null, 1), row('', 1), row(1, 100, 'b'), row(1, 'x'), row(1, 2)]));
  expect(await world.totals('j')).toEqual({ a: { sum: 2 } });
  expect((await world.rejects()).map(({ kind }) => kind)).toEqual(['bad-key', 'bad-key', 'bad-value']);
});

test('a replay counts nothing once the ids have expired, and a drop forgets them', async () => {
  const world = await createWorld(server, { 'Job.j': { ...JOB, 'dedupe.retention': '1h' } });
  const batch = records([row(1, 1), row(1, 100, 'b')]);
  await world.deliver(batch);
  const [{ pk, sk, _ttl }] = await idItems(world);
  expect(_ttl.N * 1000).toBe(T0 + 3_600_000);
  await world.table.client.send(new DeleteItemCommand({ TableName: world.table.name, Key: { pk, sk } }));
  await world.deliver([batch[1], record(3, row(3, 2))]);
  expect(await world.totals('j')).toEqual({ a: { sum: 3 } });
  await dropJob(world.table, 'j');
  expect(await idItems(world)).toEqual([]);
});

test('a record with more ids than an invocation has time for gets further with each retry', async () => {
  const world = await createWorld(server, { 'Job.j': { sql: 'SELECT count(*) AS n FROM t', dedupe: 'id' } });
  const batch = [
    record(
      1,
      Array.from({ length: 1500 }, (_, n) => ({ id: n % 1200 })),
    ),
  ];
  const attempt = async () =>
    (await world.container().deliver(batch, { getRemainingTimeInMillis: () => 1 })).batchItemFailures.length;
  expect([await attempt(), await attempt(), await world.totals('j')]).toEqual([1, 0, { '': { n: 1200 } }]);
});

test('dedupe is fixed, and its retention is not', async () => {
  const world = await createWorld(server, { 'Job.j': JOB });
  const refused = [];
  for (const change of [{}, { 'dedupe.retention': '30d' }, { dedupe: 'id, k' }, { dedupe: '' }]) {
    world.groups = { 'Job.j': { ...JOB, ...change } };
    refused.push((await world.deliver([])).last.PropertiesRefused);
  }
  expect(refused).toEqual([0, 0, 1, 1]);
});

test('ids that differ only past the digits of a double are different ids', async () => {
  const world = await createWorld(server, { 'Job.j': JOB });
  const text = (id, v) => `{"id":${id},"v":${v},"k":"a"}`;
  const ids = ['1234567890123456789', '1234567890123456788', '1234567890123456787'];
  await world.deliver([
    record(1, Buffer.from(`[${text(ids[0], 1)},${text(ids[1], 2)}]`)),
    record(2, Buffer.from(text(ids[2], 4))),
    record(3, Buffer.from(text(`"${ids[1]}"`, 100))),
  ]);
  expect(await world.totals('j')).toEqual({ a: { sum: 7 } });
});

test.each([
  ['one record', (rows) => [record(1, rows)]],
  ['a small record and a large one', (rows) => [record(1, rows.slice(0, 10)), record(2, rows.slice(10))]],
  ['many records', (rows) => records(slices(rows, 100))],
])('a retry of %s reads only the ids that it has time for, and goes on from there', async (_, recordsOf) => {
  const world = await createWorld(server, { 'Job.j': { sql: 'SELECT count(*) AS n FROM t', dedupe: 'id' } });
  let batch = recordsOf(Array.from({ length: 3400 }, (_, n) => ({ id: n % 3200 })));
  await world.deliver([record(1, [{ id: 5 }, { id: 2500 }], { shard: 1 })]);
  const intercept = (call, proceed) => (isPaneWrite(call) ? Promise.reject(awsError('Killed')) : proceed());
  await world.container({ intercept }).deliver(batch);
  for (let tries = 0; batch.length > 0; tries++) {
    expect(tries).toBeLessThan(8);
    const container = world.container();
    const [failure] = (await container.deliver(batch, { getRemainingTimeInMillis: () => 1 })).batchItemFailures;
    expect(container.calls.filter(({ name }) => name === 'BatchGetItem').length).toBeLessThan(13);
    batch = batch.filter(({ kinesis }) => failure && kinesis.sequenceNumber >= failure.itemIdentifier);
  }
  expect(await world.totals('j')).toEqual({ '': { n: 3200 } });
});
