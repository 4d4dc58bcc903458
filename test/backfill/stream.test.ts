import { setTimeout as sleep } from 'node:timers/promises';
import { MergeShardsCommand, PutRecordsCommand, SplitShardCommand } from '@aws-sdk/client-kinesis';
import { expect, test } from 'vitest';
import { readShard } from '../../lib/cloud/aws/read-shard.js';
import { planBackfill } from '../../lib/cloud/backfill/backfill.js';
import { readBackfillHistory } from '../../lib/cloud/backfill/history.js';
import { readCatalog, readDefinition } from '../../lib/cloud/store/catalog.js';
import { dropJob } from '../../lib/cloud/store/drop.js';
import { listProgress, writeProgress } from '../../lib/cloud/store/progress.js';
import { jobOf } from '../../lib/core/catalog/definition.js';
import { shardOf } from '../../lib/core/records/shard.js';
import { collect } from '../../lib/core/support/iterate.js';
import { useFolder } from '../support/cli.js';
import { KAFKA_INPUT } from '../support/events.js';
import { interceptCalls } from '../support/intercept.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createTestStream } from '../support/streams.js';
import { awsError, createWorld, isPaneWrite } from '../support/world.js';
import {
  backfill,
  itemsStarting,
  killAtEachWrite,
  QUICK,
  requestOf,
  rowsOf,
  SUM,
  storedTotal,
  totalOf,
} from './support.js';

const [dynamo, kinesis, folder] = [useDynalite(), useKinesalite(), useFolder()];

async function putAll(stream, rows) {
  const shards = await stream.openShards();
  for (const [index, row] of rows.entries()) await stream.put(row, shards[index % shards.length]);
  return stream.take();
}

async function reshard(stream, command, openAfterwards) {
  await stream.client.send(command);
  while ((await stream.openShards()).length !== openAfterwards) await sleep(20);
  // kinesalite gives new shards sequence numbers from the next second.
  await sleep(1100);
}

/** The job `old` has run from the start, and `j` has just been added to the properties. */
async function worldOn(stream, past, job = SUM, others = {}) {
  const world = await createWorld(dynamo, { InputStream0: stream.pairs, 'Job.old': SUM, ...others });
  if (past.length > 0) await world.deliver(past);
  world.groups = { ...world.groups, 'Job.j': job };
  return world;
}

test('through a split and a merge, the backfill and the handler read every record once between them', async () => {
  const stream = await createTestStream(kinesis);
  const rows = rowsOf(0, 19);
  const past = await putAll(stream, rows.slice(0, 3));
  const [{ ShardId: ShardToSplit }] = await stream.openShards();
  const split = { StreamName: stream.name, ShardToSplit, NewStartingHashKey: String(2n ** 127n) };
  await reshard(stream, new SplitShardCommand(split), 2);
  past.push(...(await putAll(stream, rows.slice(3, 9))));
  const world = await worldOn(stream, past);
  await world.deliver(await putAll(stream, rows.slice(9, 10)));
  const lagging = await putAll(stream, rows.slice(10, 14));
  const [ShardToMerge, AdjacentShardToMerge] = (await stream.openShards()).map(({ ShardId }) => ShardId);
  await reshard(stream, new MergeShardsCommand({ StreamName: stream.name, ShardToMerge, AdjacentShardToMerge }), 1);
  lagging.push(...(await putAll(stream, rows.slice(14, 17))));

  await backfill(world, 'stream');
  await world.deliver([...past, ...lagging, ...(await putAll(stream, rows.slice(17)))]);
  expect([await storedTotal(world), await storedTotal(world, 'old')]).toEqual([totalOf(rows), totalOf(rows)]);
  expect((await backfill(world, 'stream')).records).toBe(0);
  const history = await readBackfillHistory(world.table, jobOf(await readDefinition(world.table, 'j')));
  expect([history.isFlushed, [...history.shards.values()].map(({ isComplete }) => isComplete)]).toEqual([
    true,
    [true, true, true, true],
  ]);
});

