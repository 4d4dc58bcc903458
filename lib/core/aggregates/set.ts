import type { Expression } from '../expressions/expression.js';
import { digest } from '../support/hash.js';
import type { AggregateFunction, Recipe } from './aggregate.js';
import { type SetCell, sizeCellOf } from './cell.js';

const MEMBER_BYTES = 16;

/** Tables hold these, so they can never change. JSON keeps apart the halves of surrogate pairs, which UTF-8 cannot. */
function memberIdOf(identity: string): string {
  return digest(JSON.stringify(identity)).toString('base64url', 0, MEMBER_BYTES);
}

/** `count(DISTINCT …)`. */
export const EXACT_DISTINCT: AggregateFunction = {
  sql: { name: 'count_distinct', prefix: 'set.', arity: [1, Infinity], joinedBy: 'WITH' },
  trend: 'rises',
  recipe: exactDistinct,
};

function exactDistinct(name: string, expression: Expression): Recipe {
  const cell: SetCell = {
    kind: 'set',
    attribute: name,
    operand: { expression, type: 'identity' },
    start: () => new Set(),
    add: (members, identity) => members.add(memberIdOf(identity)),
    merge(a, b) {
      const union = new Set(a);
      for (const member of b) union.add(member);
      return union;
    },
  };
  return { cells: [cell], finish: (stateOf) => String(stateOf(sizeCellOf(cell)) || stateOf(cell).size) };
}
