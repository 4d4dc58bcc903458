import { beforeAll, expect, test } from 'vitest';
import { seededRandom } from '../../lib/core/support/random.js';
import { records, T0 } from '../support/events.js';
import { EVERY_WINDOW, expectSame, naiveWindows } from '../support/naive.js';
import { onEachStore } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const random = seededRandom(1);
const rows = Array.from({ length: 240 }, (_, n) => ({
  key: `k${n % 4}`,
  timeMs: T0 + Math.floor(random() * 120_000),
  cents: n,
}));
const at = (seconds) => new Date(T0 + seconds * 1000);
const SUM = { key: 'key', time: 't', 'aggregate.sum': 'sum(v)' };

onEachStore((server) => {
  let world;
  let scans;
  const windows = (job, query) => {
    scans = [];
    return world.windows(job, { ...query, onScan: (reason) => scans.push(reason) });
  };

  beforeAll(async () => {
    const jobs = Object.entries(EVERY_WINDOW).flatMap(([name, [window]]) => [
      [`Job.${name}`, { ...SUM, ...window }],
      [`Job.${name}-indexed`, { ...SUM, ...window, index: 'true', stripes: '2' }],
    ]);
    world = await createWorld(server, Object.fromEntries(jobs));
    const payloads = rows.map(({ key, timeMs, cents }) => ({ key, t: timeMs, v: cents / 100 }));
    await world.deliver([...records(payloads.slice(0, 120)), ...records(payloads.slice(120), { shard: 1 })]);
  });

  test.each(Object.keys(EVERY_WINDOW))(
    '%s windows that start in a range are whole, by key, by index and by scan',
    async (name) => {
      for (const [from, to] of [
        [24, 54],
        [33.3, 34.1],
        [-12, 7],
      ]) {
        const range = { from: at(from), to: at(to) };
        const wanted = naiveWindows(rows, EVERY_WINDOW[name][1]).filter(
          ({ startMs }) => startMs === null || (startMs >= range.from && startMs < range.to),
        );
        expectSame(
          await windows(name, { ...range, key: ['k1'] }),
          wanted.filter(({ key }) => key === 'k1'),
          ['sum'],
        );
        expect(scans).toEqual([]);
        expectSame(await windows(`${name}-indexed`, range), wanted, ['sum']);
        expect(scans).toEqual([]);
        expectSame(await windows(name, range), wanted, ['sum']);
        expect(scans).toEqual(['the job does not have index: true']);
      }
    },
  );

  test('panes roll up into any multiple, with the offset of the job', async () => {
    expectSame(
      await windows('tumbling-indexed', { every: '30s' }),
      naiveWindows(rows, { sizeMs: 30_000, offsetMs: -1000 }),
      ['sum'],
    );
    for (const job of ['sliding', 'session'])
      expectSame(await windows(job, { every: '1m' }), naiveWindows(rows, { sizeMs: 60_000 }), ['sum']);
    await expect(windows('tumbling', { every: '7s' })).rejects.toThrow('give a multiple');
    await expect(windows('total', { every: '1h' })).rejects.toThrow('no time to roll up by');
  });

  test('top gives the highest keys of each window', async () => {
    const sumOf = (window) => window.rows.reduce((total, { cents }) => total + cents, 0);
    const ranked = naiveWindows(rows, { sizeMs: 60_000 }).sort((a, b) => a.startMs - b.startMs || sumOf(b) - sumOf(a));
    const got = await windows('sliding-indexed', {
      every: '1m',
      from: at(0),
      to: at(120),
      top: { count: 2, by: 'sum' },
    });
    expect(got.map(({ key }) => key[0])).toEqual([0, 1, 4, 5].map((index) => ranked[index].key));
    await expect(windows('total', { top: { count: 1, by: 'summ' } })).rejects.toThrow('the nearest is sum');
  });

  test('a wrong job, key or time is named', async () => {
    await expect(windows('nope')).rejects.toThrow('Its jobs: total, total-indexed');
    await expect(windows('total', { key: ['a', 'b'] })).rejects.toThrow('has 1 part(s)');
    await expect(windows('tumbling', { from: '2026-02', to: '2026' })).rejects.toThrow('ends before it starts');
    await expect(windows('tumbling', { from: '01/02/2026' })).rejects.toThrow('is not a time');
  });

  test('an index that was added later is not trusted for earlier windows', async () => {
    const later = await createWorld(server, { 'Job.j': SUM });
    await later.deliver(records([{ key: 'old', t: 0 }]));
    later.groups = { 'Job.j': { ...SUM, index: 'true' } };
    await later.deliver(records([{ key: 'new', t: 0 }], { from: 2 }));
    expect(Object.keys(await later.totals('j')).sort()).toEqual(['new', 'old']);
  });

  test('a scan of several pages loses nothing', async () => {
    const large = await createWorld(server, {
      'Job.j': { ...SUM, ...EVERY_WINDOW.session[0], 'aggregate.last': 'last(text)' },
    });
    await large.deliver(
      records(Array.from({ length: 200 }, (_, n) => ({ key: n % 2, t: T0 + n * 1000, text: 'x'.repeat(15_000) }))),
    );
    expect((await large.windows('j')).map((window) => window.rows)).toEqual([100, 100]);
  });
});