test('records from before the mapping started are added, though no batch has reached the table', async () => {
  const stream = await createTestStream(kinesis, 2);
  const rows = rowsOf(0, 7);
  const neverDelivered = await putAll(stream, rows.slice(0, 5));
  const world = await worldOn(stream, []);
  expect(await planBackfill(requestOf(world, 'stream'))).toMatchObject({ rows: 5, panes: 1, share: 1 });
  expect(await world.items()).toEqual([]);
  await backfill(world, 'stream');
  expect(await storedTotal(world)).toEqual(totalOf(rows.slice(0, 5)));
  // The job changes before its first batch, which also brings a record that the backfill has read.
  world.groups = { ...world.groups, 'Job.j': { ...SUM, filter: 'v > `0`' } };
  await world.deliver([neverDelivered.at(-1), ...(await putAll(stream, rows.slice(5)))]);
  expect(await storedTotal(world)).toEqual(totalOf(rows));
});

test('a batch in flight without the job, and a container with older properties, lose nothing', async () => {
  const stream = await createTestStream(kinesis);
  const rows = rowsOf(0, 8);
  const all = await putAll(stream, rows);
  const world = await worldOn(stream, all.slice(0, 2));
  const { 'Job.j': _, ...older } = world.allGroups();
  let running;
  const intercept = async (call, proceed) => {
    if (isPaneWrite(call)) running ??= backfill(world, 'stream');
    await running;
    return proceed();
  };
  const slow = world.container({ intercept, maxAgeMs: 1e9, fetch: () => ({ groups: older, ignored: [] }) });
  expect((await slow.deliver(all.slice(2, 5))).batchItemFailures).toEqual([]);
  expect(await storedTotal(world)).toEqual(totalOf(rows.slice(0, 5)));
  expect((await slow.deliver(all.slice(3))).batchItemFailures).toEqual([]);
  expect([await storedTotal(world), await storedTotal(world, 'old')]).toEqual([totalOf(rows), totalOf(rows)]);
});

test('it stops where the job first began, though the job has changed since, and leaves idle times alone', async () => {
  const stream = await createTestStream(kinesis, 2);
  const rows = rowsOf(0, 5);
  const world = await worldOn(stream, await putAll(stream, rows.slice(0, 4)));
  await world.deliver(await putAll(stream, rows.slice(4, 5)));
  world.groups = { ...world.groups, 'Job.j': { ...SUM, filter: 'v > `0`' } };
  await world.deliver(await putAll(stream, rows.slice(5)));
  const idleTimes = async () => (await listProgress(world.table)).map(({ updatedMs }) => updatedMs);
  const before = await idleTimes();
  await backfill(world, 'stream');
  expect([await storedTotal(world), await idleTimes()]).toEqual([totalOf(rows), before]);
});

test('a job that release 0.1 began is refused, and so is a Kafka topic', async () => {
  const stream = await createTestStream(kinesis);
  const world = await worldOn(stream, await putAll(stream, rowsOf(0, 1)));
  const [seen] = await listProgress(world.table);
  const { first: _, ...entry } = seen.jobs[1];
  await writeProgress(world.table, shardOf(seen.stream, seen.shard), seen, { jobs: { 1: entry } });
  await expect(backfill(world, 'stream', { job: 'old' })).rejects.toThrow(/Release 0.1 began the job old/);

  const InputStream0 = KAFKA_INPUT;
  const kafka = await createWorld(dynamo, { InputStream0, 'Job.j': SUM });
  await expect(backfill(kafka, 'stream')).rejects.toThrow(/is a Kafka topic/);
});

test.each([
  ['a plain job', {}],
  ['a job with dedupe and flush', { dedupe: 'v', flush: '1s' }],
])('%s ends exact after a kill at any write and two more runs at once', async (_, extra) => {
  const stream = await createTestStream(kinesis, 2);
  const rows = rowsOf(0, 4, (n) => ({ k: `k${n % 2}` }));
  const repeats = extra.dedupe ? [rows[0], rows[4]] : [];
  const past = await putAll(stream, [...rows.slice(0, 4), 'junk', ...repeats]);
  const live = await putAll(stream, rows.slice(4));
  let worlds = 0;
  const prepare = () =>
    worldOn(stream, past, { ...SUM, ...extra }, { OutputTable0: { journal: `file://${folder.path}/${worlds++}` } });
  const finish = async (world, count) => {
    await world.deliver(live);
    await Promise.all([backfill(world, 'stream'), backfill(world, 'stream')]);
    if (extra.flush) await world.container().emit({});
    const rejects = (await world.rejects()).filter(({ job }) => job === 'j');
    const leftOver = [...(await itemsStarting(world, '_segment')), ...(await itemsStarting(world, '_backfill'))];
    expect([await storedTotal(world), rejects.length, leftOver], `write ${count}`).toEqual([totalOf(rows), 1, []]);
  };
  const writes = await killAtEachWrite(prepare, 'stream', finish, { first: extra.dedupe ? 2 : 1, step: 2 });
  expect(writes).toBeGreaterThan(15);
});

