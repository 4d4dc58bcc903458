import type { Expression } from '../expressions/expression.js';
import { parseDuration, toMs } from '../time/duration.js';
import { type Decimal, ONE, toDouble } from '../values/decimal.js';
import type { AggregateFunction, PropertyCall, Recipe } from './aggregate.js';
import type { BlobCell } from './cell.js';

type Decaying = { readonly atMs: number; readonly total: number } | null;

const BYTES = 16;
/** Each merge rounds by about 1e-16 of the values' size, so this allows for ten million that all err one way. */
const ROUNDING = 1e-9;

/** The sum of x·exp(−age / interval) as of the latest value. It is the one aggregate in floating point. */
export const DECAYED: AggregateFunction = {
  property: { name: 'decayed', example: 'decayed(price, 5s)', read: readCall },
  recipe: (name, operand, interval) => decayed(name, operand, Number(interval / ONE)),
};

function readCall(name: string, inside: string): PropertyCall | undefined {
  const comma = inside.lastIndexOf(',');
  const interval = parseDuration(inside.slice(comma + 1).trim());
  if (name !== 'decayed' || comma < 1 || !interval || interval.count <= 0) return undefined;
  const [operand, intervalMs] = [inside.slice(0, comma).trim(), toMs(interval)];
  return { operand, definition: `decayed(${operand}, ${intervalMs}ms)`, parameter: BigInt(intervalMs) * ONE };
}

function decayed(name: string, expression: Expression, intervalMs: number): Recipe {
  const merge = (a: Decaying, b: Decaying): Decaying => {
    if (!a || !b) return a ?? b;
    const [older, newer] = a.atMs < b.atMs ? [a, b] : [b, a];
    return { atMs: newer.atMs, total: newer.total + older.total * Math.exp((older.atMs - newer.atMs) / intervalMs) };
  };
  const cell: BlobCell<Decaying, Decimal> = {
    kind: 'blob',
    attribute: `_y.${name}`,
    operand: { expression, type: 'decimal' },
    usesTime: true,
    worstBytes: BYTES,
    start: () => null,
    add: (state, value, at) => merge(state, { atMs: at.timeMs, total: toDouble(value) }),
    merge,
    isClose: (a, b, magnitude) =>
      a?.atMs === b?.atMs && Math.abs((a?.total ?? 0) - (b?.total ?? 0)) <= ROUNDING * (magnitude?.total ?? 0),
    encode(state) {
      if (!state) return new Uint8Array();
      const bytes = Buffer.alloc(BYTES);
      bytes.writeDoubleBE(state.total, bytes.writeDoubleBE(state.atMs));
      return bytes;
    },
    decode(stored) {
      const bytes = Buffer.from(stored);
      return bytes.length === 0 ? null : { atMs: bytes.readDoubleBE(0), total: bytes.readDoubleBE(8) };
    },
  };
  return {
    cells: [cell],
    finish(stateOf) {
      const state = stateOf(cell);
      // The last digits depend on the order of the merges, so they are not shown.
      return state ? String(Number(state.total.toPrecision(12))) : 'null';
    },
  };
}
