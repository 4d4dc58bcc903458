import { comparison, type Equals, equality } from '../comparison.js';
import type { Node } from '../tree.js';
import { type TimeSettings, toBoolean, type Value } from '../values.js';
import {
  argumentOf,
  type CallSite,
  type Evaluator,
  type FunctionTable,
  type SqlFunction,
  strict,
  variadic,
} from './define.js';

function equalityOf(node: Node, settings: TimeSettings): Equals {
  return equality(argumentOf(node, 0), argumentOf(node, 1), settings);
}

function ordering(holds: (order: number) => boolean): SqlFunction {
  return strict(2, (settings, node) => {
    const compare = comparison(node.args, settings);
    return (a, b) => holds(compare(a, b));
  });
}

/** AND or OR. It stops at the first operand that decides it, so an earlier one can guard a later one. */
function junction(deciding: boolean): SqlFunction {
  return variadic(2, (operands) => (input) => {
    let result: Value = !deciding;
    for (const operand of operands) {
      const value = operand(input);
      if (value === null) result = null;
      else if (toBoolean(value) === deciding) return deciding;
    }
    return result;
  });
}

/** A function that sees nulls. */
function lenient(
  count: 1 | 2 | 3,
  prepare: (settings: TimeSettings, node: Node) => (a: Value, b: Value, c: Value) => Value,
): SqlFunction {
  return {
    arity: [count, count],
    compile({ node, settings, compile }) {
      const apply = prepare(settings, node);
      const [first, second, third] = node.args.map(compile);
      return (input) => apply(first?.(input) ?? null, second?.(input) ?? null, third?.(input) ?? null);
    },
  };
}

/** How the subject of IN or CASE is compared with one of its options. */
type Equality = (subject: Node, option: Node, settings: TimeSettings) => Equals;

export function compileIn<I>({ node, settings, compile }: CallSite<I>, equalityFor: Equality = equality): Evaluator<I> {
  const subject = argumentOf(node, 0);
  const read = compile(subject);
  const options = node.args
    .slice(1)
    .map((option) => ({ read: compile(option), equals: equalityFor(subject, option, settings) }));
  return (input) => {
    const value = read(input);
    if (value === null) return null;
    let result: Value = false;
    for (const option of options) {
      const other = option.read(input);
      if (other === null) result = null;
      else if (option.equals(value, other)) return true;
    }
    return result;
  };
}

/** The pairs of a test and its result, which come before the last argument. */
function branchesOf(node: Node, first: number): [test: Node, result: Node][] {
  const length = (node.args.length - first - 1) / 2;
  return Array.from({ length }, (_, index) => [
    argumentOf(node, first + 2 * index),
    argumentOf(node, first + 2 * index + 1),
  ]);
}

export function compileCase<I>({ node, compile, compileCondition }: CallSite<I>): Evaluator<I> {
  const branches = branchesOf(node, 0).map(([test, result]) => ({
    holds: compileCondition(test),
    result: compile(result),
  }));
  const otherwise = compile(argumentOf(node, -1));
  return (input) => {
    for (const { holds, result } of branches) if (holds(input)) return result(input);
    return otherwise(input);
  };
}

export function compileCaseOf<I>(
  { node, settings, compile }: CallSite<I>,
  equalityFor: Equality = equality,
): Evaluator<I> {
  const subject = argumentOf(node, 0);
  const read = compile(subject);
  const branches = branchesOf(node, 1).map(([option, result]) => ({
    option: compile(option),
    equals: equalityFor(subject, option, settings),
    result: compile(result),
  }));
  const otherwise = compile(argumentOf(node, -1));
  return (input) => {
    const value = read(input);
    if (value === null) return otherwise(input);
    for (const { option, equals, result } of branches) {
      const other = option(input);
      if (other !== null && equals(value, other)) return result(input);
    }
    return otherwise(input);
  };
}

/** GREATEST or LEAST. As in Flink, it is null if any argument is. */
function extreme(direction: 1 | -1): SqlFunction {
  return variadic(1, (operands, settings, node) => {
    const compare = comparison(node.args, settings);
    return (input) => {
      let best: Value = null;
      for (const operand of operands) {
        const value = operand(input);
        if (value === null) return null;
        if (best === null || direction * compare(value, best) > 0) best = value;
      }
      return best;
    };
  });
}

const COALESCE = variadic(1, (operands) => (input) => {
  for (const operand of operands) {
    const value = operand(input);
    if (value !== null) return value;
  }
  return null;
});

export const LOGIC = {
  AND: junction(false),
  OR: junction(true),
  NOT: strict(1, () => (a) => !toBoolean(a)),
  '=': strict(2, (settings, node) => equalityOf(node, settings)),
  '<>': strict(2, (settings, node) => {
    const equals = equalityOf(node, settings);
    return (a, b) => !equals(a, b);
  }),
  '<': ordering((order) => order < 0),
  '<=': ordering((order) => order <= 0),
  '>': ordering((order) => order > 0),
  '>=': ordering((order) => order >= 0),
  'IS NULL': lenient(1, () => (a) => a === null),
  'IS TRUE': lenient(1, () => (a) => a !== null && toBoolean(a)),
  'IS FALSE': lenient(1, () => (a) => a !== null && !toBoolean(a)),
  'IS DISTINCT FROM': lenient(2, (settings, node) => {
    const equals = equalityOf(node, settings);
    return (a, b) => (a === null || b === null ? a !== b : !equals(a, b));
  }),
  IN: { arity: [2, Infinity], compile: compileIn },
  BETWEEN: lenient(3, (settings, node) => {
    const compare = comparison(node.args, settings);
    return (value, low, high) => {
      if (value === null) return null;
      if (low !== null && compare(value, low) < 0) return false;
      if (high !== null && compare(value, high) > 0) return false;
      return low === null || high === null ? null : true;
    };
  }),
  CASE: { arity: [3, Infinity], compile: compileCase },
  'CASE OF': { arity: [4, Infinity], compile: compileCaseOf },
  if: { arity: [3, 3], compile: compileCase },
  nullif: lenient(2, (settings, node) => {
    const equals = equalityOf(node, settings);
    return (a, b) => (a !== null && b !== null && equals(a, b) ? null : a);
  }),
  coalesce: COALESCE,
  // A name that may be a field of the record or of an unnested element. No query can write it.
  ELSE: COALESCE,
  greatest: extreme(1),
  least: extreme(-1),
} satisfies FunctionTable;
