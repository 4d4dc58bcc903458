import type { CsvFormat, Format } from '../records/row.js';
import type { GroupReader } from './group-reader.js';

const NAMED_DELIMITERS = new Map([
  ['tab', '\t'],
  ['\\t', '\t'],
  ['space', ' '],
]);

/**
 * An input's `format` and `format.*`. Tables store the result and compare it as JSON, so a setting that is at its
 * default is left out, and the order of the fields never changes.
 */
export function readFormat(group: GroupReader): Format {
  const type = group.oneOf('format', ['json', 'text', 'csv', 'raw']) ?? 'json';
  const csv = readCsvSettings(group);
  const nullText = group.text('format.null');
  const envelope = group.oneOf('format.envelope', ['cloudwatch-logs', 'none']);
  const common = { ...(nullText && { nullText }), ...(envelope === 'cloudwatch-logs' && { envelope }) };
  if (type === 'csv') {
    checkCsvSettings(group, csv);
    return { type, ...csv, ...common };
  }
  for (const key of ['format.columns', 'format.quote', 'format.extra.columns', 'format.text.columns'])
    if (group.text(key)) group.fault(key, 'it needs format to be csv');
  if (csv.brackets) group.fault('format.brackets', 'it needs format to be csv');
  if (type !== 'json' && nullText) group.fault('format.null', 'it needs format to be json or csv');
  return { type, ...common };
}

type CsvSettings = Omit<CsvFormat, 'type'>;

function readCsvSettings(group: GroupReader): CsvSettings {
  const parseQuote = (text: string): string | undefined => (/^none$/i.test(text) ? 'none' : /^.$/.exec(text)?.[0]);
  const quote = group.read('format.quote', parseQuote, 'one character, or none') ?? '"';
  const textColumns = group.list('format.text.columns');
  return {
    columns: group.list('format.columns') ?? [],
    delimiter: readDelimiter(group),
    ...(quote !== '"' && { quote }),
    ...(group.oneOf('format.extra.columns', ['reject', 'ignore']) === 'ignore' && { ignoresExtraColumns: true }),
    ...(textColumns && { textColumns: [...new Set(textColumns)].sort() }),
    ...(group.boolean('format.brackets') && { brackets: true }),
  };
}

function readDelimiter(group: GroupReader): string {
  const parse = (text: string): string | undefined => NAMED_DELIMITERS.get(text) ?? /^[^"]$/.exec(text)?.[0];
  // Values are trimmed, which would leave nothing of a space or a tab.
  const blank = /^[ \t]$/.exec(group.pairs['format.delimiter'] ?? '')?.[0];
  return group.read('format.delimiter', parse, 'one character, tab or space') ?? blank ?? ',';
}

function checkCsvSettings(group: GroupReader, settings: CsvSettings): void {
  const { columns, delimiter, quote, brackets, textColumns = [] } = settings;
  if (columns.length === 0 || columns.includes('') || new Set(columns).size < columns.length)
    group.fault('format.columns', 'csv needs a different name for each column, such as time, ticker, price');
  if (quote === delimiter) group.fault('format.quote', 'it must differ from the delimiter');
  if (brackets && [delimiter, quote].some((character) => character === '[' || character === ']'))
    group.fault('format.brackets', 'a bracket cannot be the delimiter or the quote too');
  const unknown = textColumns.find((column) => !columns.includes(column));
  if (unknown !== undefined) group.fault('format.text.columns', `format.columns has no ${JSON.stringify(unknown)}`);
}

/** As the properties that would give it. */
export function describeFormat(format: Format): string {
  const csv: Partial<CsvSettings> = format.type === 'csv' ? format : {};
  const settings = {
    columns: csv.columns?.join(),
    delimiter: [...NAMED_DELIMITERS].find(([, character]) => character === csv.delimiter)?.[0] ?? csv.delimiter,
    quote: csv.quote,
    'extra.columns': csv.ignoresExtraColumns && 'ignore',
    'text.columns': csv.textColumns?.join(),
    brackets: csv.brackets,
    null: format.nullText,
    envelope: format.envelope,
  };
  const given = Object.entries(settings).flatMap(([key, value]) => (value ? `format.${key}=${value}` : []));
  return [format.type, ...given].join(' ');
}
