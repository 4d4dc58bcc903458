import type { Job } from '../jobs/job.js';
import type { RejectedRecord, RejectReason } from '../records/reject-reason.js';
import type { DecodedItem } from '../records/row.js';
import type { StreamRecord } from '../records/shard.js';
import { PaneMap } from '../results/pane-map.js';
import { asFirstTried, type EarlierRejects } from './first-try.js';
import { NOTHING_USED, type PlacedRow, type Placement, Placer, type Used } from './place.js';
import { RowDelta } from './row-delta.js';

/**
 * One write. Its `record` is the first that it depends on. Its `order` rises through a job's work within that record's
 * position, and is the same on every try, so that a retry can tell what is done.
 */
export type Work<J extends Job> = RowDelta<J> | JobRejects<J> | PassedRow<J>;

/** A row of a job that aggregates nothing, on its way to the outputs. */
export interface PassedRow<J> {
  readonly job: J;
  readonly record: StreamRecord;
  readonly order: number;
  readonly passed: PlacedRow;
}

export type JobRejects<J> = RejectedRecord & { readonly job: J; readonly order: number };

export function deltasIn<J extends Job>(work: readonly Work<J>[]): RowDelta<J>[] {
  return work.filter((task) => task instanceof RowDelta);
}

export function rejectsIn<J extends Job>(work: readonly Work<J>[]): JobRejects<J>[] {
  return work.filter((task) => 'rejected' in task);
}

export function passedIn<J extends Job>(work: readonly Work<J>[]): PassedRow<J>[] {
  return work.filter((task) => 'passed' in task);
}

const DELETED: RejectReason = { kind: 'expired', reason: "the row's window is past the retention that it had" };

/** Gathers one job's placed rows by pane, and its rejected rows by record. */
export class Collector<J extends Job> {
  private readonly placer: Placer;
  private panes = new PaneMap<{ delta?: RowDelta<J> }>(() => ({}));
  private used: Used = NOTHING_USED;

  constructor(
    private readonly job: J,
    input: string,
    private readonly isDeleted: (job: J, paneStartMs: number) => boolean,
    private readonly work: Work<J>[],
  ) {
    this.placer = new Placer(job, input);
  }

  add(
    record: StreamRecord,
    subSequence: number,
    items: readonly DecodedItem[],
    isApplied: boolean,
    earlier?: EarlierRejects,
  ): Placement {
    const used = subSequence === 0 ? NOTHING_USED : this.used;
    const today = this.placer.place(record, items, used);
    // A replay has nothing to add, but mended code could put a rejected row in a pane that has no mark.
    if (earlier && isApplied) return today;
    const placement = earlier ? asFirstTried(today, earlier, used.rows) : today;
    this.used =
      subSequence === 0
        ? placement
        : { rows: used.rows + placement.rows, characters: used.characters + placement.characters };
    const { placed, rejected } = placement;
    for (const row of placed)
      if (this.job.rowColumns) this.work.push({ job: this.job, record, order: row.ordinal + subSequence, passed: row });
      else if (!this.addRow(row, subSequence)) rejected.push({ ...DELETED, row: row.ordinal - used.rows });
    if (rejected.length > 0 && !isApplied) {
      const numbering = { rows: placement.rows, first: used.rows };
      const [order, isStored] = [this.used.rows + subSequence, rejected.length === earlier?.rejected.length];
      this.work.push({ job: this.job, record, subSequence, rejected, numbering, order, isStored });
    }
    return today;
  }

  /** Later rows go into new deltas. */
  forgetDeltas(): void {
    this.panes = new PaneMap(() => ({}));
  }

  /** False if the row's pane may have been deleted. */
  private addRow(row: PlacedRow, subSequence: number): boolean {
    const pane = this.panes.at(row.key, row.paneStartMs);
    if (pane.delta) pane.delta.add(row);
    else if (this.isDeleted(this.job, row.paneStartMs)) return false;
    else {
      pane.delta = new RowDelta(this.job, row, row.ordinal + subSequence);
      this.work.push(pane.delta);
    }
    return true;
  }
}
