import type { Job } from '../../core/jobs/job.js';
import { flatColumnsOf, flatRowOf, plainTextOf } from '../../core/results/flat-row.js';
import { type CurrentValues, MAX_ROWS } from './current-values.js';

// What the console sends to a dashboard's custom widget, and the HTML that it expects back.

export interface WidgetEvent {
  /** Set when the console asks for the widget's documentation. */
  readonly describe?: boolean;
  readonly job?: string;
  readonly widgetContext?: { readonly params?: { readonly job?: string } };
}

export const WIDGET_DESCRIPTION: { readonly markdown: string } = {
  markdown: '## Windrow results\n\nThe current values of a total or a ranking. The parameter `job` names it.',
};

/** Fifty rows of this keep an answer far under Lambda's 6 MB. */
const CELL_CHARACTERS = 200;

export function isWidgetEvent(event: object): event is WidgetEvent {
  return 'widgetContext' in event || 'describe' in event;
}

export function widgetTable(job: Job, values: CurrentValues): string {
  const names = flatColumnsOf(job).map(({ name }) => name);
  const rowOf = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${escaped(shortened(cell))}</${tag}>`).join('')}</tr>`;
  const rows = values.results
    .map((result) => flatRowOf(job, result))
    .map((row) =>
      rowOf(
        'td',
        names.map((name) => plainTextOf(row.get(name) ?? 'null')),
      ),
    );
  const table =
    rows.length > 0 ? `<table><thead>${rowOf('th', names)}</thead><tbody>${rows.join('')}</tbody></table>` : '';
  return notesOn(job, values).map(widgetText).join('') + table;
}

export function widgetText(text: string): string {
  return `<p>${escaped(text)}</p>`;
}

function notesOn({ results: { spansKeys }, windowing }: Job, { results, hasMore, isPartial }: CurrentValues): string[] {
  const [first] = results;
  if (isPartial && spansKeys) return ['There are too many keys to rank here. Use windrow query, or a DynamoDB output.'];
  if (!first && !isPartial) return [windowing.hasTime ? 'The last few windows have no results.' : 'No results yet.'];
  return [
    ...(first?.start ? [`The window from ${first.start} to ${first.end}.`] : []),
    ...(hasMore ? [spansKeys ? `The first ${MAX_ROWS} results.` : `The ${MAX_ROWS} keys with the most rows.`] : []),
    ...(isPartial
      ? ['Only a part of the table was read, so larger totals may be missing. windrow query gives them all.']
      : []),
  ];
}

function shortened(text: string): string {
  return (text.length > CELL_CHARACTERS ? `${text.slice(0, CELL_CHARACTERS)}…` : text).toWellFormed();
}

/** Keys and values come from records, and the console would take markup in them for its own. */
function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
