import { writeUnitsOf } from '../../cloud/aws/capacity-units.js';
import { HELD_BYTES, MOST_PARTS_HELD, PART_WEIGHT } from '../../cloud/journal/cut-reader.js';
import { MOST_SEGMENTS } from '../../cloud/journal/seal.js';
import { PANES_PER_SLICE } from '../../cloud/journal/write-cut.js';
import { BUCKETS } from '../../cloud/store/schema.js';
import { CALL_SECONDS, type Meters, ROW_SECONDS, S3_CALL_SECONDS } from './meters.js';
import type { JobProfile } from './profile.js';
import type { JobTraffic } from './traffic.js';
import type { Variety } from './variety.js';

/** What a segment adds to its cut's list, once that is compressed. */
const LISTED_BYTES = 20;
const NAMES_PER_LISTING = 1000;
const GETS_AT_ONCE = 32;
/** Enough panes or cuts to meet most of the ways in which the two can lie against each other. */
const ALIGNMENTS = 24;
/** Where one is this many times as long as the other, too few are split to matter. */
const FAR_LONGER = 500;

export interface Cuts {
  readonly seconds: number;
  /** How long after a multiple of `flush` a cut falls. */
  readonly delaySeconds: number;
}

/** A flush with too many segments takes several cuts, and each writes its panes again. */
export function cutSecondsOf(flushSeconds: number, { batches }: JobTraffic): number {
  return flushSeconds / Math.max(1, Math.ceil((batches * flushSeconds) / MOST_SEGMENTS));
}

/**
 * How many values a second the cuts hold, where a value counts once for each pane in each cut. A cut falls a little
 * after its boundary, so it takes the start of the next pane too, and rows that are out of order add earlier panes.
 */
export function flushedPerSecond(values: Variety, profile: JobProfile, cuts: Cuts): number {
  const { rate, paneSeconds, delaysSeconds } = profile;
  const [short, long] = [Math.min(paneSeconds, cuts.seconds), Math.max(paneSeconds, cuts.seconds)];
  if (long / short > FAR_LONGER) return values.within(rate * short) / short;

  // The shorter of the two is laid over a grid of the longer, once for each delay.
  const direction = cuts.seconds <= paneSeconds ? 1 : -1;
  const spans = Math.round((long / short) * Math.ceil((ALIGNMENTS * short) / long));
  let count = 0;
  for (let span = 0; span < spans; span++) {
    const secondsByCell = new Map<number, number>();
    const add = (cell: number, seconds: number): unknown =>
      secondsByCell.set(cell, (secondsByCell.get(cell) ?? 0) + seconds / delaysSeconds.length);
    for (const delay of delaysSeconds) {
      const start = span * short + direction * (cuts.delaySeconds - delay);
      const cell = Math.floor(start / long);
      const inside = Math.min(short, (cell + 1) * long - start);
      add(cell, inside);
      add(cell + 1, short - inside);
    }
    for (const seconds of secondsByCell.values()) count += values.within(rate * seconds);
  }
  return count / (spans * short);
}

/** Appending segments, and sealing and reading cuts. The panes that a cut writes are not in this. */
export function journalUsage(traffic: JobTraffic, shards: number, { seconds }: Cuts, panes: number): Partial<Meters> {
  const { batches, deltas, segment } = traffic;
  const segments = batches * seconds;
  const sources = Math.min(shards, segments);
  const partsOf = (weight: number): number => Math.ceil((weight * deltas * seconds) / PART_WEIGHT);
  const parts = partsOf(segment.paneWeight) + partsOf(segment.memberWeight);
  const cutBytes = segment.bytes * deltas * seconds;
  const heldShare = parts <= 1 ? 1 : parts <= MOST_PARTS_HELD ? Math.min(1, HELD_BYTES / cutBytes) : 0;
  // A segment that is not held takes a request for its header, and one for each part.
  const gets = segments * (heldShare + (1 - heldShare) * (parts + 1));
  const listings = sources * Math.ceil(segments / (sources || 1) / NAMES_PER_LISTING);

  // A cut is sealed with its list, notes its progress, moves each head, and is completed.
  const progressWrites = (parts > 1 ? 2 * parts : 0) + Math.floor((panes * seconds) / PANES_PER_SLICE);
  const cutWrites = 2 * writeUnitsOf(segments * LISTED_BYTES + 1) + progressWrites + sources;
  const cutSeconds = (cutWrites + parts) * CALL_SECONDS + (1 + parts + gets / GETS_AT_ONCE) * S3_CALL_SECONDS;
  return {
    // Each batch reads its head, puts a segment, and moves the head.
    writeUnits: batches + cutWrites / seconds,
    readUnits: batches + (2 * BUCKETS + parts) / seconds,
    segmentBytes: segment.bytes * deltas,
    s3Puts: batches + listings / seconds,
    s3Gets: gets / seconds,
    lambdaSeconds: batches * (2 * CALL_SECONDS + S3_CALL_SECONDS) + 2 * deltas * ROW_SECONDS + cutSeconds / seconds,
  };
}
