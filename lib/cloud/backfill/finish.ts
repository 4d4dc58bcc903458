import { collect } from '../../core/support/iterate.js';
import { UNLIMITED } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import { readCut } from '../journal/cuts.js';
import { flush } from '../journal/flush.js';
import { type Head, readHead } from '../journal/heads.js';
import type { Journal } from '../journal/journal.js';
import { cutAtOnce } from '../journal/schedule.js';
import { folderOf, parseName, SegmentError } from '../journal/segment-names.js';
import type { Flusher } from '../journal/write-cut.js';
import { deleteReject, putReject } from '../store/rejects.js';
import { inParallel } from '../store/table.js';
import type { Contribution } from './sink.js';
import type { StoredSegment, TableSegments } from './table-segments.js';

export type BackfillJournal = Journal & { readonly segments: TableSegments };

/** Kept with a segment, so that rows are listed as rejected only by the run that also decided what is counted. */
export type SegmentNote = Pick<Contribution, 'rejects' | 'retried'>;

/** Writes all that any run has appended so far: the panes, and then the rejects. It deletes the segments afterwards. */
export async function flushAndClear(journal: BackfillJournal, flusher: Flusher): Promise<void> {
  for (;;) if ((await tryToFlush(journal, flusher)) && (await tryToClear(journal))) return;
}

/** False if another run has got in between. */
async function tryToFlush(journal: BackfillJournal, flusher: Flusher): Promise<boolean> {
  const versionOfCut = async (): Promise<string | undefined> => (await retrying(() => readCut(journal)))?.version;
  const before = await versionOfCut();
  let fault: unknown = new Error(`The list of segments in the backfill of ${journal.job.name} has been deleted.`);
  try {
    if (await flush(journal, cutAtOnce(), flusher)) return true;
  } catch (error) {
    if (!(error instanceof SegmentError)) throw error;
    fault = error;
  }
  // A run that completes the cut first deletes its segments. If the cut has not moved, something is really lost.
  if ((await versionOfCut()) === before) throw fault;
  return false;
}

/** False if a cut is in progress, as its heads may say that they are flushed while it still needs their segments. */
async function tryToClear(journal: BackfillJournal): Promise<boolean> {
  const stored = await retrying(() => collect(journal.segments.all()));
  const sources = new Set(stored.map(({ folder }) => folder.slice(folderOf(journal, '').length)));
  const heads = await inParallel(sources, (source) => retrying(() => readHead(journal, source)));
  if ((await retrying(() => readCut(journal)))?.contents.sealed) return false;
  await inParallel(heads, (head) => clearSource(journal, head));
  return true;
}

/**
 * Deletes flushed segments, oldest first, after storing the rejects that they carry. Where the head does not lead to a
 * segment, that one lost a race for the head or its rejects are stored already, so it is only deleted.
 */
async function clearSource(journal: BackfillJournal, head: Head): Promise<void> {
  // Listed after the head was read, so that no link of its chain is missed.
  const stored = await retrying(() => collect(journal.segments.inFolder(folderOf(journal, head.source))));
  const named = stored.map((segment) => ({ segment, name: parseName(segment.name) }));
  const chain = new Set([head.id]);
  for (const { name } of named.toReversed()) if (name && chain.has(name.id)) chain.add(name.previousId);
  for (const { segment, name } of named) {
    if (!name || name.number > head.flushed) continue;
    if (chain.has(name.id)) await storeRejectsOf(journal, segment);
    await retrying(() => journal.segments.delete(segment));
  }
}

async function storeRejectsOf({ table, job, segments }: BackfillJournal, segment: StoredSegment): Promise<void> {
  const text = await retrying(() => segments.noteOf(segment));
  if (!text) return;
  const { rejects, retried }: SegmentNote = JSON.parse(text);
  await inParallel(rejects, (reject) => retrying(() => putReject(table, job, reject)));
  if (retried) await retrying(() => deleteReject(table, job, retried));
}

function retrying<T>(call: () => Promise<T>): Promise<T> {
  return withRetries(UNLIMITED, call);
}
