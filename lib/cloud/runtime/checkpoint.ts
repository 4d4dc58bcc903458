import { isDeepStrictEqual } from 'node:util';
import { isCovered, isKafka, type Shard, type StreamRecord } from '../../core/records/shard.js';
import { retryOnConflict } from '../aws/retry.js';
import { type Progress, progressOf, type ResumePoint, writeProgress } from '../store/progress.js';
import type { Tally } from '../telemetry/tally.js';
import type { Claim } from './claim.js';
import { kafkaTimesAfter } from './kafka-timestamps.js';

/** Stores how far the shard is wholly applied, and how far the next record got. A whole replay writes nothing. */
export async function checkpoint(
  shard: Shard,
  claim: Claim,
  applied: readonly StreamRecord[],
  resume: ResumePoint | undefined,
  tally: Tally,
): Promise<void> {
  const { table } = claim.running;
  let known: Progress | undefined = claim.progress;
  await retryOnConflict(`the progress of ${shard.name}`, async () => {
    const seen = known ?? (await progressOf(table, shard));
    known = undefined;
    const changes = changesOf(seen, claim, applied, resume);
    if (!changes) return seen;
    tally.add('Writes', 1);
    return writeProgress(table, shard, seen, { ...changes, fruitless: undefined });
  });
}

function changesOf(
  seen: Progress,
  claim: Claim,
  applied: readonly StreamRecord[],
  resume: ResumePoint | undefined,
): Partial<Progress> | undefined {
  const last = applied.at(-1);
  if (!last || isCovered(last.position, seen.applied))
    return resume && !isDeepStrictEqual(resume, seen.resume) ? { resume } : undefined;
  refuseToPassNewJob(seen, claim, last);
  return {
    ...(isKafka(seen.stream) ? kafkaTimesAfter(seen, applied) : { arrivalMs: Math.min(last.arrivalMs, Date.now()) }),
    applied: last.position,
    resume: resume ?? (isCovered(seen.resume?.position ?? '', last.position) ? undefined : seen.resume),
  };
}

/** An invocation with newer properties may have begun a job meanwhile, which has not seen these records. */
function refuseToPassNewJob({ jobs: entries }: Progress, { jobs }: Claim, { position }: StreamRecord): void {
  const ran = new Set(jobs.map(({ generation }) => String(generation)));
  const isMissed = Object.entries(entries).some(
    ([generation, { began, definition }]) => definition && !ran.has(generation) && isCovered(began, position),
  );
  if (isMissed) throw new Error('A job was added while this batch ran, so the batch comes again for it.');
}
