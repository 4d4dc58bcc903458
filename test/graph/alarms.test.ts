import { pathToFileURL } from 'node:url';
import { describe, expect, it, vi } from 'vitest';
import { range } from '../../lib/core/support/iterate.js';
import { useFolder } from '../support/cli.js';
import { kafkaEvent, NO_STREAM, records, T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';
import {
  DAY,
  HOUR,
  MINUTE,
  pointsOf,
  request,
  tumble,
  tumbling,
  useStoppedClock,
  VALUES,
  worldWith,
} from './support.js';

useStoppedClock();
const store = useDynalite();
const folder = useFolder();

/** The line that an alarm gets when it is evaluated now, for the periods up to the last whole minute. */
async function evaluate(graph, job, periodMs, periods = 2) {
  const toMs = Math.floor(Date.now() / MINUTE) * MINUTE;
  const answer = await graph(request([job, 'total', 'a'], { fromMs: toMs - periods * periodMs, toMs, periodMs }));
  expect(answer.MetricDataResults).toMatchObject([{ StatusCode: 'Complete' }]);
  return pointsOf(answer.MetricDataResults[0]).map(([timeMs, value]) => [(toMs - timeMs) / periodMs, value]);
}

/** A row for each `everyMs` from `fromMs`. The function that it gives moves the clock, and delivers those that are due. */
function steadily(deliver, fromMs, everyMs) {
  let sent = 0;
  return async (nowMs) => {
    vi.setSystemTime(nowMs);
    const numbers = range(Math.ceil((nowMs - fromMs) / everyMs) - sent).map((n) => sent + n);
    const rows = numbers.map((n) => ({ k: 'a', t: fromMs + n * everyMs, v: 1 }));
    if (rows.length > 0) await deliver(rows, sent + 1);
    sent += rows.length;
  };
}

async function direct(jobs, fromMs, everyMs) {
  const world = await createWorld(store, Object.fromEntries(Object.entries(jobs).map(([n, job]) => [`Job.${n}`, job])));
  const deliver = (rows, from) => world.deliver(records(rows, { from, arrivalMs: Date.now() }));
  return { graph: world.container().graph, runTo: steadily(deliver, fromMs, everyMs) };
}

/** Both periods of an alarm, by how many periods ago they began. */
const both = (value) => [
  [2, value],
  [1, value],
];

describe('on steady traffic, an alarm', () => {
  it('gets the same values at every minute of the hour, for every kind of window', async () => {
    const jobs = {
      hours: tumbling('1h'),
      offset: tumbling('1h', { 'window.offset': '15m' }),
      sliding: { ...tumbling('1h'), 'window.type': 'sliding', 'window.slide': '20m' },
      session: { ...VALUES, 'window.type': 'session', 'window.gap': '30m' },
      having: {
        sql: `SELECT k, SUM(v) total ${tumble.replace('MINUTE', 'HOUR')} GROUP BY window_start, window_end, k HAVING SUM(v) > 1`,
      },
    };
    const { graph, runTo } = await direct(jobs, T0 - 4 * HOUR, MINUTE);
    for (const minute of range(61)) {
      await runTo(T0 + minute * MINUTE + 20_000);
      for (const job of Object.keys(jobs))
        expect(await evaluate(graph, job, HOUR), `${job} at ${minute}`).toEqual(both(60));
    }
  });

  it.each([
    ['2026-03-08', [24, 24, 23]],
    ['2026-11-01', [24, 24, 25]],
  ])('gets the last two whole local days as the clocks change on %s', async (day, hours) => {
    const midnightMs = Date.parse(`${day}T00:00:00${hours[2] === 23 ? '-05' : '-04'}:00`);
    const jobs = { days: tumbling('1d', { 'window.zone': 'America/New_York' }) };
    const { graph, runTo } = await direct(jobs, midnightMs - 3 * DAY, HOUR);
    for (const hour of range(45)) {
      await runTo(midnightMs + hour * HOUR + MINUTE);
      const values = (await evaluate(graph, 'days', DAY)).map(([, value]) => value);
      expect(values, `at ${hour}`).toEqual(hour < hours[2] ? hours.slice(0, 2) : hours.slice(1));
    }
  });

  it('gets the last whole month, on every day of the next', async () => {
    const { graph, runTo } = await direct({ months: tumbling('1mo') }, Date.parse('2026-01-01'), DAY);
    for (const day of range(31)) {
      await runTo(Date.parse('2026-02-01') + day * (DAY + 7 * MINUTE));
      expect(await evaluate(graph, 'months', DAY), `on ${day}`).toEqual([[1, day < 28 ? 31 : 28]]);
    }
  });
});

describe('for a job with flush, an alarm', () => {
  let journals = 0;

  async function flushed(size) {
    vi.setSystemTime(T0 - HOUR);
    const world = await createWorld(store, {
      InputStream0: NO_STREAM,
      OutputTable0: { journal: pathToFileURL(`${folder.path}/${++journals}`).href },
      'Job.j': tumbling(size, { flush: '15m' }),
    });
    const { handler, emit, graph } = world.container();
    const deliver = (rows, from) =>
      handler(
        kafkaEvent(
          rows.map((value, n) => ({ offset: from + n, timestamp: Date.now(), value })),
          NO_STREAM.topic,
        ),
      );
    return { graph, emit, runTo: steadily(deliver, T0 - 4 * HOUR, MINUTE) };
  }

  it.each([
    ['1h', 60],
    ['5m', 60],
    ['1m', 20],
  ])('gets every point whole, from panes of %s at a period of %i minutes', async (size, minutes) => {
    const { graph, emit, runTo } = await flushed(size);
    await runTo(T0 - 10 * MINUTE);
    await emit({});
    for (const minute of range(61)) {
      await runTo(T0 + minute * MINUTE + 20_000);
      // Each evaluation comes just before that minute's flush.
      expect(await evaluate(graph, 'j', minutes * MINUTE), `at ${minute}`).toEqual(both(minutes));
      await emit({});
    }
  });

  it('with a shorter period gets no point that is half flushed, and is not kept quiet by a flush that is stuck', async () => {
    const { graph, emit, runTo } = await flushed('1m');
    await runTo(T0 + 20_000);
    await emit({});
    for (const minute of range(16)) {
      await runTo(T0 + minute * MINUTE + 30_000);
      const points = await evaluate(graph, 'j', 5 * MINUTE, 4);
      expect(new Set(points.map(([, value]) => value)), `at ${minute}`).toEqual(new Set([5]));
      expect(points.at(-1)[0], `at ${minute}`).toBe(minute <= 5 ? 1 : Math.ceil(minute / 5) + 1);
    }
    await runTo(T0 + 55 * MINUTE);
    expect((await evaluate(graph, 'j', HOUR)).at(-1)[1]).toBeLessThan(35);
  });
});

describe('a graph', () => {
  const rows = range(130).map((n) => ({ k: 'a', t: T0 + n * MINUTE, v: 1 }));

  it.each([
    ['ends within a period', { fromMs: T0, toMs: T0 + 130 * MINUTE }],
    ['runs on past the present', { fromMs: T0, toMs: T0 + 3 * HOUR }],
    ["has the dashboard's range", { fromMs: T0 + 130 * MINUTE - 59.5 * HOUR, toMs: T0 + 130 * MINUTE }],
  ])('that %s shows the window that is filling', async (_, times) => {
    vi.setSystemTime(T0 + 130 * MINUTE);
    const { graph } = (await worldWith(store, { j: tumbling('1h') }, rows)).container();
    const answer = await graph(request(['j', 'total', 'a'], { ...times, periodMs: HOUR }));
    expect(answer.MetricDataResults).toMatchObject([{ Values: [60, 60, 10] }]);
  });

  it('of the past, or of more than an alarm can ask for, draws each day at the nearest step', async () => {
    const { graph } = (
      await worldWith(store, { j: tumbling('1d', { 'window.zone': 'America/New_York' }) }, rows)
    ).container();
    const dayMs = Date.parse('2026-01-05');
    for (const [days, nowMs] of [
      [2, dayMs + 10 * DAY],
      [30, dayMs + DAY],
    ]) {
      vi.setSystemTime(nowMs);
      const times = { fromMs: dayMs + DAY - days * DAY, toMs: dayMs + DAY, periodMs: DAY };
      const [line] = (await graph(request(['j', 'total', 'a'], times))).MetricDataResults;
      expect(pointsOf(line)).toEqual([[dayMs, 130]]);
    }
  });
});
