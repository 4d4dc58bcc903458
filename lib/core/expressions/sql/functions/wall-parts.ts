import { dayOfYear } from '../../../time/civil.js';
import { DAY_MS } from '../../../time/duration.js';

/** Reads a wall clock, which a `Date` holds as if it were UTC. */
type WallPart = (wall: Date) => number;

function isoWeekday(wall: Date): number {
  return wall.getUTCDay() || 7;
}

/** A week belongs to the year of its Thursday. */
export function thursdayOf(wall: Date): Date {
  return new Date(wall.getTime() + (4 - isoWeekday(wall)) * DAY_MS);
}

function isoWeek(wall: Date): number {
  return Math.ceil(dayOfYear(thursdayOf(wall)) / 7);
}

/** What `EXTRACT` reads alike whether or not the table is declared. */
export const WALL_PARTS = {
  YEAR: (wall) => wall.getUTCFullYear(),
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
} satisfies Record<string, WallPart>;

/** The functions that are short for an `EXTRACT`, by name. */
export function shorthandsOf<F>(define: (read: WallPart) => F): Record<string, F> {
  return {
    year: define(WALL_PARTS.YEAR),
    quarter: define(WALL_PARTS.QUARTER),
    month: define(WALL_PARTS.MONTH),
    week: define(WALL_PARTS.WEEK),
    dayofyear: define(WALL_PARTS.DOY),
    dayofmonth: define(WALL_PARTS.DAY),
    dayofweek: define(WALL_PARTS.DOW),
    hour: define(WALL_PARTS.HOUR),
    minute: define(WALL_PARTS.MINUTE),
    second: define(WALL_PARTS.SECOND),
  };
}
