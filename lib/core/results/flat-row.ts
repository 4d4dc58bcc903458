import type { Job } from '../jobs/job.js';
import type { Key } from '../jobs/key.js';
import type { Label } from '../jobs/results.js';
import type { Span } from '../windows/windowing.js';
import { type ResultLine, spanOfResult } from './result.js';

/** A result as the job's columns and nothing else. Each value is JSON text, with every digit. */
export type FlatRow = ReadonlyMap<string, string>;

export interface FlatColumn {
  readonly name: string;
  /** For a query's column. */
  readonly definition?: string;
  readonly label?: Label;
}

const OF_WINDOW: Label = { keyParts: [], readsWindow: true, rankings: [] };

/** A query's columns. A property job's are its key, its window if it has one, and its aggregates or else `rows`. */
export function flatColumnsOf({ traits, results, windowing }: Job): readonly FlatColumn[] {
  if (traits.selectsColumns) return results.columns;
  return [
    ...results.key.map((name, part) => ({ name, label: { keyParts: [part], readsWindow: false, rankings: [] } })),
    ...(windowing.hasTime ? ['start', 'end'].map((name) => ({ name, label: OF_WINDOW })) : []),
    ...(results.columns.length > 0 ? results.columns : [{ name: 'rows' }]),
  ];
}

/** The columns that say which result this is, with null in all the others. */
export function labelRowOf(job: Job, key: Key, span: Span, rank?: number): FlatRow {
  const labels = new Map(labelsOf(job, key, span, rank));
  return new Map(flatColumnsOf(job).map(({ name }) => [name, labels.get(name) ?? 'null']));
}

/** A withdrawn result has only its labels. */
export function flatRowOf(job: Job, result: ResultLine): FlatRow {
  const { key, exact, rows } = result;
  if (!exact) return labelRowOf(job, key, spanOfResult(result));
  const values = Object.entries(exact);
  if (job.traits.selectsColumns) return new Map(values);
  const counts: [string, string][] = values.length > 0 ? values : [['rows', String(rows)]];
  return new Map([...labelsOf(job, key, spanOfResult(result)), ...counts]);
}

/** A value as people write it: text without its quotes, and a number with all its digits. */
export function plainTextOf(json: string): string {
  return json.startsWith('"') ? JSON.parse(json) : json;
}

function labelsOf({ traits, results, windowing }: Job, key: Key, span: Span, rank?: number): [string, string][] {
  if (traits.selectsColumns) return Object.entries(results.labelsOf(key, span, rank));
  const edges = Object.entries(windowing.hasTime ? { start: span.startMs, end: span.endMs } : {});
  return [
    ...results.key.map((name, part): [string, string] => [name, JSON.stringify(key[part] ?? null)]),
    ...edges.map(([name, timeMs]): [string, string] => [name, JSON.stringify(new Date(timeMs))]),
  ];
}
