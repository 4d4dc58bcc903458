import { RejectReason } from '../../../../records/reject-reason.js';
import { abs, ONE } from '../../../../values/decimal.js';
import { add, multiply, type Rounding, remainder, round, subtract, toDecimal } from '../../arithmetic.js';
import {
  BIGINT,
  type DataType,
  decimal,
  INT,
  isFloating,
  isInteger,
  isInterval,
  isTemporal,
  MAX_PRECISION,
} from '../../data-type.js';
import { SqlError } from '../../errors.js';
import { argumentOf } from '../../functions/define.js';
import type { Node } from '../../tree.js';
import type { SqlNumber } from '../../values.js';
import { asDecimal, type DecimalOperator, decimalResult } from '../coercion.js';
import {
  choosing,
  numericAt,
  sharedType,
  strictly,
  type TypedFunction,
  type TypedTable,
  typeAt,
  type Variant,
} from '../define.js';
import { asDouble, fromInteger, numberFitter, toBigInt } from '../numbers.js';
import { roundedTime, shiftedTime } from './time-arithmetic.js';

type Exact = (a: SqlNumber, b: SqlNumber) => SqlNumber;

interface Operator {
  readonly digits: DecimalOperator;
  readonly ofDoubles: (a: number, b: number) => number;
  exact(type: DataType): Exact;
}

function nonZero(divisor: SqlNumber): SqlNumber {
  if (divisor === 0 || divisor === 0n)
    throw new RejectReason('bad-value', 'it divides by zero; use NULLIF(divisor, 0)');
  return divisor;
}

function integerQuotient(a: SqlNumber, b: SqlNumber): SqlNumber {
  nonZero(b);
  return typeof a === 'number' && typeof b === 'number' ? (a - (a % b)) / b : fromInteger(toBigInt(a) / toBigInt(b));
}

/** Rounds half away from zero, straight to the scale, as rounding twice could differ. */
function decimalQuotient(scale: number): Exact {
  const unit = 10n ** BigInt(18 - Math.min(scale, 18));
  return (a, b) => {
    const [dividend, divisor] = [toDecimal(a), toDecimal(nonZero(b))];
    const units = ((2n * abs(dividend) * ONE) / (abs(divisor) * unit) + 1n) / 2n;
    return (dividend < 0n === divisor < 0n ? units : -units) * unit;
  };
}

const OPERATORS = {
  '+': { digits: '+', ofDoubles: (a, b) => a + b, exact: () => add },
  '-': { digits: '+', ofDoubles: (a, b) => a - b, exact: () => subtract },
  '*': { digits: '*', ofDoubles: (a, b) => a * b, exact: () => multiply },
  '/': {
    digits: '/',
    ofDoubles: (a, b) => a / b,
    exact: (type) => (type.kind === 'DECIMAL' ? decimalQuotient(type.scale) : integerQuotient),
  },
  '%': { digits: '%', ofDoubles: (a, b) => a % b, exact: () => (a, b) => remainder(a, nonZero(b)) ?? 0 },
} satisfies Record<string, Operator>;

function numeric({ digits, ofDoubles, exact }: Operator, node: Node): Variant {
  const [left, right] = [numericAt(node, 0), numericAt(node, 1)];
  const shared = sharedType(node.args);
  if (shared.kind === 'DOUBLE') return { type: shared, takes: [shared, shared], compile: strictly(() => ofDoubles) };
  if (shared.kind === 'FLOAT')
    return {
      type: shared,
      takes: [shared, shared],
      compile: strictly(() => (a: number, b: number) => Math.fround(ofDoubles(a, b))),
    };

  const isWhole = asDecimal(left).scale + asDecimal(right).scale === 0;
  const ofOperands = shared.kind === 'DECIMAL' ? decimalResult(digits, left, right) : shared;
  const type = digits === '%' && isWhole ? right : ofOperands;
  const compute = exact(type);
  // A decimal's digits are chosen to hold every result, unless those would be too many.
  if (type.kind === 'DECIMAL' && type.precision < MAX_PRECISION) return { type, compile: strictly(() => compute) };
  const fitted = numberFitter(type);
  const quick = digits === '/' || digits === '%' || !isInteger(type) ? undefined : ofDoubles;
  const apply: Exact = (a, b) => {
    const result = quick && typeof a === 'number' && typeof b === 'number' ? quick(a, b) : undefined;
    return fitted(result !== undefined && Number.isSafeInteger(result) ? result : compute(a, b));
  };
  return { type, compile: strictly(() => apply) };
}

