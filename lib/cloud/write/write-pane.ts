import { UpdateItemCommand } from '@aws-sdk/client-dynamodb';
import type { PaneDelta } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { type Budget, backOff } from '../aws/budget.js';
import { deleteDocument } from '../store/documents.js';
import { readMark } from '../store/marks.js';
import { writeMembers } from '../store/members.js';
import { generationOf } from '../store/pane.js';
import { type PlannedWrite, planWrite } from '../store/pane-update.js';
import { GENERATION } from '../store/schema.js';
import { type Address, type Item, isConditionFailure, succeeds, type Table } from '../store/table.js';
import type { Tally } from '../telemetry/tally.js';

/** Each means that another writer got through, so the pane is making progress even when this one gives up. */
const MAX_CONFLICTS = 12;

/**
 * Adds a delta to its pane exactly once, and gives the item with the delta in it. When the item is not as expected, it
 * plans the write again from what is there. It is safe to call again after any failure.
 */
export async function writePane(
  write: Omit<PlannedWrite, 'addition'>,
  { table, tally, budget }: { readonly table: Table; readonly tally: Tally; readonly budget: Budget },
): Promise<Item> {
  const { delta, address } = write;
  let seen = write.expected;
  let rowsWithMembers = 0;
  for (let conflicts = 0; conflicts <= MAX_CONFLICTS; conflicts++) {
    const expected = await withoutDroppedJob(table, delta, address, seen);
    const addition = delta.after(readMark(expected, delta.lane.id));
    if (addition && addition.rowCount > rowsWithMembers) {
      tally.add('Writes', await writeMembers(table, delta, addition.states, budget));
      rowsWithMembers = addition.rowCount;
    }
    const { isWritten, item } = addition
      ? await send(table, { ...write, expected, addition }, tally)
      : { isWritten: true, item: expected };
    if (isWritten) {
      const added = addition?.rowCount ?? 0;
      tally.add('RowsCounted', added).add('DuplicatesSkipped', delta.rowCount - added);
      return item ?? {};
    }
    if (conflicts > 0) await backOff(conflicts - 1);
    // DynamoDB sends the item with the refusal, but not every emulator does, and after a wait it is old.
    seen = (conflicts === 0 && item) || (await table.get(address));
  }
  throw new Error(`Too many shards contend for one item of the job ${delta.job.name}; it needs stripes.`);
}

/** Gives the item after the write, or the one that made its condition fail. */
async function send(table: Table, write: PlannedWrite, tally: Tally): Promise<{ isWritten: boolean; item?: Item }> {
  const command = new UpdateItemCommand({
    ...planWrite(write).toInput(table, write.address),
    ReturnValues: 'ALL_NEW',
    ReturnValuesOnConditionCheckFailure: 'ALL_OLD',
  });
  try {
    const { Attributes } = await table.client.send(command);
    tally.add('Writes', 1);
    return { isWritten: true, item: Attributes };
  } catch (error) {
    if (!isConditionFailure(error)) throw error;
    tally.add('Writes', 1).add('WriteConflicts', 1);
    return { isWritten: false, item: error.Item };
  }
}

/** Deletes an item that a dropped job of the same name left, and stops if the delta's own job is the dropped one. */
async function withoutDroppedJob(
  table: Table,
  { job }: PaneDelta<StoredJob>,
  address: Address,
  item: Item | undefined,
): Promise<Item | undefined> {
  if (!item?.[GENERATION] || generationOf(item) === job.generation) return item;
  if (generationOf(item) > job.generation)
    throw new Error(`The job ${job.name} was dropped, and a new one has its name.`);
  const isOlder = { expression: '#g < :g', names: { '#g': GENERATION }, values: { ':g': job.generation } };
  await succeeds(deleteDocument(table, address, isOlder));
  return undefined;
}
