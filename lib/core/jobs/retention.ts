import { DAY_MS, MINUTE_MS } from '../time/duration.js';
import { paneStartOf, type Windowing } from '../windows/windowing.js';

/**
 * The replay horizon. Within it, marks alone decide what a replay adds. Past it, the handler skips a replay without
 * looking at any item, which is what allows marks and expired items to be deleted.
 */
export const HORIZON_MS: number = 7 * DAY_MS;

/** Deletion waits a day longer, far more than an invocation lasts or clocks differ. */
export const DELETION_MS: number = HORIZON_MS + DAY_MS;

/** Time for every invocation that began under an old definition to end. */
export const TAKE_OVER_MS: number = 15 * MINUTE_MS;

/** What a job's earlier retentions still mean for its items. The catalog stores it. */
export interface RetentionHistory {
  /** Shorter retentions. Items of the windows that end up to `untilMs` may have their time to live from one. */
  readonly formerRetentions: readonly { readonly retentionMs: number; readonly untilMs: number }[];
  /**
   * Longer retentions, null for none. Items go on being written with one until `untilMs`, so that shortening it by
   * mistake can be undone.
   */
  readonly heldRetentions?: readonly { readonly retentionMs: number | null; readonly untilMs: number }[];
}

export interface Retention extends RetentionHistory {
  readonly retentionMs: number;
}

/** The retention that an item's time to live is worked out from, if it is written at `nowMs`. */
export function storedRetentionMs({ retentionMs, heldRetentions = [] }: Retention, nowMs: number): number {
  return heldRetentions.reduce(
    (longest, held) => (nowMs < held.untilMs ? Math.max(longest, held.retentionMs ?? Infinity) : longest),
    retentionMs,
  );
}

/** Whether the items of a window that ends at `endMs` may have been deleted, and their marks with them. */
export function mayBeDeleted(retention: Retention, endMs: number, nowMs: number = Date.now()): boolean {
  const shortestMs = retention.formerRetentions.reduce(
    (shortest, former) => (endMs <= former.untilMs ? Math.min(shortest, former.retentionMs) : shortest),
    storedRetentionMs(retention, nowMs),
  );
  return endMs + shortestMs + HORIZON_MS <= nowMs;
}

/** The history once the retention has been set to `retentionMs`. */
export function historyAfter(
  before: Retention,
  retentionMs: number,
  windowing: Windowing,
  nowMs: number,
): Required<RetentionHistory> {
  const { formerRetentions, heldRetentions = [] } = before;
  if (retentionMs === before.retentionMs) return { formerRetentions, heldRetentions };
  const stillHeld = heldRetentions.filter(({ untilMs }) => nowMs < untilMs);
  if (retentionMs < before.retentionMs) {
    const held = {
      retentionMs: before.retentionMs === Infinity ? null : before.retentionMs,
      untilMs: nowMs + HORIZON_MS + TAKE_OVER_MS,
    };
    return { formerRetentions, heldRetentions: [...stillHeld, held] };
  }
  const storedMs = storedRetentionMs(before, nowMs + TAKE_OVER_MS);
  if (retentionMs <= storedMs) return { formerRetentions, heldRetentions: stillHeld };
  // A window that has begun may hold an item that no later row rewrites, so it keeps the old retention.
  const untilMs = windowing.endsOfPane(paneStartOf(windowing, nowMs + TAKE_OVER_MS)).lastMs;
  return { formerRetentions: [...formerRetentions, { retentionMs: storedMs, untilMs }], heldRetentions: stillHeld };
}

/** The start of the first window that ends after `untilMs`, which is the end of a window. */
export function firstWindowAfter(windowing: Windowing, untilMs: number): number {
  return windowing.spanOf(windowing.numbersOfPane(untilMs)[0]).startMs;
}

/** Whether a pane may have been deleted, with its marks, so that it must not be started again. */
export function isPaneDeleted(
  { retention, windowing }: { retention: Retention; windowing: Windowing },
  startMs: number,
): boolean {
  const everExpired = retention.retentionMs < Infinity || retention.formerRetentions.length > 0;
  return everExpired && mayBeDeleted(retention, windowing.endsOfPane(startMs).lastMs);
}

/** Whether readers show a window that ends at `endMs`. */
export function isKept(retention: Retention, endMs: number): boolean {
  return endMs + retention.retentionMs > Date.now() && !mayBeDeleted(retention, endMs);
}
