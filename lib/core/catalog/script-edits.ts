/** A script names its jobs and numbers its inputs itself, so adding or moving one statement can shift the others. */

import { isDeepStrictEqual } from 'node:util';
import { hasTypes, type Job } from '../jobs/job.js';
import type { Application } from '../properties/application.js';
import type { Fault } from '../properties/faults.js';
import { JOB_PREFIX } from '../properties/groups.js';
import { type Definition, jobOf } from './definition.js';

/** For a stored definition that goes on running, as its edit was refused. Its tables may be other inputs by now. */
export function followingInputs(before: Definition, job: Job): Definition {
  const stored = jobOf(before);
  const tablesOf = ({ tableInputs }: Job): string[] => Object.keys(tableInputs).sort();
  const hasMoved =
    isDeepStrictEqual(tablesOf(stored), tablesOf(job)) && !isDeepStrictEqual(stored.tableInputs, job.tableInputs);
  if (!hasTypes(stored) || !hasMoved) return before;
  const inputs = Object.entries(job.pairs).filter(([key]) => job.language.isAddedKey(key));
  const formats = Object.entries(job.tableInputs).flatMap(([table, id]) => {
    const format = before.formats[stored.tableInputs[table] ?? ''];
    return format ? [[id, format] as const] : [];
  });
  return {
    ...before,
    pairs: { ...before.pairs, ...Object.fromEntries(inputs) },
    formats: { ...before.formats, ...Object.fromEntries(formats) },
  };
}

/** Two queries that differ only in WHERE would pass for an edit of each other, and mix their results. */
export function movedQueryFaults(definitions: readonly Definition[], job: Job, { jobs }: Application): Fault[] {
  const was = definitions.find(({ name }) => name === job.name)?.pairs.sql;
  if (!hasTypes(job) || was === undefined || was === job.pairs.sql) return [];
  const isNewTo = (other: Job): boolean => definitions.find(({ name }) => name === other.name)?.pairs.sql !== was;
  const heir = jobs.find((other) => other.pairs.sql === was && isNewTo(other));
  const source = definitions.find(
    ({ name, pairs }) =>
      pairs.sql === job.pairs.sql && !jobs.some((other) => other.name === name && other.pairs.sql === pairs.sql),
  );
  if (!heir && !source) return [];
  const move = heir ? `its query has moved to ${heir.name}` : `it has been given the query of ${source?.name}`;
  const advice = `${move}, so the stored definition of ${job.name} goes on running; put the statements back in their order, or name each with SET 'windrow.name'`;
  return [{ group: JOB_PREFIX + job.name, advice }];
}
