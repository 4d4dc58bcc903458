import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { verify } from '../../lib/cloud/verify/verify.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { collect } from '../../lib/core/support/iterate.js';
import { T0 } from '../support/events.js';
import { naiveWindows } from '../support/naive.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createEmitting } from './emitting.js';

const [dynamodb, kinesis] = [useDynalite(), useKinesalite()];
const [MINUTE, HOUR] = [60_000, 3_600_000];
const [FIRST, LAST] = ['0000-01-01T00:00:00Z', '9999-12-31T23:59:59Z'];
const minutes = (count) => `INTERVAL '${count}' MINUTE`;
const sessions = (gap) => [`SESSION(TABLE t PARTITION BY k, DESCRIPTOR(at), ${minutes(gap)})`, { gapMs: gap * MINUTE }];
const WINDOWS = {
  tumbling: [`TUMBLE(TABLE t, DESCRIPTOR(at), ${minutes(60)})`, { sizeMs: HOUR }],
  sliding: [`HOP(TABLE t, DESCRIPTOR(at), ${minutes(10)}, ${minutes(60)})`, { sizeMs: HOUR, slideMs: 10 * MINUTE }],
  'half-hour session': sessions(30),
  'one-hour session': sessions(60),
};
const sqlOf = (from) => `SELECT k, count(DISTINCT u) AS users FROM ${from} GROUP BY k, window_start, window_end`;
const linesOf = (results) =>
  results.map(({ start, end, rows, values }) => `${start} ${end} ${rows} ${values.users}`).sort();
const expectedOf = (times, window) =>
  naiveWindows(
    times.map((at) => ({ key: 'a', timeMs: Date.parse(at) })),
    window,
  )
    .map(({ startMs, endMs }) => `${new Date(startMs).toJSON()} ${new Date(endMs).toJSON()} 1 1`)
    .sort();

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

test.each(Object.keys(WINDOWS))('a row at each end of time is sent, read and verified in %s windows', async (name) => {
  const [from, window] = WINDOWS[name];
  const { world, output, apply } = await createEmitting(dynamodb, kinesis, { sql: sqlOf(from), index: 'true' });
  world.groups.OutputStream0 = { ...output.pairs, 'sink.emit': 'updates' };
  await apply({ k: 'a', u: 1, at: FIRST }, { k: 'a', u: 2, at: LAST });
  const expected = expectedOf([FIRST, LAST], window);
  expect(linesOf(await output.takeJson())).toEqual(expected);
  expect(linesOf(await world.windows('j'))).toEqual(expected);
  const lastHours = { from: new Date(Date.parse(LAST) - 2 * HOUR), to: new Date(Date.parse(LAST) + 2 * HOUR) };
  expect(linesOf(await world.windows('j', lastHours))).toEqual(expectedOf([LAST], window));
  const firstHours = { from: new Date(Date.parse(FIRST) - 2 * HOUR), to: new Date(Date.parse(FIRST) + 2 * HOUR) };
  expect(linesOf(await world.windows('j', firstHours))).toEqual(expectedOf([FIRST], window));
  const request = { job: 'j', table: world.table, application: readApplication(world.allGroups()), code: {} };
  const { verdicts } = await verify({ ...request, onRecords() {} });
  expect((await collect(verdicts)).map(({ status }) => status)).toEqual(expected.map(() => 'same'));
});

test.each([
  ...Object.entries(WINDOWS).map(([name, [from, window]]) => [name, sqlOf(from), window]),
  [
    'ranked sliding',
    `${sqlOf(WINDOWS.sliding[0])} QUALIFY RANK() OVER (PARTITION BY window_start, window_end ORDER BY count(*)) = 1`,
    WINDOWS.sliding[1],
  ],
])('a final output gets the %s windows of the year 0, and those of 9999 wait', async (_, sql, window) => {
  const { output, emitter, apply } = await createEmitting(dynamodb, kinesis, { sql });
  await apply({ k: 'a', u: 1, at: FIRST }, { k: 'a', u: 2, at: LAST });
  vi.advanceTimersByTime(MINUTE);
  await emitter.emit();
  expect(linesOf(await output.takeJson())).toEqual(expectedOf([FIRST], window));
});

test.each(['1d', '1mo'])(
  'a window of %s in a zone holds the last moment, and none begins before the first',
  async (size) => {
    const window = { 'window.type': 'tumbling', 'window.size': size, 'window.zone': 'Pacific/Kiritimati' };
    const { world, apply } = await createEmitting(dynamodb, kinesis, { time: 'at', ...window, 'aggregate.n': 'count' });
    await apply({ at: FIRST }, { at: LAST });
    expect(await world.windows('j')).toMatchObject([{ start: '9999-12-31T10:00:00.000Z', rows: 1 }]);
    expect(await world.rejects()).toMatchObject([{ reason: 'the window starts before the year 0' }]);
  },
);
