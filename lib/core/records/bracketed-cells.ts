import { RejectReason } from './reject-reason.js';
import { type CsvFormat, LIMITS } from './row.js';

/** A cell's text, and the index just past it. A string says what is wrong. */
type Cell = { readonly text: string; readonly end: number } | string;

/** Splits text into rows of cells, for `format.brackets`. Apart from that, it follows the rules of the CSV parser. */
export function parseBracketed(text: string, { delimiter, quote = '"' }: CsvFormat): string[][] | RejectReason {
  const reader = new CellReader(text, delimiter, quote === 'none' ? undefined : quote);
  const rows: string[][] = [];
  for (let index = 0; index < text.length && rows.length <= LIMITS.rows; index += reader.breakAt(index)) {
    if (reader.breakAt(index) > 0) continue;
    const cells: string[] = [];
    for (let hasMore = true; hasMore; ) {
      const cell = reader.cellAt(index);
      if (typeof cell === 'string') return new RejectReason('malformed', `not valid CSV: ${cell}`, text);
      cells.push(cell.text);
      hasMore = text[cell.end] === delimiter;
      index = cell.end + Number(hasMore);
    }
    rows.push(cells);
  }
  return rows;
}

class CellReader {
  constructor(
    private readonly text: string,
    private readonly delimiter: string,
    private readonly quote: string | undefined,
  ) {}

  /** The length of the line break at `index`, or 0. */
  breakAt(index: number): number {
    return this.text[index] === '\n' ? 1 : this.text.startsWith('\r\n', index) ? 2 : 0;
  }

  cellAt(start: number): Cell {
    if (this.text[start] === '[') return this.bracketed(start);
    return this.quote && this.text[start] === this.quote ? this.quoted(start, this.quote) : this.plain(start, start);
  }

  private bracketed(start: number): Cell {
    const { text } = this;
    for (let index = start, depth = 0; index < text.length && text[index] !== '\n'; index++) {
      if (text[index] === '[') depth++;
      if (text[index] !== ']' || --depth > 0) continue;
      // In `[::1]:443` the brackets are part of the value.
      const end = index + 1;
      return this.endsCell(end) ? { text: text.slice(start + 1, index), end } : this.plain(start, end);
    }
    return 'a cell starts with [, and its line has no ] to close it';
  }

  private quoted(start: number, quote: string): Cell {
    const { text } = this;
    let closing = text.indexOf(quote, start + 1);
    while (closing >= 0 && text[closing + 1] === quote) closing = text.indexOf(quote, closing + 2);
    if (closing < 0) return 'a quote is not closed';
    if (!this.endsCell(closing + 1)) return 'a cell goes on after its closing quote';
    return { text: text.slice(start + 1, closing).replaceAll(quote + quote, () => quote), end: closing + 1 };
  }

  private plain(start: number, from: number): Cell {
    let end = from;
    for (; !this.endsCell(end); end++)
      if (this.text[end] === this.quote) return 'a quote stands in the middle of a cell';
    return { text: this.text.slice(start, end), end };
  }

  private endsCell(index: number): boolean {
    return index >= this.text.length || this.text[index] === this.delimiter || this.breakAt(index) > 0;
  }
}

/** The first and last of the cells that a `[…]` was cut into, for want of `format.brackets`. */
export function cutBracket(cells: readonly unknown[]): readonly [first: number, last: number] | undefined {
  const first = cells.findIndex((cell) => typeof cell === 'string' && cell.startsWith('[') && !cell.includes(']'));
  if (first < 0) return undefined;
  const last = cells.findIndex((cell, index) => index > first && typeof cell === 'string' && cell.endsWith(']'));
  return last < 0 ? undefined : [first, last];
}
