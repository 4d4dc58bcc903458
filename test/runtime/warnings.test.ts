import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { settings, useFolder, windrow } from '../support/cli.js';
import { records, span } from '../support/events.js';
import { confluent, logMessage } from '../support/producers.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const server = useDynalite();
const folder = useFolder();

/** Delivers batches of the given sizes to one container, and gives the metric after each. */
async function metricsOf(container, sizes, rowOf, from = 1) {
  const metrics = [];
  let next = from;
  for (const size of sizes) {
    await container.deliver(span(next, next + size - 1, rowOf));
    next += size;
    metrics.push(container.last.JobWarnings ?? 0);
  }
  return metrics;
}

test.each([
  [{ key: 'shop' }, 'names the field shop, which no record has.', [0, 0, 1, 1]],
  [{ key: 'userId' }, 'the nearest is user_id', [0, 1, 1, 1]],
  [{ key: 'empty' }, 'key empty, which is null in every row', [0, 0, 1, 1]],
  [{ filter: "user_id == 'other'" }, 'no row passes its filter', [0, 0, 1, 1]],
  [{ time: 'day' }, 'as seconds since 1970', [1, 1, 1, 1]],
  [{ time: 'hour' }, 'set time.format, such as yyyyMMddHH', [1, 1, 1, 1]],
  [{ sql: 'SELECT max(TO_TIMESTAMP_LTZ(hour, 3)) FROM t' }, 'reads hour as a time in 1970', [1, 1, 1, 1]],
  [{ sql: 'SELECT sum(price) FROM t' }, 'names the field price', [0, 0, 1, 1]],
  [{ sql: 'SELECT count(*) FROM t WHERE day < 0' }, 'no row passes its WHERE', [0, 0, 1, 1]],
  [{ sql: 'SELECT count(*) FROM t GROUP BY log_group()' }, 'null in every row', [0, 0, 1, 1]],
])('for %j the handler logs once, with no payload, and the metric goes on', async (job, message, metrics) => {
  const container = (await createWorld(server, { 'Job.j': job })).container();
  const row = { user_id: 'secret', secret: 1, empty: null, day: 20458, hour: 2099010510 };
  expect(await metricsOf(container, [50, 50, 1900, 1], () => row)).toEqual(metrics);
  expect(container.warnings).toEqual([expect.stringContaining(message)]);
  expect(container.warnings[0]).not.toMatch(/secret|20458|2099/);
});

test('a rare field or match raises nothing, in a later container either', async () => {
  const world = await createWorld(server, { 'Job.a': { key: 'coupon' }, 'Job.b': { filter: 'n == `2700`' } });
  const rowOf = (n) => (n === 2700 ? { n, coupon: 'x' } : { n });
  const [first, later] = [world.container(), world.container()];
  expect(await metricsOf(first, [3000, 2500], rowOf)).toEqual([0, 0]);
  expect(await metricsOf(later, [2500, 10], rowOf, 6000)).toEqual([0, 0]);
  expect([...first.warnings, ...later.warnings]).toEqual([]);
});

test('a field that every row had is missed when it goes, until it is back', async () => {
  const container = (await createWorld(server, { 'Job.j': { 'aggregate.sum': 'sum(v)' } })).container();
  const metrics = await metricsOf(container, [...Array(20).fill(1), 2000, 1, 1], (n) =>
    n <= 20 || n > 2021 ? { v: 1 } : {},
  );
  expect(metrics.slice(19)).toEqual([0, 1, 1, 0]);
});

async function invoke(job, payloads) {
  const event = folder.write('event.json', JSON.stringify({ Records: records(payloads) }));
  return (await windrow(['invoke', event, ...settings({ 'Job.j': job })])).stderr;
}

