import { monthStartMs } from '../time/civil.js';
import { UTC, type Zone } from '../time/zone.js';

/** Cuts time into numbered panes, each `[startOf(index), startOf(index + 1))`. */
export interface Grid {
  /** A pane's length, apart from changes of the clocks. Undefined for months. */
  readonly paneMs: number | undefined;
  indexOf(timeMs: number): number;
  startOf(index: number): number;
  /** Set for a grid in a zone: the same panes, on the wall clock. */
  readonly wall?: Grid;
  /** Set where a row can belong to a later pane than the one that holds its time. */
  readonly indexOfRow?: (timeMs: number) => number;
}

export function fixedGrid(stepMs: number, originMs: number): Grid {
  return {
    paneMs: stepMs,
    indexOf: (timeMs) => Math.floor((timeMs - originMs) / stepMs),
    startOf: (index) => index * stepMs + originMs,
  };
}

export function monthGrid(months: number, offsetMs: number): Grid {
  return {
    paneMs: undefined,
    indexOf(timeMs) {
      const date = new Date(timeMs - offsetMs);
      return Math.floor(((date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth()) / months);
    },
    startOf: (index) => monthStartMs(index * months) + offsetMs,
  };
}

/** Lays a grid on a zone's wall clock, so that a day can last 23 or 25 hours. */
export function inZone(wall: Grid, zone: Zone): Grid {
  if (zone === UTC) return wall;
  const startOf = (index: number): number => zone.toInstant(wall.startOf(index));
  return {
    paneMs: wall.paneMs,
    wall,
    startOf,
    indexOf(timeMs) {
      let index = wall.indexOf(zone.toWall(timeMs));
      // Where the clocks change across an edge, the wall clock points at a neighbour.
      while (startOf(index) > timeMs) index--;
      while (startOf(index + 1) <= timeMs) index++;
      return index;
    },
  };
}
