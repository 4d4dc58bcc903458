import { type NativeAttributeValue, NumberValue } from '@aws-sdk/lib-dynamodb';
import type { KeyAttribute } from '../../core/properties/output-columns.js';
import { plainTextOf } from '../../core/results/flat-row.js';
import { quote } from '../../core/support/text.js';
import { canonicalNumber, isNumeric } from '../../core/values/decimal.js';
import { type Digits, type Json, numberText, parseJson } from '../../core/values/json.js';
import type { Refusal } from '../aws/send-batches.js';

/** DynamoDB's limits. */
const MOST_DIGITS = 38;
const MOST_DEPTH = 30;

/** A column's value for the document client. One that DynamoDB would refuse or change is kept whole, as its JSON text. */
export function attributeOf(json: string): NativeAttributeValue {
  const { value, digits } = parseJson(json);
  return fits(value, digits, 0) ? nativeOf(value, digits) : json;
}

/** A grouped column is text even if it holds numbers, so a key takes the type that the table gives it. */
export function keyAttributeOf(json: string, { name, type }: KeyAttribute): { value: NativeAttributeValue } | Refusal {
  const text = plainTextOf(json);
  const refusal = (what: string): Refusal => ({ kind: 'bad-key', reason: `the key ${name} ${what}` });
  if (json === 'null' || text === '') return refusal(`is ${text || 'empty'}; give it a value with COALESCE or NULLIF`);
  if (type === 'S') return text.isWellFormed() ? { value: text } : refusal('holds half of a character');
  // 7 and 007 are two keys of a job, and must not become one.
  const isNumber = isNumeric(text) && canonicalNumber(text) === text && isStorable(text);
  return isNumber ? { value: NumberValue.from(text) } : refusal(`is a number in the table, and ${quote(text)} here`);
}

function isStorable(number: string): boolean {
  const [mantissa = ''] = number.split('e');
  const size = Math.abs(Number(number));
  const isInRange = number === '0' || (size >= 1e-129 && size < 1e125);
  return isInRange && mantissa.replace(/[-.]/g, '').replace(/^0+|0+$/g, '').length <= MOST_DIGITS;
}

function fits(value: Json, digits: Digits | undefined, depth: number): boolean {
  if (typeof value === 'number') return isStorable(numberText(value, digits));
  if (typeof value === 'string') return value.isWellFormed();
  if (typeof value !== 'object' || value === null) return true;
  // The SDK would lose a member with that name.
  const isName = (name: string): boolean => name !== '' && name !== '__proto__' && name.isWellFormed();
  return (
    depth < MOST_DEPTH && Object.entries(value).every(([name, each]) => isName(name) && fits(each, digits, depth + 1))
  );
}

function nativeOf(value: Json, digits: Digits | undefined): NativeAttributeValue {
  if (typeof value === 'number') return NumberValue.from(numberText(value, digits));
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((each) => nativeOf(each, digits));
  // The SDK would not know a plain object that has a member named `constructor`.
  return new Map(Object.entries(value).map(([name, each]) => [name, nativeOf(each, digits)]));
}
