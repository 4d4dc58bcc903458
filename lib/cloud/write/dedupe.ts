import { deflateSync, inflateSync } from 'node:zlib';
import { deltasIn, type Work } from '../../core/ingest/collector.js';
import { type IdRow, type Owners, withoutDuplicates } from '../../core/ingest/dedupe.js';
import { rowsIn } from '../../core/ingest/pane-delta.js';
import type { PlacedRow } from '../../core/ingest/place.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isCovered } from '../../core/records/shard.js';
import { slices } from '../../core/support/iterate.js';
import { OutOfTimeError } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import type { DecidedIds } from '../store/progress.js';
import { inParallel } from '../store/table.js';
import { readOwners, takeId } from './ids.js';
import type { Writer } from './write-work.js';

/** Time is checked after this many ids. */
export const IDS_PER_PAGE = 1000;

export type Deduper = Pick<Writer, 'table' | 'tried' | 'budget' | 'tally'>;

/** Keeps what is decided about the ids of one position, for a record that has more than one try has time for. */
export interface IdNotes {
  idsOf(job: StoredJob, position: string): DecidedIds | undefined;
  /** Whether an earlier try stopped within this position. */
  isResumed(position: string): boolean;
  noteIds(job: StoredJob, position: string, decided: DecidedIds): void;
}

/**
 * For jobs with `dedupe`, has each row take its id, and leaves out those whose id is another's. Throws `OutOfTimeError`
 * if time runs short.
 */
export async function withIdsTaken(
  all: readonly Work<StoredJob>[],
  deduper: Deduper,
  notes: IdNotes,
): Promise<readonly Work<StoredJob>[]> {
  let work = all;
  for (const job of new Set(all.map((task) => task.job)))
    work = await withoutDuplicates(work, job, (firsts) => takeResumably(job, firsts, deduper, notes));
  if (work !== all) deduper.tally.add('ProducerDuplicates', rowsIn(deltasIn(all)) - rowsIn(deltasIn(work)));
  return work;
}

/** The rows are in order, and have different ids. */
async function takeResumably(
  job: StoredJob,
  rows: readonly PlacedRow[],
  deduper: Deduper,
  notes: IdNotes,
): Promise<Owners> {
  const last = rows.at(-1);
  if (!last) return new Map();
  // A position that was left half done comes alone.
  const earlier = notes.idsOf(job, last.record.position);
  const wasOwner = ownerTest(earlier);
  const isDecided = (row: PlacedRow): boolean =>
    row.record.position === last.record.position && row.ordinal < (earlier?.rows ?? 0);
  const owners: Owners = new Map(
    rows.filter((row) => isDecided(row) && wasOwner(row.ordinal)).map(({ id, owner }) => [id, owner]),
  );
  const noteBefore = (position: string, ordinal: number): void => {
    const own = rows.filter(({ record, id, owner }) => record.position === position && owners.get(id) === owner);
    if (ordinal > 0) notes.noteIds(job, position, decidedIds(ordinal, own));
  };

  const isRepeated = ({ record }: PlacedRow): boolean => isCovered(record.position, deduper.tried);
  const undecided = rows.filter((row) => !isDecided(row));
  for (const [index, page] of slices(undecided, IDS_PER_PAGE).entries()) {
    const [next = last] = page;
    if (index > 0 && deduper.budget.isShort()) {
      noteBefore(next.record.position, next.ordinal);
      throw new OutOfTimeError();
    }
    // A row that may have asked before reads the answer, which costs less than asking again.
    const known = await readOwners(deduper.table, job, page.filter(isRepeated), deduper.budget);
    const fresh = page.filter(({ id }) => !known.has(id));
    for (const [id, owner] of [...known, ...(await takeIds(job, fresh, deduper))]) owners.set(id, owner);
  }
  if (notes.isResumed(last.record.position)) noteBefore(last.record.position, last.ordinal + 1);
  return owners;
}

/** Gives the ids that these rows own afterwards. The ids must all differ. */
export async function takeIds(
  job: StoredJob,
  rows: readonly IdRow[],
  { table, budget, tally }: Omit<Deduper, 'tried'>,
): Promise<Owners> {
  const owners: Owners = new Map();
  const take = async ({ id = '', owner }: IdRow): Promise<void> => {
    if (await withRetries(budget, () => takeId(table, job, id, owner, job.dedupe?.retentionMs ?? 0)))
      owners.set(id, owner);
    tally.add('Writes', 1);
  };
  await inParallel(rows, take);
  return owners;
}

function decidedIds(rows: number, owners: readonly PlacedRow[]): DecidedIds {
  const bits = Buffer.alloc(Math.ceil(rows / 8));
  for (const { ordinal } of owners) bits[ordinal >> 3] = (bits[ordinal >> 3] ?? 0) | (1 << (ordinal & 7));
  return { rows, owners: deflateSync(bits).toString('base64') };
}

function ownerTest(decided: DecidedIds | undefined): (ordinal: number) => boolean {
  const bits = decided && inflateSync(Buffer.from(decided.owners, 'base64'));
  return (ordinal) => ((bits?.[ordinal >> 3] ?? 0) & (1 << (ordinal & 7))) !== 0;
}
