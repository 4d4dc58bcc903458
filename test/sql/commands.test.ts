import { expect, test } from 'vitest';
import { jsonLines, settings, useFolder, windrow } from '../support/cli.js';
import { records } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const folder = useFolder();
const server = useDynalite();
const ORDERS = 'sku,price,qty\na,19.99,3\n=b,0.1,1\n=b,0.2,1\n';
const REVENUE = 'SELECT sum(price * qty) AS revenue, sku FROM orders GROUP BY sku ORDER BY revenue DESC';
const run = (...args) => windrow(['run', '--input', folder.write('orders.csv', ORDERS), ...args], { cwd: folder.path });

test("run --sql needs no properties, and shows the query's columns in its order", async () => {
  folder.write('windrow.yaml', 'not: [valid');
  expect((await run('--sql', REVENUE, '--format', 'csv')).stdout.split(/\r?\n/)).toEqual([
    'revenue,sku',
    '59.97,a',
    "0.3,'=b",
    '',
  ]);
  expect((await run('--sql', REVENUE)).stdout).toMatch(/^revenue +sku\n +59.97 +a\n +0.3 +=b\n$/);
  expect(jsonLines((await run('--sql', REVENUE, '--format', 'jsonl')).stdout)[0]).toEqual({
    ...{ job: 'sql', key: ['a'], start: null, end: null, rows: 1, version: '000001-0000000000000001-000000' },
    values: { revenue: 59.97, sku: 'a' },
  });
});

test('a mistake in --sql is shown with its place', async () => {
  const { code, stderr } = await run('--sql', 'SELECT sku,\n  summ(price) FROM orders GROUP BY sku');
  expect(code).toBe(2);
  expect(stderr).toMatch(/line 2.*summ\(price\).*\^/is);
});

test('check shows how a query was understood', async () => {
  const sql = `SELECT sku, avg(price) AS mean FROM TABLE(HOP(TABLE t, DESCRIPTOR(at), INTERVAL '5' MINUTE, INTERVAL '1' HOUR))
    WHERE qty > 0 GROUP BY sku, window_start, window_end HAVING count(*) > 2`;
  const { stdout } = await windrow(['check', ...settings({ 'Job.j': { sql } })]);
  expect(stdout).toMatch(
    /key +sku\n +window +sliding, size 1h, slide 5m, by `?at`?\n +stored .*avg\(price\).*\n +results .*> 2/s,
  );
});

test("status and check show the query's own name for an element", async () => {
  const sql = 'SELECT i.user_id, count(*) FROM t, UNNEST(items) AS i GROUP BY i.user_id';
  const world = await createWorld(server, { InputStream0: { 'stream.name': 'orders' }, 'Job.j': { sql } });
  await world.deliver(records([{ items: [{ user_id: 1 }] }]));
  for (const args of [
    ['status', ...settings(world.allGroups())],
    ['check', ...settings(world.groups)],
  ]) {
    const { stdout, stderr } = await windrow(args);
    expect(stdout + stderr).toMatch(/^(?!.*unnest#).*i\.user_id/s);
  }
});

test('query needs no --job where there is one, and status shows a query as running', async () => {
  const world = await createWorld(server, { InputStream0: { 'stream.name': 'orders' }, 'Job.j': { sql: REVENUE } });
  await world.deliver(records([{ sku: 'a', price: 2, qty: 2 }]));
  const flags = settings(world.allGroups());
  expect(jsonLines((await windrow(['query', '--format', 'jsonl', ...flags])).stdout)).toMatchObject([
    { values: { revenue: 4 } },
  ]);
  expect(jsonLines((await windrow(['status', '--format', 'jsonl', ...flags])).stdout)[0]).toMatchObject({
    state: 'running',
    key: 'sku',
    window: 'a total',
  });
  const two = await windrow(['query', ...flags, '--set', 'Job.other/key=k']);
  expect([two.code, two.stderr]).toEqual([2, expect.stringContaining('The jobs: j, other')]);
});
