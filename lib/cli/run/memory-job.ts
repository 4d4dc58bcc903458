import { idsInMemory, withoutDuplicates } from '../../core/ingest/dedupe.js';
import { PaneFold } from '../../core/ingest/pane-fold.js';
import type { RowDelta } from '../../core/ingest/row-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Group } from '../../core/jobs/results.js';
import { isKept } from '../../core/jobs/retention.js';
import { MARKS_PER_ITEM, stripesAdvice } from '../../core/properties/stripes.js';
import { allResults } from '../../core/results/all-results.js';
import { keyedPane } from '../../core/results/groups.js';
import { groupsInMemory } from '../../core/results/memory-groups.js';
import { PaneMap } from '../../core/results/pane-map.js';
import type { WindowResult } from '../../core/results/result.js';
import { warn } from '../process/terminal.js';

/** All that a table would hold for one job. */
export class MemoryJob {
  rowsCounted = 0;
  private readonly panes: PaneMap<PaneFold>;
  private readonly ids = idsInMemory();
  /** The shards that have fed each item. Kept only while the job might turn out to need more stripes. */
  private lanesByItem: Map<string, Set<string>> | undefined;

  constructor(
    readonly job: StoredJob,
    shardCount: number,
  ) {
    this.panes = new PaneMap(() => new PaneFold(job.cells));
    if (job.flushMs === undefined && stripesAdvice(job, shardCount)) this.lanesByItem = new Map();
  }

  /** Takes the deltas of one chunk. */
  async add(deltas: readonly RowDelta[]): Promise<void> {
    for (const delta of await withoutDuplicates(deltas, this.job, this.ids)) {
      this.panes.at(delta.key, delta.paneStartMs).addAll(delta.rows);
      this.rowsCounted += delta.rowCount;
      this.adviseOnStripes(delta);
    }
  }

  results(): AsyncGenerator<WindowResult> {
    return allResults(this.job, this.keptGroups());
  }

  private async *keptGroups(): AsyncGenerator<Group> {
    const { job } = this;
    for (const { key, panes } of this.panes.inOrder()) {
      const folded = panes.map(([startMs, fold]) => keyedPane(key, startMs, fold.finish()));
      for await (const group of groupsInMemory(job, folded)) if (isKept(job.retention, group.span.endMs)) yield group;
    }
  }

  private adviseOnStripes({ key, paneStartMs, lane }: RowDelta): void {
    const { job, lanesByItem } = this;
    if (!lanesByItem) return;
    const item = JSON.stringify([key, paneStartMs, lane.number % job.stripes]);
    const lanes = (lanesByItem.get(item) ?? new Set<string>()).add(lane.id);
    lanesByItem.set(item, lanes);
    if (lanes.size <= MARKS_PER_ITEM) return;
    warn(stripesAdvice(job, lanes.size * job.stripes) ?? '');
    this.lanesByItem = undefined;
  }
}
