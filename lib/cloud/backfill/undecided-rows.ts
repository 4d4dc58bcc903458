import type { PlacedRow } from '../../core/ingest/place.js';
import { Placer } from '../../core/ingest/place.js';
import { RowDelta } from '../../core/ingest/row-delta.js';
import { ownerOf } from '../../core/ingest/row-ids.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Entry, SegmentJob } from '../../core/segments/format.js';
import { entriesOf, segmentJobOf } from '../../core/segments/format.js';
import { groupBy, slices } from '../../core/support/iterate.js';
import { UNLIMITED } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import { segmentDeltasAfter } from '../journal/append.js';
import { readOwners } from '../store/ids.js';
import type { Table } from '../store/table.js';
import { READ_BATCH } from '../store/table.js';
import { Tally } from '../telemetry/tally.js';
import { IDS_PER_STEP, takeIds } from '../write/dedupe.js';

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

export function undecidedRowsOf(job: StoredJob, rows: readonly PlacedRow[]): UndecidedRows {
  const { valueIndexes } = new Placer(job);
  const entriesOfRow = (row: PlacedRow): Entry[] =>
    entriesOf(job, segmentDeltasAfter([new RowDelta(job, valueIndexes, row, 0)], undefined));
  return {
    job: segmentJobOf(job),
    rows: rows.map((row) => ({ id: row.id ?? '', owner: ownerOf(row), entries: entriesOfRow(row) })),
  };
}

/** Has each row take its id, and keeps those that own theirs. Doing it again gives the same answer. */
export async function decideRows(table: Table, job: StoredJob, { rows }: UndecidedRows): Promise<DecidedRows> {
  const writer = { table, budget: UNLIMITED, tally: new Tally() };
  const owners = new Set<UndecidedRows['rows'][number]>();
  for (const step of slices([...groupBy(rows, ({ id }) => id).values()], IDS_PER_STEP)) {
    const firsts = step.map(([{ id, owner }]) => ({ id, owner, isRepeated: false }));
    const isTaken = await takeIds(job, firsts, writer);
    for (const [index, [first]] of step.entries()) if (isTaken[index]) owners.add(first);
    // Release 0.2 took ids before it stored their rows, so a run of it that was killed may have left one to a later row.
    const others = step.filter((sameId, index) => !isTaken[index] && sameId.length > 1);
    for (const page of slices(others, READ_BATCH)) {
      const ids = page.map(([{ id }]) => id);
      const ownerById = await withRetries(UNLIMITED, () => readOwners(table, job, ids));
      for (const row of page.flat()) if (ownerById.get(row.id) === row.owner) owners.add(row);
    }
  }
  const entries = [...owners].flatMap((row) => row.entries);
  return { entries, counted: owners.size, duplicates: rows.length - owners.size };
}
