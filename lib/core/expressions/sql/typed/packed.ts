/**
 * Keys, stored aggregates and the insides of structures hold a value as plain JSON or as text, which loses its type.
 * An `ARRAY` is an array, and a `ROW` or a `MAP` is an object.
 */

import { RejectReason } from '../../../records/reject-reason.js';
import { DAY_MS } from '../../../time/duration.js';
import { parseTime } from '../../../time/parse.js';
import { formatDecimal } from '../../../values/decimal.js';
import { type Json, type JsonObject, stringifyJson } from '../../../values/json.js';
import { round } from '../arithmetic.js';
import { type DataType, isFloating, isInterval, isNumeric, isStructured, isTemporal } from '../data-type.js';
import {
  fromJson,
  fromJsonText,
  isNumber,
  type NonNull,
  Structure,
  Time,
  toBoolean,
  toNumber,
  type Value,
} from '../values.js';
import { asDouble, narrowed, parseDouble } from './numbers.js';
import { dateAt } from './times.js';

/** In characters and elements. Nested functions can double a structure at each level. */
const MAX_SIZE = 4 * 1024 * 1024;

export function pack(value: Value): Json {
  if (isNumber(value)) {
    const number = narrowed(value);
    if (typeof number === 'bigint') return formatDecimal(number);
    return Number.isFinite(number) ? number : String(number);
  }
  if (value instanceof Structure && value.digits) return withDigitsAsText(value.json, value);
  return value instanceof Time || value instanceof Structure ? value.toJSON() : value;
}

function withDigitsAsText(json: Json, whole: Structure): Json {
  if (typeof json === 'number') return whole.digits?.get(json) ?? json;
  if (Array.isArray(json)) return json.map((item) => withDigitsAsText(item, whole));
  if (json === null || typeof json !== 'object') return json;
  return Object.fromEntries(Object.entries(json).map(([name, item]) => [name, withDigitsAsText(item, whole)]));
}

/** Gives a value its type back. An average is cut or rounded to it. What is not of the type gives null, or throws. */
export function restorer(type: DataType): (stored: NonNull) => Value {
  if (isFloating(type)) return (stored) => restoreDouble(stored, type.kind === 'FLOAT');
  if (type.kind === 'DECIMAL') return (stored) => narrowed(round(toNumber(stored), type.scale, 'nearest'));
  if (isNumeric(type) || isInterval(type)) return (stored) => narrowed(round(toNumber(stored), 0, 'truncate'));
  if (type.kind === 'BOOLEAN') return toBoolean;
  if (isTemporal(type)) return (stored) => restoreTime(stored, type);
  if (!isStructured(type)) return (stored) => stored;
  return (stored) => {
    if (typeof stored !== 'string') return stored;
    return /^[[{]/.test(stored) ? fromJsonText(stored) : null;
  };
}

function restoreDouble(stored: NonNull, isFloat: boolean): Value {
  // The order text of a double can have a part that only sorts, before a colon.
  const double = isNumber(stored) ? asDouble(stored) : parseDouble(String(stored).split(':').at(-1) ?? '');
  if (double === undefined) return null;
  return isFloat ? Math.fround(double) : double;
}

function restoreTime(stored: NonNull, { kind }: DataType): Value {
  const instant = typeof stored === 'string' ? parseTime(stored) : undefined;
  if (!instant) return stored instanceof Time ? stored : null;
  if (kind === 'TIME' && instant.ms >= DAY_MS) return null;
  return kind === 'DATE' ? dateAt(instant.ms) : new Time(instant.ms, instant.nanos);
}

export function unpacker(type: DataType): (json: Json | undefined) => Value {
  const restore = restorer(type);
  return (json) => {
    const stored = fromJson(json, undefined);
    return stored === null ? null : restore(stored);
  };
}

/** The same for packed values of one type that are equal. */
export function identityOf(json: Json): Json {
  return json !== null && typeof json === 'object' ? stringifyJson(json, undefined) : json;
}

/** A map's key as the name that it has in the map's object. */
export function nameOfKey(packed: Json): string {
  if (packed === null) throw new RejectReason('bad-value', 'the key of a map cannot be null');
  return String(identityOf(packed));
}

export function elementsIn(array: NonNull): Json[] {
  return (array as Structure).json as Json[];
}

export function membersIn(rowOrMap: NonNull): JsonObject {
  return (rowOrMap as Structure).json as JsonObject;
}

/** In order of their keys' text. Flink's order is that of a hash table. */
export function entriesIn(map: NonNull): [string, Json][] {
  return Object.entries(membersIn(map)).sort(([a], [b]) => (a < b ? -1 : 1));
}

/** For a function that can make a structure larger than its arguments. */
export function grown(json: Json[] | JsonObject): Structure {
  if (sizeOf(json) > MAX_SIZE)
    throw new RejectReason('too-large', `a structure would grow past ${MAX_SIZE} characters`);
  return structure(json);
}

export function structure(json: Json[] | JsonObject): Structure {
  return new Structure(json, undefined);
}

function sizeOf(json: Json): number {
  if (typeof json === 'string') return json.length + 2;
  if (json === null || typeof json !== 'object') return 4;
  let size = 2;
  for (const item of Array.isArray(json) ? json : Object.entries(json)) {
    size += sizeOf(item);
    if (size > MAX_SIZE) break;
  }
  return size;
}
