import type { Expression, OperandType } from '../expressions/expression.js';
import type { Decimal } from '../values/decimal.js';

/** What a cell takes from each row, and in which form. */
export interface Operand {
  readonly expression: Expression;
  readonly type: OperandType;
}

/** When a row happened and where it stands in its stream: all that a cell may know besides the value. */
export interface Occurrence {
  readonly timeMs: number;
  readonly nanos: number;
  readonly record: { readonly position: string; readonly shard: { readonly id: string } };
  readonly ordinal: number;
}

/** A commutative merge. `add` may change the state that it is given; `merge` changes neither side. */
interface Fold<S, V> {
  /** The item attribute that holds the state. */
  readonly attribute: string;
  /** Without one, every row is added. With one, rows where it is missing are skipped. */
  readonly operand?: Operand;
  /** Set if the state depends on the rows' event times, even in a total. */
  readonly usesTime?: true;
  start(): S;
  add(state: S, value: V, at: Occurrence): S;
  merge(a: S, b: S): S;
  /** The state for one or more decimals that are all `isShort`, where there is a quicker way than adding each. */
  ofShort?(values: readonly number[]): S;
}

export interface CountCell extends Fold<number, unknown> {
  readonly kind: 'count';
}

export interface SumCell extends Fold<Decimal | null, Decimal> {
  readonly kind: 'sum';
}

/** A sum of integers that are too long for a DynamoDB number, and never negative. */
export interface WideSumCell extends Fold<bigint, Decimal> {
  readonly kind: 'wide-sum';
}

export interface ExtremeCell<T extends Decimal | string = Decimal | string> extends Fold<T | null, unknown> {
  readonly kind: 'least' | 'greatest';
  readonly worstBytes: number;
}

/** A state that DynamoDB cannot merge, and so is replaced whole. */
export interface BlobCell<S = unknown, V = unknown> extends Fold<S, V> {
  readonly kind: 'blob';
  readonly worstBytes: number;
  /** Empty for the starting state. */
  encode(state: S): Uint8Array;
  decode(bytes: Uint8Array): S;
  /** For floating point: whether two states differ only by rounding. `magnitude` is the state of the absolute values. */
  isClose?(a: S, b: S, magnitude: S): boolean;
}

/** The ids of distinct values. They can outgrow any item, so the store keeps them apart from the pane. */
export interface SetCell extends Fold<Set<string>, string> {
  readonly kind: 'set';
}

/** Readers count a set's members where they lie. They leave its state empty, and put the answer in this cell. */
export function sizeCellOf({ attribute }: SetCell): CountCell {
  return countCell(`_size.${attribute}`);
}

export function countCell(attribute: string, operand?: Operand): CountCell {
  return { kind: 'count', attribute, operand, start: () => 0, add: (count) => count + 1, merge: (a, b) => a + b };
}

/** One piece of running state. Its kind tells the store how to write it; a cell knows nothing of retries. */
export type Cell = CountCell | SumCell | WideSumCell | ExtremeCell | BlobCell | SetCell;

export type StateOf = <S>(cell: Fold<S, never>) => S;

/** The states of a pane or window, by attribute. A cell with no entry is at its start. */
export type States = ReadonlyMap<string, unknown>;

export function stateOf<S>(states: States, cell: Fold<S, never>): S {
  return states.has(cell.attribute) ? (states.get(cell.attribute) as S) : cell.start();
}

/** Any cell, with its own state and value types forgotten. */
export function asFold(cell: Cell): Fold<unknown, unknown> {
  return cell;
}

export function mergeStates(cells: readonly Cell[], a: States, b: States): States {
  return new Map(cells.map(asFold).map((cell) => [cell.attribute, cell.merge(stateOf(a, cell), stateOf(b, cell))]));
}
