import type { PlacedRow } from '../../core/ingest/place.js';
import { Placer } from '../../core/ingest/place.js';
import { RowDelta } from '../../core/ingest/row-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Entry, SegmentDelta } from '../../core/segments/format.js';
import { entriesOf } from '../../core/segments/format.js';
import { groupBy } from '../../core/support/iterate.js';
import { segmentDeltasAfter } from '../journal/append.js';

/** A segment's entries for some rows, with one for each pane. */
export function entriesOfRows(job: StoredJob, rows: readonly PlacedRow[]): Entry[] {
  return entriesOf(job, segmentDeltasOf(job, rows));
}

export function segmentDeltasOf(job: StoredJob, rows: readonly PlacedRow[]): SegmentDelta[] {
  const { valueIndexes } = new Placer(job);
  const panes = groupBy(rows, ({ key, paneStartMs }) => JSON.stringify([key, paneStartMs]));
  const deltas = [...panes.values()].map(([first, ...others]) => {
    const delta = new RowDelta(job, valueIndexes, first, 0);
    for (const row of others) delta.add(row);
    return delta;
  });
  return segmentDeltasAfter(deltas, undefined);
}
