/**
 * Custom code can be mended under the same version, so a retry may read a record that the first try rejected. To count
 * it then would be wrong twice over: it is on the list of rejects, and marks may have passed it. So such rejects are
 * stored before anything else is written, and a retry looks them up, and rejects the same records.
 */

import type { Assignment } from '../../core/ingest/assign.js';
import type { Work } from '../../core/ingest/collector.js';
import { RowDelta } from '../../core/ingest/row-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { CustomCode } from '../../core/records/custom.js';
import { RejectReason } from '../../core/records/reject-reason.js';
import type { StreamRecord } from '../../core/records/shard.js';
import { countCovered } from '../../core/records/shard.js';
import { readCodeRejects } from '../store/rejects.js';
import type { Claim } from './claim.js';

export function hasCustomCode({ decode, transform }: CustomCode): boolean {
  return decode !== undefined || transform !== undefined;
}

export function isCodeReject(task: Work<StoredJob>): boolean {
  return !(task instanceof RowDelta) && task.rejected[0]?.kind === 'custom-code';
}

/** Adds to a job's assignment the records that its code rejected on an earlier try. */
export async function withCodeRejects(
  assignment: Assignment<StoredJob>,
  { records, tried, running }: Claim,
): Promise<Assignment<StoredJob>> {
  const retried = records.slice(assignment.skip, countCovered(records, tried));
  const [first, last] = [retried[0], retried.at(-1)];
  if (!first || !last) return assignment;
  const rejects = await readCodeRejects(running.table, assignment.job, first, last);
  const reasons = new Map(rejects.map(({ position, subSequence, reason }) => [`${position} ${subSequence}`, reason]));
  const earlierReject = ({ position }: StreamRecord, subSequence: number): RejectReason | undefined => {
    const reason = reasons.get(`${position} ${subSequence}`);
    return reason === undefined ? undefined : new RejectReason('custom-code', reason);
  };
  return { ...assignment, earlierReject };
}
