/** JSON in a text, as Flink's JSON functions see it: a number keeps its digits, and a path is Jayway's. */

import { RejectReason } from '../../../records/reject-reason.js';
import { LIMITS } from '../../../records/row.js';
import { isObject, type Json, valueAtPath } from '../../../values/json.js';
import { SqlError } from '../errors.js';

/** A number that a double would change is held as a text that begins with this, which no valid text does. */
const NUMBER_MARK = '\udfff';
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Undefined if the text is not JSON. */
export function parseDocument(text: string): Json | undefined {
  try {
    const document: Json = JSON.parse(text);
    if (!/\d[.eE]|\d{16}/.test(text)) return document;
    return JSON.parse(
      text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : `"${NUMBER_MARK}${token}"`)),
    );
  } catch {
    return undefined;
  }
}

/** As Java's `BigDecimal` writes a number: with the digits that it was given, and an exponent only at the extremes. */
export function bigDecimalText(written: string): string {
  const [, sign = '', whole = '', fraction = '', power = '0'] = /^(-?)(\d*)\.?(\d*)(?:e(.+))?$/i.exec(written) ?? [];
  const digits = (whole + fraction).replace(/^0+(?=\d)/, '');
  const scale = fraction.length - Number(power);
  const exponent = digits.length - 1 - scale;
  const minus = /[1-9]/.test(digits) ? sign : '';
  if (scale < 0 || exponent < -6)
    return `${minus}${digits.replace(/^\d(?=\d)/, '$&.')}E${exponent < 0 ? '' : '+'}${exponent}`;
  const padded = digits.padStart(scale + 1, '0');
  return minus + (scale === 0 ? padded : `${padded.slice(0, -scale)}.${padded.slice(-scale)}`);
}

export function scalarTextOf(json: Json): string {
  return typeof json === 'string' && json.startsWith(NUMBER_MARK) ? bigDecimalText(json.slice(1)) : String(json);
}

/** With the names of each object in order. */
export function documentText(json: Json, depth: number = 0): string {
  if (depth > LIMITS.nesting) throw new RejectReason('too-large', `the JSON is nested over ${LIMITS.nesting} deep`);
  if (Array.isArray(json)) return `[${json.map((item) => documentText(item, depth + 1))}]`;
  if (!isObject(json))
    return typeof json === 'string' && !json.startsWith(NUMBER_MARK) ? JSON.stringify(json) : scalarTextOf(json);
  const member = (name: string): string => `${JSON.stringify(name)}:${documentText(json[name] ?? null, depth + 1)}`;
  return `{${Object.keys(json).sort().map(member)}}`;
}

export interface JsonPath {
  /** In lax mode, what is missing is empty. In strict mode it is an error. */
  readonly isLax: boolean;
  /** Undefined where the path breaks off. One with `*` or a range gives an array of all that it finds. */
  find(document: Json): Json | undefined;
}

/** Undefined if the parent is not what the step needs, or lacks what it names. */
type Step = (parent: Json) => readonly Json[] | undefined;

const STEP =
  /\.(length\(\))$|(\.\*|\[\*\])|\.([^\s.[\]*()]+)|\.?\['([^']*)'\]|\.?\["([^"]*)"\]|\.?\[(-?\d+)\]|\[(-?\d*):(-?\d*)\]/gy;

export function compilePath(written: string, at: number): JsonPath {
  const [, mode, path] = /^\s*(?:(lax|strict)\s+)?\$(.*)$/is.exec(written) ?? [];
  const matches = [...(path ?? '').matchAll(STEP)];
  if (matches.map(([step]) => step).join('') !== path)
    throw new SqlError(
      "give a path of names, indexes, ranges and *, such as '$.items[0].sku'; filters and .. are not run",
      at,
    );
  const isLax = mode?.toLowerCase() === 'lax';
  const isWide = (match: RegExpExecArray): boolean => match[2] !== undefined || match[7] !== undefined;
  const firstWide = matches.findIndex(isWide);
  const steps = matches.map(stepOf);
  return {
    isLax,
    find(document) {
      let found: readonly Json[] = [document];
      for (const [index, step] of steps.entries()) {
        const next = found.map(step);
        if (next[0] === undefined && (firstWide < 0 || (index <= firstWide && !isLax))) return undefined;
        found = next.flatMap((children) => children ?? []);
      }
      return firstWide < 0 ? found[0] : [...found];
    },
  };
}

function stepOf([, length, wildcard, plain, single, double, index, from, to]: RegExpExecArray): Step {
  const name = plain ?? single ?? double;
  if (name !== undefined)
    return (parent) => (isObject(parent) && Object.hasOwn(parent, name) ? [valueAtPath(parent, [name])] : undefined);
  if (length || wildcard) {
    return (parent) => {
      if (parent === null || typeof parent !== 'object') return length ? undefined : [];
      return length ? [Object.keys(parent).length] : Object.values(parent);
    };
  }
  return (parent) => {
    if (!Array.isArray(parent)) return undefined;
    if (index === undefined) return parent.slice(Number(from), to ? Number(to) : undefined);
    const element = parent.at(Number(index));
    return element === undefined ? undefined : [element];
  };
}
