/** Describes the edits of a running SQL job that are refused, and those that its author has to know about. */

import type { Aggregate } from '../aggregates/aggregate.js';
import { type Edit, type Job, type Refusal, ROWS, shownText } from '../jobs/job.js';
import { TAKE_OVER_MS } from '../jobs/retention.js';
import { WINDOW_LENGTHS } from '../windows/kinds.js';

/** The parts of a job's shape that its query decides, as the query's author knows them. */
const PARTS: Readonly<Record<string, string>> = {
  key: 'GROUP BY',
  explode: 'UNNEST',
  grouping: 'what is passed on unaggregated',
  time: "the window's time",
  'window.type': "the window's type",
  ...Object.fromEntries(WINDOW_LENGTHS.map((name) => [`window.${name}`, `the window's ${name}`])),
  'window.gap': "the session's gap",
  'window.offset': "the window's offset",
  'results.key': "the results' key",
  'results.span.keys': 'whether results depend on other keys',
};

export function describeShapeChange(key: string, { stored, job }: Edit): Refusal | undefined {
  const textOf = (each: Job): string => each.shape[key] || 'none';
  // Where only a column's type differs, the canonical text shows that.
  const isAlike = shownText(stored, textOf(stored)) === shownText(job, textOf(job));
  const shown = (each: Job): string => (isAlike ? textOf(each) : shownText(each, textOf(each)));
  return PARTS[key] ? { change: `${PARTS[key]} has changed from ${shown(stored)} to ${shown(job)}` } : undefined;
}

/**
 * A column that gives up an aggregate for one that was never stored would keep its name, and mean something else in
 * old windows.
 */
export function describeSwaps({ stored, job, cells: known }: Edit): Refusal[] {
  const attributes = new Set([ROWS, ...known].map(({ attribute }) => attribute));
  return job.results.columns.flatMap(({ name, definition, aggregates }) => {
    const was = stored.results.columns.find((column) => column.name === name);
    const losesOne = was?.aggregates.some((old) => !aggregates.some((kept) => kept.name === old.name));
    const unstored = aggregates.find(({ cells }) => cells.some(({ attribute }) => !attributes.has(attribute)));
    if (!was || !losesOne || !unstored) return [];
    const change = `the column ${name} has changed from ${shownText(stored, was.definition)} to ${shownText(job, definition)}, and the table has never stored ${shownText(job, unstored.definition)}`;
    return { change, otherRemedy: 'rename the column' };
  });
}

/** An aggregate that is added, or put back, lacks the rows so far. This says which results that makes wrong. */
export function additionNotices({ stored, job }: Edit): string[] {
  const attributes = new Set(stored.cells.map(({ attribute }) => attribute));
  const isAdded = ({ cells }: Aggregate): boolean => cells.some(({ attribute }) => !attributes.has(attribute));
  const added = job.aggregates.filter(isAdded).map(({ definition }) => shownText(job, definition));
  if (added.length === 0) return [];

  const effects = job.results.columns.flatMap(({ name, aggregates }) => {
    if (!aggregates.some(isAdded)) return [];
    return aggregates.every(isAdded)
      ? `the column ${name} leaves out the earlier rows`
      : `the column ${name} is wrong, as it mixes all rows with only the later ones`;
  });
  if (job.results.selectedBy.some(isAdded))
    effects.push(
      'HAVING, a rank or a second GROUP BY goes by the later rows alone, so results can vanish or change places',
    );
  const windows = job.windowing.hasTime
    ? `in every window that has rows from before ${new Date(Date.now() + TAKE_OVER_MS).toJSON()}`
    : 'in the total of every key that has rows already, for good';
  const advice = `only rows from now on count for ${added.join(' and ')}. So ${windows}, ${effects.join('; ') || 'the order leaves out the earlier rows'}. To count all from one start, give the job a new name`;
  return [advice];
}
