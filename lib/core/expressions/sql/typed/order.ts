/** How values of a declared type compare and sort. */

import { RejectReason } from '../../../records/reject-reason.js';
import { type Json, stringifyJson } from '../../../values/json.js';
import { compareNumbers, toDecimal } from '../arithmetic.js';
import { type DataType, isFloating, isStructured, isTemporal, isText } from '../data-type.js';
import { compare, compareCodePoints, orderTextOf, orderTextOfWords } from '../order.js';
import type { NonNull, SqlNumber, Structure, Time, TimeSettings } from '../values.js';
import { asDouble } from './numbers.js';

export type Comparator = (a: NonNull, b: NonNull) => number;

/** It gives NaN where one value is, so that no comparison with it holds. Structures are only equal or not. */
export function comparatorOf(type: DataType, settings: TimeSettings): Comparator {
  if (isText(type) || type.kind === 'BYTES')
    return (a, b) => (a === b ? 0 : compareCodePoints(a as string, b as string));
  if (isTemporal(type)) return (a, b) => (a as Time).ms - (b as Time).ms || (a as Time).nanos - (b as Time).nanos;
  if (isFloating(type) || type.kind === 'BOOLEAN') return (a, b) => (a === b ? 0 : Number(a) - Number(b));
  if (type.kind === 'ANY') return (a, b) => compare(a, b, settings);
  if (!isStructured(type)) return (a, b) => compareNumbers(a as SqlNumber, b as SqlNumber);
  const textOf = (value: NonNull): string => stringifyJson((value as Structure).json as Json, undefined);
  return (a, b) => (textOf(a) === textOf(b) ? 0 : Number.NaN);
}

/** Gives a value's order text. Unlike where no table is declared, text that spells a number or a time is only text. */
export function typedOrderWriter(type: DataType): (value: NonNull) => string {
  if (isText(type) || type.kind === 'BYTES') return (value) => orderTextOfWords(value as string);
  return isFloating(type) ? (value) => orderTextOfDouble(value as number) : orderTextOf;
}

const LARGEST = 1e59;

/** One that has more places than a decimal sorts after the decimal below it, by its bits. */
function orderTextOfDouble(value: number): string {
  if (!(Math.abs(value) < LARGEST)) throw new RejectReason('bad-value', `${value} is too large to be put in order`);
  const nearest = toDecimal(value);
  if (asDouble(nearest) === value) return orderTextOf(nearest);
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(Math.abs(value));
  const bits = (value < 0 ? Buffer.from(bytes.map((byte) => ~byte)) : bytes).toString('hex');
  return `${orderTextOf(asDouble(nearest) > value ? nearest - 1n : nearest)} ${bits}:${value}`;
}
