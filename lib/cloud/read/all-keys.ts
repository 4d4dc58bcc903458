import { ScanCommand } from '@aws-sdk/client-dynamodb';
import { marshall } from '@aws-sdk/util-dynamodb';
import { pMapIterable } from 'p-map';
import type { StoredJob } from '../../core/jobs/job.js';
import { collect, flatten, range } from '../../core/support/iterate.js';
import { withoutStripe } from '../store/address.js';
import { type Pane, type PaneRange, paneOf, readPanes, sortKeysOf } from '../store/pane.js';
import { BUCKETS, GENERATION } from '../store/schema.js';
import { addressOf, type Item, keyOf, scan, type Table } from '../store/table.js';
import { blocksOf, listsOfPanes } from '../store/window-index.js';

/** Two ways to find every key of a job. Both give each key's panes together and in order. */

const KEYS_AT_ONCE = 16;
const LISTS_AT_ONCE = 8;

/** Each block of the index is `BUCKETS` queries, so for a long range the index is no longer the cheap way. */
const MAX_INDEXED_BLOCKS = 1000;

export function mostIndexedPanes({ indexBlock }: StoredJob): number {
  return MAX_INDEXED_BLOCKS * indexBlock;
}

/** Whether a range is short enough to ask the index about. */
export function suitsIndex(job: StoredJob, panes: PaneRange): boolean {
  if (!job.windowing.hasTime) return true;
  if (!Number.isFinite(panes.toMs - panes.fromMs)) return false;
  const [first, last] = blocksOf(job, panes);
  return last - first < MAX_INDEXED_BLOCKS;
}

/** Reads `panes` for each key that the index has in `listedIn`. Holds one bucket's keys at a time. */
export async function* panesByIndex(
  table: Table,
  job: StoredJob,
  listedIn: PaneRange,
  panes: PaneRange,
): AsyncGenerator<Pane> {
  async function* partitions(): AsyncGenerator<string> {
    for (const bucket of range(BUCKETS)) {
      const seen = new Set<string>();
      const lists = listsOfPanes(table, job, listedIn, bucket);
      for await (const listed of pMapIterable(lists, collect, { concurrency: LISTS_AT_ONCE })) {
        for (const { pk } of listed) {
          const partition = withoutStripe(pk);
          if (!seen.has(partition)) yield partition;
          seen.add(partition);
        }
      }
    }
  }
  // Only each key's first page is fetched ahead.
  const begin = async (partition: string): Promise<[IteratorResult<Pane>, AsyncGenerator<Pane>]> => {
    const rest = readPanes(table, job, partition, panes);
    return [await rest.next(), rest];
  };
  for await (const [first, rest] of pMapIterable(partitions(), begin, { concurrency: KEYS_AT_ONCE })) {
    if (!first.done) yield first.value;
    yield* rest;
  }
}

/** A scan gives the items of one partition key together, in order of sort key. */
export function scanItems(table: Table, job: StoredJob, panes: PaneRange): AsyncGenerator<Item> {
  const [from, to] = sortKeysOf(job, panes);
  const pages = scan(table, {
    FilterExpression: '#g = :g AND begins_with(pk, :job) AND sk BETWEEN :from AND :to',
    ExpressionAttributeNames: { '#g': GENERATION },
    ExpressionAttributeValues: marshall({ ':g': job.generation, ':job': job.name, ':from': from, ':to': to }),
  });
  return flatten(pages);
}

export async function* panesByScan(table: Table, job: StoredJob, panes: PaneRange): AsyncGenerator<Pane> {
  const stripedKeys = new Set<string>();
  for await (const item of scanItems(table, job, panes)) {
    const pane = paneOf(job, item);
    if (job.stripes === 1) {
      yield pane;
      continue;
    }
    // A key's stripes lie apart, so they are fetched when the first is met.
    const partition = withoutStripe(pane.address.pk);
    if (!stripedKeys.has(partition)) yield* readPanes(table, job, partition, panes);
    stripedKeys.add(partition);
  }
}

/** Sorts after every sort key, so a scan that starts after it goes on with the next partition key. */
const LAST_SORT_KEY = '\uffff';

/**
 * Meets many keys for few reads. A scan gives all of a key's items together, so each page starts past the key that the
 * one before ended in. `isLast` says that the table has no more.
 */
export async function* jumpingScan(
  table: Table,
  { pages, pageItems }: { readonly pages: number; readonly pageItems: number },
): AsyncGenerator<{ items: Item[]; isLast: boolean }> {
  let after: Item | undefined;
  for (let page = 0; page < pages; page++) {
    const command = new ScanCommand({ TableName: table.name, Limit: pageItems, ExclusiveStartKey: after });
    const { Items = [], LastEvaluatedKey } = await table.client.send(command);
    yield { items: Items, isLast: !LastEvaluatedKey };
    if (!LastEvaluatedKey) return;
    after = keyOf({ pk: addressOf(LastEvaluatedKey).pk, sk: LAST_SORT_KEY });
  }
}

/** Splits panes into a run for each key. A run must be read or dropped before the next is asked for. */
export async function* runsByKey(panes: AsyncIterator<Pane>): AsyncGenerator<AsyncGenerator<Pane>> {
  let next = await panes.next();
  async function* runOf(partition: string): AsyncGenerator<Pane> {
    for (; !next.done && withoutStripe(next.value.address.pk) === partition; next = await panes.next())
      yield next.value;
  }
  while (!next.done) {
    const partition = withoutStripe(next.value.address.pk);
    yield runOf(partition);
    for await (const _unread of runOf(partition));
  }
}
