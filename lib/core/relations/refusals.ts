import { SqlError } from '../expressions/sql/errors.js';
import { isSameColumn, nodesOf } from '../expressions/sql/nodes.js';
import { listed } from '../expressions/sql/spelling.js';
import { type Node, partitionByOf } from '../expressions/sql/tree.js';
import { windowKindOf } from '../windows/kinds.js';
import { type Aggregation, allIn, chainOf, isAggregated, isLeaf, type Relation, type Window } from './relations.js';
import { isGroupWindowCall } from './window-calls.js';

export const OVER_ON_ROWS =
  'ROW_NUMBER() and RANK() rank the results of a GROUP BY, not records; to keep the latest value of each key, use last_value or max_by. Each of those chooses its own row, so to keep several columns of one row, give it one object, or one text that joins them';

/** Throws a `SqlError` for a relation that a job cannot run on top of its input. */
export function refuseUnrunnable(relation: Relation): void {
  if (relation.kind === 'union')
    for (const branch of relation.branches) chainOf(branch.relation).forEach(refuseUnrunnable);
  if (isLeaf(relation)) return;
  const { input, at } = relation;
  const [window] = allIn(input, 'window');
  const refuseIf = (isRefused: boolean, advice: string): void => {
    if (isRefused) throw new SqlError(advice, at);
  };
  switch (relation.kind) {
    case 'unnest':
      refuseIf(isAggregated(input), 'UNNEST works on records; move it under the GROUP BY');
      refuseWindowEdges([relation.array], 'UNNEST');
      break;
    case 'filter':
      if (!isAggregated(input)) refuseWindowEdges([relation.condition], 'WHERE');
      break;
    case 'window':
      refuseIf(
        isAggregated(input) || window !== undefined,
        'a job has one window; roll its results up with query --every, or add a job with the longer window',
      );
      refuseWindowEdges([relation.time ?? [], relation.partition].flat(), 'a window');
      break;
    case 'aggregate':
      if (isAggregated(input)) requireOneWindow(window, relation.isByWindow, 'GROUP BY', at);
      else checkStored(relation, window);
      break;
    case 'rank':
      refuseIf(!isAggregated(input), OVER_ON_ROWS);
      requireOneWindow(window, partitionByOf(relation.rank).some(isEdge), 'PARTITION BY', at);
      break;
    case 'project':
      refuseIf(
        window !== undefined && !isAggregated(input),
        'a window needs a GROUP BY; to label each row with its hour, use FLOOR(time TO HOUR)',
      );
      break;
    case 'limit':
      refuseIf(!isAggregated(input), 'LIMIT works on the results of a GROUP BY, not on records; group them first');
      throw new SqlError(
        'LIMIT works on a total; for the first results of each window, write QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY …) <= 10',
        at,
      );
  }
}

function isEdge({ kind }: Node): boolean {
  return kind === 'window';
}

/** A row is added to one pane, which several windows may share. `place` is where the expressions stand. */
function refuseWindowEdges(nodes: readonly Node[], place: string): void {
  const edge = nodes.flatMap(nodesOf).find((node) => isEdge(node) || isGroupWindowCall(node));
  if (!edge) return;
  throw new SqlError(
    `a row does not know its window yet, so ${place} cannot use ${edge.shown}; use it in SELECT or HAVING, outside any aggregate`,
    edge.at,
  );
}

/** Results that depend on other keys are worked out one window at a time. */
function requireOneWindow(window: Window | undefined, isByWindow: boolean, clause: string, at: number): void {
  if (window && windowKindOf(window.type).isMerging)
    throw new SqlError(
      'each key has sessions of its own, so they cannot be ranked or grouped across keys; use TUMBLE or HOP, or query --top',
      at,
    );
  if (window && !isByWindow)
    throw new SqlError(
      `results are worked out for one window at a time; add window_start and window_end to ${clause}`,
      at,
    );
}

function checkStored({ key, aggregates, isByWindow, at }: Aggregation, window: Window | undefined): void {
  refuseWindowEdges(key, 'GROUP BY');
  if (window && !isByWindow)
    throw new SqlError('add window_start and window_end to GROUP BY; for a total, remove the window', at);
  const within = (some: readonly Node[], all: readonly Node[]): boolean =>
    some.every((node) => all.some((other) => isSameColumn(node, other)));
  const isPartitionedByKey = ({ partition }: Window): boolean => within(partition, key) && within(key, partition);
  if (window && windowKindOf(window.type).isMerging && !isPartitionedByKey(window)) {
    const advice =
      key.length > 0 ? `write PARTITION BY (${listed(key, 'shown')}) after the table` : 'group by them too';
    throw new SqlError(`sessions are by key, so PARTITION BY must name the grouped columns; ${advice}`, window.at);
  }
  refuseWindowEdges(aggregates, 'an aggregate');
}
