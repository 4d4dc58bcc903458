import { isDeepStrictEqual } from 'node:util';
import type { StoredJob } from '../../core/jobs/job.js';
import { type Range, union, without } from '../../core/support/ranges.js';
import { isAheadOfClock, MINUTE_MS } from '../../core/time/duration.js';
import { firstOpenWindow } from '../../core/windows/windowing.js';
import { retryOnConflict } from '../aws/retry.js';
import { type KeysRead, NO_KEYS_READ } from '../read/window-keys.js';
import { jobItemAddress } from '../store/address.js';
import type { Attachment } from '../store/attachments.js';
import { ownedBy } from '../store/documents.js';
import type { Table } from '../store/table.js';
import { readVersioned, writeVersioned } from '../store/versioned.js';

/** One window on its way out: first all its keys are read, and then its results are sent. */
export type WindowTask = { readonly serial: number; readonly number: number } & (
  | { readonly read: KeysRead; readonly reducer?: Attachment }
  | { readonly outbox: Attachment; readonly sent: number }
);

/** The copies of an index can differ, so a reading may miss a key that an earlier look found. After this long, all should have it. */
const REREAD_AFTER_MS = MINUTE_MS;
/** Keeps the item to some tens of kilobytes. Past it, panes stay pending until there is room for their windows. */
const MOST_RANGES = 1000;
/** While more windows than this wait, every other task takes the newest, so that a backlog does not hold up the present. */
const LONG_BACKLOG = 1000;

interface Reread {
  readonly dueMs: number;
  readonly ranges: readonly Range[];
}

interface Contents {
  /** The numbers of the windows that are waiting, and the one to go on from. */
  readonly ranges: readonly Range[];
  readonly next: number;
  /** Windows to queue once more, when their time comes. */
  readonly rereads?: readonly Reread[];
  /** How many tasks have been started. */
  readonly tasks: number;
  readonly task?: WindowTask;
}

/**
 * The one cursor of a job whose results span keys. It has one task at a time, which any emitter may take further, so
 * every window's results are worked out and retracted in one order.
 */
export class JobCursor {
  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
  ) {}

  async hasRoom(): Promise<boolean> {
    const { ranges, rereads = [] } = await this.change((seen) => seen);
    return rereads.reduce((total, reread) => total + reread.ranges.length, ranges.length) < MOST_RANGES;
  }

  /** A window that is being read is queued again, behind the others, as the reading may have missed the new rows. */
  async add(numbers: readonly Range[]): Promise<void> {
    if (numbers.length === 0) return;
    const merged = (ranges: readonly Range[] = []): Range[] => union([...ranges, ...numbers]);
    // Rounded up, so that there are only ever a few entries.
    const dueMs = (Math.ceil(Date.now() / REREAD_AFTER_MS) + 1) * REREAD_AFTER_MS;
    await this.change(({ rereads = [], ...seen }) => ({
      ...seen,
      ranges: merged(seen.ranges),
      rereads: [
        ...rereads.filter((reread) => reread.dueMs !== dueMs),
        { dueMs, ranges: merged(rereads.find((reread) => reread.dueMs === dueMs)?.ranges) },
      ],
    }));
  }

  /** The task in progress, or else a new one for a window that ends by `closedMs`. */
  async task(closedMs: number): Promise<WindowTask | undefined> {
    const contents = await this.change((stored) => {
      const seen = withRereadsDue(stored);
      const closed = without(seen.ranges, [firstOpenWindow(this.job.windowing, closedMs), Infinity]);
      const [inTurn] = without(closed, [-Infinity, seen.next - 1])[0] ?? closed[0] ?? [];
      if (seen.task || inTurn === undefined) return seen;
      const waiting = closed.reduce((total, [first, last]) => total + last - first + 1, 0);
      const newest = waiting > LONG_BACKLOG && seen.tasks % 2 === 1 ? closed.at(-1)?.[1] : undefined;
      const number = newest ?? inTurn;
      const task = { serial: seen.tasks + 1, number, read: NO_KEYS_READ };
      const next = newest === undefined ? number + 1 : seen.next;
      return { ...seen, ranges: without(seen.ranges, [number, number]), next, tasks: task.serial, task };
    });
    return contents.task;
  }

  /** False if another emitter has taken the task elsewhere first. */
  async advance(from: WindowTask, to: WindowTask | undefined): Promise<boolean> {
    const { task } = await this.change((seen) => (isSame(seen.task, from) ? { ...seen, task: to } : seen));
    return isSame(task, to);
  }

  private change(decide: (seen: Contents) => Contents): Promise<Contents> {
    const { table, job } = this;
    const address = jobItemAddress(`_cursor#${job.name}`, job);
    return retryOnConflict(`the cursor of ${job.name}`, async () => {
      const stored = await readVersioned<Contents>(table, address);
      const seen = stored?.contents ?? { ranges: [], next: 0, tasks: 0 };
      const next = decide(seen);
      if (isDeepStrictEqual(next, seen)) return seen;
      return (await writeVersioned(table, address, stored?.version, next, ownedBy(job)))?.contents;
    });
  }
}

function withRereadsDue(contents: Contents): Contents {
  const { ranges, rereads = [] } = contents;
  const due = rereads.filter(({ dueMs }) => dueMs <= Date.now() || isAheadOfClock(dueMs - 2 * REREAD_AFTER_MS));
  if (due.length === 0) return contents;
  return {
    ...contents,
    ranges: union([...ranges, ...due.flatMap((reread) => reread.ranges)]),
    rereads: rereads.filter((reread) => !due.includes(reread)),
  };
}

function isSame(a: WindowTask | undefined, b: WindowTask | undefined): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
