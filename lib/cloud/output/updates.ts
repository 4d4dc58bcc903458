import type { StoredJob } from '../../core/jobs/job.js';
import { groupOfPane } from '../../core/results/groups.js';
import { resultOf } from '../../core/results/result.js';
import { groupBy } from '../../core/support/iterate.js';
import { overlaps, type Range, union, without } from '../../core/support/ranges.js';
import type { Budget } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import type { Stop } from '../aws/run-in-order.js';
import { paneStartAt, withoutStripe } from '../store/address.js';
import { readMark } from '../store/marks.js';
import { paneOf } from '../store/pane.js';
import { addressOf, type Item, inParallel, type Table } from '../store/table.js';
import { deliver } from './deliver.js';
import { isItemAResult, KeyResults, needsSentNote } from './key-results.js';
import type { Notice } from './notice.js';
import type { Surroundings } from './surroundings.js';

/** Updates are read and sent in pages of about this much `costOf`, and time is checked between them. */
const COST_PER_PAGE = 2000;
const NONE: Range = [0, -1];

/** An item that holds a batch's rows, whether this try or an earlier one put them there. */
export interface ChangedPane {
  readonly job: StoredJob;
  readonly item: Item;
  /** The id of the lane that wrote it. */
  readonly lane: string;
  /** Where its write stands in the batch's work. Every stop is reported as one of these. */
  readonly index: number;
}

/** A window's value, with the earliest pane that has to come again if it is not sent. */
type OutgoingUpdate = Notice & { readonly cause: ChangedPane };

/** Sends the present value of every window that holds one of `changed`. If it has to stop, it says at which. */
export async function sendUpdates(
  changed: readonly ChangedPane[],
  options: Surroundings,
): Promise<Stop<number> | undefined> {
  const { table, budget } = options;
  const keys = new Map(
    [...groupBy(changed, partitionOfPane)].map(([partition, panes]) => [
      partition,
      new KeyUpdates(table, partition, panes, budget),
    ]),
  );
  for (const [number, page] of pagesByCost(changed).entries()) {
    const here = { task: page[0]?.index ?? 0, error: undefined };
    if (number > 0 && budget.isShort()) return here;
    const read = await inParallel(groupBy(page, partitionOfPane), ([partition, panes]) =>
      withRetries(budget, async () => keys.get(partition)?.read(panes)),
    ).catch((error: unknown) => ({ ...here, error }));
    if (!Array.isArray(read)) return read;
    const unread = Math.min(...read.map((ofKey) => ofKey?.unread?.index ?? Infinity));
    const updates = read.flatMap((ofKey) => ofKey?.updates ?? []).filter(({ cause }) => cause.index < unread);
    const stop = await send(updates, options);
    if (stop || unread < Infinity) return stop ?? { task: unread, error: undefined };
  }
  return undefined;
}

function partitionOfPane({ item }: ChangedPane): string {
  return withoutStripe(addressOf(item).pk);
}

function pagesByCost(changed: readonly ChangedPane[]): ChangedPane[][] {
  let cost = 0;
  const pageOf = ({ job }: ChangedPane): number => {
    cost += costOf(job);
    return Math.floor((cost - 1) / COST_PER_PAGE);
  };
  return [...groupBy(changed, pageOf).values()];
}

/** What one changed pane takes: a unit for each window to send, each query, and each twenty panes to read. */
function costOf(job: StoredJob): number {
  if (isItemAResult(job)) return 1;
  const { size, slide } = job.windowing;
  return Math.ceil(size / slide) + job.stripes * Math.ceil(size / 10);
}

async function send(updates: OutgoingUpdate[], options: Surroundings): Promise<Stop<number> | undefined> {
  const { application } = options;
  updates.sort((a, b) => a.cause.index - b.cause.index);
  const sends = application.outputs
    .filter(({ emit }) => emit === 'updates')
    .map(async (output) => {
      const outgoing = updates.filter(({ cause }) => output.jobs.includes(cause.job.name));
      // A retry starts with a pane's first window, so it only gets further if all of that pane's are sent.
      const atLeast = outgoing.filter(({ cause }) => cause === outgoing[0]?.cause).length;
      const stop = await deliver(output, outgoing, options, atLeast);
      return stop ? [{ task: stop.task.cause.index, error: stop.error }] : [];
    });
  return (await Promise.all(sends)).flat().sort((a, b) => a.task - b.task)[0];
}

interface UpdatesRead {
  readonly updates: readonly OutgoingUpdate[];
  /** The first pane whose windows there was no time for, as in a long session or a large exact distinct count. */
  readonly unread?: ChangedPane;
}

/** Reads one key's updates, each window once however many of its panes have changed. */
class KeyUpdates {
  private key: KeyResults | undefined;
  private done: Range[] = [];

  constructor(
    private readonly table: Table,
    private readonly partition: string,
    private readonly changed: readonly ChangedPane[],
    private readonly budget: Budget,
  ) {}

  /** Goes in the order of the batch, so that a retry starts with the windows that this try stopped in. */
  async read(panes: readonly ChangedPane[]): Promise<UpdatesRead> {
    const [first] = panes;
    if (!first) return { updates: [] };
    const { job } = first;
    if (isItemAResult(job) && !panes.some((pane) => needsSentNote(job, startOf(pane))))
      return { updates: panes.flatMap(updateOfItem) };

    const key = await this.open(first);
    const causes = panes.map((cause) => ({ cause, numbers: job.windowing.numbersOfPane(startOf(cause)) }));
    const causeOf = (numbers: Range): ChangedPane =>
      causes.find((each) => overlaps(each.numbers, numbers))?.cause ?? first;
    const updates: OutgoingUpdate[] = [];
    const done = [...this.done];
    let left = done.reduce(without, union(causes.map(({ numbers }) => numbers)));
    let isCut = false;
    for (let at = 0, next = causes[0]; next; next = causes[at]) {
      const range = restFrom(next.numbers, left);
      if (!range) {
        at++;
        continue;
      }
      if (isCut && this.budget.isShort()) return { updates, unread: next.cause };
      const { results, covered = NONE, cutAt } = await key.read(range, Infinity, Infinity);
      isCut = covered === NONE || cutAt !== undefined;
      for (const { numbers, result } of results.filter((each) => overlaps(each.numbers, covered)))
        updates.push({ job, result, cause: causeOf(numbers) });
      done.push(covered);
      left = without(left, covered);
    }
    this.done = union(done);
    return { updates };
  }

  private async open({ job, lane }: ChangedPane): Promise<KeyResults> {
    if (this.key) return this.key;
    const writes = this.changed.map(({ item }) => `${addressOf(item).sk} ${readMark(item, lane)}`);
    const key = new KeyResults(this.table, job, this.partition, { name: lane, budget: this.budget, writes });
    await key.windows.noteChanged?.(this.changed.map(startOf));
    this.key = key;
    return key;
  }
}

/** The first of `numbers` that is still `left`, with those that follow on from it. */
function restFrom(numbers: Range, left: readonly Range[]): Range | undefined {
  const range = left.find((each) => overlaps(each, numbers));
  return range && [Math.max(range[0], numbers[0]), range[1]];
}

function startOf({ item }: ChangedPane): number {
  return paneStartAt(addressOf(item));
}

function updateOfItem(cause: ChangedPane): OutgoingUpdate[] {
  const { job, item } = cause;
  const result = resultOf(job, groupOfPane(job, paneOf(job, item)));
  return result ? [{ job, result, cause }] : [];
}
