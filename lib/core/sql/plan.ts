import type { Node, NodeOf } from '../expressions/sql/nodes.js';
import type { OrderItem } from '../expressions/sql/parse-call.js';
import type { Scope } from './scope.js';
import type { WindowCall } from './syntax.js';

/** A query with its subqueries merged and its names resolved: what each of the two stages has to do. */

/** What happens to a record before it is grouped. */
export interface RowsPlan {
  readonly table: { readonly name: string; readonly at: number };
  readonly unnests: readonly UnnestPlan[];
  readonly filters: readonly Node[];
  readonly window: WindowCall | undefined;
}

export interface UnnestPlan {
  /** The field that each element is put in. */
  readonly field: string;
  readonly array: Node;
  readonly alias: string;
  /** Empty if the alias itself names the element. */
  readonly columns: readonly string[];
  /** The filters of the subqueries under it. A row that fails them need not hold an array. */
  readonly guard: Node | undefined;
}

/** A GROUP BY. Its rows have a slot for each part of the key, and then one for each aggregate. */
export interface GroupStep {
  readonly kind: 'group';
  readonly key: readonly Node[];
  readonly aggregates: readonly NodeOf<'aggregate'>[];
}

/** Adds a slot to each row, at `index`, for its rank. */
export interface RankStep {
  readonly kind: 'rank';
  readonly rank: NodeOf<'rank'>;
  readonly index: number;
}

export type PlanStep = GroupStep | RankStep | { readonly kind: 'filter'; readonly condition: Node };

export interface ResultsPlan {
  /** The first GROUP BY, which is the one that is stored. */
  readonly grouping: GroupStep;
  /** What is then done to a window's groups. */
  readonly steps: readonly PlanStep[];
  /** How many slots a row has after those. */
  readonly slots: number;
}

/** What a FROM or a SELECT gives. */
export interface Relation {
  readonly scope: Scope;
  readonly rows: RowsPlan;
  /** Undefined until something has been grouped. */
  readonly results: ResultsPlan | undefined;
  readonly orderBy: readonly OrderItem[];
}

/** A whole query, which always groups. */
export type Plan = Relation & { readonly results: ResultsPlan };
