import { HEADER_CHECK } from '../core/ingest/job-checks.js';
import { Placer } from '../core/ingest/place.js';
import { JobWatch } from '../core/ingest/watch.js';
import type { Job } from '../core/jobs/job.js';
import { type Decoding, decodeRecord } from '../core/records/decode.js';
import { type StreamRecord, shardOf } from '../core/records/shard.js';

const FILE_SHARD = shardOf('file', '0');

/** Gives the handler's warnings for the records of a file, which no handler may ever see. */
export class FileWatch {
  private readonly watches: readonly { watch: JobWatch; placer: Placer }[];

  constructor(
    jobs: readonly Job[],
    private readonly decoding: Decoding,
  ) {
    this.watches = jobs.map((job) => ({ watch: new JobWatch(job), placer: new Placer(job) }));
    // A file's headers are dealt with as it is read.
    for (const { watch } of this.watches) watch.dismiss(new Set([HEADER_CHECK]));
  }

  see(data: Buffer): void {
    if (!this.watches.some(({ watch }) => watch.isWatching)) return;
    const record = asRecord(data);
    const { items } = decodeRecord(record, this.decoding);
    for (const { watch, placer } of this.watches) if (watch.isWatching) watch.see(items, placer.place(record, items));
  }

  warnings(): string[] {
    return this.watches.flatMap(({ watch }) => watch.warnings().map(({ message }) => message));
  }
}

/** It has a partition key, as it will on a stream, so that a job keyed by that is not taken for one whose key is null. */
function asRecord(data: Buffer): StreamRecord {
  const where = { shard: FILE_SHARD, position: '0', identifier: '0' };
  return { ...where, arrivalMs: Date.now(), partitionKey: '0', data: data.toString('base64') };
}
