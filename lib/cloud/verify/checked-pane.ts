import { type Cell, mergeStates, type States, stateOf } from '../../core/aggregates/cell.js';
import { PaneFold } from '../../core/ingest/pane-fold.js';
import { ROWS, type StoredJob } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import { isCovered, latest } from '../../core/records/shard.js';
import type { PaneMap } from '../../core/results/pane-map.js';
import { readStates } from '../store/cells.js';
import { earlyArrivalOf } from '../store/early-arrival.js';
import { markedLanes, readMark } from '../store/marks.js';
import type { PaneRange } from '../store/pane.js';
import type { Item, Table } from '../store/table.js';

/** By shard id, a position up to which a pane must hold every row. */
export type Positions = ReadonlyMap<string, string | undefined>;

/** One pane as the table has it, beside the same records recomputed from the stream. */
export class CheckedPane {
  /** Merged over its stripes, with what the journal has yet to flush. Its sets are in `members`. */
  stored: States = new Map();
  /** By attribute. */
  readonly members: Map<string, Set<string>> = new Map();
  /** By lane. */
  readonly marks: Map<string, string | undefined> = new Map();
  readonly recomputed: PaneFold;
  /** The rows that the pane did not hold when it was read. Their members may have been stored since. */
  later: PaneFold | undefined;
  /** The earliest arrival of a row that came before the pane began, if one is known of. */
  earlyArrivalMs: number = Infinity;
  /** Why the pane may hold rows that were not recomputed, if that is known of this pane alone. */
  gap: string | undefined;
  /** What may explain a difference in this pane alone. */
  hint: string | undefined;

  constructor(
    readonly key: Key,
    readonly startMs: number,
    private readonly cells: readonly Cell[],
    /** What was known to be applied before the pane was read. Undefined while it has to be read again. */
    public applied: Positions | undefined,
  ) {
    this.recomputed = new PaneFold(cells);
  }

  get storedRows(): number {
    return stateOf(this.stored, ROWS);
  }

  addItem(item: Item): void {
    this.addStates(readStates(this.cells, item), earlyArrivalOf(item) ?? Infinity);
    for (const lane of markedLanes(item)) this.marks.set(lane, latest(this.marks.get(lane), readMark(item, lane)));
  }

  addStates(states: States, arrivalMs: number): void {
    if (arrivalMs < this.startMs) this.earlyArrivalMs = Math.min(this.earlyArrivalMs, arrivalMs);
    const inItem = this.cells.filter(({ kind }) => kind !== 'set');
    this.stored = mergeStates(inItem, this.stored, states);
    for (const cell of this.cells) if (cell.kind === 'set') this.addMembers(cell.attribute, stateOf(states, cell));
  }

  addMembers(attribute: string, members: Iterable<string>): void {
    const known = this.members.get(attribute) ?? new Set();
    for (const member of members) known.add(member);
    this.members.set(attribute, known);
  }

  /** The mark alone would not do: a write that went missing has left none, and old marks are dropped. */
  shouldHold(shardId: string, position: string): boolean {
    return isCovered(position, this.marks.get(shardId)) || isCovered(position, this.applied?.get(shardId));
  }
}

/** What is being verified. */
export interface VerifiedScope {
  readonly table: Table;
  readonly job: StoredJob;
  readonly range: PaneRange;
}

export type CheckedPanes = PaneMap<CheckedPane>;

/** A pane that has expired may be deleted at any moment, so it is left out on both sides. */
export function isInScope({ job, range }: VerifiedScope, paneStartMs: number): boolean {
  return paneStartMs >= range.fromMs && paneStartMs <= range.toMs && !isPaneDeleted(job, paneStartMs);
}
