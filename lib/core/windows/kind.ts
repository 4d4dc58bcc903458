import type { Duration } from '../time/duration.js';
import type { Alignment, Windowing } from './windowing.js';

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
