import type { States } from '../../core/aggregates/cell.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import { DELETION_MS, storedRetentionMs } from '../../core/jobs/retention.js';
import { keyedPane } from '../../core/results/groups.js';
import { mergeSorted, range } from '../../core/support/iterate.js';
import { SECOND_MS } from '../../core/time/duration.js';
import type { Slice } from '../../core/windows/slices.js';
import { keyOfItem, paneStartAt, sortKeyOf, withStripe } from './address.js';
import { readStates } from './cells.js';
import { DUE_INDEX, GENERATION, TTL_ATTRIBUTE } from './schema.js';
import { type Address, addressOf, type Item, idOf, type Table } from './table.js';
import { numeric, type Update } from './update.js';

/** One item, as read. With stripes, several make up a pane. */
export interface Pane extends Slice<States> {
  readonly address: Address;
  readonly key: Key;
  readonly startMs: number;
  /** Set while the pane is pending: it has rows that may not have been emitted. */
  readonly dueMs: number | undefined;
}

/** Pane starts, both ends included. */
export interface PaneRange {
  readonly fromMs: number;
  readonly toMs: number;
  readonly backwards?: boolean;
}

/** A reader that follows a session may want only the next pane or two. */
const FIRST_PAGE = 16;

export function generationOf(item: Item): number {
  return Number(item[GENERATION]?.N ?? 0);
}

export function paneOf(job: StoredJob, item: Item): Pane {
  const address = addressOf(item);
  const startMs = paneStartAt(address);
  const state = readStates(job.cells, item);
  const due = item[DUE_INDEX.sortKey.name]?.N;
  return {
    address,
    ...keyedPane(keyOfItem(item), startMs, state),
    dueMs: due === undefined ? undefined : Number(due),
  };
}

/** The first and last sort key of a range. */
export function sortKeysOf(job: StoredJob, { fromMs, toMs }: PaneRange): [string, string] {
  return [sortKeyOf(job, fromMs), sortKeyOf(job, Math.max(fromMs, toMs))];
}

/** One key's panes from all its stripes, in order of start, read consistently and only as far as they are wanted. */
export function readPanes(table: Table, job: StoredJob, partition: string, panes: PaneRange): AsyncGenerator<Pane> {
  const [first, last] = sortKeysOf(job, panes);
  async function* readStripe(stripe: number): AsyncGenerator<Pane> {
    const from = { pk: withStripe(partition, stripe), sk: first };
    const items = table.queryBetween(from, { sk: last }, { ScanIndexForward: !panes.backwards, Limit: FIRST_PAGE });
    for await (const item of items) if (generationOf(item) === job.generation) yield paneOf(job, item);
  }
  const direction = panes.backwards ? -1 : 1;
  return mergeSorted(range(job.stripes).map(readStripe), (a, b) => direction * (a.startMs - b.startMs));
}

/** Those of up to `READ_BATCH` items that exist and are the job's, in order. An index that named them may be behind. */
export async function readPanesAt(
  table: Table,
  job: StoredJob,
  addresses: readonly Address[],
  isConsistent: boolean = true,
): Promise<Pane[]> {
  const items = await table.getAll(addresses, { isConsistent });
  return addresses.flatMap((address) => {
    const item = items.get(idOf(address));
    return item && generationOf(item) === job.generation ? paneOf(job, item) : [];
  });
}

/** When DynamoDB may delete a pane, in epoch seconds. Infinity if never. */
export function timeToLiveOf(job: StoredJob, paneStartMs: number): number {
  const retentionMs = storedRetentionMs(job.retention, Date.now());
  if (retentionMs === Infinity) return Infinity;
  return Math.ceil((job.windowing.endsOfPane(paneStartMs).lastMs + retentionMs + DELETION_MS) / SECOND_MS);
}

export function setTimeToLive(update: Update, job: StoredJob, paneStartMs: number): void {
  const seconds = timeToLiveOf(job, paneStartMs);
  if (seconds < Infinity) update.set(TTL_ATTRIBUTE, numeric(seconds));
  else if (job.windowing.hasTime) update.remove(TTL_ATTRIBUTE);
}
