import {
  add,
  approximately,
  multiply,
  power,
  quotient,
  type Rounding,
  remainder,
  root,
  round,
  subtract,
} from '../arithmetic.js';
import { SqlError } from '../errors.js';
import type { Node } from '../tree.js';
import { timeKindOf } from '../types.js';
import { type SqlNumber, type TimeSettings, toInteger, toNumber, type Value } from '../values.js';
import { argumentOf, type FunctionTable, type SqlFunction, strict, withDefaults } from './define.js';
import { compileShift, roundTime } from './times.js';

/** Arithmetic on a time would reject every row, or in the results give only nulls. */
function refuseTimes({ args }: Node, settings: TimeSettings): void {
  const time = args.find((node) => timeKindOf(node, settings) === 'time');
  if (!time) return;
  throw new SqlError(
    `${time.shown} is a time, not a number; use TIMESTAMPDIFF(SECOND, earlier, later), UNIX_TIMESTAMP, or + and - with an INTERVAL`,
    time.at,
  );
}

function unary(compute: (a: SqlNumber) => Value): SqlFunction {
  return strict(1, (settings, node) => {
    refuseTimes(node, settings);
    return (a) => compute(toNumber(a));
  });
}

function binary(compute: (a: SqlNumber, b: SqlNumber) => Value): SqlFunction {
  return strict(2, (settings, node) => {
    refuseTimes(node, settings);
    return (a, b) => compute(toNumber(a), toNumber(b));
  });
}

/** `+` or `-`, which also move a time by an interval. */
function additive(compute: (a: SqlNumber, b: SqlNumber) => Value, sign: 1 | -1): SqlFunction {
  return {
    arity: [2, 2],
    compile(site) {
      const [left, right] = [argumentOf(site.node, 0), argumentOf(site.node, 1)];
      if (right.kind === 'interval')
        return compileShift(site, left, { ...right.duration, count: sign * right.duration.count });
      if (left.kind === 'interval' && sign === 1) return compileShift(site, right, left.duration);
      return binary(compute).compile(site);
    },
  };
}

function toPlaces(rounding: Rounding): SqlFunction {
  return withDefaults(2, [0], () => (a, places) => round(toNumber(a), toInteger(places), rounding));
}

/** FLOOR or CEIL, of a number, or of a time to a unit. */
function toWhole(rounding: 'floor' | 'ceiling'): SqlFunction {
  return {
    arity: [1, 2],
    compile: (site) =>
      (site.node.args.length === 2 ? roundTime(rounding) : unary((a) => round(a, 0, rounding))).compile(site),
  };
}

function logarithm(compute: (x: number) => number): SqlFunction {
  return unary((a) => (a > 0 ? approximately(compute, a) : null));
}

export const NUMBERS: FunctionTable = {
  '+': additive(add, 1),
  '-': additive(subtract, -1),
  '*': binary(multiply),
  '/': binary(quotient),
  '%': binary(remainder),
  NEGATE: unary((a) => -a),
  mod: binary(remainder),
  abs: unary((a) => (a < 0 ? -a : a)),
  sign: unary((a) => Number(a > 0) - Number(a < 0)),
  round: toPlaces('nearest'),
  truncate: toPlaces('truncate'),
  floor: toWhole('floor'),
  ceil: toWhole('ceiling'),
  power: binary(power),
  sqrt: unary(root),
  exp: unary((a) => approximately(Math.exp, a)),
  ln: logarithm(Math.log),
  log10: logarithm(Math.log10),
};
