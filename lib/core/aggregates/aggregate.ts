import type { Expression } from '../expressions/expression.js';
import type { DataType } from '../expressions/sql/data-type.js';
import type { Node } from '../expressions/sql/tree.js';
import type { Value } from '../expressions/sql/values.js';
import type { Decimal } from '../values/decimal.js';
import type { Cell, StateOf } from './cell.js';

/** An aggregate function, as properties and SQL both know it. */
export interface AggregateFunction {
  readonly sql?: SqlForm;
  readonly property?: PropertyForm;
  /** Which way a late row usually moves it. A graph that gets a window twice can then tell the newer value. */
  readonly trend?: 'rises' | 'falls';
  /** Such a value is left out of the default graphs. */
  readonly isOftenText?: true;
  /** Its cells, whose attributes are made from `name`. None may begin with `_a`, as marks do. `type` is its declared one. */
  recipe(name: string, operand: Expression, parameter: Decimal, type?: DataType): Recipe;
}

export interface SqlForm {
  readonly name: string;
  /**
   * Goes before the hash of the operand, to give the recipe its `name`. Functions share a prefix only if they share all
   * their cells. Otherwise one that is added later would mix a sum of all rows with a count of the newer ones.
   */
  readonly prefix: string;
  /** @default - one argument */
  readonly arity?: readonly [least: number, most: number];
  /** The SQL function that makes one operand of several arguments. */
  readonly joinedBy?: string;
  /** Reads the last argument, which is then no part of the operand. */
  parameter?(argument: Node): Decimal;
  /** What DISTINCT makes of it: another function, or no difference. By default DISTINCT is refused. */
  readonly distinct?: AggregateFunction | 'same';
  /** Set if its answer is one of the values that it was given, and so has its type. */
  readonly picks?: true;
  /** For any other, how its type follows from a declared one: as a count's, a sum's or an average's. By default it is DOUBLE. */
  readonly result?: 'count' | 'sum' | 'average';
}

export interface PropertyForm {
  readonly name: string;
  /** Shown beside the list of names, in place of `name`. */
  readonly example?: string;
  /** For a function with a parameter. Undefined if `name(inside)` is not a call of it. */
  read?(name: string, inside: string): PropertyCall | undefined;
}

export interface PropertyCall {
  /** JMESPath. */
  readonly operand: string;
  readonly definition: string;
  readonly parameter?: Decimal;
  /** The recipe's `name`, if that is not the aggregate's own. */
  readonly storedAs?: string;
}

export interface Recipe {
  readonly cells: readonly Cell[];
  /** The answer as JSON text, so that a decimal keeps all its digits. */
  finish(stateOf: StateOf): string;
  /** For an answer whose type JSON would lose. */
  value?(stateOf: StateOf): Value;
}

/** A function of one operand, in one job. */
export interface Aggregate extends Recipe, Pick<AggregateFunction, 'trend' | 'isOftenText'> {
  /** In a property job, the user's own. In SQL it is made from the definition, and columns have their own names. */
  readonly name: string;
  /** As in the properties without needless spaces, or as canonical SQL. */
  readonly definition: string;
  /** Whichever of those two its author knows it by. */
  readonly label: string;
}
