import type { StoredJob } from '../../core/jobs/job.js';
import type { ResultLine } from '../../core/results/result.js';
import { MINUTE_MS } from '../../core/time/duration.js';
import type { Budget } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import { weightOf } from '../read/key-windows.js';
import { acknowledge, reschedule } from '../store/due-index.js';
import { type Pane, readPanesAt } from '../store/pane.js';
import { type Address, idOf, type Table } from '../store/table.js';

export const ENTRIES_PER_PAGE = 500;
/** An entry is put back by at most this in one pass, or a pass whose clock is ahead could put it out of reach. */
const MOST_PUT_BACK_MS = 15 * MINUTE_MS;

/** An emission sends about what one output shard takes in 500 ms, as `weightOf` measures it. */
export const EMISSION_WEIGHT = 500;

export function weightOfResults(results: readonly ResultLine[]): number {
  return results.reduce((total, { key, exact }) => total + weightOf(key, Object.values(exact ?? {})), 0);
}

/** A bounded piece of emitting: results to send, and what to record in the table afterwards. */
export interface Emission {
  readonly results: readonly ResultLine[];
  /** Called once the first `sent` results have reached every output. */
  commit(sent: number): Promise<void>;
}

/** One job's part in a pass of the emitter. */
export class JobPass {
  /** The watermark less `grace`. Windows that end by this are closed, and entries up to this are due. */
  readonly closedMs: number;
  /** Keys whose cursors have closed windows left, with when each was due. They go on once the index is gone through. */
  readonly unfinished: Map<string, number> = new Map();
  /** Panes that were sent to the back of the queue, and are left for the next pass. */
  private readonly deferred: Set<string> = new Set();

  constructor(
    readonly table: Table,
    readonly job: StoredJob,
    watermarkMs: number,
    readonly budget: Budget,
  ) {
    this.closedMs = watermarkMs - job.graceMs;
  }

  /** The due time that puts an entry behind those that are waiting now. */
  backOfQueue(dueMs: number): number {
    return Math.min(this.closedMs, Date.now(), dueMs + MOST_PUT_BACK_MS);
  }

  /** An entry that moves while the index is being read can be listed twice. */
  withoutRepeats<A extends Address>(entries: readonly A[]): A[] {
    const byId = new Map(entries.map((entry) => [idOf(entry), entry]));
    return [...byId].flatMap(([id, entry]) => (this.deferred.has(id) ? [] : [entry]));
  }

  /** Those of up to `READ_BATCH` panes that really are due. The index that named them may be behind. */
  async duePanes(addresses: readonly Address[]): Promise<Pane[]> {
    const panes = await readPanesAt(this.table, this.job, addresses);
    return panes.filter(({ dueMs }) => dueMs !== undefined && dueMs <= this.closedMs);
  }

  /** A pane that has changed meanwhile stays pending, at the back, so that busy keys cannot crowd others out. */
  async acknowledge(pane: Pane): Promise<void> {
    if (await withRetries(this.budget, () => acknowledge(this.table, this.job, pane))) return;
    this.deferred.add(idOf(pane.address));
    await withRetries(this.budget, () =>
      reschedule(this.table, this.job, pane, this.backOfQueue(pane.dueMs ?? Infinity)),
    );
  }
}
