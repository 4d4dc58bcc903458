import type { StoredJob } from '../../core/jobs/job.js';
import type { Input } from '../../core/properties/input.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { Batch } from '../../core/records/event.js';
import { FIRST_READER } from '../../core/records/reader-version.js';
import { countCovered, latest, type StreamRecord } from '../../core/records/shard.js';
import type { Progress } from '../store/progress.js';
import { jobAsItWas, readerVersionOf } from '../store/retired-definitions.js';
import type { Running } from './live-properties.js';
import { isLeftByFirstRelease, lastPositionWritten } from './unclaimed-writes.js';

/** A shard as a batch finds it, and what the batch would run if nothing were left to finish. */
export interface ShardState {
  readonly progress: Progress;
  readonly wanted: readonly StoredJob[];
  readonly running: Running;
  readonly code: CustomCode;
}

export interface EarlierTries {
  /** The last position that any earlier try may have written for. */
  readonly tried: string | undefined;
  /** The batch's records that those tries left unfinished. A change of definitions does not apply to them. */
  readonly toFinish: readonly StreamRecord[];
}

export async function earlierTriesOf(batch: Batch<Input>, state: ShardState): Promise<EarlierTries> {
  const { progress } = state;
  if (isLeftByFirstRelease(progress)) return triesOfFirstRelease(batch, state);
  const tried = latest(progress.claimed, progress.applied);
  return { tried, toFinish: tried === progress.applied ? [] : recordsUpTo(tried, batch) };
}

/** Release 0.1 stored no claim, so the items that the batch leads to are asked how far it wrote. */
async function triesOfFirstRelease(batch: Batch<Input>, state: ShardState): Promise<EarlierTries> {
  const { progress, running, code } = state;
  const { claimed, applied } = progress;
  const { jobs } = await claimedJobsOf(state);
  const jobsOfRelease = jobs.filter(({ readerVersion }) => readerVersion === FIRST_READER);
  const written = await lastPositionWritten(batch, jobsOfRelease, { table: running.table, code, applied });
  const tried = latest(latest(claimed, applied), written);
  const triedRecords = recordsUpTo(tried, batch);
  // A batch with no record past `applied` has no items to ask. The definitions stay until one comes that has.
  const isAllReplay = triedRecords.length === batch.records.length;
  return { tried, toFinish: tried !== applied || isAllReplay ? triedRecords : [] };
}

function recordsUpTo(position: string | undefined, { records }: Batch<Input>): readonly StreamRecord[] {
  return records.slice(0, countCovered(records, position));
}

export interface ClaimedJobs {
  /** The jobs as they were when the claim was made, and those that are new since. */
  readonly jobs: readonly StoredJob[];
  /** Jobs of the claim that cannot finish it, because their custom code has been replaced. */
  readonly abandoned: readonly StoredJob[];
}

export async function claimedJobsOf({ progress, wanted, running, code }: ShardState): Promise<ClaimedJobs> {
  const earlier = await Promise.all(
    running.definitions.flatMap((stored) => {
      const id = progress.jobs[stored.generation]?.definition;
      // Release 0.1 left the definition in place when a job stopped.
      const hasStopped = id && readerVersionOf(id) === FIRST_READER && !wanted.some(({ name }) => name === stored.name);
      return id && !hasStopped ? [jobAsItWas(running.table, stored, id)] : [];
    }),
  );
  const added = wanted.filter(({ generation }) => !progress.jobs[generation]);
  return {
    jobs: [...earlier.filter(({ codeVersion }) => codeVersion === code.version), ...added],
    abandoned: earlier.filter(({ codeVersion }) => codeVersion !== code.version),
  };
}
