import type { FieldPath } from '../expressions/expression.js';
import { SQL_LIMITS, SqlError } from '../expressions/sql/errors.js';
import { allOf, findNode, makeNode, type Node, WINDOW_COLUMNS } from '../expressions/sql/nodes.js';
import type { Plan, Relation, UnnestPlan } from './plan.js';
import { Grouper, ONE_WINDOW, perRow } from './plan-group.js';
import { planRanking } from './plan-rank.js';
import { aliased, type Column, Resolver, type Scope } from './scope.js';
import { SelectList } from './select-list.js';
import type { Select, Source, Unnest } from './syntax.js';

const MAX_UNNESTS = 8;
/** An alias is repeated in messages at every use, and the limits on a query's size do not count it there. */
const SHOWN_ALIAS_LENGTH = 64;

const OVER_ON_ROWS =
  'ROW_NUMBER() and RANK() rank the results of a GROUP BY, not records; to keep the latest value of each key, use last_value or max_by. Each of those chooses its own row, so to keep several columns of one row, give it one object, or one text that joins them';

export function planQuery(select: Select): Plan {
  const { results, ...relation } = planSelect(select, new Resolver());
  if (results) return { ...relation, results };
  throw new SqlError(
    'this query aggregates nothing; add GROUP BY or an aggregate such as count(*), or pass records on with sink.emit: records',
    select.at,
  );
}

function planSelect(select: Select, resolver: Resolver): Relation {
  const source = select.unnests.reduce(
    (relation, unnest) => planUnnest(relation, unnest, resolver),
    planSource(select.from, resolver),
  );
  const input = select.where ? planWhere(source, resolver.resolve(select.where, source.scope)) : source;
  const list = new SelectList(select, input.scope, resolver);
  if (list.columns.length > SQL_LIMITS.columns)
    throw new SqlError(`a SELECT can have ${SQL_LIMITS.columns} columns; select fewer`, select.at);

  if (list.isGrouped) {
    const grouper = new Grouper(input, list);
    const clauses = list.mapClauses((node) => grouper.lift(node));
    return planRanking(grouper.grouped(), clauses, select.limit);
  }
  const clauses = list.mapClauses((node) => node);
  if (input.results) return planRanking({ ...input, results: input.results }, clauses, select.limit);

  const ranked = clauses.qualify ?? list.columns.map(({ node }) => findNode(node, 'rank')).find(Boolean);
  if (ranked) throw new SqlError(OVER_ON_ROWS, ranked.at);
  if (select.limit)
    throw new SqlError('LIMIT works on the results of a GROUP BY, not on records; group them first', select.limit.at);
  const record = list.recordStar && { ...input.scope.record, table: undefined };
  return { ...input, scope: { columns: list.columns, record }, orderBy: [] };
}

function planSource(source: Source, resolver: Resolver): Relation {
  const relation = planUnaliased(source, resolver);
  return { ...relation, scope: aliased(relation.scope, source.alias) };
}

function planUnaliased(source: Source, resolver: Resolver): Relation {
  if (source.kind === 'query') return planSelect(source.select, resolver);
  if (source.kind === 'table') {
    return {
      scope: { columns: [], record: { table: undefined } },
      rows: { table: source, unnests: [], filters: [], window: undefined },
      results: undefined,
      orderBy: [],
    };
  }
  const input = planSource(source.input, resolver);
  if (input.results || input.rows.window) throw new SqlError(ONE_WINDOW, source.at);
  const resolve = (node: Node): Node => perRow(resolver.resolve(node, input.scope), 'a window');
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
  return { ...input, scope: withColumns(input.scope, added), rows: { ...input.rows, window } };
}

function planUnnest(input: Relation, { array, alias, columns }: Unnest, resolver: Resolver): Relation {
  const { rows, scope } = input;
  const { at } = array;
  if (input.results) throw new SqlError('UNNEST works on records; move it under the GROUP BY', at);
  if (rows.unnests.length >= MAX_UNNESTS)
    throw new SqlError(`a query can have ${MAX_UNNESTS} UNNESTs; split it over two jobs`, at);
  // Named by its place and not by its alias, so that an alias can be renamed and hides no field.
  const field = `unnest#${rows.unnests.length + 1}`;
  const column = (name: string, table: string | undefined, path: FieldPath): Column => ({
    name,
    table,
    node: makeNode({ kind: 'field', path, shownPath: [name.slice(0, SHOWN_ALIAS_LENGTH)] }, [], at),
  });
  const named =
    columns.length > 0
      ? columns.map((name) => column(name, alias, columns.length > 1 ? [field, name] : [field]))
      : [column(alias, undefined, [field])];
  const unnest: UnnestPlan = {
    field,
    array: perRow(resolver.resolve(array, scope), 'UNNEST'),
    alias,
    columns,
    guard: allOf(rows.filters),
  };
  const record =
    columns.length === 0 && scope.record
      ? { ...scope.record, elements: [...(scope.record.elements ?? []), field] }
      : scope.record;
  return {
    ...input,
    scope: { ...withColumns(scope, named), record },
    rows: { ...rows, unnests: [...rows.unnests, unnest] },
  };
}

function planWhere(input: Relation, condition: Node): Relation {
  const { rows, results } = input;
  const misplaced = findNode(condition, 'aggregate', 'rank');
  if (misplaced)
    throw new SqlError(
      `WHERE cannot test ${misplaced.shown}; use ${misplaced.kind === 'rank' ? 'QUALIFY' : 'HAVING'}`,
      misplaced.at,
    );
  if (results) return { ...input, results: { ...results, steps: [...results.steps, { kind: 'filter', condition }] } };
  return { ...input, rows: { ...rows, filters: [...rows.filters, perRow(condition, 'WHERE')] } };
}

function withColumns(scope: Scope, added: readonly Column[]): Scope {
  return { ...scope, columns: [...scope.columns, ...added] };
}
