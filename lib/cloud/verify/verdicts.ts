import type { StoredJob } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import { isKept } from '../../core/jobs/retention.js';
import { keyedPane } from '../../core/results/groups.js';
import type { Slice } from '../../core/windows/slices.js';
import { panesOfSpan, type Span } from '../../core/windows/windowing.js';
import type { CheckedPane, CheckedPanes } from './checked-pane.js';
import { type ComparedValue, type Sides, sidesOf, valuesOf } from './compare.js';
import { type Gap, REASONS } from './gaps.js';

export type WindowFinding =
  | { readonly status: 'same' }
  | { readonly status: 'unchecked'; readonly reason: string }
  | { readonly status: 'differs'; readonly values: readonly ComparedValue[]; readonly hints: readonly string[] };

/** What was found of one window of one stored key. */
export type Verdict = { readonly key: Key; readonly span: Span } & WindowFinding;

export interface Judging {
  readonly job: StoredJob;
  readonly gaps: readonly Gap[];
  /** What may explain a difference in a pane. */
  hintsFor(pane: CheckedPane): string[];
}

/** Whether a pane, or any pane of a window, differs; and why one could not be checked. */
interface PaneOutcome {
  readonly differs: boolean;
  readonly unchecked: string | undefined;
}

interface JudgedPane extends Slice<PaneOutcome> {
  readonly pane: CheckedPane;
  readonly sides: Sides;
}

/** Panes are compared, and each window takes the worst of its panes. Sessions are made from the panes of both sides. */
export async function* verdictsOf(judging: Judging, panes: CheckedPanes): AsyncGenerator<Verdict> {
  const { job } = judging;
  const worst = (a: PaneOutcome, b: PaneOutcome): PaneOutcome => ({
    differs: a.differs || b.differs,
    unchecked: a.unchecked ?? b.unchecked,
  });
  for (const { key, panes: ofKey } of panes.inOrder()) {
    const judged = ofKey.flatMap(([, pane]) => judge(judging, pane) ?? []);
    let [from, to] = [0, 0];
    for await (const { state, startMs, endMs } of job.windowing.viewsOf(judged, worst)) {
      const span = { startMs, endMs };
      const [firstMs, lastMs] = panesOfSpan(job.windowing, span);
      from = indexAfter(judged, from, firstMs - 1);
      to = indexAfter(judged, to, lastMs);
      if (isKept(job.retention, span.endMs)) yield { key, span, ...findingOf(judging, state, judged.slice(from, to)) };
    }
  }
}

/** The index of the first pane from `from` on that starts after `timeMs`. */
function indexAfter(panes: readonly JudgedPane[], from: number, timeMs: number): number {
  let index = from;
  while ((panes[index]?.pane.startMs ?? Infinity) <= timeMs) index++;
  return index;
}

/** Undefined for a pane that is empty on both sides, as one is when its rows have yet to be applied. */
function judge({ job, gaps }: Judging, pane: CheckedPane): JudgedPane | undefined {
  const { key, startMs, storedRows, recomputed } = pane;
  const sides = sidesOf(job, pane);
  const gap =
    storedRows > recomputed.rowCount ? (pane.gap ?? gaps.find((each) => each.mayReach(pane))?.reason) : undefined;
  const unchecked = pane.applied ? gap : REASONS.overtaken;
  const differs = !unchecked && sides.differing.length > 0;
  if (!unchecked && !differs && storedRows === 0) return undefined;

  const filled = [...(storedRows > 0 ? [sides.table] : []), ...(recomputed.rowCount > 0 ? [sides.stream] : [])];
  const slices = (filled.length > 0 ? filled : [sides.table]).map((states) => keyedPane(key, startMs, states));
  const firstMs = Math.min(...slices.map((slice) => slice.firstMs));
  const lastMs = Math.max(...slices.map((slice) => slice.lastMs));
  return { pane, sides, firstMs, lastMs, state: { differs, unchecked } };
}

function findingOf(judging: Judging, outcome: PaneOutcome, within: readonly JudgedPane[]): WindowFinding {
  const { job, hintsFor } = judging;
  const { differs, unchecked } = outcome;
  if (!differs) return unchecked ? { status: 'unchecked', reason: unchecked } : { status: 'same' };
  const hints = new Set(within.filter(({ state }) => state.differs).flatMap(({ pane }) => hintsFor(pane)));
  if (unchecked) hints.add(`the stream's side lacks some of its panes, since ${unchecked}`);
  const sides = within.map(({ sides }) => sides);
  return {
    status: 'differs',
    values: valuesOf(job, sides),
    hints: [...hints],
  };
}
