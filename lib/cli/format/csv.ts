import { stringify } from 'csv-stringify/sync';
import { isNumeric } from '../../core/values/decimal.js';
import { host } from '../process/host.js';
import { printable } from '../process/terminal.js';

/** A number is given as its digits, so that none is lost and a minus sign is not taken for a formula. */
export type CsvValue = string | null | { readonly digits: string };

/** Besides what CSV requires: empty text, to tell it from null; and whatever a spreadsheet may split at or trim. */
const QUOTED = /[;\t\r\n]|^$|^ | $/;
/** Wider than the library's `escape_formulas`, which misses a formula that follows white space. */
const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r]/;

/** Lines of CSV, with no line break after the last. A null is an empty field, and empty text is `""`. */
export function formatCsv(rows: readonly (readonly CsvValue[])[]): string {
  const fields = rows.map((row) => row.map(fieldOf));
  return stringify(fields, { quoted_match: QUOTED, eof: false });
}

function fieldOf(value: CsvValue): string | null {
  if (typeof value !== 'string') return value ? value.digits : null;
  // A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
  const text = FORMULA.test(value) && !isNegativeNumber(value) ? `'${value}` : value;
  // Tabs and line breaks are kept in a file, and escaped on a terminal.
  return host().stdout.isTTY ? printable(text) : text.replace(/[^\t\r\n]+/g, printable);
}

/** A key is text even where it is a number. A plus stays guarded, as a spreadsheet would drop it from a phone number. */
function isNegativeNumber(text: string): boolean {
  return text.startsWith('-') && isNumeric(text);
}
