import { canonicalNumber } from './decimal.js';

export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [name: string]: Json };

/**
 * The exact text of numbers that a double cannot hold, such as 64-bit ids. In the row, each is replaced by a nearby
 * double, its placeholder, which is the key here. Rows thus stay plain JSON for JMESPath and custom code, and the
 * exact digits are looked up when a number becomes a key or is aggregated.
 */
export type Digits = ReadonlyMap<number, string>;

export interface Parsed<T extends Json = Json> {
  readonly value: T;
  readonly digits: Digits | undefined;
}

/**
 * Matches any number with 16 digits or a long exponent. A false match inside a string only costs time. A repeat
 * is written out, since V8 then takes a third as long.
 */
const MAYBE_INEXACT = new RegExp(String.raw`\d[eE][+-]?\d\d\d|\d${'[\\d.]'.repeat(15)}`);
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const STRING_OR_NOT_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\b(?:NaN|Infinity)\b/g;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Null where the path breaks off. */
export function valueAtPath(root: Json, names: readonly string[]): Json {
  let value = root;
  for (const name of names) value = isObject(value) && Object.hasOwn(value, name) ? (value[name] ?? null) : null;
  return value;
}

/** `JSON.parse` that loses no digit. */
export function parseJson(text: string): Parsed {
  const value: Json = JSON.parse(text);
  return MAYBE_INEXACT.test(text)
    ? (withPlaceholders(text) ?? { value, digits: undefined })
    : { value, digits: undefined };
}

/** Also reads `NaN`, `Infinity` and `-Infinity`, which Python writes, as null. */
export function parseLenientJson(text: string): Parsed {
  try {
    return parseJson(text);
  } catch (error) {
    if (!/NaN|Infinity/.test(text)) throw error;
    return parseJson(text.replace(STRING_OR_NOT_FINITE, (token) => (token[0] === '"' ? token : 'null')));
  }
}

/** Undefined if a double holds every number exactly. Placeholders are distinct from each other and from other numbers. */
function withPlaceholders(text: string): Parsed | undefined {
  const taken = new Set<number>();
  const inexact = new Map<string, string>();
  for (const [token] of text.matchAll(STRING_OR_NUMBER)) {
    if (token[0] === '"') continue;
    const double = Number(token);
    const exact = String(double) === token ? undefined : canonicalNumber(token);
    if (exact === undefined || exact === canonicalNumber(String(double))) taken.add(double);
    else inexact.set(token, exact);
  }
  if (inexact.size === 0) return undefined;

  const placeholders = new Map<string, number>();
  const digits = new Map<number, string>();
  let previous = -Infinity;
  for (const exact of [...new Set(inexact.values())].sort((a, b) => finite(a) - finite(b))) {
    let placeholder = Math.max(finite(exact), previous);
    while (taken.has(placeholder)) placeholder += Math.max(Math.abs(placeholder) * Number.EPSILON, Number.MIN_VALUE);
    taken.add(placeholder);
    placeholders.set(exact, placeholder);
    digits.set(placeholder, exact);
    previous = placeholder;
  }
  const replaced = text.replace(STRING_OR_NUMBER, (token) =>
    String(placeholders.get(inexact.get(token) ?? '') ?? token),
  );
  return { value: JSON.parse(replaced), digits };
}

/** The nearest double, clamped so that there is room above it for more placeholders. */
function finite(text: string): number {
  return Math.min(Math.max(Number(text), -1e308), 1e308);
}

export function numberText(value: number, digits: Digits | undefined): string {
  const text = digits?.get(value) ?? String(value);
  return text.includes('e') ? canonicalNumber(text) : text;
}

/** `JSON.stringify` with the exact digits restored. Names are sorted, so that equal values give equal text. */
export function stringifyJson(value: Json, digits: Digits | undefined): string {
  if (typeof value === 'number') return Number.isFinite(value) ? numberText(value, digits) : 'null';
  if (Array.isArray(value)) return `[${value.map((item) => stringifyJson(item, digits)).join(',')}]`;
  if (!isObject(value)) return JSON.stringify(value) ?? 'null';
  const member = (name: string): string => `${JSON.stringify(name)}:${stringifyJson(value[name] ?? null, digits)}`;
  return `{${Object.keys(value).sort().map(member).join(',')}}`;
}
