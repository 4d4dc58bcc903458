import type { Expression } from '../expressions/expression.js';
import { isInteger } from '../expressions/sql/data-type.js';
import { type Decimal, divide, formatDecimal, ONE, squareRoot, sumOfShort } from '../values/decimal.js';
import type { AggregateFunction, Recipe } from './aggregate.js';
import { countCell, type Operand, type SumCell, type WideSumCell } from './cell.js';
import { EXACT_DISTINCT } from './set.js';

export const COUNT: AggregateFunction = {
  sql: { name: 'count', prefix: 'count.', distinct: EXACT_DISTINCT, result: 'count' },
  property: { name: 'count' },
  trend: 'rises',
  recipe: count,
};

export const SUM: AggregateFunction = {
  sql: { name: 'sum', prefix: 'sum.', result: 'sum' },
  property: { name: 'sum' },
  trend: 'rises',
  recipe: sum,
};

export const AVG: AggregateFunction = {
  sql: { name: 'avg', prefix: 'avg.', result: 'average' },
  property: { name: 'avg' },
  recipe: avg,
};

export const SPREADS: readonly AggregateFunction[] = [
  {
    sql: { name: 'stddev_samp', prefix: 'var.', result: 'average' },
    property: { name: 'stddev' },
    recipe: spread('deviation', 'sample'),
  },
  { sql: { name: 'stddev_pop', prefix: 'var.', result: 'average' }, recipe: spread('deviation', 'population') },
  { sql: { name: 'var_samp', prefix: 'var.', result: 'average' }, recipe: spread('variance', 'sample') },
  { sql: { name: 'var_pop', prefix: 'var.', result: 'average' }, recipe: spread('variance', 'population') },
];

function sumCell(attribute: string, operand: Operand): SumCell {
  const add = (a: Decimal | null, b: Decimal | null): Decimal | null => (a === null || b === null ? (a ?? b) : a + b);
  return { kind: 'sum', attribute, operand, start: () => null, add, merge: add, ofShort: sumOfShort };
}

export function count(name: string, expression?: Expression): Recipe {
  const cell = countCell(name, expression === undefined ? undefined : { expression, type: 'presence' });
  return { cells: [cell], value: (stateOf) => stateOf(cell), finish: (stateOf) => String(stateOf(cell)) };
}

function sum(name: string, expression: Expression): Recipe {
  const cell = sumCell(name, { expression, type: 'decimal' });
  return { cells: [cell], finish: (stateOf) => decimalJson(stateOf(cell)) };
}

function avg(name: string, expression: Expression): Recipe {
  const operand: Operand = { expression, type: 'decimal' };
  const values = countCell(`_n.${name}`, operand);
  const total = sumCell(`_s.${name}`, operand);
  return {
    cells: [values, total],
    finish: (stateOf) =>
      stateOf(values) ? formatDecimal(divide(stateOf(total) ?? 0n, BigInt(stateOf(values)))) : 'null',
  };
}

/** A variance or a standard deviation. Its sums are exact integers, so large values that are close together do not cancel. */
function spread(measure: 'variance' | 'deviation', of: 'sample' | 'population'): AggregateFunction['recipe'] {
  return (name, expression, _, type) => {
    const operand: Operand = { expression, type: 'decimal' };
    const values = countCell(`_n.${name}`, operand);
    const total = sumCell(`_s.${name}`, operand);
    const squares: WideSumCell = {
      kind: 'wide-sum',
      attribute: `_q.${name}`,
      operand,
      start: () => 0n,
      add: (state, value) => state + value * value,
      merge: (a, b) => a + b,
    };
    return {
      cells: [values, total, squares],
      finish(stateOf) {
        const n = BigInt(stateOf(values));
        const divisor = n * (of === 'sample' ? n - 1n : n);
        if (divisor === 0n) return 'null';
        const squaredTotal = (stateOf(total) ?? 0n) ** 2n;
        // Of integers, Flink divides the squared total by n as an integer, before it takes that off.
        const lost = type && isInteger(type) ? squaredTotal % (n * ONE * ONE) : 0n;
        const scaled = n * stateOf(squares) - squaredTotal + lost;
        return formatDecimal(measure === 'variance' ? divide(scaled, divisor * ONE) : squareRoot(scaled / divisor));
      },
    };
  };
}

export function decimalJson(value: Decimal | null): string {
  return value === null ? 'null' : formatDecimal(value);
}
