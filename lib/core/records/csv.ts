import { parse } from 'csv-parse/sync';
import { messageOf } from '../support/errors.js';
import { isObject, parseJson } from '../values/json.js';
import { cutBracket, parseBracketed } from './bracketed-cells.js';
import { csvFieldToJson } from './csv-field.js';
import { RejectReason } from './reject-reason.js';
import { type CsvFormat, LIMITS, type Origin, type Rows } from './row.js';
import { linesOf, notUtf8 } from './text.js';

export function readCsvRows(text: string, format: CsvFormat, origin: Origin, rows: Rows): void {
  // A quoted cell may span lines, so parse the whole record first. If that fails, parse each line, to reject only the bad ones.
  const whole = parseCsv(text, format);
  for (const lines of whole instanceof RejectReason ? eachLine(text, format) : [whole]) {
    if (lines instanceof RejectReason) rows.push(lines);
    else for (const cells of lines) addCells(cells, format, origin, rows);
  }
}

function* eachLine(text: string, format: CsvFormat): Generator<string[][] | RejectReason> {
  for (const line of linesOf(text)) yield parseCsv(line, format);
}

export function parseCsv(text: string, format: CsvFormat): string[][] | RejectReason {
  if (!text.isWellFormed()) return notUtf8(text);
  if (format.brackets) return parseBracketed(text, format);
  const { delimiter, quote = '"' } = format;
  try {
    return parse(text, {
      delimiter,
      quote: quote === 'none' ? false : quote,
      escape: quote === 'none' ? false : quote,
      record_delimiter: ['\r\n', '\n'],
      relax_column_count: true,
      skip_empty_lines: true,
      to: LIMITS.rows + 1,
    });
  } catch (error) {
    // The parser is given one line at a time by now, so its line number is always 1.
    const cause = messageOf(error).replace(/ at line \d+/, '');
    return new RejectReason('malformed', `not valid CSV: ${cause.slice(0, 200)}`, text);
  }
}

function addCells(cells: readonly string[], format: CsvFormat, origin: Origin, rows: Rows): void {
  const { columns, delimiter, ignoresExtraColumns, nullText, textColumns } = format;
  if (cells.length < columns.length || (cells.length > columns.length && !ignoresExtraColumns)) {
    const isCut = cells.length > columns.length && !format.brackets && cutBracket(cells);
    const hint = isCut ? '; to read […] as one cell, set format.brackets to true' : '';
    const reason = `the line has ${cells.length} cells, and format.columns names ${columns.length}${hint}`;
    rows.push(new RejectReason('malformed', reason, cells.join(delimiter)));
    return;
  }
  // A producer that sends a whole file sends its header too.
  if (columns.every((column, index) => cells[index] === column)) return;
  const members = columns.map((column, index) => {
    const cell = cells[index] === nullText ? '' : (cells[index] ?? '');
    const json = cell && textColumns?.includes(column) ? JSON.stringify(cell) : csvFieldToJson(cell);
    return `${JSON.stringify(column)}:${json}`;
  });
  const { value, digits } = parseJson(`{${members.join(',')}}`);
  if (isObject(value)) rows.add(value, digits, origin);
}
