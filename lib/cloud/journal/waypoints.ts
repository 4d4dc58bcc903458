import { DAY_MS } from '../../core/time/duration.js';
import { jobItemAddress } from '../store/address.js';
import { expiresAfter } from '../store/documents.js';
import { GENERATION, TTL_ATTRIBUTE } from '../store/schema.js';
import type { Address } from '../store/table.js';
import { numeric, tryUpdate, Update } from '../store/update.js';
import type { Head, JournalId } from './heads.js';

/**
 * Each segment names the one before it, so a source's chain can only be followed backwards. A waypoint keeps the id of
 * every thousandth segment. To take the oldest segments of a long backlog, a seal starts from the nearest waypoint, and
 * need not list everything up to the head.
 */

/** As many names as S3 lists in one request. */
const WAYPOINT_EVERY = 1000;
/** Longer than segments are kept. */
const KEPT_MS = 40 * DAY_MS;

/** A segment that is known to be in its source's chain. */
export type Waypoint = Pick<Head, 'number' | 'id'>;

function addressOf({ job, lane }: JournalId, source: string, number: number): Address {
  return jobItemAddress(`_waypoint#${lane.id}#${job.name}`, job, source, number);
}

/** Must be called before the head moves on. It writes only if the head's last segment is an unflushed thousandth. */
export async function keepWaypoint(journal: JournalId, { source, number, id, flushed }: Head): Promise<void> {
  if (number % WAYPOINT_EVERY !== 0 || number <= flushed) return;
  const update = new Update()
    .set('_id', { S: id })
    .set(GENERATION, numeric(journal.job.generation))
    .set(TTL_ATTRIBUTE, numeric(expiresAfter(KEPT_MS)));
  await tryUpdate(journal.table, addressOf(journal, source, number), update);
}

/** The first waypoint at or after the segment with this number, or else the head itself. */
export async function waypointFrom(journal: JournalId, head: Head, segmentNumber: number): Promise<Waypoint> {
  const number = Math.ceil(segmentNumber / WAYPOINT_EVERY) * WAYPOINT_EVERY;
  if (number >= head.number) return head;
  const id = (await journal.table.get(addressOf(journal, head.source, number)))?._id?.S;
  return id ? { number, id } : head;
}
