import type { Job } from '../../core/jobs/job.js';
import type { Application } from '../../core/properties/application.js';
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../core/time/duration.js';
import { type Bill, billOf } from './bill.js';
import type { Traffic } from './traffic.js';
import { usageOf } from './usage.js';

const FLUSHES_MS = [MINUTE_MS, 5 * MINUTE_MS, 15 * MINUTE_MS, HOUR_MS];
/** A job with a smaller share of the panes that batches touch is left as it is. */
const BUSY_SHARE = 0.1;
/** Fresher results are worth this much over the cheapest choice: a share of it, or some dollars if that is more. */
const SLACK_SHARE = 0.25;
const SLACK_DOLLARS = 15;

/** A batching window, and one `flush` for the busy jobs. */
export interface Choice {
  readonly flushMs: number | undefined;
  readonly bill: Bill;
}

export interface Choices {
  /** The names of the jobs whose `flush` is varied. */
  readonly jobs: readonly string[];
  readonly all: readonly Choice[];
  /** The one with the freshest results, of those that cost little more than the cheapest. */
  readonly recommended: Choice | undefined;
}

export function choicesOf(application: Application, traffics: readonly Traffic[]): Choices {
  const deltasOf = ({ name }: Job): number => traffics[0]?.jobs.get(name)?.deltas ?? 0;
  const storing = application.jobs.filter(({ rowColumns }) => !rowColumns);
  const deltas = storing.reduce((sum, job) => sum + deltasOf(job), 0);
  const busy = storing.filter((job) => deltasOf(job) >= deltas * Math.min(BUSY_SHARE, 1 / storing.length));
  const givenMs = busy.flatMap(({ flushMs }) => flushMs ?? []);
  const flushesMs = [undefined, ...new Set(busy.length > 0 ? [...FLUSHES_MS, ...givenMs].sort((a, b) => a - b) : [])];
  const all = flushesMs.flatMap((flushMs) => {
    const jobs = application.jobs.map((job) => (busy.includes(job) ? { ...job, flushMs } : job));
    const changed = { ...application, jobs };
    return traffics.map((traffic) => ({ flushMs, bill: billOf(usageOf(traffic, changed), changed) }));
  });

  const cheapest = Math.min(...all.map(({ bill }) => bill.total));
  const [recommended] = all
    .filter(({ bill }) => bill.total <= cheapest + Math.max(cheapest * SLACK_SHARE, SLACK_DOLLARS))
    .sort((a, b) => delayMsOf(a) - delayMsOf(b));
  return { jobs: busy.map(({ name }) => name), all, recommended };
}

function delayMsOf({ flushMs = 0, bill }: Choice): number {
  return flushMs + bill.batchWindowSeconds * SECOND_MS;
}
