import { RejectReason } from '../../../records/reject-reason.js';
import { MAX_KEPT_BYTES } from '../../checks.js';
import { escapeForOrder, SEPARATOR } from '../order.js';
import { orderWriterOf } from '../types.js';
import { plainText, toJsonText } from '../values.js';
import { argumentOf, type FunctionTable, strict, variadic } from './define.js';
import { refuseGrowth } from './text.js';

/** A cell takes one value from each row. These make one from an aggregate's several, and no query can name them. */
export const PAIRS: FunctionTable = {
  // For max_by and min_by. Where order texts tie the values decide, so the order of the rows never does.
  BY: strict(2, (settings, node) => {
    const writeOrder = orderWriterOf(argumentOf(node, 1), settings);
    return (value, by) => {
      const pair = writeOrder(by) + SEPARATOR + escapeForOrder(toJsonText(value));
      if (Buffer.byteLength(pair) <= MAX_KEPT_BYTES) return pair;
      throw new RejectReason(
        'too-large',
        `the two are longer than the ${MAX_KEPT_BYTES} bytes that max_by and min_by keep`,
      );
    };
  }),
  // For count(DISTINCT a, b).
  WITH: variadic(2, (operands) => (input) => {
    let tuple = '';
    for (const operand of operands) {
      const value = operand(input);
      if (value === null) return null;
      tuple += JSON.stringify(plainText(value));
      refuseGrowth(tuple.length, 0);
    }
    return tuple;
  }),
};
