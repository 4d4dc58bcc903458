import pMap from 'p-map';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Application } from '../../core/properties/application.js';
import { groupOfPane } from '../../core/results/groups.js';
import { resultOf } from '../../core/results/result.js';
import { groupBy } from '../../core/support/iterate.js';
import { overlaps, type Range, union, without } from '../../core/support/ranges.js';
import { numbersOfPane } from '../../core/windows/windowing.js';
import type { Budget } from '../aws/budget.js';
import { CONCURRENCY } from '../aws/config.js';
import { openStream } from '../aws/kinesis.js';
import { type Outgoing, putRecords } from '../aws/put-records.js';
import { withRetries } from '../aws/retry.js';
import type { Stop } from '../aws/run-in-order.js';
import { paneStartAt, withoutStripe } from '../store/address.js';
import { paneOf } from '../store/pane.js';
import { addressOf, type Item, type Table } from '../store/table.js';
import type { Tally } from '../telemetry/tally.js';
import { isItemAResult, KeyResults, needsSentNote } from './key-results.js';
import { outgoingResult } from './outgoing.js';

/** Updates are read and sent in pages of about this much `costOf`, and time is checked between them. */
const COST_PER_PAGE = 2000;

/** An item that holds a batch's rows, whether this try or an earlier one put them there. */
export interface ChangedPane {
  readonly job: StoredJob;
  readonly item: Item;
  /** Where its write stands in the batch's work. Every stop is reported as one of these. */
  readonly index: number;
}

interface UpdateOptions {
  readonly table: Table;
  readonly application: Application;
  readonly budget: Budget;
  readonly tally: Tally;
}

/** A window's value, with the earliest pane that has to come again if it is not sent. */
type OutgoingUpdate = Outgoing & { readonly cause: ChangedPane };

/** Sends the present value of every window that holds one of `changed`. If it has to stop, it says at which. */
export async function sendUpdates(
  changed: readonly ChangedPane[],
  options: UpdateOptions,
): Promise<Stop<number> | undefined> {
  const { table, budget } = options;
  const keys = new Map(
    [...groupBy(changed, partitionOfPane)].map(([partition, panes]) => [
      partition,
      new KeyUpdates(table, partition, panes),
    ]),
  );
  for (const [number, page] of pagesByCost(changed).entries()) {
    const here = { task: page[0]?.index ?? 0, error: undefined };
    if (number > 0 && budget.isShort()) return here;
    const read = await pMap(
      groupBy(page, partitionOfPane),
      ([partition, panes]) => withRetries(budget, async () => keys.get(partition)?.read(panes, budget)),
      { concurrency: CONCURRENCY },
    ).catch((error: unknown) => ({ ...here, error }));
    if (!Array.isArray(read)) return read;
    if (!read.every((updates) => updates !== undefined)) return here;
    const stop = await send(read.flat(), options);
    if (stop) return stop;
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
  const { size = 1, slide = 1 } = job.windowing.type === 'grid' ? job.windowing : {};
  return Math.ceil(size / slide) + job.stripes * Math.ceil(size / 10);
}

async function send(updates: OutgoingUpdate[], options: UpdateOptions): Promise<Stop<number> | undefined> {
  const { application, budget, tally } = options;
  updates.sort((a, b) => a.cause.index - b.cause.index);
  const sends = application.outputs
    .filter(({ emit }) => emit === 'updates')
    .map(async (output) => {
      const outgoing = updates.filter(({ cause }) => output.jobs.includes(cause.job.name));
      // A retry starts with a pane's first window, so it only gets further if all of that pane's are sent.
      const atLeast = outgoing.filter(({ cause }) => cause === outgoing[0]?.cause).length;
      const stop = await putRecords(openStream(output), outgoing, { budget, atLeast });
      tally.add('RecordsOut', stop ? outgoing.indexOf(stop.task) : outgoing.length);
      return stop ? [{ task: stop.task.cause.index, error: stop.error }] : [];
    });
  return (await Promise.all(sends)).flat().sort((a, b) => a.task - b.task)[0];
}

/** Reads one key's updates, each window once however many of its panes have changed. */
class KeyUpdates {
  private key: KeyResults | undefined;
  private done: Range[] = [];

  constructor(
    private readonly table: Table,
    private readonly partition: string,
    private readonly changed: readonly ChangedPane[],
  ) {}

  /** Undefined if time ran short on the way through a long session. */
  async read(panes: readonly ChangedPane[], budget: Budget): Promise<OutgoingUpdate[] | undefined> {
    const [first] = panes;
    if (!first) return [];
    const { job } = first;
    if (isItemAResult(job) && !panes.some((pane) => needsSentNote(job, startOf(pane))))
      return panes.flatMap(updateOfItem);

    const key = await this.open(job);
    const causes = panes.map((cause) => ({ cause, numbers: numbersOfPane(job.windowing, startOf(cause)) }));
    const wanted = union(causes.map(({ numbers }) => numbers));
    const updates: OutgoingUpdate[] = [];
    const done = [...this.done];
    for (let left = done.reduce(without, wanted); left[0]; ) {
      const { results, covered } = await key.read(left[0], Infinity, Infinity);
      if (!covered && budget.isShort()) return undefined;
      if (!covered) continue;
      for (const { numbers, result } of results) {
        const cause = causes.find((candidate) => overlaps(candidate.numbers, numbers))?.cause ?? first;
        updates.push({ ...outgoingResult(result), cause });
      }
      done.push(covered);
      left = without(left, covered);
    }
    this.done = union(done);
    return updates;
  }

  private async open(job: StoredJob): Promise<KeyResults> {
    if (this.key) return this.key;
    const key = new KeyResults(this.table, job, this.partition);
    await key.windows.noteChanged(this.changed.map(startOf));
    this.key = key;
    return key;
  }
}

function startOf({ item }: ChangedPane): number {
  return paneStartAt(addressOf(item));
}

function updateOfItem(cause: ChangedPane): OutgoingUpdate[] {
  const { job, item } = cause;
  const result = resultOf(job, groupOfPane(job, paneOf(job, item)));
  return result ? [{ ...outgoingResult(result), cause }] : [];
}
