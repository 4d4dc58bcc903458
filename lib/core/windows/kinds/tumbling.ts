import type { Range } from '../../support/ranges.js';
import type { Duration } from '../../time/duration.js';
import { alignedGrid } from '../aligned-grid.js';
import { fixedWindowing } from '../fixed.js';
import type { Grid } from '../grid.js';
import { type Alignment, UNALIGNED, type Windowing, type WindowKind } from '../windowing.js';

/** Windows of one length, one after another. */
export const TUMBLING: WindowKind<'size'> = {
  type: 'tumbling',
  sqlName: 'tumble',
  lengths: ['size'],
  isAligned: true,
  windowing({ size }, alignment, refuse) {
    const { grid } = alignedGrid({ size, slide: size, slideName: 'size' }, alignment, refuse);
    return tumblingOn(grid, alignment);
  },
};

/** A window for each pane. */
export function tumblingOn(grid: Grid, alignment: Alignment = UNALIGNED): Windowing {
  const same = (number: number): Range => [number, number];
  return fixedWindowing({ grid, size: 1, slide: 1, alignment, windowsOfPane: same, panesOfWindow: same });
}

/** For rolling up and rounding, which take any size with any alignment. */
export function tumblingEvery(size: Duration, alignment: Alignment): Windowing {
  return TUMBLING.windowing({ size }, alignment, () => {});
}
