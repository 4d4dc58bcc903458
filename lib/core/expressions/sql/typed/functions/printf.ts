/** `PRINTF` is Java's `String.format`. Where that would throw, as for `%d` of a double, the result is null. */

import { UTC } from '../../../../time/zone.js';
import { round, toDecimal } from '../../arithmetic.js';
import { type DataType, DOUBLE, INTEGERS, isFloating, isInteger, STRING } from '../../data-type.js';
import { SqlError } from '../../errors.js';
import { argumentOf, constantText } from '../../functions/define.js';
import { refuseGrowth } from '../../functions/text.js';
import { typeOf } from '../../nodes.js';
import type { NonNull, SqlNumber, Value } from '../../values.js';
import { choosing, leniently, type TypedTable } from '../define.js';
import { decimalText, toBigInt } from '../numbers.js';
import { textWriterOf } from '../write.js';

const SPECIFIER = /%(?:(\d{1,3})\$)?([-+ 0,]{0,5})(\d{1,4})?(?:\.(\d{1,2}))?([sSdxXofeEbn%])|(%)|[^%]+/g;

interface Specifier {
  readonly flags: string;
  readonly width: number;
  readonly places: number | undefined;
  readonly conversion: string;
}

/** Undefined if the conversion does not take the type. */
function converted({ places, conversion }: Specifier, value: NonNull, type: DataType): string | undefined {
  if (conversion === 's')
    return (typeof value === 'boolean' ? String(value) : textWriterOf(type, UTC)(value)).slice(0, places);
  if ('dxo'.includes(conversion)) {
    if (!isInteger(type)) return undefined;
    const whole = toBigInt(value as SqlNumber);
    const bits = INTEGERS.get(type.kind)?.bits ?? 64;
    return conversion === 'd' ? String(whole) : BigInt.asUintN(bits, whole).toString(conversion === 'x' ? 16 : 8);
  }
  return isFloating(type) && typeof value === 'number' ? ofDouble(value, conversion, places ?? 6) : undefined;
}

/** Java rounds the decimal that a double prints as, where `toFixed` goes by its bits. */
function ofDouble(value: number, conversion: string, places: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (conversion === 'e') return value.toExponential(places).replace(/(?<=e[+-])\d$/, '0$&');
  return (
    (value < 0 || Object.is(value, -0) ? '-' : '') +
    decimalText(round(toDecimal(Math.abs(value)), places, 'nearest'), places)
  );
}

function formatted(specifier: Specifier, value: Value, type: DataType): string | undefined {
  const { flags, width, conversion, places } = specifier;
  const pad = (text: string): string => (flags.includes('-') ? text.padEnd(width) : text.padStart(width));
  if (conversion === 'b') return pad(String(value !== null && value !== false));
  if (value === null) return pad('null'.slice(0, places));
  const text = converted(specifier, value, type);
  if (text === undefined || conversion === 's') return text === undefined ? text : pad(text);
  const sign = text.startsWith('-') ? '-' : (/[+ ]/.exec(flags)?.[0] ?? '');
  const plain = text.replace(/^-/, '');
  const digits = flags.includes(',') ? plain.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString('en-US')) : plain;
  return flags.includes('0') ? sign + digits.padStart(width - sign.length, '0') : pad(sign + digits);
}

export const PRINTING: TypedTable = {
  printf: choosing(1, Infinity, (node) => {
    const types = node.args.map(typeOf);
    let next = 1;
    const parts = [...constantText(node, 0, "'%.2f'").matchAll(SPECIFIER)].map(
      ([run, place, flags = '', width, places, letter, stray]) => {
        if (stray) throw new SqlError('after %, give s, d, x, o, f, e, b, n or %', argumentOf(node, 0).at);
        if (!letter || 'n%'.includes(letter)) return (): string => (letter ? letter.replace('n', '\n') : run);
        const index = place ? Number(place) : next++;
        const specifier = {
          flags,
          width: Number(width ?? 0),
          places: places ? Number(places) : undefined,
          conversion: letter.toLowerCase(),
        };
        return (values: readonly Value[]): string | undefined => {
          const [value, type] = [values[index], types[index]];
          const text =
            value === undefined || !type ? undefined : formatted(specifier, value, typeFor(type, specifier, value));
          return letter === specifier.conversion ? text : text?.toUpperCase();
        };
      },
    );
    return {
      type: STRING,
      compile: leniently(
        () =>
          (...values: Value[]) =>
            joinedParts(parts, values),
      ),
    };
  }),
};

/** With no declared table, a number is of whichever type the conversion takes. */
function typeFor(type: DataType, { conversion }: Specifier, value: Value): DataType {
  if (type.kind !== 'ANY' || typeof value !== 'number' || conversion === 's') return type;
  return 'fe'.includes(conversion) || !Number.isInteger(value) ? DOUBLE : { kind: 'BIGINT' };
}

function joinedParts(
  parts: readonly ((values: readonly Value[]) => string | undefined)[],
  values: readonly Value[],
): Value {
  let result = '';
  for (const part of parts) {
    const text = part(values);
    if (text === undefined) return null;
    refuseGrowth(result.length + text.length, text.length);
    result += text;
  }
  return result;
}
