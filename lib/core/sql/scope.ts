import { SQL_AGGREGATE_NAMES } from '../aggregates/functions.js';
import type { FieldPath } from '../expressions/expression.js';
import { FUNCTION_NAMES } from '../expressions/sql/compile.js';
import { EQUIVALENTS } from '../expressions/sql/equivalents.js';
import { SQL_LIMITS, SqlError } from '../expressions/sql/errors.js';
import { call, findNode, literal, makeNode, mapArgs } from '../expressions/sql/nodes.js';
import { type Node, type NodeOf, type OrderItem, WINDOW_COLUMNS } from '../expressions/sql/tree.js';
import type { Relation } from '../relations/relations.js';
import { isGroupWindowCall } from '../relations/window-calls.js';
import { likelyMeant, nearest } from '../support/text.js';
import { member } from './parse-expression.js';
import type { WindowCall } from './syntax.js';
import { withType } from './typing.js';

export interface Column {
  readonly name: string;
  /** The alias that can qualify it. */
  readonly table: string | undefined;
  /** What it stands for: an expression over the record's fields, or over slots in the results stage. */
  readonly node: Node;
}

/** The names that one SELECT can use. */
export interface Scope {
  readonly columns: readonly Column[];
  /** Present while a record's own fields show through. Records have no schema, so then any other name is a field. */
  readonly record: RecordScope | undefined;
}

interface RecordScope {
  readonly table: string | undefined;
  /** Where each UNNEST that names no columns puts its element. As in Flink, the element's fields show through too. */
  readonly elements?: readonly string[];
}

export function aliased(scope: Scope, table: string | undefined): Scope {
  if (table === undefined) return scope;
  return {
    columns: scope.columns.map((column) => ({ ...column, table })),
    record: scope.record && { ...scope.record, table },
  };
}

/** Replaces names by what they stand for, so that subqueries and WITH leave no trace in a job. */
export class Resolver {
  /** The highest relation so far. */
  reached: Relation | undefined;
  private expandedCharacters = 0;
  private selects = 0;

  /** `hasTypes` says whether the query's tables are declared. */
  constructor(readonly hasTypes: boolean) {}

  /** `substitute` is asked first, about each node that is not inside an aggregate. */
  resolve(node: Node, scope: Scope, substitute?: (node: Node) => Node | undefined): Node {
    const substituted = substitute?.(node);
    if (substituted) return this.expand(substituted, node.at);
    if (node.kind === 'name') return readable(this.find(node, scope) ?? unknownColumn(node, scope, this.hasTypes));
    if (node.kind === 'call' && !FUNCTION_NAMES.includes(node.name) && !isGroupWindowCall(node))
      throw new SqlError(unknownFunction(node.name), node.at);
    const resolved = mapArgs(node, (arg) =>
      this.resolve(arg, scope, node.kind === 'aggregate' ? undefined : substitute),
    );
    return this.hasTypes ? withType(resolved) : resolved;
  }

  /** A view that uses the one before it twice doubles in size, so each use is counted. */
  countSelect(at: number): void {
    if (++this.selects > SQL_LIMITS.expandedSelects)
      throw new SqlError(
        `with its views written out, the query has over ${SQL_LIMITS.expandedSelects} SELECTs; merge some`,
        at,
      );
  }

  find({ path, at }: NodeOf<'name'>, { columns, record }: Scope): Node | undefined {
    const [first, second] = path;
    const qualified = columns.findLast(({ table, name }) => table === first && name === second);
    const column = qualified ?? columns.findLast(({ name }) => name === first);
    if (column) {
      const inside = path.slice(qualified ? 2 : 1);
      return inside.reduce((parent, name) => memberOf(parent, literal(name, at)), this.expand(column.node, at));
    }
    if (!record) return undefined;
    const field = (inside: FieldPath): Node => makeNode({ kind: 'field', path: inside }, [], at);
    if (record.table === first && path.length > 1) return field(path.slice(1));
    const inElements = (record.elements ?? []).map((element) => field([element, ...path]));
    return inElements.length > 0 ? this.expand(call('ELSE', [field(path), ...inElements], at), at) : field(path);
  }

  /** A column that uses the one before it twice doubles in size, so each use is counted. */
  expand(node: Node, at: number): Node {
    this.expandedCharacters += node.text.length;
    if (this.expandedCharacters <= SQL_LIMITS.expandedCharacters) return { ...node, at };
    throw new SqlError(
      `with its columns written out, the query has over ${SQL_LIMITS.expandedCharacters} characters; use long columns fewer times`,
      at,
    );
  }
}

export function memberOf(parent: Node, index: Node): Node {
  return parent.type ? withType(call('[]', [parent, withType(index)], parent.at)) : member(parent, index);
}

export function readable(node: Node): Node {
  const found = findNode(node, 'unreadable');
  if (found) throw new SqlError(found.text, node.at);
  return node;
}

function unknownColumn({ path, text, at }: NodeOf<'name'>, { columns }: Scope, hasTypes: boolean): never {
  if (hasTypes) {
    const isQualified = path.length > 1 && columns.some(({ table }) => table === path[0]);
    const meant = nearest(
      path[isQualified ? 1 : 0] ?? '',
      columns.map((column) => column.name),
    );
    throw new SqlError(`there is no column ${text} here; the nearest is ${meant}`, at);
  }
  const name = path.at(-1) ?? '';
  const isWindowColumn = WINDOW_COLUMNS.some((column) => column === name);
  const advice = isWindowColumn
    ? 'select it there'
    : `select it there, or use the nearest, ${nearest(
        name,
        columns.map((column) => column.name),
      )}`;
  throw new SqlError(`the subquery has no column ${text}; ${advice}`, at);
}

function unknownFunction(name: string): string {
  const functions = FUNCTION_NAMES.filter((known) => /^[a-z]/.test(known));
  const [equivalent, meant] = [EQUIVALENTS.get(name), likelyMeant(name, [...SQL_AGGREGATE_NAMES, ...functions])];
  const missing = `there is no function ${name}()`;
  if (equivalent) return `${missing}; ${equivalent}`;
  if (meant) return `${missing}; the nearest is ${meant}()`;
  return `${missing}; the aggregates are ${SQL_AGGREGATE_NAMES.join(', ')}, and the manual's SQL page lists the other functions`;
}

/** What a FROM or a SELECT gives. Subqueries are merged as they are resolved, so their columns are only in the scope. */
export interface Resolved {
  readonly relation: Relation;
  readonly scope: Scope;
  /** As it was written, for calls such as `TUMBLE_START` to be matched with. */
  readonly window: WindowCall | undefined;
  readonly orderBy: readonly OrderItem[];
}

/** `place` is where the expression stands, for the message. */
export function withoutAggregates(node: Node, place: string): Node {
  const found = findNode(node, 'aggregate', 'rank');
  if (!found) return node;
  throw new SqlError(`${place} cannot use ${found.shown}; work it out in a subquery, and use its column`, found.at);
}

export function withColumns(scope: Scope, added: readonly Column[]): Scope {
  return { ...scope, columns: [...scope.columns, ...added] };
}
