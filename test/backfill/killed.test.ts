import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterEach, expect, test, vi } from 'vitest';
import { unfinishedBackfills } from '../../lib/cloud/backfill/runs.js';
import { range } from '../../lib/core/support/iterate.js';
import { createEmitting } from '../output/emitting.js';
import { settings, useFolder } from '../support/cli.js';
import { T0 } from '../support/events.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createTestStream } from '../support/streams.js';
import { createWorld, isPaneWrite } from '../support/world.js';
import { backfill, filesOf, killAtEachWrite, killedBackfill, rowsOf, SUM, storedTotal, totalOf } from './support.js';

const [server, kinesis, folder] = [useDynalite(), useKinesalite(), useFolder()];
const unfinished = async ({ table }) =>
  (await unfinishedBackfills(table, [{ name: 'j', generation: 1 }])).map(({ path }) => path);

afterEach(() => void vi.useRealTimers());

test('with dedupe, a file that is exported again after a kill, with one more row, counts every row once', async () => {
  const prepare = () => createWorld(server, { 'Job.j': { ...SUM, dedupe: 'v' } });
  const writes = await killAtEachWrite(prepare, filesOf([rowsOf(0, 3)]), async (world, count) => {
    await backfill(world, filesOf([rowsOf(0, 4)]));
    expect([await storedTotal(world), await unfinished(world)], `write ${count}`).toEqual([totalOf(rowsOf(0, 4)), []]);
  });
  expect(writes).toBeGreaterThan(12);
});

/** The stream holds `rows`, and the job `j` has not read them. */
async function lateJob(rows, job) {
  const input = await createTestStream(kinesis);
  for (const row of rows) await input.put(row);
  return createWorld(server, { InputStream0: input.pairs, 'Job.j': job });
}

test('with dedupe, each id counts once though the filter changes after a kill', async () => {
  const rows = ['old', 'new'].flatMap((tag) => rowsOf(0, 2, () => ({ tag })));
  const job = { ...SUM, dedupe: 'v' };
  await killAtEachWrite(
    () => lateJob(rows, job),
    'stream',
    async (world, count) => {
      world.groups = { ...world.groups, 'Job.j': { ...job, filter: "tag == 'new'" } };
      await backfill(world, 'stream');
      expect(await storedTotal(world), `write ${count}`).toEqual(totalOf(rowsOf(0, 2)));
    },
  );
});

test.each([2, 5])(
  'a backfill that was killed at write %i can be finished once its job is removed, and not begun',
  async (count) => {
    const world = await lateJob(rowsOf(0, 2), SUM);
    await killedBackfill(world, 'stream', count);
    world.groups = { InputStream0: world.groups.InputStream0, 'Job.other': SUM };
    await backfill(world, 'stream', { authority: 'deployed' });
    expect([await storedTotal(world), await unfinished(world)]).toEqual([totalOf(rowsOf(0, 2)), []]);
    await expect(backfill(world, 'stream', { authority: 'deployed' })).rejects.toThrow('runs no job');
  },
);

test('a killed run stays unfinished until one ends that has the same path or contents, and all its times', async () => {
  const world = await createWorld(server, { 'Job.j': { ...SUM, time: 't' } });
  const [first, second] = [rowsOf(0, 1, () => ({ t: T0 })), rowsOf(2, 3, () => ({ t: T0 }))];
  await killedBackfill(world, filesOf([first], {}, 'january'), 5);
  await killedBackfill(world, filesOf([second, []], {}, 'archive/february'), 2);
  await backfill(world, filesOf([[]], {}, 'march'));
  await backfill(world, filesOf([first], { toMs: T0 }, 'january'));
  expect((await unfinished(world)).sort()).toEqual(['archive/february-0', 'archive/february-1', 'january-0']);
  await backfill(world, filesOf([first], {}, 'moved'));
  await backfill(world, { ...filesOf([second, []]), paths: ['archive'] });
  expect([await storedTotal(world), await unfinished(world)]).toEqual([totalOf([...first, ...second]), []]);
});

test.each([
  ['while it reads', ({ input }) => input.Item?.pk.S.startsWith('_segment')],
  ['while it writes', isPaneWrite],
])('a final output that is added to a backfill %s gets its windows', async (_, isMoment) => {
  vi.useFakeTimers({ toFake: ['Date'], now: T0 });
  const job = { ...SUM, time: 't', 'window.type': 'tumbling', 'window.size': '1m' };
  const { world, emitAt } = await createEmitting(server, kinesis, job);
  const withOutput = world.groups;
  world.groups = { InputStream0: withOutput.InputStream0, 'Job.j': job };
  let adding;
  async function intercept(call, proceed) {
    if (isMoment(call) && !adding) {
      world.groups = withOutput;
      adding = world.deliver([]);
    }
    await adding;
    return proceed();
  }
  await backfill(world, filesOf([rowsOf(1, 2, (n) => ({ t: T0 - n * 60_000 }))]), { intercept });
  expect((await emitAt(60)).sort()).toEqual(['-120: 1', '-60: 1']);
});

test('small records whose rows are large do not fill the heap', async () => {
  const sql =
    "SELECT k, last_value(note) AS note, count(*) AS n FROM TUMBLE(TABLE t, DESCRIPTOR(t), INTERVAL '1' DAY), UNNEST(keys) AS u(k) GROUP BY k, window_start, window_end";
  const world = await createWorld(server, { 'Job.j': { sql } });
  const lineOf = (n) => JSON.stringify({ t: T0 + n, note: `${n}`.repeat(15_000).slice(0, 15_000), keys: range(400) });
  const files = range(4).map((file) =>
    folder.write(
      `wide-${file}.jsonl`,
      range(8)
        .map((n) => lineOf(8 * file + n))
        .join('\n'),
    ),
  );
  const command = [
    'dist/bin/windrow.js',
    'backfill',
    '--job',
    'j',
    '--yes',
    ...settings(world.allGroups()),
    '--input',
    ...files,
  ];
  await promisify(execFile)(process.execPath, ['--max-old-space-size=160', ...command]);
  expect((await world.windows('j')).map(({ values }) => `${values.n} ${values.note.slice(0, 4)}`)).toEqual(
    Array(400).fill('32 3131'),
  );
});
