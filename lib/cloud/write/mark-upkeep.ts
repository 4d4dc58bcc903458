import type { StoredJob } from '../../core/jobs/job.js';
import { MARKS_PER_ITEM, stripesAdvice } from '../../core/properties/stripes.js';
import { messageOf } from '../../core/support/errors.js';
import { markedLanes } from '../store/marks.js';
import type { Item, Table } from '../store/table.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { MarkSweeper } from './mark-sweeper.js';

/** Fewer marks than this cost nothing, as they fit in the item's first kilobyte. */
const WORTH_SWEEPING = 8;

/** Keeps items small: drops marks that are no longer needed, and says when the live ones call for stripes. */
export class MarkUpkeep {
  private readonly sweepers = new WeakMap<Table, MarkSweeper>();
  private readonly advised = new Set<string>();

  constructor(private readonly telemetry: Telemetry) {}

  /** Never fails: the rows are in, and the next write to the item tries again. */
  async after(table: Table, job: StoredJob, item: Item): Promise<void> {
    const marks = markedLanes(item).length;
    if (marks <= WORTH_SWEEPING) return;
    const sweeper = this.sweepers.get(table) ?? new MarkSweeper(table);
    this.sweepers.set(table, sweeper);
    try {
      const live = marks - (await sweeper.sweep(item));
      if (live <= MARKS_PER_ITEM || this.advised.has(job.name)) return;
      this.advised.add(job.name);
      const advice = stripesAdvice(job, live * job.stripes);
      if (advice) this.telemetry.warn(advice);
    } catch (error) {
      this.telemetry.warn('Old marks could not be dropped this time', { job: job.name, cause: messageOf(error) });
    }
  }
}
