import pMap from 'p-map';
import type { Definition } from '../../core/catalog/definition.js';
import { type Job, type StoredJob, setCellsOf } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import type { Group } from '../../core/jobs/results.js';
import { isKept } from '../../core/jobs/retention.js';
import { allResults } from '../../core/results/all-results.js';
import { groupOfPane } from '../../core/results/groups.js';
import { resultOf, rowsOf, type WindowResult } from '../../core/results/result.js';
import { collect, groupBy, slices } from '../../core/support/iterate.js';
import { firstOpenWindow } from '../../core/windows/windowing.js';
import { jumpingScan } from '../read/all-keys.js';
import { withMemberCounts } from '../read/member-counts.js';
import { queryRolledUp } from '../read/query.js';
import { groupsOfWindow, NO_KEYS_READ } from '../read/window-keys.js';
import { isItemAWindow } from '../read/windows-of-key.js';
import { generationOf, paneOf } from '../store/pane.js';
import { addressOf, type Table } from '../store/table.js';
import { ReadLimit } from './read-limit.js';

export const MAX_ROWS = 50;

/** These bound the bill for one refresh. */
const LIMITS = { calls: 2000, items: 100_000 };
const SCAN = { pages: 40, pageItems: 500 };
const SHARE_OF_TIME_FOR_KEYS = 0.6;
/** The window that is filling may have no rows yet, and with `flush` nor may the ones before it. */
const WINDOWS_LOOKED_AT = 4;

export interface CurrentValues {
  readonly results: readonly WindowResult[];
  /** Whether there are results that are not among them. */
  readonly hasMore: boolean;
  /** Whether the reading stopped at a limit. A ranking then has no results, since one of some keys would mislead. */
  readonly isPartial: boolean;
}

/** A total has no line to draw, and a ranking is better read as a list. */
export function hasCurrentValues({ windowing, results }: Job): boolean {
  return !windowing.hasTime || results.spansKeys;
}

/** A ranking's newest window, or the totals with the most rows. */
export function readCurrentValues(
  table: Table,
  job: StoredJob,
  definition: Definition,
  untilMs: number,
): Promise<CurrentValues> {
  return job.results.spansKeys ? newestRanking(table, job, untilMs) : largestTotals(table, job, definition, untilMs);
}

async function newestRanking(table: Table, job: StoredJob, untilMs: number): Promise<CurrentValues> {
  const limit = new ReadLimit(table, { ...LIMITS, untilMs });
  async function* groupsIn(number: number): AsyncGenerator<Group> {
    for await (const { groups } of groupsOfWindow(limit.table, job, number, NO_KEYS_READ))
      yield* await withMemberCounts(limit.table, job, groups);
  }
  for (const number of newestWindows(job)) {
    const results = await limit.attempt(() => collect(allResults(job, groupsIn(number))));
    if (!results) break;
    if (results.length > 0)
      return { results: results.slice(0, MAX_ROWS), hasMore: results.length > MAX_ROWS, isPartial: false };
  }
  return { results: [], hasMore: false, isPartial: limit.isReached };
}

/** The window that ends next, and a few before the time that the table is sure to have reached. */
function newestWindows({ windowing, retention, flushMs = 0, graceMs }: StoredJob): number[] {
  if (!windowing.hasTime) return [0];
  const numbers = [Date.now(), Date.now() - flushMs - graceMs].flatMap((timeMs) =>
    Array.from({ length: WINDOWS_LOOKED_AT }, (_, back) => firstOpenWindow(windowing, timeMs) - back),
  );
  return [...new Set(numbers)]
    .sort((a, b) => b - a)
    .filter((number) => isKept(retention, windowing.spanOf(number).endMs));
}

async function largestTotals(
  table: Table,
  job: StoredJob,
  definition: Definition,
  untilMs: number,
): Promise<CurrentValues> {
  const keysUntilMs = Date.now() + (untilMs - Date.now()) * SHARE_OF_TIME_FOR_KEYS;
  const { keys, isPartial } = await keysByRows(
    new ReadLimit(table, { ...LIMITS, untilMs: keysUntilMs }),
    job,
    definition,
  );
  const limit = new ReadLimit(table, { ...LIMITS, untilMs });
  const read = (key: Key): Promise<WindowResult[] | undefined> =>
    limit.attempt(() => collect(queryRolledUp(limit.table, job, definition, { key }, job.windowing)));
  const results: WindowResult[] = [];
  for (const some of slices(keys, MAX_ROWS + 1)) {
    if (results.length > MAX_ROWS || limit.isReached) break;
    results.push(...(await pMap(some, read)).flatMap((ofKey) => ofKey ?? []));
  }
  results.sort((a, b) => b.rows - a.rows);
  return {
    results: results.slice(0, MAX_ROWS),
    hasMore: results.length > MAX_ROWS,
    isPartial: isPartial || limit.isReached,
  };
}

/** Most rows first, less those keys that are seen not to qualify. */
async function keysByRows(
  limit: ReadLimit,
  job: StoredJob,
  { indexedFromMs }: Definition,
): Promise<{ keys: Key[]; isPartial: boolean }> {
  if (job.key.length === 0) return { keys: [[]], isPartial: false };
  const groups: Group[] = [];
  const isDone = await limit.attempt(async () => {
    // The index lacks a total that has had no row since the job was given one.
    if (indexedFromMs !== null && indexedFromMs < 0) {
      for await (const page of groupsOfWindow(limit.table, job, 0, NO_KEYS_READ)) groups.push(...page.groups);
      return true;
    }
    for await (const { items, isLast } of jumpingScan(limit.table, SCAN)) {
      const own = items.filter(
        (item) => addressOf(item).pk.startsWith(`${job.name}#`) && generationOf(item) === job.generation,
      );
      groups.push(...own.map((item) => groupOfPane(job, paneOf(job, item))));
      if (isLast) return true;
    }
    return false;
  });
  const isWhole = isItemAWindow(job) && setCellsOf(job).length === 0;
  const candidates = groups.filter((group) => !isWhole || resultOf(job, group));
  const keys = [...groupBy(candidates, ({ key }) => JSON.stringify(key)).values()]
    .map((stripes) => ({ key: stripes[0].key, rows: stripes.reduce((sum, group) => sum + rowsOf(group), 0) }))
    .sort((a, b) => b.rows - a.rows)
    .map(({ key }) => key);
  return { keys, isPartial: !isDone };
}
