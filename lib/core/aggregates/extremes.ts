import { MAX_KEPT_BYTES } from '../expressions/checks.js';
import type { Expression } from '../expressions/expression.js';
import { EARLIEST_MS } from '../time/civil.js';
import { type Decimal, decimalOf, ONE } from '../values/decimal.js';
import { decimalJson } from './additive.js';
import type { AggregateFunction, Recipe } from './aggregate.js';
import type { Cell, ExtremeCell, Occurrence, Operand } from './cell.js';

type Kind = ExtremeCell['kind'];

const NUMBER_BYTES = 21;
const ORDER_BYTES = 256;

/** A property job's `min` and `max` take only numbers. */
export const NUMERIC_EXTREMES: readonly AggregateFunction[] = [
  { property: { name: 'min' }, trend: 'falls', recipe: (name, operand) => extreme('least', name, operand) },
  { property: { name: 'max' }, trend: 'rises', recipe: (name, operand) => extreme('greatest', name, operand) },
];

export const FIRST_AND_LAST: readonly AggregateFunction[] = (['first', 'last'] as const).map((word) => ({
  sql: { name: `${word}_value`, prefix: `${word}.`, picks: true },
  property: { name: word },
  isOftenText: true,
  recipe: (name, operand) => firstOrLast(word === 'first' ? 'least' : 'greatest', name, operand),
}));

export function extremeCell<T extends Decimal | string>(
  kind: Kind,
  attribute: string,
  operand?: Operand,
): ExtremeCell<T> {
  const merge = (a: T | null, b: T | null): T | null => {
    if (a === null || b === null) return a ?? b;
    return (kind === 'least' ? b < a : b > a) ? b : a;
  };
  return { kind, attribute, operand, worstBytes: NUMBER_BYTES, start: () => null, add: merge, merge };
}

export function extremeOf(kind: Kind, values: readonly number[]): number {
  return kind === 'least' ? values.reduce((a, b) => Math.min(a, b)) : values.reduce((a, b) => Math.max(a, b));
}

function extreme(kind: Kind, name: string, expression: Expression): Recipe {
  const cell: ExtremeCell<Decimal> = {
    ...extremeCell<Decimal>(kind, name, { expression, type: 'decimal' }),
    ofShort: (values) => decimalOf(extremeOf(kind, values)) ?? null,
  };
  return { cells: [cell], finish: (stateOf) => decimalJson(stateOf(cell)) };
}

/** The earliest or latest event time, in epoch milliseconds. */
export function eventTimeCell(kind: Kind, attribute: string): ExtremeCell<Decimal> {
  const cell = extremeCell<Decimal>(kind, attribute);
  return { ...cell, add: (state, _value, at) => cell.merge(state, BigInt(at.timeMs) * ONE) };
}

/** `first` or `last`: the least or greatest of texts that begin with the row's order and end with its value. */
function firstOrLast(kind: Kind, name: string, expression: Expression): Recipe {
  const plain = extremeCell<string>(kind, `_v.${name}`, { expression, type: 'json' });
  const cell: ExtremeCell<string> = {
    ...plain,
    usesTime: true,
    worstBytes: ORDER_BYTES + MAX_KEPT_BYTES,
    add: (state, json, at) => plain.merge(state, `${orderOf(at)} ${json}`),
  };
  return { cells: [cell], finish: (stateOf) => stateOf(cell)?.replace(/^\S+ /, '') ?? 'null' };
}

export function isFirstOrLast({ attribute }: Cell): boolean {
  return attribute.startsWith('_v.');
}

/** The state of a `first` or `last`, without the row's number within its record. */
export function withoutRowNumber(state: string): string {
  return state.replace(/\/\d+ /, ' ');
}

/** Event time, then shard, position and row, as text that sorts in that order. */
function orderOf({ timeMs, nanos, record: { shard, position }, ordinal }: Occurrence): string {
  const padded = (value: number, length: number): string => String(value).padStart(length, '0');
  const time = padded(timeMs - EARLIEST_MS, 15) + padded(nanos, 6);
  return `${time}/${shard.id}/${padded(position.length, 3)}${position}/${padded(ordinal, 10)}`;
}
