import { decodeStates, encodeStates } from '../../core/aggregates/codec.js';
import { type StoredJob, setCellsOf } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import type { Group } from '../../core/jobs/results.js';
import { rowsOf } from '../../core/results/result.js';
import { slices } from '../../core/support/iterate.js';
import { DAY_MS } from '../../core/time/duration.js';
import type { Json } from '../../core/values/json.js';
import type { Span } from '../../core/windows/windowing.js';
import type { Budget } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import type { CountProgress } from '../read/member-count.js';
import { type Run, RunCount, runsOf } from '../read/member-counts.js';
import { jobItemAddress, partitionOf } from '../store/address.js';
import { type Attachment, attach, discard, readAttachment } from '../store/attachments.js';
import { deleteDocument, expiresAfter, getDocument, ownedBy, putDocument } from '../store/documents.js';
import type { Address, Table } from '../store/table.js';

const RUNS_AT_ONCE = 8;
/** A saved count that nobody comes back to is left to expire. Losing one costs only the work. */
const KEPT_MS = 7 * DAY_MS;

/**
 * A group with its exact distinct counts. If rows have come since its count was begun, it is the group as it was read
 * then, and `asOf` is what the caller knew then. Starting again would never end on a key that keeps getting rows.
 */
export type CountedGroup<G extends Group, Known> = G & { readonly asOf?: Known };

interface SavedCount<Known> {
  readonly known: Known;
  /** The job's cells. A count that was begun with others is of no use. */
  readonly attributes: readonly string[];
  readonly groups: readonly { readonly span: Record<keyof Span, number | null>; readonly states: Json[] }[];
  readonly progress: readonly CountProgress[];
}

