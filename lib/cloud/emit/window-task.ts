import type { Key } from '../../core/jobs/key.js';
import type { CrossKeyResults, ResultRow } from '../../core/jobs/results.js';
import type { Output } from '../../core/properties/output.js';
import { retraction, windowResult } from '../../core/results/result.js';
import type { Span } from '../../core/windows/windowing.js';
import { retryOnConflict } from '../aws/retry.js';
import { isIntact } from '../output/key-results.js';
import { ResumableCounts } from '../output/resumable-counts.js';
import { sentAddress, timeToLiveOfWindow } from '../output/sent-notes.js';
import { groupsOfWindow, type KeysRead, NO_KEYS_READ } from '../read/window-keys.js';
import { type Attachment, attach, discard, readAttachment } from '../store/attachments.js';
import { ownedBy } from '../store/documents.js';
import { readVersioned, writeVersioned } from '../store/versioned.js';
import { clearsItems, type HeldItem, heldItemsOf, vacatedItems } from './held-items.js';
import type { JobCursor, WindowTask } from './job-cursor.js';
import type { JobPass } from './job-pass.js';
import type { Sender } from './sender.js';

/** The reading is saved after this many keys, or when time runs short. */
const KEYS_PER_SAVE = 50_000;
const RESULTS_PER_SAVE = 5000;

/** All that one reading of a window has to send. It is stored before any of it is sent. */
interface Outbox {
  readonly rows: number;
  readonly results: readonly ResultRow[];
  readonly retracted: readonly Key[];
  /** Those of the reading before. */
  readonly held?: readonly HeldItem[];
}

/** The keys whose results a consumer holds, as of the task with this serial number. */
interface SentKeys {
  readonly serial: number;
  /** The window's rows in that task's reading. */
  readonly rows: number;
  readonly keys: Attachment;
  /** Set if the job has an output to a table. */
  readonly items?: Attachment;
}

/** Takes one window of a job whose results span keys a bounded way further. */
export class WindowTaskRunner {
  private readonly span: Span;

  constructor(
    private readonly jobPass: JobPass,
    private readonly stage: CrossKeyResults,
    private readonly cursor: JobCursor,
    private readonly task: WindowTask,
  ) {
    this.span = jobPass.job.windowing.spanOf(task.number);
  }

  async run(sender: Sender): Promise<void> {
    const { task } = this;
    if (!isIntact(this.jobPass.job, { span: this.span })) return this.advance(undefined);
    return 'read' in task ? this.read(task.read, task.reducer) : this.send(task.outbox, task.sent, sender);
  }

  private async read(from: KeysRead, saved: Attachment | undefined): Promise<void> {
    const { table, job, budget } = this.jobPass;
    const { serial, number } = this.task;
    const text = saved && (await readAttachment(table, job, saved));
    const restored = text === undefined ? undefined : this.stage.restore(this.span, text);
    const reducer = restored ?? this.stage.reducer(this.span);
    let [keys, read] = [0, restored ? from : NO_KEYS_READ];
    for await (const page of groupsOfWindow(table, job, number, read)) {
      const counted = await new ResumableCounts<number>(table, job, 'final', budget).count(page.groups, serial);
      // A count that an earlier task began may lack the rows for which the window was queued again.
      const groups = counted.filter(({ asOf = serial }) => asOf >= serial);
      for (const { key, states } of groups) reducer.add(key, states);
      keys += groups.length;
      const isWhole = groups.length === page.groups.length;
      read = isWhole ? page.read : (groups.at(-1)?.read ?? read);
      if (!isWhole || keys >= KEYS_PER_SAVE || budget.isShort())
        return this.advance({ serial, number, read, reducer: await attach(table, job, reducer.save()) });
    }
    const { rows, results } = reducer.finish();
    const before = await this.readSentKeys();
    // A consumer replaces a result only with one of higher `rows`, so it would miss all that this reading changed.
    if (rows <= before.rows) return this.advance(undefined);
    const qualifying = new Set(results.map(({ key }) => JSON.stringify(key)));
    const retracted = before.keys.filter((key) => !qualifying.has(JSON.stringify(key)));
    const outbox: Outbox = { rows, results, retracted, held: before.items };
    return this.advance({ serial, number, outbox: await attach(table, job, JSON.stringify(outbox)), sent: 0 });
  }

  private async send(stored: Attachment, sentBefore: number, sender: Sender): Promise<void> {
    const { table, job } = this.jobPass;
    const { serial, number } = this.task;
    const text = await readAttachment(table, job, stored);
    // Usually another emitter has finished the task. If not, the window is read again.
    if (text === undefined) return this.advance({ serial, number, read: NO_KEYS_READ });
    const { rows, results, retracted, held = [] }: Outbox = JSON.parse(text);
    const { span } = this;
    const isFor = (output: Output): boolean => !clearsItems(output);
    const lines = [
      ...results.map((row) => ({ result: windowResult(job, span, rows, row) })),
      ...retracted.map((key) => ({ result: retraction(job, span, rows, key), isFor })),
      ...vacatedItems(job, sender.outputs, { span, rows, results }, held),
    ];

    const { sent, error } = await sender.send(lines.slice(sentBefore, sentBefore + RESULTS_PER_SAVE));
    if (sentBefore + sent < lines.length) {
      await this.advance({ serial, number, outbox: stored, sent: sentBefore + sent });
    } else {
      const keys = results.map(({ key }) => key);
      await this.writeSentKeys(rows, keys, heldItemsOf(sender.outputs, results));
      await this.advance(undefined);
    }
    if (error) throw error;
  }

  /** Also discards the attachment that is no longer needed. */
  private async advance(next: WindowTask | undefined): Promise<void> {
    const [old, fresh] = [this.task, next].map((task) => task && ('read' in task ? task.reducer : task.outbox));
    const hasMoved = await this.cursor.advance(this.task, next);
    if (old !== fresh) await discard(this.jobPass.table, this.jobPass.job, hasMoved ? old : fresh);
  }

  private async readSentKeys(): Promise<{ rows: number; keys: Key[]; items: HeldItem[] }> {
    const { table, job } = this.jobPass;
    const stored = await readVersioned<SentKeys>(table, sentAddress(job, job.name, this.task.number));
    const listIn = async <T>(attachment: Attachment | undefined): Promise<T[]> =>
      JSON.parse((attachment && (await readAttachment(table, job, attachment))) ?? '[]');
    const { rows = 0, keys, items } = stored?.contents ?? {};
    return { rows, keys: await listIn(keys), items: await listIn(items) };
  }

  private async writeSentKeys(rows: number, keys: readonly Key[], items: readonly HeldItem[]): Promise<void> {
    const { table, job } = this.jobPass;
    const { serial, number } = this.task;
    const address = sentAddress(job, job.name, number);
    const seconds = timeToLiveOfWindow(job, this.span);
    await retryOnConflict(`the sent keys of ${job.name}`, async () => {
      const stored = await readVersioned<SentKeys>(table, address);
      if (stored ? stored.contents.serial >= serial : keys.length === 0) return true;
      const attached = (list: readonly unknown[]): Promise<Attachment> =>
        attach(table, job, JSON.stringify(list), seconds);
      const contents = {
        serial,
        rows,
        keys: await attached(keys),
        items: items.length > 0 ? await attached(items) : undefined,
      };
      const written = await writeVersioned(table, address, stored?.version, contents, ownedBy(job, seconds));
      const unused = written ? stored?.contents : contents;
      for (const attachment of [unused?.keys, unused?.items]) await discard(table, job, attachment);
      return written;
    });
  }
}
