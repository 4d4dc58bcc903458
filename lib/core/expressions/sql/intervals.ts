import { DAY_MS, type Duration, HOUR_MS, MINUTE_MS, parseDuration, SECOND_MS } from '../../time/duration.js';
import { ONE, parseDecimal } from '../../values/decimal.js';
import { SqlError } from './errors.js';
import { makeNode } from './nodes.js';
import type { Tokens } from './tokens.js';
import type { Node } from './tree.js';

/** The length of each unit that SQL names. */
export const TIME_UNITS: ReadonlyMap<string, Duration> = new Map<string, Duration>([
  ['MILLISECOND', { count: 1, unit: 'ms' }],
  ['SECOND', { count: SECOND_MS, unit: 'ms' }],
  ['MINUTE', { count: MINUTE_MS, unit: 'ms' }],
  ['HOUR', { count: HOUR_MS, unit: 'ms' }],
  ['DAY', { count: 1, unit: 'd' }],
  ['WEEK', { count: 1, unit: 'w' }],
  ['MONTH', { count: 1, unit: 'mo' }],
  ['QUARTER', { count: 3, unit: 'mo' }],
  ['YEAR', { count: 12, unit: 'mo' }],
]);

const CLOCK_PARTS = ['DAY', 'HOUR', 'MINUTE', 'SECOND'];
const CLOCK_PARTS_MS = [DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS];

const ADVICE = `write an interval such as INTERVAL '5' MINUTE, of up to 100 years, in ${[...TIME_UNITS.keys()].join(', ')}`;

/** What follows INTERVAL: `'5' MINUTE`, `5 MINUTES`, `'5 minutes'` or `'1:30' HOUR TO MINUTE`. */
export function parseInterval(tokens: Tokens, at: number): Node {
  const sign = tokens.acceptOneOf(['-', '+']) ?? '';
  const written = sign + tokens.next().value.trim();
  const [, amount = written, unitInside] = /^(\S+) ([A-Za-z]+)$/.exec(written) ?? [];
  const unit = unitInside ? singular(unitInside) : parseUnit(tokens);
  const exact = tokens.accept('TO') ? clockLength(amount, unit, parseUnit(tokens)) : lengthOf(amount, unit);
  const duration = exact && parseDuration(`${exact.count}${exact.unit}`);
  if (!duration) throw new SqlError(ADVICE, at);
  return makeNode({ kind: 'interval', duration }, [], at);
}

function singular(word: string): string {
  return word.toUpperCase().replace(/S$/, '');
}

function parseUnit(tokens: Tokens): string {
  const unit = singular(tokens.next().keyword);
  // Flink needs DAY(3) for a hundred days or more.
  if (tokens.sees('(')) tokens.bracketed(() => tokens.next());
  return unit;
}

function lengthOf(amount: string, unit: string): Duration | undefined {
  const [times, one] = [parseDecimal(amount), TIME_UNITS.get(unit)];
  if (times === undefined || !one) return undefined;
  const count = times * BigInt(one.count);
  return count % ONE === 0n ? { count: Number(count / ONE), unit: one.unit } : undefined;
}

function clockLength(amount: string, from: string, to: string): Duration | undefined {
  const [, sign, years, months] = /^([+-]?)(\d+)-(\d+)$/.exec(amount) ?? [];
  if (years && from === 'YEAR' && to === 'MONTH')
    return { count: Number(`${sign}1`) * (Number(years) * 12 + Number(months)), unit: 'mo' };
  const parts = amount.replace(/^[+-]/, '').split(/[ :]/);
  const first = CLOCK_PARTS.indexOf(from);
  if (first < 0 || CLOCK_PARTS[first + parts.length - 1] !== to) return undefined;
  if (!parts.every((part) => /^\d+(\.\d{1,3})?$/.test(part))) return undefined;
  const ms = parts.reduce((total, part, index) => total + Number(part) * (CLOCK_PARTS_MS[first + index] ?? 0), 0);
  return { count: Math.round(ms) * (amount.startsWith('-') ? -1 : 1), unit: 'ms' };
}
