import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { record, records, STREAM_ARN, sequence, span, T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { awsError, createWorld, isPaneWrite, isWrite } from '../support/world.js';

const SUMS = { 'Job.j': { key: 'k', 'aggregate.count': 'count', 'aggregate.sum': 'sum(v)' } };
const numbered = (n) => ({ k: 'a', v: n });

const server = useDynalite();
const ownKey = (n) => ({ k: `key${n}`, v: n });

test('a batch takes one write for each item and two for the shard, and a replay none', async () => {
  const world = await createWorld(server, {
    'Job.j': { key: 'k', 'aggregate.low': 'min(v)', 'aggregate.high': 'max(v)' },
  });
  const payload = (n) => ({ k: n % 150, v: Math.sin(n) });
  const writesOf = async (container, batch) => {
    container.calls.length = 0;
    await container.deliver(batch);
    return container.calls.filter(isWrite).length;
  };
  const warm = await world.deliver(span(1, 300, payload));
  expect(await writesOf(warm, span(301, 600, payload))).toBe(152);
  expect(await writesOf(world.container(), span(601, 900, payload))).toBe(152);
  expect(await writesOf(world.container(), span(1, 900, payload))).toBe(0);
});

test('a fault reports the earliest record that is not wholly applied', async () => {
  const world = await createWorld(server, SUMS);
  const failing = world.container({
    intercept: (call, proceed) =>
      isPaneWrite(call) && /key[47]/.test(call.input.Key.pk.S)
        ? Promise.reject(awsError('AccessDeniedException'))
        : proceed(),
  });
  expect(await failing.deliver(span(1, 9, ownKey))).toEqual({ batchItemFailures: [{ itemIdentifier: sequence(4) }] });
  expect(failing.metrics.BatchesCutShort).toBe(1);
  await world.deliver(span(4, 9, ownKey));
  expect((await world.windows('j')).map(({ rows }) => rows)).toEqual(Array(9).fill(1));
});

test('a table that is down fails the batch from its lowest sequence number', async () => {
  const world = await createWorld(server, SUMS);
  world.groups = { ...SUMS, OutputTable0: { 'aws.endpoint': 'http://127.0.0.1:9' } };
  expect(await world.container().deliver(span(3, 5, ownKey).reverse())).toEqual({
    batchItemFailures: [{ itemIdentifier: sequence(3) }],
  });
});

test.each([
  ['no time left', {}, { getRemainingTimeInMillis: () => 10 }],
  [
    'lasting throttling',
    {
      intercept: (
        (n = 0) =>
        (call, proceed) =>
          isWrite(call) && ++n % 3 ? Promise.reject(awsError('ThrottlingException')) : proceed()
      )(),
    },
    undefined,
  ],
])('with %s, retries still get through', async (_, options, context) => {
  const world = await createWorld(server, SUMS);
  await world.deliver(span(0, 0, ownKey));
  const container = world.container(options);
  let batch = span(1, 8, ownKey);
  for (let tries = 0; batch.length > 0 && tries < 8; tries++) {
    const [failure] = (await container.deliver(batch, context)).batchItemFailures;
    batch = batch.filter(({ kinesis }) => failure && kinesis.sequenceNumber >= failure.itemIdentifier);
  }
  expect(batch).toEqual([]);
  expect((await world.windows('j')).map(({ rows }) => rows)).toEqual(Array(9).fill(1));
});

test("a consumer's ARN names the same stream, and another stream has marks of its own", async () => {
  const world = await createWorld(server, SUMS);
  await world.deliver(span(1, 3, numbered));
  await world.deliver(span(1, 3, numbered, { arn: `${STREAM_ARN}/consumer/windrow:1700000000` }));
  await world.deliver(span(1, 3, numbered, { arn: `${STREAM_ARN}2` }));
  expect(await world.totals('j')).toEqual({ a: { count: 6, sum: 12 } });
});

test('each input has its own format and jobs, and a batch that nothing reads is failed', async () => {
  const inputs = {
    InputStream0: { 'stream.name': 'ticks' },
    InputStream1: { 'stream.name': 'ticks1', format: 'text' },
    InputStream2: { 'stream.name': 'ticks2' },
  };
  const world = await createWorld(server, {
    ...inputs,
    'Job.j': { ...SUMS['Job.j'], input: 'InputStream0' },
    'Job.lines': { input: 'InputStream1', key: 'line', 'aggregate.n': 'count' },
  });
  await world.deliver([record(1, numbered(1)), record(1, 'hi', { arn: `${STREAM_ARN}1` })]);
  expect([await world.totals('j'), await world.totals('lines')]).toEqual([
    { a: { count: 1, sum: 1 } },
    { hi: { n: 1 } },
  ]);
  await expect(world.deliver([record(1, {}, { arn: `${STREAM_ARN}2` })])).rejects.toThrow(
    'No job or output reads InputStream2',
  );
  await expect(world.deliver([record(1, {}, { arn: `${STREAM_ARN}3` })])).rejects.toThrow(
    'none of the InputStream groups',
  );
});

test('arrival times in seconds and in milliseconds are the same, and a partition key may be absent', async () => {
  const world = await createWorld(server, {
    'Job.j': { key: 'partition_key()', 'window.type': 'tumbling', 'window.size': '1ms' },
  });
  const [seconds, millis] = records([{}, {}], { arrivalMs: T0 + 1, partitionKey: null });
  millis.kinesis.approximateArrivalTimestamp = T0 + 1;
  delete millis.kinesis.partitionKey;
  await world.deliver([seconds, millis]);
  expect(await world.windows('j')).toMatchObject([{ key: [null], start: '2026-01-05T10:00:00.001Z', rows: 2 }]);
});

test('thousands of large gzip records get through in chunks', async () => {
  const world = await createWorld(server, SUMS);
  const large = gzipSync(JSON.stringify({ k: 'a', v: 1, padding: 'x'.repeat(100_000) }));
  const { calls } = await world.deliver(span(1, 2000, () => large));
  expect(calls.filter(isPaneWrite).length).toBe(6);
  expect(await world.totals('j')).toEqual({ a: { count: 2000, sum: 2000 } });
});

test('logs say where a reject is, and hold none of it', async () => {
  const world = await createWorld(server, SUMS);
  const { warnings } = await world.deliver(records([{ k: 'a', v: 'top secret' }]));
  expect(warnings).toEqual([
    `Rejected {"job":"j","kind":"bad-value","rows":1,"shard":"shardId-000000000000","position":"${sequence(1)}"}`,
  ]);
});

test('a batch that new custom code finds unfinished is named in the log', async () => {
  const job = (version) => ({ ...SUMS['Job.j'], 'code.version': version });
  const world = await createWorld(server, { 'Job.old': job('1') });
  const batch = records([
    { k: 'a', v: 1 },
    { k: 'b', v: 2 },
  ]);
  const intercept = (call, proceed) =>
    call.input.Key?.pk.S === 'old#b' ? Promise.reject(awsError('Killed')) : proceed();
  await world.container({ intercept, code: { version: '1' } }).deliver(batch);
  world.groups = { 'Job.new': job('2') };
  const container = world.container({ code: { version: '2' } });
  await container.deliver(batch.slice(1));
  await container.deliver(batch.slice(1));
  expect(container.warnings).toEqual([
    expect.stringMatching(`job old had not finished a batch.*"upTo":"${sequence(2)}"`),
  ]);
  expect([await world.totals('old'), await world.totals('new')]).toEqual([
    { a: { count: 1, sum: 1 } },
    { b: { count: 1, sum: 2 } },
  ]);
});

test('custom code makes rows, and a throw rejects its record', async () => {
  const world = await createWorld(server, { 'Job.j': { ...SUMS['Job.j'], 'code.version': '2' } });
  const decode = (bytes) => [...bytes].map((v) => ({ v }));
  const transform = ({ v }) => {
    if (v === 13) throw new Error('unlucky');
    return v === 0 ? null : { k: 'a', v: BigInt(v) };
  };
  const batch = records([Buffer.from([1, 0, 2]), Buffer.from([4, 13])]);
  await expect(world.container({ code: { decode, transform, version: '1' } }).deliver(batch)).rejects.toThrow(
    "the code's version is 1",
  );
  await world.container({ code: { decode, transform, version: '2' } }).deliver(batch);
  expect(await world.totals('j')).toEqual({ a: { count: 2, sum: 3 } });
  expect(await world.rejects()).toMatchObject([
    { kind: 'custom-code', reason: 'custom code failed: unlucky', data: 'BA0=' },
  ]);
});

test('a fault in a record that is taken one job at a time loses nothing for the other jobs', async () => {
  const names = ['a', 'b', 'c'];
  const world = await createWorld(
    server,
    Object.fromEntries(names.map((name) => [`Job.${name}`, { key: 'k', 'aggregate.n': 'count' }])),
  );
  const batch = records([{ k: 'light' }, gzipSync('{"k":"heavy"}\n'.repeat(240_000))]);
  const intercept = (call, proceed) =>
    isPaneWrite(call) && call.input.Key.pk.S === 'a#heavy' ? Promise.reject(awsError('Denied')) : proceed();
  expect(await world.container({ intercept }).deliver(batch)).toEqual({
    batchItemFailures: [{ itemIdentifier: sequence(2) }],
  });
  await world.deliver(batch.slice(1));
  for (const name of names) expect(await world.totals(name)).toEqual({ light: { n: 1 }, heavy: { n: 240_000 } });
});
