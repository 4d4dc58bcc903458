import { isObject, type Json, valueAtPath } from '../../../values/json.js';
import { toDecimal } from '../arithmetic.js';
import {
  type DataType,
  isFloating,
  isInteger,
  isNumeric,
  isStructured,
  isTemporal,
  isText,
  isTimestamp,
  type RowType,
  spellType,
  TIMESTAMP_LTZ,
} from '../data-type.js';
import { dateOf } from '../functions/times.js';
import {
  misfit,
  type NonNull,
  type SqlNumber,
  Structure,
  Time,
  type TimeSettings,
  toBoolean,
  toNumber,
  toText,
  toTime,
  type Value,
} from '../values.js';
import { numberFitter, parseDouble, parseExact } from './numbers.js';
import { elementsIn, entriesIn, membersIn, nameOfKey, pack, structure, unpacker } from './packed.js';
import { dateAt, parseSqlDate, parseSqlTime, parseSqlTimestamp, timeOfDayAt, truncated, zoneOf } from './times.js';
import { textWriterOf } from './write.js';

/** It throws for a value that the new type cannot hold. */
export type Cast = (value: NonNull) => Value;

export const UNCHANGED: Cast = (value) => value;

/** Undefined if Flink has no such cast. */
export function castOf(from: DataType, to: DataType, settings: TimeSettings): Cast | undefined {
  if (from.kind === 'NULL' || spellType(from) === spellType(to)) return UNCHANGED;
  if (from.kind === 'ANY') return fromUntyped(to, settings);
  if (to.kind === 'ANY') return toUntyped(from, settings);
  if (isText(to)) return toTextOf(from, to, settings);
  if (isText(from)) return fromText(to, settings);
  if (isNumeric(to)) return toNumberOf(from, to);
  if (to.kind === 'BOOLEAN' && isInteger(from)) return (value) => toDecimal(value as SqlNumber) !== 0n;
  return isTemporal(from) && isTemporal(to) ? betweenTimes(from, to, settings) : betweenStructures(from, to, settings);
}

function toTextOf(from: DataType, to: DataType & { length: number }, { zone }: TimeSettings): Cast {
  const write = textWriterOf(from, zone);
  const { kind, length } = to;
  if (length === Infinity || (isText(from) && kind === 'VARCHAR' && from.length <= length))
    return isText(from) ? UNCHANGED : write;
  return (value) => {
    const characters = [...write(value)].slice(0, length);
    return characters.join('') + (kind === 'CHAR' ? ' '.repeat(length - characters.length) : '');
  };
}

function toNumberOf(from: DataType, to: DataType): Cast | undefined {
  const fitted = numberFitter(to);
  if (from.kind === 'BOOLEAN') return (value) => fitted(Number(value));
  if (!isNumeric(from)) return undefined;
  const isWidened = from.kind === 'INT' && ['BIGINT', 'DOUBLE'].includes(to.kind);
  return isWidened ? UNCHANGED : (fitted as Cast);
}

function fromText(to: DataType, settings: TimeSettings): Cast | undefined {
  const parse = textParserOf(to, settings);
  if (!parse) return undefined;
  return (text) => {
    const value = parse(text as string);
    if (value === undefined) throw misfit(text, `of the type ${spellType(to)}`);
    return value;
  };
}

function textParserOf(to: DataType, settings: TimeSettings): ((text: string) => Value | undefined) | undefined {
  if (isNumeric(to)) {
    const [fitted, parse] = [numberFitter(to), numberParserOf(to)];
    return (text) => {
      const number = parse(text);
      return number === undefined ? undefined : fitted(number);
    };
  }
  if (isTimestamp(to)) {
    const convert = betweenTimes({ kind: 'TIMESTAMP', precision: 9 }, to, settings);
    return (text) => {
      const time = parseSqlTimestamp(text);
      return time && convert?.(time);
    };
  }
  const parsers: Partial<Record<DataType['kind'], (text: string) => Value | undefined>> = {
    BOOLEAN: (text) => (/^(t|true|y|yes|1|f|false|n|no|0)$/i.test(text) ? /^[ty1]/i.test(text) : undefined),
    DATE: parseSqlDate,
    TIME: parseSqlTime,
    BYTES: (text) => Buffer.from(text).toString('latin1'),
  };
  return parsers[to.kind];
}

