import type { StoredJob } from '../../core/jobs/job.js';
import { MINUTE_MS, SECOND_MS } from '../../core/time/duration.js';
import type { CutSchedule } from './flush.js';

/** How long past `grace` a cut waits for a shard that lags. */
const WAIT_MS = 2 * MINUTE_MS;
/** With a shorter `flush`, the next cut comes soon enough for the windows that this one misses. */
const WORTH_WAITING_MS = 10 * SECOND_MS;

export interface ScheduleOptions {
  readonly flushMs: number;
  /** Whether anything waits for the job's windows to close. */
  readonly isEmitted: boolean;
  /** Undefined if it cannot be had. The cut then falls without one, so that rows still reach the table. */
  readonly watermark: () => Promise<number | undefined>;
}

/**
 * Cuts fall at multiples of `flush`. A window that ends there closes only by a cut whose watermark has passed it by
 * `grace`, so where windows are emitted, the cut waits a little for that.
 */
export function cutSchedule(
  { windowing, graceMs }: StoredJob,
  { flushMs, isEmitted, watermark }: ScheduleOptions,
): CutSchedule {
  const waits = isEmitted && windowing.hasTime && flushMs >= WORTH_WAITING_MS && graceMs < flushMs;
  return async (last) => {
    const nowMs = Date.now();
    const boundaryMs = Math.floor(nowMs / flushMs) * flushMs;
    const lastMs = last?.boundaryMs ?? -Infinity;
    if (boundaryMs <= lastMs) return undefined;
    const watermarkMs = await watermark();
    // An unknown watermark is waited for too, or one failed call would hold the windows back until the next cut.
    const isEarly =
      waits && (watermarkMs ?? -Infinity) < boundaryMs + graceMs && nowMs < boundaryMs + graceMs + WAIT_MS;
    if (!isEarly) return { boundaryMs, watermarkMs };
    // This boundary's cut waits. But if the boundary before it had no cut either, that one is overdue.
    return lastMs < boundaryMs - flushMs ? { boundaryMs: boundaryMs - flushMs, watermarkMs } : undefined;
  };
}

/** Cuts at once, whatever the job's `flush`, for a command that somebody is waiting on. */
export function cutAtOnce(watermark?: ScheduleOptions['watermark']): CutSchedule {
  return async () => ({ boundaryMs: Date.now(), watermarkMs: await watermark?.() });
}
