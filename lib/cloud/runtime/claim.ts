import { isDeepStrictEqual } from 'node:util';
import { definitionIdOf } from '../../core/catalog/definition.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Input } from '../../core/properties/input.js';
import { type CustomCode, refuseOtherVersion } from '../../core/records/custom.js';
import type { Batch } from '../../core/records/event.js';
import { countCovered, latest, positionAfter, type StreamRecord } from '../../core/records/shard.js';
import { UserError } from '../../core/support/errors.js';
import { retryOnConflict } from '../aws/retry.js';
import {
  amendProgress,
  firstPositionOf,
  type JobProgress,
  type Progress,
  progressOf,
  writeProgress,
} from '../store/progress.js';
import type { Tally } from '../telemetry/tally.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { type ClaimedJobs, claimedJobsOf, earlierTriesOf, fruitlessTriesWith } from './earlier-tries.js';
import { refuseRecreatedTopic } from './kafka-timestamps.js';
import type { Running } from './live-properties.js';

/**
 * A record meets one definition of each job. Before a batch writes anything, it claims its records in the shard's
 * progress, together with the definitions that it runs. Those change only once all that was claimed is applied, so a
 * retry, or an invocation that overlaps, decides about every row as the first try did.
 */

/** The first records of a batch, and the jobs that they have to be run through. */
export interface Claim {
  readonly records: readonly StreamRecord[];
  readonly jobs: readonly StoredJob[];
  readonly running: Running;
  readonly progress: Progress;
  /** Positions up to here had been claimed before. */
  readonly tried: string | undefined;
}

export interface ClaimOptions {
  readonly running: Running;
  /** Reads the catalog again. */
  readonly refresh: () => Promise<Running>;
  readonly code: CustomCode;
  readonly tally: Tally;
  readonly telemetry: Telemetry;
}

export function claimRecords(batch: Batch<Input>, options: ClaimOptions): Promise<Claim> {
  return retryOnConflict(`the progress of ${batch.shard.name}`, () => tryToClaim(batch, options));
}

async function tryToClaim(batch: Batch<Input>, options: ClaimOptions): Promise<Claim | undefined> {
  const { input, shard } = batch;
  const { refresh, code, tally, telemetry } = options;
  const seen = await progressOf(options.running.table, shard);
  refuseRecreatedTopic(batch, seen);
  // Only a catalog that was read after the progress may change it, or a slow invocation could undo a change.
  const running = runsTheSame(seen, jobsOf(input, options.running, code)) ? options.running : await refresh();
  const wanted = jobsOf(input, running, code);

  const state = { progress: seen, wanted, running, code };
  const { tried, toFinish } = await earlierTriesOf(batch, state);
  const keepsDefinitions = toFinish.length > 0 && !runsTheSame(seen, wanted);
  const { jobs, abandoned } = keepsDefinitions ? await claimedJobsOf(state) : { jobs: wanted, abandoned: [] };
  const records = upToResumePoint(keepsDefinitions ? toFinish : batch.records, seen);
  for (const job of abandoned) warnOfAbandoned(job, seen, telemetry);

  const claimed = latest(tried, records.at(-1)?.position);
  const entries = entriesFor(jobs, seen, running, records[0]?.position ?? '0');
  const claim = { records, jobs, running, tried };
  const isStored = claimed === latest(seen.claimed, seen.applied) && isDeepStrictEqual(entries, seen.jobs);
  const fruitless = fruitlessTriesWith(jobs, state);
  if (isStored && !fruitless) return { ...claim, progress: seen };
  const write = isStored ? amendProgress : writeProgress;
  const progress = await write(running.table, shard, seen, { claimed, jobs: entries, fruitless });
  tally.add('Writes', 1);
  return progress && { ...claim, progress };
}

function warnOfAbandoned(
  { name, cause }: ClaimedJobs['abandoned'][number],
  { shard, applied, claimed }: Progress,
  telemetry: Telemetry,
): void {
  telemetry.warn(`The job ${name} had not finished a batch when ${cause}, so it may hold only part of that batch.`, {
    shard,
    after: applied ?? 'its start',
    upTo: claimed ?? 'unknown',
  });
}

/** The jobs that read an input. Throws if nothing reads it, or if a job is for other code. */
export function jobsOf(
  input: Input,
  { jobs, application }: Pick<Running, 'jobs' | 'application'>,
  { version }: CustomCode,
): StoredJob[] {
  const reading = jobs.filter(({ formats }) => input.id in formats);
  if (reading.length === 0 && !application.outputs.some(({ emit }) => emit === 'records')) {
    throw new UserError(
      `No job or output reads ${input.id}, so its batch waits. Add one, or remove the input and deploy.`,
    );
  }
  // Code and properties are deployed one after the other, so for a while they may not agree.
  for (const job of reading)
    refuseOtherVersion(job, version, 'The batch waits until they agree; for new code, give the job a new name.');
  return reading;
}

function runsTheSame({ jobs: entries }: Progress, jobs: readonly StoredJob[]): boolean {
  return (
    Object.values(entries).filter(({ definition }) => definition).length === jobs.length &&
    jobs.every(({ generation, pairs }) => entries[generation]?.definition === definitionIdOf(pairs))
  );
}

/** A position that an earlier try got part of the way through is taken alone, so that the finished part can be left out. */
function upToResumePoint(records: readonly StreamRecord[], { resume }: Progress): readonly StreamRecord[] {
  if (!resume) return records;
  const index = records.findIndex(({ position }) => position === resume.position);
  if (index < 0) return records;
  // The records before it go first, and it comes alone in the next claim.
  return records.slice(0, index > 0 ? index : countCovered(records, resume.position));
}

/** A changed job begins after every record that it may have met, or a replay would add those rows to only some items. */
function entriesFor(jobs: readonly StoredJob[], seen: Progress, running: Running, position: string): Progress['jobs'] {
  const entries: Record<number, JobProgress> = {};
  // Dropped jobs are left out.
  for (const { generation } of running.definitions) {
    const before = seen.jobs[generation];
    if (!before) continue;
    const { definition: _, ...stopped } = before;
    entries[generation] = stopped;
  }
  for (const { generation, pairs, reader } of jobs) {
    const definition = definitionIdOf(pairs, reader);
    const before = seen.jobs[generation];
    if (!before) {
      entries[generation] = { definition, first: 'began', began: latest(positionAfter(seen.applied), position) };
    } else if (before.definition === definition) {
      entries[generation] = before;
    } else {
      const began = latest(before.began, positionAfter(latest(seen.claimed, seen.applied)));
      const first = firstPositionOf(before);
      entries[generation] = { definition, began, ...(first !== undefined && { first }) };
    }
  }
  return entries;
}
