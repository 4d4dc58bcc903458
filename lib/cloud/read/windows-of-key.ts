import type { Job, StoredJob } from '../../core/jobs/job.js';
import { isPaneAWindow } from '../../core/windows/windowing.js';
import type { Table } from '../store/table.js';
import { FixedWindows } from './fixed-windows.js';
import type { KeyWindows } from './key-windows.js';
import { SessionWindows } from './session-windows.js';

export function windowsOfKey(table: Table, job: StoredJob, partition: string): KeyWindows {
  const { gapMs } = job.windowing;
  return gapMs === undefined
    ? new FixedWindows(table, job, partition)
    : new SessionWindows(table, job, partition, gapMs);
}

/** Whether each item is a whole window, so that nothing else has to be read for its result. */
export function isItemAWindow({ windowing, stripes }: Job): boolean {
  return stripes === 1 && isPaneAWindow(windowing);
}
