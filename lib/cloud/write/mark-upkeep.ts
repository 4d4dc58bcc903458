import { LRUCache } from 'lru-cache';
import type { StoredJob } from '../../core/jobs/job.js';
import { DELETION_MS } from '../../core/jobs/retention.js';
import { MARKS_PER_ITEM, stripesAdvice } from '../../core/properties/stripes.js';
import { isCovered } from '../../core/records/shard.js';
import { messageOf } from '../../core/support/errors.js';
import { slices } from '../../core/support/iterate.js';
import { HOUR_MS } from '../../core/time/duration.js';
import { markedLanes, markName, readMark } from '../store/marks.js';
import { type LastAdvance, readLastAdvances } from '../store/progress.js';
import { addressOf, type Item, READ_BATCH, type Table } from '../store/table.js';
import { tryUpdate, Update } from '../store/update.js';
import type { Telemetry } from '../telemetry/telemetry.js';

/** As many conditions as fit in an expression with room to spare. */
const MARKS_PER_WRITE = 100;
const REMEMBERED_SHARDS = 20_000;

/** Drops the marks of shards that have been idle for longer than the replay horizon, such as closed ones. */
export class MarkSweeper {
  /** For each shard, the soonest that its marks could go. Being wrong only delays a sweep. */
  private readonly notBeforeMs = new LRUCache<string, number>({ max: REMEMBERED_SHARDS });
  /** Lookups in flight, which concurrent sweeps share. */
  private readonly lookups = new Map<string, Promise<string | undefined>>();

  constructor(private readonly table: Table) {}

  /** Gives how many of the item's marks may go. One call drops up to `MARKS_PER_WRITE` of them. */
  async sweep(item: Item): Promise<number> {
    const candidates = markedLanes(item).filter((id) => (this.notBeforeMs.get(id) ?? 0) <= Date.now());
    const cutoffs = await this.cutoffsOf(candidates);
    const stale = candidates.filter((id, index) => isCovered(readMark(item, id) ?? '', cutoffs[index]));
    if (stale.length === 0) return 0;

    const update = new Update();
    for (const name of stale.slice(0, MARKS_PER_WRITE).map(markName))
      update.remove(name).requireUnchanged(name, item[name]);
    await tryUpdate(this.table, addressOf(item), update);
    return stale.length;
  }

  /** For each shard that has been idle for long enough, the position up to which no record can reach an item again. */
  private cutoffsOf(shardIds: readonly string[]): Promise<(string | undefined)[]> {
    const unasked = shardIds.filter((id) => !this.lookups.has(id));
    for (const ids of slices(unasked, READ_BATCH)) {
      const reading = readLastAdvances(this.table, ids);
      for (const id of ids) {
        const lookup = reading.then((advances) => this.noteAdvance(id, advances.get(id)));
        const forgotten = lookup.finally(() => this.lookups.delete(id));
        this.lookups.set(id, forgotten);
      }
    }
    return Promise.all(shardIds.map((id) => this.lookups.get(id)));
  }

  /** Remembers when to ask about the shard again, and gives its cutoff. */
  private noteAdvance(shardId: string, advance: LastAdvance | undefined): string | undefined {
    const removableMs = advance ? advance.updatedMs + DELETION_MS : Date.now() + HOUR_MS;
    this.notBeforeMs.set(shardId, removableMs);
    return removableMs <= Date.now() ? advance?.applied : undefined;
  }
}

/** Fewer marks than this cost nothing, as they fit in the item's first kilobyte. */
const WORTH_SWEEPING = 8;

/** Keeps items small: drops marks that are no longer needed, and says when the live ones call for stripes. */
export class MarkUpkeep {
  private readonly sweepers = new WeakMap<Table, MarkSweeper>();
  private readonly advised = new Set<string>();

  constructor(private readonly telemetry: Telemetry) {}

  /** Never fails: the rows are in, and the next write to the item tries again. */
  async after(table: Table, job: StoredJob, item: Item): Promise<void> {
    const marks = markedLanes(item).length;
    if (marks <= WORTH_SWEEPING) return;
    const sweeper = this.sweepers.get(table) ?? new MarkSweeper(table);
    this.sweepers.set(table, sweeper);
    try {
      const live = marks - (await sweeper.sweep(item));
      if (live <= MARKS_PER_ITEM || this.advised.has(job.name)) return;
      this.advised.add(job.name);
      const advice = stripesAdvice(job, live * job.stripes);
      if (advice) this.telemetry.warn(advice);
    } catch (error) {
      this.telemetry.warn('Old marks could not be dropped this time', { job: job.name, cause: messageOf(error) });
    }
  }
}
