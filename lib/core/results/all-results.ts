import type { StoredJob } from '../jobs/job.js';
import { compareKeys } from '../jobs/key.js';
import type { CrossKeyResults, Group, ResultRow, WindowReducer } from '../jobs/results.js';
import { compareText } from '../support/text.js';
import { compareSpans, type Span } from '../windows/windowing.js';
import { rowsOf, type WindowResult, windowResult } from './result.js';

interface PlacedResult {
  readonly span: Span;
  readonly rows: number;
  readonly row: ResultRow;
}

/** Runs a job's results stage over groups that come in any order. Results follow the query's ORDER BY, if it has one. */
export async function* allResults(job: StoredJob, groups: AsyncIterable<Group>): AsyncGenerator<WindowResult> {
  const sorted: PlacedResult[] = [];
  for await (const placed of qualifying(job, groups)) {
    if (job.results.isOrdered) sorted.push(placed);
    else yield windowResult(job, placed.span, placed.rows, placed.row);
  }
  // Ties must not depend on the order in which the groups came. Results that span keys have one order already.
  const tieBreak = (a: PlacedResult, b: PlacedResult): number =>
    job.results.spansKeys ? 0 : compareKeys(a.row, b.row) || compareSpans(a.span, b.span);
  sorted.sort((a, b) => compareText(a.row.order, b.row.order) || tieBreak(a, b));
  for (const { span, rows, row } of sorted) yield windowResult(job, span, rows, row);
}

async function* qualifying({ results }: StoredJob, groups: AsyncIterable<Group>): AsyncGenerator<PlacedResult> {
  if (results.spansKeys) return yield* acrossKeys(results, groups);
  for await (const group of groups) {
    const row = results.resultOf(group);
    if (row) yield { span: group.span, rows: rowsOf(group), row };
  }
}

/** Holds a reducer for each window, and none of the groups. */
async function* acrossKeys(stage: CrossKeyResults, groups: AsyncIterable<Group>): AsyncGenerator<PlacedResult> {
  const windows = new Map<string, { span: Span; reducer: WindowReducer }>();
  for await (const { key, span, states } of groups) {
    const id = `${span.startMs} ${span.endMs}`;
    const window = windows.get(id) ?? { span, reducer: stage.reducer(span) };
    windows.set(id, window);
    window.reducer.add(key, states);
  }
  for (const { span, reducer } of [...windows.values()].sort((a, b) => compareSpans(a.span, b.span))) {
    const { rows, results } = reducer.finish();
    for (const row of results) yield { span, rows, row };
  }
}
