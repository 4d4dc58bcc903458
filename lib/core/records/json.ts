import { messageOf } from '../support/errors.js';
import { quote } from '../support/text.js';
import { isObject, type JsonObject, type Parsed } from '../values/json.js';
import { canNestAt, endOfMatch, scanValue } from './json-scan.js';
import { RejectReason } from './reject-reason.js';
import { LIMITS, type Origin, type Reading, type Rows, readerOf, tooManyRows } from './row.js';
import { notUtf8 } from './text.js';

/** A pretty-printed value: its opening line, and the following lines that are indented or start with a closing bracket. */
const PRETTY_PRINTED = /(?<![ \t])[[{][^\n]*(?:\n[ \t\]}][^\n]*)+/y;
const REST_OF_LINE = /[^\n]+/y;
const SEPARATORS = /[\s,]*/y;

/** Reads one JSON value, or several: on separate lines, in an array or back to back. Only the bad lines are rejected. */
export function readJsonRows(text: string, reading: Reading, origin: Origin, rows: Rows): void {
  let start = endOfMatch(SEPARATORS, text, 0);
  if (start === text.length) rows.push(new RejectReason('malformed', 'the record is empty'));
  while (start < text.length) {
    let { end, parsed } = valueAt(text, start, reading);
    if (parsed instanceof RejectReason) {
      // Skip all of a bad pretty-printed value, or its nested objects would be counted as rows.
      end = Math.max(endOfMatch(PRETTY_PRINTED, text, start), endOfMatch(REST_OF_LINE, text, start));
      rows.push(new RejectReason(parsed.kind, parsed.reason, text.slice(start, end)));
    } else {
      addValue(parsed, origin, rows);
    }
    start = endOfMatch(SEPARATORS, text, end);
  }
}

/** Parses `text` if it is exactly one JSON object. */
export function readJsonObject(text: string, reading: Reading): Parsed<JsonObject> | undefined {
  const trimmed = text.trim();
  if (trimmed[0] !== '{') return undefined;
  const { end, parsed } = valueAt(trimmed, 0, reading);
  if (end !== trimmed.length || parsed instanceof RejectReason) return undefined;
  return isObject(parsed.value) ? { value: parsed.value, digits: parsed.digits } : undefined;
}

function addValue({ value, digits }: Parsed, origin: Origin, rows: Rows): void {
  for (const item of Array.isArray(value) ? value : [value]) {
    if (isObject(item)) rows.add(item, digits, origin);
    else rows.push(new RejectReason('malformed', `${quote(item)} is not a JSON object`, quote(item)));
  }
}

function parseOrReject(text: string, reading: Reading): Parsed | RejectReason {
  if (!text.isWellFormed()) return notUtf8(text);
  try {
    return readerOf(reading).parseJson(text);
  } catch (error) {
    return new RejectReason('malformed', `not valid JSON: ${messageOf(error).toWellFormed()}`);
  }
}

function valueAt(text: string, start: number, reading: Reading): { end: number; parsed: Parsed | RejectReason } {
  if (text[start] !== '{' && text[start] !== '[') {
    const line = text.slice(start, endOfMatch(REST_OF_LINE, text, start));
    const hint = 'is not a JSON object; for plain text, set format to text on the input';
    return {
      end: start,
      parsed: line.isWellFormed() ? new RejectReason('malformed', `${quote(line)} ${hint}`) : notUtf8(line),
    };
  }
  const end = endOfValue(text, start);
  return end instanceof RejectReason
    ? { end: start, parsed: end }
    : { end, parsed: parseOrReject(text.slice(start, end), reading) };
}

/** Finds the closing bracket. It applies the limits as it goes, so that an oversized value is never built in memory. */
function endOfValue(text: string, start: number): number | RejectReason {
  let containers = 0;
  let elements = 0;
  const end = scanValue(text, start, {
    returnEndsLine: false,
    onOpen(index, depth): 'broken' | RejectReason | undefined {
      // This bracket starts the next line of JSON Lines, so the value being scanned was cut off.
      if (depth > 1 && text[index - 1] === '\n' && !canNestAt(text, index)) return 'broken';
      if (depth > LIMITS.nesting) return new RejectReason('too-large', `JSON is nested over ${LIMITS.nesting} deep`);
      if (++containers <= LIMITS.containers) return undefined;
      throw new RejectReason('too-large', `a JSON value holds over ${LIMITS.containers} objects and arrays`);
    },
    onTopLevelComma() {
      if (++elements > LIMITS.rows) throw tooManyRows();
    },
  });
  if (typeof end !== 'string') return end;
  const firstLine = text.slice(start, endOfMatch(REST_OF_LINE, text, start));
  return new RejectReason(
    'malformed',
    `not valid JSON: ${quote(firstLine)} is cut off, or has a stray quote or bracket`,
  );
}
