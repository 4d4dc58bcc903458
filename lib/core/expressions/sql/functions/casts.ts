import { RejectReason } from '../../../records/reject-reason.js';
import { abs, ONE } from '../../../values/decimal.js';
import { round, toDecimal } from '../arithmetic.js';
import { SqlError } from '../errors.js';
import { isGrouped } from '../types.js';
import {
  isNumber,
  misfit,
  type NonNull,
  plainText,
  type SqlNumber,
  Structure,
  Time,
  type TimeSettings,
  toNumber,
  toText,
  toTime,
  type Value,
} from '../values.js';
import { argumentOf, type FunctionTable, keywordIn, type SqlFunction } from './define.js';
import { dateOf } from './times.js';

type Cast = (value: NonNull, settings: TimeSettings, sizes: readonly number[]) => Value;

const MAX_PRECISION = 38;

function asNumber(value: NonNull): SqlNumber {
  return typeof value === 'boolean' ? Number(value) : toNumber(value);
}

const CASTS: Readonly<Record<string, Cast>> = {
  BIGINT: (value) => round(asNumber(value), 0, 'truncate'),
  DOUBLE: asNumber,
  DECIMAL(value, _, [precision = 10, scale = 0]) {
    const rounded = round(asNumber(value), scale, 'nearest');
    if (abs(toDecimal(rounded)) < 10n ** BigInt(precision - scale) * ONE) return rounded;
    throw misfit(value, `a DECIMAL(${precision}, ${scale})`);
  },
  VARCHAR(value, settings, [length = Infinity]) {
    const text = value instanceof Structure ? plainText(value) : toText(value, settings);
    return text.length > length ? [...text].slice(0, length).join('') : text;
  },
  BOOLEAN(value) {
    if (isNumber(value)) return toDecimal(value) !== 0n;
    const word = plainText(value).trim();
    if (/^(t|true|y|yes|1)$/i.test(word)) return true;
    if (/^(f|false|n|no|0)$/i.test(word)) return false;
    throw misfit(value, 'true or false');
  },
  TIMESTAMP(value, settings, [places = 6]) {
    const { ms, nanos } = toTime(value, settings);
    const unitMs = 10 ** Math.max(0, 3 - places);
    return new Time(Math.floor(ms / unitMs) * unitMs, nanos - (nanos % 10 ** Math.max(0, 9 - places)));
  },
  DATE: (value, settings) => dateOf(toTime(value, settings), settings.zone),
};

/** The arguments are the value, the type's name, and its sizes. */
function cast(onMisfit: (error: RejectReason) => null): SqlFunction {
  return {
    arity: [2, 4],
    compile({ node, settings, compile }) {
      const convert = keywordIn(new Map(Object.entries(CASTS)), node, 1);
      const sizes = node.args.slice(2).map(({ text }) => Number(text));
      const [precision = 10, scale = 0] = sizes;
      if (convert === CASTS.DECIMAL && (precision > MAX_PRECISION || scale > precision))
        throw new SqlError(
          `give up to ${MAX_PRECISION} digits and no more places than digits, as in DECIMAL(10, 2)`,
          argumentOf(node, 1).at,
        );
      const read = compile(argumentOf(node, 0));
      // A grouped column holds true and false as text, and they still cast to 1 and 0.
      const mayBeBoolean = isGrouped(argumentOf(node, 0));
      return (input) => {
        const given = read(input);
        const value = mayBeBoolean && (given === 'true' || given === 'false') ? given === 'true' : given;
        try {
          return value === null ? null : convert(value, settings, sizes);
        } catch (error) {
          if (error instanceof RejectReason) return onMisfit(error);
          throw error;
        }
      };
    },
  };
}

export const CASTING: FunctionTable = {
  CAST: cast((error) => {
    throw error;
  }),
  TRY_CAST: cast(() => null),
};
