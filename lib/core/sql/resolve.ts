import { TIMESTAMP } from '../expressions/sql/data-type.js';
import { SQL_LIMITS, SqlError } from '../expressions/sql/errors.js';
import { findNode, makeNode } from '../expressions/sql/nodes.js';
import { type Node, WINDOW_COLUMNS } from '../expressions/sql/tree.js';
import { runnable } from '../relations/lower.js';
import { OVER_ON_ROWS } from '../relations/refusals.js';
import { isAggregated, type Project } from '../relations/relations.js';
import { columnsOfSink, columnsOfTable, jsonOptionsOf } from './declared-table.js';
import { Grouper } from './resolve-group.js';
import { resolveRanking } from './resolve-rank.js';
import { resolveUnion } from './resolve-union.js';
import { resolveUnnest } from './resolve-unnest.js';
import { aliased, type Resolved, Resolver, readable, type Scope, withColumns, withoutAggregates } from './scope.js';
import { SelectList } from './select-list.js';
import type { Insert, Select, Source } from './syntax.js';
import { asCondition } from './typing.js';
import { windowOver } from './windows.js';

/** Turns a query's syntax into relations. It throws for what cannot be said in them, and leaves the rest to lowering. */
export function resolveQuery(insert: Insert): Project {
  const { select, sink, uses } = insert;
  const resolver = new Resolver([...uses].some(({ kind }) => kind === 'table'));
  try {
    const { relation: input, scope, orderBy } = resolveSelect(select, resolver);
    if (scope.record)
      throw new SqlError(
        'with no declared table, * has no columns to stand for; list them, or pass whole records on with sink.emit: records',
        select.at,
      );
    const columns = sink?.columns.length
      ? columnsOfSink(scope.columns, insert, sink, !isAggregated(input))
      : scope.columns;
    for (const { node } of columns) readable(node);
    return { kind: 'project', input, columns, orderBy, isIso: sink && jsonOptionsOf(sink).isIso, at: select.at };
  } catch (error) {
    // What cannot run further down is the likelier cause, and mending the query above it would be of no use.
    if (resolver.reached) runnable(resolver.reached);
    throw error;
  }
}

function resolveSelect(select: Select, resolver: Resolver): Resolved {
  resolver.countSelect(select.at);
  const source = select.unnests.reduce(
    (resolved, unnest) => resolveUnnest(resolved, unnest, resolver),
    resolveSource(select.from, resolver),
  );
  resolver.reached = source.relation;
  const input = select.where ? resolveWhere(source, asCondition(resolver.resolve(select.where, source.scope))) : source;
  const list = new SelectList(select, input.scope, resolver);
  if (list.columns.length > SQL_LIMITS.columns)
    throw new SqlError(`a SELECT can have ${SQL_LIMITS.columns} columns; select fewer`, select.at);

  if (list.isGrouped && select.isDistinct)
    throw new SqlError('remove DISTINCT, or put the GROUP BY in a subquery and select DISTINCT from that', select.at);
  if (list.isGrouped || select.isDistinct) {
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
  return { ...resolved, scope: aliased(renamed(resolved.scope, source), source.alias) };
}

function renamed(scope: Scope, { columns: names = [], at }: Source): Scope {
  if (names.length === 0) return scope;
  if (names.length !== scope.columns.length || scope.record)
    throw new SqlError(`this has ${scope.columns.length} known column(s), and ${names.length} are named`, at);
  return {
    ...scope,
    columns: scope.columns.map((column, index) => ({ ...column, name: names[index] ?? column.name })),
  };
}

function resolveUnaliased(source: Source, resolver: Resolver): Resolved {
  if (source.kind === 'query') return resolveSelect(source.select, resolver);
  if (source.kind === 'union')
    return resolveUnion(
      source.branches.map(({ select }) => resolveSelect(select, resolver)),
      source.at,
    );
  if (source.kind === 'table') {
    const { declared } = source;
    return {
      scope: declared
        ? { columns: columnsOfTable(declared, resolver), record: undefined }
        : { columns: [], record: { table: undefined } },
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
  const { type } = window.time;
  const added = WINDOW_COLUMNS.map((column) => ({
    name: column,
    table: input.scope.record?.table,
    node: makeNode(
      { kind: 'window', column, type: type && column !== 'window_time' ? TIMESTAMP : type },
      [],
      source.at,
    ),
  }));
  return { ...input, scope: withColumns(input.scope, added), relation: windowOver(input.relation, window), window };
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
