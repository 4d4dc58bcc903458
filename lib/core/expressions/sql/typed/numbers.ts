/** Fits numbers to their types, and reads and writes them as Java does. */

import type { RejectReason } from '../../../records/reject-reason.js';
import { abs, formatDecimal, isNumeric, ONE, parseDecimal } from '../../../values/decimal.js';
import { round, toDecimal } from '../arithmetic.js';
import { type DataType, type DecimalType, INTEGERS, spellType } from '../data-type.js';
import { misfit, type SqlNumber, WHOLE_DIGITS } from '../values.js';

/** The most that a `Decimal` holds. A type with more is padded with zeros. */
const MAX_PLACES = 18;

export function asDouble(value: SqlNumber): number {
  return typeof value === 'number' ? value : Number(formatDecimal(value));
}

/** A double where one is exact, as those are far quicker. */
export function narrowed(value: SqlNumber): SqlNumber {
  if (typeof value === 'number') return value;
  const text = formatDecimal(value);
  return text.length < 16 || String(Number(text)) === text ? Number(text) : value;
}

export function fromInteger(value: bigint): SqlNumber {
  return abs(value) <= Number.MAX_SAFE_INTEGER ? Number(value) : value * ONE;
}

export function toBigInt(value: SqlNumber): bigint {
  return typeof value === 'number' ? BigInt(Math.trunc(value)) : value / ONE;
}

function overflow(value: SqlNumber, type: DataType): RejectReason {
  return misfit(Number.isFinite(asDouble(value)) ? value : String(value), `within the range of ${spellType(type)}`);
}

/** Gives a number of the type, or throws. An integer loses its fraction, and a decimal is rounded. */
export function numberFitter(type: DataType): (value: SqlNumber) => SqlNumber {
  if (type.kind === 'DOUBLE') return asDouble;
  if (type.kind === 'FLOAT') return (value) => Math.fround(asDouble(value));
  return type.kind === 'DECIMAL' ? decimalFitter(type) : integerFitter(type);
}

function integerFitter(type: DataType): (value: SqlNumber) => SqlNumber {
  const bits = INTEGERS.get(type.kind)?.bits ?? 64;
  const limit = Math.min(2 ** (bits - 1), Number.MAX_SAFE_INTEGER);
  return (value) => {
    // Adding zero turns -0 into 0.
    if (typeof value === 'number' && value < limit && value >= -limit) return Math.trunc(value) + 0;
    if (typeof value === 'number' && !(Math.abs(value) < 1e19)) throw overflow(value, type);
    const whole = toBigInt(value);
    if (BigInt.asIntN(bits, whole) !== whole) throw overflow(value, type);
    return fromInteger(whole);
  };
}

function decimalFitter(type: DecimalType): (value: SqlNumber) => SqlNumber {
  const { precision, scale } = type;
  const limit = 10n ** BigInt(precision - scale) * ONE;
  const unit = 10 ** Math.min(scale, 6);
  const quickLimit = Math.min(10 ** (precision - scale), 1e9);
  return (value) => {
    if (typeof value === 'number') {
      if (Math.round(value * unit) / unit === value && Math.abs(value) < quickLimit) return value + 0;
      if (!(Math.abs(value) < 1e39)) throw overflow(value, type);
    }
    const rounded = toDecimal(round(toDecimal(value), scale, 'nearest'));
    if (abs(rounded) >= limit) throw overflow(value, type);
    return rounded;
  };
}

/** Undefined unless the text is a number in Java, where `1d` and `NaN` are. */
export function parseDouble(text: string): number | undefined {
  const trimmed = text.trim();
  if (/^[+-]?(NaN|Infinity)$/.test(trimmed)) return Number(trimmed);
  const digits = trimmed.replace(/[dDfF]$/, '');
  return isNumeric(digits) ? Number(digits) : undefined;
}

export function parseExact(text: string): SqlNumber | undefined {
  const trimmed = text.trim();
  if (trimmed.length < 16 && /^[+-]?\d+(\.\d+)?$/.test(trimmed)) return Number(trimmed);
  return parseDecimal(trimmed, WHOLE_DIGITS);
}

/** With all the places of its scale. */
export function decimalText(value: SqlNumber, scale: number): string {
  const [whole = '', fraction = ''] = formatDecimal(toDecimal(value)).split('.');
  return scale === 0 ? whole : `${whole}.${fraction.slice(0, MAX_PLACES).padEnd(scale, '0')}`;
}

/** Java gives a whole number a point, and an exponent below a thousandth and from ten million. */
export function doubleText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const isPlain = Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7;
  const [digits = '', exponent] = (isPlain ? String(value) : value.toExponential()).split('e');
  return (digits.includes('.') ? digits : `${digits}.0`) + (exponent ? `E${Number(exponent)}` : '');
}

/** The shortest decimal that stands for the same `FLOAT`. */
export function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9 && value !== 0; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return shorter;
  }
  return value === 0 ? value : Number(value.toPrecision(9));
}
