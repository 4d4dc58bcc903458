/** Flink adds to a `TIMESTAMP_LTZ`, and takes the difference of two, in UTC. So a day is always 24 hours. */

import { monthStartMs } from '../../../../time/civil.js';
import { DAY_MS, toMs } from '../../../../time/duration.js';
import {
  BIGINT,
  BOOLEAN,
  type DataType,
  INT,
  isInterval,
  isTemporal,
  isTimestamp,
  TIMESTAMP,
} from '../../data-type.js';
import { SqlError } from '../../errors.js';
import { argumentOf, keywordIn } from '../../functions/define.js';
import { addMonths, monthIndexOf } from '../../functions/times.js';
import { TIME_UNITS } from '../../intervals.js';
import type { Node } from '../../tree.js';
import { misfit, type SqlNumber, Time } from '../../values.js';
import { choosing, sharedType, strictly, type TypedTable, typeAt, type Variant, wrongType } from '../define.js';
import { asDouble, numberFitter } from '../numbers.js';
import { dateAt, floorTo, timeOfDayAt, zoneOf } from '../times.js';

const MAX_MONTHS = 120_000;

export function temporalAt(node: Node, index: number): DataType {
  const type = typeAt(node, index);
  if (isTemporal(type)) return type;
  throw wrongType(argumentOf(node, index), 'a time; use TO_TIMESTAMP for text, or TO_TIMESTAMP_LTZ for a number');
}

/** `count` is of months, or of milliseconds. */
function shifter({ kind }: DataType, isMonths: boolean): (time: Time, count: number) => Time {
  return ({ ms, nanos }, count) => {
    if (isMonths && Math.abs(count) > MAX_MONTHS) throw misfit(count, 'within 10,000 years');
    const step = kind === 'DATE' ? Math.trunc(count / DAY_MS) * DAY_MS : count;
    const shiftedMs = isMonths ? addMonths(ms, count) : ms + step;
    if (kind === 'DATE') return dateAt(shiftedMs);
    return kind === 'TIME' ? timeOfDayAt(shiftedMs) : new Time(shiftedMs, nanos);
  };
}

/** A time, plus or minus an interval. */
export function shiftedTime(node: Node, sign: 1 | -1): Variant {
  const isTimeFirst = sign < 0 || isTemporal(typeAt(node, 0));
  const [type, interval] = [temporalAt(node, isTimeFirst ? 0 : 1), typeAt(node, isTimeFirst ? 1 : 0)];
  if (!isInterval(interval))
    throw new SqlError(
      'only an INTERVAL can be added to a time or taken from one; to compare two times, use TIMESTAMPDIFF',
      node.at,
    );
  const shift = shifter(type, interval.kind === 'INTERVAL MONTH');
  const apply = isTimeFirst
    ? (time: Time, count: number) => shift(time, sign * count)
    : (count: number, time: Time) => shift(time, count);
  return { type, compile: strictly(() => apply) };
}

/** How many months each long unit has, and the month, from January 1970, at which one begins. */
const CALENDAR_UNITS = new Map<string, readonly [months: number, origin: number]>([
  ['MONTH', [1, 0]],
  ['QUARTER', [3, 0]],
  ['YEAR', [12, 0]],
  ['DECADE', [120, 0]],
  ['CENTURY', [1200, 372]],
  ['MILLENNIUM', [12_000, 372]],
]);

/** 4 January 1970. */
const SUNDAY_MS = 3 * DAY_MS;

/** From a week up, Flink looks at the date alone. Above a month, only 1 January is its own ceiling. */
function rounderOf(node: Node, isCeiling: boolean): (wallMs: number) => number {
  const name = keywordIn(
    new Map([...TIME_UNITS.keys(), ...CALENDAR_UNITS.keys()].map((each) => [each, each])),
    node,
    1,
  );
  const [months, origin = 0] = CALENDAR_UNITS.get(name) ?? [];
  if (months) {
    return (wallMs) => {
      const month = monthIndexOf(new Date(wallMs));
      const isFirst = wallMs - monthStartMs(month) < DAY_MS && (months === 1 || month % 12 === 0);
      return monthStartMs(floorTo(month - origin, months) + origin + (isCeiling && !isFirst ? months : 0));
    };
  }
  const stepMs = toMs(keywordIn(TIME_UNITS, node, 1));
  const [originMs, slackMs] = name === 'WEEK' ? [SUNDAY_MS, DAY_MS] : [0, 1];
  const alwaysRises = name === 'DAY' && typeAt(node, 0).kind === 'DATE';
  return (wallMs) => {
    const floorMs = floorTo(wallMs - originMs, stepMs) + originMs;
    return isCeiling && (alwaysRises || wallMs - floorMs >= slackMs) ? floorMs + stepMs : floorMs;
  };
}

