/** A GROUP BY over results. It uses the same cells as the stored one, in memory. */

import type { Aggregate } from '../../aggregates/aggregate.js';
import { asFold, type Cell, type Occurrence, type StateOf, type States, stateOf } from '../../aggregates/cell.js';
import { decodeStates, encodeStates } from '../../aggregates/codec.js';
import type { OperandType } from '../../expressions/expression.js';
import { toDecimal } from '../../expressions/sql/arithmetic.js';
import { compileNode, type Stage } from '../../expressions/sql/compile.js';
import { SqlError } from '../../expressions/sql/errors.js';
import type { NodeOf } from '../../expressions/sql/tree.js';
import { fromJsonText, type NonNull, plainText, toJsonText, toNumber } from '../../expressions/sql/values.js';
import type { Key } from '../../jobs/key.js';
import { orNull } from '../../records/reject-reason.js';
import { compareText } from '../../support/text.js';
import type { Json } from '../../values/json.js';
import type { Span } from '../../windows/windowing.js';
import { type LoweredAggregate, lowerAggregate, noOperand } from '../lower-aggregate.js';
import { type Aggregation, allIn } from '../relations.js';
import { type Accumulator, compileSortable, type GroupRow, orderOfKey } from './rows.js';

/** These states never reach an item, so its limits on numbers and text do not apply. */
const OPERANDS: Record<OperandType, (value: NonNull) => unknown> = {
  presence: () => true,
  decimal: (value) => toDecimal(toNumber(value)),
  identity: plainText,
  json: toJsonText,
  // It is an order text already.
  sortable: (text) => text,
};

/** Only first_value and last_value look at when a row happened, and they are refused here. */
const NO_OCCURRENCE: Occurrence = { timeMs: 0, nanos: 0, record: { position: '', shard: { id: '' } }, ordinal: 0 };

interface Regrouping {
  keyOf(row: GroupRow): Key;
  readonly aggregates: readonly Aggregate[];
  /** Each attribute once, with what a row gives it. */
  readonly cells: readonly { readonly cell: Cell; read(row: GroupRow): unknown }[];
  /** As in any SQL, an aggregate with no GROUP BY gives a row even if no row reaches it. */
  readonly alwaysGivesRow: boolean;
}

export function compileRegroup(step: Aggregation, stage: Stage<GroupRow>): (span: Span) => Accumulator {
  const key = step.key.map((node) => compileNode(node, stage));
  const aggregates = step.aggregates.map((node, index) => inMemory(node, index));
  const cells = aggregates.flatMap(({ cells: own, operand }) =>
    own.map((cell) => {
      const type = cell.operand?.type ?? 'presence';
      const compile = type === 'sortable' ? compileSortable : compileNode;
      const evaluate = operand ? compile(operand, stage) : () => true;
      const convert = OPERANDS[type];
      const read = orNull((row: GroupRow) => {
        const value = evaluate(row);
        return value === null ? null : convert(value);
      });
      return [cell.attribute, { cell, read }] as const;
    }),
  );
  const regrouping: Regrouping = {
    keyOf: (row) => key.map((evaluate) => evaluate(row)).map((value) => (value === null ? null : plainText(value))),
    aggregates,
    cells: [...new Map(cells).values()],
    alwaysGivesRow: allIn(step, 'window').length === 0 && key.length === 0,
  };
  return (span) => new Groups(regrouping, span);
}

function inMemory(node: NodeOf<'aggregate'>, index: number): LoweredAggregate {
  const aggregate = lowerAggregate(node, noOperand, String(index));
  if (!aggregate.cells.some((cell) => cell.usesTime)) return aggregate;
  throw new SqlError(`results have no order in time for ${node.name} to go by; use min_by or max_by`, node.at);
}

export function groupRow(key: Key, span: Span, aggregates: readonly Aggregate[], states: States): GroupRow {
  const read: StateOf = (cell) => stateOf(states, cell);
  const answerOf = orNull(({ value, finish }: Aggregate) => (value ? value(read) : fromJsonText(finish(read))));
  return { key, span, slots: [...key, ...aggregates.map(answerOf)] };
}

class Groups implements Accumulator {
  /** By key, as JSON. */
  private readonly groups = new Map<string, Map<string, unknown>>();

  constructor(
    private readonly regrouping: Regrouping,
    private readonly span: Span,
  ) {
    if (regrouping.alwaysGivesRow) this.statesOf('[]');
  }

  add(row: GroupRow): void {
    const states = this.statesOf(JSON.stringify(this.regrouping.keyOf(row)));
    for (const { cell, read } of this.regrouping.cells) {
      const [fold, value] = [asFold(cell), read(row)];
      if (value !== null) states.set(cell.attribute, fold.add(stateOf(states, fold), value, NO_OCCURRENCE));
    }
  }

  rows(): GroupRow[] {
    return [...this.groups]
      .map(([id, states]) => groupRow(JSON.parse(id), this.span, this.regrouping.aggregates, states))
      .map((row) => ({ row, order: orderOfKey(row.key) }))
      .sort((a, b) => compareText(a.order, b.order))
      .map(({ row }) => row);
  }

  save(): string {
    const cells = this.regrouping.cells.map(({ cell }) => cell);
    return JSON.stringify([...this.groups].map(([id, states]) => [id, encodeStates(cells, states)]));
  }

  load(saved: string): void {
    const cells = this.regrouping.cells.map(({ cell }) => cell);
    const groups: [string, Json[]][] = JSON.parse(saved);
    for (const [id, values] of groups) this.groups.set(id, decodeStates(cells, values));
  }

  private statesOf(id: string): Map<string, unknown> {
    const states = this.groups.get(id) ?? new Map<string, unknown>();
    this.groups.set(id, states);
    return states;
  }
}
