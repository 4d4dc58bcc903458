import type { CrossKeyResults } from '../../core/jobs/results.js';
import { pagesOf, slices } from '../../core/support/iterate.js';
import { withRetries } from '../aws/retry.js';
import { type DueEntry, dueEntries } from '../store/due-index.js';
import type { Pane } from '../store/pane.js';
import { inParallel, READ_BATCH } from '../store/table.js';
import { isListed } from '../store/window-index.js';
import { JobCursor } from './job-cursor.js';
import { ENTRIES_PER_PAGE, type JobPass } from './job-pass.js';
import type { Sender } from './sender.js';
import { WindowTaskRunner } from './window-task.js';

/**
 * Emits the windows of a job whose results span keys, such as a top-N. Pending panes put their windows in the job's
 * cursor, and each of those windows is then read over all its keys. Gives false if time ran short.
 */
export async function emitAcrossKeys(jobPass: JobPass, stage: CrossKeyResults, sender: Sender): Promise<boolean> {
  const { table, job, budget, closedMs } = jobPass;
  const cursor = new JobCursor(table, job);
  const runTasks = async (startsUpToMs: number): Promise<boolean> => {
    for (;;) {
      const task = await withRetries(budget, () => cursor.task(startsUpToMs));
      if (!task) return true;
      await withRetries(budget, () => new WindowTaskRunner(jobPass, stage, cursor, task).run(sender));
      if (budget.isShort()) return false;
    }
  };

  const hasRoom = (): Promise<boolean> => withRetries(budget, () => cursor.hasRoom());

  // A task that an earlier pass left goes first, so that a flood of pending panes cannot starve it.
  if (!(await runTasks(-Infinity))) return false;
  for await (const page of pagesOf(dueEntries(table, job, ['pane'], closedMs), ENTRIES_PER_PAGE)) {
    if (!(await hasRoom()) && !((await runTasks(closedMs)) && (await hasRoom()))) return false;
    await queueWindows(jobPass, cursor, page);
    if (budget.isShort()) break;
  }
  return runTasks(closedMs);
}

async function queueWindows(jobPass: JobPass, cursor: JobCursor, page: readonly DueEntry[]): Promise<void> {
  const { table, job, budget } = jobPass;
  const reads = slices(jobPass.withoutRepeats(page), READ_BATCH).map((some) =>
    withRetries(budget, () => jobPass.duePanes(some)),
  );
  // The `window` index lags on its own. A pane stays pending until it is listed there, or the reading would miss its key.
  const ifListed = async (pane: Pane): Promise<Pane[]> =>
    (await withRetries(budget, () => isListed(table, job, pane.address))) ? [pane] : [];
  const panes = (await inParallel((await Promise.all(reads)).flat(), ifListed)).flat();
  await withRetries(budget, () => cursor.add(panes.map(({ startMs }) => job.windowing.numbersOfPane(startMs))));
  await inParallel(panes, (pane) => jobPass.acknowledge(pane));
}
