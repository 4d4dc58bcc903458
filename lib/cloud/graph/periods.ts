import type { Job } from '../../core/jobs/job.js';
import { UserError } from '../../core/support/errors.js';
import { DAY_MS, formatDuration, MINUTE_MS } from '../../core/time/duration.js';
import { gcd } from '../../core/windows/aligned-grid.js';
import type { Grid } from '../../core/windows/grid.js';
import { tumblingOn } from '../../core/windows/kinds/tumbling.js';
import type { Windowing } from '../../core/windows/windowing.js';
import type { TimeRange } from './time-range.js';

/** How a job's panes make a graph's points. Point `n`, from 0 to `count - 1`, is window `n` of `windowing`. */
export interface Periods {
  readonly windowing: Windowing;
  readonly count: number;
  readonly panesEach: number;
  /** Whether the panes' edges miss those of the periods, so that each point is drawn at a period's edge near its start. */
  readonly isShifted: boolean;
  /** The time at which to draw the point whose first pane starts at `startMs`. */
  timeOf(startMs: number): number;
}

/** The shortest period at which a job with windows can be drawn. Every multiple of it works too, except for months. */
export function shortestPeriodMs(job: Job): number {
  const { paneMs } = panesOf(job);
  return paneMs === undefined ? DAY_MS : (paneMs * MINUTE_MS) / gcd(paneMs, MINUTE_MS);
}

/** Throws if whole panes cannot make points of this period. */
export function checkPeriod(job: Job, periodMs: number): void {
  const { paneMs } = panesOf(job);
  const refused = `The job ${job.name} cannot be drawn at a period of ${formatDuration(periodMs)}`;
  if (paneMs === undefined && periodMs !== DAY_MS)
    throw new UserError(`${refused}: it stores months, which differ in length. At 1d, each is drawn on its first day.`);
  if (paneMs !== undefined && periodMs % paneMs !== 0) {
    throw new UserError(
      `${refused}: it stores ${formatDuration(paneMs)} at a time, which cannot be split. ` +
        `Choose a multiple of ${formatDuration(shortestPeriodMs(job))}.`,
    );
  }
}

/** A graph's points: each is drawn at the period's edge nearest to its start, and the newest may still be filling. */
export function periodsOf(job: Job, range: TimeRange): Periods {
  const { startMs, endMs, periodMs } = range;
  checkPeriod(job, periodMs);
  const panes = panesOf(job);
  const periodCount = Math.ceil((endMs - startMs) / periodMs);
  if (panes.paneMs !== undefined)
    return countedOff(panes, range, { first: nearestEdge(panes, startMs), panesEach: periodMs / panes.paneMs });
  const firstFrom = (period: number): number => panes.indexOf(startMs + (period - 0.5) * periodMs - 1) + 1;
  return {
    windowing: everyFew(panes, firstFrom(0), 1),
    count: firstFrom(periodCount) - firstFrom(0),
    panesEach: 1,
    isShifted: false,
    timeOf: (monthMs) => startMs + Math.round((monthMs - startMs) / periodMs) * periodMs,
  };
}

/**
 * An alarm's points. It takes each period that has ended for complete, so those hold only panes that end by `filledMs`.
 * The points move back to such panes, since an alarm whose newest point is always missing may never fire.
 */
export function filledPeriodsOf(job: Job, range: TimeRange, filledMs: number): Periods {
  const { startMs, endMs, periodMs } = range;
  checkPeriod(job, periodMs);
  const panes = panesOf(job);
  const ended = Math.floor((endMs - startMs) / periodMs);
  const filling = panes.indexOf(filledMs);
  if (panes.paneMs === undefined) {
    // An alarm cannot look back as far as the first day of a month that has ended.
    const timeOf = (): number => startMs + (ended - 1) * periodMs;
    return { windowing: everyFew(panes, filling - 1, 1), count: 1, panesEach: 1, isShifted: true, timeOf };
  }
  const panesEach = periodMs / panes.paneMs;
  const firstToEndAt = (pane: number): number => Math.min(nearestEdge(panes, startMs), pane - ended * panesEach);
  const present = panes.indexOf(startMs + ended * periodMs);
  if (present - filling <= panesEach) return countedOff(panes, range, { first: firstToEndAt(filling), panesEach });
  // The table trails by more than a period. Moved that far, the points would mislead, so the newest are left out.
  const periods = countedOff(panes, range, { first: firstToEndAt(present), panesEach });
  return { ...periods, count: Math.max(0, Math.min(periods.count, periods.windowing.grid.indexOf(filledMs))) };
}

/** Panes are counted off, not placed by the clock, so that a day of 23 or 25 hours is still one point. */
function countedOff(
  panes: Grid,
  { startMs, endMs, periodMs }: TimeRange,
  { first, panesEach }: { first: number; panesEach: number },
): Periods {
  const windowing = everyFew(panes, first, panesEach);
  return {
    windowing,
    count: Math.ceil((endMs - startMs) / periodMs),
    panesEach,
    isShifted: windowing.grid.startOf(0) !== startMs,
    timeOf: (pointMs) => startMs + windowing.grid.indexOf(pointMs) * periodMs,
  };
}

function panesOf({ name, windowing }: Job): Grid {
  if (windowing.hasTime) return windowing.grid;
  throw new UserError(`The job ${name} keeps totals, which have no time to draw. Give it a window.`);
}

function nearestEdge(panes: Grid, timeMs: number): number {
  const index = panes.indexOf(timeMs);
  return timeMs - panes.startOf(index) <= panes.startOf(index + 1) - timeMs ? index : index + 1;
}

/** Tumbling windows of `size` panes each, of which number 0 starts at the pane `first`. */
function everyFew(panes: Grid, first: number, size: number): Windowing {
  const grid: Grid = {
    paneMs: panes.paneMs && panes.paneMs * size,
    indexOf: (timeMs) => Math.floor((panes.indexOf(timeMs) - first) / size),
    startOf: (index) => panes.startOf(first + index * size),
  };
  return tumblingOn(grid);
}
