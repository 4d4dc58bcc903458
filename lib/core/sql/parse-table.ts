/** The grammar of `CREATE TABLE`, from after the table's name. */

import { SqlError } from '../expressions/sql/errors.js';
import { Tokens } from '../expressions/sql/tokens.js';
import { nearest } from '../support/text.js';
import { parseExpression } from './parse-expression.js';
import { parseDataType } from './parse-type.js';
import type { DeclaredColumn, Options, Table, View } from './syntax.js';

type Schema = Pick<Table, 'columns' | 'watermark' | 'primaryKey'>;

/** What LIKE can include or leave out. */
const FEATURES = [
  'ALL',
  'CONSTRAINTS',
  'DISTRIBUTION',
  'GENERATED',
  'METADATA',
  'OPTIONS',
  'PARTITIONS',
  'WATERMARKS',
] as const;

export function parseTable(
  tokens: Tokens,
  name: string,
  at: number,
  declarations: ReadonlyMap<string, Table | View>,
): Table {
  const schema = tokens.sees('(')
    ? tokens.bracketed(() => parseSchema(tokens))
    : { columns: [], watermark: undefined, primaryKey: [] };
  skipComment(tokens);
  const partitionedBy = tokens.accept('PARTITIONED', 'BY') ? tokens.names() : [];
  const optionsAt = tokens.sees('WITH') ? tokens.at : tokens.reached;
  const options = tokens.accept('WITH') ? parseOptions(tokens) : new Map();
  const optionsSpan = { at: optionsAt, end: tokens.reached };
  const own: Table = {
    kind: 'table',
    name,
    at,
    end: at,
    ...schema,
    partitionedBy,
    options,
    optionsSpan,
    uses: new Set(),
  };
  const table = { ...(tokens.accept('LIKE') ? parseLike(tokens, own, declarations) : own), end: tokens.reached };
  checkNames(table);
  return table;
}

export function skipComment(tokens: Tokens): void {
  if (tokens.accept('COMMENT')) tokens.quoted('a comment');
}

function parseSchema(tokens: Tokens): Schema {
  const columns: DeclaredColumn[] = [];
  let watermark: Schema['watermark'];
  let primaryKey: string[] = [];
  const acceptKey = (): boolean => {
    if (tokens.sees('CONSTRAINT') && tokens.peek(2).keyword === 'PRIMARY' && tokens.accept('CONSTRAINT')) tokens.next();
    return tokens.accept('PRIMARY', 'KEY');
  };
  tokens.list(() => {
    if (tokens.accept('WATERMARK', 'FOR')) {
      const column = parseExpression(tokens);
      tokens.expect('AS');
      watermark = { column, expression: parseExpression(tokens) };
    } else if (acceptKey()) primaryKey = tokens.names();
    else {
      const column = parseColumn(tokens);
      columns.push(column);
      if (acceptKey()) primaryKey = [column.name];
    }
    tokens.accept('NOT', 'ENFORCED');
    return skipComment(tokens);
  });
  return { columns, watermark, primaryKey };
}

function parseColumn(tokens: Tokens): DeclaredColumn {
  const { at } = tokens;
  const name = tokens.name("a column's name");
  if (tokens.accept('AS')) return { kind: 'computed', name, at, expression: parseExpression(tokens) };
  const type = parseDataType(tokens);
  const isRequired = tokens.peek(-2).keyword === 'NOT' && tokens.peek(-1).keyword === 'NULL';
  if (!tokens.accept('METADATA')) return { kind: 'physical', name, at, type, isRequired };
  const key = tokens.accept('FROM') ? tokens.quoted("the metadata's key") : name;
  return { kind: 'metadata', name, at, type, key, isVirtual: tokens.accept('VIRTUAL') };
}

function parseOptions(tokens: Tokens): Options {
  if (tokens.accept('(', ')')) return new Map();
  const parseOption = (): [string, { value: string; at: number }] => {
    const { at } = tokens;
    const key = tokens.quoted("an option's name");
    tokens.expect('=');
    return [key, { value: tokens.quoted("the option's value"), at }];
  };
  return new Map(tokens.bracketed(() => tokens.list(parseOption)));
}