/** `FLOOR(time TO unit)`, or CEIL. As in Flink, the result keeps the offset that the time has, even across a clock change. */
export function roundedTime(node: Node, rounding: 'floor' | 'ceiling'): Variant {
  const type = temporalAt(node, 0);
  const roundWall = rounderOf(node, rounding === 'ceiling');
  const compile = strictly((settings) => {
    const zone = zoneOf(type, settings.zone);
    return ({ ms }: Time) => {
      const wallMs = zone.toWall(ms);
      const roundedMs = roundWall(wallMs) - (wallMs - ms);
      if (type.kind === 'DATE') return dateAt(roundedMs);
      return type.kind === 'TIME' ? timeOfDayAt(roundedMs) : new Time(roundedMs);
    };
  });
  return { type, compile };
}

/** Flink counts whole months between the two dates, and takes one off if the time of day is earlier on the same date. */
function monthsBetween(fromMs: number, untilMs: number): number {
  const [from, until] = [floorTo(fromMs, DAY_MS), floorTo(untilMs, DAY_MS)];
  const [earlier, later] = [Math.min(from, until), Math.max(from, until)];
  const apart = monthIndexOf(new Date(later)) - monthIndexOf(new Date(earlier));
  const months = Math.sign(until - from) * (addMonths(earlier, apart) > later ? apart - 1 : apart);
  return months - Number(addMonths(from, months) === until && untilMs - until < fromMs - from);
}

export const TIME_ARITHMETIC: TypedTable = {
  timestampadd: choosing(3, 3, (node) => {
    const unit = keywordIn(TIME_UNITS, node, 0);
    const given = temporalAt(node, 2);
    const type = given.kind === 'DATE' && unit.unit === 'ms' ? { ...TIMESTAMP, precision: 6 } : given;
    const [shift, one] = [shifter(type, unit.unit === 'mo'), unit.unit === 'mo' ? unit.count : toMs(unit)];
    const compile = strictly(() => (_: string, times: SqlNumber, time: Time) => shift(time, asDouble(times) * one));
    return { type, takes: [undefined, BIGINT, type], compile };
  }),
  timestampdiff: choosing(3, 3, (node) => {
    const unit = keywordIn(TIME_UNITS, node, 0);
    const types = [temporalAt(node, 1), temporalAt(node, 2)];
    const shared = types.every(isTimestamp) ? sharedType(node.args.slice(1)) : types.find(isTimestamp);
    const fitted = numberFitter(INT);
    const difference = (_: string, from: Time, until: Time): SqlNumber =>
      fitted(unit.unit === 'mo' ? monthsBetween(from.ms, until.ms) / unit.count : (until.ms - from.ms) / toMs(unit));
    return { type: INT, takes: [undefined, shared, shared], compile: strictly(() => difference) };
  }),
  // Each period is two times, or a time and an interval.
  overlaps: choosing(4, 4, (node) => {
    const periodAt = (index: number): ((start: Time, end: Time | number) => [number, number]) => {
      const shift = shifter(temporalAt(node, index), typeAt(node, index + 1).kind === 'INTERVAL MONTH');
      if (!isInterval(typeAt(node, index + 1))) temporalAt(node, index + 1);
      return (start, end) => {
        const { ms } = typeof end === 'number' ? shift(start, end) : end;
        return [Math.min(start.ms, ms), Math.max(start.ms, ms)];
      };
    };
    const [first, second] = [periodAt(0), periodAt(2)];
    const overlaps = (a: Time, b: Time | number, c: Time, d: Time | number): boolean => {
      const [[start, end], [otherStart, otherEnd]] = [first(a, b), second(c, d)];
      return end >= otherStart && otherEnd >= start;
    };
    return { type: BOOLEAN, compile: strictly(() => overlaps) };
  }),
};
