import type { Addition, PaneDelta } from '../../core/ingest/pane-delta.js';
import type { Item } from './table.js';
import { numeric, type Update } from './update.js';

/**
 * When a pane's first row arrived, if that was before the pane began, as from a producer whose clock is fast. `verify`
 * needs it to tell whether a pane may hold rows that have left the stream. No count depends on it.
 */
const EARLY_ARRIVAL = '_early';

export function noteEarlyArrival(
  update: Update,
  delta: PaneDelta,
  addition: Addition,
  expected: Item | undefined,
): void {
  const arrivalMs = Math.floor(addition.arrivalMs);
  if (!delta.job.windowing.hasTime || !(arrivalMs < delta.paneStartMs)) return;
  // A shard that lags can bring an earlier row than the first to be written.
  if (arrivalMs < (earlyArrivalOf(expected) ?? -Infinity)) update.set(EARLY_ARRIVAL, numeric(arrivalMs));
  else update.setIfMissing(EARLY_ARRIVAL, numeric(arrivalMs));
}

export function earlyArrivalOf(item: Item | undefined): number | undefined {
  const stored = item?.[EARLY_ARRIVAL]?.N;
  return stored === undefined ? undefined : Number(stored);
}
