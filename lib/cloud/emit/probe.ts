import { setTimeout as sleep } from 'node:timers/promises';
import { streamIdOf } from '../../core/records/shard.js';
import { DAY_MS, SECOND_MS } from '../../core/time/duration.js';
import type { Budget } from '../aws/budget.js';
import { getRecords, iteratorAt, type ShardPosition, type Stream } from '../aws/kinesis.js';
import { expiresAfter, putDocument, queryDocuments } from '../store/documents.js';
import { TTL_ATTRIBUTE } from '../store/schema.js';
import type { Table } from '../store/table.js';

/** `GetRecords` can return nothing while it is still behind, and does for a long while on a shard that has been quiet. */
const READS = 8;
/** A shard allows five reads a second, which Lambda needs too. */
const PAUSE_MS = 300;
/** More than arrival times go backwards, or a record takes to become readable. */
const MARGIN_MS = 10 * SECOND_MS;
/** An event holds 6 MiB, with the record in base64 and under 1 KB around it. Lambda skips a larger record. */
const LARGEST_DELIVERED_BYTES = ((6 * 1024 * 1024 - 1024) / 4) * 3;
/** Losing a saved probe costs only another, so those of closed shards can be left to expire. */
const KEPT_MS = 90 * DAY_MS;

/** A point in a shard before which nothing is left for Lambda to deliver. */
export interface ProbePoint {
  readonly cursor: ShardPosition;
  /** The time of that point: the arrival of the record there, if there is one. */
  readonly atMs: number;
}

/** How far the emitter has read through each quiet shard, so that a new container need not do it again. */
export interface SavedProbe {
  /** How far the shard was applied at the time. The probe says nothing once that has moved. */
  readonly applied: string | undefined;
  /** Undefined if the shard is closed and holds nothing more. */
  readonly next: ProbePoint | undefined;
}

function partitionOf(stream: string): string {
  return `_probe#${streamIdOf(stream)}`;
}

/** By the shard's name. */
export async function readProbes(table: Table, stream: string): Promise<Map<string, SavedProbe>> {
  const probes = new Map<string, SavedProbe>();
  for await (const { sk, _contents } of queryDocuments(table, partitionOf(stream)))
    probes.set(sk, JSON.parse(_contents));
  return probes;
}

/** Unconditional: whichever of two emitters writes last, what it found is still true. */
export async function saveProbe(table: Table, stream: string, shard: string, probe: SavedProbe): Promise<void> {
  await putDocument(table, {
    pk: partitionOf(stream),
    sk: shard,
    _contents: JSON.stringify(probe),
    [TTL_ATTRIBUTE]: expiresAfter(KEPT_MS),
  });
}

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
