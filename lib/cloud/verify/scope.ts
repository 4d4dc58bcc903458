import type { StoredJob } from '../../core/jobs/job.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import type { PaneMap } from '../../core/results/pane-map.js';
import type { PaneRange } from '../store/pane.js';
import type { Table } from '../store/table.js';
import type { CheckedPane } from './checked-pane.js';

/** What is being verified. */
export interface VerifiedScope {
  readonly table: Table;
  readonly job: StoredJob;
  readonly range: PaneRange;
}

export type CheckedPanes = PaneMap<CheckedPane>;

/** A pane that has expired may be deleted at any moment, so it is left out on both sides. */
export function isInScope({ job, range }: VerifiedScope, paneStartMs: number): boolean {
  return paneStartMs >= range.fromMs && paneStartMs <= range.toMs && !isPaneDeleted(job, paneStartMs);
}
