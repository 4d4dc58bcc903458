import type { Expression } from '../expressions/expression.js';
import { digest } from '../support/hash.js';
import type { AggregateFunction, Recipe } from './aggregate.js';
import type { BlobCell } from './cell.js';

/** 64-bit hashes while there are few, and then HyperLogLog registers. */
type Sketch = Set<bigint> | Uint8Array;

const EXACT_UP_TO = 100;
const INDEX_BITS = 12;
/** 4,096 registers give a standard error of 1.04 / 64, or 1.6%. */
const REGISTERS = 2 ** INDEX_BITS;
const RANK_BITS = 64 - INDEX_BITS;
/** Six bits for each register. */
const PACKED_BYTES = (REGISTERS / 4) * 3;

export const ESTIMATED_DISTINCTS: readonly AggregateFunction[] = [
  { property: { name: 'distinct' }, trend: 'rises', recipe: distinct },
  { sql: { name: 'approx_count_distinct', prefix: '', distinct: 'same', result: 'count' }, recipe: distinct },
];

function distinct(name: string, expression: Expression): Recipe {
  const cell: BlobCell<Sketch, string> = {
    kind: 'blob',
    attribute: `_d.${name}`,
    operand: { expression, type: 'identity' },
    worstBytes: PACKED_BYTES,
    start: () => new Set(),
    add: (sketch, text) => addHash(sketch, digest(text).readBigUInt64BE()),
    merge,
    encode,
    decode,
  };
  return { cells: [cell], finish: (stateOf) => String(sizeOf(stateOf(cell))) };
}

function addHash(sketch: Sketch, hash: bigint): Sketch {
  if (sketch instanceof Set) {
    return sketch.add(hash).size > EXACT_UP_TO
      ? [...sketch].reduce<Sketch>(addHash, new Uint8Array(REGISTERS))
      : sketch;
  }
  const index = Number(hash >> BigInt(RANK_BITS));
  const rest = BigInt.asUintN(RANK_BITS, hash);
  const rank = RANK_BITS + 1 - (rest === 0n ? 0 : rest.toString(2).length);
  sketch[index] = Math.max(sketch[index] ?? 0, rank);
  return sketch;
}

function merge(a: Sketch, b: Sketch): Sketch {
  if (b instanceof Set) return [...b].reduce<Sketch>(addHash, a instanceof Set ? new Set(a) : a.slice());
  return a instanceof Set ? merge(b, a) : a.map((rank, index) => Math.max(rank, b[index] ?? 0));
}

/** Ertl's estimator, which needs no table of bias corrections. Its term for full registers needs 2^52 values. */
function sizeOf(sketch: Sketch): number {
  if (sketch instanceof Set) return sketch.size;
  const empty = sketch.filter((rank) => rank === 0).length;
  const weight = sketch.reduce((total, rank) => (rank === 0 ? total : total + 2 ** -rank), 0);
  const estimate = REGISTERS ** 2 / (2 * Math.LN2) / (weight + REGISTERS * sigma(empty / REGISTERS));
  return Math.max(EXACT_UP_TO + 1, Math.round(estimate));
}

function sigma(share: number): number {
  let total = share;
  for (let power = share * share, factor = 1; power > 1e-18; power *= power, factor *= 2) total += power * factor;
  return total;
}

function encode(sketch: Sketch): Uint8Array {
  if (sketch instanceof Set) {
    const bytes = Buffer.alloc(sketch.size * 8);
    for (const [index, hash] of BigUint64Array.from(sketch).sort().entries()) bytes.writeBigUInt64BE(hash, index * 8);
    return bytes;
  }
  const bytes = Buffer.alloc(PACKED_BYTES);
  for (let group = 0; group < REGISTERS / 4; group++) {
    const four = sketch.subarray(group * 4, group * 4 + 4).reduce((bits, rank) => bits * 64 + rank);
    bytes.writeUIntBE(four, group * 3, 3);
  }
  return bytes;
}

function decode(stored: Uint8Array): Sketch {
  const bytes = Buffer.from(stored);
  if (bytes.length < PACKED_BYTES) {
    return new Set(Array.from({ length: bytes.length / 8 }, (_, index) => bytes.readBigUInt64BE(index * 8)));
  }
  return new Uint8Array(REGISTERS).map(
    (_, index) => (bytes.readUIntBE((index >> 2) * 3, 3) >> (18 - (index % 4) * 6)) & 63,
  );
}
