export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const UNIT_MS = { ms: 1, s: SECOND_MS, m: MINUTE_MS, h: HOUR_MS, d: DAY_MS, w: 7 * DAY_MS, mo: 31 * DAY_MS };
const LONGEST_MS = 100 * 372 * DAY_MS;

type Unit = keyof typeof UNIT_MS;

const SPELLINGS: [Unit, RegExp][] = [
  ['ms', /^(ms|milli(second)?s?)$/],
  ['s', /^(s|sec(ond)?s?)$/],
  ['m', /^(m|min(ute)?s?)$/],
  ['h', /^(h|hours?)$/],
  ['d', /^(d|days?)$/],
  ['w', /^(w|weeks?)$/],
  ['mo', /^(mo|months?)$/],
];

/** The unit is kept because windows of `1w` and `7d`, or of `1d` and `24h`, start at different times. */
export interface Duration {
  readonly count: number;
  readonly unit: Unit;
}

/** Reads `5s`, `-8h` or `10 minutes`, up to a century. A bare `0` needs no unit. */
export function parseDuration(text: string): Duration | undefined {
  if (text === '0') return { count: 0, unit: 'ms' };
  const [, digits, spelling = ''] = /^([+-]?\d+) ?([a-z]+)$/.exec(text) ?? [];
  const unit = SPELLINGS.find(([, pattern]) => pattern.test(spelling))?.[0];
  if (!unit) return undefined;
  const duration = { count: Number(digits), unit };
  return Math.abs(toMs(duration)) <= LONGEST_MS ? duration : undefined;
}

/** A month counts as 31 days here; windows place months by the calendar. */
export function toMs({ count, unit }: Duration): number {
  return count * UNIT_MS[unit];
}

/** In the largest unit up to days that divides it. */
export function formatDuration(ms: number): string {
  const units = { d: DAY_MS, h: HOUR_MS, m: MINUTE_MS, s: SECOND_MS };
  const [unit, unitMs] = Object.entries(units).find(([, size]) => ms % size === 0) ?? ['ms', 1];
  return `${ms / unitMs}${unit}`;
}

/** Far more than the clocks of healthy machines differ. */
const SKEW_MS = MINUTE_MS;

/** Whether a stored reading of the clock lies in the future, so that whoever stored it had a wrong clock. */
export function isAheadOfClock(timeMs: number): boolean {
  return timeMs > Date.now() + SKEW_MS;
}
