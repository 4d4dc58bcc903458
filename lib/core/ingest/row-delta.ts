import type { Job } from '../jobs/job.js';
import type { Key } from '../jobs/key.js';
import { comparePositions, isCovered, type StreamRecord } from '../records/shard.js';
import type { Addition, Lane, PaneDelta } from './pane-delta.js';
import { PaneFold } from './pane-fold.js';
import type { PlacedRow } from './place.js';

/** A pane delta that keeps its rows until it is written, because the item may turn out to hold the first few. */
export class RowDelta<J extends Job = Job> implements PaneDelta<J> {
  readonly key: Key;
  readonly paneStartMs: number;
  /** That of the first row that it had. */
  readonly record: StreamRecord;
  /** In order of position. */
  rows: PlacedRow[];

  constructor(
    readonly job: J,
    first: PlacedRow,
    /** See `Work`. */
    readonly order: number,
  ) {
    this.key = first.key;
    this.paneStartMs = first.paneStartMs;
    this.record = first.record;
    this.rows = [first];
  }

  get lane(): Lane {
    return this.record.shard;
  }

  get firstPosition(): string {
    return (this.rows[0] ?? this).record.position;
  }

  get lastPosition(): string {
    return (this.rows.at(-1) ?? this).record.position;
  }

  get rowCount(): number {
    return this.rows.length;
  }

  add(row: PlacedRow): void {
    // One copy of the key for all the rows halves what the garbage collector has to move.
    row.key = this.key;
    this.rows.push(row);
  }

  /** A copy with some of its rows, unless that is none. */
  only(isKept: (row: PlacedRow) => boolean): RowDelta<J>[] {
    const rows = this.rows.filter(isKept);
    const { job, order, record } = this;
    return rows[0] ? [Object.assign(new RowDelta(job, rows[0], order), { rows, record })] : [];
  }

  after(mark: string | undefined): Addition | undefined {
    const start = this.rows.findIndex(({ record }) => !isCovered(record.position, mark));
    const first = this.rows[start];
    if (!first) return undefined;
    const rows = start === 0 ? this.rows : this.rows.slice(start);
    const states = new PaneFold(this.job.cells).addAll(rows).finish();
    return { states, rowCount: rows.length, timeMs: first.timeMs, arrivalMs: first.record.arrivalMs };
  }
}

/** All the rows of one lane's deltas, in order. */
export function rowsInOrder(deltas: readonly RowDelta[]): PlacedRow[] {
  return deltas
    .flatMap(({ rows }) => rows)
    .sort((a, b) => comparePositions(a.record.position, b.record.position) || a.ordinal - b.ordinal);
}
