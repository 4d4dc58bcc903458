import type { Range } from '../support/ranges.js';
import { type Duration, toMs } from '../time/duration.js';
import type { Zone } from '../time/zone.js';
import { fixedGrid, type Grid, inZone, MONDAY_MS, monthGrid } from './grid.js';

/** Window `n` is the `size` panes from pane `n × slide`. A tumbling window has 1 for both. */
export interface GridWindowing {
  readonly type: 'grid';
  readonly grid: Grid;
  readonly size: number;
  readonly slide: number;
  readonly alignment: Alignment;
}

/** Panes are one gap long, so all the events of a pane are in one session. */
export interface SessionWindowing {
  readonly type: 'session';
  readonly grid: Grid;
  readonly gapMs: number;
}

/** How a job cuts time into panes, and which panes make a window. */
export type Windowing = { readonly type: 'total' } | GridWindowing | SessionWindowing;

export interface Alignment {
  readonly offsetMs: number;
  readonly zone: Zone;
}

/** `[startMs, endMs)` */
export interface Span {
  readonly startMs: number;
  readonly endMs: number;
}

/** Size and slide are both months, or neither is. */
export function gridWindowing(size: Duration, slide: Duration, alignment: Alignment): GridWindowing {
  const monthly = size.unit === 'mo';
  const [sizeUnits, slideUnits] = monthly ? [size.count, slide.count] : [toMs(size), toMs(slide)];
  const step = gcd(sizeUnits, slideUnits);
  const originMs = alignment.offsetMs + (slide.unit === 'w' ? MONDAY_MS : 0);
  const wall = monthly ? monthGrid(step, originMs) : fixedGrid(step, originMs);
  return {
    type: 'grid',
    grid: inZone(wall, alignment.zone),
    size: sizeUnits / step,
    slide: slideUnits / step,
    alignment,
  };
}

export function sessionWindowing(gapMs: number): SessionWindowing {
  return { type: 'session', grid: fixedGrid(gapMs, 0), gapMs };
}

/** Whether each window is one pane. */
export function isPaneAWindow(windowing: Windowing): boolean {
  return windowing.type === 'total' || (windowing.type === 'grid' && windowing.size === 1 && windowing.slide === 1);
}

/** The length of a typical pane, as months and days vary. Infinity for a total. */
export function paneLengthMs(windowing: Windowing): number {
  return windowing.type === 'total' ? Infinity : windowing.grid.startOf(1) - windowing.grid.startOf(0);
}

export function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

/** The start of the pane that holds a time. A total has one pane, whose start means nothing. */
export function paneStartOf(windowing: Windowing, timeMs: number): number {
  return windowing.type === 'total' ? 0 : windowing.grid.startOf(windowing.grid.indexOf(timeMs));
}

/** The numbers of the windows that hold a pane. There is none, and `first > last`, between sampled windows. */
export function windowsOfPane({ size, slide }: GridWindowing, paneIndex: number): { first: number; last: number } {
  return { first: Math.floor((paneIndex - size) / slide) + 1, last: Math.floor(paneIndex / slide) };
}

export function spanOfWindow({ grid, size, slide }: GridWindowing, number: number): Span {
  return { startMs: grid.startOf(number * slide), endMs: grid.startOf(number * slide + size) };
}

/** The soonest and the latest that a window ends on account of this pane. A total never ends. */
export function endsOfPane(windowing: Windowing, paneStartMs: number): { firstMs: number; lastMs: number } {
  if (windowing.type === 'total') return { firstMs: Infinity, lastMs: Infinity };
  if (windowing.type === 'session') {
    return { firstMs: paneStartMs + windowing.gapMs, lastMs: paneStartMs + 2 * windowing.gapMs };
  }
  const { first, last } = windowsOfPane(windowing, windowing.grid.indexOf(paneStartMs));
  return { firstMs: spanOfWindow(windowing, first).endMs, lastMs: spanOfWindow(windowing, last).endMs };
}

/** The starts of the first and last pane that a window can hold. */
export function panesOfSpan(windowing: Windowing, { startMs, endMs }: Span): Range {
  // A session ends a gap after its last event, and the pane of that moment may belong to the next session.
  const lastMs = endMs - (windowing.type === 'session' ? windowing.gapMs : 1);
  return [paneStartOf(windowing, startMs), paneStartOf(windowing, lastMs)];
}

/** Windows go by number, in order of time. A total is window 0, and a session takes the numbers of its panes. */
export function numbersOfPane(windowing: Windowing, paneStartMs: number): Range {
  if (windowing.type === 'total') return [0, 0];
  const index = windowing.grid.indexOf(paneStartMs);
  if (windowing.type === 'session') return [index, index];
  const { first, last } = windowsOfPane(windowing, index);
  return [first, last];
}

/** The first window that ends after `closedMs`. For a total or a grid, as are the next two. */
export function firstOpenWindow(windowing: Windowing, closedMs: number): number {
  return Number.isFinite(closedMs) ? numbersOfPane(windowing, closedMs)[0] : closedMs;
}

export function spanOfNumber(windowing: Windowing, number: number): Span {
  return windowing.type === 'grid' ? spanOfWindow(windowing, number) : { startMs: -Infinity, endMs: Infinity };
}
