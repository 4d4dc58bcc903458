import { isCall } from './nodes.js';
import { orderTextOf } from './order.js';
import type { Node } from './tree.js';
import { typedOrderWriter } from './typed/order.js';
import { jsonWriterOf } from './typed/write.js';
import { type NonNull, spelledTime, type TimeSettings, toJsonText, type Value } from './values.js';

/** Records have no schema, but a query still shows which expressions are times, and which are grouped columns. */

/**
 * A `time` evaluates to a `Time`. The window's time is `written` while it is still the record's own text or number:
 * it compares and sorts as a time, and stays as it is in all else, so that `SUBSTRING(at, 1, 10)` works.
 */
export type TimeKind = 'time' | 'written';

export function timeKindOf(node: Node, settings: TimeSettings): TimeKind | undefined {
  if (makesTime(node)) return 'time';
  const kinds = passedOn(node).map((each) => timeKindOf(each, settings));
  if (kinds.includes('time')) return 'time';
  if (kinds.includes('written'))
    return node.kind === 'aggregate' && ['min', 'max'].includes(node.name) ? 'time' : 'written';
  return node.kind !== 'literal' && node.text === settings.windowTime ? 'written' : undefined;
}

/** Whether the value can be that of a grouped column, which is text whatever the records held. */
export function isGrouped(node: Node): boolean {
  if (node.kind === 'slot' && node.source.kind !== 'aggregate' && node.source.kind !== 'rank') return true;
  return passedOn(node).some(isGrouped);
}

/** Gives the order text of a value of `node`. Those of an expression that is known to be a time sort as times. */
export function orderWriterOf(node: Node, settings: TimeSettings): (value: NonNull) => string {
  if (node.type) return typedOrderWriter(node.type);
  return timeKindOf(node, settings) ? (value) => orderTextOf(spelledTime(value, settings) ?? value) : orderTextOf;
}

/** Gives a value of `node` as JSON, as a result has it. */
export function outputWriterOf({ type }: Node, isIso: boolean = false): (value: Value) => string {
  return type ? jsonWriterOf(type, isIso) : toJsonText;
}

function makesTime(node: Node): boolean {
  if (isCall(node, 'CAST', 'TRY_CAST')) return ["'TIMESTAMP'", "'DATE'"].includes(node.args[1]?.text ?? '');
  if (isCall(node, 'floor', 'ceil')) return node.args.length === 2;
  if (isCall(node, '+', '-')) return node.args.some(({ kind }) => kind === 'interval');
  return (
    node.kind === 'window' || isCall(node, 'proctime', 'timestampadd', 'to_date', 'to_timestamp', 'to_timestamp_ltz')
  );
}

/** The expressions of which a node gives one's value, unchanged. */
function passedOn(node: Node): readonly Node[] {
  const { args } = node;
  if (node.kind === 'slot') return [node.source];
  if (node.kind === 'aggregate') return node.picks ? args.slice(0, 1) : [];
  if (isCall(node, 'coalesce', 'greatest', 'least', 'ELSE')) return args;
  if (isCall(node, 'nullif')) return args.slice(0, 1);
  if (!isCall(node, 'CASE', 'CASE OF', 'if')) return [];
  // Each result follows its test, and the last is for all else.
  const branches = isCall(node, 'CASE OF') ? args.slice(1) : args;
  return branches.filter((_, index) => index % 2 === 1 || index === branches.length - 1);
}
