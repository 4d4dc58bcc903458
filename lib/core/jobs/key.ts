import { compareText } from '../support/text.js';

/** One text for each key expression; null where its value is missing. */
export type Key = readonly (string | null)[];

/** The keys that a person can mean by these parts: `null` is a missing value, or the text "null". */
export function keysSpelled(parts: readonly string[]): Key[] {
  return parts.reduce<Key[]>(
    (keys, part) => keys.flatMap((key) => (part === 'null' ? [null, part] : [part]).map((last) => [...key, last])),
    [[]],
  );
}

export function compareKeys(a: { readonly key: Key }, b: { readonly key: Key }): number {
  const index = a.key.findIndex((part, at) => part !== (b.key[at] ?? null));
  const [part = null, other = null] = index < 0 ? [] : [a.key[index], b.key[index]];
  return part === null || other === null ? Number(other === null) - Number(part === null) : compareText(part, other);
}
