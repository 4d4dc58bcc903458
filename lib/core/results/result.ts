import { stateOf } from '../aggregates/cell.js';
import { ROWS, type StoredJob } from '../jobs/job.js';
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
  /** How many rows the window holds, over all keys if the result depends on them. It only grows. */
  readonly rows: number;
  /** Of two results for a key and window, the newer has the version that sorts higher as text. */
  readonly version: string;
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

/** What an output is given. */
export type ResultLine = WindowResult | Retraction;

export function rowsOf({ states }: Group): number {
  return stateOf(states, ROWS);
}

/** For a job whose results do not span keys. Undefined if the window does not qualify. */
export function resultOf(job: StoredJob, group: Group): WindowResult | undefined {
  const { results } = job;
  if (results.spansKeys)
    throw new Error(`The results of ${job.name} depend on other keys, so one key cannot give them.`);
  const row = results.resultOf(group);
  return row && windowResult(job, group.span, rowsOf(group), row);
}

export function windowResult(job: StoredJob, span: Span, rows: number, { key, exact }: ResultRow): WindowResult {
  const values = Object.fromEntries(Object.entries(exact).map(([name, json]) => [name, JSON.parse(json)]));
  return { ...retraction(job, span, rows, key), values, exact };
}

export function retraction(job: StoredJob, { startMs, endMs }: Span, rows: number, key: Key): Retraction {
  const [start, end] = [new Date(startMs).toJSON(), new Date(endMs).toJSON()];
  return { job: job.name, key, start, end, rows, version: versionOf(job, rows), values: null, exact: null };
}

/** A job that was dropped and made again comes first, then more rows, and then an edit, which can change the columns. */
function versionOf({ generation, edits }: StoredJob, rows: number): string {
  const padded = (number: number, digits: number): string => String(number).padStart(digits, '0');
  return `${padded(generation, 6)}-${padded(rows, 16)}-${padded(edits, 6)}`;
}

/** A total's span is all time. */
export function spanOfResult({ start, end }: ResultLine): Span {
  return { startMs: start === null ? -Infinity : Date.parse(start), endMs: end === null ? Infinity : Date.parse(end) };
}

/** The line that `--format jsonl` prints, and that an output with `sink.format: result` gets. */
export function resultToJson({ job, key, start, end, rows, version, exact }: ResultLine): string {
  const values = exact ? objectToJson(Object.entries(exact)) : 'null';
  return `${JSON.stringify({ job, key, start, end, rows, version }).slice(0, -1)},"values":${values}}`;
}

/** The other way round, for a result that has values. Each keeps the digits that it was written with. */
export function resultOfJson(line: string): WindowResult {
  const exact: [string, string][] = [];
  let [depth, start, name] = [0, 0, ''];
  for (const { 0: token, index } of line.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*":?|[{}[\],]/g)) {
    if (depth === 2 && token.endsWith(':')) [start, name] = [index + token.length, JSON.parse(token.slice(0, -1))];
    if (depth === 2 && start > 0 && ',}'.includes(token)) exact.push([name, line.slice(start, index)]);
    depth += Number('{['.includes(token)) - Number('}]'.includes(token));
  }
  return { ...JSON.parse(line), exact: Object.fromEntries(exact) };
}

/** Each value is JSON text already. */
export function objectToJson(members: Iterable<readonly [name: string, json: string]>): string {
  return `{${Array.from(members, ([name, json]) => `${JSON.stringify(name)}:${json}`).join(',')}}`;
}
