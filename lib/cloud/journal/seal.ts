import pMap from 'p-map';
import { collect } from '../../core/support/iterate.js';
import { attach, discard } from '../store/attachments.js';
import type { Versioned } from '../store/versioned.js';
import { type Cut, saveCut } from './cuts.js';
import { type Head, movedHeads } from './heads.js';
import type { Journal } from './journal.js';
import { folderOf, numberPrefix, parseName, type SegmentRef, segmentError } from './segment-names.js';
import { waypointFrom } from './waypoints.js';

/**
 * About the most segments in one cut. Each part of a cut reads all of them before it writes anything, and that has to
 * fit in an invocation. If more are waiting, the next cut follows at once.
 */
export const MOST_SEGMENTS = 4000;
const SOURCES_AT_ONCE = 32;

/** When a cut falls. The watermark must have been taken before the seal begins. */
export interface CutTime {
  readonly boundaryMs: number;
  readonly watermarkMs: number | undefined;
}

/**
 * Fixes the segments of the cut after `last`, which must be complete. Undefined if another flusher has sealed one
 * first. A cut with no segments is complete at once.
 */
export async function seal(
  journal: Journal,
  last: Versioned<Cut> | undefined,
  time: CutTime,
): Promise<Versioned<Cut> | undefined> {
  const { table, job } = journal;
  const before = last?.contents ?? { number: 0 };
  const heads = await collect(movedHeads(journal));
  if (heads.length === 0) {
    const completeMs = later(before.completeMs, time.watermarkMs);
    return saveCut(journal, last, { number: before.number, boundaryMs: time.boundaryMs, completeMs });
  }

  const waiting = heads.reduce((total, head) => total + backlogOf(head), 0);
  const share = Math.min(1, MOST_SEGMENTS / waiting);
  // Where there are more sources than a cut takes, the longest backlogs go first, so that none is left for ever.
  const sources = heads.toSorted((a, b) => backlogOf(b) - backlogOf(a)).slice(0, MOST_SEGMENTS);
  const chains = await pMap(sources, (head) => oldestSegments(journal, head, Math.ceil(backlogOf(head) * share)), {
    concurrency: SOURCES_AT_ONCE,
  });
  const taken = chains.flat();
  const isWhole = taken.length === waiting;

  const segments = await attach(table, job, JSON.stringify(taken));
  const sealed = await saveCut(journal, last, {
    number: before.number + 1,
    boundaryMs: isWhole ? time.boundaryMs : undefined,
    completeMs: before.completeMs,
    sealed: {
      segments,
      watermarkMs: isWhole ? time.watermarkMs : undefined,
      newFromMs: before.number === 0 ? Number.MIN_SAFE_INTEGER : before.boundaryMs,
    },
  });
  if (!sealed) await discard(table, job, segments);
  return sealed;
}

/** The later of two times. A watermark can fall back for a moment, but a time that was complete stays complete. */
export function later(a: number | undefined, b: number | undefined): number | undefined {
  return a === undefined || b === undefined ? (a ?? b) : Math.max(a, b);
}

function backlogOf({ number, flushed }: Head): number {
  return number - flushed;
}

/** The first `count` of a source's segments that are in no complete cut, oldest first. */
export async function oldestSegments(
  journal: Journal,
  head: Head,
  count: number = backlogOf(head),
): Promise<SegmentRef[]> {
  const { source, flushed } = head;
  const { number: last, id: lastId } = await waypointFrom(journal, head, flushed + count);
  const byId = new Map<string, SegmentRef>();
  for await (const text of journal.segments.list(folderOf(journal, source), numberPrefix(flushed + 1))) {
    const name = parseName(text);
    if (name && name.number > last) break;
    if (name) byId.set(name.id, { ...name, source });
  }
  const chain: SegmentRef[] = [];
  for (let [number, id] = [last, lastId]; number > flushed; number--) {
    const segment = byId.get(id);
    if (!segment) throw segmentError(journal, source, `${numberPrefix(number)}-${id}-*`, 'is missing');
    chain.push(segment);
    id = segment.previousId;
  }
  return chain.reverse().slice(0, count);
}
