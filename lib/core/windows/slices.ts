import type { Grid } from './grid.js';

/** What a pane holds. Only sessions know their first and last event time; other panes give their start for both. */
export interface Slice<S> {
  readonly firstMs: number;
  readonly lastMs: number;
  readonly state: S;
}

export type Slices<S> = AsyncIterable<Slice<S>> | Iterable<Slice<S>>;
export type Merge<S> = (a: S, b: S) => S;

/** Merges the slices that share a pane, as stripes do, and the small panes of a roll-up. */
export function wholePanes<S>(grid: Grid, slices: Slices<S>, merge: Merge<S>): AsyncGenerator<Slice<S>> {
  return joined(slices, merge, (a, b) => grid.indexOf(a.firstMs) === grid.indexOf(b.firstMs));
}

/** Merges each run of slices that belong together. */
export async function* joined<S>(
  slices: Slices<S>,
  merge: Merge<S>,
  belongs: (run: Slice<S>, next: Slice<S>) => boolean,
): AsyncGenerator<Slice<S>> {
  let run: Slice<S> | undefined;
  for await (const next of slices) {
    if (run && belongs(run, next)) {
      const state = merge(run.state, next.state);
      run = { firstMs: Math.min(run.firstMs, next.firstMs), lastMs: Math.max(run.lastMs, next.lastMs), state };
    } else {
      if (run) yield run;
      run = next;
    }
  }
  if (run) yield run;
}
