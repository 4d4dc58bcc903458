import type { Job, StoredJob } from '../../core/jobs/job.js';
import { isPaneAWindow } from '../../core/windows/windowing.js';
import type { Table } from '../store/table.js';
import { GridWindows } from './grid-windows.js';
import type { KeyWindows } from './key-windows.js';
import { SessionWindows } from './session-windows.js';
import { TotalWindows } from './total-windows.js';

export function windowsOfKey(table: Table, job: StoredJob, partition: string): KeyWindows {
  const { windowing } = job;
  if (windowing.type === 'total') return new TotalWindows(table, job, partition);
  if (windowing.type === 'grid') return new GridWindows(table, job, partition, windowing);
  return new SessionWindows(table, job, partition, windowing);
}

/** Whether each item is a whole window, so that nothing else has to be read for its result. */
export function isItemAWindow({ windowing, stripes }: Job): boolean {
  return stripes === 1 && isPaneAWindow(windowing);
}
