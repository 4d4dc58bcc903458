import pLimit from 'p-limit';
import type { Budget } from '../aws/budget.js';
import { PART_WEIGHT } from './cut-reader.js';
import type { SegmentRef } from './segment-names.js';

/** Each can take over 100 MB of the function's 1,024. They share one pool of connections, so more would be no quicker. */
export const LARGE_CUTS_AT_ONCE = 3;
const LARGE_WEIGHT = PART_WEIGHT / 10;

/** Bounds the memory of an invocation that flushes many jobs. Large cuts queue, and small ones never wait. */
export class CutQueue {
  private readonly limit = pLimit(LARGE_CUTS_AT_ONCE);

  /** Gives what `write` gives, or false if time ran short while the cut was in the queue. */
  async run(segments: readonly SegmentRef[], budget: Budget, write: () => Promise<boolean>): Promise<boolean> {
    const weight = segments.reduce((total, { paneWeight, memberWeight }) => total + paneWeight + memberWeight, 0);
    if (weight < LARGE_WEIGHT) return write();
    // Time is checked only after a wait. Any other cut writes at least one slice, so that a short invocation gets further.
    const mustQueue = this.limit.activeCount >= LARGE_CUTS_AT_ONCE;
    return this.limit(() => (mustQueue && budget.isShort() ? false : write()));
  }
}
