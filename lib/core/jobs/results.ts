import type { Aggregate } from '../aggregates/aggregate.js';
import { type States, stateOf } from '../aggregates/cell.js';
import type { Expression } from '../expressions/expression.js';
import type { DataType } from '../expressions/sql/data-type.js';
import type { Span } from '../windows/windowing.js';
import type { Key } from './key.js';

/**
 * What turns a window's stored groups into results, when they are read or emitted. It is pure, and never throws on
 * data. The window need not be one of the job's own, so it serves roll-ups too.
 */
export type ResultsStage = PerKeyResults | CrossKeyResults;

/** One window of one stored key. A total's span is all time. */
export interface Group {
  readonly key: Key;
  readonly span: Span;
  readonly states: States;
}

export interface ResultRow {
  /** That of the outermost grouping. */
  readonly key: Key;
  /** Each column as JSON text, with every digit. */
  readonly exact: Readonly<Record<string, string>>;
  /** Sorting by this with `compareText` gives the order of the query's ORDER BY. Empty if it has none. */
  readonly order: string;
}

export interface ResultColumn {
  readonly name: string;
  /** Its expression, in canonical text. */
  readonly definition: string;
  /** The stored aggregates that it is worked out from. */
  readonly aggregates: readonly Aggregate[];
  /** Set if the column only says which result it is in. */
  readonly label?: Label;
  /** Set where the query's table is declared. */
  readonly type?: DataType;
}

/** What a column is made of, where that is no more than parts of the key, the window's edges and row numbers. */
export interface Label {
  readonly keyParts: readonly number[];
  readonly readsWindow: boolean;
  readonly rankings: readonly Ranking[];
}

/** A `ROW_NUMBER` or a `LIMIT`. In a window, no two results share both the number and these parts of the key. */
export interface Ranking {
  readonly keyParts: readonly number[];
  /** The highest number that a result can have. */
  readonly limit: number;
}

interface Results {
  /** The expression for each part of a result's key. It is the job's own key, unless there is a second grouping. */
  readonly key: readonly string[];
  /** In order. Those of a SQL job include any parts of the key and edges of the window that it selects. */
  readonly columns: readonly ResultColumn[];
  /** Whether more rows can make a result stop qualifying. */
  readonly canRetract: boolean;
  /** The stored aggregates that HAVING, a rank or a second GROUP BY goes by. */
  readonly selectedBy: readonly Aggregate[];
  /** Whether the query ends with ORDER BY. */
  readonly isOrdered: boolean;
  /** A line for each step, for people. */
  readonly description: readonly string[];
  readonly rankings: readonly Ranking[];
  /** The columns that are labels, as JSON text. Those that show a row number are null unless one is given. */
  labelsOf(key: Key, span: Span, rank?: number): ResultRow['exact'];
}

/** Each result depends on one group alone. */
export interface PerKeyResults extends Results {
  readonly spansKeys: false;
  /** Undefined if the group does not qualify. */
  resultOf(group: Group): ResultRow | undefined;
}

/** A result depends on all the groups of its window. */
export interface CrossKeyResults extends Results {
  readonly spansKeys: true;
  reducer(span: Span): WindowReducer;
  /** Goes on from what `save` gave. Undefined if the query has changed since, so that the window must start again. */
  restore(span: Span, saved: string): WindowReducer | undefined;
}

/**
 * Works out one window. What it holds is in proportion to the results of the first rank or second grouping, and not
 * to the number of groups.
 */
export interface WindowReducer {
  /** Takes each of the window's groups once, in any order. */
  add(key: Key, states: States): void;
  save(): string;
  /** `rows` counts the whole window. The results are in one order, whatever order the groups came in. */
  finish(): { readonly rows: number; readonly results: readonly ResultRow[] };
}

/** The results of a property job: each aggregate, as it is. */
export function plainResults(key: readonly Expression[], aggregates: readonly Aggregate[]): PerKeyResults {
  return {
    spansKeys: false,
    key: key.map(({ text }) => text),
    columns: aggregates.map((aggregate) => ({
      name: aggregate.name,
      definition: aggregate.definition,
      aggregates: [aggregate],
    })),
    canRetract: false,
    selectedBy: [],
    isOrdered: false,
    description: [
      `select ${aggregates.map(({ name, definition }) => `${definition} AS ${name}`).join(', ') || 'only the count of rows'}`,
    ],
    rankings: [],
    labelsOf: () => ({}),
    resultOf: ({ key: parts, states }) => ({
      key: parts,
      exact: Object.fromEntries(aggregates.map(({ name, finish }) => [name, finish((cell) => stateOf(states, cell))])),
      order: '',
    }),
  };
}
