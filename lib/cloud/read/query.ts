import { type Definition, jobOf } from '../../core/catalog/definition.js';
import { checkKeyParts, type StoredJob, setCellsOf } from '../../core/jobs/job.js';
import type { Group } from '../../core/jobs/results.js';
import { isKept } from '../../core/jobs/retention.js';
import { allResults } from '../../core/results/all-results.js';
import { groupsOf } from '../../core/results/groups.js';
import type { WindowResult } from '../../core/results/result.js';
import { topOf } from '../../core/results/top.js';
import { UserError } from '../../core/support/errors.js';
import { pagesOf } from '../../core/support/iterate.js';
import { nearest } from '../../core/support/text.js';
import { EARLIEST_MS } from '../../core/time/civil.js';
import { parseTime } from '../../core/time/parse.js';
import { paneStartOf, type Windowing } from '../../core/windows/windowing.js';
import { partitionOf } from '../store/address.js';
import { type Pane, type PaneRange, readPanes } from '../store/pane.js';
import type { Table } from '../store/table.js';
import { mostIndexedPanes, panesByIndex, panesByScan, runsByKey, suitsIndex } from './all-keys.js';
import { withMemberCounts } from './member-counts.js';
import { firstKeptPane, rolledUp, whole } from './roll-up.js';

/** Exact distinct counts are read for this many windows at a time. */
const GROUPS_PER_PAGE = 200;

export interface Query {
  readonly job: string;
  /**
   * One part for each of the job's key expressions; null for a missing value.
   * @default - every key, from the index if the job has `index: true` and the range is given, and else by a scan
   */
  readonly key?: readonly (string | null)[];
  /**
   * Only windows that start at or after this. Text is read like an event time, in UTC unless it names a zone.
   * @default - no limit
   */
  readonly from?: Date | string;
  /**
   * Only windows that start before this.
   * @default - no limit
   */
  readonly to?: Date | string;
  /**
   * Rolls panes up into tumbling windows of this size, such as `1h`, with the job's zone and offset.
   * @default - the job's own windows
   */
  readonly every?: string;
  /**
   * Only the `count` keys of each window that are highest `by` an aggregate, or by `rows`.
   * @default - all
   */
  readonly top?: { readonly count: number; readonly by: string };
  /** Called with the reason, before a query scans the whole table. */
  readonly onScan?: (reason: string) => void;
}

/** Pages as it is read. Each key's windows come together and in order; with `top`, each window's keys do. */
export async function* queryWindows(table: Table, definition: Definition, query: Query): AsyncGenerator<WindowResult> {
  const job = jobOf(definition);
  const { top } = query;
  const windowing = query.every === undefined ? job.windowing : rolledUp(job, query.every);
  const results = queryRolledUp(table, job, definition, query, windowing);
  if (!top) return yield* results;

  const names = [...job.results.columns.map(({ name }) => name), 'rows'];
  if (!names.includes(top.by))
    throw new UserError(`The job ${job.name} has no aggregate ${top.by}; the nearest is ${nearest(top.by, names)}.`);
  // Each key has sessions of its own, so those are ranked over the whole range.
  const shared = job.windowing.gapMs === undefined || query.every !== undefined;
  yield* await topOf(results, top, ({ start, end }) => (shared ? `${start} ${end}` : ''));
}

type Selection = Pick<Query, 'key' | 'from' | 'to' | 'onScan'>;

