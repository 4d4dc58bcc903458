import { partitionOf } from '../../cloud/store/address.js';
import { Ingest } from '../../core/ingest/ingest.js';
import type { PlacedRow } from '../../core/ingest/place.js';
import type { Job } from '../../core/jobs/job.js';
import type { Input } from '../../core/properties/input.js';
import type { CustomCode } from '../../core/records/custom.js';
import { looseRecord } from '../../core/records/shard.js';

const RECENT_ROWS = 100;

export interface SampleRow {
  readonly job: Job;
  readonly partition: string;
  /** How far the row's time is behind the latest time before it. The simulation keeps this out-of-orderness. */
  readonly behindMs: number;
  readonly row: PlacedRow;
}

export interface SampleRecord {
  readonly partitionKey: string;
  readonly rows: readonly SampleRow[];
  readonly rejects: number;
}

export interface Sample {
  readonly records: readonly SampleRecord[];
  readonly meanBytes: number;
  /** Whether partition keys come from the records, so that a key's records do not reach every shard. */
  readonly keyed: boolean;
  /** Whether the file went on past these records. */
  readonly isTruncated: boolean;
}

/** Runs the user's jobs over records, as the handler would, and notes which item each row would update. */
export class SampleBuilder {
  private readonly records: SampleRecord[] = [];
  private readonly jobs: { job: Job; recentMs: number[] }[];
  private readonly ingest: Ingest<Job>;
  private bytes = 0;

  constructor(jobs: readonly Job[], { id: input }: Input, code: CustomCode) {
    this.jobs = jobs.filter(({ formats }) => input in formats).map((job) => ({ job, recentMs: [] }));
    // The sample's times may be old, so turn off lateness and retention, which would reject its rows.
    const assignments = this.jobs.map(({ job }) => ({ job: { ...job, latenessMs: Infinity, retentionMs: Infinity } }));
    this.ingest = new Ingest({ input, code, assignments });
  }

  /** Returns the number of records added so far. */
  add({ data, partitionKey }: { readonly data: Buffer; readonly partitionKey: string }): number {
    const placements = this.ingest.look({
      ...looseRecord(data, partitionKey, 0),
      position: String(this.records.length),
    });
    const rows: SampleRow[] = [];
    let rejects = 0;
    for (const [index, { job, recentMs }] of this.jobs.entries()) {
      const { placed = [], rejected = [] } = placements[index] ?? {};
      rejects += Math.min(rejected.length, 1);
      for (const row of placed) {
        // Only recent times count, so that one event from the future does not make all others late.
        if (recentMs.push(row.timeMs) > RECENT_ROWS) recentMs.shift();
        const behindMs = Math.max(...recentMs) - row.timeMs;
        rows.push({ job, partition: partitionOf(job.name, row.key), behindMs, row });
      }
    }
    this.bytes += data.length;
    return this.records.push({ partitionKey, rows, rejects });
  }

  finish(keyed: boolean, isTruncated: boolean): Sample {
    return { records: this.records, meanBytes: this.bytes / this.records.length, keyed, isTruncated };
  }
}
