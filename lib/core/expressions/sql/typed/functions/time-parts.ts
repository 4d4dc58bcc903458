import { SECOND_MS } from '../../../../time/duration.js';
import { BIGINT } from '../../data-type.js';
import { keywordIn } from '../../functions/define.js';
import { shorthandsOf, thursdayOf, WALL_PARTS } from '../../functions/wall-parts.js';
import type { Node } from '../../tree.js';
import type { Time } from '../../values.js';
import { choosing, strictly, type TypedFunction, type TypedTable, type Variant } from '../define.js';
import { zoneOf } from '../times.js';
import { temporalAt } from './time-arithmetic.js';

type Part = (wall: Date, nanos: number) => number;

const PARTS = {
  MILLENNIUM: (wall) => Math.ceil(wall.getUTCFullYear() / 1000),
  CENTURY: (wall) => Math.ceil(wall.getUTCFullYear() / 100),
  DECADE: (wall) => Math.floor(wall.getUTCFullYear() / 10),
  ISOYEAR: (wall) => thursdayOf(wall).getUTCFullYear(),
  ...WALL_PARTS,
  MILLISECOND: (wall) => wall.getUTCMilliseconds(),
  MICROSECOND: (wall, nanos) => wall.getUTCMilliseconds() * 1000 + Math.floor(nanos / 1000),
  NANOSECOND: (wall, nanos) => wall.getUTCMilliseconds() * 1e6 + nanos,
  // Flink counts to the wall clock, even for a TIMESTAMP_LTZ.
  EPOCH: (wall) => Math.floor(wall.getTime() / SECOND_MS),
} satisfies Record<string, Part>;

/** The time is the last argument. */
function extracting(node: Node, part: Part): Variant {
  const type = temporalAt(node, -1);
  const compile = strictly((settings) => {
    const zone = zoneOf(type, settings.zone);
    return (first: Time, time: Time = first) => part(new Date(zone.toWall(time.ms)), time.nanos);
  });
  return { type: BIGINT, compile };
}

function shorthand(part: Part): TypedFunction {
  return choosing(1, 1, (node) => extracting(node, part));
}

export const TIME_PARTS: TypedTable = {
  extract: choosing(2, 2, (node) => extracting(node, keywordIn<Part>(new Map(Object.entries(PARTS)), node, 0))),
  ...shorthandsOf(shorthand),
};
