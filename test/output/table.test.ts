import { setTimeout } from 'node:timers/promises';
import { PutItemCommand, UpdateTableCommand } from '@aws-sdk/client-dynamodb';
import { describe, expect, test } from 'vitest';
import { dropJob } from '../../lib/cloud/store/drop.js';
import { range } from '../../lib/core/support/iterate.js';
import { backfill } from '../backfill/support.js';
import { useFolder } from '../support/cli.js';
import { onDynamoDbLocal, onEachStore } from '../support/stores.js';
import { at, createDelivering, TUMBLE, useClock } from './delivering.js';
import { createUsersTable } from './targets.js';

useClock();
const folder = useFolder();
const SUMS = 'SELECT k, sum(v) AS total FROM input GROUP BY k';

onEachStore((server) => {
  async function filling(job, keys, pairs = {}, groups = {}) {
    const table = await createUsersTable(server, keys);
    return { table, ...(await createDelivering(server, job, { ...table.pairs, ...pairs }, groups)) };
  }

  describe.each([
    ['final', {}],
    ['updates', {}],
    ['final', { flush: '1s' }],
    ['updates', { flush: '1s' }],
  ])('with %s and %j', (emit, more) => {
    const journal = (id) => ({ OutputTable0: { journal: `file://${folder.path}/${id}` } });

    test("a result that stops passing HAVING loses its columns, and the item's other attributes stay", async ({
      task,
    }) => {
      const job = { sql: `${SUMS} HAVING sum(v) > 5`, ...more };
      const { table, add } = await filling(job, { k: 'S' }, { 'sink.emit': emit }, journal(task.id));
      await table.client.send(
        new PutItemCommand({ TableName: table.TableName, Item: { k: { S: 'a' }, own: { S: 'x' } } }),
      );
      await add({ k: 'a', v: 7 }, { k: 'b', v: 1 });
      expect(await table.rows()).toEqual([{ k: 'a', own: 'x', total: 7 }]);
      await add({ k: 'a', v: -4 }, { k: 'b', v: 9 });
      expect(await table.rows()).toEqual([
        { k: 'a', own: 'x' },
        { k: 'b', total: 10 },
      ]);
    });

    test('sessions that a late row moves or joins leave no result behind', async ({ task }) => {
      const job = {
        key: 'k',
        time: 't',
        'window.type': 'session',
        'window.gap': '10s',
        'aggregate.n': 'count',
        ...more,
      };
      const { table, add, world } = await filling(job, { k: 'S', start: 'S' }, { 'sink.emit': emit }, journal(task.id));
      const held = async () => (await table.rows()).filter(({ n }) => n);
      await add({ k: 'a', t: at(5) }, { k: 'a', t: at(20) }, { k: 'a', t: at(60) });
      expect(await held()).toHaveLength(3);
      await add({ k: 'a', t: at(12) }, { k: 'a', t: at(3) });
      expect(await held()).toEqual([
        { k: 'a', start: at(3), end: at(30), n: 4 },
        { k: 'a', start: at(60), end: at(70), n: 1 },
      ]);
      expect((await world.items()).filter(({ pk }) => pk.S.startsWith('_starts#'))).toHaveLength(2);
    });
  });

  test('a session whose start moves within the second that its key shows keeps its item', async () => {
    const sql = `SELECT k, DATE_FORMAT(window_start, 'yyyy-MM-dd HH:mm:ss') AS began, count(*) AS n
      FROM TABLE(SESSION(TABLE input PARTITION BY k, DESCRIPTOR(t), INTERVAL '10' SECOND)) GROUP BY k, window_start, window_end`;
    const { table, add } = await filling(sql, { k: 'S', began: 'S' });
    await add({ k: 'a', t: at(5.9) });
    await add({ k: 'a', t: at(5.1) });
    await add({ k: 'a', t: at(6) });
    expect(await table.rows()).toEqual([{ k: 'a', began: '2026-01-05 10:00:05', n: 3 }]);
  });

  test('the item of a rank passes from key to key, and is cleared when the ranking gets shorter', async () => {
    const sql = `SELECT window_start, k, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY sum(v) DESC) AS place
      FROM ${TUMBLE} GROUP BY k, window_start, window_end HAVING sum(v) > 0 QUALIFY place <= 3`;
    const { table, add } = await filling(sql, { window_start: 'S', place: 'N' });
    const board = async () => (await table.rows()).map(({ place, k = '-' }) => place + k).join(' ');
    await add(...[...'abcd'].map((k, index) => ({ k, t: at(1), v: 10 - index })));
    expect(await board()).toBe('1a 2b 3c');
    await add({ k: 'd', t: at(2), v: 20 });
    expect(await board()).toBe('1d 2a 3b');
    await add({ k: 'a', t: at(2), v: -99 }, { k: 'd', t: at(2), v: -99 });
    expect(await board()).toBe('1b 2c 3-');
  });

  test('a top-1 needs no rank in its key', async () => {
    const sql = "SELECT 'best' AS id, k FROM input GROUP BY k ORDER BY sum(v) DESC LIMIT 1";
    const { table, add } = await filling(sql, { id: 'S' });
    await add({ k: 'a', v: 1 });
    await add({ k: 'b', v: 2 });
    expect(await table.rows()).toEqual([{ id: 'best', k: 'b' }]);
  });

  test('values keep every digit and their structure, and odd names stay names', async () => {
    const sql = `SELECT k AS "a.b #1", sum(v) AS ":v = :job", last_value(o) AS "o[0]", min(missing) AS "size",
      sum(big) AS big, last_value(p) AS p FROM input GROUP BY k`;
    const { table, add } = await filling(sql, { 'a.b #1': 'S' });
    const big = '99999999999999999999.999999999999999999';
    const row = `{"k":"#v REMOVE x","v":9007199254740993.000000000000000001,"big":${big},"o":{"constructor":[12345678901234567890,true]},"p":{"__proto__":1}}`;
    await add(row, `{"k":"#v REMOVE x","big":${big}}`);
    const [{ '_v.j': _, ...item }] = await table.items();
    expect(item).toEqual({
      'a.b #1': { S: '#v REMOVE x' },
      ':v = :job': { N: '9007199254740993.000000000000000001' },
      'o[0]': { M: { constructor: { L: [{ N: '12345678901234567890' }, { BOOL: true }] } } },
      size: { NULL: true },
      big: { S: '199999999999999999999.999999999999999998' },
      p: { S: '{"__proto__":1}' },
    });
  });

  test('a key that the table cannot hold, or that another result has, is a reject and holds nothing up', async () => {
    const numbers = await filling(SUMS, { k: 'N' });
    await numbers.add(...[7, '007', null, '', 'x', 8].map((k) => ({ k, v: 1 })));
    expect(await numbers.table.rows()).toEqual([7, 8].map((k) => ({ k, total: 1 })));
    const rejects = await numbers.world.rejects();
    expect(rejects.map(({ job, kind }) => `${job} ${kind}`)).toEqual(range(4).map(() => 'Output.o bad-key'));
    expect(rejects.map(({ data }) => JSON.parse(atob(data)).key[0]).sort()).toEqual(['', '007', null, 'x']);
    expect(numbers.container.metrics.RowsRejected).toBe(4);

    const joined = await filling("SELECT CONCAT_WS('#', a, b) AS id, sum(v) AS total FROM input GROUP BY a, b", {
      id: 'S',
    });
    await joined.add({ a: 'x#y', b: 'z', v: 1 });
    await joined.add({ a: 'x', b: 'y#z', v: 5 }, { a: 'x', b: 'y#z', v: 5 });
    expect(await joined.table.rows()).toEqual([{ id: 'x#y#z', total: 1 }]);
    expect(await joined.world.rejects()).toMatchObject([
      { reason: 'another result has the same id, and keeps the item' },
    ]);
  });

  test('a job that is made again takes over its items, in the same results table or a new one', async () => {
    const { table, add, world, eventOf, pass } = await filling(SUMS, { k: 'S' });
    await add({ k: 'a', v: 1 }, { k: 'a', v: 1 }, { k: 'a', v: 1 });
    const [before] = await world.windows('j');
    await dropJob(world.table, 'j');
    const container = world.container();
    await container.handler(
      eventOf([
        { k: 'a', v: 20 },
        { k: 'a', v: 20 },
      ]),
    );
    await pass(container);
    expect(await table.rows()).toEqual([{ k: 'a', total: 40 }]);
    expect((await world.windows('j'))[0].version > before.version).toBe(true);

    await (await createDelivering(server, SUMS, table.pairs)).add({ k: 'a', v: 500 });
    expect(await table.rows()).toEqual([{ k: 'a', total: 500 }]);
  });

  test("a renamed job's last results do not overwrite its successor's", async () => {
    const { table, world, container, eventOf, pass } = await filling(SUMS, { k: 'S' });
    await container.handler(
      eventOf([
        { k: 'a', v: 1 },
        { k: 'b', v: 1 },
      ]),
    );
    const { 'Job.j': job, ...others } = world.groups;
    world.groups = { ...others, 'Job.next': job };
    await container.handler(eventOf([{ k: 'a', v: 100 }]));
    // The old job's windows are read last.
    const isOld = ({ input }) => JSON.stringify(input.RequestItems ?? {}).includes('j#');
    await pass(
      world.container({
        intercept: async (call, proceed) => {
          while (isOld(call) && (await table.rows()).length === 0) await setTimeout(10);
          return proceed();
        },
      }),
    );
    expect(await table.rows()).toEqual([
      { k: 'a', total: 100 },
      { k: 'b', total: 1 },
    ]);
  });

  test('two jobs keep their own columns on one item', async () => {
    const { table, add } = await filling(
      SUMS,
      { k: 'S' },
      {},
      { 'Job.n': { sql: 'SELECT k, count(*) AS n FROM input GROUP BY k HAVING count(*) < 2' } },
    );
    await add({ k: 'a', v: 3 });
    expect(await table.rows()).toEqual([{ k: 'a', total: 3, n: 1 }]);
    await add({ k: 'a', v: 3 });
    expect(await table.rows()).toEqual([{ k: 'a', total: 6 }]);
  });

  test('a table that is missing, or has other keys, delays results until it is mended', async () => {
    const [wrong, right] = [await createUsersTable(server, { id: 'S' }), await createUsersTable(server, { k: 'S' })];
    const { add, world, pass } = await createDelivering(server, SUMS, { ...right.pairs, 'table.name': 'not-there' });
    await expect(add({ k: 'a', v: 1 })).rejects.toThrow(/^Output\.o: /);
    world.groups['Output.o']['table.name'] = wrong.TableName;
    await expect(pass()).rejects.toThrow('has the key id, and key.columns is k');
    world.groups['Output.o'] = right.pairs;
    await pass();
    expect([await right.rows(), await world.rejects()]).toEqual([[{ k: 'a', total: 1 }], []]);
  });

  test.each(['final', 'updates'])('backfilled windows reach the table as %s', async (emit) => {
    const job = { key: 'k', time: 't', 'window.type': 'tumbling', 'window.size': '1m', lateness: '1s' };
    const { table, add, world, pass } = await filling(job, { k: 'S', start: 'S' }, { 'sink.emit': emit });
    await add({ k: 'a', t: at(1) }, { k: 'a', t: at(2) });
    expect(await table.rows()).toEqual([]);
    world.groups['Job.j'] = { ...job, lateness: '' };
    await backfill(world, 'rejects');
    await pass();
    expect(await table.rows()).toEqual([{ k: 'a', start: at(0), end: at(60), rows: 2 }]);
  });
});

onDynamoDbLocal((server) => {
  test('a null is left out where it would be the key of an index', async () => {
    const table = await createUsersTable(server, { k: 'S' });
    const Create = {
      IndexName: 'ranked',
      KeySchema: [{ AttributeName: 'total', KeyType: 'HASH' }],
      Projection: { ProjectionType: 'KEYS_ONLY' },
    };
    const AttributeDefinitions = [{ AttributeName: 'total', AttributeType: 'N' }];
    await table.client.send(
      new UpdateTableCommand({
        TableName: table.TableName,
        AttributeDefinitions,
        GlobalSecondaryIndexUpdates: [{ Create }],
      }),
    );
    const { add } = await createDelivering(server, SUMS.replace(' FROM', ', count(*) AS n FROM'), table.pairs);
    await add({ k: 'a' });
    expect(await table.rows()).toEqual([{ k: 'a', n: 1 }]);
  });
});
