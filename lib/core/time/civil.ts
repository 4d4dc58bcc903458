import type { Abbreviations } from './abbreviations.js';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from './duration.js';
import { parseOffsetMs, type Zone } from './zone.js';

/** Epoch milliseconds, plus the nanoseconds within that millisecond, which are used only to order `first` and `last`. */
export interface Instant {
  readonly ms: number;
  readonly nanos: number;
}

/** Years have four digits, so that ISO 8601 sort keys are in time order. */
export const EARLIEST_MS: number = Date.parse('0000-01-01T00:00:00.000Z');
export const LATEST_MS: number = Date.parse('9999-12-31T23:59:59.999Z');

/** The parts of a written time, as a regular expression captures them. */
export type CivilFields = Partial<
  Record<'year' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'fraction' | 'nanos' | 'half' | 'zone', string>
>;

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const FOUR_CENTURIES_MS = 146_097 * DAY_MS;

/** A batch's rows are nearly all of one month, and `Date.UTC` is slow. */
let lastMonth = { index: 0, startMs: 0 };

/** Midnight UTC on the first day of a month. Month 0 is January 1970. */
export function monthStartMs(monthIndex: number): number {
  if (monthIndex !== lastMonth.index) {
    // Date.UTC reads years below 100 as 19xx, so compute 400 years later, when the calendar repeats, and subtract.
    lastMonth = { index: monthIndex, startMs: Date.UTC(2370, monthIndex) - FOUR_CENTURIES_MS };
  }
  return lastMonth.startMs;
}

/** From 1. The `Date` holds a wall clock as if it were UTC. */
export function dayOfYear(wall: Date): number {
  return Math.floor((wall.getTime() - monthStartMs((wall.getUTCFullYear() - 1970) * 12)) / DAY_MS) + 1;
}

/** A wall-clock time in epoch milliseconds, as if it were UTC. NaN if it does not exist, such as 30 February. */
export function wallMsOf(
  year: number,
  month: number,
  day: number,
  hour: number,
  minute: number,
  second: number,
): number {
  if (!(month >= 1 && month <= 12 && day >= 1 && hour <= 23 && minute <= 59 && second <= 60)) return Number.NaN;
  const monthIndex = (year - 1970) * 12 + month - 1;
  const dayMs = monthStartMs(monthIndex) + (day - 1) * DAY_MS;
  if (day > 28 && dayMs >= monthStartMs(monthIndex + 1)) return Number.NaN;
  // A leap second stays in its own minute.
  return dayMs + hour * HOUR_MS + minute * MINUTE_MS + Math.min(second, 59) * SECOND_MS;
}

export function instantOf(fields: CivilFields, zone: Zone, abbreviations: Abbreviations): Instant | undefined {
  const year = Number(fields.year) + (fields.year?.length === 2 ? 2000 : 0);
  const month = Number(fields.month) || MONTHS.indexOf(fields.month?.slice(0, 3).toLowerCase() ?? '') + 1;
  const hour = hourOf(Number(fields.hour ?? 0), fields.half);
  const nanos = Number(fields.nanos ?? (fields.fraction ?? '').padEnd(9, '0'));
  const wallMs =
    wallMsOf(year, month, Number(fields.day), hour, Number(fields.minute ?? 0), Number(fields.second ?? 0)) +
    Math.floor(nanos / 1e6);
  if (Number.isNaN(wallMs)) return undefined;
  const name = fields.zone?.toUpperCase();
  const ms = name ? wallMs - (parseOffsetMs(name) ?? abbreviations(name, zone) ?? Number.NaN) : zone.toInstant(wallMs);
  return Number.isNaN(ms) ? undefined : { ms, nanos: nanos % 1e6 };
}

export function instantOfNanos(epochNanos: bigint): Instant {
  const past = ((epochNanos % 1_000_000n) + 1_000_000n) % 1_000_000n;
  return { ms: Number((epochNanos - past) / 1_000_000n), nanos: Number(past) };
}

function hourOf(hour: number, half: string | undefined): number {
  if (!half) return hour;
  return hour >= 1 && hour <= 12 ? (hour % 12) + (half.toUpperCase() === 'PM' ? 12 : 0) : Number.NaN;
}
