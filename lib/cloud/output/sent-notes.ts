import type { StoredJob } from '../../core/jobs/job.js';
import type { Range } from '../../core/support/ranges.js';
import { paneStartOf, type Span } from '../../core/windows/windowing.js';
import { jobItemAddress, numberAtEndOf, sortableNumber } from '../store/address.js';
import { ownedBy, putAll } from '../store/documents.js';
import { timeToLiveOf } from '../store/pane.js';
import { type Address, addressOf, type Table } from '../store/table.js';

/** Sent notes say which windows of a key have been sent, where a result can stop qualifying and then has to be retracted. */

export function sentAddress(job: StoredJob, partition: string, number: number): Address {
  return jobItemAddress(`_sent#${partition}`, job, sortableNumber(number));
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
  const items = table.queryBetween(sentAddress(job, partition, first), sentAddress(job, partition, last));
  const numbers: number[] = [];
  for await (const item of items) numbers.push(numberAtEndOf(addressOf(item)));
  return numbers;
}

export function writeSentNotes(
  table: Table,
  job: StoredJob,
  partition: string,
  windows: readonly { readonly number: number; readonly span: Span }[],
): Promise<void> {
  const items = windows.map(({ number, span }) => ({
    ...sentAddress(job, partition, number),
    ...ownedBy(job, timeToLiveOfWindow(job, span)),
  }));
  return putAll(table, items);
}
