import { isObject, valueAtPath } from '../../../values/json.js';
import { SqlError } from '../errors.js';
import type { Node } from '../tree.js';
import {
  fromJson,
  fromJsonText,
  isNumber,
  misfit,
  type NonNull,
  plainText,
  Structure,
  toInteger,
  type Value,
} from '../values.js';
import { argumentOf, constantText, type FunctionTable, strict } from './define.js';

const JSON_PATH_STEP = /\.([^\s.[\]*"']+)|\."([^"]*)"|\['([^']*)'\]|\["([^"]*)"\]|\[(\d+)\]/gy;

/** An object's field, or an array's element counted from 1. Anything else is missing. */
function memberOf(parent: Value, index: NonNull): Value {
  if (!(parent instanceof Structure)) return null;
  const { json, digits } = parent;
  if (isObject(json)) return fromJson(valueAtPath(json, [plainText(index)]), digits);
  return isNumber(index) || /^\d+$/.test(plainText(index)) ? fromJson(json[toInteger(index) - 1], digits) : null;
}

/** The steps of a path such as `$.a[0]`, with indexes counted from 1. */
function jsonPathOf(node: Node): (string | number)[] {
  const [, path] = /^\s*(?:(?:lax|strict)\s+)?\$(.*)$/is.exec(constantText(node, 1, "'$.user.id'")) ?? [];
  const steps = [...(path ?? '').matchAll(JSON_PATH_STEP)];
  if (steps.map(([step]) => step).join('') !== path)
    throw new SqlError("give a path to one value, such as '$.user.id' or '$.items[0]'", argumentOf(node, 1).at);
  return steps.map(
    ([, name, quoted, single, double, index]) => name ?? quoted ?? single ?? double ?? Number(index) + 1,
  );
}

function parsedOrNull(value: NonNull): Value {
  try {
    return typeof value === 'string' ? fromJsonText(value) : value;
  } catch {
    return null;
  }
}

export const STRUCTURES = {
  '[]': strict(2, () => memberOf),
  cardinality: strict(1, () => (value) => {
    if (!(value instanceof Structure)) throw misfit(value, 'an array or an object');
    return Array.isArray(value.json) ? value.json.length : Object.keys(value.json).length;
  }),
  // As in Flink it gives text, and null for bad JSON or for anything but a single value.
  json_value: strict(2, (_, node) => {
    const steps = jsonPathOf(node);
    return (json) => {
      const found = steps.reduce<Value>(memberOf, parsedOrNull(json));
      return found === null || found instanceof Structure ? null : plainText(found);
    };
  }),
} satisfies FunctionTable;
