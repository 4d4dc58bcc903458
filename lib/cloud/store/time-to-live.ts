import type { StoredJob } from '../../core/jobs/job.js';
import { DELETION_MS, storedRetentionMs } from '../../core/jobs/retention.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { TTL_ATTRIBUTE } from './schema.js';
import { numeric, type Update } from './update.js';

/** When DynamoDB may delete a pane, in epoch seconds. Infinity if never. */
export function timeToLiveOf(job: StoredJob, paneStartMs: number): number {
  const retentionMs = storedRetentionMs(job.retention, Date.now());
  if (retentionMs === Infinity) return Infinity;
  return Math.ceil((job.windowing.endsOfPane(paneStartMs).lastMs + retentionMs + DELETION_MS) / SECOND_MS);
}

export function setTimeToLive(update: Update, job: StoredJob, paneStartMs: number): void {
  const seconds = timeToLiveOf(job, paneStartMs);
  if (seconds < Infinity) update.set(TTL_ATTRIBUTE, numeric(seconds));
  else if (job.windowing.hasTime) update.remove(TTL_ATTRIBUTE);
}
