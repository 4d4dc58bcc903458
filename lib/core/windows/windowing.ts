import type { Range } from '../support/ranges.js';
import type { Duration } from '../time/duration.js';
import { UTC, type Zone } from '../time/zone.js';
import type { Grid } from './grid.js';
import type { Merge, Slices } from './slices.js';

/** How a job cuts time into panes, and which panes make a window. Each kind of window gives one of these. */
export interface Windowing {
  readonly grid: Grid;
  /** False for a total, whose one pane and one window are all time. */
  readonly hasTime: boolean;
  /** Set where windows merge, as sessions do: rows at most this far apart share a window. Each key then has its own. */
  readonly gapMs?: number;
  /** The most panes in a window, and the panes from one window's end to the next. Both are 1 where windows merge. */
  readonly size: number;
  readonly slide: number;
  /** Roll-ups keep to it. */
  readonly alignment: Alignment;
  /**
   * The windows that hold a pane, by number. Numbers rise with time, and tables hold them. The range is empty in a gap
   * between windows. A merged window takes the numbers of all its panes.
   */
  numbersOfPane(paneStartMs: number): Range;
  /** Where windows merge, it is the shortest that could have that number. */
  spanOf(number: number): Span;
  /** The soonest and the latest that a window ends on account of a pane. `rowMs` is the time of one of its rows. */
  endsOfPane(paneStartMs: number, rowMs?: number): { readonly firstMs: number; readonly lastMs: number };
  /** Merges one key's panes, given in order of start, into its windows. Holds one window's panes at most. */
  viewsOf<S>(slices: Slices<S>, merge: Merge<S>): AsyncIterable<View<S>>;
}

/** A kind of window, as properties and SQL both know it. `L` names its lengths. */
export interface WindowKind<L extends string = string> {
  /** Its `window.type`. */
  readonly type: string;
  /** Its function in SQL, if it has one. */
  readonly sqlName?: string;
  /** Each is a `window.*` key. They are in the order of the function's arguments, so an offset applies to the first. */
  readonly lengths: readonly L[];
  /** Whether it takes an offset and a zone. */
  readonly isAligned: boolean;
  /** Set if its windows have a `gapMs`. */
  readonly isMerging?: true;
  /** Tells `refuse` of settings that do not go together. */
  windowing(lengths: Readonly<Record<L, Duration>>, alignment: Alignment, refuse: Refuse): Windowing;
}

export const OFFSET_SYNTAX = 'a duration such as 15m or -8h';

/** `setting` is one of the window's lengths, `offset` or `zone`. */
export type Refuse = (setting: string, advice: string) => void;

export interface Alignment {
  readonly offsetMs: number;
  readonly zone: Zone;
}

export const UNALIGNED: Alignment = { offsetMs: 0, zone: UTC };

/** `[startMs, endMs)`. A window is known by both, since windows can share either. */
export interface Span {
  readonly startMs: number;
  readonly endMs: number;
}

export interface View<S> extends Span {
  readonly numbers: Range;
  readonly state: S;
}

export function compareSpans(a: Span, b: Span): number {
  return a.startMs - b.startMs || a.endMs - b.endMs || 0;
}

/** The start of the pane that holds a time. */
export function paneStartOf({ grid }: Windowing, timeMs: number): number {
  return grid.startOf(grid.indexOf(timeMs));
}

/** The start of the pane that a row of that time is counted in. */
export function paneStartOfRow({ grid }: Windowing, timeMs: number): number {
  return grid.startOf(grid.indexOfRow ? grid.indexOfRow(timeMs) : grid.indexOf(timeMs));
}

/** A window's edges on the wall clock. One can be a time that the clocks skipped. */
export function wallSpanOf({ grid, size }: Windowing, span: Span, zone: Zone): Span {
  const { wall } = grid;
  if (!wall) return { startMs: zone.toWall(span.startMs), endMs: zone.toWall(span.endMs) };
  let [first, last] = [grid.indexOf(span.startMs), grid.indexOf(span.endMs - 1)];
  // Skipped panes take no time, so the window may begin or end with some.
  const isShort = last - first + 1 < size;
  if (isShort && grid.startOf(first - 1) === span.startMs) first = last - size + 1;
  else if (isShort && grid.startOf(last + 2) === span.endMs) last = first + size - 1;
  return { startMs: wall.startOf(first), endMs: wall.startOf(last + 1) };
}

export function paneEndOf({ grid }: Windowing, timeMs: number): number {
  return grid.startOf(grid.indexOf(timeMs) + 1);
}

/** The length of a typical pane, as months and days vary. */
export function paneLengthMs({ grid }: Windowing): number {
  return grid.startOf(1) - grid.startOf(0);
}

/** Whether each window is one pane. */
export function isPaneAWindow({ gapMs, size, slide }: Windowing): boolean {
  return gapMs === undefined && size === 1 && slide === 1;
}

/** The starts of the first and last pane that a window can hold. */
export function panesOfSpan(windowing: Windowing, { startMs, endMs }: Span): Range {
  // A session ends a gap after its last event, and the pane of that moment may belong to the next session.
  return [paneStartOf(windowing, startMs), paneStartOf(windowing, endMs - (windowing.gapMs ?? 1))];
}

/** The number of the first window that ends after `closedMs`, where windows do not merge. */
export function firstOpenWindow(windowing: Windowing, closedMs: number): number {
  return Number.isFinite(closedMs) ? windowing.numbersOfPane(closedMs)[0] : closedMs;
}
