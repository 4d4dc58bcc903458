import { type Range, union, without } from '../../core/support/ranges.js';
import type { Pane } from '../store/pane.js';
import type { KeyResults, NumberedResult, ResultRun } from './key-results.js';
import type { Turn } from './step.js';
import { STEP_WEIGHT, weightOfResults } from './step.js';

const MAX_READS = 16;

/** A bounded run through the windows that a cursor lists. */
export interface Sweep {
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

export function emptySweep(ranges: readonly Range[], next: number): Sweep {
  return { results: [], pending: [], before: ranges, left: ranges, next, open: undefined, isCut: false };
}

/** Reads closed windows upwards from the number `from`, and starts again at the lowest once it has passed the last. */
export async function sweepWindows(
  key: KeyResults,
  ranges: readonly Range[],
  from: number,
  { closedMs, budget }: Turn,
): Promise<Sweep> {
  const sweep = emptySweep(ranges, from);
  let weight = 0;
  for (let reads = 0; reads < MAX_READS && weight < STEP_WEIGHT && !sweep.isCut; reads++) {
    const closed = without(sweep.left, [sweep.open?.number ?? Infinity, Infinity]);
    const numbers = without(closed, [-Infinity, sweep.next - 1])[0] ?? closed[0];
    if (!numbers) break;
    const run = await key.read(numbers, closedMs, STEP_WEIGHT - weight);
    const { results, pending, covered, open, windowsRead, cutAt } = run;
    if (!covered) break;
    sweep.results.push(...results);
    sweep.pending.push(...pending);
    // Windows that do not qualify take reading too.
    weight += Math.max(weightOfResults(results.map(({ result }) => result)), windowsRead);
    sweep.left = without(sweep.left, covered);
    sweep.next = cutAt ?? covered[1] + 1;
    sweep.isCut = cutAt !== undefined || budget.isShort();
    if (!open) continue;
    sweep.left = union([...sweep.left, [open.number, open.number]]);
    sweep.open = open;
  }
  return sweep;
}
