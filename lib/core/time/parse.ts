import { abs, isNumeric, ONE, parseDecimal } from '../values/decimal.js';
import { type Abbreviations, worldAbbreviations } from './abbreviations.js';
import { EARLIEST_MS, type Instant, instantOf, instantOfNanos, LATEST_MS } from './civil.js';
import { DAY_MS } from './duration.js';
import { readPlainIso } from './iso.js';
import { compilePattern } from './pattern.js';
import { UTC, type Zone } from './zone.js';

/** Undefined for text that is not a time in the parser's format. */
export type TimeParser = (text: string) => Instant | undefined;

const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?`;
const OFFSET = String.raw`[+-]\d\d(?::?\d\d)?`;
const ZONE = `(?: ?(?<zone>${OFFSET}|[A-Z]{1,4}))?`;
const YEAR_FIRST = String.raw`(?<year>\d{4})[-/](?<month>\d\d?)[-/](?<day>\d\d?)`;

/** Each of these layouts can be read in only one way. `01/02/2026` is not among them. */
export const STANDARD_LAYOUTS: readonly RegExp[] = [
  `${YEAR_FIRST}(?:[T ]${CLOCK}${ZONE})?`,
  String.raw`(?:[A-Z]{3}, *)?(?<day>\d\d?) (?<month>[A-Z]{3}) (?<year>\d{4})(?: ${CLOCK}${ZONE}(?: \(\w+\))?)?`,
  String.raw`(?<month>[A-Z]{3})[A-Z]{0,6} (?<day>\d\d?),? (?<year>\d{4})(?:,? ${CLOCK}${ZONE})?`,
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)T(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?${ZONE}`,
].map(wholeText);

const PRODUCERS_LAYOUTS = [
  // Java's ZonedDateTime. The offset decides, so the name is not looked up.
  String.raw`${YEAR_FIRST}T${CLOCK}(?<zone>${OFFSET}|Z)\[[\w/+:-]+\]`,
  // Go, which may add a reading of its monotonic clock.
  String.raw`${YEAR_FIRST} ${CLOCK} (?<zone>${OFFSET}) (?:[A-Z]{1,5}|${OFFSET})(?: m=[+-][\d.]+)?`,
  // nginx and Apache.
  String.raw`\[?(?<day>\d\d?)/(?<month>[A-Z]{3})/(?<year>\d{4}):${CLOCK}${ZONE}\]?`,
  // Java's Date, C's ctime and the date command.
  String.raw`[A-Z]{3} (?<month>[A-Z]{3}) +(?<day>\d\d?) ${CLOCK}(?: (?<zone>(?:GMT)?${OFFSET}|[A-Z]{1,4}))? (?<year>\d{4})`,
  // JavaScript's Date.
  String.raw`[A-Z]{3} (?<month>[A-Z]{3}) (?<day>\d\d) (?<year>\d{4}) ${CLOCK} GMT(?<zone>${OFFSET})(?: \([^()]+\))?`,
  // Gson, and Java's format for the US, which from Java 20 on has a narrow space before AM or PM.
  String.raw`(?<month>[A-Z]{3}) (?<day>\d\d?), (?<year>\d{4}),? ${CLOCK}\s(?<half>[AP]M)`,
  // Jackson's arrays, which leave out the last parts if they are zero.
  String.raw`\[(?<year>\d{4}),(?<month>\d\d?),(?<day>\d\d?)(?:,(?<hour>\d\d?),(?<minute>\d\d?)(?:,(?<second>\d\d?)(?:,(?<nanos>\d{1,9}))?)?)?\]`,
  // .NET. The number is in UTC, whatever offset follows.
  String.raw`\\?/Date\((?<epochMs>-?\d{1,15})(?:[+-]\d{4})?\)\\?/`,
].map(wholeText);

function wholeText(layout: string): RegExp {
  return new RegExp(`^${layout}$`, 'i');
}

