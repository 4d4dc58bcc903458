/** Flink's rules for the type that several values share, and for that of a decimal result. */

import {
  ANY,
  arrayOf,
  type DataType,
  type DecimalType,
  DOUBLE,
  decimal,
  INTEGERS,
  isFloating,
  isInteger,
  isNumeric,
  isText,
  isTimestamp,
  MAX_PRECISION,
  NULL,
  type RowType,
  rowOf,
  type TimestampType,
} from '../data-type.js';

/** A result that has too many digits gives up places, down to this many. */
const KEPT_PLACES = 6;

/** Undefined if there is none. */
export function commonType(types: readonly DataType[]): DataType | undefined {
  return types.reduce<DataType | undefined>((common, type) => common && commonOf(common, type), NULL);
}

function commonOf(a: DataType, b: DataType): DataType | undefined {
  if (a.kind === 'NULL' || b.kind === 'NULL') return a.kind === 'NULL' ? b : a;
  if (a.kind === 'ANY' || b.kind === 'ANY') return ANY;
  if (isNumeric(a) && isNumeric(b)) return commonNumber(a, b);
  if (isText(a) && isText(b))
    return a.kind === b.kind && a.length === b.length ? a : { kind: 'VARCHAR', length: Math.max(a.length, b.length) };
  return isTimestamp(a) && isTimestamp(b) ? commonTime(a, b) : commonOfOneKind(a, b);
}

function commonTime(a: TimestampType, b: TimestampType): DataType {
  return { kind: a.kind === b.kind ? a.kind : 'TIMESTAMP_LTZ', precision: Math.max(a.precision, b.precision) };
}

function commonOfOneKind(a: DataType, b: DataType): DataType | undefined {
  if (a.kind === 'ARRAY' && b.kind === 'ARRAY') {
    const element = commonOf(a.element, b.element);
    return element && arrayOf(element);
  }
  if (a.kind === 'MAP' && b.kind === 'MAP') {
    const [key, value] = [commonOf(a.key, b.key), commonOf(a.value, b.value)];
    return key && value && { kind: 'MAP', key, value };
  }
  if (a.kind === 'ROW' && b.kind === 'ROW') return commonRow(a, b);
  return a.kind === b.kind ? a : undefined;
}

function commonRow(a: RowType, b: RowType): DataType | undefined {
  if (a.fields.length !== b.fields.length) return undefined;
  const types = a.fields.flatMap(({ type }, index) => commonOf(type, b.fields[index]?.type ?? NULL) ?? []);
  const names = a.fields.map(({ name }) => name);
  return types.length === names.length ? rowOf(types, names) : undefined;
}

function commonNumber(a: DataType, b: DataType): DataType {
  if (isFloating(a) || isFloating(b))
    return [a, b].some(({ kind }) => kind === 'DOUBLE' || kind === 'DECIMAL') ? DOUBLE : { kind: 'FLOAT' };
  const [left, right] = [asDecimal(a), asDecimal(b)];
  if (isInteger(a) && isInteger(b)) return left.precision >= right.precision ? a : b;
  const whole = Math.max(wholeDigits(left), wholeDigits(right));
  const scale = Math.min(Math.max(left.scale, right.scale), MAX_PRECISION - whole);
  return decimal(whole + scale, scale);
}

/** For a decimal or an integer. */
export function asDecimal(type: DataType): DecimalType {
  return type.kind === 'DECIMAL' ? type : decimal(INTEGERS.get(type.kind)?.digits ?? 1, 0);
}

function wholeDigits({ precision, scale }: DecimalType): number {
  return precision - scale;
}

/** By operator, the digits before the point and after it that an exact result may need. */
const DIGITS = {
  '+': (a, b) => [Math.max(wholeDigits(a), wholeDigits(b)) + 1, Math.max(a.scale, b.scale)],
  '*': (a, b) => [wholeDigits(a) + wholeDigits(b) + 1, a.scale + b.scale],
  '/': (a, b) => [wholeDigits(a) + b.scale, Math.max(KEPT_PLACES, a.scale + b.precision + 1)],
  '%': (a, b) => [Math.min(wholeDigits(a), wholeDigits(b)), Math.max(a.scale, b.scale)],
} satisfies Record<string, (a: DecimalType, b: DecimalType) => [number, number]>;

export type DecimalOperator = keyof typeof DIGITS;

export function decimalResult(operator: DecimalOperator, a: DataType, b: DataType): DecimalType {
  const [whole, scale] = DIGITS[operator](asDecimal(a), asDecimal(b));
  if (whole + scale <= MAX_PRECISION) return decimal(whole + scale, scale);
  return decimal(MAX_PRECISION, Math.max(MAX_PRECISION - whole, Math.min(scale, KEPT_PLACES)));
}
