import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import {
  type BlobCell,
  type Cell,
  type ExtremeCell,
  type States,
  type SumCell,
  stateOf,
} from '../../core/aggregates/cell.js';
import { abs, type Decimal, formatDecimal, ONE, parseDecimal } from '../../core/values/decimal.js';
import type { Item } from './table.js';
import { numeric, type Update } from './update.js';

/** How each kind of cell is kept in an item, and how a delta is merged into it. */

const NUMBER_DIGITS = 38;
const STORED_WHOLE_DIGITS = 126;

/** While a sum is within the first and a delta within the second, `ADD` cannot pass 38 digits. */
const ADDABLE_SUM: Decimal = 9n * 10n ** 19n * ONE;
const ADDABLE_DELTA: Decimal = 10n ** 19n * ONE - 1n;
const ADDABLE_RANGE = [decimal(-ADDABLE_SUM), decimal(ADDABLE_SUM)];

/** A wide sum is three numbers in base 10^26, which leaves each room for 10^12 additions with no carry. */
const LIMB = 10n ** 26n;

/** Whether the right write depends on what the item holds. Otherwise it can be tried unseen. */
export function dependsOnItem({ kind }: Cell): boolean {
  return kind === 'least' || kind === 'greatest' || kind === 'blob';
}

export function readStates(cells: readonly Cell[], item: Item): States {
  return new Map(cells.map((cell) => [cell.attribute, readCell(cell, item)]));
}

function readCell(cell: Cell, item: Item): unknown {
  const stored = item[cell.attribute];
  switch (cell.kind) {
    case 'count':
      return Number(stored?.N ?? 0);
    case 'sum':
      return readSum(cell, item);
    case 'wide-sum':
      return [2, 1, 0].reduce(
        (total, limb) => total * LIMB + (decimalIn(item[`${cell.attribute}.${limb}`]) ?? 0n) / ONE,
        0n,
      );
    case 'blob':
      return cell.decode(stored?.B ?? new Uint8Array());
    case 'set':
      return cell.start();
    case 'least':
    case 'greatest':
      return readExtreme(stored);
  }
}

/** Adds the cell's part of `added` to `update`, with conditions that assert all that was assumed of `expected`. */
export function writeCell(update: Update, cell: Cell, added: States, expected: Item | undefined): void {
  switch (cell.kind) {
    case 'count':
      update.add(cell.attribute, numeric(stateOf(added, cell)));
      break;
    case 'sum':
      writeSum(update, cell, stateOf(added, cell), expected);
      break;
    case 'wide-sum': {
      const total = stateOf(added, cell);
      const limbs = [total % LIMB, (total / LIMB) % LIMB, total / LIMB / LIMB];
      for (const [index, limb] of limbs.entries())
        if (limb > 0n) update.add(`${cell.attribute}.${index}`, numeric(limb));
      break;
    }
    case 'blob':
      writeBlob(update, cell, stateOf(added, cell), expected);
      break;
    case 'set':
      // Its members are no part of the pane's item.
      break;
    default:
      writeExtreme(update, cell, stateOf(added, cell), expected);
  }
}

function readExtreme(stored: AttributeValue | undefined): Decimal | string | null {
  return stored?.S ?? decimalIn(stored);
}

function restOf(cell: SumCell): string {
  return `_r.${cell.attribute}`;
}

function readSum(cell: SumCell, item: Item | undefined): Decimal | null {
  return cell.merge(decimalIn(item?.[cell.attribute]), decimalIn(item?.[restOf(cell)]));
}

function writeSum(update: Update, cell: SumCell, added: Decimal | null, expected: Item | undefined): void {
  if (added === null) return;
  const before = readSum(cell, expected) ?? 0n;
  if (abs(before) <= ADDABLE_SUM && abs(added) <= ADDABLE_DELTA) {
    update.add(cell.attribute, decimal(added)).requireIfPresent(cell.attribute, 'BETWEEN', ...ADDABLE_RANGE);
    return;
  }
  // Too long for one number: the attribute keeps the first 38 digits, and a second one the rest.
  const total = before + added;
  const rest = total % 10n ** BigInt(Math.max(0, abs(total).toString().length - NUMBER_DIGITS));
  update.set(cell.attribute, decimal(total - rest)).requireUnchanged(cell.attribute, expected?.[cell.attribute]);
  update.requireUnchanged(restOf(cell), expected?.[restOf(cell)]);
  if (rest === 0n) update.remove(restOf(cell));
  else update.set(restOf(cell), decimal(rest));
}

/** Asserts only which side wins, so shards conflict only when another has just set a better value. */
function writeExtreme(
  update: Update,
  cell: ExtremeCell,
  added: Decimal | string | null,
  expected: Item | undefined,
): void {
  if (added === null) return;
  const value = typeof added === 'string' ? { S: added } : decimal(added);
  const stored = readExtreme(expected?.[cell.attribute]);
  const [better, worse] = cell.kind === 'least' ? (['<=', '>='] as const) : (['>=', '<='] as const);
  if (cell.merge(stored, added) === stored) update.require(cell.attribute, better, value);
  else update.set(cell.attribute, value).requireIfPresent(cell.attribute, worse, value);
}

function writeBlob(update: Update, cell: BlobCell, added: unknown, expected: Item | undefined): void {
  const stored = expected?.[cell.attribute];
  const merged = cell.encode(stored?.B ? cell.merge(cell.decode(stored.B), added) : added);
  if (merged.length > 0) update.set(cell.attribute, { B: merged }).requireUnchanged(cell.attribute, stored);
}

function decimal(value: Decimal): AttributeValue {
  return { N: formatDecimal(value) };
}

function decimalIn(value: AttributeValue | undefined): Decimal | null {
  return value?.N === undefined ? null : (parseDecimal(value.N, STORED_WHOLE_DIGITS) ?? null);
}