function numberParserOf(to: DataType): (text: string) => SqlNumber | undefined {
  if (isFloating(to)) return parseDouble;
  return isInteger(to) ? (text) => (/e/i.test(text) ? undefined : parseExact(text)) : parseExact;
}

function betweenTimes(from: DataType, to: DataType, { zone }: TimeSettings): Cast | undefined {
  if (!isTimestamp(from) && !isTimestamp(to)) return undefined;
  const [fromZone, toZone] = [zoneOf(from, zone), zoneOf(to, zone)];
  const wallOf = (value: NonNull): number => fromZone.toWall((value as Time).ms);
  if (to.kind === 'DATE') return (value) => dateAt(wallOf(value));
  if (!isTimestamp(to)) return (value) => timeOfDayAt(wallOf(value));
  // As in Flink, a value that has more places than its own type says keeps them, unless the new type has fewer.
  const precision = isTimestamp(from) && from.precision <= to.precision ? 9 : to.precision;
  if (from.kind === to.kind) return (value) => truncated(value as Time, precision);
  return (value) => truncated(new Time(toZone.toInstant(wallOf(value)), (value as Time).nanos), precision);
}

function betweenStructures(from: DataType, to: DataType, settings: TimeSettings): Cast | undefined {
  if (from.kind === 'ARRAY' && to.kind === 'ARRAY') {
    const convert = packedCastOf(from.element, to.element, settings);
    return convert && ((array) => structure(elementsIn(array).map(convert)));
  }
  if (from.kind === 'ROW' && to.kind === 'ROW') return betweenRows(from, to, settings);
  if (from.kind !== 'MAP' || to.kind !== 'MAP') return undefined;
  const [ofKey, ofValue] = [packedCastOf(from.key, to.key, settings), packedCastOf(from.value, to.value, settings)];
  if (!ofKey || !ofValue) return undefined;
  return (map) =>
    structure(Object.fromEntries(entriesIn(map).map(([key, item]) => [nameOfKey(ofKey(key)), ofValue(item)])));
}

/** Fields go by position. */
function betweenRows(from: RowType, to: RowType, settings: TimeSettings): Cast | undefined {
  const fields = to.fields.flatMap(({ name, type }, index) => {
    const source = from.fields[index];
    const convert = source && packedCastOf(source.type, type, settings);
    return convert ? [{ name, convert, path: [source.name] }] : [];
  });
  if (fields.length !== to.fields.length || fields.length !== from.fields.length) return undefined;
  return (row) =>
    structure(
      Object.fromEntries(fields.map(({ name, convert, path }) => [name, convert(valueAtPath(membersIn(row), path))])),
    );
}

function packedCastOf(from: DataType, to: DataType, settings: TimeSettings): ((json: Json) => Json) | undefined {
  const [unpack, cast] = [unpacker(from), castOf(from, to, settings)];
  if (!cast) return undefined;
  return (json) => {
    const value = unpack(json);
    return value === null ? null : pack(cast(value));
  };
}

/** With no declared table, an argument is read by the rules that all of that query's functions have. */
function fromUntyped(to: DataType, settings: TimeSettings): Cast | undefined {
  if (isText(to) || to.kind === 'BYTES') return (value) => toText(value, settings);
  if (to.kind === 'BOOLEAN') return toBoolean;
  if (isNumeric(to)) {
    const fitted = numberFitter(to);
    return (value) => fitted(toNumber(value));
  }
  if (isTemporal(to)) {
    const convert = betweenTimes(TIMESTAMP_LTZ, to, settings);
    return (value) => convert?.(toTime(value, settings)) ?? null;
  }
  if (!isStructured(to)) return undefined;
  const [fits, wanted] = to.kind === 'ARRAY' ? [Array.isArray, 'an array'] : [isObject, 'an object'];
  return (value) => {
    if (value instanceof Structure && fits(value.json)) return structure(pack(value) as Structure['json']);
    throw misfit(value, wanted);
  };
}

/** And there a time is an instant, and a number is finite. */
function toUntyped(from: DataType, { zone }: TimeSettings): Cast {
  if (isFloating(from)) return (value) => (Number.isFinite(value) ? Number((value as number).toPrecision(15)) : null);
  if (from.kind !== 'DATE' && from.kind !== 'TIMESTAMP') return UNCHANGED;
  return (value) => {
    const instant = new Time(zone.toInstant((value as Time).ms), (value as Time).nanos);
    return from.kind === 'DATE' ? dateOf(instant, zone) : instant;
  };
}
