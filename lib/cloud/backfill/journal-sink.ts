import { type PaneDelta, rowsIn } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { closesWindows } from '../../core/properties/application.js';
import { entriesOf } from '../../core/segments/format.js';
import { UNLIMITED } from '../aws/budget.js';
import { retryOnConflict, withRetries } from '../aws/retry.js';
import type { Stop } from '../aws/run-in-order.js';
import { appendSegment, segmentDeltasAfter } from '../journal/append.js';
import { BACKFILL_LANE } from '../journal/cuts.js';
import { readHead } from '../journal/heads.js';
import type { Flusher } from '../journal/write-cut.js';
import { addressOfDelta, planPending } from '../store/pane-update.js';
import { inParallel, type Table } from '../store/table.js';
import { tryUpdate } from '../store/update.js';
import { Tally } from '../telemetry/tally.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { createItemCache } from '../write/expected-items.js';
import { MarkUpkeep } from '../write/mark-upkeep.js';
import { type Writer, writeWork } from '../write/write-work.js';
import { type BackfillJournal, flushAndClear, type SegmentNote } from './finish.js';
import type { Offer, Sink } from './sink.js';
import { TableSegments } from './table-segments.js';
import { latestTarget, type Target } from './target.js';
import { type DecidedRows, undecidedRowsOf } from './undecided-rows.js';

/** A flush writes a pane once for all its segments. It comes after this much, so that they fit in memory. */
const DELTAS_PER_FLUSH = 1_000_000;
const SEGMENTS_PER_FLUSH = 4000;

/** What one run has added. Where the reply to a write was lost, it can fall short of what the results have gained. */
export interface Added {
  rows: number;
  rejectedRows: number;
  /** Rows that `dedupe` kept out. */
  duplicates: number;
}

/** Appends to the job's backfill journal, and flushes it. */
export class JournalSink implements Sink {
  readonly added: Added = { rows: 0, rejectedRows: 0, duplicates: 0 };
  private readonly journal: BackfillJournal;
  private unflushed = { deltas: 0, segments: 0 };
  private flushing: Promise<void> = Promise.resolve();

  constructor(
    table: Table,
    private readonly target: Target,
    private readonly telemetry: Telemetry,
    /** Told when a flush starts and ends. */
    private readonly onFlush: (isFlushing: boolean) => void,
  ) {
    const { job } = target;
    const onDecided = ({ counted, duplicates }: DecidedRows): void => {
      this.added.rows += counted;
      this.added.duplicates += duplicates;
    };
    this.journal = { table, job, lane: BACKFILL_LANE, segments: new TableSegments(table, job, onDecided) };
  }

  async add(source: string, offer: Offer): Promise<void> {
    await this.flushing;
    const attempt = (): Promise<true | undefined> => withRetries(UNLIMITED, () => this.tryToAdd(source, offer));
    await retryOnConflict(`the backfill of ${this.journal.job.name}`, attempt);
    if (this.unflushed.deltas >= DELTAS_PER_FLUSH || this.unflushed.segments >= SEGMENTS_PER_FLUSH) await this.flush();
  }

  /** Ends when all that has been appended, by this run or any other, can be read. */
  flush(): Promise<void> {
    this.unflushed = { deltas: 0, segments: 0 };
    this.flushing = this.flushing.then(async () => {
      const { telemetry, journal } = this;
      const { table } = journal;
      const tools = { cache: createItemCache(), upkeep: new MarkUpkeep(telemetry), tally: new Tally(), telemetry };
      const readLatest = (): Promise<Target> => withRetries(UNLIMITED, () => latestTarget(table, this.target));
      const write: Flusher['write'] = (deltas, writer) => writeForLatestOutputs(deltas, writer, readLatest);
      this.onFlush(true);
      const { job, application } = await readLatest();
      await flushAndClear({ ...journal, job }, { ...tools, table, application, budget: UNLIMITED, write });
      this.onFlush(false);
    });
    return this.flushing;
  }

  private async tryToAdd(source: string, offer: Offer): Promise<true | undefined> {
    const { journal, added } = this;
    const { job, segments } = journal;
    const head = await readHead(journal, source);
    const contribution = offer(head);
    if (!contribution) return true;
    const { mark, deltas, rejects, retried } = contribution;
    const undecided = job.dedupe && deltas.length > 0 ? undecidedRowsOf(job, deltas) : undefined;
    const entries = undecided
      ? undecided.rows.flatMap((row) => row.entries)
      : entriesOf(job, segmentDeltasAfter(deltas));
    const note = rejects.length > 0 || retried ? JSON.stringify({ rejects, retried } satisfies SegmentNote) : undefined;
    const put = (folder: string, name: string, bytes: () => Buffer): Promise<void> =>
      segments.put(folder, name, undecided ?? bytes(), note);
    if (!(await appendSegment(journal, head, entries, mark, put))) return undefined;
    if (!undecided) added.rows += rowsIn(deltas);
    if (!retried) for (const { header } of rejects) added.rejectedRows += header.faults.length;
    this.unflushed.deltas += entries.length + rejects.length;
    this.unflushed.segments++;
    return true;
  }
}

/**
 * Writes a slice of a backfill's panes for the outputs that the job has now, since a run can last for days. If a `final`
 * output or `metrics` turns out to have been added meanwhile, the slice's panes are left pending afterwards.
 */
async function writeForLatestOutputs(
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
