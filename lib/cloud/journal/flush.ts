import { withRetries } from '../aws/retry.js';
import { discard, readAttachment } from '../store/attachments.js';
import { inParallel } from '../store/table.js';
import type { Versioned } from '../store/versioned.js';
import { CutReader } from './cut-reader.js';
import { BACKFILL_LANE, type Cut, readCut, saveCut } from './cuts.js';
import { markFlushed } from './heads.js';
import type { Journal } from './journal.js';
import { type CutTime, later, seal } from './seal.js';
import type { SegmentRef } from './segment-names.js';
import { type Flusher, writeCutParts } from './write-cut.js';

/** Says whether to seal a cut after the complete one that it is given, and when that falls. */
export type CutSchedule = (last: Cut | undefined) => Promise<CutTime | undefined>;

/**
 * Finishes the cut that is in progress, and then seals and writes the next if it is due. Flushers may overlap or die
 * at any point: heads, cuts and panes each move only on a condition. False if time ran short, or another flusher has
 * taken over.
 */
export async function flush(journal: Journal, schedule: CutSchedule, flusher: Flusher): Promise<boolean> {
  const { budget } = flusher;
  const stored = await withRetries(budget, () => readCut(journal));
  let last = stored?.contents.sealed ? await complete(journal, stored, false, flusher) : stored;
  if (stored && !last) return false;
  // A cut that could not take every waiting segment has no `boundaryMs`, and the next one follows at once.
  do {
    if (last !== stored && budget.isShort()) return false;
    const previous = last;
    const time = await schedule(previous?.contents);
    if (!time) return true;
    const sealed = await withRetries(budget, () => seal(journal, previous, time));
    last = sealed?.contents.sealed ? await complete(journal, sealed, true, flusher) : sealed;
  } while (last && last.contents.boundaryMs === undefined);
  return last !== undefined;
}

/** Gives the cut as complete, unless time runs short or another flusher gets there first. */
async function complete(
  journal: Journal,
  stored: Versioned<Cut>,
  isFresh: boolean,
  flusher: Flusher,
): Promise<Versioned<Cut> | undefined> {
  const { table, job } = journal;
  const { budget } = flusher;
  const { sealed, ...cut } = stored.contents;
  const listed = sealed && (await withRetries(budget, () => readAttachment(table, job, sealed.segments)));
  if (!sealed) return undefined;
  if (listed === undefined) return refuseUnlessReplaced(journal, stored, flusher);

  const segments: SegmentRef[] = JSON.parse(listed);
  // A backfill adds to panes that the job itself may have written.
  const newFromMs = journal.lane === BACKFILL_LANE ? Infinity : (sealed.newFromMs ?? Infinity);
  const write = (): Promise<boolean> => {
    const reader = new CutReader(journal, cut.number, segments, budget);
    return writeCutParts(journal, { number: cut.number, reader, newFromMs, isFresh }, flusher);
  };
  if (!(await (flusher.cutQueue?.run(segments, budget, write) ?? write()))) return undefined;

  // The next seal starts from what the heads call flushed, so that moves before the cut is complete. A source's
  // segments are in order, so the map is left with its last.
  const lastOfSource = new Map(segments.map(({ source, number }) => [source, number]));
  await inParallel(lastOfSource, ([source, number]) => withRetries(budget, () => markFlushed(journal, source, number)));
  const completeMs = later(cut.completeMs, sealed.watermarkMs);
  const completed = await withRetries(budget, () => saveCut(journal, stored, { ...cut, completeMs }));
  if (completed) await withRetries(budget, () => discard(table, job, sealed.segments));
  return completed;
}

/** A cut's list of segments is deleted once the cut is complete. If the cut is still in progress, the list was lost. */
async function refuseUnlessReplaced(journal: Journal, seen: Versioned<Cut>, { budget }: Flusher): Promise<undefined> {
  const current = await withRetries(budget, () => readCut(journal));
  if (current?.version !== seen.version) return undefined;
  throw new Error(
    `The table has lost the list of segments of cut ${seen.contents.number}, so the job ${journal.job.name} is not flushed. Restore the table to a moment between flushes, or drop the job.`,
  );
}