/** The table, with the options of any `OPTIONS(…)` hint that follows the name that was just read. */
export function withHintedOptions(table: Table, tokens: Tokens): Table {
  const hint = tokens.hints.find(
    ({ at }) => at > tokens.reached && at < tokens.at + Number(tokens.peek().kind === 'end'),
  );
  const start = hint && /\bOPTIONS\s*(?=\()/i.exec(hint.text);
  if (!hint || !start) return table;
  hint.isApplied = true;
  const inside = new Tokens(tokens.text.slice(0, hint.at + hint.text.length), hint.at + start.index + start[0].length);
  return { ...table, options: new Map([...table.options, ...parseOptions(inside)]) };
}

function parseLike(tokens: Tokens, own: Table, declarations: ReadonlyMap<string, Table | View>): Table {
  const { at } = tokens;
  const name = tokens.lastName("a table's name");
  const base = declarations.get(name);
  if (base?.kind !== 'table') throw new SqlError(`there is no table ${name} before this one`, at);
  const isIncluded = parseFeatures(tokens);
  const featureOf = { physical: undefined, metadata: 'METADATA', computed: 'GENERATED' } as const;
  const inherited = base.columns.filter(({ kind }) => kind === 'physical' || isIncluded(featureOf[kind]));
  const replacing = (column: DeclaredColumn): DeclaredColumn | undefined =>
    own.columns.find((each) => each.name === column.name && each.kind !== 'physical');
  const columns = inherited.map((column) => replacing(column) ?? column);
  const orBase = (list: readonly string[], ofBase: readonly string[], feature: string): readonly string[] =>
    list.length === 0 && isIncluded(feature) ? ofBase : list;
  return {
    ...own,
    columns: [...columns, ...own.columns.filter((column) => !columns.includes(column))],
    watermark: own.watermark ?? (isIncluded('WATERMARKS') ? base.watermark : undefined),
    primaryKey: orBase(own.primaryKey, base.primaryKey, 'CONSTRAINTS'),
    partitionedBy: orBase(own.partitionedBy, base.partitionedBy, 'PARTITIONS'),
    options: new Map([...(isIncluded('OPTIONS') ? base.options : []), ...own.options]),
    uses: new Set([...base.uses, base]),
  };
}

function parseFeatures(tokens: Tokens): (feature: string) => boolean {
  const included = new Map<string, boolean>();
  if (tokens.accept('(')) {
    while (!tokens.accept(')')) {
      const verb = tokens.acceptOneOf(['INCLUDING', 'EXCLUDING', 'OVERWRITING']);
      const feature = verb && tokens.acceptOneOf(FEATURES);
      if (!feature) throw tokens.expected(verb ? FEATURES.join(', ') : 'INCLUDING, EXCLUDING or OVERWRITING');
      included.set(feature, verb !== 'EXCLUDING');
    }
  }
  return (feature) => included.get(feature) ?? included.get('ALL') ?? true;
}

function checkNames({ name: table, at, columns, primaryKey, partitionedBy, watermark }: Table): void {
  const names = new Set<string>();
  for (const column of columns) {
    if (names.has(column.name)) throw new SqlError(`${table} has two columns named ${column.name}`, column.at);
    names.add(column.name);
  }
  const time = watermark?.column.kind === 'name' ? watermark.column : undefined;
  const used = [
    ...[...primaryKey, ...partitionedBy].map((name) => ({ name, at })),
    ...(time ? [{ name: time.path[0] ?? '', at: time.at }] : []),
  ];
  const unknown = columns.length > 0 && used.find(({ name }) => !names.has(name));
  if (unknown)
    throw new SqlError(
      `${table} has no column ${unknown.name}; the nearest is ${nearest(unknown.name, names)}`,
      unknown.at,
    );
}
