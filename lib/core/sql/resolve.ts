import type { FieldPath } from '../expressions/expression.js';
import { SQL_LIMITS, SqlError } from '../expressions/sql/errors.js';
import { findNode, makeNode, type Node, WINDOW_COLUMNS } from '../expressions/sql/nodes.js';
import { runnable } from '../relations/lower.js';
import { OVER_ON_ROWS } from '../relations/refusals.js';
import { allIn, isAggregated, type Project } from '../relations/relations.js';
import { Grouper } from './resolve-group.js';
import { resolveRanking } from './resolve-rank.js';
import { aliased, type Column, type Resolved, Resolver, type Scope, withoutAggregates } from './scope.js';
import { SelectList } from './select-list.js';
import type { Select, Source, UnnestClause } from './syntax.js';
import { windowOver } from './windows.js';

const MAX_UNNESTS = 8;
/** An alias is repeated in messages at every use, and the limits on a query's size do not count it there. */
const SHOWN_ALIAS_LENGTH = 64;

/** Turns a query's syntax into relations. It throws for what cannot be said in them, and leaves the rest to lowering. */
export function resolveQuery(select: Select): Project {
  const resolver = new Resolver();
  try {
    const { relation: input, scope, orderBy } = resolveSelect(select, resolver);
    return { kind: 'project', input, columns: scope.columns, orderBy, at: select.at };
  } catch (error) {
    // What cannot run further down is the likelier cause, and mending the query above it would be of no use.
    if (resolver.reached) runnable(resolver.reached);
    throw error;
  }
}

function resolveSelect(select: Select, resolver: Resolver): Resolved {
  const source = select.unnests.reduce(
    (resolved, unnest) => resolveUnnest(resolved, unnest, resolver),
    resolveSource(select.from, resolver),
  );
  resolver.reached = source.relation;
  const input = select.where ? resolveWhere(source, resolver.resolve(select.where, source.scope)) : source;
  const list = new SelectList(select, input.scope, resolver);
  if (list.columns.length > SQL_LIMITS.columns)
    throw new SqlError(`a SELECT can have ${SQL_LIMITS.columns} columns; select fewer`, select.at);

  if (list.isGrouped) {
    const grouper = new Grouper(input, list);
    resolver.reached = grouper.grouped().relation;
    const clauses = list.mapClauses((node) => grouper.lift(node));
    return resolveRanking(grouper.grouped(), clauses, select.limit);
  }
  const clauses = list.mapClauses((node) => node);
  if (isAggregated(input.relation)) return resolveRanking(input, clauses, select.limit);

  if (clauses.qualify) throw new SqlError(OVER_ON_ROWS, clauses.qualify.at);
  // The order of records makes no difference.
  const { relation } = resolveRanking(input, { ...clauses, orderBy: [] }, select.limit);
  const record = list.recordStar && { ...input.scope.record, table: undefined };
  return { ...input, relation, scope: { columns: list.columns, record }, orderBy: [] };
}

function resolveSource(source: Source, resolver: Resolver): Resolved {
  const resolved = resolveUnaliased(source, resolver);
  return { ...resolved, scope: aliased(resolved.scope, source.alias) };
}

function resolveUnaliased(source: Source, resolver: Resolver): Resolved {
  if (source.kind === 'query') return resolveSelect(source.select, resolver);
  if (source.kind === 'table') {
    return {
      scope: { columns: [], record: { table: undefined } },
      relation: { kind: 'scan', table: source.name, at: source.at },
      window: undefined,
      orderBy: [],
    };
  }
  const input = resolveSource(source.input, resolver);
  const resolve = (node: Node): Node => withoutAggregates(resolver.resolve(node, input.scope), 'a window');
  const window = {
    ...source.window,
    time: resolve(source.window.time),
    partition: source.window.partition.map(resolve),
  };
  const added = WINDOW_COLUMNS.map((column) => ({
    name: column,
    table: input.scope.record?.table,
    node: makeNode({ kind: 'window', column }, [], source.at),
  }));
  return { ...input, scope: withColumns(input.scope, added), relation: windowOver(input.relation, window), window };
}

function resolveUnnest(input: Resolved, { array, alias, columns }: UnnestClause, resolver: Resolver): Resolved {
  const { scope } = input;
  const { at } = array;
  const before = allIn(input.relation, 'unnest').length;
  if (before >= MAX_UNNESTS) throw new SqlError(`a query can have ${MAX_UNNESTS} UNNESTs; split it over two jobs`, at);
  // Named by its place and not by its alias, so that an alias can be renamed and hides no field.
  const field = `unnest#${before + 1}`;
  const column = (name: string, table: string | undefined, path: FieldPath): Column => ({
    name,
    table,
    node: makeNode({ kind: 'field', path, shownPath: [name.slice(0, SHOWN_ALIAS_LENGTH)] }, [], at),
  });
  const named =
    columns.length > 0
      ? columns.map((name) => column(name, alias, columns.length > 1 ? [field, name] : [field]))
      : [column(alias, undefined, [field])];
  const resolved = withoutAggregates(resolver.resolve(array, scope), 'UNNEST');
  const record =
    columns.length === 0 && scope.record
      ? { ...scope.record, elements: [...(scope.record.elements ?? []), field] }
      : scope.record;
  return {
    ...input,
    scope: { ...withColumns(scope, named), record },
    relation: { kind: 'unnest', input: input.relation, array: resolved, field, alias, columns, at },
  };
}

function resolveWhere(input: Resolved, condition: Node): Resolved {
  const misplaced = findNode(condition, 'aggregate', 'rank');
  if (misplaced)
    throw new SqlError(
      `WHERE cannot test ${misplaced.shown}; use ${misplaced.kind === 'rank' ? 'QUALIFY' : 'HAVING'}`,
      misplaced.at,
    );
  return { ...input, relation: { kind: 'filter', input: input.relation, condition, at: condition.at } };
}

function withColumns(scope: Scope, added: readonly Column[]): Scope {
  return { ...scope, columns: [...scope.columns, ...added] };
}
