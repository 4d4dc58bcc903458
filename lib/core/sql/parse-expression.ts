/** The grammar of expressions, from the operator that binds least to the one that binds most. */

import { SqlError } from '../expressions/sql/errors.js';
import { parseInterval } from '../expressions/sql/intervals.js';
import { call, isCall, literal, makeNode } from '../expressions/sql/nodes.js';
import type { Token, Tokens } from '../expressions/sql/tokens.js';
import { type Node, WINDOW_COLUMNS } from '../expressions/sql/tree.js';
import { isNumber, type Value } from '../expressions/sql/values.js';
import { parseCall } from './parse-call.js';
import { parseLiteral } from './parse-literal.js';

const CONSTANTS = new Map<string, Value>([
  ['NULL', null],
  ['TRUE', true],
  ['FALSE', false],
]);

const UNREPEATABLE = /^(CURRENT_(ROW_)?(TIMESTAMP|TIME|DATE|WATERMARK)|LOCALTIME(STAMP)?)$/;
const UNREPEATABLE_CALLS = /^(NOW|RAND|RANDOM|RAND_INTEGER|UUID)$/;

const MAX_REPEATED_CHARACTERS = 1000;

export function parseExpression(tokens: Tokens): Node {
  return parseJoined(tokens, 'OR', () => parseJoined(tokens, 'AND', () => parseNot(tokens)));
}

/** One node for the whole run, so that a long list of conditions is not deep. */
function parseJoined(tokens: Tokens, operator: string, parseOperand: () => Node): Node {
  const first = parseOperand();
  const operands = [first];
  while (tokens.accept(operator)) operands.push(parseOperand());
  return joined(operator, operands, first.at);
}

function parseNot(tokens: Tokens): Node {
  const { at } = tokens;
  return tokens.accept('NOT') ? call('NOT', [tokens.nested(() => parseNot(tokens))], at) : parseTests(tokens);
}

function parseTests(tokens: Tokens): Node {
  let left = parseSum(tokens);
  for (let test = parseTest(tokens, left); test; test = parseTest(tokens, left)) left = test;
  return left;
}

function parseTest(tokens: Tokens, left: Node): Node | undefined {
  const { at } = tokens;
  if (tokens.sees('==')) throw new SqlError('SQL compares with a single =', at);
  const sign = tokens.acceptOneOf(['=', '<>', '!=', '<', '<=', '>', '>=']);
  if (sign) return comparison(sign === '!=' ? '<>' : sign, left, parseSum(tokens), at);
  if (isCall(left, 'row') && tokens.accept('OVERLAPS'))
    return call('overlaps', [...left.args, ...parseSum(tokens).args], at);
  const isTest = tokens.accept('IS');
  const negated = tokens.accept('NOT');
  const test = isTest ? parseIs(tokens, left, at) : parseMatch(tokens, left, at);
  if (!negated) return test;
  if (!test) throw tokens.expected('IN, BETWEEN or LIKE');
  return call('NOT', [test], at);
}

/** Two rows that are written out are compared field by field, so that a null makes the answer unknown. */
function comparison(sign: string, left: Node, right: Node, at: number): Node {
  const areRows = isCall(left, 'row') && isCall(right, 'row') && left.args.length === right.args.length;
  if (!areRows || (sign !== '=' && sign !== '<>')) return call(sign, [left, right], at);
  const fields = left.args.map((field, index) => comparison(sign, field, right.args[index] ?? field, at));
  return joined(sign === '=' ? 'AND' : 'OR', fields, at);
}

function joined(operator: string, operands: readonly Node[], at: number): Node {
  return operands.length === 1 && operands[0] ? operands[0] : call(operator, operands, at);
}

function parseIs(tokens: Tokens, left: Node, at: number): Node {
  if (tokens.accept('DISTINCT', 'FROM')) return call('IS DISTINCT FROM', [left, parseSum(tokens)], at);
  if (tokens.accept('JSON')) {
    const shape = tokens.acceptOneOf(['VALUE', 'SCALAR', 'ARRAY', 'OBJECT']) ?? 'VALUE';
    return call(`IS JSON ${shape}`, [left], at);
  }
  const word = tokens.accept('UNKNOWN') ? 'NULL' : tokens.acceptOneOf(['NULL', 'TRUE', 'FALSE']);
  if (!word) throw tokens.expected('NULL, TRUE, FALSE, JSON or DISTINCT FROM');
  return call(`IS ${word}`, [left], at);
}

