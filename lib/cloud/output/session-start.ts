import { spanOfResult } from '../../core/results/result.js';
import { collect } from '../../core/support/iterate.js';
import { paneStartOf } from '../../core/windows/windowing.js';
import { partitionOf } from '../store/address.js';
import { readPanes } from '../store/pane.js';
import type { Table } from '../store/table.js';
import type { Notice } from './notice.js';

/**
 * Whether a late row has given a session an earlier start since it was read. Ask after writing a note about it. If not,
 * whoever sees such a row later also finds the note. If so, leave the session to that row, which sends it again.
 */
export async function hasStartMoved(table: Table, { job, result }: Notice): Promise<boolean> {
  const { gapMs } = job.windowing;
  if (gapMs === undefined) return false;
  const { startMs } = spanOfResult(result);
  const near = { fromMs: paneStartOf(job.windowing, startMs - gapMs), toMs: startMs };
  const panes = await collect(readPanes(table, job, partitionOf(job.name, result.key), near));
  return panes.some(({ firstMs, lastMs }) => firstMs < startMs && lastMs >= startMs - gapMs);
}
