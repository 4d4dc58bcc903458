import { stateOf } from '../../core/aggregates/cell.js';
import { ROWS, type StoredJob } from '../../core/jobs/job.js';
import { bucketOf } from '../../core/support/hash.js';
import { mergeSorted, range } from '../../core/support/iterate.js';
import { FIRST_RELEASE_ATTRIBUTES } from '../../first-release/items.js';
import type { Pane } from './pane.js';
import { BUCKETS, DUE_INDEX, GENERATION } from './schema.js';
import { queryIndex } from './setup.js';
import { type Address, addressOf, type Table } from './table.js';
import { numeric, tryUpdate, Update } from './update.js';

/** The `due` index lists what the emitter has yet to look at, by the time from which that is worth doing. */

const DUE_PARTITION = DUE_INDEX.partitionKey.name;
const DUE = DUE_INDEX.sortKey.name;

const FIRST_PAGE = 250;

/** Cursors are listed apart from panes, since release 0.1 takes every entry that it finds for a pane. */
export type DueKind = 'pane' | 'cursor';

export interface DueEntry extends Address {
  readonly kind: DueKind;
  readonly dueMs: number;
}

function indexPartition(job: StoredJob, kind: DueKind, bucket: number): string {
  return `${job.generation}#${bucket}${kind === 'cursor' ? '#cursor' : ''}`;
}

/** The attributes that put an item in the index. */
export function dueAttributes(
  job: StoredJob,
  kind: DueKind,
  partition: string,
  dueMs: number,
): { [DUE_PARTITION]: string; [DUE]: number } {
  return { [DUE_PARTITION]: indexPartition(job, kind, bucketOf(partition, BUCKETS)), [DUE]: dueMs };
}

/** Makes a write leave its pane pending. Later writes never postpone the due time, nor cost another index write. */
export function markPending(update: Update, job: StoredJob, partition: string, dueMs: number): void {
  update.set(DUE_PARTITION, { S: indexPartition(job, 'pane', bucketOf(partition, BUCKETS)) });
  update.setIfMissing(DUE, numeric(dueMs));
  for (const attribute of FIRST_RELEASE_ATTRIBUTES) update.remove(attribute);
}

/** Earliest first. An index lags its table, so these only say where to look. */
export function dueEntries(
  table: Table,
  job: StoredJob,
  kinds: readonly DueKind[],
  closedMs: number,
): AsyncGenerator<DueEntry> {
  const isBounded = closedMs < Infinity;
  async function* readBucket(kind: DueKind, bucket: number): AsyncGenerator<DueEntry> {
    const items = queryIndex(table, DUE_INDEX, {
      KeyConditionExpression: isBounded ? '#p = :p AND #s <= :s' : '#p = :p',
      ExpressionAttributeNames: { '#p': DUE_PARTITION, ...(isBounded && { '#s': DUE }) },
      ExpressionAttributeValues: {
        ':p': { S: indexPartition(job, kind, bucket) },
        ...(isBounded && { ':s': numeric(closedMs) }),
      },
      Limit: FIRST_PAGE,
    });
    for await (const item of items) yield { ...addressOf(item), kind, dueMs: Number(item[DUE]?.N) };
  }
  const buckets = kinds.flatMap((kind) => range(BUCKETS).map((bucket) => readBucket(kind, bucket)));
  return mergeSorted(buckets, (a, b) => a.dueMs - b.dueMs);
}

/** Takes a pane out of the index. False if a row has reached it since it was read, so that it has to stay pending. */
export function acknowledge(table: Table, job: StoredJob, pane: Pane): Promise<boolean> {
  const update = new Update()
    .require(GENERATION, '=', numeric(job.generation))
    .require(ROWS.attribute, '=', numeric(stateOf(pane.state, ROWS)));
  for (const attribute of [DUE_PARTITION, DUE, ...FIRST_RELEASE_ATTRIBUTES]) update.remove(attribute);
  return tryUpdate(table, pane.address, update);
}

/** Gives a pending pane another due time, unless someone has since acknowledged or moved it. */
export async function reschedule(table: Table, job: StoredJob, pane: Pane, dueMs: number): Promise<void> {
  const update = new Update()
    .require(GENERATION, '=', numeric(job.generation))
    .require(DUE, '=', numeric(pane.dueMs ?? 0))
    .set(DUE, numeric(dueMs));
  await tryUpdate(table, pane.address, update);
}
