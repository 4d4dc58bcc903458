import { parseTime, timeParser } from './parse.js';

const DAY_AND_MONTH = /^\d\d?([./-])\d\d?\1(\d{4}|\d\d)(?!\d)(.*)$/s;
const MONTH_NAME = /^(?:(\d\d?)([ /-]))?[A-Z]{3,9}([ /-])(?:\d\d?(,? ))?(\d{4}|\d\d)(?!\d)(.*)$/is;
const CLOCK = /^(,? +|T)\d\d?:\d\d(:\d\d)?(?:([.,])\d+)?(?:(\s?)[AP]M)?(?:( ?)(?:[+-][\d:]+|[A-Z]+))?$/i;
const PACKED = ['yyyyMMdd', 'yyyyMMddHHmm', 'yyyyMMddHHmmss', 'yyyyMMddHHmmssSSS', 'yyyyMMddHHmmss.SSS'];

/** Patterns to suggest for `time.format`, each of which reads all the samples. It has two if the day could be the month. */
export function fittingPatterns(samples: readonly string[]): string[] {
  return candidatesFor(samples[0]?.trim() ?? '').filter((pattern) => {
    const parse = timeParser(pattern);
    return parse !== undefined && samples.every((sample) => parse(sample));
  });
}

/** The end of a sentence that advises `time.format`. */
export function patternAdvice(samples: readonly string[]): string {
  const fitting = fittingPatterns(samples);
  return fitting.length > 0
    ? `time.format to ${fitting.join(' or ')}`
    : 'time.format to a pattern, such as d/M/yyyy H:mm';
}

/** Likewise for one time that could not be read, where the trouble may be its zone's abbreviation. */
export function timeAdvice(text: string): string {
  const [, rest, abbreviation] = /^(.*:\d\d(?:[.,]\d+)?) (?![AP]M$)([A-Z]{3,4})$/.exec(text.trim()) ?? [];
  return rest && parseTime(rest) ? `time.zone to a zone that uses ${abbreviation}` : patternAdvice([text]);
}

function candidatesFor(text: string): string[] {
  const numeric = DAY_AND_MONTH.exec(text);
  if (numeric) {
    const [, separator, year = '', rest = ''] = numeric;
    const end = 'y'.repeat(year.length) + clockPattern(rest);
    return [['d', 'M', end].join(separator), ['M', 'd', end].join(separator)];
  }
  const named = MONTH_NAME.exec(text);
  if (!named) return PACKED;
  const [, dayFirst, beforeMonth, afterMonth, afterDay, year = '', rest = ''] = named;
  const start = dayFirst ? `d${beforeMonth}MMM${afterMonth}` : `MMM${afterMonth}d${afterDay ?? ''}`;
  return [start + 'y'.repeat(year.length) + clockPattern(rest)];
}

function clockPattern(text: string): string {
  const clock = CLOCK.exec(text);
  if (!clock) return '';
  const [, before, seconds, decimalSign, beforeHalf, beforeZone] = clock;
  return [
    before === 'T' ? "'T'" : before,
    beforeHalf === undefined ? 'H:mm' : 'h:mm',
    seconds && ':ss',
    decimalSign && `${decimalSign}SSS`,
    beforeHalf === undefined ? '' : `${beforeHalf}a`,
    beforeZone === undefined ? '' : `${beforeZone}X`,
  ].join('');
}
