import type { StoredJob } from '../../core/jobs/job.js';
import { boundedUnion, type Range } from '../../core/support/ranges.js';
import { jobItemAddress } from '../store/address.js';
import { ownedBy } from '../store/documents.js';
import { dueAttributes } from '../store/due-index.js';
import type { Address, Table } from '../store/table.js';
import { deleteVersioned, readVersioned, type Versioned, writeVersioned } from '../store/versioned.js';

const PREFIX = '_cursor#';

/** Keeps the item to a few kilobytes. Past it, the windows between two ranges are emitted again. */
const MAX_RANGES = 200;

/** The windows of one key that have yet to be emitted. The item exists only while there are some. */
export interface Cursor {
  /** Window numbers; for sessions, pane numbers. */
  readonly ranges: readonly Range[];
  /** The number to go on from. Lower ones wait until the higher are sent, so late rows cannot restart a long run. */
  readonly next: number;
  readonly dueMs: number;
}

function addressOf(job: StoredJob, partition: string): Address {
  return jobItemAddress(PREFIX + partition, job);
}

export function partitionOfCursor({ pk }: Address): string {
  return pk.slice(PREFIX.length);
}

export function readCursor(table: Table, job: StoredJob, partition: string): Promise<Versioned<Cursor> | undefined> {
  return readVersioned(table, addressOf(job, partition));
}

/** False if another emitter has changed the cursor since `seen` was read. */
export async function writeCursor(
  table: Table,
  job: StoredJob,
  partition: string,
  seen: Versioned<Cursor> | undefined,
  cursor: Cursor,
): Promise<boolean> {
  const address = addressOf(job, partition);
  if (cursor.ranges.length === 0) return !seen || deleteVersioned(table, address, seen.version);
  const contents = { ...cursor, ranges: boundedUnion(cursor.ranges, MAX_RANGES) };
  const attributes = { ...ownedBy(job), ...dueAttributes(job, 'cursor', partition, cursor.dueMs) };
  return (await writeVersioned(table, address, seen?.version, contents, attributes)) !== undefined;
}
