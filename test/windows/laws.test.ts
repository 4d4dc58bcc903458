import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { compileJob } from '../../lib/core/properties/job.js';
import { allResults } from '../../lib/core/results/all-results.js';
import { groupsOf, keyedPane } from '../../lib/core/results/groups.js';
import { collect } from '../../lib/core/support/iterate.js';
import { fixedWindowing } from '../../lib/core/windows/fixed.js';
import { fixedGrid } from '../../lib/core/windows/grid.js';
import { paneStartOf } from '../../lib/core/windows/windowing.js';
import { naiveWindows } from '../support/naive.js';
import { check } from '../support/property.js';
import { describeSamples, sampleJson } from '../support/samples.js';

function windowingOf(keys) {
  return compileJob('j', Object.fromEntries(Object.entries(keys).map(([key, value]) => [`window.${key}`, value])), {})
    .windowing;
}

/** Each time is a slice of its own, in order of pane only, as stripes are. Gives `[start, end, rows]`. */
async function windowsOf(keys, timesMs) {
  const windowing = windowingOf(keys);
  const slices = timesMs
    .map((timeMs) => ({ paneMs: paneStartOf(windowing, timeMs), timeMs }))
    .sort((a, b) => a.paneMs - b.paneMs)
    .map(({ paneMs, timeMs }) => (keys.type === 'session' ? timeMs : paneMs))
    .map((atMs) => ({ firstMs: atMs, lastMs: atMs, state: 1 }));
  return (await collect(windowing.viewsOf(slices, (a, b) => a + b))).map(({ startMs, endMs, state }) => [
    startMs,
    endMs,
    state,
  ]);
}

const naive = (window, timesMs) =>
  naiveWindows(
    timesMs.map((timeMs) => ({ key: '', timeMs })),
    window,
  )
    .map(({ startMs, endMs, rows }) => [startMs, endMs, rows.length])
    .sort(([a], [b]) => a - b);

const times = fc.array(fc.integer({ min: -60, max: 60 }), { maxLength: 30 });
const length = fc.integer({ min: 1, max: 12 });

test('sliding and tumbling windows equal the naive ones, with offsets, gaps and starts below zero', () =>
  check(
    fc.asyncProperty(times, length, length, fc.integer(), async (timesMs, sizeMs, slideMs, shift) => {
      const offsetMs = shift % slideMs;
      const keys = {
        size: `${sizeMs}ms`,
        offset: `${offsetMs}ms`,
        ...(sizeMs === slideMs ? { type: 'tumbling' } : { type: 'sliding', slide: `${slideMs}ms` }),
      };
      expect(await windowsOf(keys, timesMs)).toEqual(naive({ sizeMs, slideMs, offsetMs }, timesMs));
    }),
    1000,
  ));

test('sessions equal the naive ones', () =>
  check(
    fc.asyncProperty(times, length, async (timesMs, gapMs) => {
      expect(await windowsOf({ type: 'session', gap: `${gapMs}ms` }, timesMs)).toEqual(naive({ gapMs }, timesMs));
    }),
    1000,
  ));

test("calendar windows equal Luxon's, across changes of the clocks", () => {
  const changes = [
    '2026-03-29',
    '2026-10-25',
    '2026-03-08',
    '2026-11-01',
    '2018-11-04',
    '2018-02-18',
    '1968-04-28',
    '2011-12-30',
  ].map(Date.parse);
  const time = fc
    .tuple(fc.constantFrom(...changes), fc.integer({ min: -200, max: 200 }))
    .map(([dayMs, quarters]) => dayMs + quarters * 900_000);
  const zones = fc.constantFrom('UTC', 'Europe/Berlin', 'America/New_York', 'America/Sao_Paulo', 'Asia/Kolkata');
  return check(
    fc.asyncProperty(
      time,
      zones,
      fc.constantFrom(['1d', 'day'], ['1w', 'week'], ['1mo', 'month'], ['3mo', 'quarter']),
      async (timeMs, zone, [size, unit]) => {
        const local = DateTime.fromMillis(timeMs, { zone });
        const next = local
          .startOf(unit)
          .plus({ [unit]: 1, hours: 12 })
          .startOf(unit);
        expect(await windowsOf({ type: 'tumbling', size, zone }, [timeMs])).toEqual([
          [Number(local.startOf(unit)), Number(next), 1],
        ]);
      },
    ),
    1000,
  );
});

