import { RejectReason } from '../../../../records/reject-reason.js';
import { isObject, type Json } from '../../../../values/json.js';
import { BOOLEAN, type DataType, isText, STRING } from '../../data-type.js';
import { SqlError } from '../../errors.js';
import { argumentOf, constantText } from '../../functions/define.js';
import type { Node, NodeOf } from '../../tree.js';
import type { NonNull, TimeSettings, Value } from '../../values.js';
import { castOf } from '../casts.js';
import { choosing, fixed, leniently, prepared, type TypedFunction, type TypedTable, type Variant } from '../define.js';
import { compilePath, documentText, parseDocument, scalarTextOf } from '../json-document.js';
import { structure } from '../packed.js';

/** What a path finds where it finds no value. */
const EMPTY = Symbol('EMPTY');
const ERROR = Symbol('ERROR');
type Found<T> = T | typeof EMPTY | typeof ERROR;

/** `take` gives undefined for a value that the function has no use for, which then counts as missing. */
function finderOf<T>(node: Node, take: (json: NonNullable<Json>) => T | undefined): (text: string) => Found<T> {
  const { isLax, find } = compilePath(constantText(node, 1, "'$.user.id'"), argumentOf(node, 1).at);
  return (text) => {
    const document = parseDocument(text);
    if (document === null) return ERROR;
    const found = document === undefined ? null : (find(document) ?? null);
    return (found === null ? undefined : take(found)) ?? (isLax ? EMPTY : ERROR);
  };
}

/** The arguments are as the parser lays them out: see `parse-json.ts`. */
function lookUp(
  node: NodeOf<'call'>,
  takerOf: (type: DataType, settings: TimeSettings) => (json: NonNullable<Json>) => NonNull | undefined,
): Variant {
  if (node.args.length !== 8) throw new SqlError(`${node.name}() takes the JSON and a path`, node.at);
  const type = node.target ?? STRING;
  const compile = leniently((settings) => {
    const take = takerOf(type, settings);
    const find = finderOf(node, take);
    const instead = (word: Value, given: Value, occasion: string): Value => {
      if (word === 'ERROR')
        throw new RejectReason('bad-value', `the path finds no such value, and ERROR ON ${occasion} is given`);
      return String(word).startsWith('EMPTY') ? (take(word === 'EMPTY ARRAY' ? [] : {}) ?? null) : given;
    };
    return (
      text: string | null,
      ...[, , , onEmpty = null, ifEmpty = null, onError = null, ifError = null]: Value[]
    ) => {
      const found = text === null ? null : find(text);
      if (found === EMPTY) return instead(onEmpty, ifEmpty, 'EMPTY');
      return found === ERROR ? instead(onError, ifError, 'ERROR') : found;
    };
  });
  return { type, takes: [STRING, STRING, undefined, undefined, undefined, type, undefined, type], compile };
}

function value(node: NodeOf<'call'>): Variant {
  return lookUp(node, (type, settings) => {
    const cast = castOf(STRING, type, settings);
    if (!cast) throw new SqlError('JSON_VALUE returns a single value; use JSON_QUERY', node.at);
    return (json) => (typeof json === 'object' ? undefined : (cast(scalarTextOf(json)) ?? undefined));
  });
}

function query(node: NodeOf<'call'>): Variant {
  return lookUp(node, (type) => {
    const isList = type.kind === 'ARRAY' && isText(type.element);
    if (!isList && !isText(type)) throw new SqlError('JSON_QUERY returns STRING or ARRAY<STRING>', node.at);
    const wrapper = constantText(node, 3, "'WITHOUT'");
    return (found) => {
      const isWrapped = wrapper !== 'WITHOUT' && !(wrapper === 'WITH CONDITIONAL' && Array.isArray(found));
      const json = isWrapped ? [found] : found;
      if (!isList) return typeof json === 'object' ? documentText(json) : undefined;
      return Array.isArray(json) ? structure(json.map(elementText)) : undefined;
    };
  });
}

function elementText(json: Json): Json {
  if (json === null) return null;
  return typeof json === 'object' ? documentText(json) : scalarTextOf(json);
}

function isJson(holds: (json: Json) => boolean): TypedFunction {
  const test = (text: string | null): boolean => {
    const json = text === null ? undefined : parseDocument(text);
    return json !== undefined && holds(json);
  };
  return choosing(1, 1, () => ({ type: BOOLEAN, takes: [STRING], compile: leniently(() => test) }));
}

export const JSON_READERS: TypedTable = {
  json_value: choosing(0, Infinity, value),
  json_query: choosing(0, Infinity, query),
  json_exists: prepared([STRING, STRING, STRING], BOOLEAN, (node) => {
    const find = finderOf(node, () => true);
    return (text, _, onError) => {
      const found = find(text);
      if (found !== ERROR) return found === true;
      if (onError === 'ERROR')
        throw new RejectReason('bad-value', 'the path finds nothing, and ERROR ON ERROR is given');
      return onError === 'UNKNOWN' ? null : onError === 'TRUE';
    };
  }),
  'IS JSON VALUE': isJson(() => true),
  'IS JSON SCALAR': isJson((json) => json === null || typeof json !== 'object'),
  'IS JSON ARRAY': isJson(Array.isArray),
  'IS JSON OBJECT': isJson(isObject),
  json_unquote: fixed([STRING], STRING, (text) => {
    const json = text.startsWith('"') && text.endsWith('"') ? parseDocument(text) : undefined;
    return typeof json === 'string' ? json : text;
  }),
};
