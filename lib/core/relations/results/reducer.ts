import { stateOf } from '../../aggregates/cell.js';
import { ROWS } from '../../jobs/job.js';
import type { Group, ResultRow, WindowReducer } from '../../jobs/results.js';
import { compareText } from '../../support/text.js';
import type { Span } from '../../windows/windowing.js';
import type { Accumulator, GroupRow } from './rows.js';

/** A step that needs all of a window's rows, with the filters that follow it. */
export interface WindowStep {
  accumulator(span: Span): Accumulator;
  keeps(row: GroupRow): boolean;
}

/** A results stage that spans keys, from a stored group to a result. */
export interface Pipeline {
  /** Tells apart the saved work of different queries. */
  readonly fingerprint: string;
  /** Undefined for a group that a filter takes out before the first step. */
  rowOf(group: Group): GroupRow | undefined;
  readonly steps: readonly [WindowStep, ...WindowStep[]];
  resultOf(row: GroupRow): ResultRow;
}

/**
 * Only the first step sees every group. The later ones work on what it gives, when the window is finished. Work that was
 * saved for another query is of no use, and gives undefined.
 */
export function reducerOf(
  pipeline: Pipeline,
  span: Span,
): WindowReducer & { load(saved: string): WindowReducer | undefined } {
  const [first, ...later] = pipeline.steps;
  const held = first.accumulator(span);
  let rows = 0;
  return {
    add(key, states) {
      rows += stateOf(states, ROWS);
      const row = pipeline.rowOf({ key, span, states });
      if (row) held.add(row);
    },
    save: () => `${pipeline.fingerprint} ${rows} ${held.save()}`,
    load(saved) {
      const [heading = '', fingerprint, count] = /^(\S+) (\d+) /.exec(saved) ?? [];
      if (fingerprint !== pipeline.fingerprint) return undefined;
      rows = Number(count);
      held.load(saved.slice(heading.length));
      return this;
    },
    finish() {
      let kept = held.rows().filter(first.keeps);
      for (const step of later) {
        const accumulator = step.accumulator(span);
        for (const row of kept) accumulator.add(row);
        kept = accumulator.rows().filter(step.keeps);
      }
      // A window that no row has reached does not exist.
      const results = rows === 0 ? [] : kept.map(pipeline.resultOf);
      return { rows, results: results.sort((a, b) => compareText(a.order, b.order)) };
    },
  };
}