/** Results in the windows of `windowing`, which are the job's own or are made of whole panes of it. */
export async function* queryRolledUp(
  table: Table,
  job: StoredJob,
  definition: Definition,
  query: Selection,
  windowing: Windowing,
): AsyncGenerator<WindowResult> {
  const { key } = query;
  if (key) checkKeyParts(job, key.length);
  // One key's result may depend on all the others.
  const needed = job.results.spansKeys ? { ...query, key: undefined } : query;
  const [fromMs, toMs] = rangeOf(windowing, query);
  const isRolledUp = windowing !== job.windowing;
  async function* stored(): AsyncGenerator<Group> {
    const panes = findPanes(
      table,
      job,
      definition,
      needed,
      { fromMs, toMs: toMs - 1 },
      panesFor(windowing, fromMs, toMs),
    );
    for await (const run of runsByKey(panes)) {
      yield* keptBetween(job, groupsOf(job, isRolledUp ? whole(job, windowing, run) : run, windowing), fromMs, toMs);
      if (needed.key) return;
    }
  }
  async function* counted(): AsyncGenerator<Group> {
    for await (const page of pagesOf(stored(), GROUPS_PER_PAGE)) {
      const earliestMs = isRolledUp ? firstKeptPane(job, page) : undefined;
      yield* await withMemberCounts(table, job, page, { isRolledUp, earliestMs });
    }
  }
  for await (const result of allResults(job, setCellsOf(job).length > 0 ? counted() : stored()))
    if (!key || key.every((part, index) => part === result.key[index])) yield result;
}

/** Of one key's groups, those that start in `[fromMs, toMs)` and have not expired. */
async function* keptBetween(
  job: StoredJob,
  groups: AsyncIterable<Group>,
  fromMs: number,
  toMs: number,
): AsyncGenerator<Group> {
  for await (const group of groups) {
    const { startMs, endMs } = group.span;
    if (startMs >= toMs) return;
    if (startMs >= fromMs && isKept(job.retention, endMs)) yield group;
  }
}

/** The starts of the windows that are asked for. A total has no time, so it always is. */
export function rangeOf(
  windowing: Windowing,
  { from, to }: Pick<Query, 'from' | 'to'>,
): [fromMs: number, toMs: number] {
  if (!windowing.hasTime) return [-Infinity, Infinity];
  const [fromMs, toMs] = [timeOf(from, -Infinity), timeOf(to, Infinity)];
  if (fromMs > toMs) throw new UserError('The range ends before it starts: from is later than to.');
  return [fromMs, toMs];
}

/** The panes that the windows which start in `[fromMs, toMs)` can need. */
export function panesFor(windowing: Windowing, fromMs: number, toMs: number): PaneRange {
  if (windowing.gapMs !== undefined) {
    // An event just before the range shows that a session began earlier; and a session may run on for any time.
    return { fromMs: fromMs === -Infinity ? fromMs : paneStartOf(windowing, fromMs - windowing.gapMs), toMs: Infinity };
  }
  return { fromMs, toMs: toMs === Infinity ? toMs : windowing.endsOfPane(toMs - 1).lastMs - 1 };
}

function findPanes(
  table: Table,
  job: StoredJob,
  definition: Definition,
  query: Selection,
  starts: PaneRange,
  panes: PaneRange,
): AsyncGenerator<Pane> {
  const key = query.key ?? (job.key.length === 0 ? [] : undefined);
  if (key) return readPanes(table, job, partitionOf(job.name, key), panes);
  const { indexedFromMs } = definition;
  const listedIn = panes.toMs === Infinity ? starts : panes;
  if (indexedFromMs === null) query.onScan?.('the job does not have index: true');
  else if (!suitsIndex(job, listedIn))
    query.onScan?.(`the index serves a range, from and to, of up to ${mostIndexedPanes(job)} panes`);
  else if (Math.max(paneStartOf(job.windowing, listedIn.fromMs), EARLIEST_MS) < indexedFromMs)
    query.onScan?.('some of these windows began before the job had index: true');
  else return panesByIndex(table, job, listedIn, panes);
  return panesByScan(table, job, panes);
}

export function timeOf(time: Date | string | undefined, fallbackMs: number): number {
  if (time === undefined) return fallbackMs;
  const timeMs =
    typeof time === 'string'
      ? parseTime(time.replace(/^\d{4}$/, '$&-01').replace(/^\d{4}-\d\d$/, '$&-01'))?.ms
      : time.getTime();
  if (timeMs === undefined || Number.isNaN(timeMs))
    throw new UserError(`"${time}" is not a time such as 2026-01-05T10:00:00Z.`);
  return timeMs;
}
