/** Dates, times of day and timestamps as values. All but a `TIMESTAMP_LTZ` hold a wall clock as if it were UTC. */

import { monthStartMs } from '../../../time/civil.js';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../time/duration.js';
import { readPlainIso } from '../../../time/iso.js';
import { UTC, type Zone } from '../../../time/zone.js';
import type { DataType } from '../data-type.js';
import { Time } from '../values.js';

export function floorTo(value: number, step: number): number {
  return Math.floor(value / step) * step;
}

export function dateAt(wallMs: number): Time {
  const { ms } = new Time(floorTo(wallMs, DAY_MS));
  return new Time(ms, 0, new Date(ms).toISOString().slice(0, 10));
}

/** A `TIME` is on 1 January 1970. */
export function timeOfDayAt(wallMs: number): Time {
  return new Time(wallMs - floorTo(wallMs, DAY_MS));
}

/** The zone whose clock a value of the type shows. */
export function zoneOf({ kind }: DataType, jobZone: Zone): Zone {
  return kind === 'TIMESTAMP_LTZ' ? jobZone : UTC;
}

export function truncated(time: Time, precision: number): Time {
  const ms = precision < 3 ? floorTo(time.ms, 10 ** (3 - precision)) : time.ms;
  const nanos = floorTo(time.nanos, 10 ** (9 - precision));
  return ms === time.ms && nanos === time.nanos && !time.date ? time : new Time(ms, nanos);
}

/** Parts that are too large carry over, as 30 February does into March. */
export function rolledMs([year = 1970, month = 1, day = 1, hour = 0, minute = 0, second = 0]: readonly (
  | number
  | undefined
)[]): number {
  const dayMs = monthStartMs((year - 1970) * 12 + month - 1) + (day - 1) * DAY_MS;
  return dayMs + hour * HOUR_MS + minute * MINUTE_MS + second * SECOND_MS;
}

function daysIn(year: number, month: number): number {
  return (rolledMs([year, month + 1]) - rolledMs([year, month])) / DAY_MS;
}

/** As Java resolves by default: 30 February is the 28th, and 24:00 is the next midnight. Undefined for other bad parts. */
export function resolvedMs([year = 1970, month = 1, day = 1, hour = 0, minute = 0, second = 0]: readonly (
  | number
  | undefined
)[]): number | undefined {
  const isClock = minute < 60 && second < 60 && (hour < 24 || (hour === 24 && minute + second === 0));
  if (!(isClock && year <= 9999 && month >= 1 && month <= 12 && day >= 1 && day <= 31)) return undefined;
  return rolledMs([year, month, Math.min(day, daysIn(year, month)), hour, minute, second]);
}

function withFraction(wallMs: number, fraction: string = ''): Time {
  const nanos = Number(fraction.padEnd(9, '0'));
  return new Time(wallMs + Math.floor(nanos / 1e6), nanos % 1e6);
}

const SQL_TIMESTAMP = /^(\d{4})-(\d\d?)-(\d\d?)(?: (\d\d?):(\d\d?):(\d\d?)(?:\.(\d{0,9}))?)?$/;

/** `2026-01-05 10:00:01.5`, or just the date. */
export function parseSqlTimestamp(
  text: string,
  resolve: (parts: readonly number[]) => number | undefined = resolvedMs,
): Time | undefined {
  const plain = text[10] === ' ' && !text.endsWith('Z') ? readPlainIso(text, UTC) : undefined;
  if (plain) return new Time(plain.ms, plain.nanos);
  const parts = SQL_TIMESTAMP.exec(text);
  const wallMs = parts ? resolve(parts.slice(1, 7).map((part = '0') => Number(part))) : undefined;
  return wallMs === undefined ? undefined : withFraction(wallMs, parts?.[7]);
}

/** `2026-01-05`, or the start of one. Whatever follows a space is ignored. */
export function parseSqlDate(text: string): Time | undefined {
  const [, year, month = '1', day = '1'] = /^(\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?: |$)/.exec(text) ?? [];
  const parts = [year, month, day].map(Number);
  const wallMs = year === undefined ? undefined : resolvedMs(parts);
  return wallMs === rolledMs(parts) ? dateAt(wallMs) : undefined;
}

export function parseSqlTime(text: string): Time | undefined {
  const parts = /^(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d{0,3})\d*)?)?)?(?:Z|[+-]\d\d:\d\d)?$/.exec(text);
  const wallMs = parts ? resolvedMs([1970, 1, 1, ...parts.slice(1, 4).map((part = '0') => Number(part))]) : undefined;
  return wallMs === undefined || wallMs >= DAY_MS ? undefined : withFraction(wallMs, parts?.[4]);
}

/** `2026-01-05 10:00:01.5`, with that many places, or by default with all but the zeros at its end. */
export function timestampText(wallMs: number, nanos: number, places?: number): string {
  const iso = new Date(wallMs).toISOString();
  const digits = iso.slice(-4, -1) + String(nanos).padStart(6, '0');
  const fraction = places === undefined ? digits.replace(/0+$/, '') : digits.slice(0, places);
  return `${iso.slice(0, -14)} ${iso.slice(-13, -5)}${fraction && `.${fraction}`}`;
}
