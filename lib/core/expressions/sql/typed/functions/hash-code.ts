/** `HASH_CODE` is Java's `hashCode`, so that rows fall in the same buckets as they do on Flink. */

import { DAY_MS } from '../../../../time/duration.js';
import { abs } from '../../../../values/decimal.js';
import { type DataType, INT, isInteger, isText, isTimestamp, STRING } from '../../data-type.js';
import { argumentOf } from '../../functions/define.js';
import type { SqlNumber, Time } from '../../values.js';
import { choosing, strictly, type TypedTable, typeAt, wrongType } from '../define.js';
import { decimalText, toBigInt } from '../numbers.js';

function ofLong(value: bigint): number {
  return Number(BigInt.asIntN(32, value ^ (BigInt.asUintN(64, value) >> 32n)));
}

function combined(parts: Iterable<number>): number {
  let hash = 0;
  for (const part of parts) hash = (Math.imul(hash, 31) + part) | 0;
  return hash;
}

function ofText(text: string): number {
  return Math.abs(combined(text.split('').map((unit) => unit.charCodeAt(0)))) | 0;
}

function ofDecimal(value: SqlNumber, scale: number): number {
  const unscaled = BigInt(decimalText(value, scale).replace('.', ''));
  const words: number[] = [];
  for (let rest = abs(unscaled); rest > 0n; rest >>= 32n) words.unshift(Number(BigInt.asIntN(32, rest)));
  return combined([unscaled < 0n ? -combined(words) : combined(words), scale]);
}

function hasherOf(type: DataType): ((value: never) => number) | undefined {
  if (isText(type)) return ofText;
  if (isTimestamp(type)) return ({ ms, nanos }: Time) => combined([ofLong(BigInt(ms)), nanos]);
  switch (type.kind) {
    case 'BOOLEAN':
      return (value: boolean) => (value ? 1231 : 1237);
    case 'BIGINT':
      return (value: SqlNumber) => ofLong(toBigInt(value));
    case 'DOUBLE':
      return (value: number) => ofLong(new BigInt64Array(Float64Array.of(value).buffer)[0] ?? 0n);
    case 'FLOAT':
      return (value: number) => new Int32Array(Float32Array.of(value).buffer)[0] ?? 0;
    case 'DECIMAL':
      return (value: SqlNumber) => ofDecimal(value, type.scale);
    case 'DATE':
      return ({ ms }: Time) => ms / DAY_MS;
    default:
      return isInteger(type) ? Number : undefined;
  }
}

export const HASH_CODES: TypedTable = {
  hash_code: choosing(1, 1, (node) => {
    const type = typeAt(node, 0).kind === 'ANY' ? STRING : typeAt(node, 0);
    const hash = hasherOf(type);
    if (!hash) throw wrongType(argumentOf(node, 0), 'text, a number, a boolean, a date or a timestamp');
    return { type: INT, takes: [type], compile: strictly(() => hash) };
  }),
};
