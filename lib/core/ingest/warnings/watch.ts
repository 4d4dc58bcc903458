import type { Job } from '../../jobs/job.js';
import { RejectReason } from '../../records/reject-reason.js';
import type { Row } from '../../records/row.js';
import type { Placement } from '../place.js';
import type { Check, Finding } from './check.js';
import { checksOf } from './job-checks.js';

/** A check that passes on the first row of this many batches running is of something that every row has. */
const STEADY_BATCHES = 20;

/** A sign that a job does not fit its records, though it rejects none of them. */
export interface JobWarning extends Finding {
  readonly job: string;
  /** Names the check within its job. */
  readonly id: string;
  /** How many consecutive rows have failed the check. */
  readonly rows: number;
}

interface Watched {
  readonly check: Check;
  failedRows: number;
  /** Consecutive batches in which it passed at once. */
  promptBatches: number;
}

function isRegular({ failedRows, promptBatches }: Watched): boolean {
  return failedRows === 0 || promptBatches >= STEADY_BATCHES;
}

/**
 * Looks for the mistakes that give nulls or no rows instead of rejects. Every row is looked at, so that a rare field is
 * not missed, but a check ends with the first row that passes it. A job that fits its records thus costs one row a batch,
 * apart from the check for a CSV header, which no row ends.
 */
export class JobWatch {
  private pending: Watched[];
  private passed: Watched[] = [];
  private isBetweenBatches = false;

  constructor(readonly job: Job) {
    this.pending = checksOf(job).map((check) => ({ check, failedRows: 0, promptBatches: 0 }));
  }

  /** Whether more rows could change the warnings. */
  get isWatching(): boolean {
    return this.pending.length > 0;
  }

  get pendingIds(): string[] {
    return this.pending.map(({ check }) => check.id);
  }

  /** Takes one record's rows, and what the job made of them. */
  see(items: readonly (Row | RejectReason)[], placement: Placement): void {
    if (this.pending.length === 0) return;
    if (this.isBetweenBatches) this.startBatch();
    const rows = items.filter((item): item is Row => !(item instanceof RejectReason));
    this.pending = this.pending.filter((watched) => {
      const failed = watched.check.failures(rows, placement, watched.failedRows);
      if (failed === 'passed') this.passed.push(watched);
      else watched.failedRows += failed;
      return failed !== 'passed';
    });
  }

  warnings(): JobWarning[] {
    const failing = this.pending.filter(({ failedRows }) => failedRows > 0);
    const ids = new Set(failing.map(({ check }) => check.id));
    return failing
      .filter(({ check }) => !check.causes?.some((id) => ids.has(id)))
      .map(({ check, failedRows }) => ({ ...check.finding(), job: this.job.name, id: check.id, rows: failedRows }));
  }

  /**
   * Starts those checks again that all rows seem to pass, to notice a producer that drops a field. The others are of
   * something that comes and goes, and end here. Gives those, with the number of rows that failed them last.
   */
  endBatch(): { readonly id: string; readonly rows: number }[] {
    const cameAndWent = this.pending.filter((watched) => watched.promptBatches > 0 && !isRegular(watched));
    const ended = [...cameAndWent, ...this.passed.filter((watched) => !isRegular(watched))];
    const again = this.passed
      .filter((watched) => isRegular(watched) && watched.check.repeats)
      .map(({ check, promptBatches }) => ({ check, failedRows: 0, promptBatches: promptBatches + 1 }));
    this.pending = [...this.pending.filter((watched) => !cameAndWent.includes(watched)), ...again];
    this.passed = [];
    this.isBetweenBatches = true;
    return ended.map(({ check, failedRows }) => ({ id: check.id, rows: failedRows }));
  }

  private startBatch(): void {
    for (const watched of this.pending) if (watched.check.startsEachBatch) watched.failedRows = 0;
    this.isBetweenBatches = false;
  }

  /** Ends checks that are known to pass now and then. */
  dismiss(ids: ReadonlySet<string>): void {
    this.pending = this.pending.filter(({ check }) => !ids.has(check.id));
  }
}