function parseMatch(tokens: Tokens, left: Node, at: number): Node | undefined {
  if (tokens.accept('IN')) {
    const options = tokens.bracketed(() => tokens.list(() => parseExpression(tokens)));
    if (!isCall(left, 'row')) return call('IN', [left, ...options], at);
    return joined(
      'OR',
      options.map((option) => comparison('=', repeated(left), option, at)),
      at,
    );
  }
  if (tokens.accept('BETWEEN')) return parseBetween(tokens, left, at);
  if (tokens.acceptOneOf(['ILIKE', 'RLIKE', 'REGEXP']))
    throw new SqlError("match text with LIKE, with lower(x) LIKE, or with REGEXP(x, 'pattern')", at);
  const name = tokens.accept('SIMILAR', 'TO') ? 'SIMILAR TO' : tokens.acceptOneOf(['LIKE']);
  if (!name) return undefined;
  const pattern = parseSum(tokens);
  return call(name, tokens.accept('ESCAPE') ? [left, pattern, parseSum(tokens)] : [left, pattern], at);
}

function parseBetween(tokens: Tokens, value: Node, at: number): Node {
  const order = tokens.hasTypes && tokens.acceptOneOf(['SYMMETRIC', 'ASYMMETRIC']);
  const low = parseSum(tokens);
  tokens.expect('AND');
  const high = parseSum(tokens);
  const between = call('BETWEEN', [value, low, high], at);
  if (order !== 'SYMMETRIC') return between;
  return call('OR', [between, call('BETWEEN', [repeated(value), repeated(high), repeated(low)], at)], at);
}

/** An expression that is written out twice doubles at each level, so it has to be a short one. */
function repeated(node: Node): Node {
  if (node.text.length <= MAX_REPEATED_CHARACTERS) return node;
  throw new SqlError('this is too long to be repeated here; work it out in a subquery', node.at);
}

function parseSum(tokens: Tokens): Node {
  // As in Flink, || binds like *.
  return parseChain(tokens, ['+', '-'], () => parseChain(tokens, ['*', '/', '%', '||'], () => parseSigned(tokens)));
}

function parseChain(tokens: Tokens, signs: readonly string[], parseOperand: () => Node): Node {
  let left = parseOperand();
  while (signs.includes(tokens.peek().keyword)) {
    const { keyword, at } = tokens.next();
    left = call(keyword, [left, parseOperand()], at);
  }
  return left;
}

function parseSigned(tokens: Tokens): Node {
  const { at } = tokens;
  const sign = tokens.acceptOneOf(['-', '+']);
  if (!sign) return parseAccess(tokens);
  const operand = tokens.nested(() => parseSigned(tokens));
  if (sign === '+') return operand;
  if (operand.kind === 'literal' && isNumber(operand.value)) {
    const digits = tokens.hasTypes ? `-${operand.digits}`.replace(/^--/, '') : undefined;
    return makeNode({ kind: 'literal', value: -operand.value, digits }, [], at);
  }
  if (operand.kind !== 'interval') return call('NEGATE', [operand], at);
  return makeNode({ kind: 'interval', duration: { ...operand.duration, count: -operand.duration.count } }, [], at);
}

function parseAccess(tokens: Tokens): Node {
  let value = parsePrimary(tokens);
  while (tokens.sees('.') || tokens.sees('[')) {
    const { keyword, at } = tokens.next();
    if (keyword === '.') value = member(value, literal(parseMemberName(tokens), at));
    else {
      const index = tokens.nested(() => parseExpression(tokens));
      value = member(value, index);
      tokens.expect(']');
    }
  }
  if (tokens.sees('::')) throw new SqlError('write CAST(x AS type)', tokens.at);
  return value;
}

/** After a dot, even a reserved word is a name. */
function parseMemberName(tokens: Tokens): string {
  return tokens.peek().kind === 'word' ? nameOf(tokens.next()) : tokens.name("a field's name");
}

/** `a['b']` is `a.b`, and a path into a field is a field. */
export function member(parent: Node, index: Node): Node {
  if (index.kind === 'literal' && typeof index.value === 'string') {
    const name = index.value;
    if (parent.kind === 'name') return makeNode({ kind: 'name', path: [...parent.path, name] }, [], parent.at);
    if (parent.kind === 'field') {
      const shownPath = parent.shownPath && [...parent.shownPath, name];
      return makeNode({ kind: 'field', path: [...parent.path, name], shownPath }, [], parent.at);
    }
  }
  return call('[]', [parent, index], parent.at);
}

