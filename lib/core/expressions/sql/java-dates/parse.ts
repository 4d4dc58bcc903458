import { parseOffsetMs } from '../../../time/zone.js';
import { MONTHS, type PatternLanguage, type PatternPart, partsOf } from './pattern.js';

/** What a text says. A part that the pattern lacks is that of midnight on 1 January 1970. */
export interface Written {
  /** From the year to the second. */
  readonly parts: readonly number[];
  readonly nanos: number;
  readonly offsetMs: number | undefined;
}

/** Each optional part can double the work of a match. */
const MAX_OPTIONAL_PARTS = 6;

const NUMBERS: Readonly<Record<string, string>> = {
  y: 'year',
  u: 'year',
  M: 'month',
  L: 'month',
  d: 'day',
  D: 'dayOfYear',
  H: 'hour',
  k: 'hour',
  h: 'halfHour',
  K: 'halfHour',
  m: 'minute',
  s: 'second',
  S: 'fraction',
};

const OFFSET = String.raw`(?<offset>Z|(?:GMT|UTC)?[+-]\d\d(?::?\d\d)?|GMT|UTC)`;
const WORDS: Readonly<Record<string, string>> = {
  M: '(?<month>[A-Za-z]{3,9})',
  L: '(?<month>[A-Za-z]{3,9})',
  E: '[A-Za-z]{3,9}',
  a: '(?<half>[AP]M)',
  X: OFFSET,
  x: OFFSET,
  Z: OFFSET,
  z: OFFSET,
};

export const PARSED_LETTERS: string = [...new Set([...Object.keys(NUMBERS), ...Object.keys(WORDS)])].sort().join('');

function isNumber(part: PatternPart | undefined): boolean {
  return part !== undefined && 'letter' in part && part.letter in NUMBERS && !(part.letter in WORDS && part.length > 2);
}

/** `java.time` wants as many digits as there are letters. `java.text` takes any number, with a sign, unless another follows at once. */
function digitsFor(length: number, letter: string, language: PatternLanguage, isAbutting: boolean): string {
  if (language === 'java.text')
    return isAbutting ? String.raw`-\d{1,${Math.max(length - 1, 1)}}|\d{1,${length}}` : String.raw` {0,9}-?\d{1,9}`;
  return length === 1 && letter !== 'S' ? String.raw`\d{1,9}` : String.raw`\d{${length}}`;
}

function sourceOf(part: PatternPart, next: PatternPart | undefined, language: PatternLanguage): string | undefined {
  if ('text' in part) return part.text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
  if ('bracket' in part) return part.bracket === '[' ? '(?:' : ')?';
  const { letter, length } = part;
  if (!isNumber(part)) return WORDS[letter];
  const name = NUMBERS[letter];
  // Java never gives digits back to the next part, and neither does a look-ahead.
  return `(?=(?<${name}>${digitsFor(length, letter, language, isNumber(next))}))\\k<${name}>`;
}

/** Undefined if the pattern has a letter that is not known, or has a part twice. `java.text` ignores what follows a match. */
export function compileParser(
  pattern: string,
  language: PatternLanguage,
): ((text: string) => Written | undefined) | undefined {
  const parts = partsOf(pattern, language);
  const sources = parts.map((part, index) => sourceOf(part, parts[index + 1], language));
  if (sources.includes(undefined) || sources.filter((source) => source === '(?:').length > MAX_OPTIONAL_PARTS)
    return undefined;
  let layout: RegExp;
  try {
    layout = language === 'java.time' ? new RegExp(`^${sources.join('')}$`) : new RegExp(`^${sources.join('')}`, 'i');
  } catch {
    return undefined;
  }
  return (text) => {
    const match = layout.exec(text);
    return match ? writtenOf(match.groups ?? {}, language) : undefined;
  };
}

function writtenOf(fields: Partial<Record<string, string>>, language: PatternLanguage): Written | undefined {
  const {
    year = '1970',
    month = '1',
    day = fields.dayOfYear ?? '1',
    minute = '0',
    second = '0',
    fraction = '0',
    offset,
  } = fields;
  const isNamed = /^[a-z]/i.test(month);
  const monthNumber = isNamed
    ? MONTHS.findIndex((name) => name.toLowerCase().startsWith(month.toLowerCase())) + 1
    : Number(month);
  if (isNamed && monthNumber === 0) return undefined;
  const fullYear = Number(year) + (/^\d\d$/.test(year) ? 2000 : 0);
  return {
    parts: [fullYear, monthNumber, Number(day), hourOf(fields, language), Number(minute), Number(second)],
    // In `java.text`, S counts milliseconds however many digits it has.
    nanos: language === 'java.text' ? Number(fraction) * 1e6 : Number(fraction.slice(0, 9).padEnd(9, '0')),
    offsetMs: offset === undefined ? undefined : parseOffsetMs(offset.toUpperCase().replace(/^Z$/, '')),
  };
}

/** With no AM or PM, `java.time` cannot tell the hour, and Flink takes it for 0. */
function hourOf({ hour, halfHour, half }: Partial<Record<string, string>>, language: PatternLanguage): number {
  if (halfHour === undefined || (!half && language === 'java.time')) return Number(hour ?? 0);
  return (Number(halfHour) === 12 ? 0 : Number(halfHour)) + (half?.toUpperCase() === 'PM' ? 12 : 0);
}
