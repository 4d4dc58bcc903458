import type { Job } from '../jobs/job.js';
import { nearest } from '../support/text.js';
import { MINUTE_MS, SECOND_MS } from '../time/duration.js';
import type { GroupReader } from './group-reader.js';
import { readStream, type StreamSettings } from './resources.js';

export interface Output extends StreamSettings {
  readonly emit: 'final' | 'updates' | 'records';
  /** The names of the jobs whose results it takes. */
  readonly jobs: readonly string[];
  readonly intervalMs: number;
}

/** Each row brings out every window that holds it, and all of those have to be sent in one go. */
const MAX_UPDATED_WINDOWS = 120;

export function readOutput(group: GroupReader, allJobs: readonly Job[]): Output {
  const jobNames = allJobs.map(({ name }) => name);
  const emit = group.oneOf('sink.emit', ['final', 'updates', 'records']) ?? (jobNames.length > 0 ? 'final' : 'records');
  if (emit !== 'records' && jobNames.length === 0)
    group.fault('sink.emit', 'there is no job to give results; add one, or use records');

  const jobs = group.list('sink.jobs');
  for (const name of jobs?.filter((listed) => !jobNames.includes(listed)) ?? []) {
    const suggestion = nearest(name, jobNames);
    group.fault('sink.jobs', `there is no job ${name}${suggestion ? `; the nearest is ${suggestion}` : ''}`);
  }
  if (emit === 'updates')
    for (const job of allJobs.filter(({ name }) => jobs?.includes(name) ?? true)) checkUpdates(group, job);
  // A schedule counts in minutes, and the function itself in seconds.
  const intervalMs = group.durationMs(
    'sink.interval',
    (ms) => ms >= SECOND_MS && ms % (ms > MINUTE_MS ? MINUTE_MS : SECOND_MS) === 0,
    'whole seconds from 1s to 60s, or whole minutes',
  );
  const output = { ...readStream(group), emit, jobs: jobs ?? jobNames, intervalMs: intervalMs ?? MINUTE_MS };
  group.warnOfUnknownKeys();
  return output;
}

function checkUpdates(group: GroupReader, { name, windowing, results }: Job): void {
  if (results.spansKeys) {
    group.fault(
      'sink.emit',
      `each result of ${name} depends on all its keys, which a batch cannot read; use final, or leave it out of sink.jobs`,
    );
  }
  if (windowing.size / windowing.slide > MAX_UPDATED_WINDOWS) {
    group.fault(
      'sink.emit',
      `each row of ${name} changes over ${MAX_UPDATED_WINDOWS} windows; use final, or a longer window.slide`,
    );
  }
}
