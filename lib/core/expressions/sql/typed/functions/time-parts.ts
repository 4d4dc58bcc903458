import { dayOfYear } from '../../../../time/civil.js';
import { DAY_MS, SECOND_MS } from '../../../../time/duration.js';
import { BIGINT } from '../../data-type.js';
import { keywordIn } from '../../functions/define.js';
import { isoWeek, isoWeekday } from '../../functions/times.js';
import type { Node } from '../../nodes.js';
import type { Time } from '../../values.js';
import { choosing, strictly, type TypedFunction, type TypedTable, type Variant } from '../define.js';
import { zoneOf } from '../times.js';
import { temporalAt } from './time-arithmetic.js';

type Part = (wall: Date, nanos: number) => number;

const PARTS = {
  MILLENNIUM: (wall) => Math.ceil(wall.getUTCFullYear() / 1000),
  CENTURY: (wall) => Math.ceil(wall.getUTCFullYear() / 100),
  DECADE: (wall) => Math.floor(wall.getUTCFullYear() / 10),
  YEAR: (wall) => wall.getUTCFullYear(),
  ISOYEAR: (wall) => new Date(wall.getTime() + (4 - isoWeekday(wall)) * DAY_MS).getUTCFullYear(),
  QUARTER: (wall) => Math.floor(wall.getUTCMonth() / 3) + 1,
  MONTH: (wall) => wall.getUTCMonth() + 1,
  WEEK: isoWeek,
  DAY: (wall) => wall.getUTCDate(),
  DOY: dayOfYear,
  DOW: (wall) => wall.getUTCDay() + 1,
  ISODOW: isoWeekday,
  HOUR: (wall) => wall.getUTCHours(),
  MINUTE: (wall) => wall.getUTCMinutes(),
  SECOND: (wall) => wall.getUTCSeconds(),
  MILLISECOND: (wall) => wall.getUTCMilliseconds(),
  MICROSECOND: (wall, nanos) => wall.getUTCMilliseconds() * 1000 + Math.floor(nanos / 1000),
  NANOSECOND: (wall, nanos) => wall.getUTCMilliseconds() * 1e6 + nanos,
  // Flink counts to the wall clock, even for a TIMESTAMP_LTZ.
  EPOCH: (wall) => Math.floor(wall.getTime() / SECOND_MS),
} satisfies Record<string, Part>;

/** The time is the last argument. */
function extracting(node: Node, part: Part): Variant {
  const type = temporalAt(node, -1);
  const compile = strictly((settings) => {
    const zone = zoneOf(type, settings.zone);
    return (first: Time, time: Time = first) => part(new Date(zone.toWall(time.ms)), time.nanos);
  });
  return { type: BIGINT, compile };
}

function shorthand(part: Part): TypedFunction {
  return choosing(1, 1, (node) => extracting(node, part));
}

export const TIME_PARTS: TypedTable = {
  extract: choosing(2, 2, (node) => extracting(node, keywordIn<Part>(new Map(Object.entries(PARTS)), node, 0))),
  year: shorthand(PARTS.YEAR),
  quarter: shorthand(PARTS.QUARTER),
  month: shorthand(PARTS.MONTH),
  week: shorthand(PARTS.WEEK),
  dayofyear: shorthand(PARTS.DOY),
  dayofmonth: shorthand(PARTS.DAY),
  dayofweek: shorthand(PARTS.DOW),
  hour: shorthand(PARTS.HOUR),
  minute: shorthand(PARTS.MINUTE),
  second: shorthand(PARTS.SECOND),
};
