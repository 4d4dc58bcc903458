import { callsFunction, formatOf, type StoredJob } from '../../core/jobs/job.js';
import type { CustomCode } from '../../core/records/custom.js';
import { decodeRecord } from '../../core/records/decode.js';
import { RejectReason } from '../../core/records/reject-reason.js';
import type { StreamRecord } from '../../core/records/shard.js';

/** A file's records arrive as they are read, so `retention` goes by the clock, and `lateness` does not apply. */
export function forFiles(job: StoredJob): StoredJob {
  return { ...job, latenessMs: Infinity };
}

/** Says what a job needs of a stream's record that a record of a file does not carry, and what to do about it. */
export type NeedFinder = (record: StreamRecord) => { need: string; remedy: string } | undefined;

export function needFinder(job: StoredJob, input: string, code: CustomCode, hasTimeRange: boolean): NeedFinder {
  // A total has no use for time, unless it has a `first`, a `last` or a `decayed`.
  const usesTime = hasTimeRange || job.windowing.hasTime || job.cells.some((cell) => cell.usesTime);
  const needsArrival = callsFunction(job, 'proctime') || (!job.time && usesTime);
  const needsPartitionKey = callsFunction(job, 'partition_key');
  return (record) => {
    if (!needsArrival && !needsPartitionKey) return undefined;
    const { items } = decodeRecord({ ...record, arrivalMs: Number.NaN }, { input, code, format: formatOf(job, input) });
    const rows = items.flatMap((row) => (row instanceof RejectReason ? [] : [row]));
    // Only a log event brings its own time, and only a KPL aggregate its own partition keys.
    if (needsArrival && rows.some(({ defaultTimeMs }) => Number.isNaN(defaultTimeMs)))
      return { need: 'goes by arrival time', remedy: 'takes its time from a field' };
    const lacksKey = needsPartitionKey && rows.some(({ partitionKey }) => partitionKey === null);
    return lacksKey ? { need: 'reads partition_key()', remedy: 'reads a field instead' } : undefined;
  };
}
