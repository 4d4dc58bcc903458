import { mergeStates, type States, stateOf } from '../aggregates/cell.js';
import { FIRST_EVENT, type Job, LAST_EVENT } from '../jobs/job.js';
import type { Key } from '../jobs/key.js';
import type { Group } from '../jobs/results.js';
import type { Range } from '../support/ranges.js';
import { type Decimal, ONE } from '../values/decimal.js';
import type { Slice } from '../windows/slices.js';
import type { Windowing } from '../windows/windowing.js';

/** A group is one window of one key, as it is stored. The job's results stage turns groups into results. */

export interface KeyedPane extends Slice<States> {
  readonly key: Key;
  readonly startMs: number;
}

/** `numbers` are its window's. */
export interface NumberedGroup extends Group {
  readonly numbers: Range;
}

export function keyedPane(key: Key, startMs: number, state: States): KeyedPane {
  const timeMs = (stored: Decimal | null): number => (stored === null ? startMs : Number(stored / ONE));
  return {
    key,
    startMs,
    firstMs: timeMs(stateOf(state, FIRST_EVENT)),
    lastMs: timeMs(stateOf(state, LAST_EVENT)),
    state,
  };
}

/** Merges one key's panes, given in order of start, into its windows. */
export async function* groupsOf(
  job: Job,
  panes: AsyncIterable<KeyedPane> | Iterable<KeyedPane>,
  windowing: Windowing = job.windowing,
): AsyncGenerator<NumberedGroup> {
  let key: Key = [];
  async function* keepingKey(): AsyncGenerator<KeyedPane> {
    for await (const pane of panes) {
      key = pane.key;
      yield pane;
    }
  }
  const merge = (a: States, b: States): States => mergeStates(job.cells, a, b);
  for await (const { numbers, state, ...span } of windowing.viewsOf(keepingKey(), merge))
    yield { key, span, numbers, states: state };
}

/** For a job where each pane is a whole window. */
export function groupOfPane(job: Job, { key, startMs, state }: KeyedPane): Group {
  const endMs = job.windowing.endsOfPane(startMs).firstMs;
  return { key, span: { startMs: endMs === Infinity ? -Infinity : startMs, endMs }, states: state };
}
