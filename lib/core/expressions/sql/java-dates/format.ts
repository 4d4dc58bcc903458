import { dayOfYear } from '../../../time/civil.js';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../time/duration.js';
import { DAYS, MONTHS, type PatternLanguage, partsOf } from './pattern.js';

/** `wall` holds the wall clock as if it were UTC. */
export interface Moment {
  readonly wall: Date;
  readonly nanos: number;
  readonly offsetMs: number;
}

/** Writes a run of `length` pattern letters. */
type Letter = (moment: Moment, length: number) => string;

/** 17 November 1858, from which modified Julian days count. */
const JULIAN_DAYS_BEFORE_1970 = 40_587;

function number(read: (wall: Date, nanos: number) => number): Letter {
  return ({ wall, nanos }, length) => String(read(wall, nanos)).padStart(length, '0');
}

function year(read: (wall: Date) => number): Letter {
  return (moment, length) => number((wall) => (length === 2 ? read(wall) % 100 : read(wall)))(moment, length);
}

/** Three letters give the short name, and in `java.time` five give its first letter. */
function named(read: (wall: Date) => string | undefined, narrowLength: number = 5): Letter {
  return ({ wall }, length) => read(wall)?.slice(0, length === narrowLength ? 1 : length > 3 ? undefined : 3) ?? '';
}

function numberOrName(ofNumber: Letter, ofName: Letter): Letter {
  return (moment, length) => (length > 2 ? ofName : ofNumber)(moment, length);
}

/** In the US a week begins on Sunday, and belongs to the year of its Saturday. */
function saturdayOf(wall: Date): Date {
  return new Date(wall.getTime() + (6 - wall.getUTCDay()) * DAY_MS);
}

const msOfDay = (wall: Date): number => wall.getTime() - Math.floor(wall.getTime() / DAY_MS) * DAY_MS;
const quarterOf = (wall: Date): number => Math.floor(wall.getUTCMonth() / 3) + 1;
const monthName = (wall: Date): string | undefined => MONTHS[wall.getUTCMonth()];
const dayName = (wall: Date): string | undefined => DAYS[wall.getUTCDay()];
const monthNumber = number((wall) => wall.getUTCMonth() + 1);

function periodOfDay({ wall }: Moment): string {
  const minutes = Math.floor(msOfDay(wall) / MINUTE_MS);
  if (minutes % 720 === 0) return minutes === 0 ? 'midnight' : 'noon';
  const hour = minutes / 60;
  if (hour < 6 || hour >= 21) return 'at night';
  if (hour < 12) return 'in the morning';
  return hour < 18 ? 'in the afternoon' : 'in the evening';
}

/** `+01`, `+0100` or `+01:00`. */
function offset({ offsetMs }: Moment, length: number): string {
  const [hours, minutes] = [Math.abs(offsetMs) / HOUR_MS, (Math.abs(offsetMs) % HOUR_MS) / MINUTE_MS].map((part) =>
    String(Math.floor(part)).padStart(2, '0'),
  );
  return `${offsetMs < 0 ? '-' : '+'}${hours}${['', minutes, `:${minutes}`][Math.min(length, 3) - 1]}`;
}

const SHARED: Readonly<Record<string, Letter>> = {
  y: year((wall) => wall.getUTCFullYear()),
  Y: year((wall) => saturdayOf(wall).getUTCFullYear()),
  w: number((wall) => Math.ceil(dayOfYear(saturdayOf(wall)) / 7)),
  W: number((wall) => Math.ceil((wall.getUTCDate() + 6 - wall.getUTCDay()) / 7)),
  D: number(dayOfYear),
  d: number((wall) => wall.getUTCDate()),
  a: ({ wall }) => (wall.getUTCHours() < 12 ? 'AM' : 'PM'),
  H: number((wall) => wall.getUTCHours()),
  k: number((wall) => wall.getUTCHours() || 24),
  K: number((wall) => wall.getUTCHours() % 12),
  h: number((wall) => wall.getUTCHours() % 12 || 12),
  m: number((wall) => wall.getUTCMinutes()),
  s: number((wall) => wall.getUTCSeconds()),
};

const month = numberOrName(monthNumber, named(monthName));
const weekday = numberOrName(
  number((wall) => wall.getUTCDay() + 1),
  named(dayName),
);
const quarter = numberOrName(number(quarterOf), ({ wall }, length) => {
  const count = quarterOf(wall);
  return [`Q${count}`, `${count}${['st', 'nd', 'rd', 'th'][count - 1]} quarter`][length - 3] ?? String(count);
});
const olderMonth = numberOrName(monthNumber, named(monthName, 0));

const JAVA_TIME: Readonly<Record<string, Letter>> = {
  ...SHARED,
  G: (_, length) => ['Anno Domini', 'A'][length - 4] ?? 'AD',
  u: year((wall) => wall.getUTCFullYear()),
  Q: quarter,
  q: quarter,
  M: month,
  L: month,
  g: number((wall) => Math.floor(wall.getTime() / DAY_MS) + JULIAN_DAYS_BEFORE_1970),
  F: number((wall) => ((wall.getUTCDate() - 1) % 7) + 1),
  E: named(dayName),
  e: weekday,
  c: weekday,
  B: periodOfDay,
  S: (moment, length) =>
    number((wall, nanos) => wall.getUTCMilliseconds() * 1e6 + nanos)(moment, 9)
      .padEnd(length, '0')
      .slice(0, length),
  A: number(msOfDay),
  n: number((wall, nanos) => wall.getUTCMilliseconds() * 1e6 + nanos),
  N: number((wall, nanos) => msOfDay(wall) * 1e6 + nanos),
};

const LETTERS: Readonly<Record<PatternLanguage, Readonly<Record<string, Letter>>>> = {
  'java.time': JAVA_TIME,
  untyped: { ...JAVA_TIME, M: olderMonth, E: named(dayName, 0) },
  'java.text': {
    ...SHARED,
    G: () => 'AD',
    M: olderMonth,
    L: olderMonth,
    F: number((wall) => Math.ceil(wall.getUTCDate() / 7)),
    E: named(dayName, 0),
    u: number((wall) => wall.getUTCDay() || 7),
    S: number((wall) => wall.getUTCMilliseconds()),
    Z: (moment) => offset(moment, 2),
    X: (moment, length) => (moment.offsetMs === 0 ? 'Z' : offset(moment, length)),
  },
};

export function lettersOf(language: PatternLanguage): string {
  return Object.keys(LETTERS[language]).sort().join('');
}

/** Undefined if the pattern has a letter that is not known. */
export function compileFormat(pattern: string, language: PatternLanguage): ((moment: Moment) => string) | undefined {
  const writers: ((moment: Moment) => string)[] = [];
  let padding = 0;
  for (const part of partsOf(pattern, language)) {
    if ('text' in part) writers.push(() => part.text);
    if (!('letter' in part)) continue;
    const [write, width] = [LETTERS[language][part.letter], padding];
    // Each p makes room for one character of the next part.
    padding = part.letter === 'p' && language === 'java.time' ? part.length : 0;
    if (write) writers.push((moment) => write(moment, part.length).padStart(width));
    else if (padding === 0) return undefined;
  }
  return (moment) => writers.reduce((text, write) => text + write(moment), '');
}
