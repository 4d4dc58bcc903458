import { range } from '../../support/iterate.js';

/** Flink's types. `ANY` is that of an expression with no declared table, where each value carries its own. */
export type DataType =
  | { readonly kind: 'ANY' | 'NULL' | 'BOOLEAN' | IntegerKind | 'FLOAT' | 'DOUBLE' | 'DATE' | 'TIME' | 'BYTES' }
  /** As a value, a count of months or of milliseconds. */
  | { readonly kind: 'INTERVAL MONTH' | 'INTERVAL SECOND' }
  | DecimalType
  | { readonly kind: 'CHAR' | 'VARCHAR'; readonly length: number }
  | TimestampType
  | ArrayType
  | MapType
  | RowType;

type IntegerKind = 'TINYINT' | 'SMALLINT' | 'INT' | 'BIGINT';

export interface DecimalType {
  readonly kind: 'DECIMAL';
  readonly precision: number;
  readonly scale: number;
}

/** A `TIMESTAMP` is a wall clock, held as if it were UTC. A `TIMESTAMP_LTZ` is an instant. */
export interface TimestampType {
  readonly kind: 'TIMESTAMP' | 'TIMESTAMP_LTZ';
  readonly precision: number;
}

export interface ArrayType {
  readonly kind: 'ARRAY';
  readonly element: DataType;
}

export interface MapType {
  readonly kind: 'MAP';
  readonly key: DataType;
  readonly value: DataType;
}

export interface RowType {
  readonly kind: 'ROW';
  readonly fields: readonly { readonly name: string; readonly type: DataType }[];
}

/** A type, and what its values are in JavaScript. */
export type Holding<T> = DataType & { readonly holds?: T };

export const ANY: DataType = { kind: 'ANY' };
export const NULL: DataType = { kind: 'NULL' };
export const BOOLEAN: Holding<boolean> = { kind: 'BOOLEAN' };
export const INT: Holding<number> = { kind: 'INT' };
export const BIGINT: Holding<number | bigint> = { kind: 'BIGINT' };
export const DOUBLE: Holding<number> = { kind: 'DOUBLE' };
export const STRING: Holding<string> = { kind: 'VARCHAR', length: Infinity };
/** Held as text with a character for each byte. */
export const BYTES: Holding<string> = { kind: 'BYTES' };
export const DATE: DataType = { kind: 'DATE' };
export const TIMESTAMP: TimestampType = { kind: 'TIMESTAMP', precision: 3 };
export const TIMESTAMP_LTZ: TimestampType = { kind: 'TIMESTAMP_LTZ', precision: 3 };

export const MAX_PRECISION = 38;

/** From the narrowest, with the bits and the decimal digits of each. */
export const INTEGERS: ReadonlyMap<string, { readonly bits: number; readonly digits: number }> = new Map([
  ['TINYINT', { bits: 8, digits: 3 }],
  ['SMALLINT', { bits: 16, digits: 5 }],
  ['INT', { bits: 32, digits: 10 }],
  ['BIGINT', { bits: 64, digits: 19 }],
]);

export function decimal(precision: number, scale: number): DecimalType {
  return { kind: 'DECIMAL', precision, scale };
}

export function arrayOf(element: DataType): ArrayType {
  return { kind: 'ARRAY', element };
}

export function rowOf(
  types: readonly DataType[],
  names: readonly string[] = range(types.length).map(defaultName),
): RowType {
  return { kind: 'ROW', fields: types.map((type, index) => ({ name: names[index] ?? '', type })) };
}

function defaultName(index: number): string {
  return `EXPR$${index}`;
}

export function isInteger({ kind }: DataType): boolean {
  return INTEGERS.has(kind);
}

export function isFloating({ kind }: DataType): boolean {
  return kind === 'FLOAT' || kind === 'DOUBLE';
}

export function isNumeric(type: DataType): boolean {
  return isInteger(type) || isFloating(type) || type.kind === 'DECIMAL';
}

export function isText(type: DataType): type is Extract<DataType, { length: number }> {
  return type.kind === 'CHAR' || type.kind === 'VARCHAR';
}

export function isTimestamp(type: DataType): type is TimestampType {
  return type.kind === 'TIMESTAMP' || type.kind === 'TIMESTAMP_LTZ';
}

export function isTemporal(type: DataType): boolean {
  return isTimestamp(type) || type.kind === 'DATE' || type.kind === 'TIME';
}

export function isInterval({ kind }: DataType): boolean {
  return kind === 'INTERVAL MONTH' || kind === 'INTERVAL SECOND';
}

export function isStructured(type: DataType): type is ArrayType | MapType | RowType {
  return type.kind === 'ARRAY' || type.kind === 'MAP' || type.kind === 'ROW';
}

/** As Flink writes it. It is part of the canonical text of a cast, so it can never change. */
export function spellType(type: DataType): string {
  switch (type.kind) {
    case 'DECIMAL':
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case 'CHAR':
    case 'VARCHAR':
      return type.length === Infinity ? 'STRING' : `${type.kind}(${type.length})`;
    case 'TIMESTAMP':
    case 'TIMESTAMP_LTZ':
      return `${type.kind}(${type.precision})`;
    case 'ARRAY':
      return `ARRAY<${spellType(type.element)}>`;
    case 'MAP':
      return `MAP<${spellType(type.key)}, ${spellType(type.value)}>`;
    case 'ROW':
      return `ROW<${type.fields.map(({ name, type: inner }) => `\`${name}\` ${spellType(inner)}`).join(', ')}>`;
    default:
      return type.kind;
  }
}

/** The same for types that give a record's field the same value, so that widening a column is no change to a job. */
export function spellFamily(type: DataType): string {
  if (isInteger(type)) return 'INTEGER';
  if (isText(type)) return 'STRING';
  if (type.kind === 'DECIMAL') return `DECIMAL(${type.scale})`;
  return type.kind === 'ARRAY' ? `ARRAY<${spellFamily(type.element)}>` : spellType(type);
}
