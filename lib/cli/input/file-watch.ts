import { Ingest } from '../../core/ingest/ingest.js';
import { HEADER_CHECK } from '../../core/ingest/warnings/job-checks.js';
import { JobWatch } from '../../core/ingest/warnings/watch.js';
import type { Job } from '../../core/jobs/job.js';
import type { CustomCode } from '../../core/records/custom.js';
import { looseRecord } from '../../core/records/shard.js';

/** Gives the handler's warnings for the records of a file, which no handler may ever see. */
export class FileWatch {
  private readonly watches: JobWatch[] = [];
  private readonly ingest: Ingest<Job>;

  constructor(jobs: readonly Job[], input: string, code: CustomCode) {
    const watchOf = (job: Job): JobWatch => {
      const watch = new JobWatch(job);
      // A file's headers are dealt with as it is read.
      watch.dismiss(new Set([HEADER_CHECK]));
      this.watches.push(watch);
      return watch;
    };
    this.ingest = new Ingest({ input, code, assignments: jobs.map((job) => ({ job })), watchOf });
  }

  see(data: Buffer): void {
    // It has a partition key, as it will on a stream, so that a job keyed by that is not taken for one whose key is null.
    if (this.watches.some(({ isWatching }) => isWatching)) this.ingest.look(looseRecord(data, '0'));
  }

  warnings(): string[] {
    return this.watches.flatMap((watch) => watch.warnings().map(({ message }) => message));
  }
}
