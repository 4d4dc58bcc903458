import { hasTypes, type Job, type Language, shownText } from '../jobs/job.js';
import { elementNameOf, filterOf, unnestsOf } from '../jobs/row-steps.js';
import { cellsOfStored } from '../relations/lower-aggregate.js';
import { formatDuration } from '../time/duration.js';
import { WINDOW_LENGTHS } from '../windows/kinds.js';
import { additionNotices, describeShapeChange, describeSwaps } from './edits.js';

export const SQL: Language = {
  filterName: 'WHERE',
  filterAdvice: '',
  isAddedKey: (key) => /^input(\.|$)/.test(key),
  conditionsOf: ({ pairs }) => pairs.sql,
  summaryOf: (job) => ({
    key: keyNames(job).join(', ') || null,
    window: describeWindow(job),
    aggregates: job.aggregates
      .map(({ definition }) => (hasTypes(job) ? shownText(job, definition) : definition))
      .join(', '),
  }),
  explain: describeJob,
  cellsOfStored,
  describeShapeChange,
  redefinitions: describeSwaps,
  noticesOf: additionNotices,
};

type Line = [label: string, text: string];

/** How a job was understood, as a label and a text for each line. Lines that would be empty are left out. */
export function describeJob(job: Job): Line[] {
  const { results } = job;
  const shown = (text: string): string => shownText(job, text);
  const lines: Line[] = [
    ['inputs', Object.keys(job.formats).join(', ')],
    [
      'explode',
      unnestsOf(job)
        .map((step) => `${shown(step.expression.text)} as ${elementNameOf(step)}`)
        .join(', '),
    ],
    ['filter', shown(filterOf(job)?.text ?? '')],
    ...(job.rowColumns
      ? [['results', 'one for each row, and nothing is stored'] satisfies Line]
      : describeGrouping(job)),
    ...results.description.map((step): Line => ['', step]),
  ];
  return lines.filter(([, text]) => text !== '');
}

function describeGrouping(job: Job): Line[] {
  const { results } = job;
  return [
    ['key', keyNames(job).join(', ') || 'one for all rows'],
    ['window', describeWindow(job)],
    [
      'stored',
      job.aggregates.map(({ definition }) => shownText(job, definition)).join(', ') || 'only the count of rows',
    ],
    ['results', results.spansKeys ? 'across the keys of each window' : 'for each key'],
  ];
}

/** The parts of the key that is stored. */
export function keyNames(job: Job): string[] {
  return job.key.map(({ text }) => shownText(job, text));
}

function describeWindow(job: Job): string {
  const { shape, time, windowing } = job;
  if (!windowing.hasTime) return job.rowColumns ? 'none' : 'a total';
  const settings = [...WINDOW_LENGTHS, 'offset', 'zone'].flatMap((name) => {
    const value = shape[`window.${name}`] ?? '';
    return ['', '0', 'UTC'].includes(value) ? [] : [`${name} ${inLargestUnit(value)}`];
  });
  return [shape['window.type'], ...settings, `by ${time ? shownText(job, time.value.text) : 'arrival'}`].join(', ');
}

/** The shape has lengths in milliseconds. */
function inLargestUnit(value: string): string {
  return /^-?\d+(ms)?$/.test(value) ? formatDuration(Number.parseInt(value, 10)) : value;
}
