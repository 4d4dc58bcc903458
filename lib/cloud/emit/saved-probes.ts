import { streamIdOf } from '../../core/records/shard.js';
import { DAY_MS } from '../../core/time/duration.js';
import type { ShardPosition } from '../aws/kinesis.js';
import { expiresAfter, putDocument, queryDocuments } from '../store/documents.js';
import { TTL_ATTRIBUTE } from '../store/schema.js';
import type { Table } from '../store/table.js';

/** How far the emitter has read through each quiet shard, so that a new container need not do it again. */

/** Losing one costs only a probe, so those of closed shards can be left to expire. */
const KEPT_MS = 90 * DAY_MS;

/** A point in a shard before which nothing is left for Lambda to deliver. */
export interface ProbePoint {
  readonly cursor: ShardPosition;
  /** The time of that point: the arrival of the record there, if there is one. */
  readonly atMs: number;
}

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
