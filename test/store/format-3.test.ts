import { readFileSync } from 'node:fs';
import { PutItemCommand } from '@aws-sdk/client-dynamodb';
import { expect, test } from 'vitest';
import { range } from '../../lib/core/support/iterate.js';
import { backfill } from '../backfill/support.js';
import { T0 } from '../support/events.js';
import { naiveWindows } from '../support/naive.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';
import { GROUPS, recordAt, rowAt, STORED_ROWS, STREAM_ROWS } from './format-3.js';

const server = useDynalite();

async function expectRows(world, count) {
  const once = new Map(range(count).map((n) => [rowAt(n).id, rowAt(n)]));
  const rows = [...once.values()].flatMap(({ timeMs, tags }) => tags.map((key) => ({ key, timeMs })));
  const expected = naiveWindows(rows, { sizeMs: 60_000, slideMs: 10_000 }).map(
    ({ key, startMs, rows: some }) => `${key} ${new Date(startMs).toJSON()} ${some.length}`,
  );
  const byIndex = { from: new Date(T0 - 60_000), to: new Date(T0 + 600_000), onScan: () => expect.fail('it scans') };
  const got = (await world.windows('top', byIndex)).map(({ key, start, values }) => `${key} ${start} ${values.n}`);
  expect(got.sort()).toEqual(expected.sort());
}

test('a table of the third format can be read, have its backfill finished, and be replayed and added to', async () => {
  const world = await createWorld(server, GROUPS);
  const text = readFileSync('test/fixtures/format-3.json', 'utf8');
  for (const Item of JSON.parse(text, (key, value) => (key === 'B' ? Buffer.from(value, 'base64') : value)))
    await world.table.client.send(new PutItemCommand({ TableName: world.table.name, Item }));
  await expectRows(world, STREAM_ROWS);
  await backfill(world, 'rejects', { job: 'top' });
  await expectRows(world, STORED_ROWS);
  await world.deliver(range(24).map(recordAt));
  await expectRows(world, 24);
});

test.each([
  ['format.brackets', { InputStream0: GROUPS.InputStream0, 'Job.j': { 'aggregate.n': 'count' } }, '3'],
  [
    'an alias in dedupe',
    { 'Job.j': { sql: 'SELECT count(*) FROM t, UNNEST(tags) AS u (tag)', dedupe: 'id, tag' } },
    '3',
  ],
  ['a long sliding top-N', { 'Job.j': { sql: GROUPS['Job.top'].sql } }, '3'],
  ['a named output', { 'Job.j': {}, 'Output.o': { connector: 'kinesis' } }, '3'],
  ['sink.once', { 'Job.j': {}, OutputStream0: { 'sink.once': 'true' } }, '3'],
  ['rows on a stream', { 'Job.j': {}, OutputStream0: { 'sink.format': 'row' } }, '3'],
  ["a group of the user's own", { 'Job.j': {}, OutputStream0: {}, 'Output.o': { a: 'b' } }, '1'],
  ['a short one', { 'Job.j': { sql: GROUPS['Job.top'].sql.replace("'10' SECOND", "'15' SECOND") } }, '2'],
])('%s puts the table in the format that it needs', async (_, groups, format) => {
  const world = await createWorld(server, groups);
  await world.deliver([]);
  expect((await world.items()).find(({ pk }) => pk.S === '_windrow')._format.N).toBe(format);
});
