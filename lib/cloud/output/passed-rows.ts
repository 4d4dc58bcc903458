import type { PassedRow } from '../../core/ingest/collector.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { resultOfRow } from '../../core/results/passed-row.js';
import type { Stop } from '../aws/run-in-order.js';
import { deliver } from './deliver.js';
import type { Surroundings } from './surroundings.js';

/** Sends the rows of jobs that aggregate nothing. If it has to stop, it gives the `index` of the first that some output lacks. */
export async function sendPassedRows(
  rows: readonly (PassedRow<StoredJob> & { readonly index: number })[],
  surroundings: Surroundings,
): Promise<Stop<number> | undefined> {
  let notices = rows.map(({ job, passed, index }) => ({ job, result: resultOfRow(job, passed), index }));
  let stop: Stop<number> | undefined;
  for (const output of surroundings.application.outputs.filter(({ emit }) => emit === 'updates')) {
    const unsent = await deliver(output, notices, surroundings);
    if (!unsent) continue;
    stop = { task: unsent.task.index, error: stop?.error ?? unsent.error };
    // The rest comes again, so the other outputs would only get it twice.
    notices = notices.slice(0, notices.indexOf(unsent.task));
  }
  surroundings.tally.add('RowsCounted', notices.length);
  return stop;
}
