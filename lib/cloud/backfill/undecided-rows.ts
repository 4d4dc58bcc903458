import { ownersAmong } from '../../core/ingest/dedupe.js';
import type { PlacedRow } from '../../core/ingest/place.js';
import { RowDelta, rowsInOrder } from '../../core/ingest/row-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { type Entry, entriesOf, type SegmentJob, segmentJobOf } from '../../core/segments/format.js';
import { groupBy } from '../../core/support/iterate.js';
import { UNLIMITED } from '../aws/budget.js';
import { segmentDeltasAfter } from '../journal/append.js';
import type { Table } from '../store/table.js';
import { Tally } from '../telemetry/tally.js';
import { takeIds } from '../write/dedupe.js';
import { readOwners } from '../write/ids.js';

/**
 * A segment of a job with `dedupe`, before its rows have taken their ids. A file may never be given again, nor a record
 * be read by the same job, so a row takes its id only when its segment is sure to be written: during the flush.
 */
export interface UndecidedRows {
  readonly job: SegmentJob;
  /** In order. */
  readonly rows: readonly { readonly id: string; readonly owner: string; readonly entries: readonly Entry[] }[];
}

export interface DecidedRows {
  readonly entries: readonly Entry[];
  readonly counted: number;
  readonly duplicates: number;
}

export function undecidedRowsOf(job: StoredJob, deltas: readonly RowDelta[]): UndecidedRows {
  const entriesOfRow = (row: PlacedRow): Entry[] => entriesOf(job, segmentDeltasAfter([new RowDelta(job, row, 0)]));
  const rows = rowsInOrder(deltas).map((row) => ({ id: row.id ?? '', owner: row.owner, entries: entriesOfRow(row) }));
  return { job: segmentJobOf(job), rows };
}

/** Has each row take its id, and keeps those that own theirs. Doing it again gives the same answer. */
export async function decideRows(table: Table, job: StoredJob, { rows }: UndecidedRows): Promise<DecidedRows> {
  const byId = groupBy(rows, ({ id }) => id);
  const owners = await ownersAmong(rows, async (firsts) => {
    const taken = await takeIds(job, firsts, { table, budget: UNLIMITED, tally: new Tally() });
    // Release 0.2 took ids before it stored their rows, so a run of it that was killed may have left one to a later row.
    const contested = firsts.filter(({ id }) => !taken.has(id) && (byId.get(id)?.length ?? 0) > 1);
    return new Map([...taken, ...(await readOwners(table, job, contested, UNLIMITED))]);
  });
  const entries = [...owners].flatMap((row) => row.entries);
  return { entries, counted: owners.size, duplicates: rows.length - owners.size };
}
