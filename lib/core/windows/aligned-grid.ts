import { DAY_MS, type Duration, toMs } from '../time/duration.js';
import { fixedGrid, type Grid, inZone, monthGrid } from './grid.js';
import { shortPanesInZone } from './short-panes.js';
import type { Alignment, Refuse } from './windowing.js';

/** A week by the minute. Each window is a merge of this many panes at most. */
const MAX_PANES = 10_080;

/** 29 December 1969. */
const MONDAY_MS = -3 * DAY_MS;

interface Lengths {
  readonly size: Duration;
  /** From the end of one window to the end of the next. */
  readonly slide: Duration;
  /** What the kind of window calls that. */
  readonly slideName: string;
}

/** The longest panes that make up both a window's size and its slide, and how many of them each has. */
export function alignedGrid(
  { size, slide, slideName }: Lengths,
  { offsetMs, zone }: Alignment,
  refuse: Refuse,
): { grid: Grid; size: number; slide: number } {
  const isMonthly = size.unit === 'mo';
  if (isMonthly !== (slide.unit === 'mo')) refuse(slideName, `give both size and ${slideName} in months, or neither`);
  if (Math.abs(offsetMs) >= (slide.unit === 'mo' ? slide.count * 28 * DAY_MS : toMs(slide)))
    refuse('offset', `give an offset that is shorter than the ${slideName}`);

  const [sizeUnits, slideUnits] = isMonthly ? [size.count, slide.count] : [toMs(size), toMs(slide)];
  const pane = gcd(sizeUnits, slideUnits);
  const panes = sizeUnits / pane;
  if (panes > MAX_PANES)
    refuse(
      slideName,
      `each window would be ${panes} panes; give a ${slideName} that divides the size into ${MAX_PANES} or fewer`,
    );
  const originMs = offsetMs + (slide.unit === 'w' ? MONDAY_MS : 0);
  const wall = isMonthly ? monthGrid(pane, originMs) : fixedGrid(pane, originMs);
  const grid = isMonthly || pane % DAY_MS === 0 ? inZone(wall, zone) : shortPanesInZone(wall, zone);
  return { grid, size: panes, slide: slideUnits / pane };
}

export function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}
