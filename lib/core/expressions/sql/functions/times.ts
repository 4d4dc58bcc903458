import { EARLIEST_MS, instantOfNanos, LATEST_MS, monthStartMs } from '../../../time/civil.js';
import { DAY_MS, type Duration, SECOND_MS, toMs } from '../../../time/duration.js';
import { timeParser } from '../../../time/parse.js';
import type { Zone } from '../../../time/zone.js';
import { ONE } from '../../../values/decimal.js';
import { tumblingEvery } from '../../../windows/kinds/tumbling.js';
import { toDecimal } from '../arithmetic.js';
import { SqlError } from '../errors.js';
import { TIME_UNITS } from '../intervals.js';
import { compileFormat, lettersOf } from '../java-dates/format.js';
import type { Node } from '../tree.js';
import { misfit, type NonNull, Time, type TimeSettings, toInteger, toNumber, toTime } from '../values.js';
import {
  argumentOf,
  type CallSite,
  constantText,
  type Evaluator,
  type FunctionTable,
  keywordIn,
  type SqlFunction,
  strict,
  withDefaults,
} from './define.js';
import { shorthandsOf, WALL_PARTS } from './wall-parts.js';

/** Calendar work is done on the wall clock of the job's zone, which a `Date` holds as if it were UTC. */
function wallOf(value: NonNull, settings: TimeSettings): Date {
  return new Date(settings.zone.toWall(toTime(value, settings).ms));
}

export function monthIndexOf(wall: Date): number {
  return (wall.getUTCFullYear() - 1970) * 12 + wall.getUTCMonth();
}

type TimePart = (value: NonNull, settings: TimeSettings) => number;

function onWall(read: (wall: Date) => number): TimePart {
  return (value, settings) => read(wallOf(value, settings));
}

const epochSeconds: TimePart = (value, settings) => Math.floor(toTime(value, settings).ms / SECOND_MS);

const PARTS = new Map<string, TimePart>([
  ...Object.entries(WALL_PARTS).map(([name, read]) => [name, onWall(read)] as const),
  ['EPOCH', epochSeconds],
]);

function shorthand(part: TimePart): SqlFunction {
  return strict(1, (settings) => (value) => part(value, settings));
}

/** A day that the new month lacks becomes its last. */
export function addMonths(wallMs: number, months: number): number {
  const month = monthIndexOf(new Date(wallMs));
  const sinceFirstMs = wallMs - monthStartMs(month);
  const startMs = monthStartMs(month + months);
  const lastDayMs = monthStartMs(month + months + 1) - startMs - DAY_MS;
  return startMs + Math.min(sinceFirstMs, lastDayMs + (sinceFirstMs % DAY_MS));
}

/** Days and longer units follow the wall clock. */
function shiftedMs(ms: number, duration: Duration, zone: Zone): number {
  if (duration.unit === 'ms') return ms + duration.count;
  const wallMs = zone.toWall(ms);
  return zone.toInstant(duration.unit === 'mo' ? addMonths(wallMs, duration.count) : wallMs + toMs(duration));
}

export function compileShift<I>({ compile, settings }: CallSite<I>, time: Node, duration: Duration): Evaluator<I> {
  const read = compile(time);
  return (input) => {
    const value = read(input);
    return value === null ? null : shift(value, duration, settings);
  };
}

function shift(value: NonNull, duration: Duration, settings: TimeSettings): Time {
  const { ms, nanos, date } = toTime(value, settings);
  const shifted = new Time(shiftedMs(ms, duration, settings.zone), nanos);
  return date && duration.unit !== 'ms' ? dateOf(shifted, settings.zone) : shifted;
}

export function dateOf({ ms }: Time, zone: Zone): Time {
  const midnightMs = Math.floor(zone.toWall(ms) / DAY_MS) * DAY_MS;
  return new Time(zone.toInstant(midnightMs), 0, new Date(midnightMs).toISOString().slice(0, 10));
}

/** `FLOOR(time TO unit)`, or CEIL. The edges are those of a tumbling window of that unit. */
export function roundTime(rounding: 'floor' | 'ceiling'): SqlFunction {
  return strict(2, (settings, node) => {
    const unit = keywordIn(TIME_UNITS, node, 1);
    const { grid } = tumblingEvery(unit, { offsetMs: 0, zone: settings.zone });
    // An hour that a clock change repeats is two hours, so short units count back from the time itself.
    const floorOf = (ms: number): number => {
      if (unit.unit !== 'ms') return grid.startOf(grid.indexOf(ms));
      return ms - (((settings.zone.toWall(ms) % unit.count) + unit.count) % unit.count);
    };
    return (value) => {
      const { ms, nanos } = toTime(value, settings);
      const floorMs = floorOf(ms);
      const staysDown = rounding === 'floor' || (floorMs === ms && nanos === 0);
      return new Time(staysDown ? floorMs : shiftedMs(floorMs, unit, settings.zone));
    };
  });
}

