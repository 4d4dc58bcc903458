import { EARLIEST_MS } from '../../time/civil.js';
import { parseTime } from '../../time/parse.js';
import { abs, canonicalNumber, formatDecimal } from '../../values/decimal.js';
import { compareNumbers, toDecimal } from './arithmetic.js';
import {
  isNumber,
  misfit,
  type NonNull,
  plainText,
  type SqlNumber,
  Structure,
  spelledNumber,
  spelledTime,
  startsWithDate,
  Time,
  type TimeSettings,
  toBoolean,
  toNumber,
  toTime,
} from './values.js';

/** As `<` and `=` compare. Text is read as the type of the other side, and throws if it does not spell one. */
export function compare(a: NonNull, b: NonNull, settings: TimeSettings): number {
  if (typeof a === 'string' && typeof b === 'string') return compareTexts(a, b, settings);
  if (a instanceof Time || b instanceof Time) {
    const [left, right] = [toTime(a, settings), toTime(b, settings)];
    return left.ms - right.ms || left.nanos - right.nanos;
  }
  if (isNumber(a) || isNumber(b)) return compareNumbers(toNumber(a), toNumber(b));
  if (a instanceof Structure || b instanceof Structure) throw misfit(a instanceof Structure ? a : b, 'a single value');
  return Number(toBoolean(a)) - Number(toBoolean(b));
}

/** As text, `10:00:01Z` would come after `10:00:01.5Z`, and `11:00+02:00` after `10:00Z`. */
function compareTexts(a: string, b: string, settings: TimeSettings): number {
  const left = startsWithDate(a) && startsWithDate(b) ? spelledTime(a, settings) : undefined;
  const right = left && spelledTime(b, settings);
  return left && right ? compare(left, right, settings) : compareCodePoints(a, b);
}

/** JavaScript's own `<` would put an emoji before U+FFFD, because it compares UTF-16 units. */
export function compareCodePoints(a: string, b: string): number {
  let index = 0;
  while (index < a.length && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

/** Ends an order text where more follows it. It is below every character that an order text holds. */
export const SEPARATOR = '\u0001';

const PLAIN_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const LOW_ESCAPE = '\u0002';
const HIGH_ESCAPE = '\ud7fe';
const NEEDS_ESCAPE = /[^\x20-\ud7fd]/gu;
// biome-ignore lint/suspicious/noControlCharactersInRegex: this is LOW_ESCAPE
const ESCAPED = /[\u0002\ud7fe]([\da-f]{6})/g;

/**
 * Text in the same order, with no character from U+D7FF up. Only below that do JavaScript, which compares UTF-16
 * units, and DynamoDB, which compares UTF-8 bytes, agree on the order.
 */
export function escapeForOrder(text: string): string {
  return text.replace(NEEDS_ESCAPE, (character) => {
    const code = character.codePointAt(0) ?? 0;
    return (code < 0x20 ? LOW_ESCAPE : HIGH_ESCAPE) + code.toString(16).padStart(6, '0');
  });
}

export function unescapeFromOrder(text: string): string {
  return text.replace(ESCAPED, (_, code) => String.fromCodePoint(Number.parseInt(code, 16)));
}

/**
 * A value's order text sorts as the value does in ORDER BY, min and max. Its first letter puts the kinds in order:
 * numbers and what spells one, times and what spells one in ISO 8601, booleans, and other text. Tables hold these, so
 * the layout can never change.
 */
export function orderTextOf(value: NonNull): string {
  if (isNumber(value)) return numberKey(value);
  if (typeof value === 'boolean') return `e${value}`;
  if (value instanceof Time) return timeKey(value) + (value.date ?? '');
  const text = plainText(value);
  const time = startsWithDate(text) && spelledTime(text, { parse: parseTime });
  if (time) return `${timeKey(time)} ${escapeForOrder(text)}`;
  const number = spelledNumber(text);
  if (number === undefined) return orderTextOfWords(text);
  // "19.90" is only a number in quotes, but "007" would lose something as 7.
  const isPlain = PLAIN_NUMBER.test(text) && canonicalNumber(text) === formatDecimal(toDecimal(number));
  return isPlain ? numberKey(number) : `${numberKey(number)} ${escapeForOrder(text)}`;
}

export function orderTextOfWords(text: string): string {
  return `f${escapeForOrder(text)}`;
}

function timeKey({ ms, nanos }: Time): string {
  return `d${String(ms - EARLIEST_MS).padStart(15, '0')}${String(nanos).padStart(6, '0')}`;
}

/** The sign, the number of digits, and the digits. In a negative number the last two count down. */
function numberKey(value: SqlNumber): string {
  const decimal = toDecimal(value);
  const digits = abs(decimal).toString();
  const size = String(digits.length).padStart(2, '0') + digits;
  return decimal < 0n ? `b${complement(size)}` : `c${size}`;
}

function complement(digits: string): string {
  return digits.replace(/\d/g, (digit) => String(9 - Number(digit)));
}

export function valueOfOrderText(key: string): NonNull {
  const [kind, rest] = [key.charAt(0), key.slice(1)];
  if (kind === 'f') return unescapeFromOrder(rest);
  if (kind === 'e') return rest === 'true';
  if (rest.includes(' ')) return unescapeFromOrder(rest.slice(rest.indexOf(' ') + 1));
  if (kind === 'd')
    return new Time(Number(rest.slice(0, 15)) + EARLIEST_MS, Number(rest.slice(15, 21)), rest.slice(21) || undefined);
  return kind === 'c' ? BigInt(rest.slice(2)) : -BigInt(complement(rest.slice(2)));
}

/** A key, with its separator, that sorts the other way round. */
export function reversed(key: string): string {
  let result = '';
  for (let index = 0; index < key.length; index++) result += String.fromCharCode(0xd7ff - key.charCodeAt(index));
  return result;
}
