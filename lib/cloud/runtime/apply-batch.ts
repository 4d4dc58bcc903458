import pMap from 'p-map';
import type { Work } from '../../core/ingest/collector.js';
import { type Assignment, type Chunk, Ingest } from '../../core/ingest/ingest.js';
import { RowDelta } from '../../core/ingest/row-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import { streamOutputsOf } from '../../core/properties/application.js';
import type { Input } from '../../core/properties/input.js';
import { type CustomCode, hasCustomCode } from '../../core/records/custom.js';
import type { Batch } from '../../core/records/event.js';
import {
  comparePositions,
  countCovered,
  isCovered,
  isKafka,
  latest,
  type StreamRecord,
} from '../../core/records/shard.js';
import { groupBy } from '../../core/support/iterate.js';
import { OutOfTimeError } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import type { Stop } from '../aws/run-in-order.js';
import { appendDeltas } from '../journal/append.js';
import { liveJournal } from '../journal/journal.js';
import { passThrough } from '../output/pass-through.js';
import { replayCutoff } from '../store/progress.js';
import { IDS_PER_PAGE, withIdsTaken } from '../write/dedupe.js';
import { storeRejects, storeRejectsFirst, type Writer, writeWork } from '../write/write-work.js';
import { checkpoint } from './checkpoint.js';
import { type Claim, type ClaimOptions, claimRecords } from './claim.js';
import type { CostWatch } from './cost-watch.js';
import { withEarlierRejects } from './earlier-rejects.js';
import { FinishedWork } from './finished-work.js';
import type { JobWarnings } from './job-warnings.js';

const JOURNALS_AT_ONCE = 4;

export type Invocation = ClaimOptions &
  Pick<Writer, 'cache' | 'upkeep' | 'budget' | 'telemetry' | 'openConnector'> & {
    readonly costWatch?: CostWatch;
    readonly warnings: JobWarnings;
  };

/** The first record that is not wholly applied, if there is one. */
type BatchStop = Stop<StreamRecord> | undefined;

/** Applies one shard's records, earliest first: claim them, write them a chunk at a time, and record how far it got. */
export async function applyBatch(batch: Batch<Input>, invocation: Invocation): Promise<BatchStop> {
  // A batch is nearly always claimed whole. It is split where a definition changes, or around a half-done record.
  for (let { records } = batch; records.length > 0; ) {
    const rest = { ...batch, records };
    const claim = await withRetries(invocation.budget, () => claimRecords(rest, invocation));
    const stop = await applyClaim(rest, claim, invocation);
    await invocation.warnings.report(claim.jobs, claim.running.table, invocation.tally, invocation.telemetry);
    if (stop) return stop;
    records = records.slice(claim.records.length);
  }
  return undefined;
}

async function applyClaim({ input, shard }: Batch<Input>, claim: Claim, invocation: Invocation): Promise<BatchStop> {
  const { records, progress, running, tried } = claim;
  const { budget, code, tally } = invocation;
  const { table, application } = running;
  const writer: Writer = { ...invocation, table, application, tried, applied: progress.applied };
  const finished = new FinishedWork(progress.resume);
  const assignments = await withRetries(budget, () => assignmentsOf(claim, finished, code));
  for (const { skip = 0 } of assignments) tally.add('DuplicatesSkipped', skip);

  let stop: BatchStop;
  let done = 0;
  const watchOf = invocation.warnings.watchOf.bind(invocation.warnings);
  // The earlier try may have spent all its time on ids, so a retry writes after each page of them.
  const isRetry = isCovered(records[countCovered(records, progress.applied)]?.position ?? '', tried);
  const mostRows = isRetry && claim.jobs.some(({ dedupe }) => dedupe) ? IDS_PER_PAGE : undefined;
  const options = { input: input.id, code, assignments, isDeleted: isPaneDeleted, watchOf, mostRows };
  for (const chunk of new Ingest(options).chunksOf(records)) {
    invocation.costWatch?.seeWork(chunk.work, input);
    stop = await applyChunk(chunk, finished, writer);
    done += recordsBefore(chunk.records, stop).length;
    const next = records[done];
    if (stop || !next) break;
    finished.addJobs(chunk.jobsAhead, next.position);
    if (budget.isShort()) break;
  }

  const applied = records.slice(0, done);
  const next = records[done];
  try {
    await withRetries(budget, () => checkpoint(shard, claim, applied, next && finished.from(next.position), tally));
    return next && { task: next, error: stop?.error };
  } catch (error) {
    // Lambda must not get ahead of the progress: the watermark would wait for ever, and a new job could miss records.
    return records[0] && { task: records[0], error: stop?.error ?? error };
  }
}

