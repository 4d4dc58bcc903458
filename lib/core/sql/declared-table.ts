/** The columns of a table that a query reads, and those of one that it inserts into. */

import {
  type DataType,
  decimal,
  isInteger,
  isTemporal,
  isText,
  MAX_PRECISION,
  NULL,
  STRING,
  spellType,
} from '../expressions/sql/data-type.js';
import { SqlError } from '../expressions/sql/errors.js';
import { call, castTo, literal, makeNode, typeOf } from '../expressions/sql/nodes.js';
import type { JsonOptions, Node } from '../expressions/sql/tree.js';
import { commonType } from '../expressions/sql/typed/coercion.js';
import { nearest } from '../support/text.js';
import { type Column, type Resolver, withoutAggregates } from './scope.js';
import type { DeclaredColumn, Insert, Table } from './syntax.js';
import { withType } from './typing.js';

/** By a `METADATA` column's key, the function that gives it. */
const METADATA = new Map([
  ['timestamp', 'proctime'],
  ['shard-id', 'SHARD'],
  ['partition', 'SHARD'],
  ['sequence-number', 'POSITION'],
  ['offset', 'POSITION'],
]);

/** The options that decide what a column holds. A job keeps these, and the others belong to its input. */
export const COLUMN_OPTION: RegExp =
  /^((value\.)?(format|\w+\.(timestamp-format\.standard|ignore-parse-errors|null-literal))|key\.(format|fields)|value\.fields-include|sink\.ignore-nulls)$/;

/** Kafka's connector also takes its format's options with `value.` before them. */
export function optionOf({ options }: Table, key: string): string | undefined {
  return (options.get(key) ?? options.get(`value.${key}`))?.value;
}

export function jsonOptionsOf(table: Table): JsonOptions {
  const format = optionOf(table, 'format');
  return {
    isIso: optionOf(table, `${format}.timestamp-format.standard`)?.toUpperCase() === 'ISO-8601',
    ignoresErrors: optionOf(table, `${format}.ignore-parse-errors`)?.toLowerCase() === 'true',
  };
}

/** The columns that a Kafka record has in its key alone. */
export function keyOnlyColumnsOf(table: Table): string[] {
  const isApart = table.options.get('value.fields-include')?.value.toUpperCase() === 'EXCEPT_KEY';
  return isApart ? (optionOf(table, 'key.fields') ?? '').split(';').map((name) => name.trim()) : [];
}

export function columnsOfTable(table: Table, resolver: Resolver): Column[] {
  const stored = table.columns.flatMap((column) =>
    column.kind === 'computed' ? [] : { name: column.name, table: undefined, node: storedNode(column, table) },
  );
  const scope = { columns: stored, record: undefined };
  return table.columns.flatMap((column) => {
    if (column.kind !== 'computed') return stored.filter(({ name }) => name === column.name);
    return {
      name: column.name,
      table: undefined,
      node: withoutAggregates(resolver.resolve(column.expression, scope), 'a computed column'),
    };
  });
}

function storedNode(column: Exclude<DeclaredColumn, { kind: 'computed' }>, table: Table): Node {
  const { name, type, at } = column;
  const unreadable = (advice: string): Node => makeNode({ kind: 'unreadable', advice, type }, [], at);
  const ofRecord = (reader: string): Node => converted(withType(call(reader, [], at)), type);
  if (column.kind === 'metadata') {
    const reader = METADATA.get(column.key);
    return reader
      ? ofRecord(reader)
      : unreadable(`${name} is the metadata ${column.key}, and a job has only ${[...METADATA.keys()].join(', ')}`);
  }
  if (keyOnlyColumnsOf(table).includes(name)) {
    const isText = optionOf(table, 'key.format') === 'raw' && type.kind === 'VARCHAR';
    return isText
      ? ofRecord('partition_key')
      : unreadable(`${name} is in the record's key, which can only be read as one raw STRING`);
  }
  const format = optionOf(table, 'format');
  if (format === 'raw')
    return converted(
      makeNode(
        { kind: 'field', path: ['line'], shownPath: [name], type: STRING, options: jsonOptionsOf(table) },
        [],
        at,
      ),
      type,
    );
  const field = makeNode({ kind: 'field', path: [name], type, options: jsonOptionsOf(table) }, [], at);
  // An empty cell comes as null, and in Flink it is empty text.
  const isCell = format === 'csv' && isText(type) && optionOf(table, 'csv.null-literal') === undefined;
  return isCell ? withType(call('coalesce', [field, withType(literal('', at))], at)) : field;
}

