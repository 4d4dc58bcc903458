/**
 * The `window` index lists a job's panes by block of time. A block is one pane, or `indexBlock` panes. Reading one
 * takes a query for each bucket, however little it holds.
 */

import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import type { StoredJob } from '../../core/jobs/job.js';
import { bucketOf } from '../../core/support/hash.js';
import { range } from '../../core/support/iterate.js';
import type { Range } from '../../core/support/ranges.js';
import { paneStartOf } from '../../core/windows/windowing.js';
import { paneStartAt, sortKeyOf, withoutStripe } from './address.js';
import type { PaneRange } from './pane.js';
import { BUCKETS, WINDOW_INDEX } from './schema.js';
import { queryIndex } from './setup.js';
import { type Address, addressOf, type Table } from './table.js';
import type { Update } from './update.js';

/** Many blocks' lists may be read side by side. */
const FIRST_PAGE = 100;
/** The numbers of the blocks that hold a range of panes. */
export function blocksOf({ windowing, indexBlock }: StoredJob, { fromMs, toMs }: PaneRange): Range {
  const at = (timeMs: number): number => Math.floor(windowing.grid.indexOf(timeMs) / indexBlock);
  return [at(fromMs), at(toMs)];
}

function indexPartition(job: StoredJob, block: number, bucket: number): AttributeValue {
  const { windowing, indexBlock } = job;
  const startMs = windowing.grid.startOf(block);
  return { S: `${job.generation}#${indexBlock > 1 ? `block${block}` : sortKeyOf(job, startMs)}#${bucket}` };
}

function partitionOfPane(job: StoredJob, address: Address): AttributeValue {
  const startMs = paneStartAt(address);
  const [block] = blocksOf(job, { fromMs: startMs, toMs: startMs });
  return indexPartition(job, block, bucketOf(withoutStripe(address.pk), BUCKETS));
}

export function enterWindow(update: Update, job: StoredJob, address: Address): void {
  update.set(WINDOW_INDEX.partitionKey.name, partitionOfPane(job, address));
}

/** A list for each block, of one bucket's panes in a range. Each is in order of partition key, from the one after `after`. */
export function listsOfPanes(
  table: Table,
  job: StoredJob,
  panes: PaneRange,
  bucket: number,
  after?: string,
): AsyncGenerator<Address>[] {
  const [from, to] = [sortKeyOf(job, paneStartOf(job.windowing, panes.fromMs)), sortKeyOf(job, panes.toMs)];
  async function* list(block: number): AsyncGenerator<Address> {
    const bound = after === undefined ? undefined : (['>', after] as const);
    for await (const address of addressesIn(table, indexPartition(job, block, bucket), bound))
      if (address.sk >= from && address.sk <= to) yield address;
  }
  const [first, last] = blocksOf(job, panes);
  return range(last - first + 1).map((index) => list(first + index));
}

/** Whether the index shows a pane yet. */
export async function isListed(table: Table, job: StoredJob, address: Address): Promise<boolean> {
  for await (const { sk } of addressesIn(table, partitionOfPane(job, address), ['=', address.pk]))
    if (sk === address.sk) return true;
  return false;
}

async function* addressesIn(
  table: Table,
  partition: AttributeValue,
  bound: readonly [comparison: '=' | '>', pk: string] | undefined,
): AsyncGenerator<Address> {
  const items = queryIndex(table, WINDOW_INDEX, {
    KeyConditionExpression: bound ? `#p = :p AND pk ${bound[0]} :pk` : '#p = :p',
    ExpressionAttributeNames: { '#p': WINDOW_INDEX.partitionKey.name },
    ExpressionAttributeValues: { ':p': partition, ...(bound && { ':pk': { S: bound[1] } }) },
    Limit: FIRST_PAGE,
  });
  for await (const item of items) yield addressOf(item);
}
