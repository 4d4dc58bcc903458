import { headerMatcher } from '../../core/records/csv-header.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { Format } from '../../core/records/row.js';
import { UserError } from '../../core/support/errors.js';
import { excerpt } from './lines.js';
import { type FileOptions, withoutRepeats } from './open.js';

/**
 * Tells whether a file's line is a header to skip, if the input names its columns. The handler skips a header only if
 * it is exactly `format.columns`, so one that differs in case or spaces would count as data, and so would the rows
 * below one in another order. Every line is checked, since files get joined with `cat`. The user's
 * `--input-format text` turns the check off.
 */
export function headerCheck(
  format: Format,
  code: CustomCode,
  { kind, onNotice }: Pick<FileOptions, 'kind' | 'onNotice'>,
): ((line: Buffer, isFirst: boolean) => boolean) | undefined {
  if (format.type !== 'csv' || code.decode || kind === 'text') return undefined;
  const { columns, delimiter } = format;
  const [matchOf, exact] = [headerMatcher(columns), columns.join(delimiter)];
  const notice = withoutRepeats(onNotice);
  return (bytes, isFirst) => {
    const line = bytes.toString();
    const match = line === exact ? undefined : matchOf(line.split(delimiter));
    // Below the first line, a few column names could be data.
    if (!match || !(match.isWhole || isFirst)) return false;
    if (!match.isInOrder) {
      throw new UserError(
        `The header ${excerpt(line)} has the columns in another order than format.columns. Change that setting, or remove the input's format so that the header is used.`,
      );
    }
    notice(`Skipped the header ${excerpt(line)}.`);
    return true;
  };
}
