import { DELETED } from '../../core/ingest/collector.js';
import { type PlacedRow, Placer } from '../../core/ingest/place.js';
import { callsFunction, type StoredJob } from '../../core/jobs/job.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import type { CustomCode } from '../../core/records/custom.js';
import { type Decoded, type Decoding, decodeRecord } from '../../core/records/decode.js';
import { type RejectedRow, RejectReason } from '../../core/records/reject-reason.js';
import type { StreamRecord } from '../../core/records/shard.js';

/** All that one record gives the job. */
export interface PlacedRecord {
  readonly record: StreamRecord;
  readonly rows: readonly PlacedRow[];
  readonly rejected: readonly RejectedRow[];
  /** How many rows it made, whatever became of them. It is 0 where a limit refused the whole record. */
  readonly rowCount: number;
  /** What the record and its rows hold. */
  readonly characters: number;
}

/** Decodes and places the records of one input, as the handler does. */
export class RecordPlacer {
  private readonly placer: Placer;
  private readonly decoding: Decoding;

  constructor(
    protected readonly job: StoredJob,
    input: string,
    code: CustomCode,
  ) {
    this.placer = new Placer(job);
    this.decoding = { input, code, format: job.formats[input] ?? { type: 'json' } };
  }

  place(record: StreamRecord): PlacedRecord {
    const { placed, rejected, rows: rowCount, characters } = this.placer.place(record, this.decode(record));
    const rows: PlacedRow[] = [];
    for (const row of placed) {
      if (!isPaneDeleted(this.job, row.paneStartMs)) rows.push(row);
      else rejected.push({ ...DELETED, row: row.ordinal });
    }
    return { record, rows, rejected, rowCount, characters: characters + (record.data?.length ?? 0) };
  }

  protected decode(record: StreamRecord): Decoded['items'] {
    return decodeRecord(record, this.decoding).items;
  }
}

/** For a file's records. They arrive as they are read, so `retention` goes by the clock, and `lateness` does not apply. */
export class FilePlacer extends RecordPlacer {
  /** Whether results depend on the arrival that a row had, which only a log event brings with it. */
  private readonly needsArrival: boolean;
  /** Likewise for the partition key, which only a KPL aggregate brings with it. */
  private readonly needsPartitionKey: boolean;
  private readonly timePlacer: Placer;

  constructor(job: StoredJob, input: string, code: CustomCode, hasTimeRange: boolean) {
    super({ ...job, latenessMs: Infinity }, input, code);
    this.needsArrival = callsFunction(job, 'proctime') || (!job.time && (hasTimeRange || usesTime(job)));
    this.needsPartitionKey = callsFunction(job, 'partition_key');
    const bare = { filter: undefined, key: [], cells: [], dedupe: undefined, retentionMs: Infinity };
    this.timePlacer = new Placer({ ...this.job, ...bare });
  }

  /** What the job needs of a stream's record, and this record of a file does not carry. */
  missingFrom(record: StreamRecord): 'arrival' | 'partitionKey' | undefined {
    if (!this.needsArrival && !this.needsPartitionKey) return undefined;
    const rows = this.decode(record).flatMap((row) => (row instanceof RejectReason ? [] : [row]));
    if (rows.some(({ defaultTimeMs }) => Number.isNaN(defaultTimeMs))) return 'arrival';
    const lacksKey = rows.some(({ partitionKey }) => partitionKey === null);
    return this.needsPartitionKey && lacksKey ? 'partitionKey' : undefined;
  }

  /** By row, the event time of each that has one, even if the job rejects the row for another reason. */
  timesOf(record: StreamRecord): Map<number, number> {
    const { placed } = this.timePlacer.place(record, this.decode(record));
    return new Map(placed.map(({ ordinal, timeMs }) => [ordinal, timeMs]));
  }

  protected override decode(record: StreamRecord): Decoded['items'] {
    return super.decode(this.needsArrival ? { ...record, arrivalMs: Number.NaN } : record);
  }
}

/** A total has no use for time, unless it has a `first`, a `last` or a `decayed`. */
function usesTime({ windowing, cells }: StoredJob): boolean {
  return windowing.type !== 'total' || cells.some((cell) => cell.usesTime);
}
