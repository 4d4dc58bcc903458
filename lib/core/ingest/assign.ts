import type { Job } from '../jobs/job.js';
import type { RejectedRow } from '../records/reject-reason.js';
import { countCovered, isCovered, type StreamRecord } from '../records/shard.js';

/** A job, and how much of the batch it has met before. Both counts are of records from the batch's start. */
export interface Assignment<J extends Job> {
  readonly job: J;
  /** These are not looked at. */
  readonly skip?: number;
  /** These were wholly applied once, so their rejects are stored already. */
  readonly replayed?: number;
  /** The rows of a record that an earlier try stored as rejected. That stands. */
  readonly earlierRejects?: (record: StreamRecord, subSequence: number) => readonly RejectedRow[] | undefined;
}

/** Positions in the batch's shard. */
export interface ReadingBounds {
  /** The first that the job reads. */
  readonly began: string;
  /** Records up to here are skipped. */
  readonly cutoff?: string;
  /** Records up to here have been wholly applied. */
  readonly applied?: string;
}

/** Which of a batch's records a job reads. */
export function assign<J extends Job>(job: J, records: readonly StreamRecord[], bounds: ReadingBounds): Assignment<J> {
  const first = records.findIndex(({ position }) => isCovered(bounds.began, position));
  const skip = Math.max(first < 0 ? records.length : first, countCovered(records, bounds.cutoff));
  return { job, skip, replayed: countCovered(records, bounds.applied) };
}