/** The node itself, where a cast would change nothing. */
export function converted(node: Node, type: DataType): Node {
  const given = typeOf(node);
  const isKept =
    spellType(given) === spellType(type) || (isText(given) && isText(type)) || (isInteger(given) && isInteger(type));
  return isKept ? node : withType(castTo(type, node));
}

/** A query's columns, with the names and the types of the sink's. They go by position. `areRows` if nothing is aggregated. */
export function columnsOfSink(
  given: readonly Column[],
  { columns: listed, select }: Insert,
  sink: Table,
  areRows: boolean,
): Column[] {
  const columns = sink.columns.flatMap((column) => (column.kind === 'physical' ? column : []));
  const written = sink.columns.find((column) => column.kind === 'metadata' && !column.isVirtual);
  if (written) throw new SqlError('an output takes no metadata; mark this column VIRTUAL, or remove it', written.at);
  const all = columns.map(({ name }) => name);
  const names = listed.length > 0 ? listed : all;
  const unknown = names.find((name) => !all.includes(name));
  if (unknown)
    throw new SqlError(`${sink.name} has no column ${unknown}; the nearest is ${nearest(unknown, all)}`, select.at);
  if (names.length !== given.length)
    throw new SqlError(
      `the query has ${given.length} column(s), and ${sink.name} takes ${names.length}: ${names.join(', ')}`,
      select.at,
    );
  // Several statements can then each fill their own columns of one item.
  const isPartial = optionOf(sink, 'sink.ignore-nulls')?.toLowerCase() === 'true';
  return columns
    .filter(({ name }) => !isPartial || names.includes(name))
    .map(({ name, type, isRequired }) => {
      const selected = given[names.indexOf(name)]?.node ?? literal(null, select.at, NULL);
      const node = assigned(selected, type, `${sink.name}.${name}`);
      return {
        name,
        table: undefined,
        node: areRows ? enforced(node, type, isRequired || sink.primaryKey.includes(name)) : node,
      };
    });
}

/** A row that does not fit its sink's column is rejected. */
function enforced(node: Node, type: DataType, isRequired: boolean): Node {
  const isNarrowed = isInteger(type) && commonType([typeOf(node), type])?.kind !== type.kind;
  const fitted = isNarrowed || type.kind === 'DECIMAL' ? withType(castTo(type, node)) : node;
  return isRequired ? withType(call('NOT NULL', [fitted], node.at)) : fitted;
}

/** A result that is too large for its column is kept whole, where Flink would write null. */
function assigned(node: Node, type: DataType, column: string): Node {
  const given = typeOf(node);
  const isAlike = commonType([given, type]) !== undefined || (isTemporal(given) && isTemporal(type));
  if (!isAlike || (isInteger(type) && !isInteger(given) && given.kind !== 'NULL'))
    throw new SqlError(
      `${node.shown} is of the type ${spellType(given)}, and ${column} of ${spellType(type)}; use CAST, or put the columns in the table's order`,
      node.at,
    );
  if (type.kind !== 'DECIMAL') return converted(node, type);
  return given.kind === 'DECIMAL' && given.scale === type.scale
    ? node
    : converted(node, decimal(MAX_PRECISION, type.scale));
}
