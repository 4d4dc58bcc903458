import type { Occurrence } from '../aggregates/cell.js';
import type { Expression, RowReader } from '../expressions/expression.js';
import { callsFunction, expiryOf, type Job } from '../jobs/job.js';
import type { Key } from '../jobs/key.js';
import { MAX_KEY_BYTES } from '../jobs/size.js';
import { type RejectedRow, RejectReason, reasonOf } from '../records/reject-reason.js';
import { type DecodedItem, LIMITS, type Row, tooManyRows } from '../records/row.js';
import type { StreamRecord } from '../records/shard.js';
import { digest } from '../support/hash.js';
import { EARLIEST_MS, type Instant, LATEST_MS } from '../time/civil.js';
import { paneStartOfRow } from '../windows/windowing.js';
import { operandsOf } from './pane-fold.js';
import type { RowSink } from './steps/row-sink.js';
import { throughSteps } from './steps/steps.js';

/** An unnest can have a long field read, or kept, for each of a record's rows. */
const MAX_RECORD_CHARACTERS = 64 * 1024 * 1024;

/** A row that has passed every check, reduced to what its pane needs. Like `StreamRecord`, it is a class for speed. */
export class PlacedRow implements Occurrence {
  constructor(
    readonly record: StreamRecord,
    public ordinal: number,
    readonly timeMs: number,
    readonly nanos: number,
    public key: Key,
    readonly paneStartMs: number,
    /** One for each of `operandsOf` the job's cells, with null where it is missing; or one for each of its `rowColumns`. */
    readonly values: readonly unknown[],
    /** Set if the job has `dedupe`. */
    readonly id: string | undefined,
  ) {}

  /** Names it by where it stands in its stream or file. */
  get owner(): string {
    return `${this.record.shard.id}/${this.record.position}/${this.ordinal}`;
  }
}

/** How much of the limits has been taken. Records that share a position share the limits. */
export interface Used {
  readonly rows: number;
  readonly characters: number;
}

export const NOTHING_USED: Used = { rows: 0, characters: 0 };

/** All that one record gives one job. */
export class Placement {
  placed: PlacedRow[] = [];
  readonly rejected: RejectedRow[] = [];
  /** The part of the record that each of those came from, unless the record is one row. */
  causes: DecodedItem[] | undefined;
  rows = 0;
  characters = 0;

  add(row: PlacedRow): void {
    // Most records are one row, and a first `push` would make room for seventeen.
    if (this.placed.length === 0) this.placed = [row];
    else this.placed.push(row);
  }

  blame(item: DecodedItem): void {
    if (this.rejected.length === 0) return;
    this.causes ??= [];
    while (this.causes.length < this.rejected.length) this.causes.push(item);
  }

  reject({ kind, reason }: RejectReason): void {
    this.rejected.push({ kind, reason, row: this.rows });
    this.characters += reason.length;
  }
}

/** Decides where a job's rows land. It sees the record and the job alone, never the clock or the table. */
export class Placer {
  private readonly steps: RowSink<Destination>;
  private readonly keyReaders: readonly RowReader<string | null>[];
  private readonly readTime: RowReader<Instant>;
  private readonly readId: RowReader<string> | undefined;
  private readonly readers: readonly RowReader<unknown>[];
  private readonly readsRecord: boolean;

  constructor(
    private readonly job: Job,
    input?: string,
  ) {
    this.steps = throughSteps(job, input, this.sink());
    this.readsRecord = callsFunction(job, 'SHARD', 'POSITION');
    this.keyReaders = job.key.map((expression) => expression.asKeyPart());
    this.readTime = job.time?.value.asTime(job.time.format) ?? defaultTimeOf;
    this.readId = job.dedupe && idReader(job.dedupe.id);
    this.readers =
      job.rowColumns?.map(({ read }) => read) ??
      operandsOf(job.cells).operands.map(({ expression, type }) => expression.asOperand(type));
  }

  place(record: StreamRecord, rows: readonly DecodedItem[], used: Used = NOTHING_USED): Placement {
    const to: Destination = { record, used, placement: new Placement() };
    try {
      for (const row of rows) {
        if (row instanceof RejectReason) endRow(to, row);
        else this.steps.take(this.readsRecord ? { ...row, record } : row, to);
        if (rows.length > 1 || row instanceof RejectReason) to.placement.blame(row);
      }
      return to.placement;
    } catch (error) {
      const refused = new Placement();
      refused.reject(reasonOf(error));
      return refused;
    }
  }

