/** Exact distinct counts that one invocation began, for the next to go on with. Losing one costs only the work. */

import type { StoredJob } from '../../core/jobs/job.js';
import type { Group } from '../../core/jobs/results.js';
import { DAY_MS } from '../../core/time/duration.js';
import { jobItemAddress, partitionOf } from '../store/address.js';
import { type Attachment, attach, discard, readAttachment } from '../store/attachments.js';
import { deleteDocument, expiresAfter, getDocument, ownedBy, putDocument } from '../store/documents.js';
import type { Address, Table } from '../store/table.js';

/** One that nobody comes back to is left to expire. */
const KEPT_MS = 7 * DAY_MS;

/** Each reader has counts of its own, so that none undoes another's progress. */
export function savedCountAddress(job: StoredJob, reader: string, { key, span }: Group): Address {
  return jobItemAddress(`_count#${partitionOf(job.name, key)}`, job, reader, span.startMs);
}

export async function readSavedCount(table: Table, job: StoredJob, address: Address): Promise<string | undefined> {
  const attachment = await attachmentAt(table, address);
  return attachment && readAttachment(table, job, attachment);
}

export async function saveCount(table: Table, job: StoredJob, address: Address, text: string): Promise<void> {
  const seconds = expiresAfter(KEPT_MS);
  const before = await attachmentAt(table, address);
  const _contents = JSON.stringify(await attach(table, job, text, seconds));
  await putDocument(table, { ...address, ...ownedBy(job, seconds), _contents });
  await discard(table, job, before);
}

export async function deleteSavedCount(table: Table, job: StoredJob, address: Address): Promise<void> {
  const before = await attachmentAt(table, address);
  await deleteDocument(table, address);
  await discard(table, job, before);
}

async function attachmentAt(table: Table, address: Address): Promise<Attachment | undefined> {
  const document = await getDocument(table, address);
  return document && JSON.parse(document._contents);
}
