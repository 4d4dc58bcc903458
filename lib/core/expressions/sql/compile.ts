import type { Row } from '../../records/row.js';
import { toMs } from '../../time/duration.js';
import { SqlError } from './errors.js';
import { CASTING } from './functions/casts.js';
import { checkArity, type Evaluator, type SqlFunction } from './functions/define.js';
import { LOGIC } from './functions/logic.js';
import { NUMBERS } from './functions/numbers.js';
import { PAIRS } from './functions/pairs.js';
import { PATTERNS } from './functions/patterns.js';
import { STRUCTURES } from './functions/structures.js';
import { TEXT } from './functions/text.js';
import { TIMES } from './functions/times.js';
import { conjunctsOf, isCall, nodesOf } from './nodes.js';
import type { Node, NodeOf } from './tree.js';
import { compileVariant, TYPED_FUNCTION_NAMES } from './typed/variants.js';
import { Time, type TimeSettings, toBoolean } from './values.js';

const FUNCTIONS = new Map<string, SqlFunction>(
  [LOGIC, NUMBERS, TEXT, PATTERNS, STRUCTURES, TIMES, CASTING, PAIRS].flatMap((table) => Object.entries(table)),
);

/** These read the record and not their arguments, so the rows stage supplies them. */
export const RECORD_READERS: Readonly<Record<string, Evaluator<Row>>> = {
  partition_key: (row) => row.partitionKey,
  proctime: (row) => new Time(row.defaultTimeMs),
  log_account: (row) => row.log?.account ?? null,
  log_group: (row) => row.log?.group ?? null,
  log_stream: (row) => row.log?.stream ?? null,
  // For METADATA columns. No query can name them.
  SHARD: (row) => row.record?.shard.name ?? null,
  POSITION: (row) => row.record?.position ?? null,
};
export const RECORD_FUNCTIONS: readonly string[] = Object.keys(RECORD_READERS);

/** What differs between the two stages of a query. */
export interface Stage<I> {
  readonly settings: TimeSettings;
  /** An evaluator for a node that reads the input. Undefined for any other node. */
  read(node: Node): Evaluator<I> | undefined;
  /** Wraps each operation, to decide what comes of a value that does not fit it. */
  guard(evaluator: Evaluator<I>): Evaluator<I>;
}

/** Turns an expression into closures. No part of a query ever becomes source text. */
export function compileNode<I>(node: Node, stage: Stage<I>): Evaluator<I> {
  const reader = stage.read(node);
  if (reader) return reader;
  if (node.kind === 'literal') {
    const { value } = node;
    return () => value;
  }
  if (node.kind === 'interval' && node.type) {
    const count = node.duration.unit === 'mo' ? node.duration.count : toMs(node.duration);
    return () => count;
  }
  if (node.kind === 'interval')
    throw new SqlError(
      'an interval can only be added to a time or taken from one; to compare two times, use TIMESTAMPDIFF',
      node.at,
    );
  if (node.kind !== 'call') throw new SqlError(`${node.shown} cannot be used here`, node.at);
  return stage.guard(
    compilerOf(node)({
      node,
      settings: stage.settings,
      compile: (argument) => compileNode(argument, stage),
      compileCondition: (argument) => compileCondition(argument, stage),
    }),
  );
}

/** Whether the condition is true. It stops at the first part of an AND that is false or null. */
export function compileCondition<I>(node: Node, stage: Stage<I>): (input: I) => boolean {
  const parts = conjunctsOf(node).map((part) => compileNode(part, stage));
  const holds = stage.guard((input) => {
    for (const part of parts) {
      const value = part(input);
      if (value !== true && !toBoolean(value ?? false)) return false;
    }
    return true;
  });
  return (input) => holds(input) === true;
}

/** With no declared table, a function that has no rules of its own for that goes by its typed variant. */
function compilerOf({ name, args, at, type }: NodeOf<'call'>): SqlFunction['compile'] {
  const untyped = type ? undefined : FUNCTIONS.get(name);
  if (!untyped) return compileVariant;
  checkArity(name, args.length, untyped.arity, at);
  return untyped.compile;
}

/** Whether an expression has one value for a whole window, such as `window_start`. */
export function isOfWindow(node: Node): boolean {
  const nodes = nodesOf(node);
  const readsRow = (each: Node): boolean =>
    ['field', 'slot', 'aggregate', 'rank'].includes(each.kind) || isCall(each, ...RECORD_FUNCTIONS);
  return nodes.some(({ kind }) => kind === 'window') && !nodes.some(readsRow);
}

/** Those that a query can name, and the operators. */
export const FUNCTION_NAMES: readonly string[] = [
  ...new Set([...FUNCTIONS.keys(), ...TYPED_FUNCTION_NAMES, ...RECORD_FUNCTIONS]),
];

export const TYPED_ONLY_NAMES: readonly string[] = TYPED_FUNCTION_NAMES.filter((name) => !FUNCTIONS.has(name));
