import type { StoredJob } from '../../core/jobs/job.js';
import { MINUTE_MS } from '../../core/time/duration.js';
import { completeUntil } from '../journal/completeness.js';
import type { Table } from '../store/table.js';

/** What a healthy job can trail by beyond `flush` and `grace`: a batching window, a cut's wait, and its writes. */
const SLACK_MS = 10 * MINUTE_MS;

/** The time up to which a job's panes have stopped filling, apart from late rows. */
export async function filledUntilMs(table: Table, job: StoredJob, nowMs: number): Promise<number> {
  if (job.flushMs === undefined) return nowMs;
  const flushedMs = (await completeUntil(table, job))?.getTime() ?? -Infinity;
  // Bounded, or a flush that is stuck would go on giving an alarm its last good points.
  const overdueMs = nowMs - job.flushMs - Math.min(job.graceMs, job.flushMs) - SLACK_MS;
  return Math.min(Math.max(flushedMs, overdueMs), nowMs);
}
