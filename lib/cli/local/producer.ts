import { setTimeout as sleep } from 'node:timers/promises';
import { UNLIMITED } from '../../cloud/aws/budget.js';
import type { Stream } from '../../cloud/aws/kinesis.js';
import { type Outgoing, putRecords } from '../../cloud/aws/put-records.js';
import type { SendOptions } from '../../cloud/aws/send-batches.js';
import { SECOND_MS } from '../../core/time/duration.js';

const PAGE_RECORDS = 5000;
const PAGE_BYTES = 16 * 1024 * 1024;
const TICK_MS = 100;

/** Sends every record, in order as far as `PutRecords` keeps it, or throws. */
export async function produce<T extends Outgoing>(
  stream: Stream,
  records: readonly T[],
  onTooLarge?: SendOptions<T>['onRefused'],
): Promise<void> {
  const stop = await putRecords(stream, records, { budget: UNLIMITED, concurrency: 1, onRefused: onTooLarge });
  if (stop) throw stop.error;
}

/**
 * Groups records into pages of limited size, at no more than `rate` records a second. When records come slowly, a
 * partial page is yielded, so that a live pipe does not have to fill a whole one.
 */
export async function* paced<T extends Outgoing>(
  records: AsyncIterable<T> | Iterable<T>,
  rate: number = Infinity,
): AsyncGenerator<T[]> {
  const startMs = Date.now();
  const maxRecords = Math.min(PAGE_RECORDS, Math.ceil((rate * TICK_MS) / SECOND_MS));
  let page: T[] = [];
  let bytes = 0;
  let count = 0;
  let pageStartMs = startMs;
  for await (const record of records) {
    bytes += record.data.length;
    if (page.push(record) < maxRecords && bytes < PAGE_BYTES && Date.now() - pageStartMs < SECOND_MS) continue;
    yield page;
    count += page.length;
    page = [];
    bytes = 0;
    await sleep(Math.max(0, startMs + (count * SECOND_MS) / rate - Date.now()));
    pageStartMs = Date.now();
  }
  if (page.length > 0) yield page;
}
