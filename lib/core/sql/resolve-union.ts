import { SqlError } from '../expressions/sql/errors.js';
import { makeNode } from '../expressions/sql/nodes.js';
import { listed } from '../expressions/sql/spelling.js';
import { sharedType } from '../expressions/sql/typed/define.js';
import { allIn, isAggregated, type Union } from '../relations/relations.js';
import { digest } from '../support/hash.js';
import { converted } from './declared-table.js';
import type { Resolved } from './scope.js';

/** Each column of a UNION ALL becomes a field of the row, which every branch fills in its own way. */
export function resolveUnion(branches: readonly Resolved[], at: number): Resolved {
  const [first] = branches;
  for (const { relation, scope } of branches) {
    if (isAggregated(relation) || allIn(relation, 'window').length > 0)
      throw new SqlError(
        'in one job, UNION ALL comes before the window and the grouping; make a job of each query, as a script does where the UNION ALL is all of its statement',
        at,
      );
    if (scope.columns.length !== first?.scope.columns.length || Boolean(scope.record) !== Boolean(first.scope.record))
      throw new SqlError('each query of a UNION ALL needs as many columns as the first', relation.at);
  }
  const columns = (first?.scope.columns ?? []).map(({ name }, index) => {
    const given = branches.flatMap(({ scope }) => scope.columns[index]?.node ?? []);
    const type = given[0]?.type && sharedType(given);
    const nodes = type ? given.map((node) => converted(node, type)) : given;
    // Named after what fills it, so that a change to that is a change to the key or the aggregate that reads it.
    const field = `union#${digest(listed(nodes)).toString('hex', 0, 6)}`;
    const unread = nodes.find(({ kind }) => kind === 'unreadable');
    return {
      name,
      field,
      nodes,
      node: unread ?? makeNode({ kind: 'field', path: [field], shownPath: [name], type }, [], at),
    };
  });
  const relation: Union = {
    kind: 'union',
    branches: branches.map((branch, index) => ({
      relation: branch.relation,
      columns: columns.flatMap(({ field, nodes }) => nodes.slice(index, index + 1).map((node) => ({ field, node }))),
    })),
    at,
  };
  const scope = {
    columns: columns.map(({ name, node }) => ({ name, table: undefined, node })),
    record: first?.scope.record && { table: undefined },
  };
  return { relation, scope, window: undefined, orderBy: [] };
}
