import { MAX_KEPT_BYTES, MAX_ORDER_TEXT_BYTES } from '../expressions/checks.js';
import type { Expression } from '../expressions/expression.js';
import { orderTextOf, SEPARATOR, unescapeFromOrder, valueOfOrderText } from '../expressions/sql/order.js';
import { toJsonText, type Value } from '../expressions/sql/values.js';
import type { Decimal } from '../values/decimal.js';
import type { AggregateFunction, Recipe } from './aggregate.js';
import type { ExtremeCell, StateOf } from './cell.js';
import { extremeCell, extremeOf } from './extremes.js';

type Kind = ExtremeCell['kind'];

/** SQL's `min` and `max` take values of any type. */
export const SORTED_EXTREMES: readonly AggregateFunction[] = (['min', 'max'] as const).map((word) => ({
  sql: { name: word, prefix: `${word}.`, distinct: 'same', picks: true },
  trend: word === 'min' ? 'falls' : 'rises',
  recipe: (name, operand) => sortedExtreme(word === 'min' ? 'least' : 'greatest', name, operand),
}));

export const EXTREMES_BY: readonly AggregateFunction[] = (['max', 'min'] as const).map((word) => ({
  sql: { name: `${word}_by`, prefix: `${word}by.`, arity: [2, 2], joinedBy: 'BY', picks: true },
  isOftenText: true,
  recipe: (name, operand) => extremeBy(word === 'min' ? 'least' : 'greatest', name, operand),
}));

/** The cell holds the value's order text, from which the value comes back. */
function sortedExtreme(kind: Kind, name: string, expression: Expression): Recipe {
  const plain = extremeCell<string>(kind, name, { expression, type: 'sortable' });
  const cell: ExtremeCell<string> = {
    ...plain,
    worstBytes: MAX_ORDER_TEXT_BYTES,
    add: (state, value: string | Decimal) => plain.merge(state, typeof value === 'string' ? value : orderTextOf(value)),
    ofShort: (values) => orderTextOf(extremeOf(kind, values)),
  };
  const value = (stateOf: StateOf): Value => {
    const key = stateOf(cell);
    return key === null ? null : valueOfOrderText(key);
  };
  return { cells: [cell], value, finish: (stateOf) => toJsonText(value(stateOf)) };
}

/** The expression gives an order text, a separator, and the value as JSON. */
function extremeBy(kind: Kind, name: string, expression: Expression): Recipe {
  const cell = { ...extremeCell<string>(kind, name, { expression, type: 'identity' }), worstBytes: MAX_KEPT_BYTES };
  return { cells: [cell], finish: (stateOf) => unescapeFromOrder(stateOf(cell)?.split(SEPARATOR)[1] ?? 'null') };
}
