import { asFold, type Cell, type States, stateOf } from '../aggregates/cell.js';
import { decodeStates } from '../aggregates/codec.js';
import type { Addition, Lane, PaneDelta } from '../ingest/pane-delta.js';
import { type Job, ROWS } from '../jobs/job.js';
import type { Key } from '../jobs/key.js';
import { isCovered } from '../records/shard.js';
import { compareText } from '../support/text.js';
import type { MemberEntry, PaneEntry } from './format.js';

/** All that a cut's segments add to one pane. It has one position, the cut's number, so it is added whole or not at all. */
export class CutDelta<J extends Job> implements PaneDelta<J>, Addition {
  readonly states: Map<string, unknown> = new Map();
  timeMs = Infinity;
  arrivalMs = Infinity;
  readonly lastPosition: string;

  constructor(
    public job: J,
    readonly lane: Lane,
    readonly firstPosition: string,
    readonly key: Key,
    readonly paneStartMs: number,
  ) {
    this.lastPosition = firstPosition;
  }

  get rowCount(): number {
    return stateOf(this.states, ROWS);
  }

  after(mark: string | undefined): Addition | undefined {
    return isCovered(this.firstPosition, mark) ? undefined : this;
  }
}

/** Merges segments' entries by pane. The result does not depend on their order, so every flusher gets the same. */
export class CutMerger<J extends Job> {
  private readonly deltas = new Map<string, CutDelta<J>>();

  constructor(
    private job: J,
    private readonly lane: Lane,
    private readonly position: string,
  ) {}

  /** The job may have lost an aggregate since a segment was written, or gained one that this flusher has not heard of. */
  expect(cells: readonly Cell[]): void {
    const { job } = this;
    const unknown = cells.filter(({ attribute }) => !job.cells.some((cell) => cell.attribute === attribute));
    if (unknown.length > 0) this.job = { ...job, cells: [...job.cells, ...unknown] };
  }

  addPane(cells: readonly Cell[], [key, paneStartMs, timeMs, arrivalMs, encoded]: PaneEntry): void {
    const delta = this.deltaOf(key, paneStartMs);
    const states = decodeStates(cells, encoded);
    for (const cell of cells) if (cell.kind !== 'set') mergeInto(delta.states, cell, states);
    delta.timeMs = Math.min(delta.timeMs, timeMs);
    delta.arrivalMs = Math.min(delta.arrivalMs, arrivalMs);
  }

  addMembers([key, paneStartMs, attribute, members]: MemberEntry): void {
    const { states } = this.deltaOf(key, paneStartMs);
    const known = states.get(attribute);
    if (!(known instanceof Set)) states.set(attribute, new Set(members));
    else for (const member of members) known.add(member);
  }

  /** In one order for every flusher, with each key's panes together. */
  finish(): CutDelta<J>[] {
    for (const delta of this.deltas.values()) delta.job = this.job;
    return [...this.deltas].sort(([a], [b]) => compareText(a, b)).map(([, delta]) => delta);
  }

  private deltaOf(key: Key, paneStartMs: number): CutDelta<J> {
    const id = JSON.stringify([key, paneStartMs]);
    const delta = this.deltas.get(id) ?? new CutDelta(this.job, this.lane, this.position, key, paneStartMs);
    this.deltas.set(id, delta);
    return delta;
  }
}

function mergeInto(states: Map<string, unknown>, cell: Cell, added: States): void {
  const { attribute, merge } = asFold(cell);
  const state = added.get(attribute);
  states.set(attribute, states.has(attribute) ? merge(states.get(attribute), state) : state);
}
