import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { pinStart } from '../../lib/cloud/store/start.js';
import { kafkaEvent, T0 } from '../support/events.js';
import { interceptCalls } from '../support/intercept.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { awsError } from '../support/world.js';
import { createEmitting } from './emitting.js';

const dynamodb = useDynalite();
const kinesis = useKinesalite();
const TUMBLING = { key: 'k', time: 't', 'window.type': 'tumbling', 'window.size': '5s', 'aggregate.n': 'count' };

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

const setUp = (job = TUMBLING, groups = {}) => createEmitting(dynamodb, kinesis, job, groups);

test('a window comes out once, at its end plus grace, and again for a late row', async () => {
  const { apply, emitAt } = await setUp();
  await apply({ t: T0 }, { t: T0 + 4999 }, { t: '2099-01-01' });
  expect([await emitAt(14.999), await emitAt(15), await emitAt(100)]).toEqual([[], ['0: 2'], []]);
  await apply({ t: T0 });
  expect([await emitAt(109), await emitAt(110), await emitAt(200)]).toEqual([[], ['0: 3'], []]);
});

test('a shard that lags holds windows back for as long as it lags, and one whose records are filtered does not', async () => {
  const { input, world, emitter, apply, emitAt } = await setUp({ ...TUMBLING, filter: 't' });
  await apply({ t: T0 });
  await input.put({ t: T0 }, 1);
  await input.put({}, 2);
  expect(await emitAt(3600)).toEqual([]);
  expect(emitter.last.WatermarkLagSeconds).toBeCloseTo(3600, 1);
  await world.deliver(await input.take());
  expect(await emitAt(3601)).toEqual(['0: 2']);
  expect(emitter.last.WatermarkLagSeconds).toBe(0);
});

test('a stream that is given by name is the same one, whatever account its events claim', async () => {
  const { input, world, emitAt } = await setUp();
  await input.put({ t: T0 });
  const eventSourceARN = `arn:aws:kinesis:us-east-1:111122223333:stream/${input.name}`;
  await world.deliver((await input.take()).map((each) => ({ ...each, eventSourceARN })));
  expect(await emitAt(20)).toEqual(['0: 1']);
});

test('a shard that cannot be asked holds windows back', async () => {
  const { input, apply, emitAt } = await setUp();
  await apply({ t: T0 });
  const restore = interceptCalls(input.client, (call, proceed) =>
    call.input.StreamName === input.name && call.name === 'GetShardIterator'
      ? Promise.reject(awsError('LimitExceededException'))
      : proceed(),
  );
  expect(await emitAt(60)).toEqual([]);
  restore();
  expect(await emitAt(61)).toEqual(['0: 1']);
});

test('records from before the start, and those too large for Lambda, hold nothing back', async () => {
  const { input, world, apply, emitAt } = await setUp();
  await input.put('before the start', 1);
  await input.take();
  vi.setSystemTime(T0 + 1000);
  await pinStart(world.table, input.arn, Date.now());
  await apply({ t: T0 });
  for (let count = 0; count < 10; count++) await input.put('huge', 2);
  // kinesalite takes 1 MiB at most, so these grow on their way out.
  const inflate = async (_, proceed) => {
    const reply = await proceed();
    for (const each of reply.output.Records ?? []) if (each.Data?.length === 4) each.Data = Buffer.alloc(5 * 2 ** 20);
    return reply;
  };
  onTestFinished(interceptCalls(input.client, inflate));
  expect([await emitAt(60), await emitAt(61)]).toEqual([[], ['0: 1']]);
});

test('sliding windows come out after their key has gone quiet, and a late row brings each out again', async () => {
  const { apply, emitAt } = await setUp({
    ...TUMBLING,
    'window.type': 'sliding',
    'window.size': '15s',
    'window.slide': '5s',
    grace: '0s',
  });
  await apply({ t: T0 }, { t: T0 + 5000 });
  expect([await emitAt(5), await emitAt(10)]).toEqual([['-10: 1'], ['-5: 2']]);
  await apply({ t: T0 });
  expect([await emitAt(11), await emitAt(15), await emitAt(99), await emitAt(100)]).toEqual([
    ['-10: 2', '-5: 3'],
    ['0: 3'],
    ['5: 1'],
    [],
  ]);
});

test("a busy key's sliding panes are acknowledged once each, not once for every window", async () => {
  const { emitter, apply, emitAt } = await setUp({
    ...TUMBLING,
    'window.type': 'sliding',
    'window.size': '1m',
    'window.slide': '5s',
    grace: '0s',
  });
  await apply(...Array.from({ length: 30 }, (_, pane) => ({ t: T0 + pane * 5000 })));
  for (let pane = 1; pane < 30; pane++)
    expect(await emitAt(pane * 5)).toEqual([`${pane * 5 - 60}: ${Math.min(pane, 12)}`]);
  expect(emitter.calls.filter(({ name }) => name === 'UpdateItem').length).toBe(29);
});

