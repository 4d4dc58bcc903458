import { randomBytes } from 'node:crypto';
import { CreateTableCommand, DeleteItemCommand } from '@aws-sdk/client-dynamodb';
import { expect, test } from 'vitest';
import { resultToJson } from '../../lib/reader.js';
import { record, records, STREAM_ARN, sequence, span } from '../support/events.js';
import { onEachStore } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const SUMS = { 'Job.j': { key: 'k', 'aggregate.count': 'count', 'aggregate.sum': 'sum(v)' } };
const numbered = (n) => ({ k: 'a', v: n });

onEachStore((server) => {
  test('equal, longer and shorter replays add each record once, in warm and cold containers', async () => {
    const world = await createWorld(server, SUMS);
    await world.deliver(span(1, 5, numbered));
    await world.deliver(span(1, 5, numbered));
    const cold = world.container();
    await cold.deliver(span(1, 8, numbered));
    await world.deliver(span(1, 4, numbered));
    await world.deliver(span(7, 9, numbered));
    expect(cold.metrics).toMatchObject({ RowsCounted: 3, DuplicatesSkipped: 5, WriteConflicts: 0 });
    expect(await world.totals('j')).toEqual({ a: { count: 9, sum: 45 } });
  });

  test('an item shows counts, sums and extremes under the names that the user gave', async () => {
    const aggregates = {
      'aggregate.count': 'count',
      'aggregate.size': 'sum(v)',
      'aggregate.a.b c': 'min(v)',
      'aggregate.rows': 'max(v)',
    };
    const world = await createWorld(server, { 'Job.words': { key: 'k', ...aggregates } });
    await world.deliver(records([{ k: 'hello', v: 0.1 }]));
    await world.deliver(records([{ k: 'hello', v: '0.2' }], { from: 2 }));
    const item = await world.table.get({ pk: 'words#hello', sk: 'total' });
    const shown = Object.entries(item).filter(([name, { N }]) => N && name[0] !== '_');
    expect(new Map(shown)).toEqual(
      new Map(Object.entries({ count: { N: '2' }, size: { N: '0.3' }, 'a.b c': { N: '0.1' }, rows: { N: '0.2' } })),
    );
  });

  test('any text is a safe key, and distinct keys never share an item', async () => {
    const long = 'é'.repeat(2500);
    const parts = [
      '',
      '#',
      'a#b',
      '%23',
      '%null',
      'null',
      null,
      '"',
      "'",
      '😀',
      '\ud800',
      '\ud801',
      '\ufffd',
      '\0',
      '__proto__',
      'select',
      long,
      `${long}x`,
      '%stripe:1',
      ':v',
    ];
    const keys = [...parts.map((part) => [part, 'x']), ['a', 'b#x'], ['x', '%stripe:1'], ['x', '']];
    const world = await createWorld(server, { 'Job.j': { key: 'a, b', stripes: '2', 'aggregate.sum': 'sum(v)' } });
    for (const shard of [0, 1])
      await world.deliver(
        records(
          keys.map(([a, b], v) => ({ a, b, v })),
          { shard },
        ),
      );
    const windows = await world.windows('j');
    expect(windows.toSorted((a, b) => a.values.sum - b.values.sum).map(({ key, rows }) => [key, rows])).toEqual(
      keys.map((key) => [key, 2]),
    );
    expect(await world.windows('j', { key: [long, 'x'] })).toMatchObject([{ values: { sum: 32 } }]);
  });

  test('positions compare as integers of up to 129 digits', async () => {
    const world = await createWorld(server, SUMS);
    const positions = [
      '0',
      '9',
      '10',
      '127',
      '128',
      '255',
      '256',
      '9'.repeat(128),
      `1${'0'.repeat(128)}`,
      '9'.repeat(129),
    ];
    const all = positions.map((position) => record(position, numbered(1)));
    for (const each of all)
      expect((await world.deliver([each])).last).toMatchObject({ RowsCounted: 1, WriteConflicts: 0 });
    await world.deliver(all.toReversed());
    expect(await world.totals('j')).toEqual({ a: { count: 10, sum: 10 } });
  });

  test('long ids stay apart and sum exactly', async () => {
    const world = await createWorld(server, SUMS);
    const lines = [
      '{"k":9007199254740992,"v":9007199254740993}',
      '{"k":9007199254740993,"v":9007199254740993}',
      '{"k":"9007199254740993","v":"12.50"}',
      '{"k":1.0,"v":""}',
      '{"k":1}',
    ];
    await world.deliver(records(lines));
    expect((await world.windows('j')).map(resultToJson).sort()).toEqual([
      '{"job":"j","key":["1"],"start":null,"end":null,"rows":2,"version":"000001-0000000000000002-000000","values":{"count":2,"sum":null}}',
      '{"job":"j","key":["9007199254740992"],"start":null,"end":null,"rows":1,"version":"000001-0000000000000001-000000","values":{"count":1,"sum":9007199254740993}}',
      '{"job":"j","key":["9007199254740993"],"start":null,"end":null,"rows":2,"version":"000001-0000000000000002-000000","values":{"count":2,"sum":9007199254741005.5}}',
    ]);
  });

  test('a sum that outgrows 38 digits stays exact, and can come back', async () => {
    const world = await createWorld(server, {
      'Job.j': { 'aggregate.sum': 'sum(v)', 'aggregate.spread': 'stddev(v)' },
    });
    const large = '9999999999999999999.999999999999999999';
    const sum = async () => (await world.windows('j'))[0].exact.sum;
    for (let n = 1; n <= 12; n++) await world.container().deliver([record(n, { v: large })]);
    await world.deliver(span(13, 1000, () => ({ v: large })));
    expect(await sum()).toBe('9999999999999999999999.999999999999999');
    await world.deliver([record(1001, { v: '0.000000000000000001' })]);
    expect(await sum()).toBe('9999999999999999999999.999999999999999001');
    await world.deliver(span(1002, 2001, () => ({ v: `-${large}` })));
    await world.deliver([record(2002, { v: 2 })]);
    expect(await sum()).toBe('2.000000000000000001');
    expect((await world.windows('j'))[0].values.spread / 1e19).toBeCloseTo(Math.sqrt(2000 / 2001), 12);
  });

  test.each(['sum', 'min'])('the largest job that loads can be written (%s)', async (func) => {
    const aggregates = (count) =>
      Object.fromEntries(Array.from({ length: count }, (_, n) => [`aggregate.${'n'.repeat(60)}${n}`, `${func}(v)`]));
    const job = {
      key: 'k',
      'window.type': 'tumbling',
      'window.size': '1s',
      retention: '99w',
      index: 'true',
      metrics: `${'n'.repeat(60)}0`,
    };
    const world = await createWorld(server, { 'Job.j': { ...job, ...aggregates(59) } });
    const values = [1, 9e19, 9e19, -9e19];
    for (const [index, v] of values.entries())
      await world.deliver([
        record(index, { k: 'k'.repeat(65_000), v }, { arrivalMs: Math.floor(Date.now() / 864e5) * 864e5 }),
      ]);
    expect(Object.values((await world.windows('j'))[0].exact)).toEqual(
      Array(59).fill(func === 'sum' ? '90000000000000000001' : '-90000000000000000000'),
    );
    world.groups = { 'Job.k': { ...job, ...aggregates(60) } };
    expect((await world.deliver([record(9, {})])).warnings.join()).toContain('split them over two jobs');
  });

  test('a bad record is rejected whole and once, for the jobs that cannot use it', async () => {
    const world = await createWorld(server, { ...SUMS, 'Job.count': { 'aggregate.count': 'count' } });
    const huge = Buffer.concat([Buffer.from([0]), randomBytes(900_000).map((byte) => byte | 32)]);
    const batch = records([numbered(1), { k: 'a', v: 'n/a' }, '{"k":"a","v":1e400}', huge, numbered(2)]);
    await world
      .container({
        intercept: (call, proceed) =>
          JSON.stringify(call.input).includes('"applied"') ? Promise.reject(new Error('killed')) : proceed(),
      })
      .deliver(batch);
    await world.deliver(batch);
    await world.deliver(batch);
    expect(await world.totals('j')).toEqual({ a: { count: 2, sum: 3 } });
    expect(await world.totals('count')).toEqual({ '': { count: 4 } });
    const rejects = await world.rejects();
    expect(rejects.map(({ job, position, kind }) => [job, position, kind])).toEqual([
      ['count', sequence(4), 'malformed'],
      ['j', sequence(2), 'bad-value'],
      ['j', sequence(3), 'bad-value'],
      ['j', sequence(4), 'malformed'],
    ]);
    expect(rejects[1]).toMatchObject({
      reason: 'v is "n/a", not a number',
      stream: STREAM_ARN,
      shard: 'shardId-000000000000',
    });
    expect(rejects[2].reason).toMatch(/^v is "1e400"; numbers must be between/);
    expect(rejects[3].data).toBe(huge.toString('base64'));
  });

  test('a warm cache does not outlive a deleted item', async () => {
    const world = await createWorld(server, {
      'Job.j': { 'aggregate.count': 'count', 'aggregate.low': 'min(v)', 'aggregate.n': 'distinct(v)' },
    });
    const remove = () =>
      world.table.client.send(
        new DeleteItemCommand({ TableName: world.table.name, Key: { pk: { S: 'j' }, sk: { S: 'total' } } }),
      );
    await world.deliver(span(1, 5, numbered));
    await remove();
    await world.deliver(span(6, 8, numbered));
    expect(await world.totals('j')).toEqual({ '': { count: 3, low: 6, n: 3 } });
    await remove();
    await world.deliver(span(1, 8, numbered));
    expect(await world.totals('j')).toEqual({ '': { count: 8, low: 1, n: 8 } });
  });

  test('a table with other keys gets a clear error', async () => {
    const world = await createWorld(server, SUMS);
    const TableName = `${world.table.name}-other`;
    const keys = {
      KeySchema: [{ AttributeName: 'id', KeyType: 'HASH' }],
      AttributeDefinitions: [{ AttributeName: 'id', AttributeType: 'S' }],
    };
    await world.table.client.send(new CreateTableCommand({ TableName, BillingMode: 'PAY_PER_REQUEST', ...keys }));
    world.groups = { ...SUMS, OutputTable0: { 'table.name': TableName } };
    await expect.poll(() => world.deliver(span(1, 1, numbered)).catch(String)).toMatch(/has the keys id \(S\).*pk.*sk/);
  });
});
