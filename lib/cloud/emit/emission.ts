import type { ResultLine } from '../../core/results/result.js';
import { weightOf } from '../read/key-windows.js';

/** An emission sends about what one output shard takes in 500 ms, as `weightOf` measures it. */
export const EMISSION_WEIGHT = 500;

export function weightOfResults(results: readonly ResultLine[]): number {
  return results.reduce((total, { key, exact }) => total + weightOf(key, Object.values(exact ?? {})), 0);
}

/** A bounded piece of emitting: results to send, and what to record in the table afterwards. */
export interface Emission {
  readonly results: readonly ResultLine[];
  /** Called once the first `sent` results have reached every output. */
  commit(sent: number): Promise<void>;
}
