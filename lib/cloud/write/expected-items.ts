import { LRUCache } from 'lru-cache';
import type { PaneDelta } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isCovered } from '../../core/records/shard.js';
import { slices } from '../../core/support/iterate.js';
import { dependsOnItem } from '../store/cells.js';
import { markedLanes, readMark } from '../store/marks.js';
import { generationOf } from '../store/pane.js';
import { addressOfDelta } from '../store/pane-update.js';
import { type Address, type Item, idOf, READ_BATCH, type Table } from '../store/table.js';

const CACHE_BYTES = 24 * 1024 * 1024;
/** Roughly what an attribute takes in memory, besides its value. */
const ATTRIBUTE_BYTES = 200;

/** Items as a container last saw them. They only choose which write to try first. */
export type ItemCache = LRUCache<string, Item>;

/** About how many items of this size a container's cache holds. */
export function itemsCached(attributes: number, bytes: number): number {
  return CACHE_BYTES / (attributes * ATTRIBUTE_BYTES + bytes);
}

export function createItemCache(): ItemCache {
  const sizeCalculation = (item: Item): number =>
    Object.values(item).reduce(
      (bytes, { S, B }) => bytes + ATTRIBUTE_BYTES + 2 * (S?.length ?? 0) + (B?.length ?? 0),
      1,
    );
  return new LRUCache({ maxSize: CACHE_BYTES, sizeCalculation });
}

export interface Expectations {
  readonly cache: ItemCache | undefined;
  /** Positions up to here have been tried before, so their rows may well be in their items. */
  readonly tried: string | undefined;
  /** A pane that is probably new is written without a read. */
  readonly isProbablyNew?: (delta: PaneDelta) => boolean;
}

export interface ExpectedItem {
  readonly address: Address;
  readonly expected: Item | undefined;
}

type Delta = PaneDelta<StoredJob>;

/** Says what each delta's item probably holds: from the cache, or by reading a page of items when the first is wanted. */
export class ExpectedItems {
  private readonly pageOf = new Map<Delta, readonly Delta[]>();
  private readonly reads = new Map<readonly Delta[], Promise<Map<Delta, ExpectedItem>>>();

  constructor(
    private readonly table: Table,
    deltas: readonly Delta[],
    private readonly expectations: Expectations,
  ) {
    for (const page of slices(deltas, READ_BATCH)) for (const delta of page) this.pageOf.set(delta, page);
  }

  /** A second call for a delta follows a write that may have landed, so it reads the item again. */
  async take(delta: Delta): Promise<ExpectedItem> {
    const page = this.pageOf.get(delta);
    this.pageOf.delete(delta);
    if (page && !this.reads.has(page)) this.reads.set(page, this.read(page));
    const items = page && (await this.reads.get(page));
    const found = items?.get(delta);
    items?.delete(delta);
    if (found) return found;
    const address = addressOfDelta(delta);
    return { address, expected: await this.table.get(address) };
  }

  private async read(page: readonly Delta[]): Promise<Map<Delta, ExpectedItem>> {
    const known = page.map((delta) => {
      const address = addressOfDelta(delta);
      const cached = this.expectations.cache?.get(idOf(address));
      return { delta, address, cached, isRead: this.isWorthReading(delta, cached) };
    });
    const read = await this.table.getAll(known.filter(({ isRead }) => isRead).map(({ address }) => address));
    return new Map(
      known.map(({ delta, address, cached, isRead }) => [
        delta,
        { address, expected: isRead ? read.get(idOf(address)) : cached },
      ]),
    );
  }

  /** A read costs a fraction of a write that fails. And only a read, never the cache, may say that rows are in. */
  private isWorthReading(delta: Delta, cached: Item | undefined): boolean {
    const { job, lane, firstPosition } = delta;
    if (isCovered(firstPosition, this.expectations.tried)) return true;
    if (!cached) return job.cells.some(dependsOnItem) && !this.expectations.isProbablyNew?.(delta);
    if (generationOf(cached) !== job.generation || isCovered(firstPosition, readMark(cached, lane.id))) return true;
    // A sketch that other lanes feed has most likely changed.
    return job.cells.some(({ kind }) => kind === 'blob') && markedLanes(cached).length > 1;
  }
}
