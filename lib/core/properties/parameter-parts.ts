/**
 * A group that is too long for one SSM parameter is kept in parts, at `<group>/_part.<hash>.<number>`. Its own parameter
 * then holds only their names. With the hash, a deploy never changes a part that a running function may be reading.
 */

import { digest } from '../support/hash.js';
import type { PropertyMap } from './groups.js';

const PART_PREFIX = '_part.';
const LIST_KEY = '_parts';
/** A parameter of up to 4 KB is free. */
const PART_BYTES = 4000;

export function isPartName(name: string): boolean {
  return name.startsWith(PART_PREFIX);
}

/** Gives the group's own parameter, and its parts by name. Brackets keep the spaces at a part's ends. */
export function splitIntoParts(json: string): { head: string; parts: Map<string, string> } {
  const hash = digest(json).toString('hex', 0, 6);
  const parts = new Map<string, string>();
  const bytes = new Uint8Array(PART_BYTES);
  for (let rest = json; rest !== ''; ) {
    const { read } = new TextEncoder().encodeInto(rest, bytes);
    parts.set(`${PART_PREFIX}${hash}.${parts.size}`, `[${rest.slice(0, read)}]`);
    rest = rest.slice(read);
  }
  return { head: JSON.stringify({ [LIST_KEY]: [...parts.keys()].join() }), parts };
}

/** The group's JSON, or undefined if `head` is the whole group. `partOf` throws for a part that is missing. */
export function joinParts(head: PropertyMap, partOf: (name: string) => string): string | undefined {
  return head[LIST_KEY]
    ?.split(',')
    .map((name) => partOf(name).slice(1, -1))
    .join('');
}
