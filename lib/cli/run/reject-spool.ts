import type { FileHandle } from 'node:fs/promises';
import { type Reject, rejectOriginOf } from '../../cloud/store/rejects.js';
import type { JobRejects } from '../../core/ingest/collector.js';
import type { Job } from '../../core/jobs/job.js';
import type { RejectedRow } from '../../core/records/reject-reason.js';
import { base64Of } from '../../core/records/shard.js';
import { groupBy } from '../../core/support/iterate.js';
import { compareText } from '../../core/support/text.js';
import { openTemporary } from '../files/temporary.js';

/** A record is kept once, however many of its rows were rejected. */
type SpooledReject = Omit<Reject, 'row' | 'kind' | 'reason'> & { readonly rows: readonly RejectedRow[] };

/** Keeps rejects in a temporary file, since every record of a large input may be one. */
export class RejectSpool {
  private file: FileHandle | undefined;
  private bytes = 0;
  /** Each block is the rejects of one job and shard, from one call of `add`. */
  private readonly blocks: { order: string; start: number; length: number }[] = [];

  async add(rejects: readonly JobRejects<Job>[]): Promise<void> {
    for (const [order, some] of groupBy(rejects, ({ job, record }) => `${job.name}#${record.shard.id}#`)) {
      const block = Buffer.from(JSON.stringify(some.map(entryOf)));
      this.file ??= await openTemporary();
      await this.file.appendFile(block);
      this.blocks.push({ order, start: this.bytes, length: block.length });
      this.bytes += block.length;
    }
  }

  /** In the order that a table gives them. */
  async *read(): AsyncGenerator<Reject> {
    for (const { start, length } of this.blocks.toSorted((a, b) => compareText(a.order, b.order))) {
      const block = Buffer.alloc(length);
      await this.file?.read(block, 0, length, start);
      const entries: SpooledReject[] = JSON.parse(block.toString());
      for (const { rows, data, ...header } of entries)
        for (const { row, kind, reason } of rows) yield { ...header, row, kind, reason, data };
    }
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}

function entryOf({ job, record, rejected }: JobRejects<Job>): SpooledReject {
  return { ...rejectOriginOf(job.name, record), data: base64Of(record), rows: rejected };
}
