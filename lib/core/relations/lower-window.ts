import type { Expression } from '../expressions/expression.js';
import type { Node } from '../expressions/sql/tree.js';
import { RejectReason } from '../records/reject-reason.js';
import { type Duration, toMs } from '../time/duration.js';
import { findZone, UTC, type Zone } from '../time/zone.js';
import { TOTAL } from '../windows/kinds/total.js';
import { WINDOW_LENGTHS, windowKindOf } from '../windows/kinds.js';
import type { Refuse, Windowing } from '../windows/windowing.js';
import type { Window } from './relations.js';

export interface WindowSettings {
  /** The job's `window.offset` and `window.zone`. */
  readonly offset?: Duration;
  readonly zone?: string;
  /** Each language has its own place to report these. */
  readonly refuse: Refuse;
}

/** The windowing, and each `window.*` key in one spelling, so that `60s` and `1m` are no change. */
export function lowerWindow(
  window: Window | undefined,
  { offset, zone = 'UTC', refuse }: WindowSettings,
): { windowing: Windowing; shape: Record<string, string> } {
  const { type = TOTAL.type, lengths = {} } = window ?? {};
  const offsetMs = toMs(window?.offset ?? offset ?? { count: 0, unit: 'ms' });
  const alignment = { offsetMs, zone: (zone !== 'UTC' && findZone(zone)) || UTC };
  // The front end has reported any length that is missing, and reading goes on to find the job's other faults.
  const kind = windowKindOf(type).lengths.every((name) => lengths[name]) ? windowKindOf(type) : TOTAL;
  return {
    windowing: kind.windowing(lengths, alignment, refuse),
    shape: {
      'window.type': type,
      ...Object.fromEntries(WINDOW_LENGTHS.map((name) => [`window.${name}`, spell(lengths[name])])),
      'window.offset': String(offsetMs),
      'window.zone': zone,
    },
  };
}

/** A window's time. A TIMESTAMP is taken to show the clock of `zone`, since windows close by real time. */
export function onClockOf(time: Node, compile: (node: Node) => Expression, zone: Zone): Expression {
  const expression = compile(time);
  if (time.type?.kind !== 'TIMESTAMP' || zone.name === UTC.name) return expression;
  return {
    ...expression,
    asTime(format) {
      const read = expression.asTime(format);
      return (row) => {
        const { ms: wallMs, nanos } = read(row);
        const ms = zone.toInstant(wallMs);
        if (zone.toWall(ms) === wallMs) return { ms, nanos };
        throw new RejectReason(
          'bad-time',
          `${time.shown} is a time that the clocks skip in ${zone.name}; if it is in UTC, set window.zone to UTC`,
        );
      };
    },
  };
}

function spell(duration: Duration | undefined): string {
  if (!duration) return '';
  return duration.unit === 'w' || duration.unit === 'mo' ? `${duration.count}${duration.unit}` : `${toMs(duration)}ms`;
}
