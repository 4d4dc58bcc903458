import { randomUUID } from 'node:crypto';
import { deflateSync, inflateSync } from 'node:zlib';
import type { StoredJob } from '../../core/jobs/job.js';
import { range } from '../../core/support/iterate.js';
import { jobItemAddress } from './address.js';
import { deleteDocument, getDocument, ownedBy, putDocument } from './documents.js';
import type { Address, Table } from './table.js';

/** Text of any length that belongs to an item. It never changes, so the item switches to another in one write. */

/** Short enough to keep inside the item itself. */
const INLINE_BYTES = 2000;
/** An item holds 400 KB. */
const PART_BYTES = 350_000;

export type Attachment = { readonly inline: string } | { readonly id: string; readonly parts: number };

function addressOf(job: StoredJob, id: string, part: number): Address {
  return jobItemAddress(`_attachment#${id}#${part}`, job);
}

/** `timeToLive` is in epoch seconds. */
export async function attach(table: Table, job: StoredJob, text: string, timeToLive = Infinity): Promise<Attachment> {
  const bytes = deflateSync(text);
  if (bytes.length <= INLINE_BYTES) return { inline: bytes.toString('base64') };
  const id = randomUUID();
  const parts = Math.ceil(bytes.length / PART_BYTES);
  for (const part of range(parts)) {
    await putDocument(table, {
      ...addressOf(job, id, part),
      ...ownedBy(job, timeToLive),
      _body: bytes.subarray(part * PART_BYTES, (part + 1) * PART_BYTES),
    });
  }
  return { id, parts };
}

/** Undefined if it has been discarded, which means that the item it was read from is out of date. */
export async function readAttachment(
  table: Table,
  job: StoredJob,
  attachment: Attachment,
): Promise<string | undefined> {
  if ('inline' in attachment) return inflateSync(Buffer.from(attachment.inline, 'base64')).toString();
  const parts: Uint8Array[] = [];
  for (const part of range(attachment.parts)) {
    const document = await getDocument(table, addressOf(job, attachment.id, part));
    if (!document) return undefined;
    parts.push(document._body);
  }
  return inflateSync(Buffer.concat(parts)).toString();
}

export async function discard(table: Table, job: StoredJob, attachment: Attachment | undefined): Promise<void> {
  if (!attachment || 'inline' in attachment) return;
  for (const part of range(attachment.parts)) await deleteDocument(table, addressOf(job, attachment.id, part));
}
