import { csvFieldToJson } from '../../core/records/csv-field.js';
import { UserError } from '../../core/support/errors.js';
import { NumberReader } from './decimals.js';
import type { Recoder } from './encoding.js';
import { holdsData, type Layout } from './layout.js';
import { excerpt, splitLines } from './lines.js';
import type { FileOptions } from './options.js';
import { readRows, type TableRow } from './rows.js';

const NEWLINE = Buffer.from('\n');
const TOTAL_LABEL = /^(?:(?:grand )?totals?|sum|summe|gesamt|totaal|totale):?$/i;

/** One JSON object for each row below the header. */
export async function* readCsvTable(
  chunks: AsyncIterable<Buffer>,
  layout: Layout,
  recode: Recoder,
  options: FileOptions,
): AsyncGenerator<Buffer> {
  const text = textFrom(layout.header.line, chunks, recode, options);
  const numbers = new NumberReader(layout, options);
  let header: TableRow | undefined;
  let keys: string[] = [];
  let last: TableRow | undefined;
  for await (const row of readRows(text, layout.delimiter, layout.header.line)) {
    if (!header) {
      header = row;
      keys = columnNames(header, layout, options).map((name) => JSON.stringify(name));
    } else if (repeatsHeader(header, row)) {
      options.onNotice?.('Skipped the rows that repeat the header.');
    } else {
      if (row.width < keys.length || row.cells.length > keys.length)
        throw wrongCellCount(row, header, layout.delimiter);
      const members = keys.map(
        (key, column) => `${key}:${csvFieldToJson(numbers.normalise(row.cells[column] ?? '', column, row.line))}`,
      );
      last = row;
      yield Buffer.from(`{${members.join(',')}}`);
    }
  }
  const [first, ...others] = layout.body;
  if (first && !/\d/.test(first.cells.join()) && others.length > 1 && others.every(holdsData)) {
    options.onNotice?.(`Line ${first.line} looks like a row of units, but counts as data. If it is one, delete it.`);
  }
  if (last && TOTAL_LABEL.test(last.cells.find(Boolean) ?? '')) {
    options.onNotice?.(`Line ${last.line} looks like a row of totals, but counts as data. If it is one, delete it.`);
  }
}

async function* textFrom(
  headerLine: number,
  chunks: AsyncIterable<Buffer>,
  recode: Recoder,
  options: FileOptions,
): AsyncGenerator<Buffer> {
  let lineNumber = 0;
  for await (const lines of splitLines(chunks)) {
    const parts: Buffer[] = [];
    for (const bytes of lines) {
      const line = recode(bytes);
      if (++lineNumber >= headerLine) {
        if (!line) throw notUtf8(bytes, lineNumber);
        parts.push(line, NEWLINE);
      } else if (/[^\s,;|"]/.test(bytes.toString())) {
        options.onNotice?.(`Skipped line ${lineNumber}, above the header: ${excerpt((line ?? bytes).toString())}.`);
      }
    }
    yield Buffer.concat(parts);
  }
}

function columnNames(header: TableRow, layout: Layout, { fields = [], onNotice }: FileOptions): string[] {
  const shown = excerpt(header.cells.join(layout.delimiter));
  if (layout.knownNames.length === 0 && holdsData(header)) {
    throw new UserError(
      `Line ${header.line} should name the columns, but holds data: ${shown}. Add a header, or pass --input-format text.`,
    );
  }
  const names = header.cells.map((cell, column) => cell.trim() || `column${column + 1}`);
  for (const [column, name] of names.entries()) {
    if (names.indexOf(name) < column) {
      throw new UserError(`The header on line ${header.line} has two columns named "${name}". Rename one of them.`);
    }
    if (!header.cells[column]?.trim()) onNotice?.(`Column ${column + 1} has no name, so it is called ${name}.`);
    const field = fields.find((word) => word.toLowerCase() === name.toLowerCase() && !names.includes(word));
    if (field && !fields.includes(name)) onNotice?.(`The header has "${name}" and a job has "${field}". Case matters.`);
  }
  return names;
}

/** Files that were joined with `cat` repeat their header. In a single column, the same word may well be a value. */
function repeatsHeader(header: TableRow, row: TableRow): boolean {
  const { length } = header.cells;
  return length > 1 && row.cells.length === length && row.cells.every((cell, i) => cell.trim() === header.cells[i]);
}

function wrongCellCount(row: TableRow, header: TableRow, delimiter: string): UserError {
  const advice = row.width < header.cells.length ? 'Complete or delete the row' : 'Quote any cell that holds it';
  return new UserError(
    `Line ${row.line} has ${row.width} ${row.width === 1 ? 'cell' : 'cells'}, but the header on line ${header.line} ` +
      `has ${header.cells.length}: ${excerpt(row.cells.join(delimiter))}. ` +
      `The delimiter is ${JSON.stringify(delimiter)}. ${advice}, or pass another --delimiter.`,
  );
}

export function notUtf8(bytes: Buffer, line: number): UserError {
  return new UserError(
    `Line ${line} is not valid UTF-8: ${excerpt(bytes.toString())}. ` +
      'Correct it, or name the encoding of the file, as in --encoding windows-1251.',
  );
}
