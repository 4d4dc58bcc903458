import { deltasIn, type Work } from '../../core/ingest/collector.js';
import type { RowDelta } from '../../core/ingest/row-delta.js';
import type { Job } from '../../core/jobs/job.js';
import type { Application } from '../../core/properties/application.js';
import type { Input } from '../../core/properties/input.js';
import {
  batchWindowAdvice,
  flushAdvice,
  MANY_KEYS,
  SUGGESTED_FLUSH_MS,
  WORTHWHILE_WRITES,
} from '../../core/properties/savings.js';
import type { Batch } from '../../core/records/event.js';
import { groupBy } from '../../core/support/iterate.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { MONTH_HOURS, PRICE } from '../../prices.js';
import type { Telemetry } from '../telemetry/telemetry.js';

/** A container whose writes cost less than this a month says nothing. */
const WORTH_SAYING_DOLLARS = 50;
const WATCHED_PANES = 200;
/** This many batches within the time below show a stream that is busy enough for a longer window to matter. */
const BATCHES_IN_A_RUN = 20;
const RUN_MS = 100 * SECOND_MS;

/** Logs, once in a container, the setting that would save most of the bill. It makes no call, and keeps no rows. */
export class CostWatch {
  private hasAdvised = false;
  private readonly watches = new Map<string, PaneWatch>();
  private run = { startMs: -Infinity, batches: 0 };

  constructor(private readonly telemetry: Telemetry) {}

  seeBatch({ input, records }: Batch<Input>, application: Application): void {
    // A batch that is nearly full would be no larger with a longer window.
    if (this.hasAdvised || records.length > input.batchSize / WORTHWHILE_WRITES) return;
    const arrivalMs = records[0]?.arrivalMs ?? 0;
    if (arrivalMs - this.run.startMs > RUN_MS) this.run = { startMs: arrivalMs, batches: 0 };
    if (++this.run.batches >= BATCHES_IN_A_RUN) this.advise(batchWindowAdvice(application, input));
  }

  seeWork(work: readonly Work<Job>[], input: Input): void {
    if (this.hasAdvised || work.length < MANY_KEYS) return;
    const direct = deltasIn(work).filter(({ job }) => job.flushMs === undefined);
    for (const [job, deltas] of groupBy(direct, (delta) => delta.job)) {
      if (deltas.length < MANY_KEYS) continue;
      const { arrivalMs } = deltas[0].record;
      const known = this.watches.get(job.name);
      const watch = known && arrivalMs - known.startMs <= SUGGESTED_FLUSH_MS ? known : new PaneWatch(deltas, arrivalMs);
      this.watches.set(job.name, watch);
      watch.count(deltas);

      const dollars = watch.writesPerSecond() * MONTH_HOURS * 3600 * PRICE.writeUnit;
      if (dollars < WORTH_SAYING_DOLLARS || watch.shareLeftByFlush() > 1 / WORTHWHILE_WRITES) continue;
      const finding = `A batch made ${deltas.length} writes, and this container's alone come to about $${Math.round(dollars)} a month.`;
      this.advise(flushAdvice(job, [input], finding));
    }
  }

  private advise(advice: string | undefined): void {
    if (!advice || this.hasAdvised) return;
    this.hasAdvised = true;
    this.telemetry.warn(advice);
  }
}

/** Counts how often some of one batch's panes are written, over the time that a flush would cover. */
class PaneWatch {
  private readonly writesByPane: Map<string, number>;
  private writes = 0;
  private endMs: number;

  constructor(
    deltas: readonly RowDelta[],
    readonly startMs: number,
  ) {
    // Hot keys come first in a batch, so the panes are taken from all through it.
    const stride = Math.ceil(deltas.length / WATCHED_PANES);
    this.writesByPane = new Map(deltas.filter((_, index) => index % stride === 0).map((delta) => [paneIdOf(delta), 0]));
    this.endMs = startMs + SECOND_MS;
  }

  count(deltas: readonly RowDelta[]): void {
    this.writes += deltas.length;
    this.endMs = Math.max(this.endMs, deltas.at(-1)?.record.arrivalMs ?? 0);
    for (const id of deltas.map(paneIdOf)) {
      const writes = this.writesByPane.get(id);
      if (writes !== undefined) this.writesByPane.set(id, writes + 1);
    }
  }

  writesPerSecond(): number {
    return (this.writes * SECOND_MS) / (this.endMs - this.startMs);
  }

  /** The share of writes that would remain with `flush`, which turns a pane's n writes into one. */
  shareLeftByFlush(): number {
    return [...this.writesByPane.values()].reduce((sum, writes) => sum + 1 / writes, 0) / this.writesByPane.size;
  }
}

function paneIdOf({ key, paneStartMs }: RowDelta): string {
  return `${paneStartMs} ${key.join()}`;
}
