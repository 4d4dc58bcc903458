import { paginateScan } from '@aws-sdk/client-dynamodb';
import { expect, test, vi } from 'vitest';
import { collect, range } from '../../lib/core/support/iterate.js';
import { faultOf } from '../sql/run.js';
import { onEachStore } from '../support/stores.js';
import { createDelivering, useClock } from './delivering.js';
import { createUsersTable } from './targets.js';

useClock();
const SQL = 'SELECT k, v * 2 AS twice FROM input WHERE v > 0 OR v IS NULL';

onEachStore((server) => {
  async function passing(pairs = {}, groups = {}) {
    const table = await createUsersTable(server, { k: 'S' });
    return { table, ...(await createDelivering(server, SQL, { ...table.pairs, ...pairs }, groups)) };
  }

  test('rows fill a table, where the last one wins even against a replay, and nothing is stored for them', async () => {
    const { table, container, eventOf, world } = await passing({ 'sink.ignore.nulls': 'true' });
    const first = eventOf([
      { k: 'a', v: 1 },
      { k: 'a', v: 2 },
      { k: 'b', v: -1 },
      { k: 'c' },
      ...range(60).map((v) => ({ k: 'd', v })),
    ]);
    await container.handler(first);
    expect(await table.rows()).toEqual([{ k: 'a', twice: 4 }, { k: 'c' }, { k: 'd', twice: 118 }]);
    vi.setSystemTime(Date.now() + 1000);
    await container.handler(eventOf([{ k: 'a', v: 5 }], 1));
    await container.handler(first);
    expect((await table.rows())[0]).toEqual({ k: 'a', twice: 10 });

    const pages = await collect(paginateScan({ client: table.client }, { TableName: world.table.name }));
    expect(pages.flatMap(({ Items }) => Items).filter(({ pk }) => !pk.S.startsWith('_'))).toEqual([]);
  });

  test('a row that does not fit, or has no key, is rejected and holds up no other', async () => {
    const { table, container, eventOf, world } = await passing();
    await container.handler(eventOf([{ k: 'a', v: 'x' }, { v: 1 }, { v: 2 }, { k: 'b', v: 1 }]));
    expect(await table.rows()).toEqual([{ k: 'b', twice: 2 }]);
    expect((await world.rejects()).map(({ job, kind }) => `${job} ${kind}`).sort()).toEqual([
      'Output.o bad-key',
      'Output.o bad-key',
      'j bad-value',
    ]);
  });
});

test('such a job takes no key that is about what is stored', () => {
  expect(faultOf(SQL, { flush: '1m' })).toContain('stores nothing');
});
