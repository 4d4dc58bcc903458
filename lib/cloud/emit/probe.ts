import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND_MS } from '../../core/time/duration.js';
import type { Budget } from '../aws/budget.js';
import { getRecords, iteratorAt, type Stream } from '../aws/kinesis.js';
import type { ProbePoint } from './saved-probes.js';

/** `GetRecords` can return nothing while it is still behind, and does for a long while on a shard that has been quiet. */
const READS = 8;
/** A shard allows five reads a second, which Lambda needs too. */
const PAUSE_MS = 300;
/** More than arrival times go backwards, or a record takes to become readable. */
const MARGIN_MS = 10 * SECOND_MS;
/** An event holds 6 MiB, with the record in base64 and under 1 KB around it. Lambda skips a larger record. */
const LARGEST_DELIVERED_BYTES = ((6 * 1024 * 1024 - 1024) / 4) * 3;

export interface Probed {
  /** Just before the arrival of the first record that is still to come; `nowMs` if there is none. */
  readonly watermarkMs: number;
  /** Where the next probe can start. Undefined if the shard is closed and has nothing more. */
  readonly next: ProbePoint | undefined;
}

/** Asks a shard whether it holds unread records, so that a quiet one is not taken for a slow one. */
export async function probe(
  stream: Stream,
  shardId: string,
  start: ProbePoint,
  nowMs: number,
  budget: Budget,
): Promise<Probed> {
  let next = start;
  let iterator = await iteratorAt(stream, shardId, start.cursor);
  for (let reads = 1; iterator; reads++) {
    const { Records: [record] = [], NextShardIterator, MillisBehindLatest = 0 } = await getRecords(stream, iterator, 1);
    const reachedMs = record ? Number(record.ApproximateArrivalTimestamp) - 1 : nowMs - MillisBehindLatest;
    if (record && (record.Data?.length ?? 0) <= LARGEST_DELIVERED_BYTES) return { watermarkMs: reachedMs, next };

    next = pointAfter(next, reachedMs, record?.SequenceNumber);
    iterator = NextShardIterator;
    if (!iterator) break;
    const isCaughtUp = !record && MillisBehindLatest === 0;
    if (isCaughtUp || reads === READS || budget.isShort()) return { watermarkMs: reachedMs, next };
    await sleep(PAUSE_MS);
  }
  return { watermarkMs: nowMs, next: undefined };
}

/** Where a read has got to: past a record that Lambda skips, or through silence. */
function pointAfter(point: ProbePoint, reachedMs: number, skipped: string | undefined): ProbePoint {
  if (skipped) return { cursor: { after: skipped }, atMs: reachedMs };
  const clearMs = reachedMs - MARGIN_MS;
  return clearMs > point.atMs + MARGIN_MS ? { cursor: { fromMs: clearMs }, atMs: clearMs } : point;
}
