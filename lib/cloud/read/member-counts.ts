import pMap from 'p-map';
import { type States, sizeCellOf } from '../../core/aggregates/cell.js';
import { type StoredJob, setCellsOf } from '../../core/jobs/job.js';
import type { Group } from '../../core/jobs/results.js';
import { groupBy } from '../../core/support/iterate.js';
import type { Range } from '../../core/support/ranges.js';
import { paneStartOf, panesOfSpan, type Span } from '../../core/windows/windowing.js';
import { MemberAddresses } from '../store/members.js';
import type { Table } from '../store/table.js';
import { type CountProgress, MemberCount } from './member-count.js';

const READS_AT_ONCE = 16;
/** With more members than this, windows are counted in several rounds, each over a range of ids. */
const MEMBERS_IN_MEMORY = 200_000;

export interface CountOptions {
  /** Whether the groups are roll-ups, and not the job's own windows. */
  readonly isRolledUp?: boolean;
  /** Panes before the one of this time are left out. */
  readonly earliestMs?: number;
  readonly mostInMemory?: number;
}

/** One key's windows, in order, each of which shares a pane with the one before. They are counted together. */
export type Run<G extends Group> = readonly [G, ...G[]];

/** Fills in the groups' exact distinct counts, whose members are not in their panes. A key's groups must be in order. */
export async function withMemberCounts(
  table: Table,
  job: StoredJob,
  groups: readonly Group[],
  options: CountOptions = {},
): Promise<readonly Group[]> {
  if (setCellsOf(job).length === 0) return groups;
  const counted = new Map<Group, Group>();
  const countRun = async (run: Run<Group>): Promise<void> => {
    const count = new RunCount(table, job, run, options);
    while (!count.isDone) await count.readPages();
    for (const [index, group] of run.entries()) counted.set(group, { ...group, states: count.statesOf(index) });
  };
  // Only windows of one pane are counted without holding their members.
  const holdsMembers = groups.map(({ span }) => panesOf(job, span, options)).some(([first, last]) => first < last);
  await pMap(runsOf(job, groups, options), countRun, { concurrency: holdsMembers ? 2 : READS_AT_ONCE });
  return groups.map((group) => counted.get(group) ?? group);
}

export function runsOf<G extends Group>(job: StoredJob, groups: readonly G[], options: CountOptions = {}): Run<G>[] {
  return [...groupBy(groups, ({ key }) => JSON.stringify(key)).values()].flatMap((ofKey) => {
    let run = 0;
    let reachedMs = -Infinity;
    const runOf = ({ span }: G): number => {
      const [firstMs, lastMs] = panesOf(job, span, options);
      if (firstMs > reachedMs) run++;
      reachedMs = lastMs;
      return run;
    };
    return [...groupBy(ofKey, runOf).values()];
  });
}

/** The count of each of the job's sets in one run. */
export class RunCount {
  private readonly counts: ReadonlyMap<string, MemberCount>;

  constructor(
    table: Table,
    job: StoredJob,
    readonly run: Run<Group>,
    options: CountOptions = {},
    saved: readonly CountProgress[] = [],
  ) {
    const windows = run.map(({ span }) => panesOf(job, span, options));
    const { mostInMemory = MEMBERS_IN_MEMORY } = options;
    this.counts = new Map(
      setCellsOf(job).map((cell, index) => [
        sizeCellOf(cell).attribute,
        new MemberCount(
          table,
          new MemberAddresses(job, run[0].key, cell.attribute),
          windows,
          mostInMemory,
          saved[index],
        ),
      ]),
    );
  }

  get isDone(): boolean {
    return [...this.counts.values()].every(({ isDone }) => isDone);
  }

  /** Reads one more page of each set. */
  async readPages(): Promise<void> {
    for (const count of this.counts.values()) await count.readPage();
  }

  save(): CountProgress[] {
    return [...this.counts.values()].map((count) => count.save());
  }

  /** Those of one of the run's windows. */
  statesOf(index: number): States {
    const sizes = [...this.counts].map(([attribute, { sizes }]) => [attribute, sizes[index]] as const);
    return new Map([...(this.run[index]?.states ?? []), ...sizes]);
  }
}

/** The starts of a window's first and last pane. */
function panesOf({ windowing }: StoredJob, span: Span, { isRolledUp, earliestMs = -Infinity }: CountOptions): Range {
  const [firstMs, lastMs] = panesOfSpan(windowing, { ...span, startMs: Math.max(span.startMs, earliestMs) });
  return [firstMs, isRolledUp ? paneStartOf(windowing, span.endMs - 1) : lastMs];
}
