import { streamIdOf } from '../../core/records/shard.js';
import { getDocument } from './documents.js';
import { listProgress } from './progress.js';
import type { Address, Table } from './table.js';
import { numeric, tryUpdate, Update } from './update.js';

function addressOf(stream: string): Address {
  return { pk: '_start', sk: stream };
}

/**
 * Stores and returns the arrival time from which every mapping of a stream must start. A mapping that started later
 * than the one it replaces would skip records, so a time that has passed never moves forward.
 *
 * Until the table has read the stream, an earlier time replaces the stored one, so that a wrong time can be corrected
 * after a failed deploy. From then on the stored time stays; with none, or one in the future, it becomes 0.
 */
export async function pinStart(table: Table, stream: string, requestedMs: number): Promise<number> {
  const alreadyRead = (await listProgress(table, streamIdOf(stream))).length > 0;
  const startMs = alreadyRead ? 0 : requestedMs;
  const latestKeptMs = alreadyRead ? Date.now() : Math.min(requestedMs, Date.now());
  const pin = new Update().set('_startMs', numeric(startMs)).requireIfPresent('_startMs', '>', numeric(latestKeptMs));
  if (await tryUpdate(table, addressOf(stream), pin)) return startMs;
  return (await readStart(table, stream)) ?? startMs;
}

export async function readStart(table: Table, stream: string): Promise<number | undefined> {
  return (await getDocument(table, addressOf(stream)))?._startMs;
}
