import { isTimestamp } from '../expressions/sql/data-type.js';
import { SqlError } from '../expressions/sql/errors.js';
import { isSame, makeNode } from '../expressions/sql/nodes.js';
import type { Node, NodeOf } from '../expressions/sql/tree.js';
import { wrongType } from '../expressions/sql/typed/define.js';
import type { Relation, Window } from '../relations/relations.js';
import { GROUP_WINDOW_CALLS } from '../relations/window-calls.js';
import { type Duration, toMs } from '../time/duration.js';
import { OFFSET_SYNTAX } from '../windows/windowing.js';
import type { WindowCall } from './syntax.js';

/** The window that an item of GROUP BY asks for. */
export function groupWindowOf(node: Node, partition: readonly Node[]): WindowCall {
  const known = node.kind === 'call' ? GROUP_WINDOW_CALLS.get(node.name) : undefined;
  const [time, ...lengths] = node.args;
  if (known && !known.column && time) return { kind: known.kind, time, lengths, partition, at: node.at };
  throw new SqlError("group by the window itself, as in TUMBLE(placed_at, INTERVAL '1' MINUTE)", node.at);
}

/** The window's column that a call such as `TUMBLE_END(…)` stands for. */
export function columnOfCall({ name, args, at, type }: NodeOf<'call'>, window: WindowCall | undefined): Node {
  const { kind, column } = GROUP_WINDOW_CALLS.get(name) ?? {};
  const expected = window && window.kind === kind ? [window.time, ...window.lengths] : undefined;
  const [called, grouped] = [name.toUpperCase(), kind?.sqlName?.toUpperCase()];
  if (!column) throw new SqlError(`${called}(…) belongs in GROUP BY; select ${called}_START(…)`, at);
  if (expected?.length !== args.length || !expected.every((node, index) => isSame(node, args[index])))
    throw new SqlError(`${called} needs GROUP BY ${grouped}(…) with the same arguments`, at);
  return makeNode({ kind: 'window', column, type }, [], at);
}

export function windowOver(input: Relation, { kind, time, lengths: given, partition, at }: WindowCall): Window {
  if (time.type && !isTimestamp(time.type))
    throw wrongType(time, 'a timestamp; add a computed column, as in t AS TO_TIMESTAMP_LTZ(ms, 3)');
  const names = [...kind.lengths, ...(kind.isAligned ? ['offset'] : [])];
  const takes =
    kind.lengths.map((name) => `a ${name}`).join(', ') + (kind.isAligned ? ', and optionally an offset' : '');
  const wanted = `after the time, ${kind.sqlName?.toUpperCase()} takes ${takes}, such as INTERVAL '5' MINUTE`;
  if (given.length < kind.lengths.length) throw new SqlError(wanted, at);

  const durations = given.map((node, index): [string, Duration] => {
    const name = names[index];
    if (!name || node.kind !== 'interval') throw new SqlError(wanted, node.at);
    if (name !== 'offset' && node.duration.count <= 0) throw new SqlError(`give a ${name} above zero`, node.at);
    return [name, node.duration];
  });
  let { offset, ...lengths } = Object.fromEntries(durations);
  if (offset?.unit === 'mo') throw new SqlError(`give ${OFFSET_SYNTAX}`, at);
  // Flink takes an offset of any length, and whole steps make no difference.
  const step = durations[0]?.[1];
  if (offset && step && step.unit !== 'mo') offset = { count: toMs(offset) % toMs(step), unit: 'ms' };
  return { kind: 'window', input, type: kind.type, lengths, offset, time, partition, at };
}
