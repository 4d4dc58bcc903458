import { expect, test } from 'vitest';
import { readStoredRejects } from '../../lib/cloud/backfill/listed-rejects.js';
import { putReject } from '../../lib/cloud/store/rejects.js';
import { collect } from '../../lib/core/support/iterate.js';
import { KAFKA_INPUT, kafkaEvent, record, records } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { awsError, createWorld } from '../support/world.js';
import { backfill, itemsStarting, killAtEachWrite, rowsOf, SUM, storedTotal, totalOf } from './support.js';

const server = useDynalite();
const JOB = { name: 'j', generation: 1 };
const STRICT = { ...SUM, 'aggregate.x': 'sum(x)', 'aggregate.y': 'sum(y)' };
const LOOSER = { ...SUM, 'aggregate.y': 'sum(y)' };
const [good, badX, badY, unwanted] = rowsOf(0, 3, (n) => [{}, { x: 'x' }, { y: 'y' }, { x: 'x', skip: true }][n]);
const listed = async (world) => (await world.rejects()).map(({ row }) => row);

async function worldAfter(batch, job = LOOSER, extra = {}) {
  const world = await createWorld(server, { 'Job.j': { ...STRICT, ...extra } });
  await world.deliver(batch);
  world.groups = { 'Job.j': { ...job, ...extra } };
  return world;
}

/** As release 0.1 would have stored them, which did not keep how many rows a record made. */
async function forgetNumbering(world) {
  for (const reject of await collect(readStoredRejects(world.table)))
    await putReject(world.table, JOB, { ...reject, header: { ...reject.header, numbering: undefined } });
}

test('rows leave the list as they come to fit or are filtered out, and nothing brings them back', async () => {
  const batch = [record(1, [good, badX, badY, { ...unwanted, padding: 'p'.repeat(400_000) }])];
  const world = await worldAfter(batch, { ...LOOSER, filter: '!skip' });
  const [original] = await collect(readStoredRejects(world.table));
  const { notes } = await backfill(world, 'rejects');
  expect([await storedTotal(world), await listed(world)]).toEqual([totalOf([good, badX]), [2]]);
  expect(notes).toEqual(['Rows that still do not fit: 1.']);

  world.groups = { 'Job.j': SUM };
  await backfill(world, 'rejects');
  expect(await itemsStarting(world, '_reject')).toEqual([]);
  // An invocation that was slow stores the reject again, and the batch is replayed.
  await putReject(world.table, JOB, original);
  await world.deliver(batch);
  await backfill(world, 'rejects');
  expect([await storedTotal(world), await listed(world)]).toEqual([totalOf([good, badX, badY]), []]);
});

test.each([{}, { dedupe: 'v' }])('with %o, a kill at any write and two more runs at once end exact', async (extra) => {
  const prepare = () => worldAfter(records([[good, badX, badY], unwanted]), LOOSER, extra);
  const finish = async (world, count) => {
    await Promise.all([backfill(world, 'rejects'), backfill(world, 'rejects')]);
    const expected = [totalOf([good, badX, unwanted]), [2]];
    expect([await storedTotal(world), await listed(world)], `write ${count}`).toEqual(expected);
  };
  const writes = await killAtEachWrite(prepare, 'rejects', finish, { first: extra.dedupe ? 2 : 1, step: 2 });
  expect(writes).toBeGreaterThan(12);
});

test('a reject waits until its batch has been applied', async () => {
  const world = await createWorld(server, { 'Job.j': STRICT });
  const batch = records([[good, badX]]);
  const isCheckpoint = ({ input }) => input.Item?._progress?.M.applied;
  const intercept = (call, proceed) => (isCheckpoint(call) ? Promise.reject(awsError('Killed')) : proceed());
  await world.container({ intercept }).deliver(batch);
  world.groups = { 'Job.j': SUM };
  expect((await backfill(world, 'rejects')).notes).toEqual([expect.stringMatching(/yet to finish: 1/)]);
  await world.deliver(batch);
  await backfill(world, 'rejects');
  expect([await storedTotal(world), await listed(world)]).toEqual([totalOf([good, badX]), []]);
});

test.each([false, true])('records that share a position are told apart; from release 0.1: %s', async (isOld) => {
  const payloads = [good, { ...good, x: 'x' }, [badX, badY]];
  const world = await worldAfter(
    payloads.map((payload) => record(1, payload)),
    SUM,
    { dedupe: 'v' },
  );
  if (isOld) await forgetNumbering(world);
  await backfill(world, 'rejects');
  expect([await storedTotal(world), await listed(world)]).toEqual([totalOf([good, badX, badY]), []]);
});

test.each([false, true])('a record that was rejected whole gives all its rows; from release 0.1: %s', async (isOld) => {
  const world = await createWorld(server, { 'Job.j': LOOSER });
  const broken = { transform: () => JSON.parse('') };
  await world.container({ code: broken }).deliver(records([[good, badY, badX]]));
  if (isOld) await forgetNumbering(world);
  await backfill(world, 'rejects', { code: { transform: (row) => row } });
  // A replay now reads the record well too, under the same definition.
  await world.deliver(records([[good, badY, badX]]));
  expect([await storedTotal(world), await listed(world)]).toEqual([totalOf([good, badX]), [1]]);
});

test.each([false, true])('rows that a later reading renumbers are left alone; from release 0.1: %s', async (isOld) => {
  const world = await createWorld(server, { 'Job.j': SUM });
  await world.deliver(records([`packed\n${JSON.stringify(good)}`]));
  if (isOld) await forgetNumbering(world);
  // The first line now makes no row, so the row that was counted has the number of the one that was rejected.
  const { notes } = await backfill(world, 'rejects', { code: { decode: () => good } });
  expect([await storedTotal(world), await listed(world)]).toEqual([totalOf([good]), [0]]);
  expect(notes).toEqual([expect.stringMatching(/now splits into other rows/)]);
});

test("a Kafka topic's rejects are tried again", async () => {
  const InputStream0 = KAFKA_INPUT;
  const world = await createWorld(server, { InputStream0, 'Job.j': STRICT });
  await world.container().handler(kafkaEvent([good, badX].map((value, offset) => ({ offset, value }))));
  world.groups = { InputStream0, 'Job.j': SUM };
  await backfill(world, 'rejects');
  expect([await storedTotal(world), await listed(world)]).toEqual([totalOf([good, badX]), []]);
});

test("a reject goes back to the input with its stream's ARN, though another input has the stream's name", async () => {
  const arn = 'arn:aws:kinesis:us-east-1:444455556666:stream/orders';
  const inputs = { InputStream0: { 'stream.name': 'orders', format: 'text' }, InputStream1: { 'stream.arn': arn } };
  const world = await createWorld(server, { ...inputs, 'Job.j': STRICT });
  await world.deliver([record(1, badX, { arn })]);
  world.groups = { ...inputs, 'Job.j': LOOSER };
  await backfill(world, 'rejects');
  expect([await storedTotal(world), await listed(world)]).toEqual([totalOf([badX]), []]);
});
