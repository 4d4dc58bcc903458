import { type Range, union, without } from '../../core/support/ranges.js';
import type { Head } from '../journal/heads.js';

/** The names and marks of a backfill's heads. Tables hold them. */

export const SHARD_SOURCE = 'shard#';
export const FILE_SOURCE = 'file#';
/** Such a head says that a reject has been tried again. The reject's id follows. */
export const RETRY_SOURCE = 'reject#';
/** A file's records are of a shard whose id is this, and then the hash that also names its head. */
export const FILE_SHARD = 'file.';

export interface ShardMark {
  /** The oldest record that the shard still held. Missing if it held none from before the job began. */
  readonly from?: { readonly position: string; readonly arrivalMs: number };
  /** The position of the last record that has been read. */
  readonly through?: string;
  /** The ids of the job's definitions under which its records were read. */
  readonly definitions?: readonly string[];
  /** Whether it has been read up to where the job began. */
  readonly isComplete: boolean;
}

export interface FileMark {
  /** A hash of the records that the file was split into. Other reading options give another. */
  readonly reading: string;
  /** How many records the file has. */
  readonly records: number;
  readonly given: GivenRecords;
}

export function shardMarkOf({ mark }: Head): ShardMark {
  return mark ? JSON.parse(mark) : { isComplete: false };
}

export function fileMarkOf({ mark }: Head): FileMark | undefined {
  return mark ? JSON.parse(mark) : undefined;
}

/**
 * How much of a file has been given to a job: for each event time, a number of records from the file's start. Runs with
 * different `--from` and `--to`, killed runs and concurrent runs all only raise it, so together they give each row once.
 */
export type GivenRecords = readonly { readonly records: number; readonly times: readonly Range[] }[];

/** The parts of `wanted` for which the record with this number, counted from 1, has not been given. */
export function timesNotGiven(given: GivenRecords, number: number, wanted: Range): Range[] {
  return given.flatMap(({ records, times }) => (records >= number ? times : [])).reduce(without, [wanted]);
}

/** Once the first `count` records have been given for the times in `wanted`. */
export function withGiven(given: GivenRecords, count: number, wanted: Range): GivenRecords {
  const same = given.find(({ records }) => records === count)?.times ?? [];
  return [
    ...given.filter(({ records }) => records > count),
    { records: count, times: union([...same, ...timesNotGiven(given, count, wanted)]) },
    ...given
      .filter(({ records }) => records < count)
      .map(({ records, times }) => ({ records, times: without(times, wanted) })),
  ].filter(({ times }) => times.length > 0);
}
