import { orNull, RejectReason } from '../../../records/reject-reason.js';
import { UTC } from '../../../time/zone.js';
import { ANY, type DataType, isNumeric, isStructured, isTemporal, isText, spellType } from '../data-type.js';
import { SqlError } from '../errors.js';
import { argumentOf, type CallSite, checkArity, type Evaluator } from '../functions/define.js';
import { typeOf } from '../nodes.js';
import type { Node, NodeOf } from '../tree.js';
import type { TimeSettings, Value } from '../values.js';
import { type Cast, castOf, UNCHANGED } from './casts.js';
import { commonType } from './coercion.js';
import { choosing, type TypedFunction, typeAt, type Variant, wrongType } from './define.js';
import { ARITHMETIC } from './functions/arithmetic.js';
import { ARRAYS } from './functions/arrays.js';
import { ENCODINGS } from './functions/encodings.js';
import { HASH_CODES } from './functions/hash-code.js';
import { JSON_READERS } from './functions/json-readers.js';
import { JSON_WRITERS } from './functions/json-writers.js';
import { TYPED_LOGIC } from './functions/logic.js';
import { MAPS_AND_ROWS } from './functions/maps-and-rows.js';
import { MATH } from './functions/math.js';
import { TYPED_PATTERNS } from './functions/patterns.js';
import { PRINTING } from './functions/printf.js';
import { TYPED_TEXT } from './functions/text.js';
import { TIME_ARITHMETIC } from './functions/time-arithmetic.js';
import { TIME_PARTS } from './functions/time-parts.js';
import { TIME_TEXT } from './functions/time-text.js';
import { URLS } from './functions/urls.js';

/** Whether a cast exists does not depend on a job's settings. */
const ANY_SETTINGS: TimeSettings = { zone: UTC, parse: () => undefined };

function casting(isTried: boolean): TypedFunction {
  return choosing(2, 2, (node) => {
    const [from, type = ANY] = [typeAt(node, 0), node.target];
    if (!castOf(from, type, ANY_SETTINGS)) {
      const advice = isNumeric(from) && isTemporal(type) ? '; use TO_TIMESTAMP_LTZ' : '';
      throw new SqlError(`there is no cast from ${spellType(from)} to ${spellType(type)}${advice}`, node.at);
    }
    const compile = <I>({ node: call, settings, compile: compileArgument }: CallSite<I>): Evaluator<I> => {
      const cast = castOf(from, type, settings) ?? UNCHANGED;
      const given = argumentOf(call, 0);
      const convert = isTried ? orNull(cast) : cast;
      if (given.kind !== 'literal') return converted(compileArgument(given), convert);
      const value = castConstant(given, convert);
      return () => value;
    };
    return { type, compile };
  });
}

const TYPED_FUNCTIONS = new Map<string, TypedFunction>(
  [
    { CAST: casting(false), TRY_CAST: casting(true) },
    ...[TYPED_LOGIC, ARITHMETIC, MATH, TYPED_TEXT, TYPED_PATTERNS, ENCODINGS, HASH_CODES, URLS, PRINTING],
    ...[TIME_ARITHMETIC, TIME_PARTS, TIME_TEXT, ARRAYS, MAPS_AND_ROWS, JSON_READERS, JSON_WRITERS],
  ].flatMap((table) => Object.entries(table)),
);

export const TYPED_FUNCTION_NAMES: readonly string[] = [...TYPED_FUNCTIONS.keys()];

/** The variant of a function that suits a call's arguments. Throws a `SqlError` if none does. */
export function variantOf(node: NodeOf<'call'>): Variant {
  const { name, args, at } = node;
  const found = TYPED_FUNCTIONS.get(name);
  if (!found) throw new SqlError(`there is no function ${name}()`, at);
  checkArity(name, args.length, found.arity, at);
  const variant = found.choose(node);
  for (const [index, arg] of args.entries()) {
    const wanted = variant.takes?.[index];
    if (wanted && !isImplicit(typeOf(arg), wanted)) throw wrongType(arg, `of the type ${spellType(wanted)}; use CAST`);
  }
  return variant;
}

/** Whether a cast is made unasked: within one family of types, or from text, as for `'2026-01-05'` beside a date. */
function isImplicit(from: DataType, to: DataType): boolean {
  if (!castOf(from, to, ANY_SETTINGS)) return false;
  return (
    commonType([from, to]) !== undefined ||
    (isTemporal(from) && isTemporal(to)) ||
    (isText(from) && !isStructured(to) && to.kind !== 'BOOLEAN')
  );
}

/** Compiles a call with the casts that its variant asks for. A call that has no type gives a value with none. */
export function compileVariant<I>(site: CallSite<I>): Evaluator<I> {
  const { node, settings, compile } = site;
  const { type, takes = [], compile: compileCall } = variantOf(node);
  const casts = new Map<Node, Cast>();
  const args = node.args.map((arg, index): Node => {
    const wanted = takes[index];
    const cast = (wanted && castOf(typeOf(arg), wanted, settings)) ?? UNCHANGED;
    if (arg.kind === 'literal') return { ...arg, value: castConstant(arg, cast) };
    const own = { ...arg };
    casts.set(own, cast);
    return own;
  });
  const evaluate = compileCall({
    ...site,
    node: { ...node, args },
    compile: (arg) => converted(compile(arg), casts.get(arg) ?? UNCHANGED),
  });
  return node.type ? evaluate : converted(evaluate, castOf(type, ANY, settings) ?? UNCHANGED);
}

function converted<I>(evaluate: Evaluator<I>, cast: Cast): Evaluator<I> {
  if (cast === UNCHANGED) return evaluate;
  return (input) => {
    const value = evaluate(input);
    return value === null ? null : cast(value);
  };
}

/** A constant that does not fit would reject every row, so it is a mistake in the query. */
function castConstant({ value, at }: NodeOf<'literal'>, cast: Cast): Value {
  try {
    return value === null ? null : cast(value);
  } catch (error) {
    throw error instanceof RejectReason ? new SqlError(error.reason, at) : error;
  }
}
