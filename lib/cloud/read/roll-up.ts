import type { StoredJob } from '../../core/jobs/job.js';
import type { Group } from '../../core/jobs/results.js';
import { isKept } from '../../core/jobs/retention.js';
import { UserError } from '../../core/support/errors.js';
import { parseDuration } from '../../core/time/duration.js';
import { tumblingEvery } from '../../core/windows/kinds/tumbling.js';
import { paneEndOf, paneStartOf, type Windowing } from '../../core/windows/windowing.js';
import type { Pane } from '../store/pane.js';

/** A roll-up leaves out the panes that have expired, so its distinct counts have to leave out their members. */
export function firstKeptPane(job: StoredJob, groups: readonly Pick<Group, 'span'>[]): number {
  const isPaneKept = (timeMs: number): boolean =>
    isKept(job.retention, job.windowing.endsOfPane(paneStartOf(job.windowing, timeMs)).lastMs);
  let [low, high] = [
    Math.min(...groups.map(({ span }) => span.startMs)),
    Math.max(...groups.map(({ span }) => span.endMs)),
  ];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (isPaneKept(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function rolledUp({ name, windowing }: StoredJob, every: string): Windowing {
  const size = parseDuration(every);
  if (!size || size.count <= 0)
    throw new UserError(`Cannot roll up every ${JSON.stringify(every)}: give a duration such as 1h, 1d or 1mo.`);
  if (!windowing.hasTime) throw new UserError(`The job ${name} keeps totals, which have no time to roll up by.`);
  return tumblingEvery(size, windowing.alignment);
}

/** The panes of a roll-up that have not expired. One that straddles an edge cannot be shared out. */
export async function* whole(job: StoredJob, rolled: Windowing, panes: AsyncIterable<Pane>): AsyncGenerator<Pane> {
  for await (const pane of panes) {
    const endMs = paneEndOf(job.windowing, pane.startMs);
    if (paneStartOf(rolled, pane.startMs) !== paneStartOf(rolled, endMs - 1)) {
      throw new UserError(
        `The pane at ${pane.address.sk} lasts ${endMs - pane.startMs} ms and crosses an edge of the roll-up: give a multiple of it.`,
      );
    }
    if (isKept(job.retention, job.windowing.endsOfPane(pane.startMs).lastMs)) yield pane;
  }
}
