import { RejectReason } from '../../records/reject-reason.js';
import { abs, type Decimal, isShort, ONE } from '../../values/decimal.js';
import { keptJson, MAX_ORDER_TEXT_BYTES } from '../checks.js';
import type { OperandType, OperandValues } from '../expression.js';
import { toDecimal } from './arithmetic.js';
import { misfit, type NonNull, plainText, Structure, toJsonText, toNumber } from './values.js';

/** With 18 places, a value below this fits DynamoDB's 38 digits. */
const STORABLE: Decimal = 10n ** 20n * ONE;

/** Turns a value into what an aggregate takes. Unlike in JMESPath, empty text is a value. */
export const OPERANDS: { [T in Exclude<OperandType, 'sortable'>]: (value: NonNull) => OperandValues[T] } = {
  presence: () => true,
  decimal(value) {
    const number = toNumber(value);
    if (typeof number === 'number' && isShort(number)) return number;
    const decimal = toDecimal(number);
    if (abs(decimal) >= STORABLE) throw misfit(value, 'between -1e20 and 1e20');
    return decimal;
  },
  // The same text as in a key, so that count(DISTINCT x) counts the groups of GROUP BY x.
  identity: plainText,
  json: (value) => keptJson(toJsonText(value), 'the value'),
};

/** For `min` and `max`. `writeOrder` gives a value's order text, and `isTime` says whether a number stands for a time. */
export function sortableOperand(
  writeOrder: (value: NonNull) => string,
  isTime: boolean,
): (value: NonNull) => OperandValues['sortable'] {
  return (value) => {
    if (typeof value === 'number' && !isTime && isShort(value)) return value;
    if (value instanceof Structure) throw misfit(value, 'a single value');
    const key = writeOrder(value);
    if (Buffer.byteLength(key) <= MAX_ORDER_TEXT_BYTES) return key;
    throw new RejectReason(
      'too-large',
      `the value is longer than the ${MAX_ORDER_TEXT_BYTES} bytes that min and max keep`,
    );
  };
}
