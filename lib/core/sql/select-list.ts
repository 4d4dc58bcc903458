import { SqlError } from '../expressions/sql/errors.js';
import { findNode, isSame, nodesOf } from '../expressions/sql/nodes.js';
import type { Node, OrderItem } from '../expressions/sql/tree.js';
import { type Column, type Resolver, readable, type Scope } from './scope.js';
import type { Select, SelectItem } from './syntax.js';
import { asCondition } from './typing.js';

/** The parts of a SELECT that come after its grouping. */
export interface Clauses {
  readonly columns: readonly Column[];
  readonly having: Node | undefined;
  readonly qualify: Node | undefined;
  readonly orderBy: readonly OrderItem[];
}

/**
 * Resolves one SELECT's columns, and the clauses that may name them by alias or position. As in standard SQL, a
 * column of the input wins over an alias of the same name, except in ORDER BY.
 */
export class SelectList {
  readonly columns: readonly Column[];
  readonly at: number;
  readonly isGrouped: boolean;
  /** The items of GROUP BY. */
  readonly groups: readonly Node[];
  /** A `*` that stands for a record's fields, whatever they are. */
  readonly recordStar: { readonly at: number } | undefined;
  /** Those with no rank in them, which are the ones that other clauses are resolved against first. */
  private readonly unranked: readonly Column[];

  constructor(
    private readonly select: Select,
    private readonly scope: Scope,
    private readonly resolver: Resolver,
  ) {
    const { items, groupBy, having, qualify, orderBy } = select;
    this.at = select.at;
    const written = items.flatMap((item) => (item.kind === 'column' ? [item.node] : []));
    const above = [...written, qualify, ...orderBy.map(({ node }) => node)];
    this.isGrouped = Boolean(groupBy ?? having) || above.some((node) => node && findNode(node, 'aggregate'));
    this.recordStar = items.flatMap((item) => (item.kind === 'star' && this.showsRecord(item.table) ? [item] : []))[0];

    const early = items.map((item) =>
      item.kind === 'column' && findNode(item.node, 'rank') ? undefined : this.columnsOf(item),
    );
    this.unranked = early.flatMap((columns) => columns ?? []);
    const fields = new Set(
      [...written.filter((node) => !findNode(node, 'rank')), select.where].flatMap((node) =>
        node ? namesIn(node) : [],
      ),
    );
    const positions = early.flatMap((columns) => columns ?? [undefined]);
    // SELECT DISTINCT is a grouping by all its columns.
    const distinct = select.isDistinct ? this.unranked.map(({ node }) => readable(node)) : [];
    this.groups = groupBy?.map((node) => this.resolveGroup(node, fields, positions)) ?? distinct;
    this.columns = items.flatMap((item, index) => early[index] ?? this.columnsOf(item, this.unranked));
  }

  /** Resolves all that comes after the grouping, and puts each expression through `change`. */
  mapClauses(change: (node: Node) => Node): Clauses {
    const { having, qualify, orderBy } = this.select;
    const resolve = (node: Node): Node => change(this.resolveAbove(node, this.columns));
    return {
      columns: this.columns.map((column) => ({ ...column, node: change(column.node) })),
      having: having && asCondition(resolve(having)),
      qualify: qualify && asCondition(resolve(qualify)),
      orderBy: orderBy.map((item) => {
        const column = this.atPosition(item.node, this.columns) ?? aliasOf(item.node, this.columns);
        return { ...item, node: column ? change(this.resolver.expand(column, item.node.at)) : resolve(item.node) };
      }),
    };
  }

  private showsRecord(table: string | undefined): boolean {
    return this.scope.record !== undefined && (table === undefined || table === this.scope.record.table);
  }

  private columnsOf(item: SelectItem, aliases?: readonly Column[]): Column[] {
    const { scope, resolver } = this;
    if (item.kind === 'column') {
      const node = aliases ? this.resolveAbove(item.node, aliases) : resolver.resolve(item.node, scope);
      return [{ name: item.name, table: undefined, node }];
    }
    const matching = scope.columns.filter(({ table }) => item.table === undefined || table === item.table);
    if (matching.length === 0 && !this.showsRecord(item.table))
      throw new SqlError(`there is no table ${item.table} here; write * alone`, item.at);
    return matching.map(({ name, node }) => ({ name, table: undefined, node: resolver.expand(node, item.at) }));
  }

  /** With no schema, a name is known to be a record's field only if `fields`, the rest of the SELECT, uses it so. */
  private resolveGroup(group: Node, fields: ReadonlySet<string>, positions: readonly (Column | undefined)[]): Node {
    const { scope, resolver, unranked } = this;
    const positioned = this.atPosition(group, positions);
    if (positioned) return resolver.expand(positioned, group.at);
    const isInput = (name: string): boolean => fields.has(name) || scope.columns.some((column) => column.name === name);
    return resolver.resolve(group, scope, (node) =>
      node.kind === 'name' && !isInput(node.path[0] ?? '') ? aliasOf(node, unranked) : undefined,
    );
  }

  private resolveAbove(written: Node, aliases: readonly Column[]): Node {
    return this.resolver.resolve(written, this.scope, (node) => {
      const group =
        this.groups[this.select.groupBy?.findIndex((item) => item.kind !== 'literal' && isSame(item, node)) ?? -1];
      const alias = aliasOf(node, aliases);
      if (group || !alias || node.kind !== 'name') return group;
      const input = this.resolver.find(node, this.scope);
      const isUsable = input && (!this.isGrouped || this.groups.some((each) => isSame(each, input)));
      return isUsable ? input : alias;
    });
  }

  private atPosition(node: Node, columns: readonly (Column | undefined)[]): Node | undefined {
    if (node.kind !== 'literal' || typeof node.value !== 'number') return undefined;
    const column = columns[node.value - 1];
    if (column) return column.node;
    throw new SqlError(
      `there is no column ${node.text} to use here; give its name, or a position from 1 to ${columns.length}`,
      node.at,
    );
  }
}

function aliasOf(node: Node, columns: readonly Column[]): Node | undefined {
  return node.kind === 'name' && node.path.length === 1
    ? columns.find(({ name }) => name === node.path[0])?.node
    : undefined;
}

function namesIn(node: Node): string[] {
  return nodesOf(node).flatMap((each) => (each.kind === 'name' ? each.path.slice(0, 1) : []));
}
