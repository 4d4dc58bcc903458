/** The grammar of the JSON functions, between their brackets. A clause that matters becomes an argument. */

import { spellType } from '../expressions/sql/data-type.js';
import { call, literal } from '../expressions/sql/nodes.js';
import type { Tokens } from '../expressions/sql/tokens.js';
import type { Node } from '../expressions/sql/tree.js';
import { parseDataType } from './parse-type.js';

type Parse = (tokens: Tokens, expression: () => Node, at: number) => Node;

export const JSON_CALLS: ReadonlyMap<string, Parse> = new Map<string, Parse>([
  ['json_value', (tokens, expression, at) => parseLookUp('json_value', tokens, expression, at)],
  ['json_query', (tokens, expression, at) => parseLookUp('json_query', tokens, expression, at)],
  ['json_exists', parseExists],
  ['json_object', parseObject],
  ['json_array', parseArray],
]);

/** Takes the first of these that comes next. Each may be several words. */
function phraseOf(tokens: Tokens, phrases: readonly string[]): string | undefined {
  return phrases.find((phrase) => tokens.accept(...phrase.split(' ')));
}

/** The arguments are the JSON, the path, the type, the wrapper, and then a word and a default for ON EMPTY and for ON ERROR. */
function parseLookUp(name: string, tokens: Tokens, expression: () => Node, at: number): Node {
  const given = tokens.list(expression);
  const type = tokens.accept('RETURNING') ? parseDataType(tokens) : undefined;
  const wrapper = phraseOf(tokens, ['WITHOUT', 'WITH CONDITIONAL', 'WITH UNCONDITIONAL', 'WITH']);
  if (wrapper && !tokens.accept('ARRAY', 'WRAPPER')) tokens.expect('WRAPPER');
  const none = literal(null, at);
  const behaviours = { EMPTY: [literal('NULL', at), none], ERROR: [literal('NULL', at), none] };
  for (let count = 0; count < 2 && !tokens.sees(')'); count++) {
    const word = phraseOf(tokens, ['NULL', 'ERROR', 'DEFAULT', 'EMPTY ARRAY', 'EMPTY OBJECT']);
    if (!word) throw tokens.expected(')');
    const behaviour = [literal(word, at), word === 'DEFAULT' ? expression() : none];
    tokens.expect('ON');
    const occasion = tokens.acceptOneOf(['EMPTY', 'ERROR']);
    if (!occasion) throw tokens.expected('EMPTY or ERROR');
    behaviours[occasion] = behaviour;
  }
  const words = [type ? spellType(type) : 'STRING', wrapper ?? 'WITHOUT'].map((word) => literal(word, at));
  return { ...call(name, [...given, ...words, ...behaviours.EMPTY, ...behaviours.ERROR], at), target: type };
}

function parseExists(tokens: Tokens, expression: () => Node, at: number): Node {
  const given = tokens.list(expression);
  const onError = tokens.acceptOneOf(['TRUE', 'FALSE', 'UNKNOWN', 'ERROR']);
  if (onError) tokens.expect('ON', 'ERROR');
  return call('json_exists', [...given, literal(onError ?? 'FALSE', at)], at);
}

function parseOnNull(tokens: Tokens, usual: string, at: number): Node {
  return literal(phraseOf(tokens, ['NULL ON NULL', 'ABSENT ON NULL']) ?? usual, at);
}

function parseObject(tokens: Tokens, expression: () => Node, at: number): Node {
  const parseMember = (): Node[] => {
    if (!tokens.sees('KEY', 'VALUE')) tokens.accept('KEY');
    const key = expression();
    tokens.expect('VALUE');
    return [key, expression()];
  };
  const members = tokens.sees(')') ? [] : tokens.list(parseMember).flat();
  return call('json_object', [parseOnNull(tokens, 'NULL ON NULL', at), ...members], at);
}

function parseArray(tokens: Tokens, expression: () => Node, at: number): Node {
  const elements = tokens.sees(')') ? [] : tokens.list(expression);
  return call('json_array', [parseOnNull(tokens, 'ABSENT ON NULL', at), ...elements], at);
}
