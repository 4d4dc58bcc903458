/**
 * Custom code can be added, mended or removed under the same version, so a retry may read a row that the first try
 * rejected. To count it then would be wrong twice over: it is on the list of rejects, and marks may have passed it. So
 * rejects are stored before anything else is written, and every retry looks them up and leaves them out.
 */

import type { Assignment } from '../../core/ingest/ingest.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { countCovered } from '../../core/records/shard.js';
import { readRejectsBetween } from '../store/rejects.js';
import type { Claim } from './claim.js';

/** Adds to a job's assignment the rejects that an earlier try stored. */
export async function withEarlierRejects(
  assignment: Assignment<StoredJob>,
  { records, tried, running }: Claim,
): Promise<Assignment<StoredJob>> {
  const retried = records.slice(assignment.skip, countCovered(records, tried));
  const [first, last] = [retried[0], retried.at(-1)];
  if (!first || !last) return assignment;
  const rejects = await readRejectsBetween(running.table, assignment.job, first, last);
  const byPlace = new Map(rejects.map((reject) => [`${reject.position} ${reject.subSequence}`, reject]));
  return { ...assignment, earlierRejects: ({ position }, subSequence) => byPlace.get(`${position} ${subSequence}`) };
}
