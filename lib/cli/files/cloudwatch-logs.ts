import { opensLikeJson } from '../../core/records/binary.js';
import { parseCsv } from '../../core/records/csv.js';
import { RejectReason } from '../../core/records/reject-reason.js';
import type { Format } from '../../core/records/row.js';
import { isJson } from './json.js';
import { MAX_RECORD_BYTES, splitLines, tooLong } from './lines.js';

// CloudWatch Logs reaches files in two forms: a subscription's messages, as Firehose saves them, and a log group's export.

/** An export puts this before each event's message. */
const EVENT_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z(?: |$)/;
const EMPTY_MESSAGE = Buffer.from('{"messageType":"CONTROL_MESSAGE","logEvents":[]}');

export function startsWithLogMessage(sample: Buffer): boolean {
  const text = sample.toString('latin1');
  // The first message may be the damaged one.
  return opensLikeJson(sample)
    ? text.includes('"logEvents"')
    : /^[^\n]*\{"messageType":"DATA_MESSAGE","owner"/.test(text);
}

/**
 * For an input of text or CSV, which would take the remains of a message for a line to count. Behind a message with no
 * events, they are read as JSON and rejected.
 */
export function rejectedIfDamaged(record: Buffer): Buffer {
  const text = record.toString('latin1');
  const isRemains = /^\s*\{|"(?:timestamp|message)":|[^\t\r\n -\xff]/.test(text) && !isJson(text);
  return isRemains ? Buffer.concat([EMPTY_MESSAGE, record]) : record;
}

/** Whether the lines are those of an export, for an input with this format. */
export function isLogExport(lines: readonly string[], format: Format): boolean {
  const first = lines.find((line) => line.trim()) ?? '';
  if (!EVENT_TIME.test(first)) return false;
  if (format.type !== 'csv' || format.delimiter !== ' ') return true;
  // Between spaces, the time may be the input's own first column.
  const rows = parseCsv(first, format);
  return !(rows instanceof RejectReason) && !format.ignoresExtraColumns && rows[0]?.length !== format.columns.length;
}

/** Whether a job on JSON was given an export, which it can read only with `format.envelope`. */
export function isExportOfJson(lines: readonly string[]): boolean {
  return isLogExport(lines, { type: 'json' }) && lines.some((line) => line.trimEnd().endsWith('}'));
}

/** Makes a subscription's message of each event, so that it gives the same row, with the same time. */
export async function* readLogExport(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer[]> {
  let event = '';
  let [lineNumber, eventLine] = [0, 0];
  const messagesEndedBy = (bytes: Buffer): Buffer[] => {
    lineNumber++;
    // As Latin-1, every byte stays what it is.
    const line = bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
    if (EVENT_TIME.test(line)) {
      const ended = event ? [messageOf(event)] : [];
      [event, eventLine] = [line, lineNumber];
      return ended;
    }
    if (event) event += `\n${line}`;
    if (event.length > MAX_RECORD_BYTES) throw tooLong(eventLine);
    return [];
  };
  for await (const lines of splitLines(chunks)) yield lines.flatMap(messagesEndedBy);
  if (event) yield [messageOf(event)];
}

function messageOf(event: string): Buffer {
  const time = EVENT_TIME.exec(event)?.[0] ?? '';
  let end = event.length;
  while (event[end - 1] === '\n') end--;
  const logEvents = [{ timestamp: Date.parse(time.trimEnd()), message: event.slice(time.length, end) }];
  return Buffer.from(JSON.stringify({ messageType: 'DATA_MESSAGE', logEvents }), 'latin1');
}