test('changed windows are sent as updates and again as final, and a drop leaves nothing', async () => {
  const [stream, updates, final] = [
    await createTestStream(kinesis),
    await createTestStream(kinesis),
    await createTestStream(kinesis),
  ];
  const rows = rowsOf(0, 2, () => ({ t: '2026-01-05T10:00:00Z' }));
  const job = { ...SUM, time: 't', 'window.type': 'tumbling', 'window.size': '1m', grace: '0s' };
  const world = await worldOn(stream, await putAll(stream, [...rows.slice(0, 2), 'junk']), job);
  world.groups.OutputStream0 = { ...updates.pairs, 'sink.emit': 'updates', 'sink.jobs': 'j' };
  world.groups.OutputStream1 = { ...final.pairs, 'sink.emit': 'final', 'sink.jobs': 'j' };
  await world.deliver(await putAll(stream, rows.slice(2)));
  const sums = async (output) => (await output.takeJson()).map(({ values }) => values.sum);
  await world.container().emit({});
  await backfill(world, 'stream');
  await world.container().emit({});
  expect([await sums(updates), await sums(final)]).toEqual([
    [4, 7],
    [4, 7],
  ]);
  await dropJob(world.table, 'j');
  expect((await world.items()).filter(({ pk, sk }) => /^j#|#j$/.test(pk.S) || sk.S.startsWith('j#'))).toEqual([]);
});

test('properties that are not the deployed ones never change the catalog, and local ones change only the job', async () => {
  const stream = await createTestStream(kinesis);
  const world = await worldOn(stream, await putAll(stream, rowsOf(0, 1)));
  const before = await readCatalog(world.table);
  world.groups['Job.old'] = { ...SUM, filter: 'v > `1`' };
  await expect(backfill(world, 'stream', { authority: 'none' })).rejects.toThrow(/runs no job "j". Its jobs: old/);
  const plan = await planBackfill(requestOf(world, 'stream', { authority: 'none', job: 'old' }));
  expect(plan.warnings).toEqual([expect.stringMatching(/uses the table's definition/)]);
  await backfill(world, 'stream', { authority: 'none', job: 'old' });
  expect(await readCatalog(world.table)).toEqual(before);
  await backfill(world, 'stream');
  expect((await readCatalog(world.table)).groups).toEqual({ ...before.groups, 'Job.j': SUM });
  await backfill(world, 'stream', { authority: 'deployed' });
  expect((await readCatalog(world.table)).groups['Job.old'].filter).toBe('v > `1`');
  await expect(backfill(world, 'stream', { code: { version: '2' } })).rejects.toThrow(/code.version \(none\)/);
});

test('a shard is read in pages that fit the pace, through throttling and an expired iterator', async () => {
  const stream = await createTestStream(kinesis);
  const Records = Array.from({ length: 100 }, (_, n) => ({ PartitionKey: 'p', Data: Buffer.alloc(1000, n) }));
  await stream.client.send(new PutRecordsCommand({ StreamName: stream.name, Records }));
  const faults = [undefined, 'ProvisionedThroughputExceededException', 'ExpiredIteratorException'];
  const stop = interceptCalls(stream.client, ({ name }, proceed) => {
    const fault = name === 'GetRecords' && faults.shift();
    return fault ? Promise.reject(awsError(fault)) : proceed();
  });
  const pace = { ...QUICK, bytesPerSecond: 30_500 * QUICK.callsPerSecond };
  const pages = await collect(readShard(stream, shardOf(stream.arn, 'shardId-000000000000'), { pace })).finally(stop);
  expect(pages.map(({ length }) => length)).toEqual([25, 30, 30, 15]);
  expect(pages.flat().map(({ data }) => Buffer.from(data, 'base64')[0])).toEqual(Records.map((_, n) => n));
});
