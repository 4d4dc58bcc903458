import type { Range } from '../../support/ranges.js';
import { joined } from '../slices.js';
import { type Span, UNALIGNED, type Windowing, type WindowKind } from '../windowing.js';

const ONLY: Range = [0, 0];
const ALL_TIME: Span = { startMs: -Infinity, endMs: Infinity };

/** The start of its one pane means nothing. */
const WINDOWING: Windowing = {
  grid: { paneMs: undefined, indexOf: () => 0, startOf: (index) => (index > 0 ? Infinity : 0) },
  hasTime: false,
  size: 1,
  slide: 1,
  alignment: UNALIGNED,
  numbersOfPane: () => ONLY,
  spanOf: () => ALL_TIME,
  endsOfPane: () => ({ firstMs: Infinity, lastMs: Infinity }),
  async *viewsOf(slices, merge) {
    for await (const { state } of joined(slices, merge, () => true)) yield { ...ALL_TIME, numbers: ONLY, state };
  },
};

/** One window that never ends. */
export const TOTAL: WindowKind<never> = { type: 'total', lengths: [], isAligned: false, windowing: () => WINDOWING };
