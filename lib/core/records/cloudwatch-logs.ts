import { isObject, type Json, type JsonObject, type Parsed } from '../values/json.js';
import { readCsvRows } from './csv.js';
import { readJsonObject, readJsonRows } from './json.js';
import { RejectReason } from './reject-reason.js';
import { type Origin, type Reading, Rows, readerOf } from './row.js';

type LogMessage = JsonObject & { logEvents: Json[] };

const MAX_PREFIX_LENGTH = 300;

/** What Lambda's runtimes, and the loggers that come with them, write before the text that was logged. */
const PREFIX_PARTS = new RegExp(
  [
    // Ruby's initial of the level, and its process id.
    String.raw`^[DIWEFA], (?=\[)|#\d+(?=\])`,
    // Python's level and logger, where the code sets logging up by itself.
    String.raw`^[A-Z]+:[\w.]+:$`,
    String.raw`\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?`,
    // The request id, which Node.js does not have yet while a function starts.
    String.raw`[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|\bundefined\b`,
    String.raw`\b(?:trace|trce|debug|dbug|info|information|warn|warning|error|fail|fatal|crit|critical)\b`,
    // Go's file and line.
    String.raw`(?<= )[\w./@-]+\.go:\d+: $`,
    // Log4j's class and line.
    String.raw`(?<= )[\w.$]+(?::\d+)? - $`,
  ].join('|'),
  'gi',
);
const PUNCTUATION = /^[\s[\]<>:-]*$/;

export function isLogMessage(value: JsonObject): value is LogMessage {
  const { messageType, logEvents } = value;
  return Array.isArray(logEvents) && (messageType === 'DATA_MESSAGE' || messageType === 'CONTROL_MESSAGE');
}

/** Reads the events of a subscription's messages. False if the text is something else, and nothing was read. */
export function readLogMessages(
  text: string,
  wasWrapped: boolean,
  reading: Reading,
  origin: Origin,
  rows: Rows,
): boolean {
  const { format } = reading;
  // CloudWatch Logs compresses each message. In any other form one is an ordinary row, unless the input says otherwise.
  if (!(wasWrapped || format.envelope) || !text.includes('"logEvents"')) return false;
  if (format.envelope) return readEachMessage(text, reading, origin, rows);
  const message = readJsonObject(text, reading)?.value;
  if (!message || !isLogMessage(message)) return false;
  readMessage(message, reading, origin, rows);
  return true;
}

function readEachMessage(text: string, reading: Reading, origin: Origin, rows: Rows): boolean {
  const values = new Rows();
  readJsonRows(text, reading, origin, values);
  if (!values.items.some((item) => !(item instanceof RejectReason) && isLogMessage(item.value))) return false;
  for (const item of values.items) {
    if (item instanceof RejectReason) rows.push(item);
    else if (isLogMessage(item.value)) readMessage(item.value, reading, origin, rows);
    else if (reading.format.type === 'json') rows.push(item);
    else rows.push(new RejectReason('malformed', 'a JSON object among the log messages is not one of them'));
  }
  return true;
}

function readMessage(message: LogMessage, reading: Reading, outer: Origin, rows: Rows): void {
  if (message.messageType === 'CONTROL_MESSAGE') return;
  const textOf = (value: Json | undefined): string | null => (typeof value === 'string' ? value : null);
  const log = { account: textOf(message.owner), group: textOf(message.logGroup), stream: textOf(message.logStream) };
  for (const event of message.logEvents) {
    if (isObject(event) && typeof event.message === 'string' && isTimestamp(event.timestamp))
      readEvent(event.message, reading, { ...outer, defaultTimeMs: event.timestamp, log }, rows);
    else rows.push(new RejectReason('malformed', 'a log event has no message or no timestamp'));
  }
}

function isTimestamp(value: unknown): value is number {
  return Number.isSafeInteger(value);
}

function readEvent(message: string, reading: Reading, origin: Origin, rows: Rows): void {
  const { format } = reading;
  switch (format.type) {
    case 'json': {
      const line = withoutLineEnd(message);
      const parsed = readJsonObject(line, reading) ?? behindPrefix(line, reading);
      rows.add(parsed?.value ?? { line }, parsed?.digits, origin);
      break;
    }
    case 'csv':
      readCsvRows(message, format, origin, rows);
      break;
    case 'text':
    case 'raw':
      rows.add({ line: withoutLineEnd(message) }, undefined, origin);
      break;
    default:
      format satisfies never;
  }
}

function withoutLineEnd(message: string): string {
  return message.replace(/\r?\n$/, '');
}

/** JSON that follows the program's own words, as in `Received {…}`, is left alone: it is quoted, not reported. */
function behindPrefix(line: string, reading: Reading): Parsed<JsonObject> | undefined {
  const start = line.indexOf('{');
  if (start < 1 || start > MAX_PREFIX_LENGTH || !readerOf(reading).findsJsonBehindPrefix) return undefined;
  if (!PUNCTUATION.test(line.slice(0, start).replace(PREFIX_PARTS, ''))) return undefined;
  const parsed = readJsonObject(line.slice(start), reading);
  return parsed && { value: { ...parsed.value, line }, digits: parsed.digits };
}
