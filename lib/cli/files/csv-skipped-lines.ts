import { headerMatcher } from '../../core/records/csv-header.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { CsvFormat, Format } from '../../core/records/row.js';
import { UserError } from '../../core/support/errors.js';
import { excerpt } from './lines.js';
import { type FileOptions, withoutRepeats } from './open.js';

/** Whether to skip a line of a file. It throws a `UserError` if the line shows that the columns would be misread. */
type LineSkipper = (line: Buffer, isFirst: boolean) => boolean;

/**
 * For an input that names its columns, finds the lines of a file that the handler would count though they are no data:
 * a spreadsheet's empty rows, and a header that differs from `format.columns` in case or spaces. Every line is checked,
 * since files get joined with `cat`. The user's `--input-format text` turns the check off.
 */
export function csvLineSkipper(
  format: Format,
  code: CustomCode,
  { kind, onNotice }: Pick<FileOptions, 'kind' | 'onNotice'>,
): LineSkipper | undefined {
  if (format.type !== 'csv' || code.decode || kind === 'text') return undefined;
  const { columns, delimiter } = format;
  const [matchOf, exact] = [headerMatcher(columns), columns.join(delimiter)];
  const notice = withoutRepeats(onNotice);
  return (bytes, isFirst) => {
    const line = bytes.toString();
    // The CSV reader drops an exact header itself.
    if (line === exact) return false;
    const cells = line.split(delimiter);
    if (cells.every((cell) => isEmpty(cell, format))) {
      notice('Skipped the rows that have only empty cells.');
      return true;
    }
    const match = matchOf(cells);
    // Below the first line, a few column names could be data.
    if (!match || !(match.isWhole || isFirst)) {
      for (const doubt of doubtsAbout(cells, isFirst, format)) notice(doubt);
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

function isEmpty(cell: string, { quote = '"' }: CsvFormat): boolean {
  const text = cell.trim();
  return text === '' || (quote !== 'none' && text === quote + quote);
}

/** What may surprise the user in a row that counts as it is. */
function* doubtsAbout(cells: readonly string[], isFirst: boolean, format: CsvFormat): Generator<string> {
  const [first = '', ...others] = cells;
  if (others.length === 0 || cells.length !== format.columns.length) return;
  if (isFirst && others.every((cell) => isEmpty(cell, format)))
    yield `The first line, ${excerpt(first)}, looks like a title, but counts as data. If it is one, delete it.`;
  if (others.every((cell) => cell.startsWith(' ')))
    yield 'Some rows have a space after each delimiter. With format: csv it stays in the value, as it would on the stream.';
}