/** How many whole units lie between two times. */
function difference(unit: Duration, from: Time, to: Time, zone: Zone): number {
  if (unit.unit === 'ms') return Math.trunc((to.ms - from.ms) / unit.count);
  const [fromMs, untilMs] = [zone.toWall(from.ms), zone.toWall(to.ms)];
  if (unit.unit !== 'mo') return Math.trunc((untilMs - fromMs) / toMs(unit));
  const [earlierMs, laterMs] = [Math.min(fromMs, untilMs), Math.max(fromMs, untilMs)];
  const months = monthIndexOf(new Date(laterMs)) - monthIndexOf(new Date(earlierMs));
  const whole = addMonths(earlierMs, months) > laterMs ? months - 1 : months;
  return Math.sign(untilMs - fromMs) * Math.trunc(whole / unit.count);
}

/** `places` is 0 for seconds, 3 for milliseconds and so on. */
function fromEpoch(count: NonNull, places: number): Time {
  if (!(places >= 0 && places <= 9)) throw misfit(places, 'a precision from 0 to 9');
  const { ms, nanos } = instantOfNanos((toDecimal(toNumber(count)) * 10n ** BigInt(9 - places)) / ONE);
  return new Time(ms, nanos);
}

function formatterOf(node: Node): (wall: Date) => string {
  const hasPattern = node.args.length > 1;
  const format = compileFormat(hasPattern ? constantText(node, 1, "'yyyy-MM-dd'") : 'yyyy-MM-dd HH:mm:ss', 'untyped');
  if (format) return (wall) => format({ wall, nanos: 0, offsetMs: 0 });
  throw new SqlError(
    `a pattern's letters are ${lettersOf('untyped')}; put others in doubled quotes, as in ''T''`,
    argumentOf(node, 1).at,
  );
}

function settingsForPattern(node: Node, settings: TimeSettings): TimeSettings {
  if (node.args.length < 2) return settings;
  const parse = timeParser(constantText(node, 1, "'dd/MM/yyyy HH:mm'"), settings.zone);
  if (parse) return { ...settings, parse };
  throw new SqlError("give a pattern with a whole date, such as 'dd/MM/yyyy HH:mm'", argumentOf(node, 1).at);
}

/** A function of a time, whose second argument may give the pattern that the time is written in. */
function inPattern(read: (value: NonNull, settings: TimeSettings) => NonNull): SqlFunction {
  return withDefaults(2, [''], (jobSettings, node) => {
    const settings = settingsForPattern(node, jobSettings);
    return (value) => read(value, settings);
  });
}

export const TIMES: FunctionTable = {
  extract: strict(2, (settings, node) => {
    const part = keywordIn(PARTS, node, 0);
    return (_, value) => part(value, settings);
  }),
  ...shorthandsOf((read) => shorthand(onWall(read))),
  date_format: strict(2, (settings, node) => {
    const format = formatterOf(node);
    return (value) => format(wallOf(value, settings));
  }),
  from_unixtime: withDefaults(2, [''], (settings, node) => {
    const format = formatterOf(node);
    return (seconds) => format(wallOf(fromEpoch(seconds, 0), settings));
  }),
  timestampdiff: strict(3, (settings, node) => {
    const unit = keywordIn(TIME_UNITS, node, 0);
    return (_, from, to) => difference(unit, toTime(from, settings), toTime(to, settings), settings.zone);
  }),
  timestampadd: strict(3, (settings, node) => {
    const one = keywordIn(TIME_UNITS, node, 0);
    const unitMs = one.unit === 'mo' ? one.count * 28 * DAY_MS : toMs(one);
    return (_, amount, value) => {
      const times = toInteger(amount);
      if (Math.abs(times) * unitMs > LATEST_MS - EARLIEST_MS) throw misfit(amount, 'within 10,000 years');
      return shift(value, { ...one, count: times * one.count }, settings);
    };
  }),
  unix_timestamp: inPattern(epochSeconds),
  to_timestamp: inPattern(toTime),
  to_timestamp_ltz: withDefaults(2, [3], () => (count, places) => fromEpoch(count, toInteger(places))),
};
