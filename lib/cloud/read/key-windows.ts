import type { Key } from '../../core/jobs/key.js';
import type { NumberedGroup } from '../../core/results/groups.js';
import type { Range } from '../../core/support/ranges.js';
import type { Pane } from '../store/pane.js';

/** Reads one key's windows from the table by their numbers, a bounded run at a time. */
export interface KeyWindows {
  /** Must be told of panes that have changed, before their windows are read, if it keeps anything. */
  noteChanged?(paneStartsMs: readonly number[]): Promise<void>;
  /** The first windows in `numbers` that end by `closedMs`, up to about `limit` of `weightOf`. */
  read(numbers: Range, closedMs: number, limit: number): Promise<WindowRun>;
}

export interface WindowRun {
  readonly groups: readonly NumberedGroup[];
  /** The numbers that this run has dealt with, empty windows too. Undefined if it only prepared for the next call. */
  readonly covered: Range | undefined;
  /** The next window, if it is still open. So are all after it. */
  readonly open?: { readonly number: number; readonly endMs: number };
  /** The pending panes that were read for the groups. */
  readonly pending: readonly Pane[];
}

/** About how many milliseconds an output shard needs for a result of these values: in a second it takes 1,000, or 1 MB. */
export function weightOf(key: Key, values: Iterable<unknown>): number {
  const lengths = [...key, ...values].map((value) => (typeof value === 'string' ? value.length : 0));
  return Math.max(1, lengths.reduce((a, b) => a + b, 0) / 1000);
}
