import { readFileSync } from 'node:fs';
import { PutItemCommand } from '@aws-sdk/client-dynamodb';
import { afterEach, expect, test, vi } from 'vitest';
import { T0 } from '../support/events.js';
import { EVERY_AGGREGATE, EVERY_WINDOW, expectSame, naiveWindows } from '../support/naive.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';
import { BAD_RECORD, GROUPS, recordAt, rowAt, STORED_RECORDS } from './format-1.js';

const server = useDynalite();
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

afterEach(() => void vi.useRealTimers());

/** The dump is DynamoDB's JSON, with binary values in base64. */
async function restore(change = (item) => item) {
  // The day it was written, so that marks decide what a replay adds, and not the replay horizon.
  vi.useFakeTimers({ toFake: ['Date'], now: T0 });
  const world = await createWorld(server, GROUPS);
  const items = JSON.parse(readFileSync('test/fixtures/format-1.json', 'utf8'), (key, value) =>
    key === 'B' ? Buffer.from(value, 'base64') : value,
  );
  for (const item of items)
    await world.table.client.send(new PutItemCommand({ TableName: world.table.name, Item: change(item) }));
  return world;
}

async function expectRows(world, count) {
  const names = Object.keys(EVERY_AGGREGATE).map((key) => key.replace('aggregate.', ''));
  for (const [name, [, window]] of Object.entries(EVERY_WINDOW)) {
    const indexed = { from: new Date(T0 - 10_000), to: new Date(T0 + 15_000), onScan: expect.unreachable };
    expectSame(await world.windows(name, indexed), naiveWindows(upTo(count).map(rowAt), window), names);
  }
  const [{ values, exact }] = await world.windows('large');
  expect(Math.abs(values.many / count - 1)).toBeLessThan(0.04);
  expect(exact.sum).toBe(
    `${9999999999999999999n * BigInt(count)}.${String(count).padStart(18, '0').replace(/0+$/, '')}`,
  );
  expect((await world.rejects()).map(({ data }) => atob(data))).toEqual(Array(5).fill('not json'));
}

test('a table of the first format can be read, replayed and added to', async () => {
  const world = await restore();
  await expectRows(world, STORED_RECORDS);
  const { last } = await world.deliver([...upTo(150).map(recordAt), BAD_RECORD]);
  expect(last).toMatchObject({
    PropertiesRefused: 0,
    RowsCounted: 30 * 5,
    DuplicatesSkipped: (STORED_RECORDS + 1) * 5,
  });
  await expectRows(world, 150);
});

test('a table of a newer format is refused, by the handler and by the reader', async () => {
  const world = await restore((item) => (item._format ? { ...item, _format: { N: '99' } } : item));
  await expect(world.deliver([recordAt(200)])).rejects.toThrow(/format 99.*Upgrade Windrow/);
  await expect(world.windows('total')).rejects.toThrow('format 99');
  await expect(world.rejects()).rejects.toThrow('format 99');
});
