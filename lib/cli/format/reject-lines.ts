import type { Reject } from '../../cloud/store/rejects.js';
import { Ingest } from '../../core/ingest/ingest.js';
import type { Job } from '../../core/jobs/job.js';
import { decodeRecord } from '../../core/records/decode.js';
import { RejectReason } from '../../core/records/reject-reason.js';
import type { DecodedItem } from '../../core/records/row.js';
import { bytesOf, type StreamRecord, shardOf } from '../../core/records/shard.js';
import { stringifyJson } from '../../core/values/json.js';

const SHOWN_CHARACTERS = 75;
const SHOWN_BYTES = 24;

/** Finds the line of a record that a reject is about. A reject stores the record as it came, so this reads it again. */
export class RejectLines {
  /** A record's rejects come one after the other, and there can be many thousands. */
  private last: { job: string; data: string; lines: Map<number, string>; start: string } | undefined;

  constructor(private readonly jobs: readonly Job[]) {}

  /** Cut short, for display. Without the job, or with custom code, it is the start of what the record holds. */
  lineOf(reject: Reject): string {
    if (this.last?.job !== reject.job || this.last.data !== reject.data) {
      const record = recordOf(reject);
      const job = this.jobs.find(({ name }) => name === reject.job);
      const candidates = job ? Object.keys(job.formats).map((input) => rejectedLines(job, input, record)) : [];
      const fitting = candidates.find((lines) => lines.get(reject.row)?.reason === reject.reason);
      const lines = new Map([...(fitting ?? [])].flatMap(([row, { line }]) => (line ? [[row, line]] : [])));
      this.last = { job: reject.job, data: reject.data, lines, start: startOf(record) };
    }
    const whole = this.last.lines.get(reject.row) ?? this.last.start;
    // Indentation would take the room of the values.
    const line = whole.replace(/\n\s*/g, ' ').replaceAll('\t', '\\t');
    return (line.length > SHOWN_CHARACTERS ? `${line.slice(0, SHOWN_CHARACTERS)}…` : line).toWellFormed();
  }
}

function recordOf({ stream, shard, position, arrival, partitionKey, data }: Reject): StreamRecord {
  const arrivalMs = Date.parse(arrival);
  return { shard: shardOf(stream, shard), position, identifier: position, arrivalMs, partitionKey, data };
}

/** By the row's number, which `explode` makes differ from the line's. */
function rejectedLines(
  job: Job,
  input: string,
  record: StreamRecord,
): Map<number, { reason: string; line: string | undefined }> {
  const [placement] = new Ingest({ input, code: {}, assignments: [{ job }] }).look(record);
  const { rejected = [], causes = [] } = placement ?? {};
  const lines = new Map([...new Set(causes)].map((cause) => [cause, textOf(cause)]));
  return new Map(
    rejected.map(({ row, reason }, index) => [row, { reason, line: causes[index] && lines.get(causes[index]) }]),
  );
}

function textOf(item: DecodedItem): string | undefined {
  if (item instanceof RejectReason) return item.line;
  const { value, digits } = item;
  return typeof value.line === 'string' && item.log ? value.line : stringifyJson(value, digits);
}

/** Text without its wrappers, or else bytes in hexadecimal. */
function startOf(record: StreamRecord): string {
  const { items } = decodeRecord(record, { input: '', format: { type: 'text' }, code: {} });
  const lines = items
    .slice(0, SHOWN_CHARACTERS)
    .map((item) => (item instanceof RejectReason ? item.line : `${item.value.line}`));
  if (lines.every((line) => line !== undefined && !line.includes('\0'))) return lines.join('\n');
  const bytes = bytesOf(record);
  return `the bytes ${bytes.toString('hex', 0, SHOWN_BYTES)}${bytes.length > SHOWN_BYTES ? '…' : ''}`;
}
