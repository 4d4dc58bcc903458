import { DAY_MS } from '../time/duration.js';
import { UTC, type Zone } from '../time/zone.js';
import type { Grid } from './grid.js';

interface ClockChange {
  readonly atMs: number;
  readonly offsetBefore: number;
  readonly offsetAfter: number;
}

/**
 * Lays panes that are shorter than a day on a zone's wall clock. As in Flink, a row goes by what the clock showed. So when
 * an hour is repeated, each of its panes takes rows from both times round, and ends the second time. The panes of an hour
 * that is skipped are empty.
 */
export function shortPanesInZone(wall: Grid, zone: Zone): Grid {
  if (zone === UTC) return wall;
  const changeNear = clockChanges(zone);
  return {
    paneMs: wall.paneMs,
    wall,
    indexOfRow: (timeMs) => wall.indexOf(zone.toWall(timeMs)),
    indexOf(timeMs) {
      const { atMs, offsetBefore, offsetAfter } = changeNear(timeMs);
      return wall.indexOf(timeMs >= atMs ? timeMs + offsetAfter : Math.min(timeMs + offsetBefore, atMs + offsetAfter));
    },
    startOf(index) {
      const wallMs = wall.startOf(index);
      const { atMs, offsetBefore, offsetAfter } = changeNear(wallMs);
      return wallMs - offsetAfter > atMs ? wallMs - offsetAfter : Math.min(wallMs - offsetBefore, atMs);
    },
  };
}

/** Finds the change within a day of a time, if there is one. It remembers the last day, as rows come in order. */
function clockChanges(zone: Zone): (timeMs: number) => ClockChange {
  const offsetAt = (timeMs: number): number => zone.toWall(timeMs) - timeMs;
  let last: { day: number; change: ClockChange } | undefined;
  return (timeMs) => {
    if (!Number.isFinite(timeMs)) return { atMs: -Infinity, offsetBefore: 0, offsetAfter: 0 };
    const day = Math.floor(timeMs / DAY_MS);
    if (last?.day === day) return last.change;
    let [beforeMs, atMs] = [(day - 1) * DAY_MS, (day + 2) * DAY_MS];
    const [offsetBefore, offsetAfter] = [offsetAt(beforeMs), offsetAt(atMs)];
    while (offsetBefore !== offsetAfter && atMs - beforeMs > 1) {
      const middleMs = Math.floor((beforeMs + atMs) / 2);
      if (offsetAt(middleMs) === offsetBefore) beforeMs = middleMs;
      else atMs = middleMs;
    }
    last = { day, change: { atMs, offsetBefore, offsetAfter } };
    return last.change;
  };
}
