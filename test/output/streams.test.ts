import { expect, onTestFinished, test, vi } from 'vitest';
import { record, records, sequence, span, T0 } from '../support/events.js';
import { interceptCalls } from '../support/intercept.js';
import { kplAggregate } from '../support/kpl.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createTestStream } from '../support/streams.js';
import { startSts } from '../support/sts.js';
import { awsError, createWorld } from '../support/world.js';

const dynamodb = useDynalite();
const kinesis = useKinesalite();

async function setUp(pairs, groups = {}) {
  const output = await createTestStream(kinesis);
  return { output, world: await createWorld(dynamodb, { OutputStream0: { ...output.pairs, ...pairs }, ...groups }) };
}

test('updates carry every window that a batch changed, from the jobs that are listed, for any key', async () => {
  const sliding = {
    key: 'k',
    time: 't',
    stripes: '2',
    'window.type': 'sliding',
    'window.size': '10s',
    'window.slide': '5s',
  };
  const { output, world } = await setUp(
    { 'sink.emit': 'updates', 'sink.jobs': 'j' },
    { 'Job.j': sliding, 'Job.other': {} },
  );
  const k = '😀'.repeat(2000);
  const changes = async () =>
    (await output.takeJson()).map(({ job, key, start, rows }) => [job, key[0] === k, Date.parse(start) - T0, rows]);
  await world.deliver(records([{ k, t: T0 }]));
  expect(await changes()).toEqual([
    ['j', true, -5000, 1],
    ['j', true, 0, 1],
  ]);
  await world.deliver(records([{ k, t: T0 + 5000 }], { shard: 1 }));
  expect(await changes()).toEqual([
    ['j', true, 0, 2],
    ['j', true, 5000, 1],
  ]);
});

test('an update is still sent when the first try died between the table and the stream, and not on a replay', async () => {
  const { output, world } = await setUp({ 'sink.emit': 'updates' }, { 'Job.j': { 'aggregate.n': 'count' } });
  const restore = interceptCalls(output.client, () => Promise.reject(new Error('killed')));
  expect(await world.container().deliver(records([{}, {}]))).toEqual({
    batchItemFailures: [{ itemIdentifier: sequence(1) }],
  });
  restore();
  expect(await world.totals('j')).toEqual({ '': { n: 2 } });
  await world.deliver(records([{}, {}]));
  await world.deliver(records([{}, {}]));
  expect(await output.takeJson()).toEqual([
    { job: 'j', key: [], start: null, end: null, rows: 2, version: '000001-0000000000000002-000000', values: { n: 2 } },
  ]);
});

test('with no job, records are passed on unchanged', async () => {
  const { output, world } = await setUp({});
  const batch = [record(1, kplAggregate(['a'])), record(2, 'not json', { partitionKey: null })];
  await world.deliver(batch);
  expect((await output.take()).map(({ kinesis }) => [kinesis.data, kinesis.partitionKey])).toEqual([
    [batch[0].kinesis.data, 'p'],
    [batch[1].kinesis.data, sequence(2)],
  ]);
});

test('records that Kinesis turns away are sent again, and none twice', async () => {
  const { output, world } = await setUp({});
  let calls = 0;
  const takeHalf = async ({ name, input }, proceed) => {
    if (name !== 'PutRecords') return proceed();
    if (++calls % 5 === 0) throw awsError('ProvisionedThroughputExceededException');
    const reply = await proceed({ ...input, Records: input.Records.filter((_, index) => index % 2 === 0) });
    const taken = reply.output.Records;
    reply.output.Records = input.Records.map((_, index) =>
      index % 2 === 0 ? taken[index / 2] : { ErrorCode: 'InternalFailure' },
    );
    return reply;
  };
  onTestFinished(interceptCalls(output.client, takeHalf));
  await world.deliver(span(1, 600, String));
  expect((await output.takeJson()).sort((a, b) => a - b)).toEqual(Array.from({ length: 600 }, (_, index) => index + 1));
  expect(calls).toBeGreaterThan(10);
});

test('a record that the output stream can never take is rejected, and the rest go on', async () => {
  const { output, world } = await setUp({});
  const batch = records(['1', Buffer.alloc(2 ** 20 + 1), '3']);
  await world.deliver(batch);
  expect(await output.takeJson()).toEqual([1, 3]);
  expect(await world.rejects()).toMatchObject([{ job: 'OutputStream0', kind: 'too-large', position: sequence(2) }]);
});

test('an output in another account signs with its role, and assumes it again before it expires', async () => {
  const { endpoint, requests } = await startSts();
  vi.stubEnv('AWS_ENDPOINT_URL_STS', endpoint);
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => {
    vi.useRealTimers();
    vi.unstubAllEnvs();
  });

  const RoleArn = 'arn:aws:iam::444455556666:role/writer';
  const provider = 'aws.credentials.provider';
  const { output, world } = await setUp({
    'aws.region': 'eu-west-1',
    [provider]: 'ASSUME_ROLE',
    [`${provider}.role.arn`]: RoleArn,
    [`${provider}.role.sessionName`]: 'mine',
  });
  await world.deliver(span(1, 1, String));
  await world.deliver(span(2, 2, String));
  expect(requests).toMatchObject([{ Action: 'AssumeRole', RoleArn, RoleSessionName: 'mine' }]);
  vi.advanceTimersByTime(58 * 60_000);
  await world.deliver(span(3, 3, String));
  expect([requests.length, await output.takeJson()]).toEqual([2, [1, 2, 3]]);
});
