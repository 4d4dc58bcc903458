import pMap from 'p-map';
import { type Key, keysSpelled } from '../../core/jobs/key.js';
import type { Table } from '../store/table.js';
import { type FoundKeys, firstKeys } from './first-keys.js';
import { highestKeys } from './highest-keys.js';
import { isRowsOfAllKeys, MAX_KEYS, type Plot, type Series } from './plot.js';
import { ReadLimit } from './read-limit.js';
import { seriesAcrossKeys, seriesOfKey } from './series.js';

/** These bound the bill for one graph, and keep an answer well under CloudWatch's 6 MB. */
const LIMITS_FOR_POINTS = { calls: 5000, items: 100_000 };
const LIMITS_FOR_KEYS = { calls: 2000, items: 20_000 };
const SHARE_OF_TIME_FOR_KEYS = 0.5;

export interface Drawing {
  readonly series: readonly Series[];
  /** Whether some read ran out of time. */
  readonly isLate: boolean;
}

/** The lines of a graph: that of the key whose `parts` are given, or with none, up to `MAX_KEYS` of them. */
export async function draw(table: Table, plot: Plot, parts: readonly string[], untilMs: number): Promise<Drawing> {
  const keysUntilMs = Date.now() + (untilMs - Date.now()) * SHARE_OF_TIME_FOR_KEYS;
  const keysLimit = new ReadLimit(table, { ...LIMITS_FOR_KEYS, untilMs: keysUntilMs });
  const limit = new ReadLimit(table, { ...LIMITS_FOR_POINTS, untilMs });
  const series = await linesOf(plot, parts, limit, keysLimit);
  return { series, isLate: limit.isLate || keysLimit.isLate };
}

async function linesOf(
  plot: Plot,
  parts: readonly string[],
  limit: ReadLimit,
  keysLimit: ReadLimit,
): Promise<Series[]> {
  const { results } = plot.job;
  const named = parts.length === results.key.length ? keysSpelled(parts) : undefined;
  if (results.spansKeys) {
    const series = await seriesAcrossKeys(limit, plot);
    if (isRowsOfAllKeys(plot.job, plot.value)) return [rowsOfAllKeys(series, limit.isReached)];
    const chosen = named ? series.filter(({ key }) => named.some((other) => isSame(key, other))) : highest(series);
    return orEmptyLine(chosen, named?.[0], limit.isReached);
  }
  const found = named ? { keys: named, isPartial: false } : await findKeys(keysLimit, plot);
  const series = await pMap(found.keys, (key) => seriesOfKey(limit, plot, key));
  // A named key can have several spellings, and the one that was left unread may be the one with the points.
  const isPartial = named ? limit.isReached : found.isPartial;
  const drawn = series
    .filter((line) => line.points.size > 0 || (line.isPartial && !named))
    .map((line) => ({ ...line, isPartial: line.isPartial || isPartial }));
  return orEmptyLine(drawn, named?.[0], limit.isReached || found.isPartial);
}

async function findKeys(limit: ReadLimit, plot: Plot): Promise<FoundKeys> {
  if (plot.definition.indexedFromMs === null) return firstKeys(limit, plot);
  const ranked = await highestKeys(limit, plot);
  if (ranked.coversRange || ranked.isPartial || ranked.keys.length === MAX_KEYS) return ranked;
  // A sample can miss a key that has few rows, and the index lacks the panes from before the job had it.
  const scanned = await firstKeys(limit, plot);
  const others = scanned.keys.filter((key) => !ranked.keys.some((other) => isSame(key, other)));
  const keys = [...ranked.keys, ...others].slice(0, MAX_KEYS);
  return { keys, isPartial: scanned.isPartial && ranked.keys.length === 0 };
}

/** Every result of a period has the same count of rows, so any of them gives that period's point. */
function rowsOfAllKeys(series: readonly Series[], isPartial: boolean): Series {
  return { key: ['all keys'], points: new Map(series.flatMap(({ points }) => [...points])), isPartial };
}

function highest(series: readonly Series[]): Series[] {
  const peakOf = ({ points }: Series): number =>
    [...points.values()]
      .filter((value) => typeof value === 'number')
      .reduce((a, b) => Math.max(a, b), -Number.MAX_VALUE);
  return series.toSorted((a, b) => peakOf(b) - peakOf(a)).slice(0, MAX_KEYS);
}

/** An alarm needs its one line even with no points, and only a line can say that an answer is partial. */
function orEmptyLine(series: Series[], key: Key | undefined, isPartial: boolean): Series[] {
  return series.length === 0 && (key || isPartial) ? [{ key: key ?? [], points: new Map(), isPartial }] : series;
}

function isSame(a: Key, b: Key): boolean {
  return a.every((part, index) => part === b[index]);
}
