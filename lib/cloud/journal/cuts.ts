import type { Lane } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Range } from '../../core/support/ranges.js';
import { isAheadOfClock } from '../../core/time/duration.js';
import { jobItemAddress } from '../store/address.js';
import type { Attachment } from '../store/attachments.js';
import { ownedBy, putDocument } from '../store/documents.js';
import type { Address, Table } from '../store/table.js';
import { readVersioned, type Versioned, writeVersioned } from '../store/versioned.js';
import type { JournalId } from './heads.js';

/** The lane of jobs with `flush`. Their shards do not contend for a pane, so it keeps to one stripe. */
export const JOURNAL_LANE: Lane = { id: 'journal', number: 0 };

/** The lane of a job's second journal, which `windrow backfill` appends to and flushes. */
export const BACKFILL_LANE: Lane = { id: 'backfill', number: 0 };

/** A journal's latest cut: a fixed set of segments that are written to the table together. */
export interface Cut {
  /** Its position in the journal's lane. */
  readonly number: number;
  /** The multiple of `flush` at which it fell. Missing if it left some waiting segments to the next cut. */
  readonly boundaryMs?: number;
  /** The watermark of the last complete cut. The table holds every record that arrived by then. */
  readonly completeMs?: number;
  /** Set from when the cut is sealed until all its panes are written. */
  readonly sealed?: {
    readonly segments: Attachment;
    readonly watermarkMs?: number;
    /** No earlier cut is likely to have written a pane that starts at or after this. */
    readonly newFromMs?: number;
  };
}

/** How far one part of a cut has been written. If this is lost, the part is gone over again, which changes nothing. */
export interface PartProgress {
  readonly cut: number;
  /** What the part covers. Another release may divide the same cut differently. */
  readonly codes: Range;
  /** How many of its panes are written, in the order that `CutMerger` gives them. */
  readonly written: number;
  readonly isDone: boolean;
  /** Until then, other flushers take other parts first. */
  readonly leasedUntilMs: number;
}

function cutAddress({ job, lane }: JournalId, ...part: string[]): Address {
  return jobItemAddress(`_cut#${lane.id}#${job.name}`, job, ...part);
}

/** Times that a flusher with a wrong clock stored are left out, so the next cut falls at once and replaces them. */
export async function readCut(journal: JournalId): Promise<Versioned<Cut> | undefined> {
  const stored = await readVersioned<Cut>(journal.table, cutAddress(journal));
  if (!stored) return undefined;
  const believed = (timeMs?: number): number | undefined => (isAheadOfClock(timeMs ?? 0) ? undefined : timeMs);
  const { number, boundaryMs, completeMs, sealed } = stored.contents;
  const contents = {
    number,
    boundaryMs: believed(boundaryMs),
    completeMs: believed(completeMs),
    sealed: sealed && { ...sealed, watermarkMs: believed(sealed.watermarkMs) },
  };
  return { ...stored, contents };
}

/** Undefined if another flusher has sealed or completed a cut since `seen` was read. */
export function saveCut(
  journal: JournalId,
  seen: Versioned<Cut> | undefined,
  cut: Cut,
): Promise<Versioned<Cut> | undefined> {
  return writeVersioned(journal.table, cutAddress(journal), seen?.version, cut, ownedBy(journal.job));
}

/** By the part's index. */
export async function readPartProgress(journal: JournalId, cut: number): Promise<Map<number, PartProgress>> {
  const { pk, sk: prefix } = cutAddress(journal, '');
  const parts = new Map<number, PartProgress>();
  for await (const item of journal.table.queryPrefix(pk, prefix)) {
    const progress: PartProgress = JSON.parse(item._contents?.S ?? '{}');
    if (progress.cut === cut) parts.set(Number(item.sk?.S?.slice(prefix.length)), progress);
  }
  return parts;
}

/** Needs no condition: a slower flusher can only set it back, and never claims more than is written. */
export async function savePartProgress(journal: JournalId, index: number, progress: PartProgress): Promise<void> {
  const { table, job } = journal;
  await putDocument(table, {
    ...cutAddress(journal, String(index)),
    ...ownedBy(job),
    _contents: JSON.stringify(progress),
  });
}

/**
 * For a job with `flush`, the arrival time up to which the table holds every record, or null before the first flush.
 * Undefined for any other job, whose every batch is in the table as soon as it is applied.
 */
export async function completeUntil(table: Table, job: StoredJob): Promise<Date | null | undefined> {
  if (job.flushMs === undefined) return undefined;
  const completeMs = (await readCut({ table, job, lane: JOURNAL_LANE }))?.contents.completeMs;
  return completeMs === undefined || completeMs <= 0 ? null : new Date(completeMs);
}
