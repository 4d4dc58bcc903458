import type { FieldPath } from '../expressions/expression.js';
import type { DataType } from '../expressions/sql/data-type.js';
import { SqlError } from '../expressions/sql/errors.js';
import { call, literal, makeNode } from '../expressions/sql/nodes.js';
import type { Node } from '../expressions/sql/tree.js';
import { wrongType } from '../expressions/sql/typed/define.js';
import { allIn } from '../relations/relations.js';
import {
  type Column,
  memberOf,
  type Resolved,
  type Resolver,
  type Scope,
  withColumns,
  withoutAggregates,
} from './scope.js';
import type { UnnestClause } from './syntax.js';
import { withType } from './typing.js';

const MAX_UNNESTS = 8;
/** An alias is repeated in messages at every use, and the limits on a query's size do not count it there. */
const SHOWN_ALIAS_LENGTH = 64;

export function resolveUnnest(input: Resolved, clause: UnnestClause, resolver: Resolver): Resolved {
  const { alias, keepsEmpty } = clause;
  const { at } = clause.array;
  const before = allIn(input.relation, 'unnest').length;
  if (before >= MAX_UNNESTS) throw new SqlError(`a query can have ${MAX_UNNESTS} UNNESTs; split it over two jobs`, at);
  // Named by its place and not by its alias, so that an alias can be renamed and hides no field.
  const field = `unnest#${before + 1}`;
  const given = withoutAggregates(resolver.resolve(clause.array, input.scope), 'UNNEST');
  const array = given.type?.kind === 'MAP' ? withType(call('map_entries', [given], at)) : given;
  const scope = array.type
    ? withTypedElement(input.scope, clause, field, array)
    : withElement(input.scope, clause, field);
  const columns = array.type ? [] : clause.columns;
  return {
    ...input,
    scope,
    relation: { kind: 'unnest', input: input.relation, array, field, alias, columns, keepsEmpty, at },
  };
}

function fieldNode(name: string, path: FieldPath, at: number, type?: DataType): Node {
  return makeNode({ kind: 'field', path, shownPath: [name.slice(0, SHOWN_ALIAS_LENGTH)], type }, [], at);
}

function withElement(scope: Scope, { alias, columns, array: { at } }: UnnestClause, field: string): Scope {
  if (columns.length > 0) {
    const pathOf = (name: string): FieldPath => (columns.length > 1 ? [field, name] : [field]);
    return withColumns(
      scope,
      columns.map((name) => ({ name, table: alias, node: fieldNode(name, pathOf(name), at) })),
    );
  }
  const record = scope.record && { ...scope.record, elements: [...(scope.record.elements ?? []), field] };
  return { ...withColumns(scope, [{ name: alias, table: undefined, node: fieldNode(alias, [field], at) }]), record };
}

/** As in Flink, a ROW gives a column for each of its fields, and the names go by position. */
function withTypedElement(scope: Scope, { alias, columns }: UnnestClause, field: string, array: Node): Scope {
  if (array.type?.kind !== 'ARRAY') throw wrongType(array, 'an array or a map');
  const [{ at }, { element }] = [array, array.type];
  const whole = fieldNode(element.kind === 'ROW' ? alias : (columns[0] ?? alias), [field], at, element);
  const own =
    element.kind === 'ROW'
      ? element.fields.map(({ name }) => ({ name, node: memberOf(whole, literal(name, at)) }))
      : [{ name: alias, node: whole }];
  if (columns.length > 0 && columns.length !== own.length)
    throw new SqlError(
      `each element of ${array.shown} has ${own.length} column(s), and ${columns.length} are named`,
      at,
    );
  return withColumns(
    scope,
    own.map(({ name, node }, index): Column => ({ name: columns[index] ?? name, table: alias, node })),
  );
}
