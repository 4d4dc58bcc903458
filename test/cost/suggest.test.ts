import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { createAggregateHandler } from '../../lib/cloud/runtime/aggregate-handler.js';
import { settings, useFolder, windrow } from '../support/cli.js';
import { record, T0 } from '../support/events.js';
import { fixedSource } from '../support/fixed-source.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const folder = useFolder();
const server = useDynalite();
const HOURLY = { key: 'k', 'window.type': 'tumbling', 'window.size': '1h' };
const ADVICE = /flush: 15m with InputStream0\/source.batch.window: 30s/;
const rowsOf = (keys, from = 0) => Array.from({ length: keys }, (_, n) => ({ k: `k${from + n}` }));

/** What a deployed handler logs over some batches. */
async function logOf(job, batches, rowsAt, { everyMs = 1000 } = {}) {
  const world = await createWorld(server, { OutputTable0: { journal: pathToFileURL(folder.path).href }, 'Job.j': job });
  const warnings = [];
  const telemetry = { warn: (message) => warnings.push(message), error: expect.unreachable, publish() {} };
  const handler = createAggregateHandler({ source: fixedSource(world.allGroups()), telemetry, isBilled: true });
  for (let n = 0; n < batches; n++) await handler({ Records: [record(n, rowsAt(n), { arrivalMs: T0 + n * everyMs })] });
  return { warnings, check: () => windrow(['check', ...settings(world.allGroups())]) };
}

test('the handler suggests flush once for many keys that repeat, and check sees them in the table', async () => {
  const { warnings, check } = await logOf(HOURLY, 5, () => Array(4).fill(rowsOf(100)).flat());
  expect(warnings).toEqual([expect.stringMatching(ADVICE)]);
  const { code, stdout, stderr } = await check();
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^The properties are valid.*\n$/)]);
  expect(stderr).toMatch(/at least 100 busy keys.*flush: 15m/);
});

test.each([
  ['five keys', 21, () => rowsOf(5)],
  ['keys that never come again', 4, (n) => rowsOf(100, n * 100)],
])('neither says anything for %s', async (_, batches, rowsAt) => {
  const { warnings, check } = await logOf(HOURLY, batches, rowsAt);
  expect([warnings, (await check()).stderr]).toEqual([[], '']);
});

test('the handler says nothing where writes are cheap already', async () => {
  expect((await logOf(HOURLY, 4, () => rowsOf(100), { everyMs: 60_000 })).warnings).toEqual([]);
});

test('both suggest a longer batching window where every job waits for a flush', async () => {
  const { warnings, check } = await logOf({ ...HOURLY, flush: '15m' }, 22, () => rowsOf(1));
  expect(warnings).toEqual([expect.stringContaining('source.batch.window: 30s')]);
  expect((await check()).stderr).toContain('source.batch.window: 30s');
});

test('with no table, check goes by the name of the key', async () => {
  const check = async (key) => (await windrow(['check', ...settings({ 'Job.j': { ...HOURLY, key } })])).stderr;
  expect(await check('userId')).toMatch(ADVICE);
  expect(await check('ticker')).not.toContain('flush');
});

test('init suggests flush for a sample with many keys, and does not set it', async () => {
  const init = (rows) =>
    windrow(['init', folder.write('sample.jsonl', rows.map((row) => JSON.stringify(row)).join('\n')), '-p', '-']);
  const many = await init(rowsOf(600));
  expect([many.code, many.stdout.includes('flush')]).toEqual([0, false]);
  expect(many.stderr).toMatch(ADVICE);
  expect((await init(rowsOf(5))).stderr).not.toContain('flush');
});
