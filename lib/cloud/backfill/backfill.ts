import { UserError } from '../../core/support/errors.js';
import { UNLIMITED } from '../aws/budget.js';
import type { ReadPace } from '../aws/read-shard.js';
import { withRetries } from '../aws/retry.js';
import { REJECT_LOG_MESSAGE } from '../telemetry/names.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { type Forecast, PlanSink } from './backfill-plan.js';
import { type FileSource, readFiles, timesOf } from './from-files.js';
import { readRejectsAgain } from './from-rejects.js';
import { readStreams } from './from-stream.js';
import { type Added, JournalSink } from './journal-sink.js';
import { Room } from './room.js';
import { RunNotes } from './runs.js';
import type { BackfillRun, ReadingOutcome, Sink } from './sink.js';
import { findTarget, type Target, type TargetRequest } from './target.js';

export interface BackfillRequest extends TargetRequest {
  readonly source: { readonly kind: 'stream' } | { readonly kind: 'rejects' } | FileSource;
  /** @default POLITE_PACE */
  readonly pace?: ReadPace;
  readonly onProgress?: (progress: BackfillProgress) => void;
  readonly onWarning?: (message: string) => void;
}

export interface BackfillProgress {
  records: number;
  /** From 0 to 1, where it is known. */
  fraction: number | undefined;
  /** Whether it has stopped reading, to write panes. */
  isFlushing: boolean;
}

export type BackfillPlan = Target & ReadingOutcome & Forecast & { readonly someReason: string | undefined };

export type BackfillOutcome = Added & { readonly records: number; readonly notes: readonly string[] };

/** Reads a sample, and says about what `runBackfill` would write. It writes nothing. */
export async function planBackfill(request: BackfillRequest): Promise<BackfillPlan> {
  const target = await findTarget(request, true);
  const sink = new PlanSink(request.table, target);
  const outcome = await read(request, target, sink, undefined, new ProgressReporter(request));
  return { ...target, ...outcome, ...sink.forecast(outcome.share), someReason: sink.someReason };
}

/** Ends when the results can be read. It may be killed at any point, run again, or run twice at once. */
export async function runBackfill(request: BackfillRequest): Promise<BackfillOutcome> {
  const { table, source } = request;
  const target = await withRetries(UNLIMITED, () => findTarget(request, false));
  const reporter = new ProgressReporter(request);
  const sink = new JournalSink(table, target, telemetryOf(request), (isFlushing) => reporter.report({ isFlushing }));
  const scope = source.kind === 'files' ? { kind: source.kind, paths: source.paths, times: timesOf(source) } : source;
  const runNotes = new RunNotes(table, target.job, scope);
  await runNotes.start();
  // Whatever a killed run left goes first. That may list rejects which this run is to try again.
  await sink.flush();
  const { notes } = await read(request, target, sink, runNotes, reporter).catch(async (error: unknown) => {
    // A file that cannot be read does not hold back those that could.
    if (error instanceof UserError) await sink.flush();
    throw error;
  });
  await sink.flush();
  await runNotes.end();
  return { ...sink.added, records: reporter.progress.records, notes };
}

function read(
  { table, source, code = {}, pace }: BackfillRequest,
  target: Target,
  sink: Sink,
  runNotes: RunNotes | undefined,
  reporter: ProgressReporter,
): Promise<ReadingOutcome> {
  const advance: BackfillRun['advance'] = (records, fraction = reporter.progress.fraction) =>
    reporter.report({ records: reporter.progress.records + records, fraction });
  const reading: BackfillRun = {
    ...target,
    table,
    code,
    pace,
    sink,
    runNotes,
    isSample: !runNotes,
    room: new Room(),
    advance,
  };
  if (source.kind === 'files') return readFiles(source, reading);
  return source.kind === 'stream' ? readStreams(reading) : readRejectsAgain(reading);
}

class ProgressReporter {
  progress: BackfillProgress = { records: 0, fraction: undefined, isFlushing: false };

  constructor(private readonly request: BackfillRequest) {}

  report(changes: Partial<BackfillProgress>): void {
    this.progress = { ...this.progress, ...changes };
    this.request.onProgress?.(this.progress);
  }
}

/** A backfill publishes no metrics: its rows are not the stream's traffic, and must not fire its alarms. */
function telemetryOf({ onWarning }: BackfillRequest): Telemetry {
  // The only rejects that a flush makes are results.
  const warn: Telemetry['warn'] = (message, { job } = {}) =>
    onWarning?.(message === REJECT_LOG_MESSAGE ? `${job} could not take a result; windrow rejects lists it.` : message);
  return { warn, error() {}, publish() {}, publishResult() {} };
}
