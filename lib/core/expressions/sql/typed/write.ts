/** The two ways in which Flink writes a value: as text in a cast, and as JSON in a sink. */

import { UTC, type Zone } from '../../../time/zone.js';
import { type Json, valueAtPath } from '../../../values/json.js';
import { type DataType, isFloating, isStructured, isTemporal, isTimestamp } from '../data-type.js';
import { type NonNull, plainText, type SqlNumber, type Time, toJsonText, type Value } from '../values.js';
import { decimalText, doubleText, shortestFloat } from './numbers.js';
import { elementsIn, entriesIn, membersIn, unpacker } from './packed.js';
import { timestampText, zoneOf } from './times.js';

export type Writer = (value: Value) => string;

/** How structures are written. */
export interface Notation {
  readonly nullText: string;
  readonly separator: string;
  readonly rowBrackets: string;
  scalar(type: DataType): (value: NonNull) => string;
  field(name: string, value: string): string;
  entry(key: string, value: string): string;
}

export function textWriterOf(type: DataType, zone: Zone): Writer {
  return writerOf(type, {
    nullText: 'NULL',
    separator: ', ',
    rowBrackets: '()',
    scalar: (scalar) => scalarText(scalar, zone),
    field: (_, value) => value,
    entry: (key, value) => `${key}=${value}`,
  });
}

export function jsonWriterOf(type: DataType, isIso: boolean): Writer {
  return writerOf(
    type,
    jsonNotation((scalar) => scalarJson(scalar, isIso)),
  );
}

export function jsonNotation(scalar: Notation['scalar']): Notation {
  const member = (name: string, value: string): string => `${JSON.stringify(name)}:${value}`;
  return { nullText: 'null', separator: ',', rowBrackets: '{}', scalar, field: member, entry: member };
}

export function writerOf(type: DataType, notation: Notation): Writer {
  const write = isStructured(type) ? structureWriter(type, notation) : notation.scalar(type);
  return (value) => (value === null ? notation.nullText : write(value));
}

function structureWriter(type: DataType, notation: Notation): (value: NonNull) => string {
  const { separator, rowBrackets, field, entry } = notation;
  const ofPacked = (inner: DataType): ((json: Json) => string) => {
    const [unpack, write] = [unpacker(inner), writerOf(inner, notation)];
    return (json) => write(unpack(json));
  };
  if (type.kind === 'ARRAY') {
    const write = ofPacked(type.element);
    return (array) => `[${elementsIn(array).map(write).join(separator)}]`;
  }
  if (type.kind === 'MAP') {
    const [unpackKey, writeKey, write] = [unpacker(type.key), textWriterOf(type.key, UTC), ofPacked(type.value)];
    const writeEntry = ([key, item]: [string, Json]): string => entry(writeKey(unpackKey(key)), write(item));
    return (map) => `{${entriesIn(map).map(writeEntry).join(separator)}}`;
  }
  const fields =
    type.kind === 'ROW' ? type.fields.map(({ name, type: inner }) => ({ name, write: ofPacked(inner) })) : [];
  return (row) => {
    const texts = fields.map(({ name, write }) => field(name, write(valueAtPath(membersIn(row), [name]))));
    return rowBrackets.charAt(0) + texts.join(separator) + rowBrackets.charAt(1);
  };
}

function scalarText(type: DataType, jobZone: Zone): (value: NonNull) => string {
  if (isTimestamp(type)) {
    const zone = zoneOf(type, jobZone);
    return (value) => timestampText(zone.toWall((value as Time).ms), (value as Time).nanos, type.precision);
  }
  switch (type.kind) {
    case 'BOOLEAN':
      return (value) => (value ? 'TRUE' : 'FALSE');
    case 'DECIMAL':
      return (value) => decimalText(value as SqlNumber, type.scale);
    case 'DOUBLE':
      return (value) => doubleText(value as number);
    case 'FLOAT':
      return (value) => doubleText(shortestFloat(value as number));
    case 'TIME':
      return (value) => timestampText((value as Time).ms, 0, 0).slice(11);
    case 'BYTES':
      return (value) => Buffer.from(value as string, 'latin1').toString();
    default:
      return plainText;
  }
}

export function scalarJson(type: DataType, isIso: boolean): (value: NonNull) => string {
  const text = isTimestamp(type)
    ? (value: NonNull) => timestampText((value as Time).ms, (value as Time).nanos)
    : scalarText(type, UTC);
  if (isTemporal(type)) {
    const [separator, zone] = [isIso ? 'T' : ' ', type.kind === 'TIMESTAMP_LTZ' ? 'Z' : ''];
    return (value) => `"${text(value).replace(' ', separator)}${zone}"`;
  }
  if (isFloating(type)) return (value) => (Number.isFinite(value) ? text(value) : `"${value}"`);
  if (type.kind === 'BYTES') return (value) => `"${Buffer.from(value as string, 'latin1').toString('base64')}"`;
  return type.kind === 'DECIMAL' ? text : toJsonText;
}
