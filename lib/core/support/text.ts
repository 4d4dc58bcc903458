import { distance } from 'fastest-levenshtein';

const QUOTED_LENGTH = 80;

/** A value as JSON, cut short, for use in a message. */
export function quote(value: unknown): string {
  const json = JSON.stringify(typeof value === 'string' ? value.slice(0, QUOTED_LENGTH) : value) ?? 'nothing';
  return json.length > QUOTED_LENGTH ? `${json.slice(0, QUOTED_LENGTH).toWellFormed()}…` : json;
}

/** The candidate that takes the fewest edits to reach, case aside. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const edits = (candidate: string): number => distance(word.toLowerCase(), candidate.toLowerCase());
  return [...candidates].sort((a, b) => edits(a) - edits(b))[0];
}

/** Whether two names are within two edits of each other, case aside. */
export function isTypo(word: string, of: string): boolean {
  return distance(word.toLowerCase(), of.toLowerCase()) <= 2;
}

/** The nearest candidate, if a slip could have made the word from it. Two edits turn any short word into another. */
export function likelyMeant(word: string, candidates: Iterable<string>): string | undefined {
  const letters = (text: string): string => [...text.toLowerCase()].sort().join('');
  const isSlip = (candidate: string): boolean =>
    distance(word.toLowerCase(), candidate.toLowerCase()) <=
    (word.length > 5 || letters(word) === letters(candidate) ? 2 : 1);
  return nearest(word, [...candidates].filter(isSlip));
}

/** Replaces each UTF-16 unit of what `pattern` matches by its `\uXXXX` escape. */
export function escapeMatches(text: string, pattern: RegExp): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(pattern, (match) => match.split('').map(escapeUnit).join(''));
}

/** Orders by code unit, where `localeCompare` would depend on the machine. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** The encoding that a byte-order mark, or the zero beside a first ASCII letter, gives away. */
export function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}

/** Without its byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}
