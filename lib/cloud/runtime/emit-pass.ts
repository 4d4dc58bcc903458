import { jobOf } from '../../core/catalog/definition.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { closesWindows, inputsOf } from '../../core/properties/application.js';
import { messageOf } from '../../core/support/errors.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { withRetries } from '../aws/retry.js';
import { emitDue } from '../emit/final.js';
import { watermarkOf } from '../emit/watermark.js';
import { CutQueue } from '../journal/cut-queue.js';
import { JOURNAL_LANE, readCut } from '../journal/cuts.js';
import { flush } from '../journal/flush.js';
import { liveJournal } from '../journal/journal.js';
import { cutAtOnce, cutSchedule } from '../journal/schedule.js';
import type { Flusher } from '../journal/write-cut.js';
import { EMIT_METRICS } from '../telemetry/names.js';
import { Tally } from '../telemetry/tally.js';
import type { Running } from './live-properties.js';
import type { Wiring } from './wiring.js';

export type PassOptions = Pick<Flusher, 'cache' | 'upkeep' | 'budget' | 'telemetry'> &
  Pick<Wiring, 'cutsAtOnce' | 'openConnector'>;

/** One look at every job: flush its journal if it has one, and emit its windows that are due. */
export class EmitPass {
  private readonly context: Flusher;
  private readonly watermarks = new Map<string, Promise<number>>();

  constructor(
    private readonly running: Running,
    private readonly options: PassOptions,
  ) {
    const tally = new Tally(EMIT_METRICS).add('PropertiesRefused', Math.min(running.problems.length, 1));
    this.context = {
      ...options,
      table: running.table,
      application: running.application,
      tally,
      cutQueue: new CutQueue(),
    };
  }

  /** Gives the errors that it met, since one job's trouble must not hold back another's windows. */
  async run(): Promise<unknown[]> {
    const { jobs, definitions } = this.running;
    const { telemetry, tally } = this.context;
    // A job that was removed or renamed still has its last segments to flush, and its last windows to emit.
    const stopped = definitions.filter(({ name }) => !jobs.some((job) => job.name === name)).map(jobOf);
    const outcomes = await Promise.allSettled([...jobs, ...stopped].map((job) => this.serve(job)));
    telemetry.publish(tally);
    const errors = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : []));
    for (const error of errors) telemetry.error(error);
    return errors;
  }

  private async serve(job: StoredJob): Promise<void> {
    const { table, application, budget } = this.context;
    const isEmitted = closesWindows(application, job);
    if (job.flushMs === undefined) return isEmitted ? this.emit(job) : undefined;

    // A large cut takes whole invocations, one after another. Windows that earlier cuts closed go out meanwhile.
    const cut = isEmitted ? await withRetries(budget, () => readCut({ table, job, lane: JOURNAL_LANE })) : undefined;
    const meanwhile = cut?.contents.sealed && this.emit(job, cut.contents.completeMs ?? 0);
    const flushing = this.flush(job, job.flushMs, isEmitted);
    await Promise.allSettled([meanwhile, flushing]);

    const { completeMs, error } = await flushing;
    if (isEmitted) await this.emit(job, completeMs);
    if (error) throw error;
    await meanwhile;
  }

  /** A job with `flush` closes its windows by `completeMs`, and any other by the watermark. */
  private async emit(job: StoredJob, completeMs?: number): Promise<void> {
    // A total is never over, so it waits for no shard.
    const watermarkMs = job.windowing.hasTime ? (completeMs ?? (await this.watermark(job))) : Infinity;
    if (!(await emitDue(job, watermarkMs, this.context))) this.context.tally.raise('PassesCutShort', 1);
  }

  /** Gives the time up to which the table is complete. Windows up to there can be emitted even if the flush fails. */
  private async flush(
    job: StoredJob,
    flushMs: number,
    isEmitted: boolean,
  ): Promise<{ completeMs: number; error: unknown }> {
    const { table, application, budget, tally, telemetry } = this.context;
    const watermark = (): Promise<number | undefined> =>
      this.watermark(job).then(
        (watermarkMs) => Math.min(watermarkMs, Date.now()),
        (error: unknown) =>
          void telemetry.warn(`Cannot tell how far ${job.name} is complete`, { cause: messageOf(error) }),
      );
    const schedule = this.options.cutsAtOnce
      ? cutAtOnce(watermark)
      : cutSchedule(job, { flushMs, isEmitted, watermark });
    const work = new Tally();
    const error = await liveJournal(table, application.table, job)
      .then((journal) => flush(journal, schedule, { ...this.context, tally: work }))
      .then(
        () => undefined,
        (fault: unknown) => fault,
      );
    tally.addFlush(work);

    const cut = await withRetries(budget, () => readCut({ table, job, lane: JOURNAL_LANE }));
    const completeMs = cut?.contents.completeMs;
    tally.raise('FlushLagSeconds', (Date.now() - (completeMs ?? job.changedMs) - flushMs) / SECOND_MS);
    tally.raise('FlushErrors', error ? 1 : 0);
    return { completeMs: completeMs ?? 0, error };
  }

  /** The earliest of the watermarks of the job's inputs. Each is taken once in a pass. */
  private async watermark(job: StoredJob): Promise<number> {
    const inputs = inputsOf(this.context.application, job);
    const timesMs = inputs.map((input) => {
      const watermark = this.watermarks.get(input.id) ?? watermarkOf(input, this.context);
      this.watermarks.set(input.id, watermark);
      return watermark;
    });
    const watermarkMs = Math.min(...(await Promise.all(timesMs)));
    this.context.tally.raise('WatermarkLagSeconds', (Date.now() - watermarkMs) / SECOND_MS);
    return watermarkMs;
  }
}
