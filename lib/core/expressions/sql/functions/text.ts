import { RejectReason } from '../../../records/reject-reason.js';
import { wordsOf } from '../../words.js';
import { Structure, toInteger, toText, type Value } from '../values.js';
import { constantText, type FunctionTable, type SqlFunction, strict, variadic, withDefaults } from './define.js';

/** Nested REPLACE and CONCAT multiply a length, so no function may lengthen text past this. */
const MAX_GROWN_CHARACTERS = 256 * 1024;

export function refuseGrowth(length: number, inputLength: number): void {
  if (length > MAX_GROWN_CHARACTERS && length > inputLength)
    throw new RejectReason('too-large', `text would grow past ${MAX_GROWN_CHARACTERS} characters`);
}

const MAX_SEARCHED_CHARACTERS = 32 * 1024 * 1024;
/** Past this length of what is sought, V8's search can take the product of the two lengths. */
const SHORT_SEARCH = 250;

export function refuseLongSearch(characters: number): void {
  if (characters > MAX_SEARCHED_CHARACTERS) throw new RejectReason('too-large', 'the text is too long for this search');
}

/** Gives `wanted` back, if `text` can be searched for it in bounded time. */
export function searchable(wanted: string, text: string): string {
  if (wanted.length > SHORT_SEARCH) refuseLongSearch(text.length * wanted.length);
  return wanted;
}

/** Positions count code points, as in Flink. Most text has no pair of UTF-16 units, and can be indexed as it is. */
export function charactersOf(text: string): string | string[] {
  return /[\ud800-\udbff]/.test(text) ? [...text] : text;
}

export function joined(characters: string | string[]): string {
  return typeof characters === 'string' ? characters : characters.join('');
}

function ofText(compute: (text: string) => Value): SqlFunction {
  return strict(1, (settings) => (a) => compute(toText(a, settings)));
}

/** As in Flink, position 0 is the first too, and a negative one counts from the end. */
function substring(text: string, position: number, length: number): Value {
  if (length < 0) return null;
  const characters = charactersOf(text);
  const start = position < 0 ? characters.length + position : Math.max(position - 1, 0);
  return start < 0 ? '' : joined(characters.slice(start, start + length));
}

export function position(wanted: string, text: string, from: number): number {
  const skipped = joined(charactersOf(text).slice(0, Math.max(from - 1, 0)));
  const index = text.indexOf(searchable(wanted, text), skipped.length);
  return index < 0 ? 0 : charactersOf(text.slice(0, index)).length + 1;
}

function trim(text: string, unwanted: string, side: string): string {
  const characters = charactersOf(text);
  const set = new Set<string | undefined>(unwanted);
  let [start, end] = [0, characters.length];
  while (side !== 'TRAILING' && start < end && set.has(characters[start])) start++;
  while (side !== 'LEADING' && start < end && set.has(characters[end - 1])) end--;
  return joined(characters.slice(start, end));
}

export function trimming(side: string): SqlFunction {
  return withDefaults(2, [' '], (settings) => (a, b) => trim(toText(a, settings), toText(b, settings), side));
}

export function replace(text: string, old: string, replacement: string): string {
  if (old === '') return text;
  const parts = text.split(searchable(old, text));
  refuseGrowth(text.length + (parts.length - 1) * (replacement.length - old.length), text.length);
  return parts.join(replacement);
}

function split(text: string, delimiter: string): string[] {
  return text === '' || delimiter === '' ? [...text] : text.split(searchable(delimiter, text));
}

function append(text: string, more: string): string {
  refuseGrowth(text.length + more.length, Math.max(text.length, more.length));
  return text + more;
}

const concat = variadic(1, (operands, settings) => (input) => {
  let text = '';
  for (const operand of operands) {
    const value = operand(input);
    if (value === null) return null;
    text = append(text, toText(value, settings));
  }
  return text;
});

/** Unlike CONCAT, it skips nulls. */
const concatWithSeparator = variadic(2, ([first, ...operands], settings) => (input) => {
  const separator = first?.(input) ?? null;
  if (separator === null) return null;
  let text: string | undefined;
  for (const operand of operands) {
    const value = operand(input);
    if (value === null) continue;
    text = append(text === undefined ? '' : text + toText(separator, settings), toText(value, settings));
  }
  return text ?? '';
});

export const TEXT = {
  '||': concat,
  concat,
  concat_ws: concatWithSeparator,
  lower: ofText((text) => text.toLowerCase()),
  upper: ofText((text) => text.toUpperCase()),
  char_length: ofText((text) => charactersOf(text).length),
  words: ofText((text) => new Structure(wordsOf(text), undefined)),
  trim: strict(3, (settings, node) => {
    const side = constantText(node, 2, "'BOTH'");
    return (a, b) => trim(toText(a, settings), toText(b, settings), side);
  }),
  ltrim: trimming('LEADING'),
  rtrim: trimming('TRAILING'),
  substring: withDefaults(
    3,
    [Number.MAX_SAFE_INTEGER],
    (settings) => (a, from, length) => substring(toText(a, settings), toInteger(from), toInteger(length)),
  ),
  position: withDefaults(
    3,
    [1],
    (settings) => (a, b, from) => position(toText(a, settings), toText(b, settings), toInteger(from)),
  ),
  replace: strict(3, (settings) => (a, b, c) => replace(toText(a, settings), toText(b, settings), toText(c, settings))),
  split: strict(2, (settings) => (a, b) => new Structure(split(toText(a, settings), toText(b, settings)), undefined)),
  split_index: strict(
    3,
    (settings) => (a, b, index) => split(toText(a, settings), toText(b, settings))[toInteger(index)] ?? null,
  ),
} satisfies FunctionTable;
