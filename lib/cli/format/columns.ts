import type { Job } from '../../core/jobs/job.js';
import type { WindowResult } from '../../core/results/result.js';

/** One column of a job's results, as the table and CSV formats show them. */
export type PrintedColumn = { readonly name: string } & (
  | { readonly kind: 'key' | 'job' | 'time'; text(result: WindowResult): string | null }
  // A label is a SQL column that no aggregate goes into, such as a part of the key.
  | { readonly kind: 'rows' | 'value' | 'label' }
);

export function columnsOf({ traits, results }: Job): PrintedColumn[] {
  const values = results.columns.map(
    ({ name, aggregates }): PrintedColumn => ({ name, kind: aggregates.length > 0 ? 'value' : 'label' }),
  );
  if (traits.selectsColumns) return values;
  return [
    { name: 'job', kind: 'job', text: ({ job }) => job },
    ...results.key.map((name, index): PrintedColumn => ({ name, kind: 'key', text: ({ key }) => key[index] ?? null })),
    { name: 'start', kind: 'time', text: ({ start }) => start },
    { name: 'end', kind: 'time', text: ({ end }) => end },
    { name: 'rows', kind: 'rows' },
    ...values,
  ];
}

/** Text, a number with all its digits, or null. */
export function cellOf(column: PrintedColumn, result: WindowResult): string | { readonly digits: string } | null {
  if ('text' in column) return column.text(result);
  if (column.kind === 'rows') return { digits: String(result.rows) };
  const value = result.values[column.name] ?? null;
  if (value === null || typeof value === 'string') return value;
  const json = result.exact[column.name] ?? '';
  return typeof value === 'number' ? { digits: json } : json;
}