test.each([
  [{ key: 'log.route' }, { log: '{"route":"/a"}' }, "JSON_VALUE(log, '$.route')"],
  [{ key: 'logGroup' }, gzipSync(logMessage([{}])), 'write log_group()'],
  [{ key: 'level' }, logMessage([{ level: 'INFO' }]), 'set format.envelope'],
  [{ sql: 'SELECT sum(mem.used) FROM t' }, { 'mem.used': 5 }, 'own name has a dot; write `mem.used`.'],
  [{ sql: 'SELECT sum(os.mem.used) FROM t' }, { os: { 'mem.used': 5 } }, 'write os.`mem.used`.'],
  [{ sql: 'SELECT sum(mem.used) FROM t, UNNEST(hosts) AS i' }, { hosts: [{ 'mem.used': 5 }] }, 'write `mem.used`.'],
  [{ sql: 'SELECT sum(mem.usde) FROM t' }, { 'mem.used': 5 }, 'the nearest is `mem.used`.'],
  [{ sql: 'SELECT sum(`mem.used`) FROM t' }, { mem: { used: 5 } }, 'a dot is part of the name; write mem.used.'],
  [{ key: 'mem.used' }, { 'mem.used': 5 }, 'write "mem.used".'],
  [{ sql: 'SELECT count(*) FROM t', dedupe: 'event.id' }, { 'event.id': 5 }, 'write "event.id".'],
  [{ time: 'day' }, { day: '20458' }, 'reads the time 20458'],
])('invoke gives one warning for %j, after a single record', async (job, payload, message) => {
  expect((await invoke(job, [payload])).match(/Warning.*/g)).toEqual([expect.stringContaining(message)]);
});

test('a job that reads the message itself, or whose rows were rejected, is not blamed', async () => {
  expect(await invoke({ 'explode.event': 'logEvents' }, [logMessage(['x'])])).not.toContain('Warning');
  const stderr = await invoke({ filter: 'v', 'aggregate.sum': 'sum(v)' }, [{ v: false }, { v: 'x' }]);
  expect(stderr).toContain('1 rejected');
  expect(stderr).not.toContain('Warning');
  expect(await invoke({ filter: 'v' }, [{ v: false }, '{"v":'])).not.toContain('filter');
});

test("a reject's summary shows the offending line", async () => {
  const lines = ['{"v":[1,2,3]}', '{"v":[4,"four"]}', '{"v":oops}'];
  const stderr = await invoke({ 'explode.n': 'v', 'aggregate.sum': 'sum(n)' }, [
    gzipSync(lines.join('\n')),
    gzipSync('{"v": ["alone"]}'),
    confluent(1, [2]),
  ]);
  expect(stderr.match(/(?<=^ +in ).*/gm)).toEqual([lines[1], '{"v": ["alone"]}', lines[2], 'the bytes 000000000102']);
});

test('a header that is not exactly format.columns is reported for its batch', async () => {
  const InputStream0 = { format: 'csv', 'format.columns': 'k,v' };
  const container = (await createWorld(server, { InputStream0, 'Job.j': { key: 'k' } })).container();
  const metrics = [];
  for (const [index, text] of ['k,v\na,1', 'v,k\n1,a', 'a,1', 'K,V\na,1'].entries()) {
    await container.deliver(records(['a,1', text, 'a,1'], { from: 1 + 3 * index }));
    metrics.push(container.last.JobWarnings ?? 0);
  }
  expect(metrics).toEqual([0, 1, 0, 1]);
  expect(container.warnings).toEqual([expect.stringContaining('takes a header for a row')]);
});

test.each([
  ['hours up to 24', [2099010523, 2099010524], 1],
  ['many doubtful times and then a sound one', [...Array(10).fill(20458), 1767607201], 1],
  ['doubtful times after a 0', [0, 20458], 1],
  ['a placeholder among sound times', [-1, 1767607201], 0],
])('%s', async (_, times, warnings) => {
  const container = (await createWorld(server, { 'Job.j': { time: 't' } })).container();
  await container.deliver(records(times.map((t) => ({ t }))));
  expect(container.last.JobWarnings ?? 0).toBe(warnings);
  await container.deliver(records([{ t: 1767607201 }], { from: 100 }));
  expect(container.last.JobWarnings ?? 0).toBe(0);
});

test('an abbreviation that the zone does not settle asks for time.zone', async () => {
  const world = await createWorld(server, { 'Job.j': { time: 't' } });
  await world.deliver(records([{ t: '2026-01-05 10:00:01 AST' }]));
  expect(await world.rejects()).toMatchObject([
    { reason: expect.stringContaining('time.zone to a zone that uses AST') },
  ]);
});
