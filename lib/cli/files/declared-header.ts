import type { CustomCode } from '../../core/records/custom.js';
import type { CsvFormat, Format } from '../../core/records/row.js';
import { UserError } from '../../core/support/errors.js';
import { excerpt } from './lines.js';

/**
 * Tells whether a file's first line is a header to skip, if the input names its columns. The handler skips a header only
 * if it is exactly `format.columns`, so one that differs in case or spaces would count as data, and one in another order
 * would go unnoticed.
 */
export function headerCheck(
  format: Format,
  code: CustomCode,
  onNotice: (message: string) => void,
): ((firstLine: Buffer) => boolean) | undefined {
  if (format.type !== 'csv' || code.decode) return undefined;
  return (firstLine) => {
    const isHeader = isLooseHeader(firstLine.toString(), format);
    if (isHeader) onNotice(`Skipped the header ${excerpt(firstLine.toString())}.`);
    return isHeader;
  };
}

function isLooseHeader(line: string, { columns, delimiter }: CsvFormat): boolean {
  if (columns.length < 2 || line === columns.join(delimiter)) return false;
  const plain = (name: string): string => name.replaceAll('"', '').trim().toLowerCase();
  const [names, wanted] = [line.split(delimiter).map(plain), columns.map(plain)];
  if (wanted.every((name, index) => names[index] === name)) return true;
  if (!wanted.every((name) => names.includes(name))) return false;
  throw new UserError(
    `The header ${excerpt(line)} has the columns in another order than format.columns. Change that setting, or remove the input's format so that the header is used.`,
  );
}
