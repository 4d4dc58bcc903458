import { compileNode, isOfWindow, type Stage } from '../../expressions/sql/compile.js';
import type { Evaluator } from '../../expressions/sql/functions/define.js';
import { orderTextOf, reversed, SEPARATOR } from '../../expressions/sql/order.js';
import type { Direction, Node, NodeOf, OrderItem, WindowColumn } from '../../expressions/sql/tree.js';
import { restorer } from '../../expressions/sql/typed/packed.js';
import { orderWriterOf, timeKindOf } from '../../expressions/sql/types.js';
import {
  fromJsonText,
  Structure,
  Time,
  type TimeSettings,
  toJsonText,
  type Value,
} from '../../expressions/sql/values.js';
import type { Key } from '../../jobs/key.js';
import { orNull } from '../../records/reject-reason.js';
import { parseTime } from '../../time/parse.js';
import { type Span, type Windowing, wallSpanOf } from '../../windows/windowing.js';
import type { Aggregation, Filter, Rank } from '../relations.js';

/** What is done to a window's groups, between the stored aggregate and the columns. */
export type ResultStep = Aggregation | Rank | Filter;

/** A row of the results stage. */
export interface GroupRow {
  /** That of the grouping that made it. */
  readonly key: Key;
  readonly span: Span;
  readonly slots: readonly Value[];
}

/** A step that must see all of a window's rows before it gives any. They can come in any order. */
export interface Accumulator {
  add(row: GroupRow): void;
  /** In an order that depends only on which rows were added. */
  rows(): GroupRow[];
  /** All that it holds, as text. */
  save(): string;
  /** Takes what `save` gave, while it is still empty. */
  load(saved: string): void;
}

const EDGES: Record<WindowColumn, (span: Span) => number> = {
  window_start: ({ startMs }) => startMs,
  window_end: ({ endMs }) => endMs,
  window_time: ({ endMs }) => endMs - 1,
};

/**
 * There is no row to reject here, so a value that does not fit gives null. A call on a window's edges alone uses
 * `inWindowZone`, so that a day in Berlin is labelled with Berlin's date.
 */
export function resultsStage(
  settings: TimeSettings,
  inWindowZone: TimeSettings,
  windowing: Windowing,
): Stage<GroupRow> {
  const edgeReader = (node: Node): Evaluator<GroupRow> | undefined => {
    if (node.kind !== 'window') return undefined;
    const spanOf =
      node.type?.kind === 'TIMESTAMP'
        ? (span: Span) => wallSpanOf(windowing, span, inWindowZone.zone)
        : (span: Span) => span;
    return orNull(({ span }) => new Time(EDGES[node.column](spanOf(span))));
  };
  const windowStage: Stage<GroupRow> = { settings: inWindowZone, read: edgeReader, guard: orNull };
  const read = (node: Node): Evaluator<GroupRow> | undefined => {
    if (node.kind === 'slot') return slotReader(node, settings);
    return isOfWindow(node) ? compileNode(node, windowStage) : undefined;
  };
  return { settings, read, guard: orNull };
}

/** Keys, and aggregates such as last_value, hold a value as text or JSON. A declared type comes back, and so does a time. */
function slotReader(node: NodeOf<'slot'>, settings: TimeSettings): Evaluator<GroupRow> {
  const read: Evaluator<GroupRow> = ({ slots }) => slots[node.index] ?? null;
  if (node.type) {
    const restore = restorer(node.type);
    return orNull(({ slots }) => {
      const stored = slots[node.index] ?? null;
      return stored === null ? null : restore(stored);
    });
  }
  if (timeKindOf(node, settings) !== 'time') return read;
  return (row) => {
    const value = read(row);
    const instant = typeof value === 'string' ? parseTime(value, settings.zone) : undefined;
    if (typeof value !== 'string' || !instant) return value;
    const time = new Time(instant.ms, instant.nanos, /^\d{4}-\d\d-\d\d$/.test(value) ? value : undefined);
    return time.toJSON() === value ? time : value;
  };
}

const ASCENDING: Direction = { descending: false, nullsFirst: false };
const orderTextOrNull = orNull((value: Value) => (value === null ? null : orderTextOf(value)));

/** These can be joined, and the whole then sorts by the first, then by the second, and so on. */
function orderPart(text: string | null, { descending, nullsFirst }: Direction): string {
  if (text === null) return nullsFirst ? '0' : '2';
  return `1${descending ? reversed(text + SEPARATOR) : text + SEPARATOR}`;
}

/** Gives the order text of an expression's value. */
export function compileSortable(node: Node, stage: Stage<GroupRow>): (row: GroupRow) => string | null {
  const [evaluate, writeOrder] = [compileNode(node, stage), orderWriterOf(node, stage.settings)];
  return orNull((row) => {
    const value = evaluate(row);
    return value === null ? null : writeOrder(value);
  });
}

/** Gives a text for each row that sorts as the rows do. */
export function compileOrder(items: readonly OrderItem[], stage: Stage<GroupRow>): (row: GroupRow) => string {
  const parts = items.map((item) => ({ item, evaluate: compileSortable(item.node, stage) }));
  return (row) => parts.map(({ item, evaluate }) => orderPart(evaluate(row), item)).join('');
}

/** The order of keys, which decides ties. `1` and `1.0` sort alike and are two keys, so their text comes last. */
export function orderOfKey(key: Key): string {
  return key.map((part) => orderPart(orderTextOrNull(part), ASCENDING)).join('') + JSON.stringify(key);
}

/** A value as JSON that keeps its type. */
export type SavedValue =
  null | boolean | string | number | { decimal: string } | { json: string } | { time: [number, number, string | null] };

export function saveValue(value: Value): SavedValue {
  if (typeof value === 'bigint') return { decimal: String(value) };
  if (value instanceof Structure) return { json: toJsonText(value) };
  return value instanceof Time ? { time: [value.ms, value.nanos, value.date ?? null] } : value;
}

export function loadValue(saved: SavedValue): Value {
  if (saved === null || typeof saved !== 'object') return saved;
  if ('decimal' in saved) return BigInt(saved.decimal);
  if ('json' in saved) return fromJsonText(saved.json);
  const [ms, nanos, date] = saved.time;
  return new Time(ms, nanos, date ?? undefined);
}