/** Counts members for as long as there is time. A count that is cut short is saved, for the same reader to go on with. */
export class ResumableCounts<Known> {
  /** So that windows which are read again, and have not changed, are not counted again. */
  private readonly finished = new Map<string, RunCount>();

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
    private readonly reader: string,
    private readonly budget: Budget,
  ) {}

  /**
   * Gives the first of `groups`, as many as there is time for. That can be none, but every call gets further. They are
   * one key's windows in order, or one window of several keys. `known` is what the caller knew before it read them.
   */
  async count<G extends Group>(groups: readonly G[], known: Known): Promise<readonly CountedGroup<G, Known>[]> {
    const { table, job, budget } = this;
    if (setCellsOf(job).length === 0) return groups;
    const counted: CountedGroup<G, Known>[] = [];
    for (const runs of slices(runsOf(job, groups), RUNS_AT_ONCE)) {
      const counts = runs.map((run) => ({
        run,
        count: this.finished.get(idOfRun(run)) ?? new RunCount(table, job, run),
      }));
      if (counted.length > 0 && budget.isShort() && !counts[0]?.count.isDone) break;
      // Most sets fit in a page. Larger ones go on one at a time, so that only one can be cut short.
      await Promise.all(counts.map(({ count }) => count.readPages()));
      if (!(await this.finishInOrder(counts, known, counted))) break;
    }
    return counted;
  }

  /** Adds to `counted`. False if it had to stop. */
  private async finishInOrder<G extends Group>(
    counts: readonly { run: Run<G>; count: RunCount }[],
    known: Known,
    counted: CountedGroup<G, Known>[],
  ): Promise<boolean> {
    for (const { run, count } of counts) {
      if (!count.isDone && counted.length > 0 && this.budget.isShort()) return false;
      const some = count.isDone ? this.groupsOf(run, count, known) : await this.finish(run, count, known);
      counted.push(...some);
      if (some.length < run.length || some.some(({ asOf }) => asOf !== undefined)) return false;
    }
    return true;
  }

  private async finish<G extends Group>(
    run: Run<G>,
    begun: RunCount,
    knownNow: Known,
  ): Promise<CountedGroup<G, Known>[]> {
    const { table, job, budget } = this;
    const address = savedCountAddress(job, this.reader, run[0]);
    const saved = this.restore(run[0].key, await readSavedCount(table, job, address));
    const { count, known } = saved ?? { count: begun, known: knownNow };
    do await withRetries(budget, () => count.readPages());
    while (!count.isDone && !budget.isShort());
    if (!count.isDone) {
      await saveCount(table, job, address, this.textOf(count, known));
      return [];
    }
    if (saved) await deleteSavedCount(table, job, address);
    return this.groupsOf(run, count, known);
  }

  /** The first of the run's windows, as far as `count` has the same ones. */
  private groupsOf<G extends Group>(run: Run<G>, count: RunCount, known: Known): CountedGroup<G, Known>[] {
    this.finished.set(idOfRun(count.run), count);
    const groups: CountedGroup<G, Known>[] = [];
    for (const [index, group] of run.entries()) {
      const read = count.run[index];
      if (!read || !isSameWindow(this.job, read.span, group.span)) break;
      const asOf = rowsOf(read) === rowsOf(group) ? undefined : known;
      groups.push({ ...group, span: read.span, states: count.statesOf(index), asOf });
    }
    return groups;
  }

  private textOf(count: RunCount, known: Known): string {
    const { cells } = this.job;
    const groups = count.run.map(({ span, states }) => ({ span, states: encodeStates(cells, states) }));
    const attributes = cells.map(({ attribute }) => attribute);
    return JSON.stringify({ known, attributes, groups, progress: count.save() } satisfies SavedCount<Known>);
  }

  private restore(key: Key, text: string | undefined): { count: RunCount; known: Known } | undefined {
    if (text === undefined) return undefined;
    const { table, job } = this;
    const { known, attributes, groups, progress }: SavedCount<Known> = JSON.parse(text);
    if (attributes.join() !== job.cells.map(({ attribute }) => attribute).join()) return undefined;
    // JSON has no infinity, which the edges of a total are.
    const [first, ...others] = groups.map(({ span, states }) => ({
      key,
      span: { startMs: span.startMs ?? -Infinity, endMs: span.endMs ?? Infinity },
      states: decodeStates(job.cells, states),
    }));
    return first && { count: new RunCount(table, job, [first, ...others], {}, progress), known };
  }
}

function idOfRun(run: Run<Group>): string {
  return JSON.stringify([run[0].key, run.map((group) => [group.span, rowsOf(group)])]);
}

/** A window that merges goes on growing at its end. */
function isSameWindow({ windowing }: StoredJob, a: Span, b: Span): boolean {
  return a.startMs === b.startMs && (a.endMs === b.endMs || windowing.gapMs !== undefined);
}

/** Each reader has counts of its own, so that none undoes another's progress. */
function savedCountAddress(job: StoredJob, reader: string, { key, span }: Group): Address {
  return jobItemAddress(`_count#${partitionOf(job.name, key)}`, job, reader, span.startMs);
}

async function readSavedCount(table: Table, job: StoredJob, address: Address): Promise<string | undefined> {
  const attachment = await attachmentAt(table, address);
  return attachment && readAttachment(table, job, attachment);
}

async function saveCount(table: Table, job: StoredJob, address: Address, text: string): Promise<void> {
  const seconds = expiresAfter(KEPT_MS);
  const before = await attachmentAt(table, address);
  const _contents = JSON.stringify(await attach(table, job, text, seconds));
  await putDocument(table, { ...address, ...ownedBy(job, seconds), _contents });
  await discard(table, job, before);
}

async function deleteSavedCount(table: Table, job: StoredJob, address: Address): Promise<void> {
  const before = await attachmentAt(table, address);
  await deleteDocument(table, address);
  await discard(table, job, before);
}

async function attachmentAt(table: Table, address: Address): Promise<Attachment | undefined> {
  const document = await getDocument(table, address);
  return document && JSON.parse(document._contents);
}
