import type { Job } from '../jobs/job.js';
import { nearest } from '../support/text.js';
import { MINUTE_MS, SECOND_MS } from '../time/duration.js';
import type { GroupReader } from './group-reader.js';
import { FOREIGN_CONNECTOR, OUTPUT_PREFIX } from './groups.js';
import { checkColumns } from './output-columns.js';
import { readTarget, type Target } from './target.js';

/** What an output is sent, wherever it is. */
interface Sink {
  readonly emit: 'final' | 'updates' | 'records';
  /** The names of the jobs whose results it takes. */
  readonly jobs: readonly string[];
  readonly intervalMs: number;
  readonly format: 'row' | 'result';
  /** Whether a result is sent only when it first qualifies. */
  readonly isOnce: boolean;
}

export type Output<T extends Target = Target> = T & Sink;

const OUTPUT_NAME = /^[\w.-]{1,64}$/;
/** Each row brings out every window that holds it, and all of those have to be sent in one go. */
const MAX_UPDATED_WINDOWS = 120;

/** Undefined if its connector is unknown, which is then reported. */
export function readOutput(group: GroupReader, allJobs: readonly Job[]): Output | undefined {
  const target = readTarget(group);
  if (!target) return undefined;
  const isNamed = group.id.startsWith(OUTPUT_PREFIX);
  if (isNamed && !OUTPUT_NAME.test(group.id.slice(OUTPUT_PREFIX.length)))
    group.fault(undefined, 'name an output with up to 64 letters, digits and _.-');
  const jobNames = allJobs.map(({ name }) => name);
  const jobs = readJobNames(group, jobNames);
  const fed = allJobs.filter(({ name }) => jobs.includes(name));
  const emit = readEmit(group, target, jobNames.length > 0, fed);
  if (emit === 'updates') for (const job of fed) checkUpdates(group, job);
  group.text(FOREIGN_CONNECTOR);
  // A schedule counts in minutes, and the function itself in seconds.
  const intervalMs = group.durationMs(
    'sink.interval',
    (ms) => ms >= SECOND_MS && ms % (ms > MINUTE_MS ? MINUTE_MS : SECOND_MS) === 0,
    'whole seconds from 1s to 60s, or whole minutes',
  );
  const output: Output = {
    ...target,
    emit,
    jobs,
    intervalMs: intervalMs ?? MINUTE_MS,
    format: group.oneOf('sink.format', ['row', 'result']) ?? (isNamed ? 'row' : 'result'),
    isOnce: group.boolean('sink.once') ?? false,
  };
  if (emit !== 'records') checkColumns(group, output, fed);
  else if (output.isOnce) group.fault('sink.once', 'it is for results, and this output passes records on');
  if (output.isOnce && fed.some(({ rowColumns }) => rowColumns))
    group.fault('sink.once', 'a job that aggregates nothing has no corrections to hold back; remove this key');
  group.warnOfUnknownKeys();
  return output;
}

function readJobNames(group: GroupReader, all: readonly string[]): readonly string[] {
  const listed = group.list('sink.jobs') ?? all;
  for (const name of listed.filter((each) => !all.includes(each))) {
    const suggestion = nearest(name, all);
    group.fault('sink.jobs', `there is no job ${name}${suggestion ? `; the nearest is ${suggestion}` : ''}`);
  }
  return listed;
}

function readEmit(group: GroupReader, { connector }: Target, hasJobs: boolean, fed: readonly Job[]): Sink['emit'] {
  const takesRecords = connector === 'kinesis';
  const given = group.oneOf('sink.emit', ['final', 'updates', 'records']);
  const passing = fed.filter(({ rowColumns }) => rowColumns).map(({ name }) => name);
  const forResults = fed.length > 0 && passing.length === fed.length ? 'updates' : 'final';
  const emit = given ?? (hasJobs || !takesRecords ? forResults : 'records');
  if (emit === 'final' && passing.length > 0)
    group.fault(
      'sink.emit',
      `${passing[0]} aggregates nothing, so its rows go at once; use updates, or leave it out of sink.jobs`,
    );
  if (emit === 'records' && !takesRecords)
    group.fault('sink.emit', 'only a Kinesis stream takes records; give final or updates');
  if (emit !== 'records' && !hasJobs)
    group.fault('sink.emit', `there is no job to give results; add one${takesRecords ? ', or use records' : ''}`);
  return emit;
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
