import { asFold, type Cell, type Occurrence, type Operand, type States } from '../aggregates/cell.js';
import { decimalOf } from '../values/decimal.js';

/** Short decimals wait until there are this many, because folding them together is far quicker than one by one. */
const MOST_WAITING = 512;

interface Operands {
  /** Each once, however many cells take it. */
  readonly operands: readonly Operand[];
  /** For each cell, the index of its operand; -1 if it takes every row. */
  readonly valueIndexes: readonly number[];
}

const OPERANDS = new WeakMap<readonly Cell[], Operands>();

/** What a row has to give these cells. */
export function operandsOf(cells: readonly Cell[]): Operands {
  const known = OPERANDS.get(cells);
  if (known) return known;
  const idOf = (operand?: Operand): string => `${operand?.type} ${operand?.expression.text}`;
  const byId = new Map(cells.flatMap(({ operand }) => (operand ? [[idOf(operand), operand]] : [])));
  const valueIndexes = cells.map(({ operand }) => [...byId.keys()].indexOf(idOf(operand)));
  const operands = { operands: [...byId.values()], valueIndexes };
  OPERANDS.set(cells, operands);
  return operands;
}

type FoldedRow = Occurrence & { readonly values: readonly unknown[] };

/** Folds rows into a state for each cell. States grow in place, since a merge would copy every set and sketch. */
export class PaneFold {
  rowCount = 0;
  private readonly states: unknown[];
  /** A cell's index, then a value for it, and so on. With many panes, each further array would be a cache miss. */
  private readonly waiting: number[] = [];
  /** How much of that is in use. The array is written over, since growing a new one makes garbage. */
  private filled = 0;
  private readonly valueIndexes: readonly number[];

  constructor(private readonly cells: readonly Cell[]) {
    this.valueIndexes = operandsOf(cells).valueIndexes;
    this.states = cells.map((cell) => cell.start());
  }

  addAll(rows: readonly FoldedRow[]): this {
    for (const row of rows) this.add(row);
    return this;
  }

  private add(row: FoldedRow): void {
    const { valueIndexes } = this;
    this.rowCount++;
    for (let index = 0; index < valueIndexes.length; index++) {
      const cell = this.cells[index];
      const valueIndex = valueIndexes[index] ?? -1;
      const value = valueIndex < 0 ? true : row.values[valueIndex];
      if (cell && value !== null && !countsRows(cell)) this.addValue(cell, index, value, row);
    }
    if (this.filled >= 2 * MOST_WAITING) this.foldWaiting();
  }

  finish(): States {
    this.foldWaiting();
    const { cells, rowCount, states } = this;
    return new Map(cells.map((cell, index) => [cell.attribute, countsRows(cell) ? rowCount : states[index]]));
  }

  private addValue(cell: Cell, index: number, value: unknown, row: FoldedRow): void {
    const isShort = typeof value === 'number';
    if (isShort && cell.ofShort) {
      this.waiting[this.filled++] = index;
      this.waiting[this.filled++] = value;
    } else this.states[index] = asFold(cell).add(this.states[index], isShort ? decimalOf(value) : value, row);
  }

  private foldWaiting(): void {
    const { cells, states, waiting } = this;
    const columns = cells.map((): number[] => []);
    for (let at = 0; at < this.filled; at += 2) columns[waiting[at] ?? 0]?.push(waiting[at + 1] ?? 0);
    for (const [index, values] of columns.entries()) {
      const cell = cells[index];
      if (cell?.ofShort && values.length > 0) states[index] = asFold(cell).merge(states[index], cell.ofShort(values));
    }
    this.filled = 0;
  }
}

function countsRows({ kind, operand }: Cell): boolean {
  return kind === 'count' && operand === undefined;
}
