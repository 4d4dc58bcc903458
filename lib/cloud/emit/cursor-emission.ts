import pMap from 'p-map';
import { union, without } from '../../core/support/ranges.js';
import { withRetries } from '../aws/retry.js';
import { KeyResults } from '../output/key-results.js';
import { type Pane, readPanes } from '../store/pane.js';
import { idOf } from '../store/table.js';
import { type CursorWalk, emptyWalk, walkWindows } from './cursor-walk.js';
import type { Emission, JobPass } from './job-pass.js';
import { type Cursor, readCursor, writeCursor } from './key-cursor.js';

/** The most pending panes that one emission moves to the cursor. */
const MAX_PANES = 250;
const MAX_WALKS = 3;
const ACKNOWLEDGED_AT_ONCE = 16;

/** What the `due` index has of one key: the time of its earliest entry, and its panes. */
interface ListedKey {
  readonly dueMs: number;
  readonly paneStartsMs: readonly number[];
}

/**
 * Where a window spans several items, its key's cursor lists the windows that are still to be sent. Windows are
 * numbered in order of time, and the cursor holds ranges of numbers, with the one to go on from. An emission reads the
 * key's pending panes and its cursor, and only then the windows, so what it sends includes every row that it will
 * acknowledge. The commit stores what is left in the cursor before it acknowledges any pane.
 */
export async function cursorEmission(jobPass: JobPass, partition: string, listed: ListedKey): Promise<Emission> {
  const { table, job, budget } = jobPass;
  const key = new KeyResults(table, job, partition, { name: 'final', budget });
  const [pending, stored] = await Promise.all([
    readPending(jobPass, partition, listed.paneStartsMs),
    readCursor(table, job, partition),
  ]);
  const cursor = stored?.contents ?? { ranges: [], next: 0, dueMs: Infinity };
  // The index was behind the table.
  if (pending.size === 0 && (!stored || cursor.dueMs > jobPass.closedMs))
    return { results: [], commit: async () => {} };

  const walk = await walkWithPending(jobPass, key, cursor, pending);
  return {
    results: walk.results.map(({ result }) => result),
    async commit(sent) {
      const next = cursorAfter(walk, sent, jobPass.backOfQueue(listed.dueMs));
      if (!(await withRetries(jobPass.budget, () => writeCursor(table, job, partition, stored, next)))) return;
      await pMap(pending.values(), (pane) => jobPass.acknowledge(pane), { concurrency: ACKNOWLEDGED_AT_ONCE });
      if (next.ranges.length > 0 && next.dueMs <= jobPass.closedMs) jobPass.unfinished.set(partition, listed.dueMs);
    },
  };
}

/** The panes that the index named, and the pending ones right after them, which share their windows. By id. */
async function readPending(
  jobPass: JobPass,
  partition: string,
  startsMs: readonly number[],
): Promise<Map<string, Pane>> {
  const { table, job } = jobPass;
  const pending = new Map<string, Pane>();
  const named = new Set(startsMs);
  let reachedMs = -Infinity;
  for (const fromMs of [...named].sort((a, b) => a - b)) {
    if (fromMs <= reachedMs || pending.size >= MAX_PANES) continue;
    for await (const pane of readPanes(table, job, partition, { fromMs, toMs: Infinity })) {
      if (pending.size >= MAX_PANES || !(named.has(pane.startMs) || isClosing(jobPass, pane))) break;
      if (pane.dueMs !== undefined) pending.set(idOf(pane.address), pane);
      reachedMs = pane.startMs;
    }
  }
  return pending;
}

function isClosing({ job, closedMs }: JobPass, { dueMs, startMs }: Pane): boolean {
  return dueMs !== undefined && job.windowing.endsOfPane(startMs).firstMs <= closedMs;
}

/**
 * Reads the windows of the cursor and of the `pending` panes. If they hold another pending pane, such as one with a
 * late row, it joins `pending` and they are read again; otherwise that pane would have them sent a second time.
 */
async function walkWithPending(
  jobPass: JobPass,
  key: KeyResults,
  cursor: Cursor,
  pending: Map<string, Pane>,
): Promise<CursorWalk> {
  let added = [...pending.values()];
  let { ranges } = cursor;
  for (let count = 1; ; count++) {
    await key.windows.noteChanged?.(added.map(({ startMs }) => startMs));
    ranges = union([...ranges, ...added.map(({ startMs }) => jobPass.job.windowing.numbersOfPane(startMs))]);
    const from = cursor.ranges.length > 0 ? cursor.next : (ranges[0]?.[0] ?? 0);
    // More panes are waiting, and would bring the same windows out again.
    if (pending.size >= MAX_PANES) return emptyWalk(ranges, from);

    const walk = await walkWindows(key, ranges, from, jobPass);
    added = walk.pending.filter(({ address }) => !pending.has(idOf(address))).slice(0, MAX_PANES - pending.size);
    if (added.length === 0 || walk.isCut || count === MAX_WALKS) return walk;
    for (const pane of added) pending.set(idOf(pane.address), pane);
  }
}

function cursorAfter(walk: CursorWalk, sent: number, backOfQueueMs: number): Cursor {
  const unsent = walk.results[sent];
  if (unsent) {
    const ranges = walk.results.slice(0, sent).reduce((left, { numbers }) => without(left, numbers), walk.before);
    return { ranges, next: unsent.numbers[0], dueMs: backOfQueueMs };
  }
  const { left, next, open } = walk;
  const isWaiting = open && left.every(([first]) => first >= open.number);
  return { ranges: left, next, dueMs: isWaiting ? open.endMs : backOfQueueMs };
}
