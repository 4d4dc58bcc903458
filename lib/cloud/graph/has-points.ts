import type { Key } from '../../core/jobs/key.js';
import { queryRolledUp } from '../read/query.js';
import { firstKeptPane } from '../read/roll-up.js';
import { partitionOf } from '../store/address.js';
import { readPanes } from '../store/pane.js';
import type { Table } from '../store/table.js';
import type { Plot } from './plot.js';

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
