import type { StoredJob } from '../../core/jobs/job.js';
import type { Range } from '../../core/support/ranges.js';
import { paneStartOf, type Span } from '../../core/windows/windowing.js';
import { jobItemAddress } from '../store/address.js';
import { GENERATION } from '../store/pane.js';
import { putAll } from '../store/put-all.js';
import { TTL_ATTRIBUTE } from '../store/schema.js';
import { type Address, addressOf, keyOf, type Table } from '../store/table.js';
import { timeToLiveOf } from '../store/time-to-live.js';
import { numeric } from '../store/update.js';

/** Sent notes say which windows of a key have been sent, where a result can stop qualifying and then has to be retracted. */

/** Makes every window's number positive, so that numbers sort as text. */
const OFFSET = 2 ** 50;

export function sentAddress(job: StoredJob, partition: string, number: number): Address {
  return jobItemAddress(`_sent#${partition}`, job, (number + OFFSET).toString(36).padStart(10, '0'));
}

/** When an item about a window may be deleted, in epoch seconds. Infinity if never. */
export function timeToLiveOfWindow(job: StoredJob, { endMs }: Span): number {
  return endMs === Infinity ? Infinity : timeToLiveOf(job, paneStartOf(job.windowing, endMs - 1));
}

export async function readSentNotes(
  table: Table,
  job: StoredJob,
  partition: string,
  [first, last]: Range,
): Promise<number[]> {
  const [from, to] = [sentAddress(job, partition, first), sentAddress(job, partition, last)];
  const items = table.query({
    KeyConditionExpression: 'pk = :pk AND sk BETWEEN :from AND :to',
    ExpressionAttributeValues: { ':pk': { S: from.pk }, ':from': { S: from.sk }, ':to': { S: to.sk } },
    ConsistentRead: true,
  });
  const numbers: number[] = [];
  for await (const item of items) numbers.push(Number.parseInt(addressOf(item).sk.slice(-10), 36) - OFFSET);
  return numbers;
}

export function writeSentNotes(
  table: Table,
  job: StoredJob,
  partition: string,
  windows: readonly { readonly number: number; readonly span: Span }[],
): Promise<void> {
  const items = windows.map(({ number, span }) => {
    const seconds = timeToLiveOfWindow(job, span);
    return {
      ...keyOf(sentAddress(job, partition, number)),
      [GENERATION]: numeric(job.generation),
      ...(seconds < Infinity && { [TTL_ATTRIBUTE]: numeric(seconds) }),
    };
  });
  return putAll(table, items);
}
