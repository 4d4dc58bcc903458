import { isDeepStrictEqual } from 'node:util';
import { type PaneDelta, rowsIn } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import type { CutDelta } from '../../core/segments/merge.js';
import { MINUTE_MS } from '../../core/time/duration.js';
import { CONCURRENCY } from '../aws/config.js';
import { withRetries } from '../aws/retry.js';
import { runInOrder, type Stop } from '../aws/run-in-order.js';
import { writeMembers } from '../store/members.js';
import { type Writer, writeWork } from '../write/write-work.js';
import type { CutQueue } from './cut-queue.js';
import type { CutReader, Part } from './cut-reader.js';
import { type PartProgress, readPartProgress, savePartProgress } from './cuts.js';
import type { Journal } from './journal.js';

/** Progress is saved after this many panes, so that a flusher that is killed loses little. */
export const PANES_PER_SLICE = 10_000;
/** A cut with more panes than this skips the cache, which would have lost each of them again by the next cut. */
const MOST_PANES_CACHED = 30_000;
const LEASE_MS = MINUTE_MS;

/** What a flush needs besides its journal. */
export type Flusher = Omit<Writer, 'tried' | 'applied' | 'isProbablyNew'> & {
  /** Shared by the jobs that are flushed side by side. */
  readonly cutQueue?: CutQueue;
  /** Writes one slice's panes. @default writeWork */
  readonly write?: (deltas: readonly PaneDelta<StoredJob>[], writer: Writer) => Promise<Stop<number> | undefined>;
};

export interface SealedCut {
  readonly number: number;
  readonly reader: CutReader;
  readonly newFromMs: number;
  /** Whether this flusher has just sealed it, so that nobody has written any of it. */
  readonly isFresh: boolean;
}

/** Writes the parts of a cut that are not done yet. Any number of flushers may do so at once. False if time ran short. */
export async function writeCutParts(journal: Journal, cut: SealedCut, flusher: Flusher): Promise<boolean> {
  const done = new Set<number>();
  for (;;) {
    const progress = await withRetries(flusher.budget, () => progressOfParts(journal, cut));
    for (const [index, { isDone }] of progress) if (isDone) done.add(index);
    const left = cut.reader.parts.filter(({ index }) => !done.has(index));
    const part = nextPart(left, progress);
    if (!part) return true;
    if (!(await writePart(journal, cut, part, progress.get(part.index), flusher))) return false;
    done.add(part.index);
    if (done.size === cut.reader.parts.length) return true;
    if (flusher.budget.isShort()) return false;
  }
}

/** By the part's index. Progress through any other range of codes says nothing about a part, and is left out. */
async function progressOfParts(journal: Journal, { number, reader }: SealedCut): Promise<Map<number, PartProgress>> {
  const stored = await readPartProgress(journal, number);
  return new Map([...stored].filter(([index, { codes }]) => isDeepStrictEqual(codes, reader.parts[index]?.codes)));
}

/**
 * The members of exact distinct counts go before any pane. A part that another flusher has leased is left until last,
 * and then taken all the same, since that flusher may have died.
 */
function nextPart(left: readonly Part[], progress: ReadonlyMap<number, PartProgress>): Part | undefined {
  const ready = left.filter(({ kind }) => kind === left[0]?.kind);
  return ready.find(({ index }) => (progress.get(index)?.leasedUntilMs ?? 0) <= Date.now()) ?? ready[0];
}

async function writePart(
  journal: Journal,
  cut: SealedCut,
  part: Part,
  earlier: PartProgress | undefined,
  flusher: Flusher,
): Promise<boolean> {
  const { budget } = flusher;
  const isShared = cut.reader.parts.length > 1;
  const { written: writtenBefore = 0, leasedUntilMs: othersLeaseMs = 0 } = earlier ?? {};
  let written = writtenBefore;
  const save = ({ isDone = false, isLeased = false }): Promise<void> => {
    const leasedUntilMs = isLeased ? Date.now() + LEASE_MS : 0;
    const progress = { cut: cut.number, codes: part.codes, written, isDone, leasedUntilMs };
    return withRetries(budget, () => savePartProgress(journal, part.index, progress));
  };

  if (isShared) await save({ isLeased: true });
  const deltas = await cut.reader.merge(part);
  const writer = withCacheIfUseful(flusher, deltas.length * cut.reader.parts.length);
  let mayBeWritten = mayBeBegun(cut, earlier);
  const write = (slice: CutDelta<StoredJob>[]): Promise<Stop<number> | undefined> =>
    part.kind === 'members' ? writeMembersOf(slice, flusher) : writePanes(slice, cut, mayBeWritten, writer);
  while (written < deltas.length) {
    const slice = deltas.slice(written, written + PANES_PER_SLICE);
    const stop = await write(slice);
    written += stop?.task ?? slice.length;
    if (written === deltas.length) break;
    const goesOn = !stop && !budget.isShort();
    await save({ isLeased: goesOn });
    if (stop?.error) throw stop.error;
    if (!goesOn) return false;
    mayBeWritten &&= othersLeaseMs > Date.now();
  }
  if (isShared) await save({ isDone: true });
  return true;
}

/**
 * Whether some of a part's panes may be written already, so that reading them first saves writes that would fail. In a
 * cut of several parts, one that was begun has progress. A cut of one part saves none at its start.
 */
function mayBeBegun({ reader, isFresh }: SealedCut, earlier: PartProgress | undefined): boolean {
  return earlier !== undefined || !(reader.parts.length > 1 || isFresh);
}

function withCacheIfUseful(flusher: Flusher, panes: number): Flusher {
  return panes > MOST_PANES_CACHED ? { ...flusher, cache: undefined } : flusher;
}

function writeMembersOf(
  deltas: readonly CutDelta<StoredJob>[],
  { table, budget, tally }: Flusher,
): Promise<Stop<number> | undefined> {
  const isFirst = (_: unknown, index: number): boolean => index < CONCURRENCY;
  return runInOrder(deltas, { budget, concurrency: CONCURRENCY, isFirst }, async (delta) => {
    tally.add('Writes', await withRetries(budget, () => writeMembers(table, delta, delta.states, budget)));
  });
}

async function writePanes(
  deltas: readonly CutDelta<StoredJob>[],
  { number, newFromMs }: SealedCut,
  mayBeWritten: boolean,
  flusher: Flusher,
): Promise<Stop<number> | undefined> {
  // A pane that has expired meanwhile must not be started again without its marks.
  const kept = deltas.filter(({ job, paneStartMs }) => !isPaneDeleted(job, paneStartMs));
  if (kept.length < deltas.length) warnOfExpired(deltas, kept, flusher);
  const { write = writeWork } = flusher;
  const stop = await write(kept, {
    ...flusher,
    applied: undefined,
    tried: mayBeWritten ? String(number) : undefined,
    isProbablyNew: ({ paneStartMs }: PaneDelta) => paneStartMs >= newFromMs,
  });
  const unwritten = stop && kept[stop.task];
  return unwritten && { task: deltas.indexOf(unwritten), error: stop.error };
}

function warnOfExpired(all: readonly PaneDelta[], kept: readonly PaneDelta[], { telemetry }: Flusher): void {
  telemetry.warn(
    `${rowsIn(all) - rowsIn(kept)} rows of the job ${all[0]?.job.name} are left out, since their windows expired while they waited for a flush.`,
  );
}
