import type { Aggregate, Cell } from '../../core/aggregates/cell.js';
import { type Job, ROWS, shownText } from '../../core/jobs/job.js';
import { TAKE_OVER_MS } from '../../core/jobs/retention.js';
import type { Fault } from '../../core/properties/faults.js';
import { JOB_PREFIX } from '../../core/properties/groups.js';

/** Describes the edits of a running SQL job that are refused, and those that its author has to know about. */

/** The parts of a job's shape that its query decides, as the query's author knows them. */
const PARTS: Readonly<Record<string, string>> = {
  key: 'GROUP BY',
  explode: 'UNNEST',
  time: "the window's time",
  'window.type': "the window's type",
  'window.size': "the window's size",
  'window.slide': "the window's slide",
  'window.gap': "the session's gap",
  'window.offset': "the window's offset",
  'results.key': "the results' key",
  'results.span.keys': 'whether results depend on other keys',
};

/** Undefined for a part of the shape that is a key of its own, such as `stripes`. */
export function describeShapeChange(key: string, stored: Job, job: Job): string | undefined {
  const shown = (each: Job): string => shownText(each, each.shape[key] || 'none');
  return PARTS[key] && `${PARTS[key]} has changed from ${shown(stored)} to ${shown(job)}`;
}

/**
 * A column that gives up an aggregate for one that was never stored would keep its name, and mean something else in
 * old windows. `known` is all the cells that the job has ever had.
 */
export function describeSwaps(stored: Job, job: Job, known: readonly Cell[]): string[] {
  const attributes = new Set([ROWS, ...known].map(({ attribute }) => attribute));
  return job.results.columns.flatMap(({ name, definition, aggregates }) => {
    const was = stored.results.columns.find((column) => column.name === name);
    const losesOne = was?.aggregates.some((old) => !aggregates.some((kept) => kept.name === old.name));
    const unstored = aggregates.find(({ cells }) => cells.some(({ attribute }) => !attributes.has(attribute)));
    if (!was || !losesOne || !unstored) return [];
    return [
      `the column ${name} has changed from ${shownText(stored, was.definition)} to ${shownText(job, definition)}, and the table has never stored ${shownText(job, unstored.definition)}`,
    ];
  });
}

/** An aggregate that is added, or put back, lacks the rows so far. This says which results that makes wrong. */
export function additionNotices(stored: Job, job: Job): Fault[] {
  if (job.language !== 'sql') return [];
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
  const windows =
    job.windowing.type === 'total'
      ? 'in the total of every key that has rows already, for good'
      : `in every window that has rows from before ${new Date(Date.now() + TAKE_OVER_MS).toJSON()}`;
  const advice = `only rows from now on count for ${added.join(' and ')}. So ${windows}, ${effects.join('; ') || 'the order leaves out the earlier rows'}. To count all from one start, give the job a new name`;
  return [{ group: JOB_PREFIX + job.name, advice }];
}