async function assignmentsOf(claim: Claim, finished: FinishedWork, code: CustomCode): Promise<Assignment<StoredJob>[]> {
  const { records, jobs, progress } = claim;
  const { applied } = progress;
  // Kafka can only be given a whole batch again, so a retry gets further by not going over the same ground.
  const cutoff = isKafka(progress.stream) ? applied : replayCutoff(progress, Date.now());
  const position = records[0]?.position ?? '';
  const assignments = jobs.map((job) => {
    // A replay must not count a row that was kept out by an id that has since expired, or by code that is now mended.
    const skipped = job.dedupe || hasCustomCode(code) ? applied : cutoff;
    const began = progress.jobs[job.generation]?.began ?? '';
    const first = records.findIndex((record) => isCovered(began, record.position));
    const done = countCovered(records, finished.hasJob(job, position) ? latest(skipped, position) : skipped);
    return { job, skip: Math.max(first < 0 ? records.length : first, done), replayed: countCovered(records, applied) };
  });
  return Promise.all(assignments.map((each) => withEarlierRejects(each, claim)));
}

/** Writes a chunk, and then passes its records on to any `records` output. Adds what it finishes to `finished`. */
async function applyChunk(chunk: Chunk<StoredJob>, finished: FinishedWork, writer: Writer): Promise<BatchStop> {
  const unfinished = chunk.work.filter((task) => !finished.has(task));
  let stop = await writeChunk(unfinished, finished, writer);
  for (const output of streamOutputsOf(writer.application).filter(({ emit }) => emit === 'records')) {
    const unsent = recordsBefore(chunk.records, stop).filter(({ position }) => !isCovered(position, writer.applied));
    const job = { name: output.id, generation: 0 };
    const refused = await passThrough(output, unsent, writer, (rejects) => storeRejects({ ...rejects, job }, writer));
    if (refused) stop = { task: refused.task, error: stop?.error ?? refused.error };
  }
  return stop;
}

async function writeChunk(
  work: readonly Work<StoredJob>[],
  finished: FinishedWork,
  writer: Writer,
): Promise<BatchStop> {
  const [first] = work;
  if (!first) return undefined;
  try {
    // See `withEarlierRejects`.
    const unstored = await storeRejectsFirst(work, writer);
    if (unstored) return { task: first.record, error: unstored.error };
    const direct = await appendToJournals(await withIdsTaken(work, writer, finished), writer);
    const stop = await writeWork(direct, writer);
    for (const task of direct.slice(0, stop?.task)) finished.add(task);
    const unfinished = stop && direct[stop.task];
    return unfinished && { task: unfinished.record, error: stop.error };
  } catch (error) {
    return { task: first.record, error: error instanceof OutOfTimeError ? undefined : error };
  }
}

/** The deltas of a job with `flush` go into one segment. Gives the work that is left for the table. */
async function appendToJournals(work: readonly Work<StoredJob>[], writer: Writer): Promise<Work<StoredJob>[]> {
  const isJournaled = (task: Work<StoredJob>): task is RowDelta<StoredJob> =>
    task instanceof RowDelta && task.job.flushMs !== undefined;
  const append = async ([job, deltas]: [StoredJob, RowDelta<StoredJob>[]]): Promise<void> =>
    appendDeltas(await liveJournal(writer.table, writer.application.table, job), deltas, writer);
  const byJob = groupBy(work.filter(isJournaled), ({ job }) => job);
  await pMap(byJob, append, { concurrency: JOURNALS_AT_ONCE });
  return work.filter((task) => !isJournaled(task));
}

function recordsBefore(records: readonly StreamRecord[], stop: BatchStop): readonly StreamRecord[] {
  return stop ? records.filter(({ position }) => comparePositions(position, stop.task.position) < 0) : records;
}
