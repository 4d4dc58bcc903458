import type { Output } from '../../core/properties/output.js';
import { type ResultLine, spanOfResult, type WindowResult } from '../../core/results/result.js';
import { collect } from '../../core/support/iterate.js';
import { jobItemAddress, partitionOf, sortableNumber } from '../store/address.js';
import { type Attachment, attach, discard, readAttachment } from '../store/attachments.js';
import { ownedBy } from '../store/documents.js';
import { type Address, addressOf, type Table } from '../store/table.js';
import { readVersioned, type Versioned, versionedOf, writeVersioned } from '../store/versioned.js';
import type { Notice } from './notice.js';
import { timeToLiveOfWindow } from './sent-notes.js';

/** How far one result has got with an output that has `sink.once`. `version` is that of the line which brought it there. */
type Standing = { readonly version: string } & (
  | { readonly state: 'chosen'; readonly result: Attachment }
  | { readonly state: 'sent' | 'withdrawn' }
);

export interface OnceNote extends Versioned<Standing> {
  readonly address: Address;
}

/** The notes that one output has about one key's window. */
export class OnceNotes {
  constructor(
    private readonly table: Table,
    private readonly output: Output,
    private readonly notice: Notice,
  ) {}

  /** A session has the notes of all the sessions that it has grown from. Any other window has one at most. */
  async read(): Promise<OnceNote[]> {
    const { table, notice } = this;
    const address = this.ownAddress();
    if (notice.job.windowing.gapMs === undefined) {
      const note = await readVersioned<Standing>(table, address);
      return note ? [{ ...note, address }] : [];
    }
    const last = this.addressAt(spanOfResult(notice.result).endMs - 1);
    const items = await collect(table.queryBetween(address, last));
    return items.map((item) => ({ ...versionedOf<Standing>(item), address: addressOf(item) }));
  }

  /** Stores the result that every try will send. Undefined if another has done so first. */
  async choose(result: WindowResult, notes: readonly OnceNote[]): Promise<OnceNote | undefined> {
    const { table, notice } = this;
    const address = this.ownAddress();
    const attachment = await attach(table, notice.job, JSON.stringify(result), this.timeToLive());
    const seen = notes.find((note) => note.address.sk === address.sk)?.version;
    const note = await this.write(address, seen, { state: 'chosen', version: result.version, result: attachment });
    if (!note) await discard(table, notice.job, attachment);
    return note;
  }

  /** Undefined if another has sent it meanwhile. */
  async chosenIn({ contents }: OnceNote): Promise<ResultLine | undefined> {
    const text = contents.state === 'chosen' && (await readAttachment(this.table, this.notice.job, contents.result));
    return text ? JSON.parse(text) : undefined;
  }

  /** Undefined if the note has changed since it was read. */
  async settle(note: OnceNote, state: 'sent' | 'withdrawn', version: string): Promise<OnceNote | undefined> {
    const settled = await this.write(note.address, note.version, { state, version });
    if (settled && note.contents.state === 'chosen') await discard(this.table, this.notice.job, note.contents.result);
    return settled;
  }

  private async write(address: Address, seen: string | undefined, standing: Standing): Promise<OnceNote | undefined> {
    const written = await writeVersioned(
      this.table,
      address,
      seen,
      standing,
      ownedBy(this.notice.job, this.timeToLive()),
    );
    return written && { ...written, address };
  }

  private timeToLive(): number {
    return timeToLiveOfWindow(this.notice.job, spanOfResult(this.notice.result));
  }

  /** A session is known by its start, and any other window by both its edges. */
  private ownAddress(): Address {
    const { job, result } = this.notice;
    const { startMs, endMs } = spanOfResult(result);
    if (!job.windowing.hasTime) return this.addressAt();
    return job.windowing.gapMs === undefined ? this.addressAt(startMs, endMs) : this.addressAt(startMs);
  }

  private addressAt(...timesMs: number[]): Address {
    const { job, result } = this.notice;
    return jobItemAddress(
      `_once#${partitionOf(job.name, result.key)}`,
      job,
      this.output.id,
      ...timesMs.map(sortableNumber),
    );
  }
}
