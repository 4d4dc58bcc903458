import { RejectReason } from '../../records/reject-reason.js';
import type { Row } from '../../records/row.js';
import { quote } from '../../support/text.js';
import { canonicalNumber, type Decimal, decimalOf, isNumeric, isShort, parseDecimal } from '../../values/decimal.js';
import { isObject, type Json, numberText, stringifyJson } from '../../values/json.js';
import { keptJson } from '../checks.js';
import type { OperandType, OperandValues } from '../expression.js';
import { sortableOperand } from '../sql/operands.js';
import { orderTextOf } from '../sql/order.js';
import { fromJson } from '../sql/values.js';

/** Turns what JMESPath gives into conditions, keys and operands. Each throws `RejectReason` for what it cannot use. */

const QUOTED_NUMBER = /^-?(?:0|[1-9]\d*)\.\d+$/;

export const OPERANDS: { [T in OperandType]: (value: Json, row: Row, text: string) => OperandValues[T] | null } = {
  presence: () => true,
  decimal: decimalOperand,
  identity(value, row) {
    if (typeof value !== 'string') return stringifyJson(value, row.digits);
    return QUOTED_NUMBER.test(value) ? canonicalNumber(value) : value;
  },
  json: (value, row, text) => keptJson(stringifyJson(value, row.digits), text),
  sortable: (value, row) => sortableOperand(orderTextOf, false)(fromJson(value, row.digits) ?? ''),
};

function decimalOperand(value: Json, row: Row, text: string): Decimal | number | null {
  if (typeof value === 'number') {
    if (!row.digits && isShort(value)) return value;
    const written = row.digits?.get(value);
    return (written === undefined ? decimalOf(value) : parseDecimal(written)) ?? outOfRange(written ?? value, text);
  }
  const written = typeof value === 'string' ? value.trim() : undefined;
  if (written === '') return null;
  if (written !== undefined && isNumeric(written)) return parseDecimal(written) ?? outOfRange(written, text);
  throw new RejectReason('bad-value', `${text} is ${quote(value)}, not a number`);
}

function outOfRange(value: string | number, text: string): never {
  throw new RejectReason('bad-value', `${text} is ${quote(value)}; numbers must be between -1e20 and 1e20`);
}

export function keyPart(value: Json, row: Row, text: string): string | null {
  if (typeof value === 'string' || value === null) return value;
  if (typeof value === 'number') return numberText(value, row.digits);
  if (typeof value === 'boolean') return String(value);
  throw new RejectReason('bad-key', `the key ${text} is ${quote(value)}, not text or a number`);
}

/** JMESPath's truth: 0 is true, and empty text, arrays and objects are not. */
export function isTrue(value: Json): boolean {
  if (Array.isArray(value)) return value.length > 0;
  return isObject(value) ? Object.keys(value).length > 0 : value !== null && value !== false && value !== '';
}
