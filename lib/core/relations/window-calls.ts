import type { Node, WindowColumn } from '../expressions/sql/tree.js';
import { WINDOW_KINDS } from '../windows/kinds.js';
import type { WindowKind } from '../windows/windowing.js';

/** SQL's older syntax is `GROUP BY TUMBLE(…)`, with `TUMBLE_START(…)` and its like in the SELECT. */
const EDGES = {
  '': undefined,
  _start: 'window_start',
  _end: 'window_end',
  _rowtime: 'window_time',
  _proctime: 'window_time',
} as const;

/** By the name of each such function, its kind of window, and the edge that it gives, if any. */
export const GROUP_WINDOW_CALLS: ReadonlyMap<string, { kind: WindowKind; column?: WindowColumn }> = new Map(
  WINDOW_KINDS.filter(({ sqlName }) => sqlName).flatMap((kind) =>
    Object.entries(EDGES).map(([suffix, column]) => [kind.sqlName + suffix, { kind, column }]),
  ),
);

export function isGroupWindowCall(node: Node): boolean {
  return node.kind === 'call' && GROUP_WINDOW_CALLS.has(node.name);
}
