import type { Definition } from '../../core/catalog/definition.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Input } from '../../core/properties/input.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { Batch } from '../../core/records/event.js';
import { latest, recordsUpTo, type StreamRecord } from '../../core/records/shard.js';
import { MINUTE_MS } from '../../core/time/duration.js';
import { isOfFirstRelease } from '../../first-release/reader.js';
import { isLeftByFirstRelease, triesOfFirstRelease } from '../../first-release/unclaimed-writes.js';
import type { FruitlessTries, Progress } from '../store/progress.js';
import { jobAsItWas } from '../store/retired-definitions.js';
import type { Running } from './live-properties.js';

/**
 * A job that is removed still finishes the batch that it had begun. But it may be what holds the shard, so the shard
 * goes on without it after this many tries that get no further, if they have outlasted a passing fault.
 */
const TRIES_AFTER_REMOVAL = 3;
const TRYING_AFTER_REMOVAL_MS = MINUTE_MS;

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
  const tried = latest(progress.claimed, progress.applied);
  if (isLeftByFirstRelease(progress)) {
    const { jobs } = await claimedJobsOf(state);
    return triesOfFirstRelease(batch, jobs, { ...state, table: state.running.table });
  }
  return { tried, toFinish: tried === progress.applied ? [] : recordsUpTo(tried, batch.records) };
}

export interface ClaimedJobs {
  /** The jobs as they were when the claim was made, and those that are new since. */
  readonly jobs: readonly StoredJob[];
  /** Jobs of the claim that will not finish it. `cause` completes "it had not finished a batch when …". */
  readonly abandoned: readonly { readonly name: string; readonly cause: string }[];
}

export async function claimedJobsOf({ progress, wanted, running, code }: ShardState): Promise<ClaimedJobs> {
  const isRemoved = ({ name }: Definition): boolean => !wanted.some((job) => job.name === name);
  const claimed = running.definitions.flatMap((stored) => {
    const id = progress.jobs[stored.generation]?.definition;
    // Release 0.1 left the definition in place when a job stopped.
    return id && !(isOfFirstRelease(id) && isRemoved(stored)) ? [{ stored, id }] : [];
  });
  const givenUp = hasTriedEnough(progress) ? claimed.filter(({ stored }) => isRemoved(stored)) : [];
  const earlier = await Promise.all(
    claimed.filter((each) => !givenUp.includes(each)).map(({ stored, id }) => jobAsItWas(running.table, stored, id)),
  );
  const added = wanted.filter(({ generation }) => !progress.jobs[generation]);
  const forOtherCode = earlier.filter(({ codeVersion }) => codeVersion !== code.version);
  return {
    jobs: [...earlier.filter((job) => !forOtherCode.includes(job)), ...added],
    abandoned: [
      ...givenUp.map(({ stored }) => ({ name: stored.name, cause: 'it was removed, and the batch kept failing' })),
      ...forOtherCode.map(({ name }) => ({ name, cause: 'its custom code was replaced' })),
    ],
  };
}

function hasTriedEnough({ fruitless }: Progress): boolean {
  return (
    !!fruitless && fruitless.count >= TRIES_AFTER_REMOVAL && Date.now() - fruitless.sinceMs >= TRYING_AFTER_REMOVAL_MS
  );
}

/**
 * Counts a try that runs a job which has been removed. It is counted before it starts, since it may never end. A try
 * that gets further starts the count again.
 */
export function fruitlessTriesWith(
  jobs: readonly StoredJob[],
  { progress, wanted }: ShardState,
): FruitlessTries | undefined {
  if (jobs.every(({ generation }) => wanted.some((job) => job.generation === generation))) return undefined;
  const { count = 0, sinceMs = Date.now() } = progress.fruitless ?? {};
  return { count: count + 1, sinceMs };
}
