import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time/duration.js';

export const POINTS_SHOWN = 60;
const DASHBOARD_RANGE_MS = 3 * HOUR_MS;
/** 15 months, which is as far back as CloudWatch keeps its own metrics. */
const LONGEST_RANGE_MS = 455 * DAY_MS;

/** The `start` of a graph that should reach this far back. Undefined if the dashboard's own range does. */
export function startToShow(rangeMs: number): string | undefined {
  if (rangeMs <= DASHBOARD_RANGE_MS) return undefined;
  const minutes = Math.ceil(Math.min(rangeMs, LONGEST_RANGE_MS) / MINUTE_MS);
  return minutes % 60 === 0 ? `-PT${minutes / 60}H` : `-PT${minutes}M`;
}
