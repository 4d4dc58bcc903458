import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { UNLIMITED } from '../../lib/cloud/aws/budget.js';
import { openStream } from '../../lib/cloud/aws/kinesis.js';
import { probe } from '../../lib/cloud/emit/probe.js';
import { watermarkOf } from '../../lib/cloud/emit/watermark.js';
import { T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

// Pauses are added up instead of waited for.
const paused = vi.hoisted(() => ({ ms: 0 }));
vi.mock('node:timers/promises', () => ({
  setTimeout: async (ms) => {
    paused.ms += ms;
  },
}));

const dynamodb = useDynalite();
const HOUR_MS = 3_600_000;
const NOW_MS = T0 + 20 * HOUR_MS;

/** An empty shard as AWS documents it, which kinesalite is not: a read gets only some of the way to now. */
async function crawlingShard() {
  const shard = { reads: 0 };
  const server = createServer(async (request, response) => {
    const { ShardIterator, Timestamp } = await json(request);
    if (request.headers['x-amz-target'].endsWith('ListShards'))
      return response.end(JSON.stringify({ Shards: [{ ShardId: 'shardId-000000000000' }] }));
    const reachedMs = Math.min(Number(ShardIterator) + HOUR_MS, NOW_MS);
    if (ShardIterator) shard.reads++;
    const read = { Records: [], NextShardIterator: String(reachedMs), MillisBehindLatest: NOW_MS - reachedMs };
    response.end(JSON.stringify(ShardIterator ? read : { ShardIterator: String(Timestamp ? Timestamp * 1000 : T0) }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const connection = { endpoint: `http://127.0.0.1:${server.address().port}`, credentials: { type: 'default' } };
  return Object.assign(shard, { connection, stream: { ...openStream({ name: 'quiet', connection }), local: false } });
}

test('a long silence holds the watermark only until it has been read through, and is read through once', async () => {
  const shard = await crawlingShard();
  let next = { cursor: { after: '1' }, atMs: T0 };
  const passes = [];
  for (let pass = 0; pass < 4; pass++) {
    shard.reads = 0;
    paused.ms = 0;
    const probed = await probe(shard.stream, 'shardId-000000000000', next, NOW_MS, UNLIMITED);
    next = probed.next;
    // A shard allows five reads a second.
    expect(paused.ms).toBeGreaterThanOrEqual((shard.reads - 1) * 200);
    passes.push({ reads: shard.reads, hours: Math.round((probed.watermarkMs - T0) / HOUR_MS) });
  }
  expect(passes).toEqual([
    { reads: 8, hours: 8 },
    { reads: 8, hours: 16 },
    { reads: 5, hours: 20 },
    { reads: 1, hours: 20 },
  ]);
});

test('how far a silence has been read is kept in the table, for any container to go on from', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: NOW_MS });
  onTestFinished(() => void vi.useRealTimers());
  const shard = await crawlingShard();
  const { table } = await createWorld(dynamodb, {});
  const arn = 'arn:aws:kinesis:us-east-1:111122223333:stream/quiet';
  const input = { kind: 'kinesis', name: 'quiet', arn, connection: shard.connection, start: { type: 'LATEST' } };
  const hours = [];
  for (let pass = 0; pass < 3; pass++) {
    const watermarkMs = await watermarkOf(input, { table, budget: UNLIMITED, telemetry: { warn: expect.unreachable } });
    hours.push(Math.round((watermarkMs - T0) / HOUR_MS));
  }
  expect(hours).toEqual([8, 16, 20]);
});
