import type { Doubt } from '../../expressions/sql/errors.js';
import { isCall, isSame, nodesOf } from '../../expressions/sql/nodes.js';
import type { Node } from '../../expressions/sql/tree.js';
import { allIn, type Relation, rootsOf } from '../../relations/relations.js';

/** Flink truncates a quotient of integers, and queries use that to make buckets. Here the fraction stays. */
export function divisionDoubts(root: Relation): Doubt[] {
  const inKeys = allIn(root, 'aggregate').flatMap(({ key }) => key.flatMap(quotientsShownBy));
  const undone = rootsOf(root).flatMap(nodesOf).flatMap(quotientsUndoneBy);
  const byText = new Map([...undone, ...inKeys].map((quotient) => [quotient.text, quotient]));
  return [...byText.values()].map(({ shown, at }) => ({
    at,
    advice: `/ keeps the fraction, even of two integers, so ${shown} makes no buckets; write FLOOR(${shown}), or if you want the fraction, give the divisor a decimal point`,
  }));
}

/** Those whose fraction reaches the value of `node`. */
function quotientsShownBy(node: Node): Node[] {
  if (isIntegerQuotient(node)) return [node];
  const isCastToText = isCall(node, 'CAST', 'TRY_CAST') && node.args[1]?.text === "'VARCHAR'";
  const passesOn = isCastToText || isCall(node, '+', '-', '*', 'NEGATE', '||', 'concat', 'coalesce');
  return passesOn ? node.args.flatMap(quotientsShownBy) : [];
}

/** `x / n * n` is only ever written to round x down. */
function quotientsUndoneBy(node: Node): Node[] {
  if (!isCall(node, '*')) return [];
  const factors = factorsOf(node);
  const isUndone = ({ args: [, divisor] }: Node): boolean =>
    divisor !== undefined && factorsOf(divisor).every((part) => factors.some((factor) => isSame(factor, part)));
  return factors.filter((factor) => isIntegerQuotient(factor) && isUndone(factor));
}

function factorsOf(node: Node): Node[] {
  return isCall(node, '*') ? node.args.flatMap(factorsOf) : [node];
}

/** By a whole constant, of something that the query does not show to have a fraction. */
function isIntegerQuotient(node: Node): boolean {
  const [dividend, divisor] = node.args;
  if (!isCall(node, '/') || node.type || !dividend || !divisor || isWholeConstant(dividend)) return false;
  return isWholeConstant(divisor) && !showsFraction(dividend);
}

function isWholeConstant(node: Node): boolean {
  if (node.kind === 'literal') return Number.isInteger(node.value) && !node.digits?.includes('.');
  return isCall(node, '*', '+', '-') && node.args.every(isWholeConstant);
}

function showsFraction(node: Node): boolean {
  if (node.kind === 'literal') return node.digits?.includes('.') === true;
  if (isCall(node, 'CAST', 'TRY_CAST')) return ["'DOUBLE'", "'DECIMAL'"].includes(node.args[1]?.text ?? '');
  return isCall(node, '+', '-', '*', '/', 'NEGATE') && node.args.some(showsFraction);
}
