import { compareNumbers } from './arithmetic.js';
import { compare } from './order.js';
import type { Node } from './tree.js';
import { isGrouped, timeKindOf } from './types.js';
import {
  isNumber,
  type NonNull,
  spelledNumber,
  spelledTime,
  startsWithDate,
  Time,
  type TimeSettings,
} from './values.js';
import { writtenDates } from './written-dates.js';

/** How the operands of one call compare, given what the query shows of their types. */

export type Equals = (a: NonNull, b: NonNull) => boolean;

/** For `<` and its like, BETWEEN, GREATEST and LEAST. */
export function comparison(operands: readonly Node[], settings: TimeSettings): (a: NonNull, b: NonNull) => number {
  if (operands.some((node) => timeKindOf(node, settings)))
    return (a, b) => compare(spelledTime(a, settings) ?? a, spelledTime(b, settings) ?? b, settings);
  const compareValues = (a: NonNull, b: NonNull): number => {
    const [left, right] = writtenDates(a, b, settings) ?? [a, b];
    return compare(left, right, settings);
  };
  if (!operands.some(isGrouped))
    return (a, b) => (typeof a === 'number' && typeof b === 'number' ? compareNumbers(a, b) : compareValues(a, b));
  // Grouping made text of any numbers, and as text 9 would come after 10.
  return (a, b) => {
    const [left, right] = [a, b].map((value) => (typeof value === 'string' ? spelledNumber(value) : undefined));
    return left === undefined || right === undefined ? compareValues(a, b) : compareNumbers(left, right);
  };
}

/**
 * Text beside a number or a time must spell one, or the row is rejected. A word in the query is the exception: it just
 * equals none, so that `code <> ''` and `code = 'n/a'` work on a field that holds both.
 */
export function equality(left: Node, right: Node, settings: TimeSettings): Equals {
  const word = [left, right].find(isWord);
  const skipsBooleans = word !== undefined && !/^'(true|false)'$/i.test(word.text);
  const equals: Equals = (a, b) => {
    if (typeof a === typeof b && typeof a !== 'object')
      return a === b || (startsWithDate(a) && compare(a, b, settings) === 0);
    if (word && (isNumber(a) || isNumber(b))) return false;
    if (skipsBooleans && (typeof a === 'boolean' || typeof b === 'boolean')) return false;
    return compare(a, b, settings) === 0;
  };
  if (!timeKindOf(left, settings) && !timeKindOf(right, settings)) return equals;
  return (a, b) => {
    const [first, second] = [spelledTime(a, settings) ?? a, spelledTime(b, settings) ?? b];
    return !(word && first instanceof Time !== second instanceof Time) && equals(first, second);
  };
}

function isWord(node: Node): boolean {
  return node.kind === 'literal' && typeof node.value === 'string' && spelledNumber(node.value) === undefined;
}
