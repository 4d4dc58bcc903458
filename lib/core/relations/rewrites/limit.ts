import { call, literal, rankNode, slot } from '../../expressions/sql/nodes.js';
import { allIn, isAggregated, mapRelations, type Relation, slotsOf } from '../relations.js';

/** The LIMIT of a total is a rank and a filter on it. Any other is left for lowering to refuse. */
export function limitToRank(root: Relation): Relation {
  return mapRelations(root, (relation) => {
    if (relation.kind !== 'limit' || !isAggregated(relation) || allIn(relation, 'window').length > 0) return relation;
    const { input, count, orderBy, at } = relation;
    const rank = rankNode('row_number', [], orderBy, at);
    const condition = call('<=', [slot(slotsOf(input), rank, at), literal(count, at)], at);
    return { kind: 'filter', input: { kind: 'rank', input, rank, at }, condition, at };
  });
}
