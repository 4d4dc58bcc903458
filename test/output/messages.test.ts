import { describe, expect, test } from 'vitest';
import { range } from '../../lib/core/support/iterate.js';
import { hasMoto, moto } from '../support/moto.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createTestStream } from '../support/streams.js';
import { at, createDelivering, TUMBLE, useClock } from './delivering.js';
import { createBus, createDeliveryStream, createQueue, createTopic, failingProxy } from './targets.js';

useClock();
const [dynamodb, kinesis] = [useDynalite(), useKinesalite()];
const SUMS = 'SELECT k, sum(v) AS total FROM input GROUP BY k';
const byKey = (rows) => rows.toSorted((a, b) => (a.k < b.k ? -1 : 1));

const TARGETS = [
  ['SQS', createQueue, 'InternalError'],
  ['a FIFO queue', (server) => createQueue(server, true), 'InternalError'],
  ['SNS', createTopic, 'InternalError'],
  ['a FIFO topic', (server) => createTopic(server, true), 'InternalError'],
  ['EventBridge', createBus, 'ThrottlingException'],
  ['Firehose', createDeliveryStream, 'ServiceUnavailableException'],
];

describe.runIf(hasMoto)('on moto', () => {
  describe.each(TARGETS)('%s', (_, create, code) => {
    test.each(['final', 'updates'])('gets rows and withdrawals as %s, and what fails is sent again', async (emit) => {
      const target = await create(moto);
      let entries = 0;
      const proxy = await failingProxy(moto, () => (entries++ % 3 === 0 ? code : undefined));
      const pairs = { ...target.pairs, ...proxy.pairs, 'sink.emit': emit };
      const { add } = await createDelivering(dynamodb, `${SUMS} HAVING sum(v) > 0`, pairs);
      const keys = [...range(11).map((n) => `k${n}`), 'a "b"\n\uffff é<&>'];
      await add(...keys.map((k) => ({ k, v: 2 })), { k: 'never', v: -1 });
      expect(byKey(await target.take())).toEqual(byKey(keys.map((k) => ({ k, total: 2 }))));
      await add({ k: 'k1', v: -5 });
      expect(await target.take()).toEqual([{ k: 'k1', total: null, _withdrawn: true }]);
    });
  });

  test.each([
    ['SQS', createQueue, 'InvalidMessageContents'],
    ['SNS', createTopic, 'InvalidParameter'],
    ['EventBridge', createBus, 'MalformedDetail'],
  ])('an entry that %s will never take is a reject, and the others go on', async (_, create, code) => {
    const target = await create(moto);
    const proxy = await failingProxy(moto, (entry) => (JSON.stringify(entry).includes('poison') ? code : undefined));
    const { add, world, pass } = await createDelivering(dynamodb, SUMS, { ...target.pairs, ...proxy.pairs });
    await add(...['a', 'poison', 'z'].map((k) => ({ k, v: 1 })));
    await pass();
    expect(byKey(await target.take()).map(({ k }) => k)).toEqual(['a', 'z']);
    expect(await world.rejects()).toMatchObject([
      { job: 'Output.o', stream: 'Job.j', reason: expect.stringContaining(code) },
    ]);
  });

  test('a result that is too large for SNS is a reject', async () => {
    const topic = await createTopic(moto);
    const sql = `SELECT k, ${range(40).map((n) => `last_value(v) AS v${n}`)} FROM input GROUP BY k`;
    const { add, world } = await createDelivering(dynamodb, sql, topic.pairs);
    await add({ k: 'large', v: 'x'.repeat(7000) }, { k: 'small', v: 'x' });
    expect(await topic.take()).toMatchObject([{ k: 'small' }]);
    expect(await world.rejects()).toMatchObject([{ job: 'Output.o', kind: 'too-large' }]);
  });

  test('a key that is refused delays results, raises the metric of that output, and loses none', async () => {
    const queue = await createQueue(moto);
    let code = 'KmsAccessDenied';
    const proxy = await failingProxy(moto, () => code);
    const { world, container, eventOf, pass } = await createDelivering(dynamodb, SUMS, {
      ...queue.pairs,
      ...proxy.pairs,
    });
    await container.handler(eventOf([{ k: 'a', v: 1 }]));
    await expect(pass()).rejects.toThrow('Output.o: The service turned records away: KmsAccessDenied');
    expect(container.delayed).toEqual(['Output.o']);
    code = undefined;
    await pass();
    expect([await queue.take(), await world.rejects(), container.delayed]).toEqual([[{ k: 'a', total: 1 }], [], []]);
  });

  test('nothing is sent to a bus that does not exist, which would drop it', async () => {
    const name = `later-${process.pid}`;
    const { add, pass } = await createDelivering(dynamodb, SUMS, {
      connector: 'eventbridge',
      'bus.name': name,
      'aws.endpoint': moto.endpoint,
    });
    await expect(add({ k: 'a', v: 1 })).rejects.toThrow(/Output\.o: .*does not exist/);
    const bus = await createBus(moto, name);
    await pass();
    const resources = [expect.stringMatching(/^windrow:id:\w{32}$/), 'windrow:version:000001-0000000000000001-000000'];
    expect(await bus.events()).toMatchObject([{ 'detail-type': 'j', resources, detail: { k: 'a', total: 1 } }]);
  });

  test("a FIFO queue gets a group's windows in order, though some fail at first", async () => {
    const queue = await createQueue(moto, true);
    let entries = 0;
    const proxy = await failingProxy(moto, () => (entries++ % 2 === 0 ? 'InternalError' : undefined));
    const sql = `SELECT k, window_start FROM ${TUMBLE} GROUP BY k, window_start, window_end HAVING count(*) > 0`;
    const { add } = await createDelivering(dynamodb, sql, { ...queue.pairs, ...proxy.pairs, 'key.columns': 'k' });
    await add(...range(5).flatMap((minute) => ['a', 'b c'].map((k) => ({ k, t: at(minute * 60) }))));
    const messages = await queue.messages();
    const ofA = messages.filter(({ Attributes }) => Attributes.MessageGroupId === 'a');
    expect(ofA.map(({ Body }) => JSON.parse(Body).window_start)).toEqual(range(5).map((minute) => at(minute * 60)));
    expect(new Set(messages.map(({ Attributes }) => Attributes.MessageDeduplicationId)).size).toBe(10);
    expect(ofA[0].MessageAttributes).toMatchObject({
      job: { StringValue: 'j' },
      id: { StringValue: ofA[0].Attributes.MessageDeduplicationId },
    });
  });

  test('Firehose gets whole lines, 500 to a record', async () => {
    const stream = await createDeliveryStream(moto);
    const proxy = await failingProxy(moto, () => undefined);
    const { add } = await createDelivering(dynamodb, SUMS, { ...stream.pairs, ...proxy.pairs, 'sink.emit': 'updates' });
    await add(...range(620).map((k) => ({ k, v: 1 })));
    expect(proxy.batches.flat().map(({ Data }) => atob(Data).match(/\}\n/g).length)).toEqual([500, 120]);
    expect(await stream.take()).toHaveLength(620);
  });
});