function parsePrimary(tokens: Tokens): Node {
  const { keyword, at } = tokens.peek();
  const constant = parseLiteral(tokens);
  if (constant) return constant;
  if (keyword === '(') return tokens.bracketed(() => parseSingle(tokens));
  if (seesConstructor(tokens)) return parseConstructor(tokens);
  if (tokens.accept('CASE')) return tokens.nested(() => parseCase(tokens, at));
  if (keyword === 'SELECT' || tokens.sees('EXISTS', '('))
    throw new SqlError(
      'a subquery can only stand in FROM or WITH; to compare keys with one another, use ROW_NUMBER() or RANK()',
      at,
    );
  if (!tokens.seesName()) throw tokens.expectedName('a value');
  return parseNamed(tokens, tokens.next());
}

function parseSingle(tokens: Tokens): Node {
  const value = parseExpression(tokens);
  if (!tokens.sees(',')) return value;
  if (tokens.hasTypes && tokens.accept(','))
    return call('row', [value, ...tokens.list(() => parseExpression(tokens))], value.at);
  throw new SqlError(
    'brackets hold one value; list several without them, as in count(DISTINCT a, b), or compare each by itself',
    tokens.at,
  );
}

/** With no declared table, `array[1]` is an element of the field `array`, so only a list of several makes one. */
function seesConstructor(tokens: Tokens): boolean {
  if (!tokens.sees('ARRAY', '[') && !tokens.sees('MAP', '[')) return false;
  return tokens.hasTypes || tokens.seesList(1);
}

function parseConstructor(tokens: Tokens): Node {
  const { keyword, at } = tokens.next();
  tokens.expect('[');
  const args = tokens.nested(() => tokens.list(() => parseExpression(tokens)));
  tokens.expect(']');
  return call(keyword, args, at);
}

/** Whatever starts with a word or a quoted name. */
function parseNamed(tokens: Tokens, token: Token): Node {
  const { keyword, at } = token;
  const constant = CONSTANTS.get(keyword);
  if (constant !== undefined) return literal(constant, at);
  if (
    UNREPEATABLE.test(keyword) ||
    (keyword === 'UNIX_TIMESTAMP' && tokens.sees('(', ')')) ||
    (UNREPEATABLE_CALLS.test(keyword) && tokens.sees('('))
  )
    throw new SqlError(
      `${keyword} would differ when a record is retried; use a field, or PROCTIME() for the record's arrival`,
      at,
    );
  if (keyword && tokens.sees('('))
    return parseCall(
      tokens,
      token,
      () => parseExpression(tokens),
      () => parseSum(tokens),
    );
  if (keyword === 'INTERVAL' && seesAmount(tokens)) return parseInterval(tokens, at);
  if (keyword === 'PI' && tokens.hasTypes) return call('pi', [], at);
  return makeNode({ kind: 'name', path: [nameOf(token)] }, [], at);
}

/** Otherwise `interval` is a field. */
function seesAmount(tokens: Tokens): boolean {
  const isSigned = tokens.sees('-') || tokens.sees('+');
  return isSigned ? tokens.peek(1).kind === 'text' : ['text', 'number'].includes(tokens.peek().kind);
}

/** Names keep their letter case, except that a window's columns are keywords. */
function nameOf({ keyword, value }: Token): string {
  return WINDOW_COLUMNS.find((column) => column === keyword.toLowerCase()) ?? value;
}

function parseCase(tokens: Tokens, at: number): Node {
  const hasSubject = !tokens.sees('WHEN');
  const args = hasSubject ? [parseExpression(tokens)] : [];
  do {
    tokens.expect('WHEN');
    const tests = hasSubject ? tokens.list(() => parseExpression(tokens)) : [parseExpression(tokens)];
    tokens.expect('THEN');
    const result = parseExpression(tokens);
    for (const [index, test] of tests.entries()) args.push(test, index > 0 ? repeated(result) : result);
  } while (tokens.sees('WHEN'));
  args.push(tokens.accept('ELSE') ? parseExpression(tokens) : literal(null, at));
  tokens.expect('END');
  return call(hasSubject ? 'CASE OF' : 'CASE', args, at);
}
