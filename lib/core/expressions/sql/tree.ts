/** What an expression's tree is made of. `nodes.ts` builds and walks one. */

import type { Duration } from '../../time/duration.js';
import type { Decimal } from '../../values/decimal.js';
import type { FieldPath } from '../expression.js';
import type { DataType } from './data-type.js';
import type { Value } from './values.js';

export const WINDOW_COLUMNS = ['window_start', 'window_end', 'window_time'] as const;
export type WindowColumn = (typeof WINDOW_COLUMNS)[number];

export const RANK_NAMES = ['row_number', 'rank', 'dense_rank'] as const;
export type RankName = (typeof RANK_NAMES)[number];

export interface Direction {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** The options of a table's format that decide how its values are read and written. */
export interface JsonOptions {
  /** Whether a timestamp has a T between its date and its time. */
  readonly isIso: boolean;
  /** Whether a value that does not fit its column is null. */
  readonly ignoresErrors: boolean;
}

/** What a node is. Its operands, if it has any, are its `args`. */
export type Form =
  /** `digits` tell `10.0` from `10`, which are one value and two types. */
  | { readonly kind: 'literal'; readonly value: Value; readonly digits?: string }
  | { readonly kind: 'interval'; readonly duration: Duration }
  /** As written. Resolving turns each into one of the next three, or into the expression that it stands for. */
  | { readonly kind: 'name'; readonly path: FieldPath }
  | FieldForm
  | { readonly kind: 'window'; readonly column: WindowColumn }
  /** In the results stage: the value of `source`, which was worked out before and is at `index` in each row. */
  | { readonly kind: 'slot'; readonly index: number; readonly source: Node }
  /** A function, or an operator. Functions are named in lower case, and operators by their sign or in capitals. */
  | CallForm
  /** A declared column that cannot be read. A query that uses it is told why. */
  | { readonly kind: 'unreadable'; readonly advice: string }
  /** An expression of a property job. */
  | { readonly kind: 'jmespath'; readonly source: string }
  | AggregateForm
  /** Its `args` are the partition, and then an expression for each of `directions`. */
  | { readonly kind: 'rank'; readonly name: RankName; readonly directions: readonly Direction[] };

interface CallForm {
  readonly kind: 'call';
  readonly name: string;
  /** The type that the call names, as a cast does. An argument spells it, for the canonical text. */
  readonly target?: DataType;
}

interface FieldForm {
  readonly kind: 'field';
  readonly path: FieldPath;
  /** The query's own name for a field that Windrow has named, as it does an unnested element. */
  readonly shownPath?: FieldPath;
  /** Set for a declared column. Any other field that has a type was put in the row by a step, and is packed. */
  readonly options?: JsonOptions;
}

interface AggregateForm {
  readonly kind: 'aggregate';
  readonly name: string;
  readonly distinct?: boolean;
  /** If so, the last of its `args` is the condition. */
  readonly filtered?: boolean;
  /** Whether its answer is one of the values that it was given. */
  readonly picks?: boolean;
  /** Set in a property job, where an aggregate is stored under the name that its author gave it. */
  readonly property?: {
    readonly name: string;
    readonly definition: string;
    readonly parameter?: Decimal;
    readonly storedAs?: string;
  };
}

export interface OrderItem extends Direction {
  readonly node: Node;
}

export type Node = Form & Common;

export interface Typed {
  /** Set where the query's table is declared. */
  readonly type?: DataType;
}

export interface Common extends Typed {
  readonly args: readonly Node[];
  /** The offset in the query, for messages. */
  readonly at: number;
  /**
   * One spelling, whatever the layout, comments and letter case were. Stored attributes are named after it, so how
   * an expression is spelled here can never change.
   */
  readonly text: string;
  /** The same for messages, with the query's own names for unnested elements. */
  readonly shown: string;
  readonly depth: number;
}

export type NodeOf<K extends Form['kind']> = Extract<Node, { kind: K }>;

export type RankParts = Pick<NodeOf<'rank'>, 'args' | 'directions'>;

export function partitionByOf({ args, directions }: RankParts): readonly Node[] {
  return args.slice(0, args.length - directions.length);
}

export function orderByOf({ args, directions }: RankParts): OrderItem[] {
  const nodes = args.slice(args.length - directions.length);
  return nodes.map((node, index) => ({ descending: false, nullsFirst: false, ...directions[index], node }));
}
