import { SESSION } from './kinds/session.js';
import { SLIDING } from './kinds/sliding.js';
import { TOTAL } from './kinds/total.js';
import { TUMBLING } from './kinds/tumbling.js';
import type { WindowKind } from './windowing.js';

/** Every kind of window. */
export const WINDOW_KINDS: readonly WindowKind[] = [TOTAL, TUMBLING, SLIDING, SESSION];

/** The names of all their lengths. */
export const WINDOW_LENGTHS: readonly string[] = [...new Set(WINDOW_KINDS.flatMap(({ lengths }) => lengths))];

export function windowKindOf(type: string = TOTAL.type): WindowKind {
  const kind = WINDOW_KINDS.find((each) => each.type === type);
  if (!kind) throw new Error(`There is no window of the type ${type}.`);
  return kind;
}
