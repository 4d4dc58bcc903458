import pMap from 'p-map';
import type { Key } from '../../core/jobs/key.js';
import { jumpingScan } from '../read/jumping-scan.js';
import { keyOfItem } from '../store/address.js';
import { generationOf } from '../store/pane.js';
import { addressOf, type Item } from '../store/table.js';
import { hasPoints } from './has-points.js';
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
