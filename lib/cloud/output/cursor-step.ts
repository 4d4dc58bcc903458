import pMap from 'p-map';
import { union, without } from '../../core/support/ranges.js';
import { endsOfPane, numbersOfPane } from '../../core/windows/windowing.js';
import { withRetries } from '../aws/retry.js';
import { type Cursor, readCursor, writeCursor } from '../store/cursor.js';
import { type Pane, readPanes } from '../store/pane.js';
import { idOf } from '../store/table.js';
import { KeyResults } from './key-results.js';
import type { Step, Turn } from './step.js';
import { emptySweep, type Sweep, sweepWindows } from './sweep.js';

/** The most pending panes that one step moves to the cursor. */
const MAX_PANES = 250;
const MAX_SWEEPS = 3;
const ACKNOWLEDGED_AT_ONCE = 16;

/** What the `due` index has of one key: the time of its earliest entry, and its panes. */
interface ListedKey {
  readonly dueMs: number;
  readonly paneStartsMs: readonly number[];
}

/**
 * Where a window spans several items, its key's cursor lists the windows that are still to be sent. Windows are
 * numbered in order of time, and the cursor holds ranges of numbers, with the one to go on from. A step reads the
 * key's pending panes and its cursor, and only then the windows, so what it sends includes every row that it will
 * acknowledge. The commit stores what is left in the cursor before it acknowledges any pane.
 */
export async function cursorStep(turn: Turn, partition: string, listed: ListedKey): Promise<Step> {
  const { table, job, budget } = turn;
  const key = new KeyResults(table, job, partition, { name: 'final', budget });
  const [pending, stored] = await Promise.all([
    readPending(turn, partition, listed.paneStartsMs),
    readCursor(table, job, partition),
  ]);
  const cursor = stored?.contents ?? { ranges: [], next: 0, dueMs: Infinity };
  // The index was behind the table.
  if (pending.size === 0 && (!stored || cursor.dueMs > turn.closedMs)) return { results: [], commit: async () => {} };

  const sweep = await sweepWithPending(turn, key, cursor, pending);
  return {
    results: sweep.results.map(({ result }) => result),
    async commit(sent) {
      const next = cursorAfter(sweep, sent, turn.backOfQueue(listed.dueMs));
      if (!(await withRetries(turn.budget, () => writeCursor(table, job, partition, stored, next)))) return;
      await pMap(pending.values(), (pane) => turn.acknowledge(pane), { concurrency: ACKNOWLEDGED_AT_ONCE });
      if (next.ranges.length > 0 && next.dueMs <= turn.closedMs) turn.unfinished.set(partition, listed.dueMs);
    },
  };
}

/** The panes that the index named, and the pending ones right after them, which share their windows. By id. */
async function readPending(turn: Turn, partition: string, startsMs: readonly number[]): Promise<Map<string, Pane>> {
  const { table, job } = turn;
  const pending = new Map<string, Pane>();
  const named = new Set(startsMs);
  let reachedMs = -Infinity;
  for (const fromMs of [...named].sort((a, b) => a - b)) {
    if (fromMs <= reachedMs || pending.size >= MAX_PANES) continue;
    for await (const pane of readPanes(table, job, partition, { fromMs, toMs: Infinity })) {
      if (pending.size >= MAX_PANES || !(named.has(pane.startMs) || isClosing(turn, pane))) break;
      if (pane.dueMs !== undefined) pending.set(idOf(pane.address), pane);
      reachedMs = pane.startMs;
    }
  }
  return pending;
}

function isClosing({ job, closedMs }: Turn, { dueMs, startMs }: Pane): boolean {
  return dueMs !== undefined && endsOfPane(job.windowing, startMs).firstMs <= closedMs;
}

/**
 * Reads the windows of the cursor and of the `pending` panes. If they hold another pending pane, such as one with a
 * late row, it joins `pending` and they are read again; otherwise that pane would have them sent a second time.
 */
async function sweepWithPending(
  turn: Turn,
  key: KeyResults,
  cursor: Cursor,
  pending: Map<string, Pane>,
): Promise<Sweep> {
  let added = [...pending.values()];
  let { ranges } = cursor;
  for (let count = 1; ; count++) {
    await key.windows.noteChanged(added.map(({ startMs }) => startMs));
    ranges = union([...ranges, ...added.map(({ startMs }) => numbersOfPane(turn.job.windowing, startMs))]);
    const from = cursor.ranges.length > 0 ? cursor.next : (ranges[0]?.[0] ?? 0);
    // More panes are waiting, and would bring the same windows out again.
    if (pending.size >= MAX_PANES) return emptySweep(ranges, from);

    const sweep = await sweepWindows(key, ranges, from, turn);
    added = sweep.pending.filter(({ address }) => !pending.has(idOf(address))).slice(0, MAX_PANES - pending.size);
    if (added.length === 0 || sweep.isCut || count === MAX_SWEEPS) return sweep;
    for (const pane of added) pending.set(idOf(pane.address), pane);
  }
}

function cursorAfter(sweep: Sweep, sent: number, backOfQueueMs: number): Cursor {
  const unsent = sweep.results[sent];
  if (unsent) {
    const ranges = sweep.results.slice(0, sent).reduce((left, { numbers }) => without(left, numbers), sweep.before);
    return { ranges, next: unsent.numbers[0], dueMs: backOfQueueMs };
  }
  const { left, next, open } = sweep;
  const isWaiting = open && left.every(([first]) => first >= open.number);
  return { ranges: left, next, dueMs: isWaiting ? open.endMs : backOfQueueMs };
}