  /** An error in one row rejects that row. Only the limits throw from here, and they reject the whole record. */
  private sink(): RowSink<Destination> {
    return {
      take: (row, to) => {
        let reason: RejectReason | undefined;
        try {
          this.placeRow(row, to.record, to.used.rows + to.placement.rows, to.placement);
        } catch (error) {
          reason = reasonOf(error);
        }
        endRow(to, reason);
      },
      skip: (to) => endRow(to),
      fail: (error, to) => endRow(to, reasonOf(error)),
      charge(characters, { used, placement }) {
        placement.characters += characters;
        refuseIfOver(used, placement);
      },
    };
  }

  private placeRow(row: Row, record: StreamRecord, ordinal: number, into: Placement): void {
    const { job } = this;

    const key = readAll(this.keyReaders, row);
    const keyCharacters = lengthOfTexts(key);
    // No character takes more than six bytes as JSON, so short keys need no measuring.
    if (keyCharacters > MAX_KEY_BYTES / 8 && Buffer.byteLength(JSON.stringify(key)) > MAX_KEY_BYTES) {
      throw new RejectReason('too-large', `the key is longer than ${MAX_KEY_BYTES} bytes`);
    }

    const { ms: timeMs, nanos } = this.readTime(row);
    const paneStartMs = paneStartOfRow(job.windowing, timeMs);
    if (paneStartMs < EARLIEST_MS) throw new RejectReason('bad-time', 'the window starts before the year 0');
    if (record.arrivalMs - timeMs > job.latenessMs) {
      throw new RejectReason(
        'late',
        `the event is ${(record.arrivalMs - timeMs) / 1000} s behind its arrival, and lateness is ${job.pairs.lateness}`,
      );
    }
    if (record.arrivalMs >= expiryOf(job, paneStartMs)) {
      throw new RejectReason('expired', `the row's window is past its retention of ${job.pairs.retention}`);
    }

    const values = readAll(this.readers, row);
    into.add(new PlacedRow(record, ordinal, timeMs, nanos, key, paneStartMs, values, this.readId?.(row)));
    into.characters += keyCharacters + lengthOfTexts(values);
  }
}

const ID_BYTES = 16;

/** Reads a row's id for `dedupe`, as a hash. Tables hold these, so it can never change. */
function idReader(parts: readonly Expression[]): RowReader<string> {
  const readers = parts.map((part) => ({ text: part.text, read: part.asKeyPart() }));
  return (row) => {
    const values = readers.map(({ text, read }) => {
      const value = read(row);
      if (value) return value;
      throw new RejectReason('bad-key', `the row has no ${text}, which dedupe needs`);
    });
    // Each branch of a union makes a row of its own from one record, and those are no duplicates.
    return digest(JSON.stringify(values) + (row.branch ?? '')).toString('base64url', 0, ID_BYTES);
  };
}

/** Where the rows of one record go. */
interface Destination {
  readonly record: StreamRecord;
  readonly used: Used;
  readonly placement: Placement;
}

/** Every row takes a number, whether it was counted, filtered out or rejected. */
function endRow({ used, placement }: Destination, reason?: RejectReason): void {
  if (reason) placement.reject(reason);
  placement.rows++;
  refuseIfOver(used, placement);
}

function defaultTimeOf({ defaultTimeMs }: Row): Instant {
  if (defaultTimeMs >= EARLIEST_MS && defaultTimeMs <= LATEST_MS) return { ms: defaultTimeMs, nanos: 0 };
  throw new RejectReason('bad-time', `the timestamp ${defaultTimeMs} is outside the years 0 to 9999`);
}

function refuseIfOver(used: Used, { rows, characters }: Used): void {
  if (used.rows + rows > LIMITS.rows) throw tooManyRows();
  if (used.characters + characters > MAX_RECORD_CHARACTERS) {
    throw new RejectReason('too-large', `the record's rows read or hold more than ${MAX_RECORD_CHARACTERS} characters`);
  }
}

/** Lists of one are the most common, and a literal is far cheaper than `map`. */
function readAll<T>(readers: readonly ((row: Row) => T)[], row: Row): T[] {
  return readers.length === 1 && readers[0] ? [readers[0](row)] : readers.map((read) => read(row));
}

function lengthOfTexts(values: readonly unknown[]): number {
  let length = 0;
  // Indexed, because an iterator over arrays of mixed kinds is slow.
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (typeof value === 'string') length += value.length;
  }
  return length;
}
