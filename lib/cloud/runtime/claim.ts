import { isDeepStrictEqual } from 'node:util';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Input } from '../../core/properties/input.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { Batch } from '../../core/records/event.js';
import { FIRST_READER } from '../../core/records/reader-version.js';
import { countCovered, latest, positionAfter, type StreamRecord } from '../../core/records/shard.js';
import { UserError } from '../../core/support/errors.js';
import { retryOnConflict } from '../aws/retry.js';
import { firstPositionOf, type JobProgress, type Progress, progressOf, writeProgress } from '../store/progress.js';
import { definitionIdOf, jobAsItWas, readerVersionOf } from '../store/retired-definitions.js';
import type { Tally } from '../telemetry/tally.js';
import { refuseRecreatedTopic } from './kafka-timestamps.js';
import type { Running } from './live-properties.js';
import { isLeftByFirstRelease, lastPositionWritten } from './unclaimed-writes.js';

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
}

export function claimRecords(batch: Batch<Input>, options: ClaimOptions): Promise<Claim> {
  return retryOnConflict(`the progress of ${batch.shard.name}`, () => tryToClaim(batch, options));
}

async function tryToClaim(batch: Batch<Input>, options: ClaimOptions): Promise<Claim | undefined> {
  const { input, shard } = batch;
  const { refresh, code, tally } = options;
  const seen = await progressOf(options.running.table, shard);
  refuseRecreatedTopic(batch, seen);
  // Only a catalog that was read after the progress may change it, or a slow invocation could undo a change.
  const running = runsTheSame(seen, jobsOf(input, options.running, code)) ? options.running : await refresh();
  const wanted = jobsOf(input, running, code);

  const recorded = latest(seen.claimed, seen.applied);
  const tried = latest(recorded, await unclaimedPosition(batch, seen, wanted, running, code));
  const claimedBefore = batch.records.slice(0, countCovered(batch.records, tried));
  // A batch that is all replay cannot show what release 0.1 left half applied, so the change waits for one that can.
  const isOpen =
    tried !== seen.applied || (isLeftByFirstRelease(seen) && claimedBefore.length === batch.records.length);
  const mustFinish = claimedBefore.length > 0 && isOpen && !runsTheSame(seen, wanted);
  const jobs = mustFinish ? await jobsOfClaim(seen, wanted, running, code) : wanted;
  const records = upToResumePoint(mustFinish ? claimedBefore : batch.records, seen);

  const claimed = latest(tried, records.at(-1)?.position);
  const entries = entriesFor(jobs, seen, running, records[0]?.position ?? '0');
  const claim = { records, jobs, running, tried };
  if (claimed === recorded && isDeepStrictEqual(entries, seen.jobs)) return { ...claim, progress: seen };
  const progress = await writeProgress(running.table, shard, seen, { claimed, jobs: entries });
  tally.add('Writes', 1);
  return progress && { ...claim, progress };
}

/** How far release 0.1 wrote beyond what it recorded, if the shard has only just been taken over from it. */
async function unclaimedPosition(
  batch: Batch<Input>,
  seen: Progress,
  wanted: readonly StoredJob[],
  running: Running,
  code: CustomCode,
): Promise<string | undefined> {
  if (!isLeftByFirstRelease(seen)) return undefined;
  const jobs = await jobsOfClaim(seen, wanted, running, code);
  const earlier = jobs.filter(({ readerVersion }) => readerVersion === FIRST_READER);
  return lastPositionWritten(batch, earlier, { table: running.table, code, applied: seen.applied });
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
  // Code and properties are deployed one after the other, and rows from the wrong code must not reach a job.
  const other = reading.find(({ codeVersion }) => codeVersion !== version);
  if (!other) return reading;
  throw new UserError(
    `The job ${other.name} is for code.version ${other.codeVersion ?? '(none)'}, and this handler's version is ${version ?? '(none)'}. The batch waits until they agree; for new code, give the job a new name.`,
  );
}

function runsTheSame({ jobs: entries }: Progress, jobs: readonly StoredJob[]): boolean {
  return (
    Object.values(entries).filter(({ definition }) => definition).length === jobs.length &&
    jobs.every(({ generation, pairs }) => entries[generation]?.definition === definitionIdOf(pairs))
  );
}

/** The jobs as they were when the claim was made, unless they can no longer run, and those that are new since. */
async function jobsOfClaim(
  { jobs: entries }: Progress,
  wanted: readonly StoredJob[],
  { table, definitions }: Running,
  { version }: CustomCode,
): Promise<StoredJob[]> {
  const earlier = definitions.flatMap((stored) => {
    const id = entries[stored.generation]?.definition;
    // Release 0.1 left the definition in place when a job stopped.
    const hasStopped = id && readerVersionOf(id) === FIRST_READER && !wanted.some(({ name }) => name === stored.name);
    return id && !hasStopped ? [jobAsItWas(table, stored, id)] : [];
  });
  return [
    ...(await Promise.all(earlier)).filter(({ codeVersion }) => codeVersion === version),
    ...wanted.filter(({ generation }) => !entries[generation]),
  ];
}

/** A position that an earlier try got part of the way through is taken alone, so that the finished part can be left out. */
function upToResumePoint(records: readonly StreamRecord[], { resume }: Progress): readonly StreamRecord[] {
  if (!resume) return records;
  const index = records.findIndex(({ position }) => position === resume.position);
  return index < 0 ? records : records.slice(0, index || countCovered(records, resume.position));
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
  for (const { generation, pairs, readerVersion } of jobs) {
    const definition = definitionIdOf(pairs, readerVersion);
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
