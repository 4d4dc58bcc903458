import { LRUCache } from 'lru-cache';
import type { StoredJob } from '../../core/jobs/job.js';
import { CHARACTERS_PER_WEIGHT, encodeEntries } from '../../core/segments/format.js';
import { parseName } from '../journal/segment-names.js';
import type { SegmentStore } from '../journal/segment-store.js';
import { jobItemAddress } from '../store/address.js';
import { type Attachment, attach, discard, readAttachment } from '../store/attachments.js';
import { type Condition, deleteDocument, ownedBy, putDocument, queryDocuments } from '../store/documents.js';
import { type Address, succeeds, type Table } from '../store/table.js';
import { Room } from './room.js';
import { type DecidedRows, decideRows, type UndecidedRows } from './undecided-rows.js';

/** Each part of a cut reads every segment, and this process has most likely just written them. */
const CACHE_BYTES = 256 * 1024 * 1024;

export interface StoredSegment {
  readonly folder: string;
  readonly name: string;
  /** Missing until `rows` have taken their ids. */
  readonly body?: Attachment;
  /** For a job with `dedupe`, its `UndecidedRows`. */
  readonly rows?: Attachment;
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

  private readonly room = new Room();
  /** By folder, the last read of a segment. */
  private readonly reads = new Map<string, Promise<unknown>>();

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
    private readonly onDecided: (decided: DecidedRows) => void,
  ) {
    this.location = `dynamodb://${table.name}`;
  }

  async put(folder: string, name: string, contents: Buffer | UndecidedRows, note?: string): Promise<void> {
    const { table, job } = this;
    const isDecided = Buffer.isBuffer(contents);
    const attachment = await attach(table, job, isDecided ? contents.toString('base64') : JSON.stringify(contents));
    await this.store({
      folder,
      name,
      ...(isDecided ? { body: attachment } : { rows: attachment }),
      note: note === undefined ? undefined : await attach(table, job, note),
    });
    if (isDecided) this.cache.set(name, contents);
  }

  async get(folder: string, name: string, start: number, end: number): Promise<Buffer | undefined> {
    const bytes = this.cache.get(name) ?? (await this.readInOrder(folder, name));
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
  async delete({ folder, name, body, rows, note }: StoredSegment): Promise<void> {
    const { table, job } = this;
    for (const attachment of [body, rows, note]) await discard(table, job, attachment);
    await deleteDocument(table, this.addressOf(folder, name));
    this.cache.delete(name);
  }

  /** A source's segments are decided in order, so that of its rows with one id the first counts. */
  private readInOrder(folder: string, name: string): Promise<Buffer | undefined> {
    if (!this.job.dedupe) return this.read(folder, name);
    const { room, reads } = this;
    const { paneWeight = 0, memberWeight = 0 } = parseName(name) ?? {};
    const characters = (paneWeight + memberWeight) * CHARACTERS_PER_WEIGHT;
    const read = (): Promise<Buffer | undefined> => room.enter(() => room.hold(characters, this.read(folder, name)));
    const reading = (reads.get(folder) ?? Promise.resolve()).then(read, read);
    reads.set(folder, reading);
    return reading.finally(() => reads.get(folder) === reading && reads.delete(folder));
  }

  private async read(folder: string, name: string): Promise<Buffer | undefined> {
    const { table, job } = this;
    const contents = (await table.get(this.addressOf(folder, name)))?._contents?.S;
    if (!contents) return undefined;
    const segment: StoredSegment = JSON.parse(contents);
    const attachment = segment.body ?? segment.rows;
    const text = attachment && (await readAttachment(table, job, attachment));
    if (!text) return undefined;
    if (segment.body) return Buffer.from(text, 'base64');
    return (await this.decide(segment, JSON.parse(text))) ?? this.read(folder, name);
  }

  /** Ids expire, so the first decision is stored, and stands. Undefined if another run has stored one first. */
  private async decide(segment: StoredSegment, rows: UndecidedRows): Promise<Buffer | undefined> {
    const { table, job } = this;
    const decided = await decideRows(table, job, rows);
    const bytes = encodeEntries(parseName(segment.name)?.id ?? '', rows.job, decided.entries);
    const next = { ...segment, body: await attach(table, job, bytes.toString('base64')) };
    // The SDK repeats a request whose reply was lost, and that must not look like a conflict.
    const isUnchanged = {
      expression: '#contents IN (:seen, :own)',
      names: { '#contents': '_contents' },
      values: { ':seen': JSON.stringify(segment), ':own': JSON.stringify(next) },
    };
    if (!(await succeeds(this.store(next, isUnchanged)))) return void (await discard(table, job, next.body));
    this.onDecided(decided);
    return bytes;
  }

  private store(segment: StoredSegment, condition?: Condition): Promise<void> {
    const document = { ...ownedBy(this.job), _contents: JSON.stringify(segment) };
    return putDocument(this.table, { ...this.addressOf(segment.folder, segment.name), ...document }, condition);
  }

  private async *startingWith({ pk, sk }: Address): AsyncGenerator<StoredSegment> {
    for await (const { _contents } of queryDocuments(this.table, pk, sk)) yield JSON.parse(_contents);
  }

  private addressOf(folder: string, name: string): Address {
    return jobItemAddress(`_segment#${this.job.name}`, this.job, `${folder}/${name}`);
  }
}
