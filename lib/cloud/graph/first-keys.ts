import pMap from 'p-map';
import type { Key } from '../../core/jobs/key.js';
import { jumpingScan } from '../read/all-keys.js';
import { queryRolledUp } from '../read/query.js';
import { firstKeptPane } from '../read/roll-up.js';
import { keyOfItem, partitionOf } from '../store/address.js';
import { generationOf, readPanes } from '../store/pane.js';
import { addressOf, type Item, type Table } from '../store/table.js';
import { MAX_KEYS, type Plot } from './plot.js';
import type { ReadLimit } from './read-limit.js';

const SCAN = { pages: 100, pageItems: 20 };

/** The keys to draw. */
export interface FoundKeys {
  readonly keys: readonly Key[];
  /** Whether the search stopped at a limit, so that keys may be missing. */
  readonly isPartial: boolean;
}

/** Scans a little of the table for keys that have points on the graph. */
export async function firstKeys(limit: ReadLimit, plot: Plot): Promise<FoundKeys> {
  const keys: Key[] = [];
  const isDone = await limit.attempt(async () => {
    const seen = new Set<string>();
    for await (const { items, isLast } of jumpingScan(limit.table, SCAN)) {
      const met = newKeysIn(items, plot, seen);
      const isDrawn = await pMap(met, (key) => hasPoints(limit.table, plot, key));
      keys.push(...met.filter((_, index) => isDrawn[index]));
      if (isLast || keys.length >= MAX_KEYS) return true;
    }
    return false;
  });
  return { keys: keys.slice(0, MAX_KEYS), isPartial: !isDone };
}

function newKeysIn(items: readonly Item[], { job }: Plot, seen: Set<string>): Key[] {
  const keys: Key[] = [];
  for (const item of items) {
    if (!addressOf(item).pk.startsWith(`${job.name}#`) || generationOf(item) !== job.generation) continue;
    const key = keyOfItem(item);
    if (!seen.has(JSON.stringify(key))) keys.push(key);
    seen.add(JSON.stringify(key));
  }
  return keys;
}

/** The part of a graph's range that has not expired. Expired panes stay in the table for days, and are not drawn. */
export function keptRange({ job, periods }: Plot): { readonly fromMs: number; readonly toMs: number } {
  const { grid } = periods.windowing;
  const toMs = grid.startOf(periods.count);
  const oldestMs = Math.max(grid.startOf(0), Date.now() - job.retentionMs);
  const startMs = Math.min(grid.startOf(grid.indexOf(oldestMs)), toMs);
  return { fromMs: firstKeptPane(job, [{ span: { startMs, endMs: toMs } }]), toMs };
}

/** Whether a key would have a line on the graph. It reads no further than the key's first point. */
export async function hasPoints(table: Table, plot: Plot, key: Key): Promise<boolean> {
  const { job, definition, periods } = plot;
  const { fromMs, toMs } = keptRange(plot);
  if (fromMs >= toMs) return false;
  const { grid } = periods.windowing;
  const query = { key, from: new Date(grid.startOf(grid.indexOf(fromMs))), to: new Date(toMs) };
  // With HAVING, a key can have panes and still no point.
  const found = job.results.canRetract
    ? queryRolledUp(table, job, definition, query, periods.windowing)
    : readPanes(table, job, partitionOf(job.name, key), { fromMs, toMs: toMs - 1 });
  return !(await found.next()).done;
}
