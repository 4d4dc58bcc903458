import { type Range, union, without } from '../../core/support/ranges.js';
import type { KeyResults, NumberedResult, ResultRun } from '../output/key-results.js';
import type { Pane } from '../store/pane.js';
import { EMISSION_WEIGHT, type JobPass, weightOfResults } from './job-pass.js';

const MAX_READS = 16;

/** A bounded run through the windows that a cursor lists. */
export interface CursorWalk {
  readonly results: NumberedResult[];
  /** The pending panes that were read on the way. */
  readonly pending: Pane[];
  /** The numbers that were listed before, and those that are left once all the results are sent. */
  readonly before: readonly Range[];
  left: readonly Range[];
  next: number;
  /** The earliest window that was found to be open. */
  open: ResultRun['open'];
  /** Whether it ended early, for lack of time or at an exact distinct count that is not finished. */
  isCut: boolean;
}

export function emptyWalk(ranges: readonly Range[], next: number): CursorWalk {
  return { results: [], pending: [], before: ranges, left: ranges, next, open: undefined, isCut: false };
}

/** Reads closed windows upwards from the number `from`, and starts again at the lowest once it has passed the last. */
export async function walkWindows(
  key: KeyResults,
  ranges: readonly Range[],
  from: number,
  { closedMs, budget }: JobPass,
): Promise<CursorWalk> {
  const walk = emptyWalk(ranges, from);
  let weight = 0;
  for (let reads = 0; reads < MAX_READS && weight < EMISSION_WEIGHT && !walk.isCut; reads++) {
    const closed = without(walk.left, [walk.open?.number ?? Infinity, Infinity]);
    const numbers = without(closed, [-Infinity, walk.next - 1])[0] ?? closed[0];
    if (!numbers) break;
    const run = await key.read(numbers, closedMs, EMISSION_WEIGHT - weight);
    const { results, pending, covered, open, windowsRead, cutAt } = run;
    if (!covered) break;
    walk.results.push(...results);
    walk.pending.push(...pending);
    // Windows that do not qualify take reading too.
    weight += Math.max(weightOfResults(results.map(({ result }) => result)), windowsRead);
    walk.left = without(walk.left, covered);
    walk.next = cutAt ?? covered[1] + 1;
    walk.isCut = cutAt !== undefined || budget.isShort();
    if (!open) continue;
    walk.left = union([...walk.left, [open.number, open.number]]);
    walk.open = open;
  }
  return walk;
}
