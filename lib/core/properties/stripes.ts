import type { Job } from '../jobs/job.js';
import type { Application } from './application.js';
import type { Input } from './input.js';

/** A mark takes about 37 bytes, so this many leave half of an item's first billed kilobyte for its values. */
export const MARKS_PER_ITEM = 16;

/** Stripes are fixed when a job is created, so this is worth saying before the first deploy. */
export function stripesAdvice(job: Pick<Job, 'name' | 'stripes' | 'flushMs'>, shards: number): string | undefined {
  // A flush leaves one mark, however many shards fed it.
  if (job.flushMs !== undefined) return undefined;
  const needed = Math.ceil(shards / MARKS_PER_ITEM);
  if (needed <= job.stripes) return undefined;
  return (
    `Job.${job.name}: a key that ${shards} shards feed collects a mark from each, which makes its writes cost more and ` +
    `its item hot. Unless each key keeps to a few shards, set stripes: ${needed}. Stripes cannot change under one job name.`
  );
}

/** A warning for each job that has too few stripes for the shards that the properties give its inputs. */
export function stripesWarnings({ jobs, inputs }: Application): string[] {
  return jobs.flatMap((job) => {
    const shards = inputs.filter(({ id }) => id in job.formats).reduce((sum, input) => sum + declaredShards(input), 0);
    return stripesAdvice(job, shards) ?? [];
  });
}

/** The properties say nothing of a topic's partitions, or of an on-demand stream's shards. */
function declaredShards(input: Input): number {
  return input.kind === 'kinesis' && input.shards !== 'on-demand' ? input.shards : 0;
}
