import type { Definition } from '../../core/catalog/definition.js';
import { checkKeyParts, type Job, type StoredJob } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import type { WindowResult } from '../../core/results/result.js';
import { UserError } from '../../core/support/errors.js';
import type { Json } from '../../core/values/json.js';
import type { Periods } from './periods.js';

/** What one graph asks for. */
export interface Plot {
  readonly job: StoredJob;
  readonly definition: Definition;
  /** The name of a column, or `rows`. */
  readonly value: string;
  readonly periods: Periods;
}

export interface Series {
  readonly key: Key;
  /** By the time at which each is drawn. */
  readonly points: Map<number, Json>;
  /** Whether some points were left unread. Those that are here are whole. */
  readonly isPartial: boolean;
}

/** A graph that names no key shows this many. */
export const MAX_KEYS = 10;

/** Throws unless the job has this value, and a key of so many parts. No parts at all ask for the default keys. */
export function checkArguments(job: Job, value: string, keyParts: number): void {
  const { name, results } = job;
  const names = new Set([...results.columns.map((column) => column.name), 'rows']);
  if (!names.has(value))
    throw new UserError(`The job ${name} has no value ${JSON.stringify(value)}. It has ${[...names].join(', ')}.`);
  if (keyParts > 0) checkKeyParts(job, keyParts);
  if (keyParts > 0 && isRowsOfAllKeys(job, value)) {
    throw new UserError(
      `The job ${name} counts the rows of all its keys together. Name no key, or draw a COUNT(*) column of its query.`,
    );
  }
}

/** A result that depends on other keys, as in top-N, counts the rows of its whole window and not those of its key. */
export function isRowsOfAllKeys({ results }: Job, value: string): boolean {
  return results.spansKeys && results.key.length > 0 && !results.columns.some(({ name }) => name === value);
}

/** Whether a graph with these arguments has exactly one line, as an alarm needs. */
export function hasOneLine(job: Job, value: string, keyParts: number): boolean {
  return keyParts === job.results.key.length || isRowsOfAllKeys(job, value);
}

export function valueIn({ values, rows }: WindowResult, name: string): Json {
  return Object.hasOwn(values, name) ? (values[name] ?? null) : rows;
}
