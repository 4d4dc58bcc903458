/** A query as it was written. Each `at` is an offset in its text. */

import type { Node, OrderItem } from '../expressions/sql/nodes.js';
import type { WindowKind } from '../windows/windowing.js';

export interface Select {
  readonly at: number;
  /** The word `stream`, if it is the first item and has an alias with no AS. */
  readonly leadingStream: { readonly value: string; readonly at: number } | undefined;
  readonly items: readonly SelectItem[];
  readonly from: Source;
  readonly unnests: readonly UnnestClause[];
  readonly where: Node | undefined;
  /** Undefined if there is no GROUP BY. */
  readonly groupBy: readonly Node[] | undefined;
  readonly having: Node | undefined;
  readonly qualify: Node | undefined;
  readonly orderBy: readonly OrderItem[];
  readonly limit: { readonly count: number; readonly at: number } | undefined;
}

export type SelectItem =
  | { readonly kind: 'star'; readonly table: string | undefined; readonly at: number }
  | { readonly kind: 'column'; readonly name: string; readonly node: Node };

export type Source = { readonly alias: string | undefined; readonly at: number } & (
  | { readonly kind: 'table'; readonly name: string }
  /** A subquery, or a name from WITH. */
  | { readonly kind: 'query'; readonly select: Select }
  | { readonly kind: 'window'; readonly input: Source; readonly window: WindowCall }
);

export interface WindowCall {
  readonly kind: WindowKind;
  readonly time: Node;
  /** The arguments after the time. */
  readonly lengths: readonly Node[];
  /** SESSION's PARTITION BY. */
  readonly partition: readonly Node[];
  readonly at: number;
}

export interface UnnestClause {
  readonly array: Node;
  readonly alias: string;
  /** Empty if the alias itself names the element. */
  readonly columns: readonly string[];
}
