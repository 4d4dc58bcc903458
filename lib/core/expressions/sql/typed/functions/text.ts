import { arrayOf, BOOLEAN, INT, isNumeric, isText, STRING } from '../../data-type.js';
import {
  charactersOf,
  joined,
  position,
  refuseGrowth,
  refuseLongSearch,
  replace,
  searchable,
  TEXT,
  trimming,
} from '../../functions/text.js';
import type { Value } from '../../values.js';
import { choosing, fixed, leniently, same, strictly, type TypedFunction, type TypedTable, typeAt } from '../define.js';
import { parseDouble } from '../numbers.js';

function ofTexts({ arity, compile }: (typeof TEXT)['concat']): TypedFunction {
  return choosing(...arity, ({ args }) => ({ type: STRING, takes: args.map(() => STRING), compile }));
}

/** As in Java, its length is in UTF-16 units. */
function padding(side: 'padStart' | 'padEnd'): TypedFunction {
  return fixed([STRING, INT, STRING], STRING, (text, length, pad) => {
    if (length < 0 || pad === '') return null;
    refuseGrowth(length, text.length);
    return wellFormed(text.slice(0, length)[side](length, pad));
  });
}

/** Java writes half of a pair as a question mark. */
function wellFormed(text: string): string {
  return text.isWellFormed() ? text : text.replace(/\p{Surrogate}/gu, '?');
}

function overlay(text: string, insert: string, from: number, length: number = insert.length): string {
  if (from <= 0 || from > text.length) return text;
  return wellFormed(
    text.slice(0, from - 1) +
      insert +
      (length > 0 && from + length <= text.length ? text.slice(from - 1 + length) : ''),
  );
}

/** The position of the `count`th match, looking back from the end if `from` is negative. */
function instr(text: string, wanted: string, from: number = 1, count: number = 1): number {
  if (from === 0 || count < 1) return 0;
  if (from < 0) {
    const found = instr(reverse(text), reverse(wanted), -from, count);
    return found && [...text].length - found - [...wanted].length + 2;
  }
  if (wanted === '') return 1;
  refuseLongSearch(Math.min(count, text.length) * wanted.length);
  let index = joined(charactersOf(text).slice(0, from - 1)).length - 1;
  for (let found = 0; found < count; found++) {
    index = text.indexOf(searchable(wanted, text), index + 1);
    if (index < 0) return 0;
  }
  return charactersOf(text.slice(0, index)).length + 1;
}

function reverse(text: string): string {
  return [...text].reverse().join('');
}

function locate(wanted: string, text: string, from: number = 1): number {
  return wanted === '' ? 1 : position(wanted, text, from);
}

function translate(text: Value, from: Value, to: Value): Value {
  if (typeof text !== 'string' || typeof from !== 'string') return text;
  const replacements = [...String(to ?? '')];
  // Reversed, so that the first of a repeated character wins.
  const table = new Map([...from].map((character, index) => [character, replacements[index] ?? ''] as const).reverse());
  return [...text].map((character) => table.get(character) ?? character).join('');
}

function replaceText(text: string, old: string, replacement: string): string {
  if (old !== '') return replace(text, old, replacement);
  refuseGrowth((text.length + 1) * replacement.length, 0);
  return wellFormed(['', ...text.split(''), ''].join(replacement));
}

/** With no delimiter it splits at any white space. A number is the code of one character. */
function splitIndex(text: string, delimiter: string | number, index: number): Value {
  const separator = typeof delimiter === 'number' ? String.fromCharCode(delimiter) : delimiter;
  return text === '' ? null : (text.split(separator === '' ? /\s/ : searchable(separator, text))[index] ?? null);
}

/** IS_DIGIT and its like are never null. `ofNumber` is their answer for any number. */
function textTest(holds: (text: string) => boolean, ofNumber: boolean): TypedFunction {
  return choosing(1, 1, (node) => {
    const isNumber = isNumeric(typeAt(node, 0));
    const compile = leniently(
      () => (value: Value) => (isNumber ? ofNumber : typeof value === 'string' && holds(value)),
    );
    return { type: BOOLEAN, takes: [isNumber ? undefined : STRING], compile };
  });
}

/** Built when it is needed, as a literal with Unicode classes is costly to load. */
function allOfClass(name: string): (text: string) => boolean {
  let pattern: RegExp | undefined;
  return (text) => {
    pattern ??= new RegExp(String.raw`^\p{${name}}+$`, 'u');
    return pattern.test(text);
  };
}

export const TYPED_TEXT: TypedTable = {
  '||': ofTexts(TEXT.concat),
  concat: ofTexts(TEXT.concat),
  concat_ws: ofTexts(TEXT.concat_ws),
  lower: same(TEXT.lower, [STRING], STRING),
  upper: same(TEXT.upper, [STRING], STRING),
  char_length: same(TEXT.char_length, [STRING], INT),
  words: same(TEXT.words, [STRING], arrayOf(STRING)),
  trim: same(TEXT.trim, [STRING, STRING], STRING),
  ltrim: same(TEXT.ltrim, [STRING, STRING], STRING),
  rtrim: same(TEXT.rtrim, [STRING, STRING], STRING),
  btrim: same(trimming('BOTH'), [STRING, STRING], STRING),
  substring: same(TEXT.substring, [STRING, INT, INT], STRING),
  split: same(TEXT.split, [STRING, STRING], arrayOf(STRING)),
  split_index: choosing(3, 3, (node) => ({
    type: STRING,
    takes: [STRING, isText(typeAt(node, 1)) ? STRING : INT, INT],
    compile: strictly(() => splitIndex),
  })),
  position: fixed([STRING, STRING, INT], INT, locate, 1),
  locate: fixed([STRING, STRING, INT], INT, locate, 1),
  instr: fixed([STRING, STRING, INT, INT], INT, instr, 2),
  replace: fixed([STRING, STRING, STRING], STRING, replaceText),
  overlay: fixed([STRING, STRING, INT, INT], STRING, overlay, 1),
  left: fixed([STRING, INT], STRING, (text, count) => joined(charactersOf(text).slice(0, Math.max(count, 0)))),
  right: fixed([STRING, INT], STRING, (text, count) => (count > 0 ? joined(charactersOf(text).slice(-count)) : '')),
  lpad: padding('padStart'),
  rpad: padding('padEnd'),
  repeat: fixed([STRING, INT], STRING, (text, times) => {
    refuseGrowth(text.length * times, text.length);
    return text.repeat(Math.max(times, 0));
  }),
  reverse: fixed([STRING], STRING, reverse),
  initcap: fixed([STRING], STRING, (text) =>
    text.replace(/([a-z\d])([a-z\d]*)/gi, (_, first, rest) => first.toUpperCase() + rest.toLowerCase()),
  ),
  translate: choosing(3, 3, () => ({
    type: STRING,
    takes: [STRING, STRING, STRING],
    compile: leniently(() => translate),
  })),
  startswith: fixed([STRING, STRING], BOOLEAN, (text, start) => text.startsWith(start)),
  endswith: fixed([STRING, STRING], BOOLEAN, (text, end) => text.endsWith(end)),
  is_alpha: textTest(allOfClass('L'), false),
  is_digit: textTest(allOfClass('Nd'), true),
  is_decimal: textTest((text) => parseDouble(text) !== undefined, true),
};
