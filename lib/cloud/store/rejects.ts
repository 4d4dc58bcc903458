import { deflateSync, inflateSync } from 'node:zlib';
import pMap from 'p-map';
import type { EarlierRejects } from '../../core/ingest/first-try.js';
import type { RejectedRecord, RejectedRow, RejectKind } from '../../core/records/reject-reason.js';
import { base64Of, type StreamRecord } from '../../core/records/shard.js';
import { bucketOf } from '../../core/support/hash.js';
import { range } from '../../core/support/iterate.js';
import type { Range } from '../../core/support/ranges.js';
import { deleteDocument, ownedBy, putDocument } from './documents.js';
import { BUCKETS } from './schema.js';
import { type Address, addressOf, type Item, type Table } from './table.js';

export const REJECT_PREFIX = '_reject#';

/** An item holds 400 KB, so a larger record goes in parts. */
const PART_BYTES = 350_000;

/** One row that one job, or output, rejected. */
export interface Reject {
  readonly job: string;
  readonly stream: string;
  readonly shard: string;
  /** The sequence number or offset. */
  readonly position: string;
  /** Counted from 0 within the record, after `explode`. */
  readonly row: number;
  readonly arrival: string;
  readonly partitionKey: string | null;
  readonly kind: RejectKind;
  readonly reason: string;
  /** The whole record as it came, in base64. */
  readonly data: string;
}

/** What is kept besides the record's bytes. It is compressed, since a record can hold many thousands of bad rows. */
export interface RejectHeader extends Omit<Reject, 'row' | 'kind' | 'reason' | 'data'> {
  readonly faults: readonly RejectedRow[];
  /** Release 0.1 did not write it. */
  readonly numbering?: RejectedRecord['numbering'];
  /** For a record of a file: the input that it was read as, and the event times that it was given for. */
  readonly file?: {
    readonly input: string;
    readonly times: readonly Range[];
    /** Set if none of the rows had a time, so that a run over other times stores them too. Release 0.2 stored them once. */
    readonly isStoredByEachRun?: true;
  };
}

/** One job's rejected rows of one record. */
export interface StoredReject {
  /** The shard, the position and the sub-sequence number, and then a `#` for each retry that left some rows rejected. */
  readonly id: string;
  readonly header: RejectHeader;
  /** In base64. */
  readonly data: string;
}

export interface RejectPlace {
  readonly shardId: string;
  readonly position: string;
  readonly subSequence: number;
}

export type RejectingJob = { readonly name: string; readonly generation: number };

export function placeOfReject(id: string): RejectPlace {
  const [shardId = '', position = '', subSequence] = id.split('#');
  return { shardId, position: position.slice(3), subSequence: Number(subSequence) };
}

/** The fields of a reject that say which job rejected which record. */
export function rejectOriginOf(
  job: string,
  record: RejectedRecord['record'],
): Omit<Reject, 'row' | 'kind' | 'reason' | 'data'> {
  const { shard, position, partitionKey } = record;
  const arrival = new Date(record.arrivalMs).toJSON();
  return { job, stream: shard.stream, shard: shard.name, position, arrival, partitionKey };
}

export function storedRejectOf(job: RejectingJob, rejects: RejectedRecord): StoredReject {
  const { record, subSequence, rejected: faults, numbering } = rejects;
  return {
    id: `${startOfId(record)}#${subSequence}`,
    header: { ...rejectOriginOf(job.name, record), faults, numbering },
    data: base64Of(record),
  };
}

/** Sorts by shard and position. */
function startOfId({ shard, position }: StreamRecord): string {
  return `${shard.id}#${String(position.length).padStart(3, '0')}${position}`;
}

function rejectSortKey({ name, generation }: RejectingJob, id: string): string {
  return [name, generation, id].join('#');
}

function partAddress(sk: string, part: number): Address {
  return { pk: part === 0 ? REJECT_PREFIX + bucketOf(sk, BUCKETS) : `${REJECT_PREFIX}${sk}#${part}`, sk };
}

/** Where the first part of a record's rejects is. */
export function rejectAddress(job: RejectingJob, rejects: RejectedRecord): Address {
  return partAddress(rejectSortKey(job, storedRejectOf(job, rejects).id), 0);
}

/** The keys follow from the record, so a second delivery writes the same items again. Gives how many it wrote. */
export function writeReject(table: Table, job: RejectingJob, rejects: RejectedRecord): Promise<number> {
  return putReject(table, job, storedRejectOf(job, rejects));
}

export async function putReject(table: Table, job: RejectingJob, { id, header, data }: StoredReject): Promise<number> {
  const packed = deflateSync(JSON.stringify(header));
  const body = Buffer.concat([packed, Buffer.from(data, 'base64')]);
  const parts = Math.ceil(body.length / PART_BYTES);
  const sk = rejectSortKey(job, id);
  const summary = { _reason: header.faults[0]?.reason.toWellFormed(), _headerBytes: packed.length, _parts: parts };
  // The first part goes last, so that a reader who finds it finds every part.
  for (const part of range(parts).reverse()) {
    const contents = { ...ownedBy(job), _body: body.subarray(part * PART_BYTES, (part + 1) * PART_BYTES) };
    await putDocument(table, { ...partAddress(sk, part), ...(part === 0 && summary), ...contents });
  }
  return parts;
}

/** For a reject that has been retried, which readers already leave out. The first part goes last, as it leads to the rest. */
export async function deleteReject(table: Table, job: RejectingJob, id: string): Promise<void> {
  const sk = rejectSortKey(job, id);
  const first = await table.get(partAddress(sk, 0));
  for (const part of range(Number(first?._parts?.N ?? 0)).reverse()) await deleteDocument(table, partAddress(sk, part));
}

/** The rejected rows of one shard's records, from `first` to `last`. */
export async function readRejectsBetween(
  table: Table,
  job: RejectingJob,
  first: StreamRecord,
  last: StreamRecord,
): Promise<(RejectPlace & EarlierRejects)[]> {
  const found: (RejectPlace & EarlierRejects)[] = [];
  await pMap(range(BUCKETS), async (bucket) => {
    const from = { pk: REJECT_PREFIX + bucket, sk: rejectSortKey(job, startOfId(first)) };
    for await (const item of table.queryBetween(from, { sk: rejectSortKey(job, `${startOfId(last)}#~`) })) {
      const place = placeOfReject(addressOf(item).sk.slice(rejectSortKey(job, '').length));
      const body = await bodyOf(table, item);
      const header = body && headerOf(item, body);
      if (header) found.push({ ...place, rejected: header.faults, numbering: header.numbering });
    }
  });
  return found;
}

export function headerOf(first: Item, body: Buffer): RejectHeader {
  return JSON.parse(inflateSync(body.subarray(0, Number(first._headerBytes?.N))).toString());
}

/** Undefined if a part is missing. */
export async function bodyOf(table: Table, first: Item): Promise<Buffer | undefined> {
  const parts = [first._body?.B ?? new Uint8Array()];
  for (const part of range(Number(first._parts?.N)).slice(1)) {
    const bytes = (await table.get(partAddress(addressOf(first).sk, part)))?._body?.B;
    if (!bytes) return undefined;
    parts.push(bytes);
  }
  return Buffer.concat(parts);
}
