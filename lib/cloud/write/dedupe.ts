import { deflateSync, inflateSync } from 'node:zlib';
import pMap from 'p-map';
import type { Work } from '../../core/ingest/collector.js';
import type { PlacedRow } from '../../core/ingest/place.js';
import { RowDelta } from '../../core/ingest/row-delta.js';
import { firstRowsById, ownerOf } from '../../core/ingest/row-ids.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isCovered } from '../../core/records/shard.js';
import { groupBy, slices } from '../../core/support/iterate.js';
import { OutOfTimeError } from '../aws/budget.js';
import { CONCURRENCY } from '../aws/config.js';
import { withRetries } from '../aws/retry.js';
import { readOwners, takeId } from '../store/ids.js';
import type { DecidedIds } from '../store/progress.js';
import { READ_BATCH } from '../store/table.js';
import type { Writer } from './write-work.js';

/** Time is checked after this many ids. */
export const IDS_PER_STEP = 1000;

export type Deduper = Pick<Writer, 'table' | 'tried' | 'budget' | 'tally'>;

/** Keeps what is decided about the ids of one position, for a record that has more than one try has time for. */
export interface IdNotes {
  idsOf(job: StoredJob, position: string): DecidedIds | undefined;
  /** Whether an earlier try stopped within this position. */
  isResumed(position: string): boolean;
  noteIds(job: StoredJob, position: string, decided: DecidedIds): void;
}

/** A row that asks for an id. */
export interface IdRequest {
  readonly id: string;
  readonly owner: string;
  /** Whether it may have asked before. Reading the answer then costs less than asking again. */
  readonly isRepeated: boolean;
}

/**
 * For jobs with `dedupe`, has each row take its id, and drops from its delta each row whose id is another's. Throws
 * `OutOfTimeError` if time runs short.
 */
export async function withoutDuplicates(
  work: readonly Work<StoredJob>[],
  deduper: Deduper,
  notes: IdNotes,
): Promise<Work<StoredJob>[]> {
  const deduped = work.filter((task): task is RowDelta<StoredJob> => task instanceof RowDelta && !!task.job.dedupe);
  for (const [job, deltas] of groupBy(deduped, (delta) => delta.job)) {
    const rows = deltas.flatMap((delta) => delta.rows);
    const owners = await ownersAmong(job, [...firstRowsById(rows).values()], deduper, notes);
    for (const delta of deltas) delta.keep((row) => owners.has(row));
    deduper.tally.add('ProducerDuplicates', rows.length - owners.size);
  }
  return work.filter((task) => !(task instanceof RowDelta) || task.rowCount > 0);
}

/** The rows are in order, and have different ids. */
async function ownersAmong(
  job: StoredJob,
  rows: readonly PlacedRow[],
  deduper: Deduper,
  notes: IdNotes,
): Promise<Set<PlacedRow>> {
  const last = rows.at(-1);
  if (!last) return new Set();
  // A position that was left half done comes alone.
  const earlier = notes.idsOf(job, last.record.position);
  const wasOwner = ownerTest(earlier);
  const isDecided = (row: PlacedRow): boolean =>
    row.record.position === last.record.position && row.ordinal < (earlier?.rows ?? 0);
  const owners = new Set(rows.filter((row) => isDecided(row) && wasOwner(row.ordinal)));
  const noteBefore = (position: string, ordinal: number): void => {
    const ordinals = [...owners].filter(({ record }) => record.position === position).map((row) => row.ordinal);
    if (ordinal > 0) notes.noteIds(job, position, decidedIds(ordinal, ordinals));
  };

  const undecided = rows.filter((row) => !isDecided(row));
  for (const [index, step] of slices(undecided, IDS_PER_STEP).entries()) {
    const [next = last] = step;
    if (index > 0 && deduper.budget.isShort()) {
      noteBefore(next.record.position, next.ordinal);
      throw new OutOfTimeError();
    }
    const requests = step.map((row) => ({
      id: row.id ?? '',
      owner: ownerOf(row),
      isRepeated: isCovered(row.record.position, deduper.tried),
    }));
    const isTaken = await takeIds(job, requests, deduper);
    for (const row of step.filter((_, at) => isTaken[at])) owners.add(row);
  }
  if (notes.isResumed(last.record.position)) noteBefore(last.record.position, last.ordinal + 1);
  return owners;
}

/** For each request, whether the id is its own. The ids must all differ. */
export async function takeIds(
  job: StoredJob,
  requests: readonly IdRequest[],
  { table, budget, tally }: Omit<Deduper, 'tried'>,
): Promise<boolean[]> {
  const repeated = requests.filter(({ isRepeated }) => isRepeated).map(({ id }) => id);
  const reads = slices(repeated, READ_BATCH).map((ids) => withRetries(budget, () => readOwners(table, job, ids)));
  const known = new Map((await Promise.all(reads)).flatMap((found) => [...found]));
  const take = async ({ id, owner }: IdRequest): Promise<boolean> => {
    if (known.has(id)) return known.get(id) === owner;
    const isOwn = await withRetries(budget, () => takeId(table, job, id, owner, job.dedupe?.retentionMs ?? 0));
    tally.add('Writes', 1);
    return isOwn;
  };
  return pMap(requests, take, { concurrency: CONCURRENCY });
}

function decidedIds(rows: number, ownerOrdinals: readonly number[]): DecidedIds {
  const bits = Buffer.alloc(Math.ceil(rows / 8));
  for (const ordinal of ownerOrdinals) bits[ordinal >> 3] = (bits[ordinal >> 3] ?? 0) | (1 << (ordinal & 7));
  return { rows, owners: deflateSync(bits).toString('base64') };
}

function ownerTest(decided: DecidedIds | undefined): (ordinal: number) => boolean {
  const bits = decided && inflateSync(Buffer.from(decided.owners, 'base64'));
  return (ordinal) => ((bits?.[ordinal >> 3] ?? 0) & (1 << (ordinal & 7))) !== 0;
}
