import { type SetCell, sizeCellOf, stateOf } from '../aggregates/cell.js';
import { type Job, setCellsOf } from '../jobs/job.js';
import type { Group } from '../jobs/results.js';
import type { Range } from '../support/ranges.js';
import { isPaneAWindow, panesOfSpan } from '../windows/windowing.js';
import { groupOfPane, groupsOf, type KeyedPane } from './groups.js';

/**
 * As `groupsOf`, for panes that hold the members of their exact distinct counts. As from the table, a group may
 * have only the size of each set.
 */
export function groupsInMemory(job: Job, panes: readonly KeyedPane[]): AsyncIterable<Group> | Group[] {
  if (isPaneAWindow(job.windowing)) return panes.map((pane) => groupOfPane(job, pane));
  return setCellsOf(job).length > 0 ? withSetSizes(job, panes) : groupsOf(job, panes);
}

async function* withSetSizes(job: Job, panes: readonly KeyedPane[]): AsyncGenerator<Group> {
  const counters = setCellsOf(job).map((cell) => new MemberCounter(cell, panes));
  for await (const group of groupsOf({ ...job, cells: job.cells.filter(({ kind }) => kind !== 'set') }, panes)) {
    const states = new Map(group.states);
    const startsMs = panesOfSpan(job.windowing, group.span);
    for (const counter of counters) states.set(sizeCellOf(counter.cell).attribute, counter.countIn(startsMs));
    yield { ...group, states };
  }
}

/** Counts the members of one key's windows as they pass over its panes. Merging the sets would copy them for each pane. */
class MemberCounter {
  /** For each member in the window, how many of the window's panes have it. */
  private readonly held = new Map<string, number>();
  private entered = 0;
  private left = 0;

  constructor(
    readonly cell: SetCell,
    private readonly panes: readonly KeyedPane[],
  ) {}

  /** Windows must come in order. */
  countIn([firstMs, lastMs]: Range): number {
    const { panes } = this;
    while ((panes[this.entered]?.startMs ?? Infinity) <= lastMs) this.count(panes[this.entered++], 1);
    while ((panes[this.left]?.startMs ?? Infinity) < firstMs) this.count(panes[this.left++], -1);
    return this.held.size;
  }

  private count(pane: KeyedPane | undefined, step: number): void {
    for (const member of pane ? stateOf(pane.state, this.cell) : []) {
      const panes = (this.held.get(member) ?? 0) + step;
      if (panes === 0) this.held.delete(member);
      else this.held.set(member, panes);
    }
  }
}
