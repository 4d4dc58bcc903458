import { csvFieldToJson } from '../../core/records/csv-field.js';
import { UserError } from '../../core/support/errors.js';
import type { Recoder } from './encoding.js';
import { excerpt, isBlank, splitLines } from './lines.js';
import { notUtf8 } from './table.js';

// The W3C's extended log format, which CloudFront and IIS write. A `#Fields` line names the columns of the lines below it.

const FIELDS = /^\ufeff?#Fields:[ \t]*([^\s,;]+(?:[ \t]+[^\s,;]+)+)\s*$/i;
const DIRECTIVE = /^\ufeff?#(?:Version|Fields|Software|Date|Start-Date|End-Date|Remark):/i;
const QUOTED_OR_WORD = /"((?:[^"]|"")*)"(?= |$)|[^ ]+/g;
const NO_VALUE = '-';

interface Fields {
  /** The names, as JSON. */
  readonly keys: readonly string[];
  readonly lineNumber: number;
}

export function isW3cLog(lines: readonly string[]): boolean {
  const firstEntry = lines.findIndex((line) => line.trim() && !line.startsWith('#'));
  return lines.slice(0, firstEntry < 0 ? undefined : firstEntry).some((line) => FIELDS.test(line));
}

export function isW3cDirective(line: string): boolean {
  return DIRECTIVE.test(line);
}

/** One JSON object for each entry. */
export async function* readW3cLog(chunks: AsyncIterable<Buffer>, recode: Recoder): AsyncGenerator<Buffer[]> {
  let fields: Fields = { keys: [], lineNumber: 0 };
  let lineNumber = 0;
  const recordsOf = (bytes: Buffer): Buffer[] => {
    lineNumber++;
    const line = recode(bytes)?.toString();
    if (line === undefined) throw notUtf8(bytes, lineNumber);
    const names = FIELDS.exec(line)?.[1];
    if (names) fields = { keys: keysOf(names, lineNumber), lineNumber };
    return isBlank(bytes) || /^\ufeff?#/.test(line) ? [] : [entryOf(line, lineNumber, fields)];
  };
  for await (const lines of splitLines(chunks)) yield lines.flatMap(recordsOf);
}

function entryOf(line: string, lineNumber: number, fields: Fields): Buffer {
  const { keys } = fields;
  const cells = cellsOf(line, keys.length);
  if (cells.length !== keys.length) {
    throw new UserError(
      `Line ${lineNumber} has ${cells.length} ${cells.length === 1 ? 'cell' : 'cells'}, but #Fields on line ${fields.lineNumber} ` +
        `names ${keys.length}: ${excerpt(line)}. Complete or delete the line.`,
    );
  }
  const members = cells.map((cell, column) => `${keys[column]}:${csvFieldToJson(cell === NO_VALUE ? '' : cell)}`);
  return Buffer.from(`{${members.join(',')}}`);
}

function keysOf(text: string, lineNumber: number): string[] {
  const names = text.split(/[ \t]+/);
  const repeated = names.find((name, column) => names.indexOf(name) < column);
  if (repeated) throw new UserError(`#Fields on line ${lineNumber} names "${repeated}" twice. Rename one of them.`);
  return names.map((name) => JSON.stringify(name));
}

/** Between tabs, a quote or a space is a plain character. Between spaces, quotes hold a cell together. */
function cellsOf(line: string, count: number): string[] {
  if (!line.includes('\t'))
    return [...line.matchAll(QUOTED_OR_WORD)].map(([word, quoted]) => quoted?.replaceAll('""', '"') ?? word);
  const cells = line.split('\t').map((cell) => cell.trim());
  while (cells.length > count && cells.at(-1) === '') cells.pop();
  return cells;
}
