import type { StoredJob } from '../../core/jobs/job.js';
import { groupsOf, type NumberedGroup } from '../../core/results/groups.js';
import type { Range } from '../../core/support/ranges.js';
import { firstOpenWindow } from '../../core/windows/windowing.js';
import { type Pane, readPanes } from '../store/pane.js';
import type { Table } from '../store/table.js';
import { type KeyWindows, type WindowRun, weightOf } from './key-windows.js';

/** Windows that do not merge, so that a number says which panes to read. */
export class FixedWindows implements KeyWindows {
  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
    private readonly partition: string,
  ) {}

  async read([first, last]: Range, closedMs: number, limit: number): Promise<WindowRun> {
    const firstOpen = firstOpenWindow(this.job.windowing, closedMs);
    const lastClosed = Math.min(last, Math.max(first, firstOpen) - 1);
    const run = await this.readClosed([first, lastClosed], limit);
    const number = run.covered[1] + 1;
    if (number > last || number < firstOpen) return run;
    return { ...run, open: { number, endMs: this.job.windowing.spanOf(number).endMs } };
  }

  private async readClosed([first, last]: Range, limit: number): Promise<WindowRun & { covered: Range }> {
    if (first > last) return { groups: [], pending: [], covered: [first, last] };
    const { table, job, partition } = this;
    const { windowing } = job;
    const span = { fromMs: windowing.spanOf(first).startMs, toMs: windowing.spanOf(last).endMs - 1 };
    const pending: Pane[] = [];
    async function* panes(): AsyncGenerator<Pane> {
      for await (const pane of readPanes(table, job, partition, span)) {
        if (pane.dueMs !== undefined) pending.push(pane);
        yield pane;
      }
    }

    const groups: NumberedGroup[] = [];
    let weight = 0;
    for await (const group of groupsOf(job, panes())) {
      const [number] = group.numbers;
      if (number < first) continue;
      if (number > last) break;
      groups.push(group);
      weight += weightOf(group.key, group.states.values());
      if (weight < limit) continue;
      return { groups, pending: pending.filter(({ startMs }) => startMs < group.span.endMs), covered: [first, number] };
    }
    return { groups, pending, covered: [first, last] };
  }
}
