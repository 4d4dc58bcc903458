import type { Output } from '../../core/properties/output.js';
import { labelRowOf } from '../../core/results/flat-row.js';
import { retraction, spanOfResult } from '../../core/results/result.js';
import { collect, slices } from '../../core/support/iterate.js';
import { paneStartOf } from '../../core/windows/windowing.js';
import { OutOfTimeError } from '../aws/budget.js';
import { CONCURRENCY } from '../aws/config.js';
import { withRetries } from '../aws/retry.js';
import { runInOrder } from '../aws/run-in-order.js';
import { jobItemAddress, numberAtEndOf, partitionOf, sortableNumber } from '../store/address.js';
import { deleteDocument, ownedBy, putDocument } from '../store/documents.js';
import { readPanes } from '../store/pane.js';
import { type Address, addressOf, inParallel } from '../store/table.js';
import { itemIdOf } from './message.js';
import type { Notice, Send } from './notice.js';
import { timeToLiveOfWindow } from './sent-notes.js';
import type { Surroundings } from './surroundings.js';

/** A time that lies inside a session never starts one again, so its withdrawal beats any version. */
const MORE_THAN_ANY_ROWS = Number.MAX_SAFE_INTEGER;
const WITHDRAWN_AT_ONCE = 100;

/**
 * A session's item is known by its start, and a late row can move that, or join two sessions. So each start is noted before
 * it is sent to a table, and a session withdraws the noted starts that lie inside it.
 */
export function withdrawingReplacedSessions(output: Output, send: Send, surroundings: Surroundings): Send {
  const { budget } = surroundings;
  return async (notices, atLeast = 1) => {
    if (notices.every(({ job }) => job.windowing.gapMs === undefined)) return send(notices, atLeast);
    const schedule = { budget, concurrency: CONCURRENCY, isFirst: (_: Notice, index: number) => index < atLeast };
    return runInOrder(notices, schedule, async (notice) => {
      const { gapMs } = notice.job.windowing;
      if (gapMs !== undefined) return new SessionStarts(output, notice, gapMs, surroundings).replaceBy(send);
      return sendAll(send, [notice]);
    });
  };
}

async function sendAll(send: Send, notices: readonly Notice[]): Promise<void> {
  const stop = await send(notices, notices.length);
  if (stop) throw stop.error ?? new OutOfTimeError();
}

/** The noted starts within one session. */
class SessionStarts {
  private readonly partition: string;

  constructor(
    private readonly output: Output,
    private readonly session: Notice,
    private readonly gapMs: number,
    private readonly surroundings: Surroundings,
  ) {
    this.partition = partitionOf(session.job.name, session.result.key);
  }

  async replaceBy(send: Send): Promise<void> {
    const { table, budget } = this.surroundings;
    const { startMs, endMs } = spanOfResult(this.session.result);
    const items = await withRetries(budget, () =>
      collect(table.queryBetween(this.addressOf(startMs), this.addressOf(endMs - 1))),
    );
    const noted = items.map((item) => numberAtEndOf(addressOf(item)));
    if (await withRetries(budget, () => this.noteStart(noted))) await sendAll(send, [this.session]);

    const replaced = noted.filter((timeMs) => timeMs > startMs);
    for (const [index, some] of slices(replaced, WITHDRAWN_AT_ONCE).entries()) {
      if (index > 0 && budget.isShort()) throw new OutOfTimeError();
      await sendAll(
        send,
        some.flatMap((timeMs) => this.withdrawalOf(timeMs)),
      );
      await inParallel(some, (timeMs) => withRetries(budget, () => deleteDocument(table, this.addressOf(timeMs))));
    }
  }

  /**
   * Gives whether the session still starts there once that is noted. If it does, whoever sees a later row move the start
   * also finds the note. If not, that row sends the session itself.
   */
  private async noteStart(noted: readonly number[]): Promise<boolean> {
    const { table } = this.surroundings;
    const { job, result } = this.session;
    if (!result.values) return true;
    const span = spanOfResult(result);
    const { startMs } = span;
    if (!noted.includes(startMs))
      await putDocument(table, { ...this.addressOf(startMs), ...ownedBy(job, timeToLiveOfWindow(job, span)) });
    const near = { fromMs: paneStartOf(job.windowing, startMs - this.gapMs), toMs: startMs };
    const panes = await collect(readPanes(table, job, this.partition, near));
    return !panes.some(({ firstMs, lastMs }) => firstMs < startMs && lastMs >= startMs - this.gapMs);
  }

  /** None if that start has the session's own item, as it can where the key shows only seconds. */
  private withdrawalOf(startMs: number): Notice[] {
    const { job, result } = this.session;
    const own = spanOfResult(result);
    const span = { ...own, startMs };
    const [replacedId, ownId] = [span, own].map((each) => itemIdOf(this.output, labelRowOf(job, result.key, each)));
    return replacedId === ownId ? [] : [{ job, result: retraction(job, span, MORE_THAN_ANY_ROWS, result.key) }];
  }

  private addressOf(startMs: number): Address {
    return jobItemAddress(`_starts#${this.partition}`, this.session.job, this.output.id, sortableNumber(startMs));
  }
}