/** The ways to write a time that a parser knows. */
export interface Spellings {
  readonly layouts: readonly RegExp[];
  readonly abbreviations: Abbreviations;
  /** Numbers that are refused as epoch times. */
  readonly packedDate: RegExp;
}

export const PACKED_DAY: string = String.raw`(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])`;

/**
 * As epoch times, `20260105` would be in 1970 and `20260105100001123` in 2612, so they are refused unless a format is
 * set. Ten, 13, 16 and 19 digits are let through, because real epoch times have as many.
 */
const PACKED_DATE = wholeText(String.raw`${PACKED_DAY}(?:\d{4}|\d{6}(?:\.\d+|\d{3}|\d{6})?)?`);

const SPELLINGS: Spellings = {
  layouts: [...STANDARD_LAYOUTS, ...PRODUCERS_LAYOUTS],
  abbreviations: worldAbbreviations,
  packedDate: PACKED_DATE,
};

const EPOCH_UNIT_NANOS = new Map([
  ['epoch_seconds', 1_000_000_000n],
  ['epoch_millis', 1_000_000n],
  ['epoch_micros', 1000n],
  ['epoch_nanos', 1n],
]);

export const EPOCH_FORMATS: readonly string[] = ['epoch_days', ...EPOCH_UNIT_NANOS.keys()];

/** A parser for `time.format`, or for every unambiguous form if there is none. Undefined if the format is bad. */
export function timeParser(
  format: string | undefined,
  zone: Zone = UTC,
  spellings: Spellings = SPELLINGS,
): TimeParser | undefined {
  if (format === undefined) return (text) => parseTime(text, zone, spellings);
  if (format === 'epoch_days') return (text) => fromEpochDays(text.trim(), zone);
  const unitNanos = EPOCH_UNIT_NANOS.get(format);
  if (unitNanos) return (text) => fromEpoch(text.trim(), unitNanos);
  const layout = compilePattern(format);
  if (!layout) return undefined;
  const only = { ...spellings, layouts: [layout] };
  return (text) => fromLayouts(text.trim(), zone, only);
}

export function parseTime(written: string, zone: Zone = UTC, spellings: Spellings = SPELLINGS): Instant | undefined {
  const plain = readPlainIso(written, zone);
  if (plain) return inRange(plain);
  const text = written.trim();
  if (!isNumeric(text)) return fromLayouts(text, zone, spellings);
  return spellings.packedDate.test(text) ? undefined : fromEpoch(text);
}

function fromLayouts(text: string, zone: Zone, { layouts, abbreviations }: Spellings): Instant | undefined {
  for (const layout of layouts) {
    const fields = layout.exec(text)?.groups;
    if (!fields) continue;
    const instant = fields.epochMs ? { ms: Number(fields.epochMs), nanos: 0 } : instantOf(fields, zone, abbreviations);
    // One layout can take `PM` for a zone, where a later one reads it.
    if (instant) return inRange(instant);
  }
  return undefined;
}

/** A count of days is a date, so like `2026-01-05` it means midnight in the zone. */
function fromEpochDays(text: string, zone: Zone): Instant | undefined {
  return /^-?\d{1,7}$/.test(text) ? inRange({ ms: zone.toInstant(Number(text) * DAY_MS), nanos: 0 }) : undefined;
}

function fromEpoch(text: string, unitNanos?: bigint): Instant | undefined {
  const count = parseDecimal(text, 24);
  if (count === undefined) return undefined;
  return inRange(instantOfNanos((count * (unitNanos ?? likelyUnitNanos(abs(count) / ONE))) / ONE));
}

/** Infers an epoch time's unit from its size. This is correct for any time from 1973 to 5138. */
function likelyUnitNanos(count: bigint): bigint {
  if (count < 100_000_000_000n) return 1_000_000_000n;
  if (count < 100_000_000_000_000n) return 1_000_000n;
  return count < 100_000_000_000_000_000n ? 1000n : 1n;
}

function inRange(instant: Instant | undefined): Instant | undefined {
  return instant && instant.ms >= EARLIEST_MS && instant.ms <= LATEST_MS ? instant : undefined;
}
