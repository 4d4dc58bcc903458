import type { Job } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import { digest } from '../../core/support/hash.js';
import { EARLIEST_MS, LATEST_MS } from '../../core/time/civil.js';
import type { Address, Item } from './table.js';

/** A partition key is also the sort key of the window index, which allows 1,024 bytes. The rest is for the stripe. */
const MAX_PLAIN_BYTES = 1000;

/** `%` starts an escape, so no text can spell these. */
const NULL_PART = '%null';
const HASHED = '%hash:';
const STRIPE = '#%stripe:';

/** Holds the key as JSON when it is too long for the partition key. */
export const KEY_ATTRIBUTE = '_key';

/** The separator, the escape, and half of a surrogate pair, which UTF-8 cannot carry. */
const UNSAFE = /[#%\p{Surrogate}]/gu;
const ESCAPED = /%(23|25|D[0-9A-F]{3})/g;

/** The partition key of stripe 0, and of a job with no stripes. Distinct keys never give the same one. */
export function partitionOf(jobName: string, key: Key): string {
  let plain = jobName;
  for (const part of key) {
    plain += `#${part === null ? NULL_PART : part.replace(UNSAFE, (unit) => `%${unit.charCodeAt(0).toString(16).toUpperCase()}`)}`;
  }
  return Buffer.byteLength(plain) <= MAX_PLAIN_BYTES
    ? plain
    : `${jobName}#${HASHED}${digest(plain).toString('base64url')}`;
}

export function isHashed(pk: string): boolean {
  return pk.includes(`#${HASHED}`);
}

export function withStripe(partition: string, stripe: number): string {
  return stripe === 0 ? partition : partition + STRIPE + stripe;
}

export function withoutStripe(pk: string): string {
  return pk.split(STRIPE)[0] ?? pk;
}

/**
 * Sort keys are in order of time. No pane lies outside the years 0 to 9999, but a range may reach past them, where
 * ISO 8601 would begin with a sign and sort first. Such a time gives text that sorts before, or after, every pane.
 */
export function sortKeyOf({ windowing }: Job, paneStartMs: number): string {
  if (!windowing.hasTime) return 'total';
  if (paneStartMs < EARLIEST_MS) return '!';
  return paneStartMs > LATEST_MS ? '~' : new Date(paneStartMs).toISOString();
}

export function paneStartAt({ sk }: Address): number {
  return sk === 'total' ? 0 : Date.parse(sk);
}

export function keyOfItem(item: Item): Key {
  const stored = item[KEY_ATTRIBUTE]?.S;
  if (stored) return JSON.parse(stored);
  const [, ...parts] = withoutStripe(item.pk?.S ?? '').split('#');
  const unescaped = (part: string): string =>
    part.replace(ESCAPED, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return parts.map((part) => (part === NULL_PART ? null : unescaped(part)));
}

/** For Windrow's own items about a job. `drop` finds them by this sort key, and by `pk` starting with `_`. */
export function jobItemAddress(
  pk: string,
  { name, generation }: { readonly name: string; readonly generation: number },
  ...rest: readonly (string | number)[]
): Address {
  return { pk, sk: [name, generation, ...rest].join('#') };
}

/** Makes every window's number, and every time, positive. */
const OFFSET = 2 ** 50;
const SORTABLE_LENGTH = 10;

/** Text that sorts as whole numbers do, for the end of a sort key. */
export function sortableNumber(number: number): string {
  return (number + OFFSET).toString(36).padStart(SORTABLE_LENGTH, '0');
}

export function numberAtEndOf({ sk }: Address): number {
  return Number.parseInt(sk.slice(-SORTABLE_LENGTH), 36) - OFFSET;
}
