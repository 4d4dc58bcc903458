import type { States } from '../../core/aggregates/cell.js';
import type { Key, StoredJob } from '../../core/jobs/job.js';
import { keyedPane } from '../../core/results/groups.js';
import { mergeSorted, range } from '../../core/support/iterate.js';
import type { Slice } from '../../core/windows/slices.js';
import { keyOfItem, paneStartAt, sortKeyOf, withStripe } from './address.js';
import { readStates } from './cells.js';
import { DUE_INDEX } from './schema.js';
import { type Address, addressOf, type Item, type Table } from './table.js';

/** The generation of the job that wrote the item. */
export const GENERATION = '_g';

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
export function sortKeysOf(job: StoredJob, { fromMs, toMs }: PaneRange): Item {
  return { ':from': { S: sortKeyOf(job, fromMs) }, ':to': { S: sortKeyOf(job, Math.max(fromMs, toMs)) } };
}

/** One key's panes from all its stripes, in order of start, read consistently and only as far as they are wanted. */
export function readPanes(table: Table, job: StoredJob, partition: string, panes: PaneRange): AsyncGenerator<Pane> {
  async function* readStripe(stripe: number): AsyncGenerator<Pane> {
    const items = table.query({
      KeyConditionExpression: 'pk = :pk AND sk BETWEEN :from AND :to',
      ExpressionAttributeValues: { ':pk': { S: withStripe(partition, stripe) }, ...sortKeysOf(job, panes) },
      ScanIndexForward: !panes.backwards,
      ConsistentRead: true,
      Limit: FIRST_PAGE,
    });
    for await (const item of items) if (generationOf(item) === job.generation) yield paneOf(job, item);
  }
  const direction = panes.backwards ? -1 : 1;
  return mergeSorted(range(job.stripes).map(readStripe), (a, b) => direction * (a.startMs - b.startMs));
}