test('7d counts from the epoch, 1w from Monday, and an offset in a zone is wall-clock time', async () => {
  const spanOf = async (keys, time) =>
    (await windowsOf({ type: 'tumbling', ...keys }, [Date.parse(time)]))[0]
      .slice(0, 2)
      .map((ms) => new Date(ms).toISOString().slice(0, 13));
  expect(await spanOf({ size: '7d' }, '2026-01-06')).toEqual(['2026-01-01T00', '2026-01-08T00']);
  expect(await spanOf({ size: '1w' }, '2026-01-06')).toEqual(['2026-01-05T00', '2026-01-12T00']);
  expect(await spanOf({ size: '1d', offset: '6h', zone: 'Europe/Berlin' }, '2026-03-29')).toEqual([
    '2026-03-28T05',
    '2026-03-29T04',
  ]);
});

describeSamples("Flink's window assigners", () => {
  const inMs = (keys) =>
    Object.fromEntries(
      Object.entries(keys)
        .filter(([key]) => /^[a-z]+Ms$/.test(key))
        .map(([key, ms]) => [key.slice(0, -2), `${ms}ms`]),
    );
  const spans = async (keys, timesMs) => (await windowsOf(keys, timesMs)).map((window) => window.slice(0, 2));

  test.each(['tumbling', 'sliding', 'session'])('%s windows are the same, and so is what is refused', async (type) => {
    const sample = sampleJson('flink/window-assignment.json');
    for (const { cases, ...keys } of [sample[type]].flat()) {
      for (const { ts, window, windows = [window] } of cases)
        expect(await spans({ type, ...inMs(keys) }, [ts])).toEqual(windows);
    }
    for (const keys of sample[`${type}Invalid`] ?? sample.session.invalidGapMs.map((gapMs) => ({ gapMs }))) {
      expect(() => windowingOf({ type, ...inMs(keys) })).toThrow('Job.j/window.');
    }
  });

  test('sessions merge the same', async () => {
    for (const { input, merged } of sampleJson('flink/window-assignment.json').session.merges) {
      // With a gap of 1, events at each whole time of a window make that window.
      const timesMs = input.flatMap(([start, end]) => Array.from({ length: end - start }, (_, index) => start + index));
      expect(await spans({ type: 'session', gap: '1ms' }, timesMs)).toEqual(merged);
    }
  });
});

test('a long sliding window takes a few merges for each pane, not one for each pane of each window', async () => {
  let merges = 0;
  const slices = Array.from({ length: 3000 }, (_, atMs) => ({ firstMs: atMs, lastMs: atMs, state: 1 }));
  const views = await collect(
    windowingOf({ type: 'sliding', size: '1s', slide: '1ms' }).viewsOf(slices, (a, b) => ++merges && a + b),
  );
  expect([views.length, views[1500].state]).toEqual([3999, 1000]);
  expect(merges).toBeLessThan(3 * 3000);
});

test('windows that share a start are told apart by their ends', async () => {
  // Each grows by a second, and they start again every three.
  const startOf = (number) => Math.floor(number / 3) * 3;
  const windowing = fixedWindowing({
    grid: fixedGrid(1000, 0),
    windowsOfPane: (pane) => [pane, startOf(pane) + 2],
    panesOfWindow: (window) => [startOf(window), window],
  });
  const job = compileJob('j', { sql: 'SELECT sum(n) AS n FROM (SELECT k, count(*) AS n FROM t GROUP BY k)' }, {});
  const panes = [0, 2000, 4000].map((startMs) => keyedPane(['a'], startMs, new Map([['_rows', 1]])));
  const results = await collect(allResults(job, groupsOf(job, panes, windowing)));
  expect(results.map(({ start, end, values }) => [Date.parse(start), Date.parse(end), values.n])).toEqual([
    [0, 1000, 1],
    [0, 2000, 1],
    [0, 3000, 2],
    [3000, 5000, 1],
    [3000, 6000, 1],
  ]);
});
