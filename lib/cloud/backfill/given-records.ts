import { type Range, union, without } from '../../core/support/ranges.js';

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
