/** The grammar of expressions, from the operator that binds least to the one that binds most. */

import { SqlError } from '../expressions/sql/errors.js';
import { parseInterval } from '../expressions/sql/intervals.js';
import { call, literal, makeNode, type Node, WINDOW_COLUMNS } from '../expressions/sql/nodes.js';
import type { Token, Tokens } from '../expressions/sql/tokens.js';
import { isNumber, spelledNumber, type Value, WHOLE_DIGITS } from '../expressions/sql/values.js';
import { parseCall } from './parse-call.js';

const CONSTANTS = new Map<string, Value>([
  ['NULL', null],
  ['TRUE', true],
  ['FALSE', false],
]);

const UNREPEATABLE = /^(CURRENT_(ROW_)?(TIMESTAMP|TIME|DATE|WATERMARK)|LOCALTIME(STAMP)?)$/;
const UNREPEATABLE_CALLS = /^(NOW|RAND|RANDOM|RAND_INTEGER|UUID)$/;

export function parseExpression(tokens: Tokens): Node {
  return parseJoined(tokens, 'OR', () => parseJoined(tokens, 'AND', () => parseNot(tokens)));
}

/** One node for the whole run, so that a long list of conditions is not deep. */
function parseJoined(tokens: Tokens, operator: string, parseOperand: () => Node): Node {
  const first = parseOperand();
  const operands = [first];
  while (tokens.accept(operator)) operands.push(parseOperand());
  return operands.length === 1 ? first : call(operator, operands, first.at);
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
  if (sign) return call(sign === '!=' ? '<>' : sign, [left, parseSum(tokens)], at);
  const isTest = tokens.accept('IS');
  const negated = tokens.accept('NOT');
  const test = isTest ? parseIs(tokens, left, at) : parseMatch(tokens, left, at);
  if (!negated) return test;
  if (!test) throw tokens.expected('IN, BETWEEN or LIKE');
  return call('NOT', [test], at);
}

function parseIs(tokens: Tokens, left: Node, at: number): Node {
  if (tokens.accept('DISTINCT', 'FROM')) return call('IS DISTINCT FROM', [left, parseSum(tokens)], at);
  const word = tokens.acceptOneOf(['NULL', 'TRUE', 'FALSE']);
  if (!word) throw tokens.expected('NULL, TRUE, FALSE or DISTINCT FROM');
  return call(`IS ${word}`, [left], at);
}

function parseMatch(tokens: Tokens, left: Node, at: number): Node | undefined {
  if (tokens.accept('IN'))
    return call('IN', [left, ...tokens.bracketed(() => tokens.list(() => parseExpression(tokens)))], at);
  if (tokens.accept('BETWEEN')) {
    const low = parseSum(tokens);
    tokens.expect('AND');
    return call('BETWEEN', [left, low, parseSum(tokens)], at);
  }
  if (tokens.acceptOneOf(['ILIKE', 'RLIKE', 'SIMILAR', 'REGEXP']))
    throw new SqlError("match text with LIKE, with lower(x) LIKE, or with REGEXP(x, 'pattern')", at);
  if (!tokens.accept('LIKE')) return undefined;
  const pattern = parseSum(tokens);
  return call('LIKE', tokens.accept('ESCAPE') ? [left, pattern, parseSum(tokens)] : [left, pattern], at);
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
  if (operand.kind === 'literal' && isNumber(operand.value)) return literal(-operand.value, at);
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
  const { kind, keyword, at } = tokens.peek();
  if (kind === 'text') return literal(tokens.next().value, at);
  if (kind === 'number') return numberOf(tokens.next());
  if (keyword === '(') return tokens.bracketed(() => parseSingle(tokens));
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
  throw new SqlError(
    'brackets hold one value; list several without them, as in count(DISTINCT a, b), or compare each by itself',
    tokens.at,
  );
}

function numberOf({ value, at }: Token): Node {
  const number = spelledNumber(value);
  if (number === undefined)
    throw new SqlError(`a number can have ${WHOLE_DIGITS} digits before its point; write a longer one as text`, at);
  return makeNode({ kind: 'literal', value: number, hasPoint: value.includes('.') }, [], at);
}

/** Whatever starts with a word or a quoted name. */
function parseNamed(tokens: Tokens, token: Token): Node {
  const { keyword, at } = token;
  const following = tokens.peek();
  const constant = CONSTANTS.get(keyword);
  if (constant !== undefined) return literal(constant, at);
  if (UNREPEATABLE.test(keyword) || (UNREPEATABLE_CALLS.test(keyword) && tokens.sees('(')))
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
  if ((keyword === 'TIMESTAMP' || keyword === 'DATE') && following.kind === 'text')
    return call('CAST', [literal(tokens.next().value, following.at), literal(keyword, at)], at);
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
    args.push(parseExpression(tokens));
    tokens.expect('THEN');
    args.push(parseExpression(tokens));
  } while (tokens.sees('WHEN'));
  args.push(tokens.accept('ELSE') ? parseExpression(tokens) : literal(null, at));
  tokens.expect('END');
  return call(hasSubject ? 'CASE OF' : 'CASE', args, at);
}
