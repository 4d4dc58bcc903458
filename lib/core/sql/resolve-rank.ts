import { SqlError } from '../expressions/sql/errors.js';
import { findNode, isSame, mapArgs, nodesOf, slot } from '../expressions/sql/nodes.js';
import type { Node, NodeOf } from '../expressions/sql/tree.js';
import { slotsOf } from '../relations/relations.js';
import type { Resolved } from './scope.js';
import type { Clauses } from './select-list.js';
import type { Select } from './syntax.js';

/** Resolves what a SELECT does to groups: HAVING, a rank, QUALIFY and LIMIT, in that order. */
export function resolveRanking(input: Resolved, clauses: Clauses, limit: Select['limit']): Resolved {
  let { relation } = input;
  const { having, qualify } = clauses;
  const misplaced = having && findNode(having, 'rank');
  if (misplaced) throw new SqlError('HAVING comes before ranking; use QUALIFY', misplaced.at);
  if (having) relation = { kind: 'filter', input: relation, condition: having, at: having.at };

  const rank = onlyRankOf(clauses);
  const rankIndex = slotsOf(relation);
  const lift = (node: Node): Node => (node.kind === 'rank' ? slot(rankIndex, node, node.at) : mapArgs(node, lift));
  if (rank) relation = { kind: 'rank', input: relation, rank, at: rank.at };
  if (qualify) relation = { kind: 'filter', input: relation, condition: lift(qualify), at: qualify.at };

  const orderBy = clauses.orderBy.map((item) => ({ ...item, node: lift(item.node) }));
  if (limit)
    relation = { kind: 'limit', input: relation, orderBy: orderBy.length > 0 ? orderBy : input.orderBy, ...limit };
  const columns = clauses.columns.map((column) => ({ ...column, node: lift(column.node) }));
  return { ...input, relation, scope: { columns, record: undefined }, orderBy };
}

/** Top-N keeps only the first rows of one order, so a second order would have nothing to go by. */
function onlyRankOf({ columns, qualify, orderBy }: Clauses): NodeOf<'rank'> | undefined {
  const roots = [...columns, ...orderBy].map(({ node }) => node).concat(qualify ?? []);
  const [rank, ...others] = roots.flatMap(nodesOf).filter((node) => node.kind === 'rank');
  const other = others.find((node) => !isSame(node, rank));
  if (other)
    throw new SqlError(
      'a SELECT can have one ranking; filter on the first, and rank again in an outer SELECT',
      other.at,
    );
  return rank;
}
