import { RejectReason } from '../records/reject-reason.js';
import { quote } from '../support/text.js';
import { timeAdvice } from '../time/advice.js';
import type { Instant } from '../time/civil.js';
import type { Json } from '../values/json.js';
import type { TimeFormat } from './expression.js';

/** Checks on a value that every language shares. `text` is the expression, for the message of the reject. */

/** The most that `first` or `last` keeps, as JSON. */
export const MAX_KEPT_BYTES: number = 16 * 1024;

/** The most that `min` or `max` keeps in SQL. */
export const MAX_ORDER_TEXT_BYTES: number = 2 * 1024;

export function keptJson(json: string, text: string): string {
  if (Buffer.byteLength(json) <= MAX_KEPT_BYTES) return json;
  throw new RejectReason('too-large', `${text} is longer than the ${MAX_KEPT_BYTES} bytes that first and last keep`);
}

/** A number must already be text here, so that it has all its digits. */
export function eventTime(written: Json, { pattern, parse }: TimeFormat, text: string): Instant {
  // Jackson writes a time as an array of its parts.
  const spelled = Array.isArray(written) ? JSON.stringify(written) : written;
  const instant = typeof spelled === 'string' ? parse(spelled) : undefined;
  if (instant) return instant;
  if (written === null || written === '') throw new RejectReason('bad-time', `the time ${text} is missing`);
  const fault = pattern
    ? `no real time in the time.format ${pattern}`
    : `no real time that can be read in only one way; set ${timeAdvice(typeof spelled === 'string' ? spelled : '')}`;
  throw new RejectReason('bad-time', `${text} is ${quote(written)}, which is ${fault}`);
}
