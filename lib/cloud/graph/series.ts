import pMap from 'p-map';
import type { Key } from '../../core/jobs/key.js';
import type { WindowResult } from '../../core/results/result.js';
import { UserError } from '../../core/support/errors.js';
import { collect, groupBy, range } from '../../core/support/iterate.js';
import type { Json } from '../../core/values/json.js';
import { queryRolledUp } from '../read/query.js';
import { type Plot, type Series, valueIn } from './plot.js';
import { type ReadLimit, TooMuchToReadError } from './read-limit.js';

// Points are read from the newest back, and a stretch that is cut off is dropped whole. So a partial answer lacks old
// points, which an alarm can do without, and never holds a point with only some of its panes.

/** Each stretch after the first is twice as long, so that a long and sparse range takes few calls. */
const FIRST_STRETCH_PANES = 256;
const MAX_POINTS_AT_ONCE = 16;
/** Listing a pane's keys takes a query for each of 16 buckets, and a graph may make 5,000 calls. */
const MAX_PANES_ACROSS_KEYS = 300;

export async function seriesOfKey(limit: ReadLimit, plot: Plot, key: Key): Promise<Series> {
  const { count, panesEach } = plot.periods;
  const stretches: WindowResult[][] = [];
  let end = count;
  for (let length = Math.ceil(FIRST_STRETCH_PANES / panesEach); end > 0; length *= 2) {
    const first = Math.max(0, end - length);
    const results = await readPoints(limit, plot, first, end, key);
    if (!results) break;
    stretches.push(results);
    end = first;
  }
  return { key, points: pointsOf(plot, stretches.flat()), isPartial: end > 0 };
}

/** For a job whose results depend on all its keys, which the index must list for each point. */
export async function seriesAcrossKeys(limit: ReadLimit, plot: Plot): Promise<Series[]> {
  const { count, panesEach } = plot.periods;
  if (panesEach > MAX_PANES_ACROSS_KEYS) {
    throw new UserError(
      `Each point of the job ${plot.job.name} needs every key of ${panesEach} panes, and ${MAX_PANES_ACROSS_KEYS} is the most. Choose a shorter period.`,
    );
  }
  const points: WindowResult[][] = [];
  // Points that are read side by side share the limits. The newest goes alone, or it could be cut off with the rest.
  for (let atOnce = 1; points.length < count && !limit.isReached; atOnce = Math.min(atOnce * 4, MAX_POINTS_AT_ONCE)) {
    const end = count - points.length;
    const read = await pMap(range(Math.min(atOnce, end)), (back) =>
      readPoints(limit, plot, end - back - 1, end - back),
    );
    for (const results of read) {
      if (!results) break;
      points.push(results);
    }
  }
  return [...groupBy(points.flat(), ({ key }) => JSON.stringify(key)).values()].map((results) => ({
    key: results[0].key,
    points: pointsOf(plot, results),
    isPartial: limit.isReached,
  }));
}

function readPoints(
  limit: ReadLimit,
  { job, definition, periods }: Plot,
  first: number,
  end: number,
  key?: Key,
): Promise<WindowResult[] | undefined> {
  const { grid } = periods.windowing;
  const query = {
    key,
    from: new Date(grid.startOf(first)),
    to: new Date(grid.startOf(end)),
    // Points from before the job had its index would take a scan of the whole table.
    onScan(): never {
      throw new TooMuchToReadError();
    },
  };
  return limit.attempt(() => collect(queryRolledUp(limit.table, job, definition, query, periods.windowing)));
}

function pointsOf({ periods, value }: Plot, results: readonly WindowResult[]): Map<number, Json> {
  return new Map(results.map((result) => [periods.timeOf(Date.parse(result.start ?? '')), valueIn(result, value)]));
}
