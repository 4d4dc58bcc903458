import { toMs } from '../../time/duration.js';
import { fixedGrid } from '../grid.js';
import { joined, wholePanes } from '../slices.js';
import { UNALIGNED, type WindowKind } from '../windowing.js';

/** A key's rows up to a pause that is longer than the gap. */
export const SESSION: WindowKind<'gap'> = {
  type: 'session',
  sqlName: 'session',
  lengths: ['gap'],
  isAligned: false,
  isMerging: true,
  windowing({ gap }) {
    const gapMs = toMs(gap);
    // Panes are one gap long, so all the events of a pane are in one session.
    const grid = fixedGrid(gapMs, 0);
    return {
      grid,
      hasTime: true,
      gapMs,
      size: 1,
      slide: 1,
      alignment: UNALIGNED,
      numbersOfPane: (paneStartMs) => [grid.indexOf(paneStartMs), grid.indexOf(paneStartMs)],
      spanOf: (number) => ({ startMs: grid.startOf(number), endMs: grid.startOf(number + 1) }),
      endsOfPane: (paneStartMs, rowMs = paneStartMs) => ({ firstMs: rowMs + gapMs, lastMs: paneStartMs + 2 * gapMs }),
      async *viewsOf(slices, merge) {
        const sessions = joined(wholePanes(grid, slices, merge), merge, (a, b) => b.firstMs - a.lastMs <= gapMs);
        for await (const { firstMs, lastMs, state } of sessions)
          yield {
            startMs: firstMs,
            endMs: lastMs + gapMs,
            numbers: [grid.indexOf(firstMs), grid.indexOf(lastMs)],
            state,
          };
      },
    };
  },
};
