import { SqlError } from '../errors.js';
import type { Node, NodeOf } from '../tree.js';
import type { NonNull, TimeSettings, Value } from '../values.js';

/** A compiled expression. Its input is a record's row in the grouping stage, and a group in the results stage. */
export type Evaluator<I> = (input: I) => Value;

/** One call in a query, while it is being compiled. */
export interface CallSite<I> {
  readonly node: NodeOf<'call'>;
  readonly settings: TimeSettings;
  compile(node: Node): Evaluator<I>;
  /** The evaluator gives whether the condition is true, so null is false. */
  compileCondition(node: Node): (input: I) => boolean;
}

export interface SqlFunction {
  /** The least and the most arguments. */
  readonly arity: readonly [number, number];
  compile<I>(site: CallSite<I>): Evaluator<I>;
}

export type FunctionTable = Readonly<Record<string, SqlFunction>>;

/** What `strict` makes a function from. It is called once, so it can check and prepare constant arguments. */
type Prepare = (settings: TimeSettings, node: Node) => (a: NonNull, b: NonNull, c: NonNull) => Value;

/** A function of up to three arguments that is null if any of them is. */
export function strict(count: 1 | 2 | 3, prepare: Prepare): SqlFunction {
  return withDefaults(count, [], prepare);
}

/** Like `strict`, but `defaults` stand in for the last arguments, which makes those optional. */
export function withDefaults(count: 1 | 2 | 3, defaults: readonly NonNull[], prepare: Prepare): SqlFunction {
  const least = count - defaults.length;
  return {
    arity: [least, count],
    compile({ node, settings, compile }) {
      const apply = prepare(settings, node);
      const argument = (index: number): ReturnType<typeof compile> => {
        const given = node.args[index];
        const fallback = defaults[index - least] ?? false;
        return given ? compile(given) : () => fallback;
      };
      const constant = node.args[1];
      if (count === 2 && constant?.kind === 'literal' && constant.value !== null)
        return applyToConstant(apply, argument(0), constant.value);
      return applyStrictly(count, apply, argument(0), argument(1), argument(2));
    },
  };
}

/** Most conditions compare with a constant, and this saves a call for each row. */
function applyToConstant<I>(apply: ReturnType<Prepare>, first: Evaluator<I>, constant: NonNull): Evaluator<I> {
  return (input) => {
    const a = first(input);
    return a === null ? null : apply(a, constant, false);
  };
}

/** A closure for each count, because a list of arguments for every row would double the cost of a call. */
function applyStrictly<I>(
  count: number,
  apply: ReturnType<Prepare>,
  first: Evaluator<I>,
  second: Evaluator<I>,
  third: Evaluator<I>,
): Evaluator<I> {
  if (count === 1) {
    return (input) => {
      const a = first(input);
      return a === null ? null : apply(a, false, false);
    };
  }
  return (input) => {
    const a = first(input);
    const b = a === null ? null : second(input);
    if (a === null || b === null) return null;
    const c = count === 2 ? false : third(input);
    return c === null ? null : apply(a, b, c);
  };
}

/** A function of `least` or more arguments, which evaluates them itself and so can stop early. */
export function variadic(
  least: number,
  prepare: <I>(operands: readonly Evaluator<I>[], settings: TimeSettings, node: Node) => Evaluator<I>,
): SqlFunction {
  return {
    arity: [least, Infinity],
    compile: ({ node, settings, compile }) => prepare(node.args.map(compile), settings, node),
  };
}

/** An argument that the function's arity has made sure of. */
export function argumentOf(node: Node, index: number): Node {
  const argument = node.args.at(index);
  if (!argument) throw new SqlError(`${node.shown} lacks an argument`, node.at);
  return argument;
}

/** An argument that must be written in the query, so that it can be checked before any row comes. */
export function constantText(node: Node, index: number, example: string): string {
  const argument = argumentOf(node, index);
  if (argument.kind === 'literal' && typeof argument.value === 'string') return argument.value;
  throw new SqlError(`this must be text in single quotes, such as ${example}`, argument.at);
}

/** Looks up a keyword argument, such as the unit of EXTRACT. */
export function keywordIn<T>(choices: ReadonlyMap<string, T>, node: Node, index: number): T {
  const choice = choices.get(constantText(node, index, "'HOUR'"));
  if (choice !== undefined) return choice;
  throw new SqlError(`give one of ${[...choices.keys()].join(', ')}`, argumentOf(node, index).at);
}

export function checkArity(name: string, given: number, [least, most]: readonly [number, number], at: number): void {
  if (given >= least && given <= most) return;
  const range = most === Infinity ? `${least} or more` : [...new Set([least, most])].join(' to ');
  throw new SqlError(`${name}() takes ${range} argument${most === 1 ? '' : 's'}, and here has ${given}`, at);
}
