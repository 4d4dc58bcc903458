import { LRUCache } from 'lru-cache';
import type { StoredJob } from '../../core/jobs/job.js';
import type { SegmentStore } from '../journal/segment-store.js';
import { jobItemAddress } from '../store/address.js';
import { type Attachment, attach, discard, readAttachment } from '../store/attachments.js';
import { deleteDocument, putDocument, queryDocuments } from '../store/documents.js';
import { GENERATION } from '../store/pane.js';
import type { Address, Table } from '../store/table.js';

/** Each part of a cut reads every segment, and this process has most likely just written them. */
const CACHE_BYTES = 256 * 1024 * 1024;

export interface StoredSegment {
  readonly folder: string;
  readonly name: string;
  readonly body: Attachment;
  /** The rejects to store and to delete, which happens only if a head leads to the segment. */
  readonly note?: Attachment;
}

/** Keeps a backfill's segments in the table until they are flushed, so that it needs no bucket. */
export class TableSegments implements SegmentStore {
  readonly location: string;
  private readonly cache = new LRUCache<string, Buffer>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ length }) => length,
  });

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
  ) {
    this.location = `dynamodb://${table.name}`;
  }

  /** The same store, which keeps `note` with each segment that it is given. */
  withNote(note: string | undefined): SegmentStore {
    return {
      location: this.location,
      put: (folder, name, bytes) => this.put(folder, name, bytes, note),
      get: (...args) => this.get(...args),
      list: (...args) => this.list(...args),
    };
  }

  async put(folder: string, name: string, bytes: Buffer, note?: string): Promise<void> {
    const { table, job } = this;
    const segment: StoredSegment = {
      folder,
      name,
      body: await attach(table, job, bytes.toString('base64')),
      note: note === undefined ? undefined : await attach(table, job, note),
    };
    await putDocument(table, {
      ...this.addressOf(folder, name),
      [GENERATION]: job.generation,
      _contents: JSON.stringify(segment),
    });
    this.cache.set(name, bytes);
  }

  async get(folder: string, name: string, start: number, end: number): Promise<Buffer | undefined> {
    const bytes = this.cache.get(name) ?? (await this.read(folder, name));
    this.cache.set(name, bytes);
    return bytes?.subarray(start, end);
  }

  async *list(folder: string, after: string): AsyncGenerator<string> {
    for await (const { name } of this.inFolder(folder)) if (name > after) yield name;
  }

  inFolder(folder: string): AsyncGenerator<StoredSegment> {
    return this.startingWith(this.addressOf(folder, ''));
  }

  /** Every segment of the job, in order of folder and name. */
  all(): AsyncGenerator<StoredSegment> {
    return this.startingWith(jobItemAddress(this.addressOf('', '').pk, this.job, ''));
  }

  /** Undefined if it has none, or is being deleted. */
  async noteOf({ note }: StoredSegment): Promise<string | undefined> {
    return note && readAttachment(this.table, this.job, note);
  }

  /** The item goes last, so that the next run finds what this one did not delete. */
  async delete({ folder, name, body, note }: StoredSegment): Promise<void> {
    const { table, job } = this;
    for (const attachment of [body, note]) await discard(table, job, attachment);
    await deleteDocument(table, this.addressOf(folder, name));
    this.cache.delete(name);
  }

  private async read(folder: string, name: string): Promise<Buffer | undefined> {
    const contents = (await this.table.get(this.addressOf(folder, name)))?._contents?.S;
    const text = contents && (await readAttachment(this.table, this.job, JSON.parse(contents).body));
    return text ? Buffer.from(text, 'base64') : undefined;
  }

  private async *startingWith({ pk, sk }: Address): AsyncGenerator<StoredSegment> {
    for await (const { _contents } of queryDocuments(this.table, pk, sk)) yield JSON.parse(_contents);
  }

  private addressOf(folder: string, name: string): Address {
    return jobItemAddress(`_segment#${this.job.name}`, this.job, `${folder}/${name}`);
  }
}
