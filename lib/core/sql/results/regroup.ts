import { asFold, type Cell, type Occurrence, type States, stateOf } from '../../aggregates/cell.js';
import type { OperandType } from '../../expressions/expression.js';
import { toDecimal } from '../../expressions/sql/arithmetic.js';
import { compileNode, type Stage } from '../../expressions/sql/compile.js';
import { SqlError } from '../../expressions/sql/errors.js';
import type { NodeOf } from '../../expressions/sql/nodes.js';
import { orderTextOf } from '../../expressions/sql/order.js';
import { type NonNull, plainText, toJsonText, toNumber } from '../../expressions/sql/values.js';
import type { Key } from '../../jobs/job.js';
import { compareText } from '../../support/text.js';
import type { Span } from '../../windows/windowing.js';
import { aggregateOf, noOperand, type SqlAggregate } from '../aggregates.js';
import type { GroupStep } from '../plan.js';
import { type Accumulator, compileSortable, type GroupRow, orderOfKey, orNull } from './rows.js';

/** A GROUP BY over results. It uses the same cells as the stored one, in memory. */

/** These states never reach an item, so its limits on numbers and text do not apply. */
const OPERANDS: Record<OperandType, (value: NonNull) => unknown> = {
  presence: () => true,
  decimal: (value) => toDecimal(toNumber(value)),
  identity: plainText,
  json: toJsonText,
  sortable: orderTextOf,
};

/** Only first_value and last_value look at when a row happened, and they are refused here. */
const NO_OCCURRENCE: Occurrence = { timeMs: 0, nanos: 0, record: { position: '', shard: { id: '' } }, ordinal: 0 };

interface Regrouping {
  keyOf(row: GroupRow): Key;
  readonly aggregates: readonly SqlAggregate[];
  /** Each attribute once, with what a row gives it. */
  readonly cells: readonly { readonly cell: Cell; read(row: GroupRow): unknown }[];
  /** As in any SQL, an aggregate with no GROUP BY gives a row even if no row reaches it. */
  readonly alwaysGivesRow: boolean;
}

export function compileRegroup(step: GroupStep, isTotal: boolean, stage: Stage<GroupRow>): (span: Span) => Accumulator {
  const key = step.key.map((node) => compileNode(node, stage));
  const aggregates = step.aggregates.map((node, index) => aggregateOf(unordered(node), noOperand, String(index)));
  const cells = aggregates.flatMap(({ cells: own, operand }) => {
    return own.map((cell) => {
      const type = cell.operand?.type ?? 'presence';
      const compile = type === 'sortable' ? compileSortable : compileNode;
      const evaluate = operand ? compile(operand, stage) : () => true;
      const convert = OPERANDS[type];
      const read = orNull((row: GroupRow) => {
        const value = evaluate(row);
        return value === null ? null : convert(value);
      });
      return [cell.attribute, { cell, read }] as const;
    });
  });
  const regrouping: Regrouping = {
    keyOf: (row) => key.map((evaluate) => evaluate(row)).map((value) => (value === null ? null : plainText(value))),
    aggregates,
    cells: [...new Map(cells).values()],
    alwaysGivesRow: isTotal && key.length === 0,
  };
  return (span) => new Groups(regrouping, span);
}

function unordered(node: NodeOf<'aggregate'>): NodeOf<'aggregate'> {
  if (node.name !== 'first_value' && node.name !== 'last_value') return node;
  throw new SqlError(`results have no order in time for ${node.name} to go by; use min_by or max_by`, node.at);
}

export function groupRow(key: Key, span: Span, aggregates: readonly SqlAggregate[], states: States): GroupRow {
  const answerOf = orNull(({ value }: SqlAggregate) => value((cell) => stateOf(states, cell)));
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
    const { cells } = this.regrouping;
    return JSON.stringify(
      [...this.groups].map(([id, states]) => [id, cells.map(({ cell }) => saveState(cell, states))]),
    );
  }

  load(saved: string): void {
    const groups: [string, (string | null)[]][] = JSON.parse(saved);
    for (const [id, texts] of groups) {
      const states = this.statesOf(id);
      for (const [index, { cell }] of this.regrouping.cells.entries()) {
        const text = texts[index];
        if (typeof text === 'string') states.set(cell.attribute, loadState(cell, text));
      }
    }
  }

  private statesOf(id: string): Map<string, unknown> {
    const states = this.groups.get(id) ?? new Map<string, unknown>();
    this.groups.set(id, states);
    return states;
  }
}

/** Null for a cell that is still at its start. */
function saveState(cell: Cell, states: States): string | null {
  if (!states.has(cell.attribute)) return null;
  if (cell.kind === 'blob') return Buffer.from(cell.encode(stateOf(states, cell))).toString('base64');
  return cell.kind === 'set' ? [...stateOf(states, cell)].join(' ') : String(states.get(cell.attribute));
}

function loadState(cell: Cell, text: string): unknown {
  switch (cell.kind) {
    case 'count':
      return Number(text);
    case 'sum':
    case 'wide-sum':
      return BigInt(text);
    case 'blob':
      return cell.decode(Buffer.from(text, 'base64'));
    case 'set':
      return new Set(text.split(' '));
    case 'least':
    case 'greatest':
      // The extremes of SQL are all order texts.
      return text;
  }
}
