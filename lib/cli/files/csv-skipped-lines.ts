import { parseCsv } from '../../core/records/csv.js';
import { headerMatcher } from '../../core/records/csv-header.js';
import type { CustomCode } from '../../core/records/custom.js';
import { RejectReason } from '../../core/records/reject-reason.js';
import type { CsvFormat, Format } from '../../core/records/row.js';
import { UserError } from '../../core/support/errors.js';
import { excerpt } from './lines.js';
import { type FileOptions, withoutRepeats } from './open.js';
import { isW3cDirective } from './w3c-log.js';

/**
 * For an input that names its columns, finds the lines of a file that the handler would count though they are no data:
 * a spreadsheet's empty rows, a log's `#Fields`, and a header that differs from `format.columns` in case or spaces.
 * Every line is checked, since files get joined with `cat`. `--input-format text` turns the check off.
 *
 * The result is given the lines of one file in order, and tells whether to skip each. It throws a `UserError` if a
 * header shows that the columns would be misread.
 */
export function csvLineSkipper(
  format: Format,
  code: CustomCode,
  { kind, onNotice }: Pick<FileOptions, 'kind' | 'onNotice'>,
): (line: Buffer) => boolean {
  if (format.type !== 'csv' || code.decode || kind === 'text') return () => false;
  const { columns, delimiter } = format;
  const [matchOf, exact] = [headerMatcher(columns), columns.join(delimiter)];
  const notice = withoutRepeats(onNotice);
  let filledLines = 0;
  return (bytes) => {
    const line = bytes.toString();
    if (isW3cDirective(line)) {
      notice('Skipped the lines such as #Version and #Fields, which describe the log.');
      return true;
    }
    // Parsing every line would be slow, and neither an empty row nor a header has a delimiter in quotes.
    const pieces = line.split(delimiter);
    if (pieces.every((piece) => isEmpty(piece, format))) {
      notice('Skipped the rows that have only empty cells.');
      return true;
    }
    const isFirst = ++filledLines === 1;
    // The CSV reader drops an exact header itself.
    if (line === exact) return false;
    const match = matchOf(pieces);
    // Below the first line, a few column names could be data.
    if (!match || !(match.isWhole || isFirst)) {
      for (const doubt of doubtsAbout(line, pieces, isFirst, format)) notice(doubt);
      return false;
    }
    if (!match.isInOrder) {
      throw new UserError(
        `The header ${excerpt(line)} has the columns in another order than format.columns. Change that setting, or remove the input's format so that the header is used.`,
      );
    }
    notice(`Skipped the header ${excerpt(line)}.`);
    return true;
  };
}

function isEmpty(piece: string, { quote = '"' }: CsvFormat): boolean {
  const text = piece.trim();
  return text === '' || (quote !== 'none' && text === quote + quote);
}

/** What may surprise the user in a row that counts as it is. */
function* doubtsAbout(line: string, pieces: readonly string[], isFirst: boolean, format: CsvFormat): Generator<string> {
  if (isFirst && looksLikeTitle(line, format))
    yield `The first line, ${excerpt(line)}, looks like a title, but counts as data. If it is one, delete it.`;
  // With more pieces than columns, a space may be that of a quoted text such as "Smith, Ann".
  if (pieces.length === format.columns.length && pieces.some((piece) => piece !== piece.trim()))
    yield 'Some cells start or end with a space. With format: csv it stays in the value, as it would on the stream.';
}

/** A spreadsheet pads a title with empty cells, to the width of the table. */
function looksLikeTitle(line: string, format: CsvFormat): boolean {
  const rows = parseCsv(line, format);
  const cells = rows instanceof RejectReason ? [] : (rows[0] ?? []);
  return cells.length > 1 && cells.length === format.columns.length && !cells.slice(1).some(Boolean);
}
