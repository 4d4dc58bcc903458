import { type Definition, jobOf } from '../../core/catalog/definition.js';
import { type Application, usesJournal } from '../../core/properties/application.js';
import { TABLE_GROUP } from '../../core/properties/groups.js';
import { messageOf } from '../../core/support/errors.js';
import { JOURNAL_LANE } from '../journal/cuts.js';
import { unflushedSegments } from '../journal/heads.js';
import type { Table } from '../store/table.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Running } from './live-properties.js';

/**
 * A deploy that removes the last job with `flush` also takes the journal out of the stack, and cannot know whether that
 * job has segments left. They are safe in the bucket, but nothing flushes them, and that must not pass in silence.
 */

export const KEEP_JOURNAL_ADVICE: string = `set ${TABLE_GROUP}/journal to the bucket that it used (s3://…, the stack's output JournalLocation) and deploy, or drop the job`;

/** The stored jobs with `flush` that these properties leave without a journal, and how many segments each has left. */
export async function jobsWithoutJournal(
  table: Table,
  application: Application,
  definitions: readonly Definition[],
): Promise<{ name: string; segments: number }[]> {
  if (usesJournal(application)) return [];
  const count = async (definition: Definition): Promise<{ name: string; segments: number }> => ({
    name: definition.name,
    segments: await unflushedSegments({ table, job: jobOf(definition), lane: JOURNAL_LANE }),
  });
  return Promise.all(definitions.filter(({ pairs }) => pairs.flush).map(count));
}

const answers = new WeakMap<Running, boolean>();

/** Asks the table once for each reading of the properties, and logs what it finds. It never fails a batch. */
export async function hasStrandedJobs(running: Running, telemetry: Telemetry): Promise<boolean> {
  const known = answers.get(running);
  if (known !== undefined) return known;
  try {
    const jobs = await jobsWithoutJournal(running.table, running.application, running.definitions);
    const stranded = jobs.filter(({ segments }) => segments > 0);
    for (const { name } of stranded)
      telemetry.warn(
        `The stopped job ${name} has rows in a journal that is no longer deployed; ${KEEP_JOURNAL_ADVICE}.`,
      );
    answers.set(running, stranded.length > 0);
    return stranded.length > 0;
  } catch (error) {
    telemetry.warn('Cannot tell whether a stopped job has rows left in its journal', { cause: messageOf(error) });
    return false;
  }
}
