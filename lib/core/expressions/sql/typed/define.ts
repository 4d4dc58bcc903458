import { type DataType, type Holding, isNumeric, isStructured, isText, spellType } from '../data-type.js';
import { SqlError } from '../errors.js';
import { argumentOf, type CallSite, type Evaluator, type SqlFunction } from '../functions/define.js';
import { refuseGrowth } from '../functions/text.js';
import { typeOf } from '../nodes.js';
import type { Node, NodeOf } from '../tree.js';
import type { NonNull, TimeSettings, Value } from '../values.js';
import { commonType } from './coercion.js';

/** What a call does, given the types of its arguments. */
export interface Variant {
  readonly type: DataType;
  /** Each argument is cast to its type here. One that has none is left as it is. */
  readonly takes?: readonly (DataType | undefined)[];
  readonly compile: SqlFunction['compile'];
}

export interface TypedFunction {
  readonly arity: SqlFunction['arity'];
  /** Throws a `SqlError` if the arguments do not fit. */
  choose(node: NodeOf<'call'>): Variant;
}

export type TypedTable = Readonly<Record<string, TypedFunction>>;

type ValuesOf<P> = { -readonly [K in keyof P]: P[K] extends Holding<infer T> ? T : never };

/** Takes the arguments in the types that the variant asked for. */
type Compute = (...values: never[]) => Value;

/** A function with one signature, that is null if any argument is. `optional` counts the last ones that can be left out. */
export function fixed<const P extends readonly Holding<unknown>[]>(
  takes: P,
  type: DataType,
  compute: (...values: ValuesOf<P>) => Value,
  optional: number = 0,
): TypedFunction {
  return prepared(takes, type, () => compute, optional);
}

/** The same, where `prepare` is called once, and can check the arguments that are constant. */
export function prepared<const P extends readonly Holding<unknown>[]>(
  takes: P,
  type: DataType,
  prepare: (node: Node, settings: TimeSettings) => (...values: ValuesOf<P>) => Value,
  optional: number = 0,
): TypedFunction {
  const compile = strictly((settings, node) => {
    const compute = prepare(node, settings) as (...values: NonNull[]) => Value;
    return isText(type) || type.kind === 'BYTES' ? withinGrowth(compute) : compute;
  });
  return { arity: [takes.length - optional, takes.length], choose: () => ({ type, takes, compile }) };
}

/** Nested functions such as HEX would double a text at each level. */
export function withinGrowth(compute: (...values: NonNull[]) => Value): (...values: NonNull[]) => Value {
  return (...values) => {
    const result = compute(...values);
    const [first] = values;
    if (typeof result === 'string') refuseGrowth(result.length, typeof first === 'string' ? first.length : 0);
    return result;
  };
}

/** Null if any argument is. There is a closure for each usual count, as a list for every row would double the cost. */
export function strictly(prepare: (settings: TimeSettings, node: Node) => Compute): Variant['compile'] {
  return <I>({ node, settings, compile }: CallSite<I>): Evaluator<I> => {
    const compute = prepare(settings, node) as (...values: Value[]) => Value;
    const operands = node.args.map(compile);
    const [first, second] = operands;
    const constant = node.args[1];
    if (!first || operands.length > 2) {
      return (input) => {
        const values = operands.map((operand) => operand(input));
        return values.includes(null) ? null : compute(...values);
      };
    }
    if (second && !(constant?.kind === 'literal' && constant.value !== null)) return ofTwo(compute, first, second);
    const value = constant?.kind === 'literal' ? constant.value : undefined;
    return (input) => {
      const a = first(input);
      if (a === null) return null;
      return value === undefined ? compute(a) : compute(a, value);
    };
  };
}

function ofTwo<I>(compute: (a: Value, b: Value) => Value, first: Evaluator<I>, second: Evaluator<I>): Evaluator<I> {
  return (input) => {
    const a = first(input);
    const b = a === null ? null : second(input);
    return b === null ? null : compute(a, b);
  };
}

/** For a function that sees nulls. */
export function leniently(prepare: (settings: TimeSettings, node: Node) => Compute): Variant['compile'] {
  return ({ node, settings, compile }) => {
    const compute = prepare(settings, node) as (...values: Value[]) => Value;
    const operands = node.args.map(compile);
    return (input) => compute(...operands.map((operand) => operand(input)));
  };
}

export function typeAt(node: Node, index: number): DataType {
  return typeOf(argumentOf(node, index));
}

/** The error for an argument that is not `wanted`, such as "a number". */
export function wrongType(argument: Node, wanted: string): SqlError {
  return new SqlError(
    `${argument.shown} is of the type ${spellType(typeOf(argument))}, and here must be ${wanted}`,
    argument.at,
  );
}

/** The type that all the nodes can be cast to. Text gives way to another type, as `'2026-01-05'` does beside a date. */
export function sharedType(nodes: readonly Node[], textGivesWay: boolean = false): DataType {
  const types = nodes.map(typeOf);
  const others = types.filter((type) => !isText(type));
  const type = commonType(types) ?? (textGivesWay && !others.some(isStructured) ? commonType(others) : undefined);
  if (type) return type;
  const stranger = nodes.find((_, index) => !commonType(types.slice(0, index + 1)));
  const names = [...new Set(types.map(spellType))].join(' and ');
  throw new SqlError(`${names} do not go together here; CAST one to the other`, stranger?.at ?? 0);
}

export function numericAt(node: Node, index: number): DataType {
  const type = typeAt(node, index);
  if (isNumeric(type)) return type;
  if (type.kind === 'NULL') return { kind: 'INT' };
  throw wrongType(argumentOf(node, index), 'a number; use CAST');
}

/** A function that is the same with or without a declared table, once its arguments are of these types. */
export function same(untyped: SqlFunction, takes: readonly (DataType | undefined)[], type: DataType): TypedFunction {
  return { arity: untyped.arity, choose: () => ({ type, takes, compile: untyped.compile }) };
}

/** For any number of arguments, or for types that depend on theirs. */
export function choosing(least: number, most: number, choose: TypedFunction['choose']): TypedFunction {
  return { arity: [least, most], choose };
}
