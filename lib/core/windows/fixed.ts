import type { Range } from '../support/ranges.js';
import { type Merge, type Slices, wholePanes } from './slices.js';
import type { Span, View, Windowing } from './windowing.js';

/** Which panes make which windows, all by number. Neither a window's start nor its end is before that of the one before. */
export interface Layout extends Pick<Windowing, 'grid' | 'size' | 'slide' | 'alignment'> {
  windowsOfPane(pane: number): Range;
  panesOfWindow(window: number): Range;
}

/** Windows whose edges do not depend on the rows, so that all keys share them. */
export function fixedWindowing({ windowsOfPane, panesOfWindow, ...measures }: Layout): Windowing {
  const { grid } = measures;
  const numbersOfPane = (paneStartMs: number): Range => windowsOfPane(grid.indexOf(paneStartMs));
  const endOf = (number: number): number => grid.startOf(panesOfWindow(number)[1] + 1);
  const spanOf = (number: number): Span => ({ startMs: grid.startOf(panesOfWindow(number)[0]), endMs: endOf(number) });
  return {
    ...measures,
    hasTime: true,
    numbersOfPane,
    spanOf,
    endsOfPane(paneStartMs) {
      const [first, last] = numbersOfPane(paneStartMs);
      return { firstMs: endOf(first), lastMs: endOf(last) };
    },
    async *viewsOf<S>(slices: Slices<S>, merge: Merge<S>) {
      const held = new MergeQueue(merge);
      let number = -Infinity;
      // A pane is held from its first window on, so each of these windows is all that is held.
      function* windowsBefore(limit: number): Generator<View<S>> {
        for (; number < limit; number++) {
          held.dropBefore(number);
          const state = held.merged();
          if (state === undefined) break;
          yield { ...spanOf(number), numbers: [number, number], state };
        }
        number = limit;
      }
      for await (const pane of wholePanes(grid, slices, merge)) {
        const [first, last] = numbersOfPane(pane.firstMs);
        yield* windowsBefore(first);
        if (first <= last) held.push(last, pane.state);
      }
      yield* windowsBefore(Infinity);
    },
  };
}

/** A queue that gives the merge of all that it holds, in two stacks, at three merges a pane however long the window. */
class MergeQueue<S> {
  /** Oldest last, each merged with all that are newer in this stack. */
  private readonly older: { last: number; state: S }[] = [];
  private readonly newer: { last: number; state: S }[] = [];
  private newerMerged: S | undefined;

  constructor(private readonly merge: Merge<S>) {}

  push(last: number, state: S): void {
    this.newerMerged = this.newerMerged === undefined ? state : this.merge(this.newerMerged, state);
    this.newer.push({ last, state });
  }

  /** Drops the panes whose last window is before `number`. */
  dropBefore(number: number): void {
    const { older, newer } = this;
    while (((older.at(-1) ?? newer[0])?.last ?? Infinity) < number) {
      if (older.length === 0) {
        this.newerMerged = undefined;
        for (const { last, state } of newer.splice(0).reverse()) {
          const next = older.at(-1);
          older.push({ last, state: next ? this.merge(state, next.state) : state });
        }
      }
      older.pop();
    }
  }

  /** Undefined if it holds nothing. */
  merged(): S | undefined {
    const [older, newer] = [this.older.at(-1)?.state, this.newerMerged];
    return older === undefined || newer === undefined ? (older ?? newer) : this.merge(older, newer);
  }
}
