import { stateOf } from '../aggregates/cell.js';
import { type Job, ROWS } from '../jobs/job.js';
import type { Key } from '../jobs/key.js';
import type { Group, ResultRow } from '../jobs/results.js';
import type { Json } from '../values/json.js';
import type { Span } from '../windows/windowing.js';

/** One window of one key. */
export interface WindowResult {
  readonly job: string;
  /** One part for each key expression; null where the value was missing. */
  readonly key: readonly (string | null)[];
  /** ISO 8601, and included. Null for a total. */
  readonly start: string | null;
  /** ISO 8601, and excluded. Null for a total. */
  readonly end: string | null;
  /** How many rows the window holds, over all keys if the result depends on them. It only grows, so of two results for a window, the higher is the newer. */
  readonly rows: number;
  /** By the name of the aggregate, or of the query's column. A number is the nearest double. */
  readonly values: Readonly<Record<string, Json>>;
  /** The same values as JSON text, with every digit. */
  readonly exact: Readonly<Record<string, string>>;
}

/** Tells a consumer that a result which it was sent no longer qualifies. Readers never give one. */
export interface Retraction extends Omit<WindowResult, 'values' | 'exact'> {
  readonly values: null;
  readonly exact: null;
}

/** What an output stream carries. */
export type ResultLine = WindowResult | Retraction;

export function rowsOf({ states }: Group): number {
  return stateOf(states, ROWS);
}

/** For a job whose results do not span keys. Undefined if the window does not qualify. */
export function resultOf(job: Job, group: Group): WindowResult | undefined {
  const { results } = job;
  if (results.spansKeys)
    throw new Error(`The results of ${job.name} depend on other keys, so one key cannot give them.`);
  const row = results.resultOf(group);
  return row && windowResult(job, group.span, rowsOf(group), row);
}

export function windowResult(job: Job, span: Span, rows: number, { key, exact }: ResultRow): WindowResult {
  const values = Object.fromEntries(Object.entries(exact).map(([name, json]) => [name, JSON.parse(json)]));
  return { ...retraction(job, span, rows, key), values, exact };
}

export function retraction(job: Job, { startMs, endMs }: Span, rows: number, key: Key): Retraction {
  const [start, end] = [new Date(startMs).toJSON(), new Date(endMs).toJSON()];
  return { job: job.name, key, start, end, rows, values: null, exact: null };
}

/** The line that `--format jsonl` prints and output streams carry. */
export function resultToJson({ job, key, start, end, rows, exact }: ResultLine): string {
  const members = Object.entries(exact ?? {}).map(([name, json]) => `${JSON.stringify(name)}:${json}`);
  const values = exact ? `{${members.join(',')}}` : 'null';
  return `${JSON.stringify({ job, key, start, end, rows }).slice(0, -1)},"values":${values}}`;
}
