import type { StoredJob } from '../../core/jobs/job.js';
import type { Table } from '../store/table.js';
import { JOURNAL_LANE, readCut } from './cuts.js';

/**
 * For a job with `flush`, the arrival time up to which the table holds every record, or null before the first flush.
 * Undefined for any other job, whose every batch is in the table as soon as it is applied.
 */
export async function completeUntil(table: Table, job: StoredJob): Promise<Date | null | undefined> {
  if (job.flushMs === undefined) return undefined;
  const completeMs = (await readCut({ table, job, lane: JOURNAL_LANE }))?.contents.completeMs;
  return completeMs === undefined || completeMs <= 0 ? null : new Date(completeMs);
}