test("a stream gets a property job's flat rows, under a partition key of its columns", async () => {
  const stream = await createTestStream(kinesis);
  const job = {
    key: 'k, shop.id',
    time: 't',
    'window.type': 'tumbling',
    'window.size': '1m',
    'aggregate.total': 'sum(v)',
  };
  const { add } = await createDelivering(dynamodb, job, {
    connector: 'kinesis',
    ...stream.pairs,
    'key.columns': 'shop.id, k',
  });
  await add(`{"k":"a","shop":{"id":7},"t":"${at(1)}","v":9007199254740993}`);
  expect((await stream.take()).map(({ kinesis: { partitionKey, data } }) => [partitionKey, atob(data)])).toEqual([
    ['7|a', `{"k":"a","shop.id":"7","start":"${at(0)}","end":"${at(60)}","total":9007199254740993}`],
  ]);
});

test('a version rises with rows and with an edit, and the reader gives the one that was sent', async () => {
  const stream = await createTestStream(kinesis);
  const { add, world } = await createDelivering(dynamodb, SUMS, {
    connector: 'kinesis',
    ...stream.pairs,
    'sink.format': 'result',
  });
  const read = async () => (await world.windows('j'))[0].version;
  await add(...range(9).map(() => ({ k: 'a', v: 1 })));
  const versions = [await read()];
  await add({ k: 'a', v: 1 });
  versions.push(await read());
  expect((await stream.takeJson()).map(({ version }) => version)).toEqual(versions);
  world.groups['Job.j'] = { sql: SUMS.replace('sum(v)', 'sum(v), 2 * sum(v)') };
  await add();
  versions.push(await read());
  expect([...new Set(versions)].sort()).toEqual(versions);
});

test('a session whose start moves is withdrawn as a row', async () => {
  const stream = await createTestStream(kinesis);
  const job = { time: 't', 'window.type': 'session', 'window.gap': '10s' };
  const { add } = await createDelivering(dynamodb, job, { connector: 'kinesis', ...stream.pairs });
  for (const seconds of [5, 1, 2]) await add({ t: at(seconds) });
  expect(await stream.takeJson()).toEqual([
    { start: at(5), end: at(15), rows: 1 },
    { start: at(5), end: null, rows: null, _withdrawn: true },
    ...[2, 3].map((rows) => ({ start: at(1), end: at(15), rows })),
  ]);
});
