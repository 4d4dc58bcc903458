import type { Job } from '../../core/jobs/job.js';
import { compareKeys } from '../../core/jobs/key.js';
import { resultToJson, type WindowResult } from '../../core/results/result.js';
import { groupBy, pagesOf, slices } from '../../core/support/iterate.js';
import { compareText } from '../../core/support/text.js';
import { abs, divide } from '../../core/values/decimal.js';
import { print, printable } from '../process/terminal.js';
import { cellOf, columnsOf, type PrintedColumn } from './columns.js';
import { formatCsv } from './csv.js';
import { formatTable } from './table.js';

export const RESULT_FORMATS = ['table', 'jsonl', 'csv'] as const;
export type ResultFormat = (typeof RESULT_FORMATS)[number];

/** Results are sorted this many at a time, which for most queries is all of them. */
const SORTED_RESULTS = 50_000;
/** A table's columns are aligned this many rows at a time. */
const TABLE_ROWS = 500;
const BARS = '▁▂▃▄▅▆▇█';
const MAX_BARS = 24;
const MAX_CELL = 60;
const UNROUNDED_PLACES = 6;
const SHOWN_PLACES = 4;

/** Sparklines, by the result whose table row shows each. */
type Trends = ReadonlyMap<WindowResult, string>;

/** Prints one job's results, sorted by key unless they are `ranked` or the query orders them. Returns how many there were. */
export async function printResults(
  job: Job,
  results: AsyncIterable<WindowResult> | Iterable<WindowResult>,
  format: ResultFormat,
  ranked: boolean = false,
): Promise<number> {
  if (format === 'csv') await print(formatCsv([columnsOf(job).map(({ name }) => name)]));
  const isInOrder = ranked || job.results.isOrdered || job.results.spansKeys;
  const hasTrends = format === 'table' && !isInOrder && !job.traits.selectsColumns;
  let count = 0;
  for await (const page of pagesOf(results, SORTED_RESULTS)) {
    if (!isInOrder) page.sort((a, b) => compareKeys(a, b) || compareText(`${a.start} ${a.end}`, `${b.start} ${b.end}`));
    const trends = hasTrends ? trendsOf(job, page) : new Map<WindowResult, string>();
    for (const part of slices(page, TABLE_ROWS)) {
      const gap = format === 'table' && count > 0 ? '\n' : '';
      await print(gap + formatResults(job, part, format, trends));
      count += part.length;
    }
  }
  return count;
}

function formatResults(job: Job, results: readonly WindowResult[], format: ResultFormat, trends: Trends): string {
  if (format === 'table') return resultsTable(job, results, trends);
  if (format === 'csv')
    return formatCsv(results.map((result) => columnsOf(job).map((column) => cellOf(column, result))));
  return results.map((result) => printable(resultToJson(result))).join('\n');
}

export function resultsTable(job: Job, results: readonly WindowResult[], trends: Trends = new Map()): string {
  const timed = results.some(({ start }) => start !== null);
  const columns = columnsOf(job).filter(({ kind }) => kind !== 'job' && (timed || kind !== 'time'));
  const isInSeconds = results.every(({ start, end }) => [start, end].every((time) => time?.endsWith('.000Z')));
  const head = columns.map(({ name }) => name);
  const rows = results.map((result) => [
    ...columns.map((column) => tableCell(column, result, isInSeconds)),
    ...(trends.size > 0 ? [trends.get(result) ?? ''] : []),
  ]);
  return formatTable(trends.size > 0 ? [...head, `${trendName(job, results) ?? 'rows'} over time`] : head, rows);
}

function tableCell(column: PrintedColumn, result: WindowResult, isInSeconds: boolean): string {
  const cell = cellOf(column, result);
  if (cell === null) return column.kind === 'key' ? '(null)' : '-';
  // Rounded keys could look alike.
  if (typeof cell !== 'string') return column.kind === 'label' ? cell.digits : rounded(cell.digits);
  if (column.kind === 'key') return cell.trim() === cell && cell !== '' ? shorten(cell) : JSON.stringify(shorten(cell));
  const isEdge = cell === result.start || cell === result.end;
  return isEdge && isInSeconds ? cell.replace('.000Z', 'Z') : shorten(cell);
}

/** Rounds a number with more than six decimal places to four. Below 1, the four are counted after its leading zeros. */
function rounded(digits: string): string {
  const [, whole = '', zeros = '', rest = ''] = /^-?(\d+)\.(0*)(\d+)$/.exec(digits) ?? [];
  const places = SHOWN_PLACES + (whole === '0' ? zeros.length : 0);
  const dropped = zeros.length + rest.length - places;
  if (places + dropped <= UNROUNDED_PLACES || dropped <= 0) return digits;
  const kept = divide(BigInt(digits.replace('.', '')), 10n ** BigInt(dropped));
  // Zeros at the end stay, so that a rounded number never looks like a whole one.
  const text = String(abs(kept)).padStart(places + 1, '0');
  return `${kept < 0n ? '-' : ''}${text.slice(0, -places)}.${text.slice(-places)}`;
}

function shorten(text: string): string {
  return text.length > MAX_CELL ? `${text.slice(0, MAX_CELL - 1).toWellFormed()}…` : text;
}

/** The first aggregate that is a number. */
function trendName({ aggregates }: Job, results: readonly WindowResult[]): string | undefined {
  return aggregates.find(({ name }) => results.some(({ values }) => typeof values[name] === 'number'))?.name;
}

/** A sparkline for each key, beside its first window. */
function trendsOf(job: Job, results: readonly WindowResult[]): Map<WindowResult, string> {
  const name = trendName(job, results);
  const timed = results.filter(({ start }) => start !== null);
  const byKey = [...groupBy(timed, ({ key }) => JSON.stringify(key)).values()];
  const numberIn = ({ values, rows }: WindowResult): number => (name ? Number(values[name] ?? Number.NaN) : rows);
  return new Map(byKey.map((windows) => [windows[0], sparkline(windows.map(numberIn))]));
}

function sparkline(values: readonly number[]): string {
  const means = slices(values, Math.ceil(values.length / MAX_BARS))
    .map((part) => part.filter(Number.isFinite))
    .map((part) => part.reduce((a, b) => a + b, 0) / part.length);
  const known = means.filter(Number.isFinite);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  return means.map((mean) => BARS[Math.round(((mean - low) / (high - low || 1)) * (BARS.length - 1))] ?? ' ').join('');
}
