import { readMark } from '../cloud/store/marks.js';
import { generationOf } from '../cloud/store/pane.js';
import { addressOfDelta } from '../cloud/store/pane-update.js';
import type { Progress } from '../cloud/store/progress.js';
import { rejectAddress } from '../cloud/store/rejects.js';
import { idOf, READ_BATCH, type Table } from '../cloud/store/table.js';
import { Ingest } from '../core/ingest/ingest.js';
import { RowDelta } from '../core/ingest/row-delta.js';
import type { StoredJob } from '../core/jobs/job.js';
import type { Input } from '../core/properties/input.js';
import type { CustomCode } from '../core/records/custom.js';
import type { Batch } from '../core/records/event.js';
import { countCovered, latest, recordsUpTo, type StreamRecord } from '../core/records/shard.js';
import { slices } from '../core/support/iterate.js';
import { FIRST_READER, isOfFirstRelease } from './reader.js';

/**
 * Release 0.1 claimed nothing, so its progress does not say whether it left a batch half applied. The items do: it
 * wrote them in order, so if the first that a batch leads to show no sign of it, then neither do the others.
 */
const ITEMS_LOOKED_AT = 1000;

/** Whether the shard still runs under the definitions that release 0.1 gave it. */
export function isLeftByFirstRelease({ jobs }: Progress): boolean {
  return Object.values(jobs).some(({ definition }) => isOfFirstRelease(definition));
}

interface ShardState {
  readonly table: Table;
  readonly code: CustomCode;
  readonly progress: Progress;
}

/** The last position that it may have written for, and the batch's records that `jobs` have to finish as it began them. */
export async function triesOfFirstRelease(
  batch: Batch<Input>,
  jobs: readonly StoredJob[],
  state: ShardState,
): Promise<{ tried: string | undefined; toFinish: readonly StreamRecord[] }> {
  const { claimed, applied } = state.progress;
  const own = jobs.filter(({ reader }) => reader === FIRST_READER);
  const written = await lastPositionWritten(batch, own, state);
  const tried = latest(latest(claimed, applied), written);
  const triedRecords = recordsUpTo(tried, batch.records);
  // A batch with no record past `applied` has no items to ask. The definitions stay until one comes that has.
  const isAllReplay = triedRecords.length === batch.records.length;
  return { tried, toFinish: tried !== applied || isAllReplay ? triedRecords : [] };
}

/** The last position that those jobs are found to have written something for, going by the records after `applied`. */
async function lastPositionWritten(
  { input, shard, records }: Batch<Input>,
  jobs: readonly StoredJob[],
  { table, code, progress }: ShardState,
): Promise<string | undefined> {
  const assignments = jobs.map((job) => ({ job, skip: countCovered(records, progress.applied) }));
  const [chunk] = new Ingest({ input: input.id, code, assignments }).chunksOf(records);
  const written = chunk?.work.flatMap((task) => ('passed' in task ? [] : task)) ?? [];
  let last: string | undefined;
  for (const page of slices(written.slice(0, ITEMS_LOOKED_AT), READ_BATCH)) {
    const writes = page.map((task) => ({
      task,
      address: task instanceof RowDelta ? addressOfDelta(task) : rejectAddress(task.job, task),
    }));
    const items = await table.getAll(writes.map(({ address }) => address));
    for (const { task, address } of writes) {
      const item = items.get(idOf(address));
      if (!item || generationOf(item) !== task.job.generation) continue;
      last = latest(last, task instanceof RowDelta ? readMark(item, shard.id) : task.record.position);
    }
  }
  return last;
}
