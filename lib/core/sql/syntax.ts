/** A query as it was written. Each `at` is an offset in its text. */

import type { DataType } from '../expressions/sql/data-type.js';
import type { Node, OrderItem } from '../expressions/sql/tree.js';
import type { WindowKind } from '../windows/windowing.js';

export interface Select {
  readonly at: number;
  /** The word `stream`, if it is the first item and has an alias with no AS. */
  readonly leadingStream: { readonly value: string; readonly at: number } | undefined;
  readonly isDistinct: boolean;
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

interface Named {
  readonly alias: string | undefined;
  /** New names for its columns. */
  readonly columns?: readonly string[];
  readonly at: number;
}

export type Source = Named &
  (
    | { readonly kind: 'table'; readonly name: string; readonly declared: Table | undefined }
    /** A subquery, a view, or a name from WITH. */
    | { readonly kind: 'query'; readonly select: Select }
    /** UNION ALL, which is read as `SELECT *` from this. `views` is the WITH that its branches share. */
    | {
        readonly kind: 'union';
        readonly branches: readonly (Span & { readonly select: Select })[];
        readonly views?: Span;
      }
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
  /** Whether a row with no elements stays, as in a LEFT JOIN. */
  readonly keepsEmpty: boolean;
}

export interface Span {
  readonly at: number;
  readonly end: number;
}

export type Statement = Table | View | Insert | Setting | Ignored;

interface Dependent extends Span {
  /** The tables and views that it names, and those that they name, with each after those that it needs. */
  readonly uses: ReadonlySet<Table | View>;
}

/** `CREATE TABLE`, with what it takes from another through LIKE. */
export interface Table extends Dependent {
  readonly kind: 'table';
  readonly name: string;
  /** Empty for `CREATE TABLE … AS SELECT`. */
  readonly columns: readonly DeclaredColumn[];
  readonly watermark: { readonly column: Node; readonly expression: Node } | undefined;
  readonly primaryKey: readonly string[];
  readonly partitionedBy: readonly string[];
  readonly options: Options;
  /** Its own WITH clause. */
  readonly optionsSpan: Span;
}

export type Options = ReadonlyMap<string, { readonly value: string; readonly at: number }>;

export type DeclaredColumn = { readonly name: string; readonly at: number } & (
  | { readonly kind: 'physical'; readonly type: DataType; readonly isRequired: boolean }
  | { readonly kind: 'metadata'; readonly type: DataType; readonly key: string; readonly isVirtual: boolean }
  | { readonly kind: 'computed'; readonly expression: Node }
);

export interface View extends Dependent {
  readonly kind: 'view';
  readonly name: string;
  readonly select: Select;
  readonly columns: readonly string[];
}

/** `INSERT INTO`, or a query alone, which has no `sink`. */
export interface Insert extends Dependent {
  readonly kind: 'insert';
  readonly sink: Table | undefined;
  /** The sink's columns that the query gives, if it lists them. */
  readonly columns: readonly string[];
  readonly select: Select;
  /** Where the query begins. */
  readonly queryAt: number;
}

/** `SET`, or with no value `RESET`. With no key either, that is of all keys. */
export interface Setting extends Span {
  readonly kind: 'setting';
  readonly key: string | undefined;
  readonly value: string | undefined;
}

/** A statement that makes no difference to a job, such as `USE`. */
export interface Ignored extends Span {
  readonly kind: 'ignored';
  readonly words: string;
}
