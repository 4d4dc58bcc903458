import { AVG, COUNT, SPREADS, SUM } from './additive.js';
import type { AggregateFunction } from './aggregate.js';
import { DECAYED } from './decayed.js';
import { ESTIMATED_DISTINCTS } from './distinct.js';
import { FIRST_AND_LAST, NUMERIC_EXTREMES } from './extremes.js';
import { PERCENTILES } from './percentile.js';
import { EXTREMES_BY, SORTED_EXTREMES } from './sorted.js';

/** Every aggregate function, in the order in which messages list them. */
export const AGGREGATE_FUNCTIONS: readonly AggregateFunction[] = [
  COUNT,
  SUM,
  ...NUMERIC_EXTREMES,
  AVG,
  ...SPREADS,
  ...SORTED_EXTREMES,
  ...FIRST_AND_LAST,
  ...EXTREMES_BY,
  ...ESTIMATED_DISTINCTS,
  ...PERCENTILES,
  DECAYED,
];

export const SQL_AGGREGATE_NAMES: readonly string[] = AGGREGATE_FUNCTIONS.flatMap(({ sql }) => sql?.name ?? []);

export function sqlAggregate(name: string): AggregateFunction | undefined {
  return AGGREGATE_FUNCTIONS.find(({ sql }) => sql?.name === name);
}