test('a late row that joins two sessions brings out one that covers both', async () => {
  const { apply, emitAt } = await setUp({ time: 't', 'window.type': 'session', 'window.gap': '5s', grace: '0s' });
  await apply({ t: T0 }, { t: T0 + 4000 }, { t: T0 + 14_000 });
  expect([await emitAt(8), await emitAt(9), await emitAt(19)]).toEqual([[], ['0: 2'], ['14: 1']]);
  await apply({ t: T0 + 9000 });
  expect(await emitAt(20)).toEqual(['0: 4']);
});

test('a total comes out at each pass before which it changed', async () => {
  const { apply, emitAt } = await setUp({});
  await apply({}, {});
  expect([await emitAt(1), await emitAt(2)]).toEqual([['null: 2'], []]);
  await apply({});
  expect(await emitAt(3)).toEqual(['null: 3']);
});

test('a write that races an emission is emitted next time', async () => {
  const { world, apply, emitAt } = await setUp();
  await apply({ t: T0 });
  const racing = world.container({
    intercept: async (call, proceed) =>
      call.input.UpdateExpression?.startsWith('REMOVE') ? apply({ t: T0 }).then(() => proceed()) : proceed(),
  });
  expect([await emitAt(20, racing), await emitAt(21), await emitAt(99)]).toEqual([['0: 1'], ['0: 2'], []]);
});

test('a pass reads the windows that are due, and nothing else', async () => {
  const { emitter, apply, emitAt } = await setUp();
  await apply(Array.from({ length: 300 }, (_, k) => ({ k, t: T0 + (k < 2 ? 0 : 3_600_000) })));
  expect(await emitAt(20)).toEqual(['0: 1', '0: 1']);
  const read = emitter.calls.filter(({ name }) => name === 'Scan' || name === 'BatchGetItem');
  expect(read.map(({ input }) => Object.values(input.RequestItems)[0].Keys.length)).toEqual([2]);
});

test('when the output gives out part of the way, what was sent is not sent again', async () => {
  const { output, emitter, apply, emitAt } = await setUp({
    ...TUMBLING,
    'window.type': 'sliding',
    'window.size': '300s',
    'window.slide': '1s',
  });
  await apply([0, 1, 2].map((index) => ({ t: T0 - index * 1e6 })));
  let requests = 0;
  const restore = interceptCalls(output.client, (call, proceed) =>
    call.name === 'PutRecords' && ++requests > 1 ? Promise.reject(new Error('full')) : proceed(),
  );
  await expect(emitAt(400)).rejects.toThrow('full');
  restore();
  expect((await emitAt(401)).length).toBe(900);
  expect(emitter.metrics.WindowsEmitted).toBe(900);
});

test('one invocation repeats at a short interval', async () => {
  vi.useRealTimers();
  const { world, output, emitter } = await setUp({});
  world.groups.OutputStream0 = { ...output.pairs, 'sink.interval': '1s' };
  let passes = 0;
  const context = { getRemainingTimeInMillis: () => (passes < 3 ? 60_000 : 0) };
  const counting = world.container({
    intercept: (call, proceed) =>
      call.input.ExpressionAttributeValues?.[':p']?.S === '1#0' ? ++passes && proceed() : proceed(),
  });
  await emitter.emit();
  await counting.emit({ repeatForSeconds: 60 }, context);
  expect(passes).toBe(3);
});

test('a Kafka partition holds windows back until it has moved on or gone idle, whatever its timestamps claim', async () => {
  const { world, emitAt } = await setUp(TUMBLING, {
    InputStream0: { 'bootstrap.servers': 'broker:9092', topic: 'lines', 'source.idle.timeout': '30s' },
  });
  const { handler } = world.container();
  await handler(
    kafkaEvent([
      { offset: 0, value: { t: T0 } },
      { partition: 1, offset: 0, value: { t: T0 } },
    ]),
  );
  vi.setSystemTime(T0 + 20_000);
  const future = { partition: 1, offset: 1, timestamp: Date.parse('2099-01-01'), value: { t: T0 } };
  await handler(kafkaEvent([{ offset: 1, timestamp: Date.now(), value: { t: T0 + 60_000 } }, future]));
  expect([await emitAt(21), await emitAt(51)]).toEqual([[], ['0: 3']]);
});

test('metrics carry the window and key, within a cap that every container agrees on', async () => {
  const { world, emitter, apply, emitAt } = await setUp({ ...TUMBLING, metrics: 'n', 'metrics.max.keys': '2' });
  await apply({ k: 'Queens', t: T0 }, { k: 'São\n', t: T0 }, { k: 'Queens', t: '2001-01-01' });
  await emitAt(20);
  expect(new Set(emitter.results)).toEqual(
    new Set(['Queens', '["S\\u00e3o\\n"]'].map((key) => ({ job: 'j', key, timeMs: T0, values: [['n', 1]] }))),
  );
  expect(emitter.warnings.join()).toMatch(/14 days old/);
  expect(emitter.warnings.join()).toMatch(/escaped/);

  await apply({ k: 'Bronx', t: T0 }, { k: 'Queens', t: T0 });
  const cold = world.container();
  expect((await emitAt(40, cold)).length).toBe(2);
  expect(cold.results).toMatchObject([{ key: 'Queens', values: [['n', 2]] }]);
  expect(cold.last.ResultMetricsDropped).toBe(1);
  expect(cold.warnings.join()).toContain('metrics.max.keys');
});
