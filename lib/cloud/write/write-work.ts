import type { PassedRow } from '../../core/ingest/collector.js';
import type { PaneDelta } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { closesWindows, outputsOf } from '../../core/properties/application.js';
import type { RejectedRecord } from '../../core/records/reject-reason.js';
import { isCovered } from '../../core/records/shard.js';
import { CONCURRENCY } from '../aws/config.js';
import { withRetries } from '../aws/retry.js';
import { runInOrder, type Stop } from '../aws/run-in-order.js';
import { sendPassedRows } from '../output/passed-rows.js';
import type { Surroundings } from '../output/surroundings.js';
import { type ChangedPane, sendUpdates } from '../output/updates.js';
import { writeReject } from '../store/rejects.js';
import { idOf } from '../store/table.js';
import { INTERNAL_ERROR_LOG_MESSAGE, LOGGED_REJECTS, REJECT_LOG_MESSAGE } from '../telemetry/names.js';
import { type Expectations, ExpectedItems } from './expected-items.js';
import type { MarkUpkeep } from './mark-upkeep.js';
import { writePane } from './write-pane.js';

/** Updates follow after this many writes, so that writing cannot use up all the time that sending needs. */
const WRITES_BEFORE_UPDATES = 2000;

export type Writable = PaneDelta<StoredJob> | StoredRejects | PassedRow<StoredJob>;
export type StoredRejects = RejectedRecord & { readonly job: Pick<StoredJob, 'name' | 'generation'> };

/** What any writer of panes needs. None of it is a shard's progress. */
export interface Writer extends Surroundings, Expectations {
  /** Positions up to here were wholly applied once, so their updates have been sent. */
  readonly applied: string | undefined;
  readonly upkeep: MarkUpkeep;
}

/**
 * Writes one lane's pane deltas and rejects, in order, and sends their `updates` and its passed rows. If it has to stop, it gives the index
 * of the first that is not finished. Any of it is safe to do again.
 */
export async function writeWork(work: readonly Writable[], writer: Writer): Promise<Stop<number> | undefined> {
  const hasUpdates = writer.application.outputs.some(({ emit }) => emit === 'updates');
  const sliceLength = hasUpdates ? WRITES_BEFORE_UPDATES : work.length;
  for (let start = 0; start < work.length; start += sliceLength) {
    if (start > 0 && writer.budget.isShort()) return { task: start, error: undefined };
    const stop = await writeSlice(work.slice(start, start + sliceLength), writer);
    if (stop) return { ...stop, task: start + stop.task };
  }
  return undefined;
}

async function writeSlice(work: readonly Writable[], writer: Writer): Promise<Stop<number> | undefined> {
  const { table, application, budget, cache } = writer;
  const expectedItems = new ExpectedItems(table, work.filter(isDelta), writer);
  const firstPosition = work[0] && positionOf(work[0]);
  const isFirst = (task: Writable, index: number): boolean => index < CONCURRENCY && positionOf(task) === firstPosition;

  const changed: ChangedPane[] = [];
  const stop = await runInOrder(work, { budget, concurrency: CONCURRENCY, isFirst }, async (task, index) => {
    if ('passed' in task) return undefined;
    if (!isDelta(task)) return storeRejects(task, writer);
    const { job } = task;
    const item = await withRetries(budget, async () => {
      const { address, expected } = await expectedItems.take(task);
      const isEmitted = closesWindows(application, job);
      const written = await writePane({ delta: task, address, expected, isEmitted }, writer);
      cache?.set(idOf(address), written);
      return written;
    });
    // Also where an earlier try wrote the item, as it may have died before it sent anything.
    if (!isCovered(task.lastPosition, writer.applied) && outputsOf(application, job, 'updates').length > 0)
      changed.push({ job, item, lane: task.lane.id, index });
    return writer.upkeep.after(table, job, item);
  });

  const written = changed.filter(({ index }) => index < (stop?.task ?? Infinity)).sort((a, b) => a.index - b.index);
  const unsent = await sendUpdates(written, writer);
  const reached = unsent ? { task: unsent.task, error: stop?.error ?? unsent.error } : stop;
  const rows = work
    .slice(0, reached?.task)
    .flatMap((task, index) =>
      'passed' in task && !isCovered(task.record.position, writer.applied) ? { ...task, index } : [],
    );
  const unpassed = rows.length > 0 ? await sendPassedRows(rows, writer) : undefined;
  return unpassed ? { task: unpassed.task, error: reached?.error ?? unpassed.error } : reached;
}

function isDelta(task: Writable): task is PaneDelta<StoredJob> {
  return 'lane' in task;
}

function positionOf(task: Writable): string {
  return isDelta(task) ? task.firstPosition : task.record.position;
}

/** Stores the rejects among some work ahead of the rest. They are reported when `writeWork` comes to them. */
export function storeRejectsFirst(work: readonly Writable[], writer: Writer): Promise<Stop<number> | undefined> {
  const unstored = work.flatMap((task) => ('rejected' in task && !task.isStored ? task : []));
  const schedule = { budget: writer.budget, concurrency: CONCURRENCY, isFirst: (_: unknown, at: number) => at === 0 };
  return runInOrder(unstored, schedule, (rejects) => store(rejects, writer));
}

async function store(rejects: StoredRejects, { table, budget, tally }: Writer): Promise<void> {
  tally.add('Writes', await withRetries(budget, () => writeReject(table, rejects.job, rejects)));
  rejects.isStored = true;
}

export async function storeRejects(rejects: StoredRejects, writer: Writer): Promise<void> {
  const { job, record, rejected } = rejects;
  const { tally, telemetry } = writer;
  if (!rejects.isStored) await store(rejects, writer);
  const where = { shard: record.shard.name, position: record.position };
  if (tally.get('RowsRejected') < LOGGED_REJECTS)
    telemetry.warn(REJECT_LOG_MESSAGE, {
      job: job.name,
      kind: rejected[0]?.kind ?? '',
      rows: rejected.length,
      ...where,
    });
  // The reason is left out of the log, since an exception's message can quote the record.
  if (!tally.rejects.has('internal-error') && rejected.some(({ kind }) => kind === 'internal-error'))
    telemetry.warn(INTERNAL_ERROR_LOG_MESSAGE, { job: job.name, ...where });
  for (const { kind } of rejected) tally.reject(kind);
}