function additive(sign: 1 | -1): TypedFunction {
  return choosing(2, 2, (node) => {
    const types = [typeAt(node, 0), typeAt(node, 1)];
    if (types.some(isTemporal)) return shiftedTime(node, sign);
    const [first] = types;
    if (!first || !types.every(({ kind }) => isInterval(first) && kind === first.kind))
      return numeric(OPERATORS[sign > 0 ? '+' : '-'], node);
    return { type: first, compile: strictly(() => (a: number, b: number) => a + sign * b) };
  });
}

function product(node: Node): Variant {
  const type = [typeAt(node, 0), typeAt(node, 1)].find(isInterval);
  if (!type) return numeric(OPERATORS['*'], node);
  numericAt(node, type === typeAt(node, 0) ? 1 : 0);
  const fitted = numberFitter(BIGINT);
  return { type, compile: strictly(() => (a: SqlNumber, b: SqlNumber) => asDouble(fitted(asDouble(a) * asDouble(b)))) };
}

/** Its result has the type of its argument. */
function unary(compute: (value: SqlNumber) => SqlNumber): TypedFunction {
  return choosing(1, 1, (node) => {
    const type = isInterval(typeAt(node, 0)) ? typeAt(node, 0) : numericAt(node, 0);
    const fitted = numberFitter(type);
    return { type, compile: strictly(() => (value: SqlNumber) => fitted(compute(value))) };
  });
}

function toWhole(rounding: 'floor' | 'ceiling'): TypedFunction {
  return choosing(1, 2, (node) => {
    if (node.args.length === 2) return roundedTime(node, rounding);
    const given = numericAt(node, 0);
    const type = given.kind === 'DECIMAL' ? decimal(given.precision, 0) : given;
    if (isFloating(type)) return { type, compile: strictly(() => (rounding === 'floor' ? Math.floor : Math.ceil)) };
    return { type, compile: strictly(() => (value: SqlNumber) => round(value, 0, rounding)) };
  });
}

/** ROUND or TRUNCATE. A double is taken as the decimal that it prints as. */
function toPlaces(rounding: Rounding): TypedFunction {
  return choosing(1, 2, (node) => {
    const given = numericAt(node, 0);
    const type = given.kind === 'DECIMAL' ? roundedDecimal(node, given.precision, given.scale) : given;
    const fitted = numberFitter(type);
    const apply = (value: SqlNumber, places: number = 0): SqlNumber => {
      if (typeof value !== 'number' || !isFloating(type)) return fitted(round(value, places, rounding));
      if (!Number.isFinite(value)) throw new RejectReason('bad-value', `${value} cannot be rounded`);
      return Math.abs(value) < 1e40 && places < 18 ? fitted(round(toDecimal(value), places, rounding)) : value;
    };
    return { type, takes: [undefined, INT], compile: strictly(() => apply) };
  });
}

function roundedDecimal(node: Node, precision: number, scale: number): DataType {
  const given = node.args[1];
  const places = given?.kind === 'literal' ? Number(given.value) : 0;
  if (given && given.kind !== 'literal')
    throw new SqlError('the places decide the type of the decimal, so write them as a number', argumentOf(node, 1).at);
  if (places >= scale) return decimal(precision, scale);
  return decimal(Math.min(MAX_PRECISION, 1 + precision - scale + Math.max(places, 0)), Math.max(places, 0));
}

const REMAINDER = choosing(2, 2, (node) => numeric(OPERATORS['%'], node));

export const ARITHMETIC: TypedTable = {
  '+': additive(1),
  '-': additive(-1),
  '*': choosing(2, 2, product),
  '/': choosing(2, 2, (node) => numeric(OPERATORS['/'], node)),
  '%': REMAINDER,
  mod: REMAINDER,
  NEGATE: unary((value) => -value),
  abs: unary((value) => (value < 0 || Object.is(value, -0) ? -value : value)),
  sign: unary((value) => Math.sign(asDouble(value))),
  floor: toWhole('floor'),
  ceil: toWhole('ceiling'),
  round: toPlaces('nearest'),
  truncate: toPlaces('truncate'),
};
