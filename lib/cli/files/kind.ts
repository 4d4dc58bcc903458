import { UserError } from '../../core/support/errors.js';
import { isExportOfJson } from './cloudwatch-logs.js';
import { isJson, isMostlyObjects } from './json.js';
import { holdsData, type Layout } from './layout.js';
import type { FileKind, FileOptions } from './options.js';

const BINARY_FORMATS: readonly (readonly [signature: RegExp, description: string])[] = [
  [/^504b0304(?:..)*?786c2f/, 'an Excel workbook (xlsx)'],
  [/^504b0(?:304|506)/, 'a zip archive or a spreadsheet'],
  [/^d0cf11e0/, 'an Excel workbook (xls) or another Office file'],
  [/^5041523115/, 'a Parquet file'],
  [/^4f626a01/, 'an Avro file'],
  [/^255044462d/, 'a PDF'],
  [/^(?:28b52ffd|789c|78da|425a683.3141|fd377a585a)/, 'compressed with something other than gzip or Snappy'],
  [/^.{514}7573746172(?:00|202000)/, 'a tar archive'],
];
const OPENS_LIKE_JSON = /^\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[[{"\]]|$|(?:-?\d[\d.eE+-]*|true|false|null)\s*(?:,|\]\s*$)))/;

export function refuseBinaryFormat(sample: Buffer, name: string): void {
  const hex = sample.toString('hex');
  const format = BINARY_FORMATS.find(([signature]) => signature.test(hex));
  if (format) throw notText(name, format[1]);
}

/** A few control characters, or a run of them among JSON objects, do not make a file binary. */
export function refuseBinaryContent(sample: Buffer, lines: readonly string[], name: string): void {
  const controls = sample.filter((byte) => byte < 0x09 || (byte > 0x0d && byte < 0x20 && byte !== 0x1b)).length;
  if (controls <= Math.max(3, sample.length / 20) || lines.some(isJsonLine) || isMostlyObjects(sample)) return;
  throw notText(name, 'a binary file');
}

function notText(name: string, description: string): UserError {
  return new UserError(`${name} is ${description}. Unpack it, or save it as CSV, JSON or text.`);
}

/** Decides from the file's name, its first lines and the fields that the jobs use. Stronger evidence is tried first. */
export function detectKind(
  path: string,
  sample: Buffer,
  lines: readonly string[],
  layoutOf: () => Layout,
  options: FileOptions,
): FileKind {
  const { fields = [] } = options;
  const text = lines.join('\n');
  // `line` is the only field of a text row, so a job that uses it suggests text.
  const usesLine = fields.includes('line');

  if (hasExtension(path, 'json|jsonl|ndjson')) return 'json';
  if (isJsonLines(lines) || OPENS_LIKE_JSON.test(text)) return kindOfJsonLike(text, fields);
  if (options.delimiter || options.decimal) return 'table';
  const layout = layoutOf();
  const hasKnownColumn = layout.knownNames.length > 0;
  const isNamedLikeTable = hasExtension(path, 'csv|tsv|psv|tab');
  if (usesLine) return hasKnownColumn && (isNamedLikeTable || isRegular(layout)) ? 'table' : 'text';
  if (isNamedLikeTable || hasKnownColumn) return 'table';
  if (lines.some(isJsonLine) || (!isRegular(layout) && isMostlyObjects(sample))) return 'json';
  return guessTableOrText(lines, layout, options);
}

/** Jobs that use `line` and none of the JSON's own keys want its lines as text. */
function kindOfJsonLike(text: string, fields: readonly string[]): FileKind {
  const hasKnownKey = fields.some((field) => text.includes(`"${field}":`) || text.includes(`"${field}" :`));
  return fields.includes('line') && !hasKnownKey ? 'text' : 'json';
}

/** With only the shape of the lines to go by, the result is a guess, so the user is told. */
function guessTableOrText(lines: readonly string[], layout: Layout, { fields = [], onNotice }: FileOptions): FileKind {
  if (fields.length > 0 && isExportOfJson(lines)) {
    onNotice?.(
      'The input looks like an export of CloudWatch Logs. To read its events, set format.envelope to cloudwatch-logs on the input.',
    );
  }
  const hasNames = !holdsData(layout.header) && layout.header.cells.every((cell) => /^.{0,40}(?<![.!?])$/.test(cell));
  if (isRegular(layout) && hasNames) {
    onNotice?.('The input is read as a table. If it is not, pass --input-format text.');
    return 'table';
  }
  if (fields.length > 0 && lines.some((line) => line.trim())) {
    onNotice?.('The input is read as text, with the one field "line". If it is not, pass --input-format.');
  }
  return 'text';
}

function hasExtension(path: string, extensions: string): boolean {
  return new RegExp(`\\.(?:${extensions})(?:\\.(?:gz|snappy|sz))?$`, 'i').test(path);
}

/** Whether nearly all rows are as wide as the header. */
function isRegular({ fittingRows, body }: Layout): boolean {
  return fittingRows > 0 && fittingRows >= 0.9 * body.length;
}

/** Whether the file is one JSON array, as opposed to JSON Lines whose first line happens to be an array. */
export function isArrayFile(lines: readonly string[]): boolean {
  const [first, ...others] = lines.filter((line) => line.trim());
  return /^\s*\[/.test(first ?? '') && !(first?.trim() !== '[' && isJsonLines(others));
}

function isJsonLines(lines: readonly string[]): boolean {
  const count = lines.filter(isJsonLine).length;
  return count > 0 && count * 2 >= lines.filter((line) => line.trim()).length;
}

function isJsonLine(line: string): boolean {
  return /^\s*[[{]/.test(line) && isJson(line);
}
