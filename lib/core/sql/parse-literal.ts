import { BYTES, DATE, type DataType } from '../expressions/sql/data-type.js';
import { SqlError } from '../expressions/sql/errors.js';
import { call, castTo, literal, makeNode } from '../expressions/sql/nodes.js';
import type { Token, Tokens } from '../expressions/sql/tokens.js';
import type { Node } from '../expressions/sql/tree.js';
import { spelledNumber, WHOLE_DIGITS } from '../expressions/sql/values.js';

/** A number, or a text with any word that goes before it. Undefined if none comes next. */
export function parseLiteral(tokens: Tokens): Node | undefined {
  const { kind, keyword, at } = tokens.peek();
  if (kind === 'text') return literal(tokens.next().value, at);
  if (kind === 'number') return numberOf(tokens.next(), tokens.hasTypes);
  if (tokens.accept('U', '&')) return literal(unescaped(tokens.next()), at);
  if (tokens.peek(1).kind !== 'text') return undefined;
  if (!tokens.acceptOneOf(tokens.hasTypes ? ['TIMESTAMP', 'DATE', 'TIME', 'X'] : ['TIMESTAMP', 'DATE']))
    return undefined;

  const token = tokens.next();
  const text = literal(token.value, token.at);
  if (!tokens.hasTypes) return call('CAST', [text, literal(keyword, at)], at);
  if (keyword !== 'X') return castTo(typeOfTime(keyword, token.value), text);
  if (!/^([\da-f]{2})*$/i.test(token.value)) throw new SqlError("give pairs of hexadecimal digits, as in X'00FF'", at);
  return call('unhex', [text], at, BYTES);
}

function typeOfTime(keyword: string, text: string): DataType {
  if (keyword === 'TIMESTAMP') return { kind: 'TIMESTAMP', precision: Math.min(text.split('.')[1]?.length ?? 0, 9) };
  return keyword === 'DATE' ? DATE : { kind: 'TIME' };
}

function numberOf({ value: digits, at }: Token, hasTypes: boolean): Node {
  const isDouble = hasTypes && /e/i.test(digits);
  const value = isDouble ? Number(digits) : spelledNumber(digits);
  if (value === undefined || value === Infinity)
    throw new SqlError(`a number can have ${WHOLE_DIGITS} digits before its point; write a longer one as text`, at);
  return makeNode({ kind: 'literal', value, digits: digits.toUpperCase() }, [], at);
}

/** The text of `U&'\00E9'`. */
function unescaped({ value, at }: Token): string {
  return value.replace(/\\(?:([\da-f]{4})|\+([\da-f]{6})|(\\))?/gi, (_, short, long, backslash) => {
    const code = Number.parseInt(short ?? long, 16);
    if (backslash || code <= 0x10ffff) return backslash ?? String.fromCodePoint(code);
    throw new SqlError('after a backslash, give four hexadecimal digits', at);
  });
}
