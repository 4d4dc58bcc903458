import type { PaneDelta } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { closesWindows } from '../../core/properties/application.js';
import { UNLIMITED } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import type { Stop } from '../aws/run-in-order.js';
import { addressOfDelta, planPending } from '../store/pane-update.js';
import { inParallel } from '../store/table.js';
import { tryUpdate } from '../store/update.js';
import { type Writer, writeWork } from '../write/write-work.js';
import type { Target } from './target.js';

/**
 * Writes a slice of a backfill's panes for the outputs that the job has now, since a run can last for days. If a `final`
 * output or `metrics` turns out to have been added meanwhile, the slice's panes are left pending afterwards.
 */
export async function writeForLatestOutputs(
  deltas: readonly PaneDelta<StoredJob>[],
  writer: Writer,
  readLatest: () => Promise<Pick<Target, 'job' | 'application'>>,
): Promise<Stop<number> | undefined> {
  const before = await readLatest();
  const stop = await writeWork(deltas, { ...writer, application: before.application });
  const after = await readLatest();
  // A run that was killed in this slice may have written panes that it had yet to come back to.
  const arePending = deltas.every(({ job }) => closesWindows(before.application, job)) && writer.tried === undefined;
  if (arePending || !closesWindows(after.application, after.job)) return stop;
  const leavePending = (delta: PaneDelta<StoredJob>): Promise<boolean> =>
    withRetries(UNLIMITED, () => tryUpdate(writer.table, addressOfDelta(delta), planPending(delta)));
  await inParallel(deltas.slice(0, stop?.task), leavePending);
  return stop;
}
