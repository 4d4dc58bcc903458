/** The grammar of calls: plain ones, those with keywords between their arguments, aggregates and ranks. */

import type { SqlForm } from '../aggregates/aggregate.js';
import { sqlAggregate } from '../aggregates/functions.js';
import { SqlError } from '../expressions/sql/errors.js';
import { call, castTo, literal, makeNode, rankNode } from '../expressions/sql/nodes.js';
import type { Token, Tokens } from '../expressions/sql/tokens.js';
import { type Node, type OrderItem, RANK_NAMES, type RankName } from '../expressions/sql/tree.js';
import { JSON_CALLS } from './parse-json.js';
import { parseCount, parseDataType } from './parse-type.js';

const SYNONYMS = new Map(
  Object.entries({
    stddev: 'stddev_samp',
    variance: 'var_samp',
    ceiling: 'ceil',
    pow: 'power',
    substr: 'substring',
    character_length: 'char_length',
    length: 'char_length',
    ifnull: 'coalesce',
  }),
);

/** With no declared table, types that act alike have one name, so that exchanging them is no change. */
const TYPES = new Map(
  Object.entries({
    BIGINT: 'TINYINT SMALLINT INT INTEGER BIGINT',
    DECIMAL: 'DECIMAL DEC NUMERIC',
    DOUBLE: 'DOUBLE FLOAT REAL',
    VARCHAR: 'VARCHAR STRING CHAR',
    BOOLEAN: 'BOOLEAN',
    TIMESTAMP: 'TIMESTAMP TIMESTAMP_LTZ',
    DATE: 'DATE',
  }).flatMap(([type, names]) => names.split(' ').map((name) => [name, type])),
);

interface Parser {
  readonly tokens: Tokens;
  expression(): Node;
  /** An expression that stops before a comparison or IN. */
  operand(): Node;
}

/** Each reads what is between the brackets. A keyword that matters becomes a text argument. */
const SPECIAL_ARGUMENTS = new Map<string, (parser: Parser) => Node[]>(
  Object.entries({
    cast: parseCast,
    try_cast: parseCast,
    extract: (parser: Parser) => [parseKeyword(parser), required(parser, 'FROM')],
    timestampdiff: (parser: Parser) => [parseKeyword(parser), required(parser, ','), required(parser, ',')],
    timestampadd: (parser: Parser) => [parseKeyword(parser), required(parser, ','), required(parser, ',')],
    position: (parser: Parser) => [parser.operand(), required(parser, 'IN'), ...optional(parser, 'FROM')],
    substring: (parser: Parser) => [
      parser.expression(),
      ...optional(parser, 'FROM', ','),
      ...optional(parser, 'FOR', ','),
    ],
    floor: parseRounded,
    ceil: parseRounded,
    trim: parseTrim,
    overlay: (parser: Parser) => [
      parser.expression(),
      required(parser, 'PLACING'),
      required(parser, 'FROM'),
      ...optional(parser, 'FOR'),
    ],
  }),
);

/** Reads from the opening bracket on. */
export function parseCall(tokens: Tokens, { value, at }: Token, expression: () => Node, operand: () => Node): Node {
  const parser: Parser = { tokens, expression, operand };
  const name = SYNONYMS.get(value.toLowerCase()) ?? value.toLowerCase();
  const rank = RANK_NAMES.find((known) => known === name);
  if (rank) return parseRank(parser, rank, at);
  const node = parseUnranked(parser, name, at);
  if (!tokens.sees('OVER')) return node;
  throw new SqlError(
    `OVER works only with ROW_NUMBER() and RANK() on grouped results; for a moving ${name}, use a HOP window`,
    tokens.at,
  );
}

function parseUnranked(parser: Parser, name: string, at: number): Node {
  const { tokens } = parser;
  const aggregate = sqlAggregate(name)?.sql;
  if (aggregate) return parseAggregate(parser, aggregate, at);
  if (name === 'json_value' && !tokens.hasTypes) return tokens.bracketed(() => parseJsonValue(parser, at));
  const parseJson = JSON_CALLS.get(name);
  if (parseJson) return tokens.bracketed(() => parseJson(tokens, parser.expression, at));
  if (tokens.hasTypes && (name === 'cast' || name === 'try_cast'))
    return { ...tokens.bracketed(() => parseTypedCast(parser, name.toUpperCase())), at };
  if (name === name.toUpperCase())
    throw new SqlError(`there is no function ${name}(); remove the brackets if it is a field`, at);
  const args = tokens.bracketed(() => (SPECIAL_ARGUMENTS.get(name) ?? parseArguments)(parser));
  return call(name === 'cast' || name === 'try_cast' ? name.toUpperCase() : name, args, at);
}

