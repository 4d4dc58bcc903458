import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { compileJob } from '../../lib/core/properties/job.js';
import { fittingPatterns } from '../../lib/core/time/advice.js';
import { parseTime, timeParser } from '../../lib/core/time/parse.js';
import { findZone } from '../../lib/core/time/zone.js';
import { asFirstReleaseRan } from '../../lib/first-release/reader.js';
import { jsonLines, settings, windrow } from '../support/cli.js';

const parseAsFirstRelease = asFirstReleaseRan(compileJob('j', { time: 't' }, {})).time.format.parse;

const isoOf = (instant) => instant && new Date(instant.ms).toISOString();

test.each([
  ['2026-07-09T16:30:02.25+02:00[Europe/Rome]', '14:30:02.250'],
  ['2026-07-09T14:30Z[UTC]', '14:30:00.000'],
  ['2026-07-09 07:30:02.25 -0700 PDT m=+0.000012', '14:30:02.250'],
  ['2026-07-09 18:30:02 +0400 +04', '14:30:02.000'],
  ['09/Jul/2026:10:30:02 -0400', '14:30:02.000'],
  ['[09/Jul/2026:14:30:02 +0000]', '14:30:02.000'],
  ['Thu Jul 09 16:30:02 CEST 2026', '14:30:02.000'],
  ['Thu Jul 09 20:00:02 GMT+05:30 2026', '14:30:02.000'],
  ['Thu Jul  9 14:30:02 2026', '14:30:02.000'],
  ['Thu Jul 09 2026 23:30:02 GMT+0900 (Japan Standard Time)', '14:30:02.000'],
  [`/Date(${Date.UTC(2026, 6, 9, 14, 30, 2, 250)}+0200)/`, '14:30:02.250'],
  ['[2026,7,9,14,30,2,5000000]', '14:30:02.005'],
  ['Jul 9, 2026 2:30:02 PM', '14:30:02.000'],
  ['Jul 9, 2026, 12:30:02\u202fAM', '00:30:02.000'],
  ['[2026,7,9,14,30]', '14:30:00.000'],
  ['[2026,7,9]', '00:00:00.000'],
])('%s is read, which release 0.1 did not', (text, clock) => {
  expect([isoOf(parseTime(text)), parseAsFirstRelease(text)]).toEqual([`2026-07-09T${clock}Z`, undefined]);
});

test.each(['[2026,2,30]', '[2026,7,9,14]', '[1,2,3]', '2026-07-09 14:30 IST', '2026-07-09 02:30 PM', '/Date()/'])(
  '%s is not read',
  (text) => expect(parseTime(text)).toBeUndefined(),
);

test.each([
  ['CST', 'Asia/Shanghai', 'Asia/Shanghai'],
  ['CST', 'PRC', 'Asia/Shanghai'],
  ['CST', 'America/Havana', 'America/Havana'],
  ['CST', 'America/New_York', 'America/Chicago'],
  ['CST', 'UTC', 'America/Chicago'],
  ['PST', 'Asia/Manila', 'Asia/Manila'],
  ['PST', 'Asia/Shanghai', 'America/Los_Angeles'],
  ['IST', 'Asia/Kolkata', 'Asia/Kolkata'],
  ['IST', 'Asia/Jerusalem', 'Asia/Jerusalem'],
  ['AEDT', 'UTC', 'Australia/Sydney'],
  ['NST', 'UTC', 'America/St_Johns'],
])('%s with the time.zone %s is the time of %s', (name, zone, meant) => {
  const wanted = DateTime.fromISO('2026-01-20T09:00', { zone: meant }).toMillis();
  for (const format of [undefined, 'EEE MMM dd HH:mm:ss zzz yyyy'])
    expect(timeParser(format, findZone(zone))(`Tue Jan 20 09:00:00 ${name} 2026`).ms).toBe(wanted);
});

test('an abbreviation tells apart the two times of the night when the clocks go back', () => {
  const times = ['CEST', 'CET'].map((name) => parseTime(`2026-10-25 02:30 ${name}`, findZone('Europe/Berlin')));
  expect(times.map(isoOf)).toEqual(['2026-10-25T00:30:00.000Z', '2026-10-25T01:30:00.000Z']);
});

test('epoch_days is a date in the zone', () => {
  const parse = timeParser('epoch_days', findZone('America/New_York'));
  expect(['20643', '-1', '1.5', '9999999'].map((text) => isoOf(parse(text)))).toEqual([
    '2026-07-09T04:00:00.000Z',
    '1969-12-31T05:00:00.000Z',
    undefined,
    undefined,
  ]);
});

test("both languages take Jackson's array as a time", async () => {
  const sql =
    "SELECT max(HOUR(at)) FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(at), INTERVAL '1' HOUR)) GROUP BY window_start";
  const jobs = settings({ 'Job.a': { time: 'at', 'window.type': 'tumbling', 'window.size': '1h' }, 'Job.b': { sql } });
  const { stdout } = await windrow(['run', '-', '--format', 'jsonl', ...jobs], { input: '{"at":[2026,7,9,14,30]}' });
  expect(jsonLines(stdout).map(({ start }) => start)).toEqual(Array(2).fill('2026-07-09T14:00:00.000Z'));
});

test.each(['20260709143002250', '20260709143002.25', '20260709143002250000'])(
  '%s is no epoch time in 2612, as it was in release 0.1',
  (text) => {
    expect([parseTime(text), isoOf(parseAsFirstRelease(text)).slice(0, 4)]).toEqual([undefined, '2612']);
    expect(fittingPatterns([text]).map((pattern) => isoOf(timeParser(pattern)(text)))).toEqual([
      '2026-07-09T14:30:02.250Z',
    ]);
  },
);

test.each([
  [['3/1/2026 0:17'], ['d/M/yyyy H:mm', 'M/d/yyyy H:mm']],
  [['3/1/2026 0:17', '3/13/2026 10:00'], ['M/d/yyyy H:mm']],
  [['3/13/26 2:33:00 PM'], ['M/d/yy h:mm:ss a']],
  [['13.03.2026, 14:33:00,5 +0100'], ['d.M.yyyy, H:mm:ss,SSS X']],
  [['13-Mar-26'], ['d-MMM-yy']],
  [['March 13, 2026 2:33 PM'], ['MMM d, yyyy h:mm a']],
  [['20260313'], ['yyyyMMdd']],
  [['30/02/2026'], []],
  [['soon'], []],
])('the patterns advised for %j are those that read it', (samples, patterns) =>
  expect(fittingPatterns(samples)).toEqual(patterns),
);

test("a field under Kafka Connect's payload is pointed out", async () => {
  const input = '{"schema":{},"payload":{"after":{"total":1}}}';
  const { stderr } = await windrow(['run', '-', '--sql', 'SELECT sum(after.total) FROM t'], { input });
  expect(stderr).toContain('write payload.after.total.');
});
