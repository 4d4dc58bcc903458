import type { States } from '../aggregates/cell.js';
import type { Job } from '../jobs/job.js';
import type { Key } from '../jobs/key.js';

/** Something that feeds panes in order of position, such as a shard. An item has one mark for each lane. */
export interface Lane {
  /** Names the mark. */
  readonly id: string;
  /** Chooses the stripe. */
  readonly number: number;
}

/** What a range of positions in one lane adds to one pane. This is all that the store knows of rows. */
export interface PaneDelta<J extends Job = Job> {
  readonly job: J;
  readonly key: Key;
  readonly paneStartMs: number;
  readonly lane: Lane;
  readonly firstPosition: string;
  readonly lastPosition: string;
  readonly rowCount: number;
  /** What is left to add to an item whose mark for this lane is `mark`. Undefined if the item holds it all. */
  after(mark: string | undefined): Addition | undefined;
}

/** States to merge into a pane, and the times of their earliest row, from which the pane's due time follows. */
export interface Addition {
  readonly states: States;
  readonly rowCount: number;
  readonly timeMs: number;
  readonly arrivalMs: number;
}

export function rowsIn(deltas: readonly { readonly rowCount: number }[]): number {
  return deltas.reduce((total, { rowCount }) => total + rowCount, 0);
}
