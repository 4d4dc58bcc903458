/** A table that is read becomes an `InputStream` group. */

import { keyOnlyColumnsOf, optionOf } from '../../sql/declared-table.js';
import { FOREIGN_CONNECTOR, SCRIPT_PATH, SCRIPT_TABLE } from '../groups.js';
import { connectorOf, copyStream, type TableOptions } from './options.js';

const NO_CHANGES = 'rows that change or are deleted cannot be read; give a stream that only adds rows';

const START_POSITIONS = new Map([
  ['earliest-offset', 'TRIM_HORIZON'],
  ['latest-offset', 'LATEST'],
  ['timestamp', 'AT_TIMESTAMP'],
]);

export function translateSource(options: TableOptions): void {
  const connector = connectorOf(options);
  if (connector === 'upsert-kafka' || connector.endsWith('-cdc')) throw options.error('connector', NO_CHANGES);
  if (connector === 'kinesis' || connector === 'kinesis-legacy') kinesis(options);
  else if (connector === 'kafka') kafka(options);
  else {
    options.set(FOREIGN_CONNECTOR, connector, 'connector');
    if (connector === 'filesystem') options.copy({ [SCRIPT_PATH]: ['path'] });
  }
  format(options);
  // A table that is given its group has a mapping that is named after that, as in a file of properties.
  if (options.table.options.get('windrow.input') === undefined) options.set(SCRIPT_TABLE, options.table.name);
}

function kinesis(options: TableOptions): void {
  copyStream(options);
  const spellings = (key: string, older: string): [string, string[]] => [
    key,
    [key, `scan.stream.${older}`, `flink.stream.${older.replaceAll('-', '.')}`],
  ];
  options.copy({
    ...Object.fromEntries([
      spellings('source.init.position', 'initpos'),
      spellings('source.init.timestamp', 'initpos-timestamp'),
      spellings('source.init.timestamp.format', 'initpos-timestamp-format'),
      spellings('source.reader.type', 'recordpublisher'),
      spellings('source.efo.consumer.name', 'efo.consumername'),
      spellings('source.efo.consumer.arn', 'efo.consumerarn'),
    ]),
    'source.efo.lifecycle': ['source.efo.lifecycle', 'source.efo.consumer.lifecycle'],
  });
  if (options.get('scan.stream.efo.registration')?.toUpperCase() === 'NONE')
    options.set('source.efo.lifecycle', 'SELF_MANAGED');
}

function kafka(options: TableOptions): void {
  options.refuse('topic-pattern', 'an input is one topic; declare a table for each, and read them with UNION ALL');
  if (options.get('topic')?.includes(';'))
    options.refuse('topic', 'an input is one topic; declare a table for each, and read them with UNION ALL');
  options.refuse(
    'scan.bounded.mode',
    'a mapping reads without end; for a bounded run, use run or backfill',
    'unbounded',
  );
  options.refuse(
    'properties.isolation.level',
    "Lambda's mapping has no such setting; remove it if no producer uses transactions",
    'read_uncommitted',
  );
  options.copy({ topic: ['topic'], 'bootstrap.servers': ['properties.bootstrap.servers'] });
  for (const key of ['key.format', 'key.fields', 'value.fields-include']) options.get(key);

  const mode = options.get('scan.startup.mode')?.toLowerCase() ?? 'group-offsets';
  const position = START_POSITIONS.get(mode);
  const startMs = options.get('scan.startup.timestamp-millis');
  if (position) options.set('source.init.position', position, 'scan.startup.mode');
  else if (mode !== 'group-offsets')
    throw options.error('scan.startup.mode', `give one of group-offsets, ${[...START_POSITIONS.keys()].join(', ')}`);
  if (position === 'AT_TIMESTAMP' && startMs)
    options.set('source.init.timestamp', startMs, 'scan.startup.timestamp-millis');
  // Lambda starts from a group's offsets whenever it has any, so only this mode gets the group.
  if (position) return;
  options.copy({ 'group.id': ['properties.group.id'] });
  if (options.get('properties.auto.offset.reset') === 'earliest') options.set('source.init.position', 'TRIM_HORIZON');
}

/** The name that an option of the format has in this table. */
function spelled({ table }: TableOptions, key: string): string {
  return table.options.has(`value.${key}`) ? `value.${key}` : key;
}

function format(options: TableOptions): void {
  const key = spelled(options, 'format');
  const name = options.get(key) ?? 'json';
  for (const ofColumns of ['timestamp-format.standard', 'ignore-parse-errors'])
    options.get(spelled(options, `${name}.${ofColumns}`));
  if (name.endsWith('-json')) throw options.error(key, NO_CHANGES);
  if (name === 'csv') csv(options);
  else if (name === 'raw') raw(options);
  else if (name !== 'json')
    throw options.error(
      key,
      "the formats are json, csv and raw; for any other, write 'json', and give the handler a decode of your own",
    );
}

function raw(options: TableOptions): void {
  const { columns } = options.table;
  const inKey = keyOnlyColumnsOf(options.table);
  const [only, other] = columns.flatMap((column) =>
    column.kind === 'physical' && !inKey.includes(column.name) ? column : [],
  );
  if (other || only?.type.kind !== 'VARCHAR')
    throw options.error(spelled(options, 'format'), 'a raw table has one column, of the type STRING');
  options.refuse(spelled(options, 'raw.charset'), 'records are read as UTF-8', 'utf-8');
  options.set('format', 'raw');
}

function csv(options: TableOptions): void {
  const { table } = options;
  const inKey = keyOnlyColumnsOf(table);
  const columns = table.columns.flatMap((column) =>
    column.kind === 'physical' && !inKey.includes(column.name) ? column.name : [],
  );
  // Every cell is kept as text, for its column's type to read.
  for (const key of ['format.columns', 'format.text.columns']) options.set(key, columns.join(', '));
  options.set('format', 'csv');
  const named = (key: string): string[] => [spelled(options, `csv.${key}`)];
  options.copy({
    'format.delimiter': named('field-delimiter'),
    'format.quote': named('quote-character'),
    'format.null': named('null-literal'),
  });
  if (options.get(spelled(options, 'csv.disable-quote-character'))?.toLowerCase() === 'true')
    options.set('format.quote', 'none');
  if (optionOf(table, 'csv.ignore-parse-errors')?.toLowerCase() === 'true')
    options.set('format.extra.columns', 'ignore');
  options.refuse(
    spelled(options, 'csv.allow-comments'),
    'a line that begins with # is read as a row; remove this option',
    'false',
  );
  options.refuse(
    spelled(options, 'csv.escape-character'),
    'a quote inside a cell is doubled, and there is no other escape',
  );
}
