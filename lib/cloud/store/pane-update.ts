import type { Addition, PaneDelta } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isHashed, KEY_ATTRIBUTE, partitionOf, sortKeyOf, withoutStripe, withStripe } from './address.js';
import { writeCell } from './cells.js';
import { markPending } from './due-index.js';
import { noteEarlyArrival } from './early-arrival.js';
import { markName, markValue } from './marks.js';
import { setTimeToLive } from './pane.js';
import { GENERATION } from './schema.js';
import type { Address, Item } from './table.js';
import { numeric, Update } from './update.js';
import { enterWindow } from './window-index.js';

export function addressOfDelta({ job, key, paneStartMs, lane }: PaneDelta): Address {
  return { pk: withStripe(partitionOf(job.name, key), lane.number % job.stripes), sk: sortKeyOf(job, paneStartMs) };
}

export interface PlannedWrite {
  readonly delta: PaneDelta<StoredJob>;
  readonly address: Address;
  /** The item that the write expects to find, and the part of the delta that this item lacks. */
  readonly expected: Item | undefined;
  readonly addition: Addition;
  /** Whether the emitter has to look at the pane afterwards. */
  readonly isEmitted: boolean;
}

/**
 * The one write that adds a delta to its pane exactly once. It fails if the mark has reached the delta, if the item is
 * a dropped job's, or if a cell that the new value was worked out from has changed.
 */
export function planWrite({ delta, address, expected, addition, isEmitted }: PlannedWrite): Update {
  const { job } = delta;

  // This is the guarantee: rows go in only together with the mark, and only if the mark is still short of them.
  const update = new Update();
  const mark = markName(delta.lane.id);
  if (addition.rowCount === delta.rowCount) update.requireIfPresent(mark, '<', markValue(delta.firstPosition));
  else update.requireUnchanged(mark, expected?.[mark]);
  update.set(mark, markValue(delta.lastPosition));

  update.requireIfPresent(GENERATION, '=', numeric(job.generation)).set(GENERATION, numeric(job.generation));
  for (const cell of job.cells) writeCell(update, cell, addition.states, expected);

  if (isHashed(address.pk)) update.set(KEY_ATTRIBUTE, { S: JSON.stringify(delta.key) });
  if (job.index) enterWindow(update, job, address);
  if (isEmitted) markPending(update, job, withoutStripe(address.pk), dueMsOf(delta, addition));
  noteEarlyArrival(update, delta, addition, expected);
  setTimeToLive(update, job, delta.paneStartMs);
  return update;
}

/** Leaves pending a pane that holds the delta already. */
export function planPending(delta: PaneDelta<StoredJob>): Update {
  const update = new Update().require(GENERATION, '=', numeric(delta.job.generation));
  const addition = delta.after(undefined);
  if (addition) markPending(update, delta.job, withoutStripe(addressOfDelta(delta).pk), dueMsOf(delta, addition));
  return update;
}

/** The soonest that a window can close on account of these rows. The emitter adds `grace`, since that can change. */
function dueMsOf({ job, paneStartMs }: PaneDelta, addition: Addition): number {
  const { windowing } = job;
  // A Kafka record's time is its producer's, and may lie in the future.
  const arrivalMs = Math.min(addition.arrivalMs, Date.now());
  return windowing.hasTime
    ? Math.max(windowing.endsOfPane(paneStartMs, addition.timeMs).firstMs, arrivalMs)
    : arrivalMs;
}
