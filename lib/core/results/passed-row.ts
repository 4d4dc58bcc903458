import type { StoredJob } from '../jobs/job.js';
import type { StreamRecord } from '../records/shard.js';
import { type WindowResult, windowResult } from './result.js';

const NO_WINDOW = { startMs: -Infinity, endMs: Infinity };

/** `values` are the job's `rowColumns`, as JSON text. */
interface Passed {
  readonly record: StreamRecord;
  readonly ordinal: number;
  readonly values: readonly unknown[];
}

/** A row as a result with no key and no window. Its version is its own: by arrival, and then by place in its stream. */
export function resultOfRow(job: StoredJob, { record, ordinal, values }: Passed): WindowResult {
  const exact = Object.fromEntries(job.results.columns.map(({ name }, index) => [name, String(values[index])]));
  const { arrivalMs, shard, position } = record;
  const padded = (number: number, digits: number): string => String(number).padStart(digits, '0');
  const place = `${shard.id}-${padded(position.length, 3)}${position}-${padded(ordinal, 6)}`;
  const version = `${padded(job.generation, 6)}-${padded(Math.floor(arrivalMs), 16)}-${place}`;
  return { ...windowResult(job, NO_WINDOW, 1, { key: [], exact, order: '' }), version };
}
