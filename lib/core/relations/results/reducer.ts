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

/** Only the first step sees every group. The later ones work on what it gives, when the window is finished. */
export class PipelineReducer implements WindowReducer {
  private readonly first: Accumulator;
  private rows = 0;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly span: Span,
  ) {
    this.first = pipeline.steps[0].accumulator(span);
  }

  static restore(pipeline: Pipeline, span: Span, saved: string): PipelineReducer | undefined {
    const [heading = '', fingerprint, rows] = /^(\S+) (\d+) /.exec(saved) ?? [];
    if (fingerprint !== pipeline.fingerprint) return undefined;
    const reducer = new PipelineReducer(pipeline, span);
    reducer.rows = Number(rows);
    reducer.first.load(saved.slice(heading.length));
    return reducer;
  }

  add(key: Group['key'], states: Group['states']): void {
    this.rows += stateOf(states, ROWS);
    const row = this.pipeline.rowOf({ key, span: this.span, states });
    if (row) this.first.add(row);
  }

  save(): string {
    return `${this.pipeline.fingerprint} ${this.rows} ${this.first.save()}`;
  }

  finish(): { rows: number; results: ResultRow[] } {
    const [first, ...later] = this.pipeline.steps;
    let kept = this.first.rows().filter(first.keeps);
    for (const step of later) {
      const accumulator = step.accumulator(this.span);
      for (const row of kept) accumulator.add(row);
      kept = accumulator.rows().filter(step.keeps);
    }
    // A window that no row has reached does not exist.
    const results = this.rows === 0 ? [] : kept.map(this.pipeline.resultOf);
    return { rows: this.rows, results: results.sort((a, b) => compareText(a.order, b.order)) };
  }
}
