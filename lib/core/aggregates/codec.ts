/** States as JSON, in the order of their cells. Segments hold this, so it can never change. */

import type { Json } from '../values/json.js';
import { type Cell, type States, stateOf } from './cell.js';

export function encodeStates(cells: readonly Cell[], states: States): Json[] {
  return cells.map((cell) => encodeState(cell, states));
}

export function encodeState(cell: Cell, states: States): Json {
  switch (cell.kind) {
    case 'count':
      return stateOf(states, cell);
    case 'sum':
      return stateOf(states, cell)?.toString(16) ?? null;
    case 'wide-sum':
      return stateOf(states, cell).toString(16);
    case 'blob':
      return Buffer.from(cell.encode(stateOf(states, cell))).toString('base64');
    case 'set':
      return stateOf(states, cell).size > 0 ? [...stateOf(states, cell)] : null;
    case 'least':
    case 'greatest': {
      const extreme = stateOf(states, cell);
      // Text is put in a list, to tell it from a number.
      return typeof extreme === 'string' ? [extreme] : (extreme?.toString(16) ?? null);
    }
  }
}

export function decodeStates(cells: readonly Cell[], values: readonly Json[]): Map<string, unknown> {
  return new Map(cells.map((cell, index) => [cell.attribute, decodeState(cell, values[index] ?? null)]));
}

function decodeState(cell: Cell, value: Json): unknown {
  if (value === null) return cell.start();
  if (Array.isArray(value)) return cell.kind === 'set' ? new Set(value) : value[0];
  if (typeof value !== 'string') return value;
  if (cell.kind === 'blob') return cell.decode(Buffer.from(value, 'base64'));
  return value.startsWith('-') ? -BigInt(`0x${value.slice(1)}`) : BigInt(`0x${value}`);
}
