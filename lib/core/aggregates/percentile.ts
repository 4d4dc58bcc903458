import { PbfReader, PbfWriter } from 'pbf';
import type { Expression } from '../expressions/expression.js';
import { toDecimal } from '../expressions/sql/arithmetic.js';
import { SqlError } from '../expressions/sql/errors.js';
import type { Node } from '../expressions/sql/tree.js';
import { isNumber } from '../expressions/sql/values.js';
import { digest } from '../support/hash.js';
import { abs, type Decimal, decimalOf, ONE, parseDecimal } from '../values/decimal.js';
import { decimalJson } from './additive.js';
import type { AggregateFunction, PropertyCall, Recipe } from './aggregate.js';
import type { BlobCell } from './cell.js';

/**
 * Counts by bucket, as in DDSketch: bucket `i` ends at GROWTH^(i - 1) times the smallest decimal, and negative values
 * mirror that. Decimals have a bounded range, so no bucket is ever collapsed, and merging in any order is exact.
 */
type Sketch = Map<number, number>;

/** Just under 1%, which leaves room to round the answer. */
const ACCURACY = 0.0099;
const GROWTH = (1 + ACCURACY) / (1 - ACCURACY);
const LOG_GROWTH = Math.log(GROWTH);
const BUCKETS = 2 * Math.ceil(Math.log(1e38) / LOG_GROWTH) + 3;
/** A step and a count: when every bucket is in use, counts are shorter than seven bytes. */
const BYTES_PER_BUCKET = 7;

export const PERCENTILES: readonly AggregateFunction[] = [
  { property: { name: 'p50 … p99.9', read: readCall }, recipe: percentile },
  {
    sql: { name: 'approx_percentile', prefix: '', arity: [2, 2], parameter: fractionOf },
    recipe: (id, operand, fraction) => percentile(id, operand, 100n * fraction),
  },
];

function fractionOf(node: Node): Decimal {
  if (node.kind === 'literal' && isNumber(node.value) && node.value >= 0 && node.value <= 1)
    return toDecimal(node.value);
  throw new SqlError('give the percentile as a number from 0 to 1, such as 0.95', node.at);
}

function readCall(name: string, operand: string): PropertyCall | undefined {
  const percent = /^p\d+(\.\d+)?$/.test(name) ? parseDecimal(name.slice(1)) : undefined;
  if (!percent || percent > 100n * ONE) return undefined;
  // Named after the expression, so that all its percentiles share one sketch.
  const storedAs = digest(operand).toString('base64url', 0, 6);
  return { operand, definition: `${name}(${operand})`, parameter: percent, storedAs };
}

/** `percent` is a decimal, because 99.9% of 1,000 is not 999 in floating point. */
function percentile(id: string, expression: Expression, percent: Decimal): Recipe {
  const cell: BlobCell<Sketch, Decimal> = {
    kind: 'blob',
    attribute: `_p.${id}`,
    operand: { expression, type: 'decimal' },
    worstBytes: BUCKETS * BYTES_PER_BUCKET,
    start: () => new Map(),
    add: (sketch, value) => addCount(sketch, [bucketOf(value), 1]),
    merge: (a, b) => [...b].reduce(addCount, new Map(a)),
    encode,
    decode,
  };
  return { cells: [cell], finish: (stateOf) => decimalJson(valueAt(stateOf(cell), percent)) };
}

function addCount(sketch: Sketch, [bucket, count]: [number, number]): Sketch {
  return sketch.set(bucket, (sketch.get(bucket) ?? 0) + count);
}

function bucketOf(value: Decimal): number {
  if (value === 0n) return 0;
  const bucket = Math.ceil(Math.log(Number(abs(value))) / LOG_GROWTH) + 1;
  return value < 0n ? -bucket : bucket;
}

function inOrder(sketch: Sketch): [number, number][] {
  return [...sketch].sort(([a], [b]) => a - b);
}

function valueAt(sketch: Sketch, percent: Decimal): Decimal | null {
  const total = BigInt([...sketch.values()].reduce((a, b) => a + b, 0));
  let rank = Number((total * percent + 100n * ONE - 1n) / (100n * ONE));
  for (const [bucket, count] of inOrder(sketch)) {
    rank -= count;
    if (rank > 0) continue;
    const middle = (Math.sign(bucket) * 2 * GROWTH ** (Math.abs(bucket) - 1)) / (GROWTH + 1) / 1e18;
    // The top bucket's middle can lie just past the largest decimal.
    return decimalOf(Number(middle.toPrecision(5))) ?? BigInt(Math.sign(bucket)) * 10n ** 38n;
  }
  return null;
}

function encode(sketch: Sketch): Uint8Array {
  const writer = new PbfWriter();
  let previous = 0;
  for (const [bucket, count] of inOrder(sketch)) {
    writer.writeSVarint(bucket - previous);
    writer.writeVarint(count);
    previous = bucket;
  }
  return writer.finish();
}

function decode(bytes: Uint8Array): Sketch {
  const sketch: Sketch = new Map();
  const reader = new PbfReader(bytes);
  for (let bucket = 0; reader.pos < reader.length; ) {
    bucket += reader.readSVarint();
    sketch.set(bucket, reader.readVarint());
  }
  return sketch;
}
