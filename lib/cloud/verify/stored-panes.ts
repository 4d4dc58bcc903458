import pMap from 'p-map';
import { type StoredJob, setCellsOf } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import type { TableSettings } from '../../core/properties/resources.js';
import { latest, shardOf } from '../../core/records/shard.js';
import { PaneMap } from '../../core/results/pane-map.js';
import type { CutDelta } from '../../core/segments/merge.js';
import { slices } from '../../core/support/iterate.js';
import { UNLIMITED } from '../aws/budget.js';
import { CutReader } from '../journal/cut-reader.js';
import { JOURNAL_LANE } from '../journal/cuts.js';
import { type Journal, liveJournal } from '../journal/journal.js';
import type { SegmentRef } from '../journal/segment-names.js';
import { scanItems } from '../read/all-keys.js';
import { readMembersIn } from '../read/member-count.js';
import { keyOfItem, paneStartAt } from '../store/address.js';
import { readMark } from '../store/marks.js';
import { MemberAddresses } from '../store/members.js';
import { listProgress } from '../store/progress.js';
import { type Address, addressOf, type Item, READ_BATCH } from '../store/table.js';
import { CheckedPane, type CheckedPanes, isInScope, type Positions, type VerifiedScope } from './checked-pane.js';
import { type JournalView, viewJournal } from './journal-view.js';

/** A pane that a flush writes while it is being read is read again, up to this many times. */
const MOST_REREADS = 8;
const KEYS_AT_ONCE = 16;

/** What every pane must hold, if it is read after this and no later cut has written it. */
interface Baseline {
  readonly applied: Positions;
  readonly flushing?: { readonly journal: Journal; readonly view: JournalView };
}

/** Reads the job's panes while the job runs, each with the positions that it must hold. */
export async function readStoredPanes(scope: VerifiedScope, settings: TableSettings): Promise<CheckedPanes> {
  const { table, job, range } = scope;
  const journal = job.flushMs === undefined ? undefined : await liveJournal(table, settings, job);
  const first = await readBaseline(scope, journal);
  const panes = new PaneMap((key, startMs) => new CheckedPane(key, startMs, job.cells, first.applied));
  let overtaken = await addItems(scope, panes, scanItems(table, job, range), first);
  for (let reread = 0; reread < MOST_REREADS && overtaken.length > 0; reread++) {
    const baseline = await readBaseline(scope, journal);
    overtaken = await addItems(scope, panes, readItems(scope, overtaken), baseline);
  }
  // Members are written before their pane, so they are read after it.
  if (setCellsOf(job).length > 0)
    await pMap(panes.inOrder(), ({ key }) => addMembers(scope, panes, key), { concurrency: KEYS_AT_ONCE });
  return panes;
}

async function readBaseline({ table, job }: VerifiedScope, journal: Journal | undefined): Promise<Baseline> {
  const applied = new Map<string, string | undefined>();
  for (const progress of await listProgress(table)) {
    // A shard goes on without a job that has stopped.
    if (progress.jobs[job.generation]?.definition)
      applied.set(shardOf(progress.stream, progress.shard).id, progress.applied);
  }
  if (!journal) return { applied };
  const view = await viewJournal(journal);
  for (const { source, mark } of view.heads) applied.set(source, latest(applied.get(source), mark));
  return { applied, flushing: { journal, view } };
}

/** Gives the items that a cut has written since the baseline. What they hold is not known, so they are left out. */
async function addItems(
  scope: VerifiedScope,
  panes: CheckedPanes,
  items: AsyncIterable<Item>,
  baseline: Baseline,
): Promise<Address[]> {
  const overtaken: Address[] = [];
  for await (const item of items) {
    const address = addressOf(item);
    if (!isInScope(scope, paneStartAt(address))) continue;
    const pane = panes.at(keyOfItem(item), paneStartAt(address));
    const isOvertaken = Number(readMark(item, JOURNAL_LANE.id)) > (baseline.flushing?.view.cut ?? Infinity);
    pane.applied = isOvertaken ? undefined : baseline.applied;
    if (isOvertaken) overtaken.push(address);
    else pane.addItem(item);
  }
  await addUnflushed(scope, panes, baseline);
  return overtaken;
}

async function addUnflushed(scope: VerifiedScope, panes: CheckedPanes, { applied, flushing }: Baseline): Promise<void> {
  if (!flushing) return;
  const { journal, view } = flushing;
  const add = async (segments: readonly SegmentRef[], cut: number): Promise<void> => {
    for await (const { key, paneStartMs, states, arrivalMs } of deltasOf(journal, segments, cut)) {
      const pane = isInScope(scope, paneStartMs) ? panes.at(key, paneStartMs) : undefined;
      if (pane?.applied !== applied || Number(pane.marks.get(JOURNAL_LANE.id)) >= cut) continue;
      pane.addStates(states, arrivalMs);
    }
  };
  await add(view.sealed, view.cut);
  await add(view.waiting, view.cut + 1);
}

async function* deltasOf(
  journal: Journal,
  segments: readonly SegmentRef[],
  cut: number,
): AsyncGenerator<CutDelta<StoredJob>> {
  const reader = new CutReader(journal, cut, segments, UNLIMITED);
  for (const part of reader.parts) yield* await reader.merge(part);
}

async function* readItems({ table }: VerifiedScope, addresses: readonly Address[]): AsyncGenerator<Item> {
  for (const page of slices(addresses, READ_BATCH)) yield* (await table.getAll(page)).values();
}

async function addMembers(scope: VerifiedScope, panes: CheckedPanes, key: Key): Promise<void> {
  const { table, job, range } = scope;
  for (const { attribute } of setCellsOf(job)) {
    const members = readMembersIn(table, new MemberAddresses(job, key, attribute), range);
    for await (const { paneMs, member } of members)
      if (isInScope(scope, paneMs)) panes.at(key, paneMs).addMembers(attribute, [member]);
  }
}
