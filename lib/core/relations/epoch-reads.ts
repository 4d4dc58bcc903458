import type { Expression } from '../expressions/expression.js';
import { isNumeric } from '../expressions/sql/data-type.js';
import { findNode, isCall, literal, mapArgs } from '../expressions/sql/nodes.js';
import type { Node } from '../expressions/sql/tree.js';
import type { EpochRead } from '../jobs/job.js';
import { type Relation, rootsOf } from './relations.js';

/** The calls of TO_TIMESTAMP_LTZ whose unit can be checked against the rows. */
export function epochReadsOf(relation: Relation, compile: (node: Node) => Expression): EpochRead[] {
  const all = rootsOf(relation).flatMap(unconditionalCalls);
  const calls = new Map(all.map((node) => [node.text, node]));
  return [...calls.values()].flatMap(({ at, args: [given, places = literal(3, at)] }) => {
    if (
      !given ||
      (given.type && !isNumeric(given.type)) ||
      places.kind !== 'literal' ||
      typeof places.value !== 'number'
    )
      return [];
    const count = inRowTerms(given);
    if (!findNode(count, 'field') || findNode(count, 'aggregate', 'rank', 'window')) return [];
    return { count: compile(count), places: places.value, shown: given.shown };
  });
}

/** A call under a condition may be meant for just the rows that have its unit. */
function unconditionalCalls(node: Node): Node[] {
  if (isCall(node, 'CASE', 'CASE OF', 'if', 'OR') || (node.kind === 'aggregate' && node.filtered)) return [];
  return [...(isCall(node, 'to_timestamp_ltz') ? [node] : []), ...node.args.flatMap(unconditionalCalls)];
}

/** A grouped column, or an aggregate such as max, has a value that some row gave it. */
function inRowTerms(node: Node): Node {
  if (node.kind === 'slot') return inRowTerms(node.source);
  const [picked] = node.args;
  const picks = node.kind === 'aggregate' && !node.filtered && node.picks;
  return picks && picked ? inRowTerms(picked) : mapArgs(node, inRowTerms);
}
