import type { Node, NodeOf, OrderItem } from '../expressions/sql/tree.js';
import type { Duration } from '../time/duration.js';

/**
 * What a job computes, as plain data. SQL and properties both give a tree of these, and `lower` turns it into a job.
 * Names have been resolved: below the first aggregate an expression reads a row's fields, and above it numbered slots.
 * Each `at` is an offset in the query, for messages.
 */
export type Relation = Scan | Union | Unnest | Filter | Window | Aggregation | Rank | Limit | Project;

export interface Scan {
  readonly kind: 'scan';
  /** A property job names none. */
  readonly table?: string;
  readonly at: number;
}

/** UNION ALL of rows. Each branch puts its columns in the same fields of the row. What stands above sees it as a scan. */
export interface Union {
  readonly kind: 'union';
  readonly branches: readonly {
    readonly relation: Relation;
    readonly columns: readonly { readonly field: string; readonly node: Node }[];
  }[];
  readonly at: number;
}

interface Operator<Kind> {
  readonly kind: Kind;
  readonly input: Relation;
  readonly at: number;
}

/** A row for each element of an array. */
export interface Unnest extends Operator<'unnest'> {
  readonly array: Node;
  /** The field that each element is put in. */
  readonly field: string;
  readonly alias: string;
  /** Empty if the alias itself names the element. */
  readonly columns: readonly string[];
  /** Whether a row with no elements stays, with null for its element. */
  readonly keepsEmpty?: boolean;
}

export interface Filter extends Operator<'filter'> {
  readonly condition: Node;
}

export interface Window extends Operator<'window'> {
  /** That of one of `WINDOW_KINDS`. */
  readonly type: string;
  readonly lengths: Readonly<Record<string, Duration>>;
  readonly offset?: Duration;
  /** Undefined where rows go by their arrival. */
  readonly time: Node | undefined;
  /** For windows that merge, what each key's are kept apart by. */
  readonly partition: readonly Node[];
}

/** Its rows have a slot for each part of the key, and then one for each aggregate. */
export interface Aggregation extends Operator<'aggregate'> {
  readonly key: readonly Node[];
  readonly aggregates: readonly NodeOf<'aggregate'>[];
  /** Whether it keeps windows apart too. */
  readonly isByWindow: boolean;
}

/** Adds a slot to each row, for its rank. */
export interface Rank extends Operator<'rank'> {
  readonly rank: NodeOf<'rank'>;
}

export interface Limit extends Operator<'limit'> {
  readonly count: number;
  readonly orderBy: readonly OrderItem[];
}

/** The root of a query. Without one, each aggregate is a column. */
export interface Project extends Operator<'project'> {
  readonly columns: readonly { readonly name: string; readonly node: Node }[];
  readonly orderBy: readonly OrderItem[];
  /** Whether a typed timestamp is written with a T. */
  readonly isIso?: boolean;
}

export function isLeaf(relation: Relation): relation is Scan | Union {
  return relation.kind === 'scan' || relation.kind === 'union';
}

/** Those in the branches of a union too. */
export function scansOf(root: Relation): Scan[] {
  return [
    ...allIn(root, 'scan'),
    ...allIn(root, 'union').flatMap(({ branches }) => branches.flatMap(({ relation }) => scansOf(relation))),
  ];
}

/** A relation and all below it, from the scan upwards. */
export function chainOf(relation: Relation): Relation[] {
  return isLeaf(relation) ? [relation] : [...chainOf(relation.input), relation];
}

/** Those of one kind, from the scan upwards. */
export function allIn<K extends Relation['kind']>(relation: Relation, kind: K): Extract<Relation, { kind: K }>[] {
  return chainOf(relation).filter((each): each is Extract<Relation, { kind: K }> => each.kind === kind);
}

export function isAggregated(relation: Relation): boolean {
  return allIn(relation, 'aggregate').length > 0;
}

/** Rebuilds a tree from the scan upwards. */
export function mapRelations(relation: Relation, change: (relation: Relation) => Relation): Relation {
  return change(isLeaf(relation) ? relation : { ...relation, input: mapRelations(relation.input, change) });
}

/** How many slots its rows have. A limit has one, as it is a rank. */
export function slotsOf(relation: Relation): number {
  if (isLeaf(relation)) return 0;
  if (relation.kind === 'aggregate') return relation.key.length + relation.aggregates.length;
  return slotsOf(relation.input) + Number(relation.kind === 'rank' || relation.kind === 'limit');
}

/** The root of every expression in a tree. */
export function rootsOf(root: Relation): Node[] {
  return chainOf(root).flatMap((relation) => {
    switch (relation.kind) {
      case 'scan':
      case 'union':
        return [];
      case 'unnest':
        return relation.array;
      case 'filter':
        return relation.condition;
      case 'window':
        return relation.time ?? [];
      case 'aggregate':
        return [...relation.key, ...relation.aggregates];
      case 'rank':
        return relation.rank;
      case 'limit':
        return relation.orderBy.map(({ node }) => node);
      default:
        return [...relation.columns, ...relation.orderBy].map(({ node }) => node);
    }
  });
}
