import pMap from 'p-map';
import { mergeStates } from '../../core/aggregates/cell.js';
import type { Key } from '../../core/jobs/key.js';
import type { Group } from '../../core/jobs/results.js';
import { resultOf, rowsOf } from '../../core/results/result.js';
import { groupBy, range, slices } from '../../core/support/iterate.js';
import { withoutStripe } from '../store/address.js';
import { type Pane, readPanesAt } from '../store/pane.js';
import { BUCKETS } from '../store/schema.js';
import { type Address, READ_BATCH, type Table } from '../store/table.js';
import { listsOfPanes } from '../store/window-index.js';
import { type FoundKeys, hasPoints, keptRange } from './first-keys.js';
import { MAX_KEYS, type Plot, valueIn } from './plot.js';
import type { ReadLimit } from './read-limit.js';

/** Listing a pane's keys takes a query for each bucket, so a longer range is sampled. */
const MAX_SAMPLED_PANES = 60;
const MAX_RANKED_ITEMS = 5000;
const PANES_AT_ONCE = 3;

export interface RankedKeys extends FoundKeys {
  /** Whether every pane of the range was listed. If not, there may be other keys. */
  readonly coversRange: boolean;
}

/** The keys whose value is highest over the graph's range, or over a sample of its panes. The index lists them. */
export async function highestKeys(limit: ReadLimit, plot: Plot): Promise<RankedKeys> {
  const { startsMs, isSample } = panesToList(plot);
  const panes: Pane[] = [];
  const allowance = { items: MAX_RANKED_ITEMS };
  const readPane = async (startMs: number): Promise<void> => {
    if (allowance.items < 0) return;
    panes.push(...((await limit.attempt(() => everyKeyAt(limit.table, plot, startMs, allowance))) ?? []));
  };
  await pMap(startsMs, readPane, { concurrency: PANES_AT_ONCE });
  const ranked = mergedByKey(plot, panes)
    .map((group) => ({ key: group.key, height: heightOf(plot, group), rows: rowsOf(group) }))
    .sort((a, b) => b.height - a.height || b.rows - a.rows)
    .map(({ key }) => key);
  return {
    keys: plot.job.results.canRetract ? await firstWithPoints(limit, plot, ranked) : ranked.slice(0, MAX_KEYS),
    isPartial: limit.isReached || allowance.items < 0,
    coversRange: !isSample && startsMs.every((startMs) => startMs >= (plot.definition.indexedFromMs ?? Infinity)),
  };
}

/** A key can pass HAVING over the whole range and in none of its periods. One that was not checked in time is kept. */
async function firstWithPoints(limit: ReadLimit, plot: Plot, ranked: readonly Key[]): Promise<Key[]> {
  const keys: Key[] = [];
  for (const batch of slices(ranked, MAX_KEYS)) {
    if (keys.length >= MAX_KEYS) break;
    const isDrawn = await pMap(batch, (key) => limit.attempt(() => hasPoints(limit.table, plot, key)));
    keys.push(...batch.filter((_, index) => isDrawn[index] !== false));
  }
  return keys.slice(0, MAX_KEYS);
}

/** The starts of the range's panes, newest first. Of too many, it gives an evenly spread sample. */
function panesToList(plot: Plot): { startsMs: number[]; isSample: boolean } {
  const { windowing } = plot.job;
  const { fromMs, toMs } = keptRange(plot);
  if (!windowing.hasTime) return { startsMs: [], isSample: false };
  const { grid } = windowing;
  const [first, end] = [grid.indexOf(fromMs), grid.indexOf(toMs)];
  const isSample = end - first > MAX_SAMPLED_PANES;
  // A range often runs on past the present, where nothing is yet.
  const last = isSample ? Math.min(end - 1, Math.max(first, grid.indexOf(Date.now()))) : end - 1;
  const stride = Math.max(1, (last - first + 1) / MAX_SAMPLED_PANES);
  const count = Math.min(last - first + 1, MAX_SAMPLED_PANES);
  return { startsMs: range(count).map((index) => grid.startOf(last - Math.floor(index * stride))), isSample };
}

async function everyKeyAt(table: Table, { job }: Plot, startMs: number, allowance: { items: number }): Promise<Pane[]> {
  const addresses: Address[] = [];
  await pMap(range(BUCKETS), async (bucket) => {
    const [list = []] = listsOfPanes(table, job, { fromMs: startMs, toMs: startMs }, bucket);
    for await (const address of list) {
      if (--allowance.items < 0) return;
      addresses.push(address);
    }
  });
  return (await pMap(slices(addresses, READ_BATCH), (batch) => readPanesAt(table, job, batch, false))).flat();
}

function mergedByKey({ job, periods }: Plot, panes: readonly Pane[]): Group[] {
  const { grid } = periods.windowing;
  const span = { startMs: grid.startOf(0), endMs: grid.startOf(periods.count) };
  return [...groupBy(panes, ({ address }) => withoutStripe(address.pk)).values()].map((ofKey) => ({
    key: ofKey[0].key,
    span,
    states: ofKey.map(({ state }) => state).reduce((a, b) => mergeStates(job.cells, a, b)),
  }));
}

/** Keys with no number come last, by their rows. Exact distinct counts are 0 here, so they too go by rows. */
function heightOf({ job, value }: Plot, group: Group): number {
  const result = resultOf(job, group);
  const height = result && valueIn(result, value);
  return typeof height === 'number' ? height : -Number.MAX_VALUE;
}
