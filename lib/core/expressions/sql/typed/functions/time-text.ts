/** Times from and to text, and from counts since 1970. */

import { LRUCache } from 'lru-cache';
import { SECOND_MS } from '../../../../time/duration.js';
import { findZone, UTC, type Zone } from '../../../../time/zone.js';
import { ONE } from '../../../../values/decimal.js';
import { BIGINT, DATE, INT, isText, STRING, TIMESTAMP, TIMESTAMP_LTZ } from '../../data-type.js';
import { SQL_LIMITS, SqlError } from '../../errors.js';
import { argumentOf, constantText } from '../../functions/define.js';
import { compileFormat, lettersOf } from '../../java-dates/format.js';
import { compileParser, PARSED_LETTERS, type Written } from '../../java-dates/parse.js';
import type { PatternLanguage } from '../../java-dates/pattern.js';
import type { Node } from '../../tree.js';
import { misfit, type SqlNumber, Time, type Value } from '../../values.js';
import { choosing, numericAt, prepared, strictly, type TypedTable, typeAt, type Variant } from '../define.js';
import { asDouble } from '../numbers.js';
import { dateAt, parseSqlDate, parseSqlTimestamp, resolvedMs, rolledMs, truncated, zoneOf } from '../times.js';
import { temporalAt } from './time-arithmetic.js';

const USUAL_PATTERN = 'yyyy-MM-dd HH:mm:ss';
/** What Flink's UNIX_TIMESTAMP gives for text that it cannot read. */
const LEAST_BIGINT = -(2n ** 63n) * ONE;

/** The second argument, or the usual pattern if there is none. */
function patternIn(node: Node): string {
  const pattern = node.args.length > 1 ? constantText(node, 1, "'yyyy-MM-dd'") : USUAL_PATTERN;
  if (pattern.length <= SQL_LIMITS.patternCharacters) return pattern;
  throw new SqlError(`a pattern can have ${SQL_LIMITS.patternCharacters} characters`, argumentOf(node, 1).at);
}

function formatterOf(
  node: Node,
  language: PatternLanguage,
  pattern: string = patternIn(node),
): (time: Time, zone: Zone) => string {
  const format = compileFormat(pattern, language);
  if (!format)
    throw new SqlError(
      `this pattern's letters are ${lettersOf(language)}; put others in doubled quotes, as in ''T''`,
      argumentOf(node, 1).at,
    );
  return ({ ms, nanos }, zone) => {
    const wallMs = zone.toWall(ms);
    return format({ wall: new Date(wallMs), nanos, offsetMs: wallMs - ms });
  };
}

function parserOf(
  node: Node,
  language: PatternLanguage,
  pattern: string = patternIn(node),
): (text: string) => Written | undefined {
  const parse = compileParser(pattern, language);
  if (parse) return parse;
  throw new SqlError(
    `to read a time, a pattern has each part once, in the letters ${PARSED_LETTERS}`,
    argumentOf(node, 1).at,
  );
}

/** As `java.text` reads, where a part that is too large carries over. */
function lenientParserOf(node: Node, pattern?: string): (text: string, zone: Zone) => Time | undefined {
  const parse = parserOf(node, 'java.text', pattern);
  return (text, zone) => {
    const written = parse(text);
    if (!written) return undefined;
    const { ms } = new Time(rolledMs(written.parts) + written.nanos / 1e6);
    return new Time(written.offsetMs === undefined ? zone.toInstant(ms) : ms - written.offsetMs);
  };
}

