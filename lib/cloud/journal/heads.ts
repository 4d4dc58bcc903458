import type { Lane } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { jobItemAddress } from '../store/address.js';
import { GENERATION } from '../store/schema.js';
import { type Address, addressOf, type Item, type Table } from '../store/table.js';
import { numeric, tryUpdate, Update } from '../store/update.js';

/** Says how far one source, such as a shard, has been appended to a journal. A segment counts once its head leads to it. */
export interface Head {
  readonly source: string;
  /** The number and id of the last segment: 0 and empty text before the first. */
  readonly number: number;
  readonly id: string;
  /** What the segments hold, in the source's own terms. For a shard it is the highest position. */
  readonly mark: string | undefined;
  /** The number of the last segment that is in a complete cut. */
  readonly flushed: number;
}

/** Which journal of which job. */
export interface JournalId {
  readonly table: Table;
  readonly job: StoredJob;
  readonly lane: Lane;
}

type HeadsId = Omit<JournalId, 'job'> & { readonly job: Pick<StoredJob, 'name' | 'generation'> };

function headAddress({ job, lane }: HeadsId, source: string): Address {
  return jobItemAddress(`_head#${lane.id}#${job.name}`, job, source);
}

function headOf(source: string, item: Item | undefined): Head {
  const [number, flushed] = [Number(item?._number?.N ?? 0), Number(item?._flushed?.N ?? 0)];
  return { source, number, flushed, id: item?._id?.S ?? '', mark: item?._mark?.S };
}

export async function readHead(journal: JournalId, source: string): Promise<Head> {
  return headOf(source, await journal.table.get(headAddress(journal, source)));
}

/** In order of source, the heads whose source starts with `start`. */
export async function* listHeads(journal: HeadsId, start = ''): AsyncGenerator<Head> {
  const { pk, sk: prefix } = headAddress(journal, '');
  const items = journal.table.queryPrefix(pk, prefix + start);
  for await (const item of items) yield headOf(addressOf(item).sk.slice(prefix.length), item);
}

/** The heads that have segments in no complete cut. */
export async function* movedHeads(journal: JournalId): AsyncGenerator<Head> {
  const { pk, sk: prefix } = headAddress(journal, '');
  const items = journal.table.queryPrefix(pk, prefix, {
    FilterExpression: '#number > #flushed',
    ExpressionAttributeNames: { '#number': '_number', '#flushed': '_flushed' },
  });
  for await (const item of items) yield headOf(addressOf(item).sk.slice(prefix.length), item);
}

/** How many segments hold rows that may not be in the table yet. */
export async function unflushedSegments(journal: JournalId): Promise<number> {
  let segments = 0;
  for await (const { number, flushed } of movedHeads(journal)) segments += number - flushed;
  return segments;
}

/** Makes the segment `id` the next one. False if the head is no longer as it was seen. */
export function moveHead(journal: JournalId, seen: Head, id: string, mark: string): Promise<boolean> {
  const update = new Update()
    .requireUnchanged('_id', seen.id ? { S: seen.id } : undefined)
    .set('_id', { S: id })
    .set('_number', numeric(seen.number + 1))
    .set('_mark', { S: mark })
    .setIfMissing('_flushed', numeric(0))
    .set(GENERATION, numeric(journal.job.generation));
  return tryUpdate(journal.table, headAddress(journal, seen.source), update);
}

export async function markFlushed(journal: JournalId, source: string, number: number): Promise<void> {
  const update = new Update().require('_flushed', '<', numeric(number)).set('_flushed', numeric(number));
  await tryUpdate(journal.table, headAddress(journal, source), update);
}
