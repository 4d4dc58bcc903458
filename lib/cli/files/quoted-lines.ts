import { excerpt, isBlank } from './lines.js';

/** How a file's cells are quoted and separated. */
export interface Quoting {
  readonly quote: string;
  readonly delimiter: string;
  /** In each row. */
  readonly cellCount: number;
  readonly ignoresExtraColumns?: boolean;
}

/** A quote that is still open after this many lines is taken for a stray one. */
const MOST_LINES = 1000;
const NEWLINE = Buffer.from('\n');

/** Where a line leaves its row: ended, inside a quoted cell, or broken by a quote in the middle of a cell. */
type LineEnd = 'ended' | 'open' | 'broken';

/**
 * Joins the lines of each row that has a line break in a quoted cell. A line whose quote seems a stray one stays a record
 * of its own, so that it alone is rejected.
 */
export async function* joinQuotedLines(
  pages: AsyncIterable<Buffer[]>,
  quoting: Quoting,
  onNotice?: (message: string) => void,
): AsyncGenerator<Buffer[]> {
  let hasDoubted = false;
  const join = (lines: Buffer[]): Buffer => {
    const [first = NEWLINE, ...others] = lines;
    if (others.length === 0) return first;
    if (!hasDoubted && lines.every((line) => looksLikeRow(line, quoting))) {
      hasDoubted = true;
      onNotice?.(
        `Quotes join ${lines.length} lines from ${excerpt(first.toString())} into one row, though each looks like a row. If the quotes are plain characters, set format.quote to none.`,
      );
    }
    return Buffer.concat([first, ...others.flatMap((line) => [NEWLINE, line])]);
  };

  let unfinished: Buffer[] = [];
  for await (const page of pages) {
    const { rows, rest } = rowsOf([...unfinished, ...page], quoting, false);
    unfinished = rest;
    yield rows.map(join);
  }
  yield rowsOf(unfinished, quoting, true).rows.map(join);
}

function looksLikeRow(line: Buffer, { delimiter, cellCount, ignoresExtraColumns }: Quoting): boolean {
  const { length } = line.toString().split(delimiter);
  return ignoresExtraColumns ? length >= cellCount : length === cellCount;
}

/** Two stray quotes make a valid cell of all the rows between them, and those rows must not be lost. */
function enclosesRows(lines: readonly Buffer[], quoting: Quoting): boolean {
  const inner = lines.slice(1, -1).filter((line) => !isBlank(line));
  return inner.filter((line) => looksLikeRow(line, quoting)).length > inner.length / 2;
}

/** Each row's lines, and the lines of a row that is not finished yet. */
function rowsOf(lines: Buffer[], quoting: Quoting, isLast: boolean): { rows: Buffer[][]; rest: Buffer[] } {
  const rows: Buffer[][] = [];
  let start = 0;
  while (start < lines.length) {
    const count = linesInRow(lines, start, quoting) ?? (isLast ? 1 : undefined);
    if (count === undefined) break;
    rows.push(lines.slice(start, start + count));
    start += count;
  }
  return { rows, rest: lines.slice(start) };
}

/** Undefined if the row that begins at `start` may go on past the last of the lines. */
function linesInRow(lines: readonly Buffer[], start: number, quoting: Quoting): number | undefined {
  for (let count = 1; count <= MOST_LINES; count++) {
    const line = lines[start + count - 1];
    if (!line) return undefined;
    const end = endOfLine(line, count > 1, quoting);
    if (end === 'broken') return 1;
    if (end === 'ended') return count > 2 && enclosesRows(lines.slice(start, start + count), quoting) ? 1 : count;
  }
  return 1;
}

function endOfLine(line: Buffer, startsInQuotes: boolean, { quote, delimiter }: Quoting): LineEnd {
  // Splitting at quotes leaves pieces that are outside and inside a quoted cell by turns.
  const pieces = line.toString().split(quote);
  const last = pieces.length - 1;
  const isOutside = (index: number): boolean => index % 2 === Number(startsInQuotes);
  // An empty piece is at an end of the line, or between the two quotes that stand for one.
  const isBetweenCells = (piece: string, index: number): boolean =>
    piece === '' || ((index === 0 || piece.startsWith(delimiter)) && (index === last || piece.endsWith(delimiter)));
  if (pieces.some((piece, index) => isOutside(index) && !isBetweenCells(piece, index))) return 'broken';
  return isOutside(last) ? 'ended' : 'open';
}