/** As in Flink, an offset in the text is dropped, and text that is not in the pattern is tried as a SQL timestamp. */
function timestampParserOf(node: Node): (text: string) => Time | undefined {
  if (node.args.length === 1) return parseSqlTimestamp;
  const parse = parserOf(node, 'java.time');
  const hasDayOfYear = /D/.test(patternIn(node).replace(/'[^']*'/g, ''));
  const rolledIfDate = (parts: readonly number[]): number | undefined =>
    resolvedMs(parts.slice(0, 3)) === undefined ? undefined : rolledMs(parts);
  return (text) => {
    const written = parse(text);
    const wallMs = written && (hasDayOfYear ? rolledMs : resolvedMs)(written.parts);
    if (!written || wallMs === undefined) return parseSqlTimestamp(text.trim(), rolledIfDate);
    return new Time(wallMs + Math.floor(written.nanos / 1e6));
  };
}

const zones = new LRUCache<string, Zone>({
  max: 600,
  memoMethod(name) {
    const zone =
      name.length < 64 &&
      findZone(name.replace(/(?<=[+-])\d(?=:|$)/, (hour) => (name.includes('/') ? hour : `0${hour}`)));
    if (zone) return zone;
    throw misfit(name, 'a time zone');
  },
});

function ofEpochCount(node: Node): Variant {
  numericAt(node, 0);
  const fromCount = (count: SqlNumber, places: number = 3): Time => {
    if (places !== 0 && places !== 3) throw misfit(places, '0, for seconds, or 3, for milliseconds');
    return new Time(Math.trunc(asDouble(count) * (places === 0 ? SECOND_MS : 1)) + 0);
  };
  return { type: TIMESTAMP_LTZ, takes: [undefined, INT], compile: strictly(() => fromCount) };
}

const LTZ_OF_TEXT = prepared(
  [STRING, STRING, STRING],
  TIMESTAMP_LTZ,
  (node) => {
    const parse = timestampParserOf(node);
    return (text, _, zone = 'UTC') => {
      const time = parse(text);
      return time ? new Time(zones.memo(zone).toInstant(time.ms)) : null;
    };
  },
  2,
);

const FORMAT_OF_TEXT = prepared([STRING, STRING], STRING, (node) => {
  const [parse, format] = [lenientParserOf(node, USUAL_PATTERN), formatterOf(node, 'java.text')];
  return (text) => {
    const time = parse(text, UTC);
    return time ? format(time, UTC) : null;
  };
});

export const TIME_TEXT: TypedTable = {
  date_format: choosing(2, 2, (node) => {
    if (isText(typeAt(node, 0))) return FORMAT_OF_TEXT.choose(node);
    const [type, format] = [temporalAt(node, 0), formatterOf(node, 'java.time')];
    return {
      type: STRING,
      compile: strictly(
        ({ zone }) =>
          (time: Time) =>
            format(time, zoneOf(type, zone)),
      ),
    };
  }),
  from_unixtime: prepared(
    [BIGINT, STRING],
    STRING,
    (node, { zone }) => {
      const format = formatterOf(node, 'java.text');
      return (seconds) => format(new Time(asDouble(seconds) * SECOND_MS), zone);
    },
    1,
  ),
  unix_timestamp: prepared(
    [STRING, STRING],
    BIGINT,
    (node, { zone }) => {
      const parse = lenientParserOf(node);
      return (text) => {
        const time = parse(text, zone);
        return time ? Math.trunc(time.ms / SECOND_MS) : LEAST_BIGINT;
      };
    },
    1,
  ),
  to_date: prepared(
    [STRING, STRING],
    DATE,
    (node) => {
      const parse = node.args.length > 1 ? lenientParserOf(node) : parseSqlDate;
      return (text): Value => {
        const time = parse(text, UTC);
        if (time) return dateAt(time.ms);
        throw misfit(text, 'a date');
      };
    },
    1,
  ),
  to_timestamp: prepared(
    [STRING, STRING],
    TIMESTAMP,
    (node) => {
      const parse = timestampParserOf(node);
      return (text) => {
        const time = parse(text);
        return time ? truncated(time, 3) : null;
      };
    },
    1,
  ),
  to_timestamp_ltz: choosing(1, 3, (node) => (isText(typeAt(node, 0)) ? LTZ_OF_TEXT.choose(node) : ofEpochCount(node))),
  convert_tz: prepared([STRING, STRING, STRING], STRING, (node) => {
    const [parse, format] = [lenientParserOf(node, USUAL_PATTERN), formatterOf(node, 'java.text', USUAL_PATTERN)];
    return (text, from, to) => {
      const time = parse(text, zones.memo(from));
      return time ? format(time, zones.memo(to)) : null;
    };
  }),
};
