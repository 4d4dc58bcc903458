/** Reads a record's field as its column's type, as Flink's JSON format does. */

import { RejectReason } from '../../../records/reject-reason.js';
import { SECOND_MS } from '../../../time/duration.js';
import { readPlainIso } from '../../../time/iso.js';
import { UTC } from '../../../time/zone.js';
import { type Digits, isObject, type Json, numberText, valueAtPath } from '../../../values/json.js';
import { type DataType, isFloating, isNumeric, isText, spellType, type TimestampType } from '../data-type.js';
import type { JsonOptions } from '../tree.js';
import { fromJson, isNumber, misfit, type SqlNumber, Time, type Value } from '../values.js';
import { numberFitter, parseDouble, parseExact } from './numbers.js';
import { nameOfKey, pack, structure } from './packed.js';
import { floorTo, parseSqlDate, parseSqlTime } from './times.js';

export type FieldReader = (json: Json | undefined, digits: Digits | undefined) => Value;

/** Undefined for a value that is not of the type. */
type Convert = (json: NonNullable<Json>, digits: Digits | undefined) => Value | undefined;

export function fieldReaderOf(type: DataType, options: JsonOptions): FieldReader {
  const convert = converterOf(type, options);
  const read: FieldReader = (json, digits) => {
    if (json === null || json === undefined) return null;
    const value = convert(json, digits);
    if (value !== undefined) return value;
    throw misfit(fromJson(json, digits), wanted(type, options));
  };
  if (!options.ignoresErrors) return read;
  return (json, digits) => {
    try {
      return read(json, digits);
    } catch (error) {
      if (error instanceof RejectReason) return null;
      throw error;
    }
  };
}

function wanted(type: DataType, { isIso }: JsonOptions): string {
  const name = `of the type ${spellType(type)}`;
  if (type.kind !== 'TIMESTAMP' && type.kind !== 'TIMESTAMP_LTZ') return name;
  const example = `2026-01-05${isIso ? 'T' : ' '}10:00:00${type.kind === 'TIMESTAMP' ? '' : 'Z'}`;
  return `${name}, such as ${example}; 'json.timestamp-format.standard' chooses a space (SQL) or a T (ISO-8601), and only a TIMESTAMP_LTZ has a Z`;
}

function converterOf(type: DataType, options: JsonOptions): Convert {
  if (isText(type)) return readText;
  if (isNumeric(type)) return numberReader(type);
  switch (type.kind) {
    case 'BOOLEAN':
      return (json) => json === true || (typeof json === 'string' && json.trim().toLowerCase() === 'true');
    case 'DATE':
      return ofText((text) => (text.length === 10 ? parseSqlDate(text) : undefined));
    case 'TIME':
      return ofText((text) => {
        const time = parseSqlTime(text);
        return time && new Time(floorTo(time.ms, SECOND_MS));
      });
    case 'TIMESTAMP':
    case 'TIMESTAMP_LTZ':
      return ofText(timestampReader(type, options));
    case 'BYTES':
      return ofText((text) =>
        /^[\w+/\s-]*=*$/.test(text) ? Buffer.from(text, 'base64').toString('latin1') : undefined,
      );
    default:
      return structureReader(type, options);
  }
}

function ofText(parse: (text: string) => Value | undefined): Convert {
  return (json) => (typeof json === 'string' ? parse(json) : undefined);
}

function readText(json: Json, digits: Digits | undefined): string {
  if (typeof json === 'string') return json;
  if (typeof json === 'number') return numberText(json, digits);
  if (json === null || typeof json !== 'object' || !digits) return JSON.stringify(json);
  const inner = (item: Json): string => (typeof item === 'string' ? JSON.stringify(item) : readText(item, digits));
  if (Array.isArray(json)) return `[${json.map(inner)}]`;
  return `{${Object.entries(json).map(([name, item]) => `${JSON.stringify(name)}:${inner(item)}`)}}`;
}

function numberReader(type: DataType): Convert {
  const fitted = numberFitter(type);
  const parse = (text: string): SqlNumber | undefined => {
    if (isFloating(type)) return parseDouble(text);
    return type.kind === 'DECIMAL' || /^\s*[+-]?\d+\s*$/.test(text) ? parseExact(text) : undefined;
  };
  return (json, digits) => {
    if (typeof json === 'number' && digits === undefined) return fitted(json);
    const value = fromJson(json, digits);
    const number = typeof value === 'string' ? parse(value) : value;
    return number !== undefined && isNumber(number) ? fitted(number) : undefined;
  };
}

function timestampReader(
  { kind, precision }: TimestampType,
  { isIso }: JsonOptions,
): (text: string) => Time | undefined {
  const [separator, hasZone] = [isIso ? 'T' : ' ', kind === 'TIMESTAMP_LTZ'];
  return (text) => {
    if (text[10] !== separator || text.endsWith('Z') !== hasZone) return undefined;
    // ISO 8601 lets the seconds be left out.
    const instant = readPlainIso(text, UTC) ?? (isIso ? readPlainIso(text.replace(/Z?$/, ':00'), UTC) : undefined);
    return instant && new Time(instant.ms, precision > 3 ? instant.nanos : 0);
  };
}

function structureReader(type: DataType, options: JsonOptions): Convert {
  const packerOf = (inner: DataType): ((json: Json, digits: Digits | undefined) => Json) => {
    const read = fieldReaderOf(inner, options);
    return (json, digits) => pack(read(json, digits));
  };
  if (type.kind === 'ARRAY') {
    const read = packerOf(type.element);
    return (json, digits) => (Array.isArray(json) ? structure(json.map((item) => read(item, digits))) : undefined);
  }
  const ofObject =
    (membersOf: (json: Json, digits: Digits | undefined) => [string, Json][]): Convert =>
    (json, digits) =>
      isObject(json) ? structure(Object.fromEntries(membersOf(json, digits))) : undefined;
  if (type.kind === 'MAP') {
    const [readKey, read] = [packerOf(type.key), packerOf(type.value)];
    return ofObject((json, digits) =>
      Object.entries(json ?? {}).map(([name, item]) => [nameOfKey(readKey(name, digits)), read(item, digits)]),
    );
  }
  const fields =
    type.kind === 'ROW' ? type.fields.map(({ name, type: inner }) => ({ name, read: packerOf(inner) })) : [];
  return ofObject((json, digits) => fields.map(({ name, read }) => [name, read(valueAtPath(json, [name]), digits)]));
}