function parseArguments({ tokens, expression }: Parser): Node[] {
  return tokens.sees(')') ? [] : tokens.list(expression);
}

function required({ tokens, expression }: Parser, keyword: string): Node {
  tokens.expect(keyword);
  return expression();
}

function optional({ tokens, expression }: Parser, ...keywords: string[]): Node[] {
  return tokens.acceptOneOf(keywords) ? [expression()] : [];
}

function parseKeyword({ tokens }: Parser): Node {
  if (tokens.peek().kind !== 'word') throw tokens.expected('a unit such as HOUR');
  const { keyword, at } = tokens.next();
  return literal(keyword, at);
}

function parseRounded(parser: Parser): Node[] {
  const value = parser.expression();
  return parser.tokens.accept('TO') ? [value, parseKeyword(parser)] : [value];
}

/** Gives the text, the characters to take off it, and the side. */
function parseTrim({ tokens, expression }: Parser): Node[] {
  const { at } = tokens;
  const side = literal(tokens.acceptOneOf(['BOTH', 'LEADING', 'TRAILING']) ?? 'BOTH', at);
  const first = tokens.sees('FROM') ? literal(' ', at) : expression();
  return tokens.accept('FROM') ? [expression(), first, side] : [first, literal(' ', at), side];
}

function parseCast({ tokens, expression }: Parser): Node[] {
  const value = expression();
  tokens.expect('AS');
  return [value, ...parseType(tokens)];
}

function parseTypedCast({ tokens, expression }: Parser, name: string): Node {
  const value = expression();
  tokens.expect('AS');
  return castTo(parseDataType(tokens), value, name);
}

/** The type's name, and then its sizes. */
function parseType(tokens: Tokens): Node[] {
  const { keyword, at } = tokens.peek();
  const type = TYPES.get(keyword);
  if (!type) throw tokens.expected('a type', `; give one of ${[...TYPES.keys()].join(', ')}`);
  tokens.next();
  tokens.accept('PRECISION');
  const sizes = tokens.sees('(') ? tokens.bracketed(() => tokens.list(() => literal(parseCount(tokens), at))) : [];
  if (!tokens.accept('WITH', 'LOCAL', 'TIME', 'ZONE')) tokens.accept('WITHOUT', 'TIME', 'ZONE');
  return [literal(type, at), ...sizes];
}

function parseJsonValue(parser: Parser, at: number): Node {
  const { tokens } = parser;
  const found = call('json_value', parseArguments(parser), at);
  const value = tokens.accept('RETURNING') ? call('TRY_CAST', [found, ...parseType(tokens)], at) : found;
  if (!tokens.sees(')')) throw tokens.expected(')', '; for a default, write COALESCE(JSON_VALUE(…), default)');
  return value;
}

function parseAggregate(parser: Parser, { name, picks }: SqlForm, at: number): Node {
  const { tokens } = parser;
  const { distinct, args } = tokens.bracketed(() => {
    if (name === 'count' && tokens.accept('*')) return { distinct: false, args: [] };
    return { distinct: tokens.acceptOneOf(['DISTINCT', 'ALL']) === 'DISTINCT', args: parseArguments(parser) };
  });
  const filter =
    tokens.sees('FILTER', '(') && tokens.accept('FILTER') ? [tokens.bracketed(() => required(parser, 'WHERE'))] : [];
  // count(1) is another way to write count(*).
  const [only] = args;
  const countsRows =
    name === 'count' && !distinct && args.length === 1 && only?.kind === 'literal' && only.value !== null;
  return makeNode(
    { kind: 'aggregate', name, distinct, filtered: filter.length > 0, picks },
    [...(countsRows ? [] : args), ...filter],
    at,
  );
}

function parseRank({ tokens, expression }: Parser, name: RankName, at: number): Node {
  tokens.expect('(', ')', 'OVER');
  return tokens.bracketed(() => {
    const partition = tokens.accept('PARTITION', 'BY') ? tokens.list(expression) : [];
    const order = parseOrderBy(tokens, expression);
    return rankNode(name, partition, order, at);
  });
}

/** Empty if no ORDER BY comes next. */
export function parseOrderBy(tokens: Tokens, expression: () => Node): OrderItem[] {
  if (!tokens.accept('ORDER')) return [];
  tokens.expect('BY');
  return tokens.list(() => {
    const node = expression();
    const descending = tokens.acceptOneOf(['ASC', 'DESC']) === 'DESC';
    // In Flink, null is the lowest value.
    const nullsFirst =
      !tokens.accept('NULLS', 'LAST') && (tokens.accept('NULLS', 'FIRST') || (tokens.hasTypes && !descending));
    return { node, descending, nullsFirst };
  });
}
