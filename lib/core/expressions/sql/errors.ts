/** Past one of these a query is refused, so that none can take unbounded time or memory to compile or to run. */
export const SQL_LIMITS = {
  characters: 32_768,
  scriptCharacters: 200_000,
  statements: 1000,
  /** Of operators, brackets and subqueries inside one another. */
  depth: 100,
  selects: 32,
  /** With each use of a view or a subquery counted. */
  expandedSelects: 200,
  columns: 200,
  /** What all the names of computed columns stand for, written out. */
  expandedCharacters: 200_000,
  patternCharacters: 1000,
  /** The most that top-N keeps for each partition, ties aside. */
  rank: 10_000,
} as const;

/** A mistake in a query. The message says what is wrong and what would work. */
export class SqlError extends Error {
  override name = 'SqlError';

  constructor(
    message: string,
    /** The offset in the query's text. */
    readonly at: number,
  ) {
    super(message);
  }
}

/** Something in a query that runs, and is unlikely to do what its author meant. */
export interface Doubt {
  readonly advice: string;
  /** The offset in the query's text. */
  readonly at: number;
  /** Set if it is refused, unless a table already runs the query. */
  readonly isMistake?: boolean;
}

/** A place in a query, ready to be shown. */
export interface Pointer {
  /** The offset in the text. */
  readonly at: number;
  /** From 1. */
  readonly line: number;
  /** That line, and under it a caret. */
  readonly excerpt: readonly [string, string];
}

const CHARACTERS_EACH_SIDE = 60;

export function pointerAt(query: string, at: number): Pointer {
  const lines = query.slice(0, at).split(/\r\n?|\n/);
  const before = lines.at(-1) ?? '';
  const [after = ''] = query.slice(at).split(/[\r\n]/, 1);
  const left = before.length > CHARACTERS_EACH_SIDE ? `...${before.slice(-CHARACTERS_EACH_SIDE)}` : before;
  const right = after.length > CHARACTERS_EACH_SIDE ? `${after.slice(0, CHARACTERS_EACH_SIDE)}...` : after;
  // A tab or a control code would move the caret away from its place.
  const shown = (left + right).toWellFormed().replace(/\p{Cc}/gu, ' ');
  return { at, line: lines.length, excerpt: [shown, `${' '.repeat([...left].length)}^`] };
}
