import { MINUTE_MS } from './duration.js';

/** Far more than the clocks of healthy machines differ. */
const SKEW_MS = MINUTE_MS;

/** Whether a stored reading of the clock lies in the future, so that whoever stored it had a wrong clock. */
export function isAheadOfClock(timeMs: number): boolean {
  return timeMs > Date.now() + SKEW_MS;
}
