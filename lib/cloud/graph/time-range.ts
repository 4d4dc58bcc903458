import type { StoredJob } from '../../core/jobs/job.js';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time/duration.js';
import { completeUntil } from '../journal/cuts.js';
import type { Table } from '../store/table.js';

/** CloudWatch takes only points at `startMs` plus whole periods, before `endMs`. */
export interface TimeRange {
  readonly startMs: number;
  readonly endMs: number;
  readonly periodMs: number;
}

/** CloudWatch fetches a few periods more than an alarm evaluates, and does not say how many. */
const SPARE_PERIODS = 10;
/** How long after its last period an evaluation is taken to come, at the latest. */
const EVALUATED_WITHIN_MS = 15 * MINUTE_MS;

/**
 * A request does not say who is asking. But an alarm asks for whole periods up to the present, or with a wall-clock
 * window up to the last period's end, and for a day at most, or a week if its period is an hour or more.
 */
export function mayBeAlarm({ startMs, endMs, periodMs }: TimeRange, nowMs: number): boolean {
  const lengthMs = endMs - startMs;
  const longestMs = (periodMs < HOUR_MS ? DAY_MS : 7 * DAY_MS) + SPARE_PERIODS * periodMs;
  const isWholePeriods = lengthMs >= periodMs && lengthMs % periodMs < MINUTE_MS;
  const isRecent = endMs > nowMs - periodMs - EVALUATED_WITHIN_MS && endMs < nowMs + MINUTE_MS;
  return isWholePeriods && isRecent && lengthMs <= longestMs;
}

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
