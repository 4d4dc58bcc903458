import { JMESPathTypeError, search } from '@aws-lambda-powertools/jmespath';
import { messageOf } from '../../support/errors.js';
import { likelyMeant } from '../../support/text.js';
import { RowFunctions } from './functions.js';
import { type Node, treeOf } from './parser.js';
import { maskQuoted, nodesOf, plainPathOf } from './tree.js';

const ORDERINGS = ['lt', 'lte', 'gt', 'gte'];
const ORDERS_TEXT = '< and > compare only numbers, so against text they are never true';

const functions = new RowFunctions();

/** What makes an expression unusable whatever the row, if anything. No table holds a job with such a fault. */
export function expressionFault(text: string): string | undefined {
  const tree = treeOf(text);
  if (tree && plainPathOf(tree)) return undefined;
  const nodes = tree ? nodesOf(tree) : [];
  // Some spellings of these two faults are in stored jobs, such as `"text"` for 'text'. The tree does not show the
  // spelling, so the text is asked too, and the other spellings are left to `branchFault`.
  const bare = maskQuoted(text);
  const called: readonly string[] = bare.match(/\w+(?=\s*\()/g) ?? [];
  const unknown = nodes.find((node) => isUnknownFunction(node) && called.includes(`${node.value}`));
  if (unknown) return unknownFunction(unknown);
  if (nodes.some(ordersText) && /[<>]=?\s*'|'\s*[<>]/.test(bare)) return ORDERS_TEXT;
  return faultOnEmptyRow(text);
}

/**
 * A mistake on a branch that only some rows reach, as in `a && lower(a, b)`. A table may hold a job that has one, and
 * that job must go on running, so only a new expression is refused for it.
 */
export function branchFault(text: string): string | undefined {
  const tree = treeOf(text);
  return (tree ? nodesOf(tree) : []).map(faultOfNode).find((fault) => fault !== undefined);
}

function faultOfNode(node: Node): string | undefined {
  if (ordersText(node)) return ORDERS_TEXT;
  if (node.type === 'slice' && Array.isArray(node.value) && node.value[2] === 0)
    return 'the step of a slice cannot be 0';
  if (isUnknownFunction(node)) return unknownFunction(node);
  if (node.type !== 'function_expression') return undefined;
  // Each function counts its arguments before it looks at their types.
  const call = `${node.value}(${node.children.map(() => '@').join(', ')})`;
  return faultOnEmptyRow(call)?.replace(/,? in expression.*/s, '');
}

function isUnknownFunction({ type, value }: Node): boolean {
  return type === 'function_expression' && !functions.names.includes(`${value}`);
}

function unknownFunction({ value }: Node): string {
  const meant = likelyMeant(`${value}`, functions.names);
  const advice = meant ? `the nearest is ${meant}()` : `the functions are ${functions.names.toSorted().join(', ')}`;
  return `there is no function ${value}(); ${advice}`;
}

function ordersText({ type, value, children }: Node): boolean {
  return (
    type === 'comparator' &&
    ORDERINGS.includes(`${value}`) &&
    children.some((side) => side.type === 'literal' && typeof side.value === 'string')
  );
}

function faultOnEmptyRow(text: string): string | undefined {
  try {
    search(text, {}, { customFunctions: functions });
    return undefined;
  } catch (error) {
    return error instanceof JMESPathTypeError ? undefined : messageOf(error);
  }
}
