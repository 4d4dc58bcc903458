import pMap from 'p-map';
import { collect } from '../../core/support/iterate.js';
import { retryOnConflict } from '../aws/retry.js';
import { readCut } from '../journal/cuts.js';
import { type Head, listHeads } from '../journal/heads.js';
import type { Journal } from '../journal/journal.js';
import { oldestSegments } from '../journal/seal.js';
import type { SegmentRef } from '../journal/segment-names.js';
import { readAttachment } from '../store/attachments.js';

const SOURCES_AT_ONCE = 32;

/**
 * A journal at one moment. A pane that no later cut has written, together with the segments that it lacks, holds
 * exactly the records up to the heads' marks.
 */
export interface JournalView {
  /** The number of the latest cut. */
  readonly cut: number;
  /** That cut's segments, if it is still being written. A pane has them if its mark is `cut`. */
  readonly sealed: readonly SegmentRef[];
  /** The segments that are in no cut yet. */
  readonly waiting: readonly SegmentRef[];
  readonly heads: readonly Head[];
}

export async function viewJournal(journal: Journal): Promise<JournalView> {
  const { cut, sealed, heads } = await retryOnConflict(`the journal of ${journal.job.name}`, () => tryToView(journal));
  // A head learns that its segments are flushed only just before their cut is complete.
  const lastSealed = new Map(sealed.map(({ source, number }) => [source, number]));
  const moved = heads
    .map((head) => ({ ...head, flushed: Math.max(head.flushed, lastSealed.get(head.source) ?? 0) }))
    .filter(({ number, flushed }) => number > flushed);
  const chains = await pMap(moved, (head) => oldestSegments(journal, head), { concurrency: SOURCES_AT_ONCE });
  return { cut, sealed, heads, waiting: chains.flat() };
}

/** Undefined if a cut was sealed or completed meanwhile. */
async function tryToView(journal: Journal): Promise<Omit<JournalView, 'waiting'> | undefined> {
  const before = await readCut(journal);
  const { number: cut = 0, sealed } = before?.contents ?? {};
  const listed = sealed ? await readAttachment(journal.table, journal.job, sealed.segments) : '[]';
  const heads = await collect(listHeads(journal));
  if (listed === undefined || (await readCut(journal))?.version !== before?.version) return undefined;
  return { cut, sealed: JSON.parse(listed), heads };
}
